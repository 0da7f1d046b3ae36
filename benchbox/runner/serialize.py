"""A study as bytes, with the user's own code inside, so that a worker needs none of their files."""

import io
import linecache
import marshal
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from benchbox.study.study import Study
from benchbox.support.fingerprint import is_installed, is_library_file


class NotSerializable(Exception):
    """The study holds something that cannot be copied to another process."""


def pack(study: Study) -> bytes:
    file = io.BytesIO()
    packer = _Packer(file)
    try:
        with _own_modules_by_value():
            packer.dump(study)
    except Exception as error:
        raise NotSerializable(f"{type(error).__name__}: {error}") from None
    return pickle.dumps((packer.sources, file.getvalue()))


def unpack(payload: bytes) -> Study:
    sources, data = pickle.loads(payload)
    for name, lines in sources.items():  # For tracebacks and for the compiler. With no date, they stay.
        linecache.cache[name] = (sum(map(len, lines)), None, lines, name)
    try:
        study: Study = pickle.loads(data)
    except Exception as error:
        raise NotSerializable(f"{type(error).__name__}: {error}") from None
    return study


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.sources: dict[str, list[str]] = {}

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, io.IOBase) and thing.closed:  # What `with open(...) as file` leaves in a module.
            return type(None), ()
        if isinstance(thing, CodeType):  # cloudpickle would drop its file's name.
            name = thing.co_filename
            if not is_library_file(name) and (lines := linecache.getlines(name)):
                self.sources[name] = lines
            return marshal.loads, (marshal.dumps(thing),)
        return super().reducer_override(thing)


@contextmanager
def _own_modules_by_value() -> Iterator[None]:
    """A worker that imported them anew could see other code or data than this process does."""
    theirs = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and str(vars(module).get("__file__")).endswith(".py")
        and name == module.__name__
        and name not in theirs
        and not is_installed(name.partition(".")[0])
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
