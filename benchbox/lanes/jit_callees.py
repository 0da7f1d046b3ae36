"""Hands plain Python functions to numba, with all the functions that they call. Nothing is decorated."""

import inspect
from collections.abc import Callable
from functools import cache, partial, wraps
from types import CellType, CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.registry import cpu_target
from numba.extending import overload_method

from benchbox.lanes.pipeline import HELPER
from benchbox.lanes.reasons import Refusal
from benchbox.lanes.structs import StructType
from benchbox.lanes.user_pipeline import USERS_HELPER
from benchbox.support.fingerprint import (
    closure_of,
    globals_in,
    instructions_in,
    is_followed,
    is_ours,
    names_in,
    package_of,
)


class JitCallees:
    """Copies of functions in which every name stands for something that numba can compile."""

    def __init__(self) -> None:
        self._helpers: dict[FunctionType, Dispatcher | None] = {}

    def copy(self, function: Any) -> FunctionType:
        code = function.__code__
        home, names = package_of(function), set(names_in(code))
        found = {
            name: function.__globals__[name] for name in globals_in(code) if name in function.__globals__
        }
        enclosed = dict(zip(code.co_freevars, closure_of(function), strict=True))
        scope = {name: self._value(value, home, names) for name, value in found.items()}
        cells = {name: self._value(value, None, names) for name, value in enclosed.items()}
        scope["__name__"] = __name__
        closure = tuple(CellType(cells[name]) for name in code.co_freevars)
        code, defaults = _all_positional(function)
        defaults = tuple(self._value(value, home, names) for value in defaults)
        return FunctionType(code, scope, function.__name__, defaults, closure)

    def _value(self, value: object, home: str | None, names: set[str]) -> Any:
        if isinstance(value, Dispatcher):
            value = value.py_func
        value = getattr(value, "__benchbox_formula__", value)
        if isinstance(value, partial):
            return self._helper(_written_out(value))
        if isinstance(value, FunctionType) and is_followed(value, home) and not _is_known(value):
            return self._helper(value)
        if isinstance(value, SimpleNamespace) or (
            isinstance(value, ModuleType) and is_followed(value, home or "")
        ):
            return self._module(value, names)
        return _frozen(value) if isinstance(value, list) else value

    def _helper(self, function: FunctionType) -> Dispatcher:
        if function not in self._helpers:
            self._helpers[function] = None
            ours = is_ours(package_of(function))
            if not ours and _catches(function.__code__):
                raise Refusal(f"{function.__name__} catches exceptions")
            self._helpers[function] = numba.njit(self.copy(function), **(HELPER if ours else USERS_HELPER))
        if (helper := self._helpers[function]) is None:
            raise Refusal(f"{function.__name__} is recursive")
        return helper

    def _module(self, module: object, names: set[str]) -> ModuleType:
        stand_in = ModuleType(f"{getattr(module, '__name__', 'namespace')}_{id(self):x}")
        for name in names & vars(module).keys():
            setattr(stand_in, name, self._value(vars(module)[name], package_of(module), names - {name}))
        return stand_in


def _all_positional(function: FunctionType) -> tuple[CodeType, tuple[Any, ...]]:
    """The code and its defaults. numba misreads parameters that are keyword-only."""
    code, by_name = function.__code__, function.__kwdefaults__ or {}
    if code.co_kwonlyargcount and code.co_flags & inspect.CO_VARARGS:
        raise Refusal(f"{function.__name__} has parameters after *args")
    count = code.co_argcount + code.co_kwonlyargcount
    defaults = [*(function.__defaults__ or ()), *map(by_name.get, code.co_varnames[code.co_argcount : count])]
    return code.replace(co_argcount=count, co_kwonlyargcount=0), tuple(defaults)


def _written_out(bound: "partial[Any]") -> FunctionType:
    """A `partial` as a closure, of the parameters that it leaves without a value."""
    left = [p for p in inspect.signature(bound).parameters.values() if p.default is p.empty]
    free, first = [f"free{k}" for k in range(len(left))], [f"first{k}" for k in range(len(bound.args))]
    named = {name: f"named{k}" for k, name in enumerate(bound.keywords) if name.isidentifier()}
    call = ", ".join([*first, *free, *map("=".join, named.items())])
    given = ", ".join(["function", *first, *named.values()])
    text = f"lambda {given}: lambda {', '.join(free)}: function({call})"
    return eval(text, {"__name__": __name__})(bound.func, *bound.args, *bound.keywords.values())


def _catches(code: CodeType) -> bool:
    """Compiled arithmetic raises nothing, so a handler would not run where Python runs it."""
    return any(step.opname == "PUSH_EXC_INFO" for step in instructions_in(code))


def _is_known(function: FunctionType) -> bool:
    """Whether numba has an implementation of its own, as for the lanes' vocabulary."""
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context._get_global_type(function) is not None


def _frozen(values: list[Any]) -> Any:
    """numba takes constant data as an array or a tuple, not as a list."""
    try:
        array = np.array(values)
    except ValueError:
        return tuple(values)
    return array if array.dtype.kind in "bif" else tuple(values)


@cache
def jit_methods(layout: type) -> None:
    """numba looks a method up by its name alone, so no two structs may share one."""
    for name, member in vars(layout).items():
        if isinstance(member, FunctionType):
            overload_method(StructType, name, jit_options=HELPER, strict=False)(_finder(member))


_OF_STRUCTS = JitCallees()


def _finder(method: FunctionType) -> Callable[..., FunctionType]:
    return wraps(method)(lambda *arguments, **keywords: _OF_STRUCTS.copy(method))
