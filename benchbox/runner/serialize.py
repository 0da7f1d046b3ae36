"""A study as bytes, with the user's own code inside, so that a worker needs none of their files."""

import io
import linecache
import marshal
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.reduction import ForkingPickler
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from benchbox.study.study import Study
from benchbox.support.fingerprint import is_installed, is_library_file, package_of

_DEFINITIONS: dict[int, object] = {}  # In a worker: the functions and classes of the user's code, by `id`.


class NotSerializable(Exception):
    """The study holds something that cannot be copied to another process."""


def pack(study: Study) -> bytes:
    file = io.BytesIO()
    packer = _Packer(file)
    try:
        with _own_modules_by_value():
            packer.dump(study)
            packer.dump(list(packer.definitions))  # As references to what is packed already.
    except Exception as error:
        raise NotSerializable(f"{type(error).__name__}: {error}") from None
    return pickle.dumps((packer.sources, file.getvalue()))


def unpack(payload: bytes) -> Study:
    sources, data = pickle.loads(payload)
    for name, lines in sources.items():  # For tracebacks and for the compiler. With no date, they stay.
        linecache.cache[name] = (sum(map(len, lines)), None, lines, name)
    try:
        reader = pickle.Unpickler(io.BytesIO(data))
        study: Study = reader.load()
        _DEFINITIONS.update((id(thing), thing) for thing in reader.load())
    except Exception as error:
        raise NotSerializable(f"{type(error).__name__}: {error}") from None
    return study


def serve_child_processes() -> None:
    """Let the user's function hand its helpers to `multiprocessing`, which could not import them by name."""
    ForkingPickler.reducer_override = _reduce_for_child  # type: ignore[method-assign]


def _reduce_for_child(_: pickle.Pickler, thing: object) -> Any:
    if not _is_own_definition(thing):
        return NotImplemented
    is_forked = (
        not {"multiprocessing.popen_spawn_posix", "multiprocessing.popen_forkserver"} & sys.modules.keys()
    )
    if (
        is_forked and id(thing) in _DEFINITIONS
    ):  # The child has the same objects, with the globals that they share.
        return _definition, (id(thing),)
    with _own_modules_by_value():
        return pickle.loads, (cloudpickle.dumps(thing),)


def _definition(key: int) -> object:
    return _DEFINITIONS[key]


def _is_own_definition(thing: object) -> bool:
    return isinstance(thing, (FunctionType, type)) and not is_installed(package_of(thing))


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.sources: dict[str, list[str]] = {}
        self.definitions: list[object] = []

    def reducer_override(self, thing: Any) -> Any:
        if _is_own_definition(thing):
            self.definitions.append(thing)
        if issubclass(type(thing), io.IOBase) and thing.closed:  # As `with open(...) as file` leaves it.
            return type(None), ()
        if isinstance(thing, np.lib.npyio.NpzFile):
            return _reduce_archive(thing)
        if isinstance(thing, CodeType):  # cloudpickle would drop its file's name.
            name = thing.co_filename
            if not is_library_file(name) and (lines := linecache.getlines(name)):
                self.sources[name] = lines
            return marshal.loads, (marshal.dumps(thing),)
        return super().reducer_override(thing)


def _reduce_archive(archive: np.lib.npyio.NpzFile) -> tuple[object, tuple[object, ...]]:
    """It reads its file at each access, and forks would move each other's place in that."""
    if archive.zip is None or (file := archive.zip.fp) is None:
        return type(None), ()
    file.seek(0)
    return np.load, (io.BytesIO(file.read()), None, archive.allow_pickle)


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
