"""Objects from the user's own files, as in `model.py:nll`."""

import linecache
import os
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from benchbox.problems.formulas import describe_exception, is_function
from benchbox.problems.function import Function
from benchbox.study.process_state import recorded
from benchbox.support.errors import BenchboxError, unknown
from benchbox.support.fingerprint import is_library_file, is_ours, package_of
from benchbox.support.progress import if_slow

_SILENCE = 15.0  # Seconds.

# Unlike in `sa:tmin=1`, no value follows the name.
_IN_MODULE = re.compile(r"([^\W\d]\w*(?:\.\w+)*):([^\W\d]\w*(?:[:+].*)?)", re.DOTALL)


def split_path(spec: str) -> tuple[str, str] | None:
    """`model.py:nll` or `package.module:nll` → the file or module, and what follows. Else None."""
    match = re.fullmatch(r"(.*?\.py)(?::(.*))?", spec, re.IGNORECASE | re.DOTALL) or _IN_MODULE.fullmatch(
        spec
    )
    return (match[1], match[2] or "") if match else None


def within(base: Path, file: str) -> str:
    """A file's path as seen from the working directory. A module's name stays as it is."""
    return str(base / os.path.expanduser(file)) if _is_file(file) else file


def is_built_in(function: Function) -> bool:
    formula = function.formula.func if isinstance(function.formula, partial) else function.formula
    return bool(function.spec) and not split_path(function.spec or "") and is_ours(package_of(formula))


def _is_file(place: str) -> bool:
    return place.lower().endswith(".py")


class Loaded(NamedTuple):
    name: str
    object: Any


class Loader:
    """Runs each file once, from its source. A later study gets a new loader, and so sees every edit."""

    def __init__(self) -> None:
        self._modules: dict[Path, ModuleType] = {}
        self.state: dict[str, object] = {}  # What the files have set up in the process.

    def load(self, file: str, name: str) -> Loaded:
        path = Path(os.path.abspath(os.path.expanduser(file)))
        if path not in self._modules:
            with (
                recorded(self.state, file),
                if_slow(_SILENCE, partial(_tell_where, file, threading.get_ident())),
            ):
                self._modules[path] = _run_file(path, file) if _is_file(file) else _import(file)
        members = vars(self._modules[path])
        names = [key for key, value in members.items() if is_function(value) and not key.startswith("_")]
        if not name:
            raise BenchboxError(f"Name a function in {file}, as in {file}:{(names or ['name'])[-1]}.")
        matches = [name] if name in members else [key for key in names if key.lower() == name.lower()]
        if len(matches) != 1:
            raise unknown(f"name in {file}:", name, names)
        if not is_function(members[matches[0]]):
            raise BenchboxError(f"{name} in {file} is not a function.")
        return Loaded(matches[0], members[matches[0]])


def _tell_where(file: str, thread: int) -> None:
    frames = traceback.extract_stack(sys._current_frames().get(thread))
    loading = max((place for place, frame in enumerate(frames) if frame.filename == __file__), default=0)
    theirs = [f for f in frames[loading + 1 :] if f.line and not is_library_file(f.filename)]
    place = (
        f", at line {theirs[-1].lineno} of {Path(theirs[-1].filename).name}: {theirs[-1].line}"
        if theirs
        else "."
    )
    print(
        f"Still loading {file}, after {_SILENCE:.0f} s{place}\n"
        'Code that need not run on import belongs under `if __name__ == "__main__":`.',
        file=sys.stderr,
    )


def _import(name: str) -> ModuleType:
    """An installed module, or one in the working directory."""
    with _importing_beside(Path.cwd() / name, ModuleType("_own_module")):
        try:
            return import_module(name)
        except (Exception, SystemExit) as error:
            if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
                raise BenchboxError(
                    f"There is no module {name} to import. A file is written {name}.py:name, and an option "
                    "name=value."
                ) from None
            raise BenchboxError(f"Cannot import {name}: {describe_exception(error)}") from None


def _run_file(path: Path, given: str) -> ModuleType:
    try:
        source = path.read_bytes()
    except (OSError, ValueError) as error:
        raise BenchboxError(f"Cannot read {given}: {getattr(error, 'strerror', error)}.") from None
    module = ModuleType(f"_own_{re.sub(r'[^0-9A-Za-z]', '_', path.stem)}")
    module.__file__ = str(path)
    linecache.checkcache()
    linecache.cache.pop(str(path), None)
    with _importing_beside(path, module):
        try:
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise BenchboxError(f"Cannot load {given}: {describe_exception(error)}") from None
    return module


@contextmanager
def _importing_beside(path: Path, module: ModuleType) -> Iterator[None]:
    """The file may import its neighbours. They are forgotten after, so that none goes stale."""
    folder, before, wrote_none = str(path.parent), set(sys.modules), sys.dont_write_bytecode
    sys.modules[module.__name__] = module
    sys.path.insert(0, folder)
    sys.path_importer_cache.pop(folder, None)
    sys.dont_write_bytecode = True  # Python's own cache misses an edit within the same second.
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.dont_write_bytecode = wrote_none
        sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)  # For imports within functions.
        for name in set(sys.modules) - before:
            file = str(getattr(sys.modules[name], "__dict__", {}).get("__file__"))
            beside = file.endswith(".py") and Path(file).is_relative_to(folder) and not is_library_file(file)
            if name == module.__name__ or (beside and not name.startswith("benchbox")):
                del sys.modules[name]
