"""Substitutes for `math` and the built-in functions, which insist on plain numbers."""

import builtins
import math
from collections.abc import Callable, Iterable
from functools import partial, reduce
from typing import Any

import numpy as np

from benchbox import lanes
from benchbox.lanes.tracing import graph
from benchbox.lanes.tracing.call import raises_if
from benchbox.lanes.tracing.data import Substitute
from benchbox.lanes.tracing.graph import Node, apply
from benchbox.lanes.tracing.rules import RULES
from benchbox.lanes.tracing.selection import Selection
from benchbox.lanes.tracing.symbolic import BOOL, FLOAT, Scalar, Symbolic, as_array, is_symbolic
from benchbox.lanes.tracing.ufuncs import cast, choose, scalar_node

_RENAMED = {"pow": "power", "lgamma": "gammaln", "atan2": "arctan2"} | {
    f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
}
_OVERFLOWING = ("exp", "exp2", "expm1", "sinh", "cosh", "pow", "gamma", "lgamma")
_RESTRICTED = (
    "sqrt",
    "log2",
    "log10",
    "log1p",
    "asin",
    "acos",
    "acosh",
    "atanh",
    "fmod",
    "sin",
    "cos",
    "tan",
)
_TOTAL = ("fabs", "copysign", "cbrt", "atan", "atan2", "tanh", "asinh", "erf", "erfc", "radians", "degrees")


def _number(thing: object) -> Node:
    if type(thing) is not Scalar and is_symbolic(thing) and as_array(thing).size != 1:
        raise TypeError("only arrays of one element can be converted to Python scalars")
    return scalar_node(thing)


def _of_math(name: str, *arguments: object) -> Scalar:
    """An infinity from finite numbers, or a NaN from numbers, is an error."""
    nodes = list(map(_number, arguments))
    result = RULES[_RENAMED.get(name, name)](*nodes)
    if name not in _TOTAL:
        raises_if(apply("overflows", result, *nodes), OverflowError if name in _OVERFLOWING else ValueError)
        raises_if(apply("undefined", result, *nodes), ValueError)
    return Scalar(result, FLOAT, True)


def _log(x: object, base: object = None) -> Any:
    return _of_math("log", x) if base is None else _of_math("log", x) / _of_math("log", base)


def _hypot(*coordinates: object) -> Scalar:
    return Scalar(reduce(RULES["hypot"], map(_number, coordinates), graph.constant(0.0)), FLOAT, True)


def _isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    near = abs(a - b) <= np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)
    return _as_python(BOOL, (a == b) | (near & np.isfinite(a) & np.isfinite(b)))


def _as_python(dtype: np.dtype, thing: object) -> Scalar:
    return Scalar(_number(thing), dtype, True)


def _whole(rounding: str, thing: object) -> Scalar:
    return _as_python(FLOAT, thing).whole(rounding)


def _test(name: str, thing: object) -> Scalar:
    return Scalar(RULES[name](_number(thing)), BOOL, True)


def _extreme(original: Callable[..., object], beats: Callable[[Any, Any], object]) -> Callable[..., Any]:
    """`min` or `max` without a branch. As in Python, the earlier value stays unless a later one beats it."""

    def better(best: object, other: object) -> Any:
        if not is_symbolic((best, other)):
            return original(best, other)
        chosen = choose(beats(other, best), other, best)
        return chosen.item() if all(map(_is_python, (best, other))) else chosen

    def extreme(*values: Any, **options: object) -> Any:
        if len(values) == 1 and isinstance(values[0], Selection):
            return getattr(np, original.__name__)(values[0])
        items = list(values[0]) if len(values) == 1 else list(values)
        are_numbers = all(isinstance(item, (float, int, np.number, np.bool_)) for item in items)
        if "key" in options or not are_numbers or not is_symbolic(items):
            return original(items, **options) if values else original()
        return reduce(better, items)

    return extreme


def _is_python(number: object) -> bool:
    return number.is_python if type(number) is Scalar else type(number) in (float, int, bool)


def _of_iterable(original: Callable[..., object], whole: Callable[[Any], object]) -> Callable[..., Any]:
    """A built-in function that can take a symbolic vector in one step."""

    def function(values: object, *rest: object, **options: object) -> Any:
        if isinstance(values, Symbolic) and values.ndim == 1 and not (rest or options):
            return whole(np.asarray(values))
        return original(values, *rest, **options)

    return function


def _fsum(values: Iterable[object], original: Callable[..., float] = math.fsum) -> Any:
    items = values if isinstance(values, Symbolic) else list(values)
    return _as_python(FLOAT, BUILTINS["sum"](items)) if is_symbolic(items) else original(items)


class _StandIn(type):
    """Of a class that passes for `original` in `isinstance` and as a dtype, and converts symbolic values."""

    original: type
    convert: Callable[[Any], Any]

    def __call__(cls, *arguments: object, **keywords: object) -> Any:
        if len(arguments) == 1 and is_symbolic(arguments[0]):
            return cls.convert(arguments[0])
        return cls.original(*arguments, **keywords)

    def __instancecheck__(cls, thing: object) -> bool:
        return isinstance(thing, cls.original)

    def __subclasscheck__(cls, other: type) -> bool:
        return other is cls or issubclass(other, cls.original)

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is cls.original

    def __hash__(cls) -> int:
        return hash(cls.original)

    def __getattr__(cls, name: str) -> Any:
        return getattr(cls.original, name)


def stand_in(original: type, convert: Callable[[Any], object]) -> type:
    members = {"original": original, "convert": staticmethod(convert), "dtype": np.dtype(original)}
    return _StandIn(original.__name__, (), members)


_MATH: dict[str, Callable[..., Any]] = {
    **{name: partial(_of_math, name) for name in (*_OVERFLOWING, *_RESTRICTED, *_TOTAL)},
    **{name: partial(_whole, name) for name in ("floor", "ceil", "trunc")},
    **{name: partial(_test, name) for name in ("isnan", "isinf", "isfinite")},
    "log": _log,
    "hypot": _hypot,
    "dist": lambda p, q: _hypot(*(a - b for a, b in zip(p, q, strict=True))),
    "isclose": _isclose,
}

# For every module, by the original.
EVERYWHERE: dict[Any, Any] = {
    **{getattr(math, name): Substitute(getattr(math, name), traced) for name, traced in _MATH.items()},
    math.fsum: _fsum,
    lanes.where: Substitute(lanes.where, choose),
}

# For the user's code alone, by name.
BUILTINS: dict[str, Any] = {
    "float": stand_in(float, partial(_as_python, FLOAT)),
    "int": stand_in(int, partial(_whole, "trunc")),
    "min": _extreme(min, lambda a, b: a < b),
    "max": _extreme(max, lambda a, b: a > b),
    "sum": _of_iterable(sum, np.sum),
    "any": _of_iterable(any, lambda values: np.any(values).item()),
    "all": _of_iterable(all, lambda values: np.all(values).item()),
    "hasattr": lambda thing, name: hasattr(thing.__class__ if type(thing) is Scalar else thing, name),
    "len": lambda thing: thing.size if isinstance(thing, Selection) else len(thing),
}
FOR_USERS: dict[Any, Any] = {
    **{getattr(builtins, name): substitute for name, substitute in BUILTINS.items()},
    np.float64: stand_in(np.float64, lambda thing: cast(thing, FLOAT)),
}
