"""All that a function can reach. It is changed to accept symbolic values, and watched for changes."""

import io
import operator
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from types import FunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from benchbox.lanes.tracing import effects, libraries, scalars
from benchbox.lanes.tracing.data import Joiner, ModuleView, Substitute, as_data, of_numpy, vectorized
from benchbox.lanes.tracing.refusals import Untraceable
from benchbox.lanes.tracing.state import GENERATORS, Watch
from benchbox.support.fingerprint import is_installed, names_in, package_of

_CONVERTERS = (np.array, np.asarray, np.asanyarray, np.ascontiguousarray)
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, np.generic, np.dtype)
_FEW = 64  # Entries of a list or dict, each of which may be a counter.

# Their code is run as it is. That of other libraries is treated as the user's, if the function is theirs.
_FOUNDATIONS = {"numpy", "scipy", "pandas", "numba", *sys.stdlib_module_names} - {"__main__"}
_FITTING = {"iminuit", "lmfit", "benchbox", "benchbox_functions"}


class Scope:
    def __init__(self, formula: Callable[..., object]) -> None:
        self.watch = Watch()
        everywhere = scalars.EVERYWHERE | libraries.substitutes() | effects.forbid()
        everywhere |= {function: of_numpy(function, gives_data=False) for function in _CONVERTERS}
        _replace_in_all_modules({id(original): new for original, new in everywhere.items()})
        # By the original's id. Holding the original keeps that id from being used again.
        self._done = {id(old): (old, new) for old, new in (everywhere | scalars.FOR_USERS).items()}
        self._done |= {
            id(np.r_): (np.r_, Joiner(np.r_, np.hstack)),
            id(np.c_): (np.c_, Joiner(np.c_, np.column_stack)),
        }
        self._done |= {id(function): (function, of_numpy(function)) for function in _CONVERTERS}
        self._references: Counter[int] = Counter()
        self._libraries = set(_FITTING)
        self._names: set[str] = set()
        self._modules: list[ModuleType] = []
        self._slots: set[tuple[int, Any]] = set()
        self.formula = self._adapted(formula, "the function", wrapped=True)
        self._enter_modules()

    def is_shared(self, thing: object) -> bool:
        return self._references[id(thing)] > 1

    def _adapted(self, thing: object, name: str, wrapped: bool = False) -> Any:
        """`wrapped` says that benchbox's own code holds it, so that it is the function itself."""
        if isinstance(thing, _PLAIN):
            return thing
        self._references[id(thing)] += 1
        if id(thing) not in self._done:
            if wrapped and callable(thing):
                self._libraries.add(package_of(getattr(thing, "func", thing)))
            self._done[id(thing)] = thing, thing
            self._done[id(thing)] = thing, (new := self._replacement(thing, name))
            self._done.setdefault(id(new), (new, new))
        return self._done[id(thing)][1]

    def _replacement(self, thing: Any, name: str) -> Any:
        if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            self.watch.array(name, thing)
            return as_data(thing)
        if isinstance(thing, tuple):
            self._adapted(type(thing), name)
            items = [self._adapted(item, name) for item in thing]
            return thing if all(map(operator.is_, items, thing)) else tuple.__new__(type(thing), items)
        if isinstance(thing, partial):
            function, args, named = (self._adapted(p, name) for p in (thing.func, thing.args, thing.keywords))
            return partial(function, *args, **named)
        if isinstance(thing, MethodType):
            return MethodType(self._adapted(thing.__func__, name), self._adapted(thing.__self__, name))
        if package_of(type(thing)) == "numba" and hasattr(thing, "py_func"):
            return Substitute(thing, self._adapted(thing.py_func, name))
        if isinstance(thing, ModuleType) and package_of(thing) == "numpy" and "random" not in thing.__name__:
            return ModuleView(thing, lambda member: self._adapted(member, name))
        if isinstance(thing, np.vectorize):
            return Substitute(thing, partial(vectorized, self._adapted(thing.pyfunc, name), thing.otypes))
        if _is_numpys(thing):
            return of_numpy(thing)
        self._enter(thing, name)
        return thing

    def _enter(self, thing: Any, name: str) -> None:
        if isinstance(thing, (list, dict)):
            self._enter_container(thing, name)
            if self._follows(type(thing)):
                self._enter_instance(thing)
        elif isinstance(thing, (FunctionType, ModuleType, type)):
            if self._follows(thing):
                self._enter_definition(thing)
        elif isinstance(thing, (staticmethod, classmethod, property, cached_property)):
            for part in ("__func__", "fget", "fset", "func"):
                self._adapted(getattr(thing, part, None), name)
        elif isinstance(thing, Iterator) and not (isinstance(thing, io.IOBase) and thing.closed):
            cause = f"it can read the {'open file' if isinstance(thing, io.IOBase) else 'iterator'} {name}"
            raise Untraceable(cause, "read it once, outside the function", place="")
        elif isinstance(thing, GENERATORS):
            self.watch.opaque(name, thing)
        elif isinstance(thing, (SimpleNamespace, threading.local)) or self._follows(type(thing)):
            self._enter_instance(thing)
        elif hasattr(thing, "cache_info"):
            self._adapted(thing.__wrapped__, name)
        elif package_of(type(thing)) == "asteval":  # It holds a copy of the values of lmfit's `Parameters`.
            self.watch.has_scratch = True
        elif not isinstance(thing, (Substitute, MemberDescriptorType)):
            self.watch.opaque(name, thing)

    def _enter_container(self, container: Any, name: str) -> None:
        keys = list(container if isinstance(container, dict) else range(len(container)))
        for key in keys:
            if len(keys) <= _FEW:
                read, write = partial(container.__getitem__, key), partial(container.__setitem__, key)
                self._slot(container, f"{name}[{key!r}]", read, write)
            elif not isinstance(container[key], _PLAIN):
                container[key] = self._adapted(container[key], name)
        self.watch.container(name, container, entries=len(keys) > _FEW)

    def _follows(self, thing: Any) -> bool:
        package, module = package_of(thing), str(getattr(thing, "__module__", None) or thing.__name__)
        if (is_installed(package) and package in _FOUNDATIONS) or module.startswith("benchbox.lanes"):
            return False
        return package in self._libraries or not is_installed(package)

    def _enter_definition(self, thing: FunctionType | ModuleType | type) -> None:
        if isinstance(thing, ModuleType):
            self._modules.append(thing)
        elif isinstance(thing, FunctionType):
            self._enter_function(thing)
        else:
            self._adapted(thing.__bases__, thing.__name__)
            for key, member in list(vars(thing).items()):
                if isinstance(member, FunctionType) or not key.startswith(("__", "_abc_")):
                    self._slot(thing, key, partial(vars(thing).get, key), partial(setattr, thing, key))

    def _enter_function(self, function: FunctionType) -> None:
        names, space = set(names_in(function.__code__)), function.__globals__
        self._names |= names
        for name in sorted(names):
            if name in space:
                self._entry(space, name)
            elif name in scalars.BUILTINS:
                space[name] = scalars.BUILTINS[name]
                self._slots.add((id(space), name))
            elif name in sys.modules and not is_installed(name.partition(".")[0]):  # It may import this.
                self._adapted(sys.modules[name], name)
        wraps = package_of(function) == "benchbox"
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            read, write = partial(getattr, cell, "cell_contents"), partial(setattr, cell, "cell_contents")
            with suppress(ValueError):  # The variable has no value yet.
                self._slot(cell, name, read, write, wraps)
        function.__defaults__ = self._adapted(function.__defaults__, f"a default of {function.__name__}")
        self._adapted(function.__kwdefaults__, f"a default of {function.__name__}")
        for name in list(vars(function)):
            self._entry(vars(function), name)

    def _enter_instance(self, thing: object) -> None:
        self._adapted(type(thing), "")
        if hasattr(thing, "__dict__"):
            self.watch.container("its object", vars(thing), entries=False)
        for name in list(getattr(thing, "__dict__", ())):
            self._entry(vars(thing), name)
        for name, slot in (pair for kind in type(thing).__mro__ for pair in vars(kind).items()):
            if isinstance(slot, MemberDescriptorType) and not name.startswith("__"):
                with suppress(AttributeError):  # It is unset.
                    self._slot(thing, name, partial(slot.__get__, thing), partial(slot.__set__, thing))

    def _enter_modules(self) -> None:
        """Only the members that some function names. Those may name more."""
        count = -1
        while count != (count := len(self._slots)):
            for module in self._modules:
                for name in sorted(self._names & vars(module).keys()):
                    self._entry(vars(module), name)

    def _entry(self, space: dict[str, Any], name: str) -> None:
        self._slot(space, name, partial(space.get, name), partial(space.__setitem__, name))

    def _slot(
        self,
        owner: object,
        name: str,
        read: Callable[[], object],
        write: Callable[[Any], None],
        wrapped: bool = False,
    ) -> None:
        if (id(owner), name) not in self._slots:
            self._slots.add((id(owner), name))
            if (new := self._adapted(old := read(), name, wrapped)) is not old:
                write(new)
            self.watch.variable(name, read, write)


def _is_numpys(thing: object) -> bool:
    """Whether it is a ufunc, or one of numpy's functions."""
    if isinstance(thing, (np.ufunc, Substitute)):
        return isinstance(thing, np.ufunc) or thing in _CONVERTERS
    is_function = callable(thing) and not isinstance(thing, type) and hasattr(thing, "__name__")
    return is_function and package_of(thing) == "numpy" and "random" not in thing.__module__


def _replace_in_all_modules(substitutes: dict[int, Any]) -> None:
    """So that `from math import exp` is covered, and numpy's own Python code can be traced."""
    for name, module in list(sys.modules.items()):
        if isinstance(module, ModuleType) and not name.startswith(__package__):
            space = object.__getattribute__(module, "__dict__")  # A lazy module stays unloaded.
            if not substitutes.keys().isdisjoint(map(id, space.values())):
                space.update(
                    {key: substitutes[id(old)] for key, old in space.items() if id(old) in substitutes}
                )
