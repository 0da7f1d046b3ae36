"""Library functions that numba lacks: mostly sums, products and extremes of lanes or lists."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from benchbox.lanes.number import PLAIN, Lanes
from benchbox.lanes.pipeline import HELPER
from benchbox.lanes.rows import RowsType

_SEQUENCES = (RowsType, types.List, types.UniTuple)


def _of_lanes(values: types.Type) -> bool:
    return isinstance(values, _SEQUENCES) and isinstance(values.dtype, Lanes)


def _not_an_array(values: types.Type) -> bool:
    return isinstance(values, _SEQUENCES) and isinstance(values.dtype, (Lanes, *PLAIN))


def _of_numbers(values: types.Type) -> bool:
    return _not_an_array(values) or (isinstance(values, types.Array) and values.ndim == 1)


def _provide(function: Any, accepts: Callable[..., bool], code: Callable[..., Any]) -> None:
    """`accepts` is asked about the types of the arguments. numba reads the parameters off the finder."""
    finder = wraps(code)(lambda *kinds: code if accepts(*kinds) else None)
    overload(function, jit_options=HELPER, strict=False)(finder)


def _sum(values: Any) -> Any:
    total = 0.0
    for value in values:
        total += value
    return total


def _sum_from(values: Any, start: Any = 0) -> Any:
    return start + np.sum(values)


def _factorial(count: int) -> float:
    """As a float, since 21! is beyond numba's integers."""
    if not 0 <= count <= 170:
        raise ValueError("no float holds this factorial")
    total = 1.0
    for factor in range(2, count + 1):
        total *= factor
    return total


def _product(values: Any) -> Any:
    total = 1.0
    for value in values:
        total *= value
    return total


def _extreme(choose: Callable[[Any, Any], Any]) -> Callable[[Any], Any]:
    def extreme(values: Any) -> Any:
        if len(values) == 0:
            raise ValueError("an empty sequence has no extreme")
        found = values[0]
        for value in values:
            found = choose(found, value)
        return found

    return extreme


def _distance(p: Any, q: Any) -> Any:
    if len(p) != len(q):
        raise ValueError("the points differ in dimension")
    total = 0.0
    for i in range(len(p)):
        total = math.hypot(total, p[i] - q[i])
    return total


_provide(sum, lambda values, start=0: _of_lanes(values), _sum_from)
_provide(math.factorial, lambda count: isinstance(count, types.Integer), _factorial)
_provide(math.fsum, _of_numbers, _sum)
_provide(math.prod, _of_numbers, _product)
_provide(np.sum, _not_an_array, _sum)
_provide(np.prod, _not_an_array, _product)
_provide(np.mean, _not_an_array, lambda values: np.sum(values) / len(values))
_provide(min, _of_lanes, _extreme(min))
_provide(max, _of_lanes, _extreme(max))
_provide(np.min, _not_an_array, _extreme(np.minimum))
_provide(np.max, _not_an_array, _extreme(np.maximum))
_provide(reversed, lambda values: isinstance(values, (*_SEQUENCES, types.Array)), lambda values: values[::-1])
_provide(
    reversed,
    lambda values: isinstance(values, types.RangeType),
    lambda span: range(span.start + (len(span) - 1) * span.step, span.start - span.step, -span.step),
)
_provide(math.dist, lambda p, q: _of_numbers(p) and _of_numbers(q), _distance)
_provide(
    math.log,
    lambda *given: len(given) == 2 and all(isinstance(kind, PLAIN) for kind in given),
    lambda x, base: math.log(x) / math.log(base),
)
