"""Hands plain Python functions to numba, with all the functions that they call. Nothing is decorated."""

import copy
from collections.abc import Callable
from functools import cache, wraps
from types import CellType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.dispatcher import Dispatcher
from numba.core.registry import cpu_target
from numba.extending import overload_method

from benchbox.fingerprint import closure_of, is_followed, names_in, package_of
from benchbox.lanes.rewrite import rewritten
from benchbox.lanes.structs import StructType


class _LinkedOnly(JITCodeLibrary):
    """Collects IR. numba would optimize and assemble each helper, which takes most of its time."""

    @property
    def codegen(self) -> Any:
        """numba would store a pointer in the loaded code, and none is loaded."""
        unloaded = copy.copy(self._codegen)
        unloaded.set_env = lambda name, environment: None
        return unloaded

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _ToIR(Compiler):
    def __init__(self, typing_context: Any, target_context: Any, library: Any, *rest: Any) -> None:
        super().__init__(
            typing_context, target_context, _LinkedOnly(target_context.codegen(), "lanes"), *rest
        )


OPTIONS = {"pipeline_class": _ToIR, "error_model": "numpy"}
_HELPER = {**OPTIONS, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class Adoption:
    """Copies of functions in which every name stands for something that numba can compile."""

    def __init__(self, on_lanes: bool) -> None:
        self._on_lanes = on_lanes
        self._helpers: dict[FunctionType, Dispatcher | None] = {}

    def copy(self, function: Any) -> FunctionType:
        code = function.__code__
        home, names = package_of(function), set(names_in(code))
        found = {name: function.__globals__[name] for name in names if name in function.__globals__}
        enclosed = dict(zip(code.co_freevars, closure_of(function), strict=True))
        scope = {name: self._value(value, home, names) for name, value in found.items()}
        cells = {name: self._value(value, None, names) for name, value in enclosed.items()}
        scope["__name__"] = __name__
        if not home.startswith("benchbox") and (plainer := rewritten(function, self._on_lanes)):
            code, needed = plainer
            scope |= cells | needed
        closure = tuple(CellType(cells[name]) for name in code.co_freevars)
        return FunctionType(code, scope, function.__name__, function.__defaults__, closure)

    def _value(self, value: Any, home: str | None, names: set[str]) -> Any:
        if isinstance(value, Dispatcher):
            value = value.py_func
        value = getattr(value, "__benchbox_formula__", value)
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
            # Users' indices are checked, where Python would raise. On lanes none can depend on a value.
            checked = not (self._on_lanes or package_of(function).startswith("benchbox"))
            self._helpers[function] = numba.njit(self.copy(function), boundscheck=checked, **_HELPER)
        if (helper := self._helpers[function]) is None:
            raise NotImplementedError(f"{function.__name__} is recursive")
        return helper

    def _module(self, module: Any, names: set[str]) -> ModuleType:
        stand_in = ModuleType(f"{getattr(module, '__name__', 'namespace')}_{id(self):x}")
        for name in names & vars(module).keys():
            setattr(stand_in, name, self._value(vars(module)[name], package_of(module), names - {name}))
        return stand_in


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
def adopt_methods(layout: type) -> None:
    """numba looks a method up by its name alone, so no two structs may share one."""
    for name, member in vars(layout).items():
        if isinstance(member, FunctionType):
            overload_method(StructType, name, jit_options=_HELPER, strict=False)(_finder(member))


_OF_STRUCTS = Adoption(on_lanes=True)


def _finder(method: FunctionType) -> Callable[..., FunctionType]:
    return wraps(method)(lambda *arguments, **keywords: _OF_STRUCTS.copy(method))
