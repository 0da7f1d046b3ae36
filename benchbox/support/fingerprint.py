"""An exact hash of a function: its bytecode, and all the code and data that this names.

It keys the compile cache. Records of format 1 hold it too, so what it hashes must not change.
A study's identity is in `own_code`.
"""

import dis
import hashlib
import io
import itertools
import os
import random
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_OURS = ("benchbox", "benchbox_functions")
_STANDARD_LIBRARY = sysconfig.get_path("stdlib") + os.sep


def package_of(thing: object) -> str:
    name = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None)
    return str(name).partition(".")[0]


def is_ours(package: str) -> bool:
    return package in _OURS


def is_installed(package: str) -> bool:
    """Whether this is part of Python or of an installed package, and not the user's own code."""
    if package in _OURS:
        return True
    module = sys.modules.get(package)
    if package == "__main__" or module is None:
        return False
    places = [vars(module).get("__file__"), *vars(module).get("__path__", ())]
    return is_library_file(next(filter(None, places), None))


@cache
def is_library_file(place: str | None) -> bool:
    if place is None:
        return True
    installed = {"site-packages", "dist-packages"}.intersection(os.fspath(place).split(os.sep))
    return bool(installed) or os.fspath(place).startswith(_STANDARD_LIBRARY)


def is_followed(thing: object, home: str | None) -> bool:
    """Whether to look inside a function, class or module that code of the package `home` names."""
    package = package_of(thing)
    return home in (None, package) or package in _OURS or not is_installed(package)


def names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that the code names, in its nested functions too."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


@lru_cache(maxsize=4096)
def instructions_in(code: CodeType) -> tuple[dis.Instruction, ...]:
    """Those of its nested functions too."""
    nested = (instructions_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return tuple(itertools.chain(dis.get_instructions(code), *nested))


def globals_in(code: CodeType) -> list[str]:
    loads = (step for step in instructions_in(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    return list(dict.fromkeys(step.argval for step in loads))


def fingerprint(*things: object, versions: Mapping[str, str] | None = None) -> str:
    """Comments and file names do not count. `versions` stand in for those of the installed libraries."""
    walk = _Walk(versions or {})
    for thing in things:
        walk.visit(thing, None, ())
    return walk.hasher.hexdigest()


def framed_fingerprint(frame: Sequence[bytes], wrapped: object, versions: Mapping[str, str]) -> str:
    """Of something that a function of ours wraps. `frame` is what is hashed before it, and after."""
    walk = _Walk(versions)
    walk.hasher.update(frame[0])
    walk.visit(wrapped, None if isinstance(wrapped, FunctionType) else _OURS[0], ("keywords",))
    walk.hasher.update(frame[1])
    return walk.hasher.hexdigest()


class _Walk:
    def __init__(self, versions: Mapping[str, str]) -> None:
        self.hasher, self._versions = hashlib.sha256(), versions
        self._open: list[tuple[int, tuple[str, ...]]] = []
        self._functions: dict[int, object] = {}

    def add(self, *words: object) -> None:
        self.hasher.update(ascii(words).encode())

    def visit(self, thing: object, home: str | None, names: tuple[str, ...]) -> None:
        """`names` are those of the code that reaches `thing`: the attributes that it may read."""
        key = id(thing), names
        if type(thing) is int:
            self.add(hex(thing))  # Python refuses to write a very long one in decimal.
        elif thing is None or isinstance(thing, (int, float, complex, str, bytes, np.generic)):
            self.add(thing)
        elif _is_global_generator(thing):  # Every process seeds these anew, and any library draws from them.
            self.add(type(thing).__name__)
        elif key in self._open or id(thing) in self._functions:
            self.add("again", getattr(thing, "__name__", None))
        else:
            self._open.append(key)
            self._look_inside(thing, home, names)
            self._open.pop()

    def _look_inside(self, thing: object, home: str | None, names: tuple[str, ...]) -> None:
        if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            self.add(thing.dtype, thing.shape)
            self.hasher.update(thing.tobytes())
        elif type(thing) in (tuple, list, dict, set, frozenset):
            self._container(thing, home, names)
        elif isinstance(thing, CodeType):
            self.add(thing.co_code, thing.co_names, thing.co_varnames, thing.co_exceptiontable)
            self.add(thing.co_argcount, thing.co_kwonlyargcount)
            self.visit(thing.co_consts, home, ())
        elif isinstance(thing, (FunctionType, ModuleType, type)) and is_followed(thing, home):
            self._definition(thing, names)
        elif isinstance(thing, BuiltinFunctionType) and not isinstance(thing.__self__, ModuleType | None):
            self.visit((thing.__name__, thing.__self__), home, names)  # A method, as in `table.get`.
        elif isinstance(thing, (FunctionType, ModuleType, type, BuiltinFunctionType, np.ufunc)):
            package = package_of(thing)
            version = getattr(sys.modules.get(package), "__dict__", {}).get("__version__")
            self.add(package, thing.__name__, version and self._versions.get(package, version))
        elif isinstance(thing, MethodType):
            self.visit((thing.__func__, thing.__self__), home, names)
        else:
            self._instance(thing, home or "", names)

    def _container(self, thing: Any, home: str | None, names: tuple[str, ...]) -> None:
        self.add(type(thing).__name__, len(thing))
        if isinstance(thing, (set, frozenset)):
            thing = sorted(thing, key=_order)
        for item in thing.items() if isinstance(thing, dict) else thing:
            self.visit(item, home, names)

    def _definition(self, thing: FunctionType | ModuleType | type, names: tuple[str, ...]) -> None:
        home = package_of(thing)
        if isinstance(thing, ModuleType):
            self.visit({name: vars(thing)[name] for name in names if name in vars(thing)}, home, names)
        elif isinstance(thing, type):
            self._functions[id(thing)] = thing
            members = {
                k: v for k, v in vars(thing).items() if callable(v) or not k.startswith(("__", "_abc_"))
            }
            self.visit((thing.__bases__, sorted(members.items())), home, ())
        else:
            self._functions[id(thing)] = thing
            names = tuple(dict.fromkeys(names_in(thing.__code__)))
            found = {
                name: thing.__globals__[name]
                for name in globals_in(thing.__code__)
                if name in thing.__globals__
            }
            self.visit((thing.__code__, thing.__defaults__, thing.__kwdefaults__, found), home, names)
            self.visit({name: vars(thing)[name] for name in names if name in vars(thing)}, home, names)
            self.add(*_imported_sources(thing))
            for content in closure_of(thing):
                # A function that one of ours wraps is followed, whoever installed it.
                wrapped = home in _OURS and isinstance(content, FunctionType)
                self.visit(content, None if wrapped else home, names)

    def _instance(self, thing: Any, home: str, names: tuple[str, ...]) -> None:
        self.visit(type(thing), home, ())
        inner = [getattr(type(thing), name, None) and getattr(thing, name) for name in ("fget", "__func__")]
        if "py_func" in getattr(thing, "__dict__", ()):  # A numba dispatcher; its own state is a cache.
            self.visit(thing.py_func, home, names)
        elif any(inner) or hasattr(thing, "cache_info"):
            self.visit((inner, getattr(thing, "__wrapped__", None)), home, names)
        elif not issubclass(type(thing), io.IOBase):
            self.visit(pickled_state(thing), home, names)


def _is_global_generator(thing: object) -> bool:
    of_numpy = sys.modules.get("numpy.random.mtrand")
    return thing is vars(random)["_inst"] or thing is getattr(of_numpy, "_rand", None)


def _order(member: object) -> str:
    """A set's own order, and the `repr` of most objects, differ from one process to the next."""
    return repr(member) if isinstance(member, (int, float, str)) else fingerprint(member)


def _imported_sources(function: FunctionType) -> Iterator[bytes]:
    return (path.read_bytes() for name in imports_in(function.__code__) for path in own_files(name))


def imports_in(code: CodeType) -> list[str]:
    """The packages that the code imports when it runs, which may be later than now."""
    steps = (step for step in instructions_in(code) if step.opname == "IMPORT_NAME")
    return list(dict.fromkeys(step.argval.partition(".")[0] for step in steps))


def own_files(package: str) -> list[Path]:
    """Empty unless it is a module or package of the user's own."""
    spec = PathFinder.find_spec(package) if package and not is_ours(package) else None
    if not (spec and spec.origin) or is_library_file(spec.origin):
        return []
    home = Path(spec.origin)
    return sorted(home.parent.rglob("*.py")) if spec.submodule_search_locations else [home]


def closure_of(function: FunctionType) -> list[object]:
    contents = []
    for cell in function.__closure__ or ():
        try:
            contents.append(cell.cell_contents)
        except ValueError:  # The variable has no value yet.
            contents.append(None)
    return contents


def pickled_state(thing: object) -> object:
    """What pickle would save. For an object that it cannot save, only the probe points stand guard."""
    try:
        reduced = thing.__reduce_ex__(4)
        return (
            reduced if isinstance(reduced, str) else [*reduced[1:3], *map(list, filter(None, reduced[3:5]))]
        )
    except Exception:
        return None
