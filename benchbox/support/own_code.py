"""The user's own code and data, as a mark for each function and value that a study can reach.

Comments, docstrings, file names and the versions of Python and of libraries do not count.
"""

import ctypes
import dataclasses
import dis
import enum
import hashlib
import inspect
import io
import itertools
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from benchbox.support import fingerprint as exact
from benchbox.support.marks import Mark
from benchbox.support.objects import home_of, is_compiled, library_of, parts_of, public_name, singleton_name
from benchbox.support.syntax import code_digest, source_digest

_LENGTH = 16  # Of a hash, in hexadecimal digits.
_NEVER_TIED = ("builtins", "abc", "typing")
_OF_PROTOCOLS = ("_is_protocol", "_is_runtime_protocol")
_BY_TEXT = ("eval", "exec", "globals")  # With these, a string can name a global.


class OwnCode:
    """`roots` name what the study was given: the function itself, its constraints, its `args`."""

    def __init__(self, roots: Mapping[str, object]) -> None:
        self.marks: dict[str, Mark] = {}
        self.used: set[str] = set()  # The libraries that its functions name.
        self.imported: set[str] = set()  # Those that their files import.
        # A function that was installed, as a plug-in is, is followed within its own package.
        self.homes = {home_of(root) for root in roots.values() if isinstance(root, FunctionType)}
        self.homes = {home for home in self.homes if exact.is_installed(home) and not exact.is_ours(home)}
        self._labels: dict[object, str] = {}
        self._kept: list[object] = []  # So that no `id` is used twice.
        self._modules: dict[int, ModuleType] = {}
        self._attributes: set[str] = set()
        self._evaluating: list[FunctionType] = []
        self._texts: set[str] = set()
        self._hasher, self._tied, self._seen = hashlib.sha256(), set[str](), dict[int, int]()
        for name, root in roots.items():
            if isinstance(root, FunctionType) and self._is_own(root):
                self._function(root, name)
            else:
                self._value(name, name, root)
        self._module_members()

    def _is_own(self, thing: object) -> bool:
        return home_of(thing) in self.homes or not exact.is_installed(home_of(thing))

    def _add(self, *words: object) -> None:
        self._hasher.update(ascii(words).encode())

    def _tie(self, thing: object) -> None:
        package = home_of(thing)
        if package not in _NEVER_TIED and exact.is_installed(package):
            self._tied.add(library_of(package))
            self.used.add(library_of(package))

    @contextmanager
    def _entry(self, key: object, name: str) -> Iterator[str]:
        """What is added within makes a mark of its own."""
        numbered = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
        label = self._labels[key] = next(free for free in numbered if free not in self.marks)
        self.marks[label] = Mark("", "", ())
        outer = self._hasher, self._tied, self._seen
        self._hasher, self._tied, self._seen = hashlib.sha256(), set(), {}
        yield label
        self.marks[label] = Mark(self._hasher.hexdigest()[:_LENGTH], "", tuple(sorted(self._tied)))
        self._hasher, self._tied, self._seen = outer

    def _value(self, key: object, name: str, value: object, owner: object = None) -> None:
        if key in self._labels:
            return
        is_definition = isinstance(value, (FunctionType, type)) and self._is_own(value)
        if is_definition and id(value) not in self._labels:  # Its own mark takes the name.
            self._labels[key] = name
            (self._class if isinstance(value, type) else self._function)(value, name)  # type: ignore[arg-type]
            return
        with self._entry(key, name):
            if owner is not None:
                self._tie(owner)
            self._visit(value)

    def _function(self, function: FunctionType, name: str) -> None:
        code = function.__code__
        self._kept.append(function)
        with self._entry(id(function), name) as label:
            self._tie(function)
        source, tied = code_digest(code)[:_LENGTH], self.marks[label].tied
        self.marks[label] = Mark(source, exact.fingerprint(code)[:_LENGTH], tied + ("python",) * (not source))
        self._attributes.update(exact.names_in(code))
        for value in list(function.__globals__.values()):
            if isinstance(value, (ModuleType, FunctionType, type)) and not self._is_own(value):
                self.imported.add(library_of(home_of(value)))
        attributes = {key: value for key, value in vars(function).items() if not key.startswith("__")}
        if defaults := [
            part for part in (function.__defaults__, function.__kwdefaults__, attributes) if part
        ]:
            self._value((id(function),), f"the defaults or attributes of {label}", defaults, function)
        for free, value in zip(code.co_freevars, exact.closure_of(function), strict=True):
            self._value((id(function), free), free, value, function)
        scope = function.__globals__
        for word in sorted(scope.keys() & exact.globals_in(code)):
            self._value((id(scope), word), word, scope[word], function)
        if set(_BY_TEXT).intersection(exact.globals_in(code)):
            self._evaluating.append(function)
            self._texts.update(
                s.argval
                for s in exact.instructions_in(code)
                if type(s.argval) is str and s.opcode in dis.hasconst
            )
        for package in filter(None, exact.imports_in(code)):
            if files := exact.own_files(package):
                self._value(("import", package), package, [source_digest(f.read_bytes()) for f in files])
            else:
                self.used.add(library_of(package))

    def _class(self, kind: type, name: str) -> None:
        self._kept.append(kind)
        with self._entry(id(kind), name) as label:
            self._tie(kind)
            self._visit([base for base in kind.__bases__ if home_of(base) not in _NEVER_TIED])
            if dataclasses.is_dataclass(kind):
                self._visit([(f.name, f.default, f.default_factory) for f in dataclasses.fields(kind)])
            if issubclass(kind, enum.Enum):
                self._visit({member.name: member.value for member in kind})
        for word, member in sorted(vars(kind).items()):
            if self._is_written(kind, word, member):
                self._value((id(kind), word), f"{label}.{word}", member, kind)

    def _is_written(self, kind: type, name: str, member: object) -> bool:
        """Whether the user wrote this member of a class. What Python adds differs between its versions."""
        inner = inspect.unwrap(member) if isinstance(member, (FunctionType, staticmethod)) else member
        if isinstance(inner, FunctionType) and self._is_own(inner):
            is_generated = dataclasses.is_dataclass(kind) or issubclass(kind, tuple)
            return not (is_generated and name.startswith("__") and inner.__code__.co_filename == "<string>")
        is_slot = inspect.isdatadescriptor(member) and not isinstance(member, property)
        is_internal = name.startswith(("__", "_abc_")) or name in _OF_PROTOCOLS
        is_internal |= issubclass(kind, enum.Enum) and name[0] == name[-1] == "_"
        return not (is_slot or is_internal or (isinstance(member, enum.Enum) and issubclass(kind, enum.Enum)))

    def _module_members(self) -> None:
        """Those that any of the code names. Each may bring more code, and so more names."""
        count = -1
        while count != (count := len(self._labels)):
            for function in list(self._evaluating):
                scope, words = function.__globals__, set(re.findall(r"\b(?!__)\w+", " ".join(self._texts)))
                self._attributes |= words
                for word in sorted(scope.keys() & words):
                    self._value((id(scope), word), word, scope[word], function)
            for module in list(self._modules.values()):
                members = vars(module)
                named = members.keys() if "getattr" in self._attributes else members.keys() & self._attributes
                for word in sorted(word for word in named if not word.startswith("__")):
                    self._value((id(members), word), word, members[word], module)

    def _visit(self, thing: object) -> None:
        if isinstance(thing, np.generic | np.ndarray) and not thing.dtype.hasobject:
            self._add(thing.dtype.descr, thing.shape, thing.flags.fnc)  # Sums follow the order in memory.
            self._hasher.update(np.asarray(thing).tobytes())
            if isinstance(thing, np.ma.MaskedArray):
                self._visit(np.ma.getmaskarray(thing))
            elif hasattr(thing, "__dict__") and not isinstance(thing, np.memmap) and self._is_new(thing):
                self._instance(thing, vars(thing))
        elif thing is None or type(thing) in (bool, int, float, complex, str, bytes):
            self._add(hex(thing) if type(thing) is int else thing)  # A very long one has no decimal form.
            if type(thing) is str:
                self._texts.add(thing)
        elif isinstance(thing, CodeType):  # From `compile`.
            self._tied.add("python")
            self._add(exact.fingerprint(thing))
            self._texts.update(exact.names_in(thing))
        elif type(thing) in (tuple, set, frozenset):
            self._items(thing)
        elif isinstance(thing, (FunctionType, type)) and self._is_own(thing):
            if id(thing) not in self._labels:
                name = thing.__qualname__.rpartition("<locals>.")[2]
                (self._class if isinstance(thing, type) else self._function)(thing, name)  # type: ignore[arg-type]
            self._add(self._labels[id(thing)])
        elif isinstance(thing, ModuleType):
            self._module(thing)
        elif self._is_new(thing):
            self._object(thing)

    def _is_new(self, thing: object) -> bool:
        if id(thing) in self._seen:
            self._add("again", self._seen[id(thing)])
            return False
        self._seen[id(thing)] = len(self._seen)
        self._kept.append(thing)
        return True

    def _items(self, items: Any) -> None:
        self._add(type(items).__name__, len(items))
        if isinstance(items, (set, frozenset)):
            items = sorted(items, key=_order)
        for item in items.items() if isinstance(items, dict) else items:
            self._visit(item)

    def _module(self, module: ModuleType) -> None:
        if self._is_own(module):
            self._modules[id(module)] = module
            self._machine_code(vars(module).get("__file__"))
        else:
            self._add(module.__name__)
            self.used.add(library_of(home_of(module)))

    def _machine_code(self, file: object) -> None:
        if isinstance(file, str) and not file.endswith(".py") and not exact.is_library_file(file):
            with suppress(OSError):
                self._hasher.update(Path(file).read_bytes())

    def _object(self, thing: object) -> None:
        if type(thing) in (list, dict):
            self._items(thing)
        elif isinstance(thing, ctypes.CDLL):
            self._machine_code(thing._name)
        elif (parts := parts_of(thing)) is not None:
            if exact.is_installed(home_of(thing)):
                self.used.add(library_of(home_of(thing)))
            self._visit(parts)
        elif isinstance(thing, (FunctionType, type, np.ufunc)) or is_compiled(thing):
            self._of_library(thing)
        elif name := singleton_name(thing):
            self._tie(thing)
            self._add(name)
        elif not issubclass(type(thing), io.IOBase):
            state = exact.pickled_state(thing)
            self._instance(thing, getattr(thing, "__dict__", None) if state is None else state)

    def _instance(self, thing: object, state: object) -> None:
        for kind in type(thing).__mro__:
            self._tie(kind)
        if not exact.is_ours(home_of(thing)):
            self._visit(type(thing))
        self._visit(state)

    def _of_library(self, thing: Any) -> None:
        self._tie(thing)
        self._add(*public_name(thing))
        if is_compiled(thing):
            home = getattr(thing, "__self__", None) or sys.modules.get(thing.__module__)
            self._machine_code(getattr(home, "__file__", None))
        if isinstance(thing, FunctionType) and "<locals>" in thing.__code__.co_qualname:
            wrapped = getattr(thing, "__wrapped__", None)
            if wrapped is None or self._is_own(wrapped):  # It was made for the user, of their own things.
                self._visit(exact.closure_of(thing))


def _order(member: object) -> str:
    """A set's own order, and the `repr` of most objects, differ from one process to the next."""
    if type(member) in (int, float, str):
        return repr(member)
    return repr([mark.digest or mark.bytecode for mark in OwnCode({"": member}).marks.values()])
