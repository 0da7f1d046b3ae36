"""The user's own arrays and numpy, as they are seen while tracing."""

from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from benchbox.lanes.tracing.symbolic import HOOKS, as_array, is_symbolic, shadow_of
from benchbox.lanes.tracing.ufuncs import writable


def _method(name: str) -> Any:
    """One that numpy computes without asking `__array_ufunc__`."""

    def method(self: np.ndarray, *arguments: object, **keywords: object) -> Any:
        owner = as_array(self) if is_symbolic(self) else super(Data, self)
        return getattr(owner, name)(*arguments, **keywords)

    return method


class Data(np.ndarray):
    """An ordinary array, but that it can be indexed by symbolic values, and be given them."""

    def __getitem__(self, key: Any) -> Any:
        if is_symbolic(key) or shadow_of(self) is not None:
            return as_array(self)[key]
        found = super().__getitem__(key)
        return as_array(self)[key] if type(found) is np.float64 and found != found else found

    def __setitem__(self, key: Any, value: Any) -> None:
        if is_symbolic(key) or is_symbolic(value) or shadow_of(self) is not None:
            writable(self)[key] = value
        else:
            super().__setitem__(key, value)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **keywords: object) -> Any:
        if is_symbolic((inputs, keywords)):
            return HOOKS["ufunc"](ufunc, method, *inputs, **keywords)
        return as_data(getattr(ufunc, method)(*_plain(inputs), **{k: _plain(v) for k, v in keywords.items()}))

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        if is_symbolic((arguments, keywords)):
            return HOOKS["function"](function, *arguments, **keywords)
        return super().__array_function__(function, types, arguments, keywords)

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return np.dot(self, other)

    def fill(self, value: object) -> None:
        self[...] = value

    astype, tolist, item = map(_method, ("astype", "tolist", "item"))
    mean, var, std, round = map(_method, ("mean", "var", "std", "round"))


def as_data(thing: Any) -> Any:
    if type(thing) in (tuple, list):
        return type(thing)(map(as_data, thing))
    return thing.view(Data) if type(thing) is np.ndarray and thing.dtype.kind in "fiubV" else thing


def _plain(thing: object) -> Any:
    if type(thing) is tuple:
        return tuple(map(_plain, thing))
    return thing.view(np.ndarray) if type(thing) is Data else thing


class Substitute:
    """Calls `traced` if an argument is symbolic, and else the original."""

    def __init__(
        self, original: Callable[..., object], traced: Callable[..., object], gives_data: bool = False
    ) -> None:
        self._original, self._traced, self._gives_data = original, traced, gives_data

    def __call__(self, *arguments: object, **keywords: object) -> Any:
        if is_symbolic(arguments) or (keywords and is_symbolic(keywords)):
            return self._traced(*arguments, **keywords)
        result = self._original(*arguments, **keywords)
        return as_data(result) if self._gives_data else result

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)

    def __eq__(self, other: object) -> bool:
        return self._original is getattr(other, "_original", other)

    def __hash__(self) -> int:
        return hash(self._original)


def of_numpy(function: Any, gives_data: bool = True) -> Substitute:
    """numpy does not look for symbolic values in lists, nor in the arguments of functions like `np.array`."""
    function = getattr(function, "_original", function)
    if isinstance(function, np.ufunc):
        return Substitute(function, partial(_call_ufunc, function), gives_data)
    return Substitute(function, partial(HOOKS["function"], function), gives_data)


def _call_ufunc(ufunc: np.ufunc, *arguments: object, **keywords: object) -> Any:
    keywords |= {"out": arguments[ufunc.nin]} if len(arguments) > ufunc.nin else {}
    return HOOKS["ufunc"](ufunc, "__call__", *arguments[: ufunc.nin], **keywords)


def vectorized(function: Callable[..., object], types: Any, *arguments: object) -> Any:
    """What `np.vectorize(function, types)` does. Without them, the first result sets the type of all."""
    arrays = np.broadcast_arrays(*map(as_array, arguments))
    columns = (array.ravel().tolist() for array in arrays)
    results = list(map(function, *columns))
    dtype = types[0] if types else as_array(results[0]).dtype
    return as_array(results).reshape(arrays[0].shape).astype(dtype, copy=False)


class Joiner:
    """`np.r_` or `np.c_`."""

    def __init__(self, original: Any, join: Callable[..., object]) -> None:
        self._original, self._join = original, join

    def __getitem__(self, key: Any) -> Any:
        return self._join(key if type(key) is tuple else (key,)) if is_symbolic(key) else self._original[key]


class ModuleView(ModuleType):
    """A module whose members are passed through `adapt`."""

    def __init__(self, module: ModuleType, adapt: Callable[[Any], object]) -> None:
        super().__init__(module.__name__)
        self._module, self._adapt = module, adapt

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, member := self._adapt(getattr(self._module, name)))
        return member
