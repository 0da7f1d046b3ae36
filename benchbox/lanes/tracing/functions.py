"""numpy's functions of whole arrays. One that is not listed runs its own Python code on symbolic values."""

import math
import sys
from collections.abc import Callable
from functools import partial, reduce
from types import FunctionType
from typing import Any

import numpy as np

from benchbox.lanes.tracing import graph
from benchbox.lanes.tracing.graph import Node, apply, where
from benchbox.lanes.tracing.refusals import Untraceable, unknown
from benchbox.lanes.tracing.selection import Places, Selection
from benchbox.lanes.tracing.series import is_series
from benchbox.lanes.tracing.symbolic import (
    BOOL,
    FLOAT,
    FUNCTIONS,
    HOOKS,
    INTEGER,
    Array,
    Symbolic,
    as_array,
    from_cells,
    is_symbolic,
)
from benchbox.lanes.tracing.ufuncs import cast, checked, choose, combine, result_type, writable

# These only move cells. Their data are the first argument; a sequence of arrays there; or all by place.
_MOVING_ONE = (
    *(np.reshape, np.transpose, np.swapaxes, np.moveaxis, np.squeeze, np.expand_dims, np.broadcast_to),
    *(np.flip, np.fliplr, np.flipud, np.roll, np.tile, np.repeat, np.take, np.delete, np.resize, np.ravel),
    *(np.diag, np.diagonal, np.triu, np.tril, np.split, np.array_split, np.copy, np.pad),
    np.lib.stride_tricks.sliding_window_view,
)
_JOINING = (np.concatenate, np.stack, np.vstack, np.hstack, np.dstack, np.column_stack)
_MOVING_EACH = (np.atleast_1d, np.atleast_2d, np.broadcast_arrays, np.meshgrid)


def _function(function: Any, *arguments: object, **keywords: object) -> Any:
    if function in FUNCTIONS:
        try:
            return FUNCTIONS[function](*arguments, **keywords)
        except TypeError as error:  # Python would not raise it, so the user's handler must not see it.
            raise unknown(f"np.{function.__name__} with these arguments") from error
    code = getattr(function, "_implementation", function)
    in_lapack = function.__module__ in ("numpy.linalg", "numpy.fft") and function is not np.linalg.norm
    if in_lapack or not isinstance(code, FunctionType):
        raise unknown(f"{function.__module__}.{function.__name__}")
    return code(*arguments, **keywords)


def _moved(result: object, dtype: np.dtype) -> Any:
    if isinstance(result, (list, tuple)):
        return type(result)(_moved(part, dtype) for part in result)
    return Array(result, dtype) if isinstance(result, np.ndarray) else from_cells(np.asarray(result), dtype)


def _move_one(function: Any, array: Any, *arguments: Any, **keywords: Any) -> Any:
    pads_by_computing = function is np.pad and {*arguments[1:2], keywords.get("mode")} & _COMPUTED_PADS
    if is_symbolic((arguments, keywords)) or pads_by_computing:
        raise unknown(f"np.{function.__name__} with these arguments")
    array = as_array(array)
    return _moved(function(array.cells, *arguments, **keywords), array.dtype)


_COMPUTED_PADS = {"linear_ramp", "maximum", "mean", "median", "minimum"}


def _join(function: Any, arrays: Any, *arguments: Any, **keywords: Any) -> Any:
    parts = [as_array(part) for part in arrays]
    return _moved(function([part.cells for part in parts], *arguments, **keywords), result_type(*parts))


def _move_each(function: Any, *arrays: object, **keywords: Any) -> Any:
    if function is np.atleast_1d and any(isinstance(array, Selection) for array in arrays):
        return arrays if len(arrays) > 1 else arrays[0]
    parts = [as_array(part) for part in arrays]
    moved = function(*(part.cells for part in parts), **keywords)
    if isinstance(moved, np.ndarray):
        return Array(moved, parts[0].dtype)
    return tuple(Array(content, part.dtype) for content, part in zip(moved, parts, strict=True))


def _array(thing: object, dtype: Any = None, *, copy: Any = True, ndmin: int = 0, **layout: object) -> Any:
    array: Any = thing if isinstance(thing, Selection) else as_array(thing)
    array = array.values if is_series(array) else array
    if dtype is not None and np.dtype(dtype) != array.dtype:
        array = _array(cast(array, np.dtype(dtype)), copy=False)
    if ndmin > array.ndim:
        array = array.reshape((1,) * (ndmin - array.ndim) + array.shape)
    return array.copy() if copy is True else array


def _asarray(
    thing: object, dtype: object = None, order: object = None, *, copy: object = None, **device: object
) -> Any:
    return _array(thing, dtype, copy=copy)


def _full(shape: Any, fill_value: object, dtype: Any = None) -> Array:
    value = _asarray(fill_value, dtype)
    return Array(np.broadcast_to(value.cells, shape).copy(), checked(value.dtype))


def _full_like(model: Any, fill_value: Any, dtype: Any = None, shape: object = None, **layout: object) -> Any:
    if isinstance(model, Selection):
        return combine(
            lambda _, value: value, [Selection.copy(model), fill_value], np.dtype(dtype or model.dtype)
        )
    model = as_array(model)
    return _full(model.shape if shape is None else shape, fill_value, model.dtype if dtype is None else dtype)


def _filled_like(value: float) -> Callable[..., Any]:
    return lambda model, *arguments, **keywords: _full_like(model, value, *arguments, **keywords)


def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True, retstep: bool = False) -> Any:
    step = np.divide(np.subtract(stop, start), num - 1 if endpoint else num)
    points = np.multiply.outer(np.arange(num, dtype=float), step) + start
    if endpoint:
        points[-1] = stop if num > 1 else start
    return (points, step) if retstep else points


def _where(condition: object, *choices: object) -> Any:
    return choose(condition, *choices) if choices else _nonzero(condition)


def _nonzero(a: object) -> tuple[Places, ...]:
    condition = as_array(cast(np.atleast_1d(as_array(a)), BOOL))
    return tuple(Places(condition, axis) for axis in range(condition.ndim))


def _select(condlist: Any, choicelist: Any, default: object = 0) -> Any:
    pairs = reversed(list(zip(condlist, choicelist, strict=True)))
    return reduce(lambda otherwise, pair: choose(pair[0], pair[1], otherwise), pairs, default)


def _piecewise(x: Any, condlist: object, funclist: Any, *arguments: Any, **keywords: Any) -> Any:
    conditions = list(condlist) if isinstance(condlist, (list, tuple)) else [condlist]
    values = [piece(x, *arguments, **keywords) if callable(piece) else piece for piece in funclist]
    default = values.pop() if len(values) > len(conditions) else 0.0
    return cast(_select(conditions[::-1], values[::-1], default), as_array(x).dtype)


def _copyto(target: Any, source: object, casting: str = "same_kind", where: object = True) -> None:
    target = target if isinstance(target, Symbolic) else writable(target)
    target[...] = source if where is True else choose(where, source, target)


def _fill_diagonal(a: Any, val: object) -> None:
    target = a if isinstance(a, Symbolic) else writable(a)
    target[np.diag_indices(min(a.shape), a.ndim)] = np.resize(as_array(val), min(a.shape))


def _clip(
    a: object,
    a_min: object = None,
    a_max: object = None,
    out: Any = None,
    *,
    min: object = None,
    max: object = None,
) -> Any:
    low, high = (min if a_min is None else a_min), (max if a_max is None else a_max)
    raised = np.maximum(_listed(a), -math.inf if low is None else _listed(low))
    return np.minimum(raised, math.inf if high is None else _listed(high), out=out)


def _listed(thing: object) -> Any:
    return as_array(thing) if isinstance(thing, (list, tuple)) else thing


def _round(a: object, decimals: int = 0) -> Any:
    a, scale = _listed(a), 10.0 ** abs(decimals)
    return np.rint(a * scale) / scale if decimals >= 0 else np.rint(a / scale) * scale


def _nan_to_num(x: Any, copy: bool = True, nan: float = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    high = sys.float_info.max if posinf is None else posinf
    low = -sys.float_info.max if neginf is None else neginf

    def rule(v: Node) -> Node:
        return where(v.differs(v), nan, where(v.equals(math.inf), high, where(v.equals(-math.inf), low, v)))

    if not copy:
        _copyto(x, combine(rule, [x], FLOAT))
    return combine(rule, [x], FLOAT, labelled=False) if copy else x


def _places_in(table: Node, count: int, x: Node, side: str) -> Node:
    """A binary search without branches, as `np.searchsorted`."""
    place = graph.constant(0.0)
    for step in (2**power for power in reversed(range(count.bit_length()))):
        entry = graph.lookup(table, place + (step - 1))
        beyond = ~(x <= entry) if side == "left" else ~(x < entry)
        place = where(beyond & (place + step <= count), place + step, place)
    return place


def _searchsorted(a: object, v: object, side: str = "left") -> Any:
    a = as_array(a)
    return combine(lambda x: _places_in(a.node(), a.size, x, side), [v], INTEGER, labelled=False)


def _interp(x: object, xp: object, fp: object, left: object = None, right: object = None) -> Any:
    xp, fp = as_array(xp), as_array(fp)
    knots, values, slopes = xp.node(), fp.node(), (np.diff(fp) / np.diff(xp)).node()

    def rule(x: Node, below: Node, above: Node, last: Node) -> Node:
        place = _places_in(knots, xp.size, x, "right") - 1.0
        knot, value = graph.lookup(knots, place), graph.lookup(values, place)
        inside = where(x.equals(knot), value, graph.lookup(slopes, place) * (x - knot) + value)
        return where(place < 0.0, below, where(x > last, above, inside))

    ends = fp[0] if left is None else left, fp[-1] if right is None else right
    return combine(rule, [x, *ends, xp[-1]], FLOAT, labelled=False)


def _no_places(*arguments: object, **keywords: object) -> Any:
    raise Untraceable(
        "it looks for the places of values that depend on the parameters", "use np.where or np.min"
    )


HOOKS["function"] = _function
FUNCTIONS |= {function: partial(_move_one, function) for function in _MOVING_ONE}
FUNCTIONS |= {function: partial(_join, function) for function in _JOINING}
FUNCTIONS |= {function: partial(_move_each, function) for function in _MOVING_EACH}
FUNCTIONS |= dict.fromkeys([np.asarray, np.asanyarray, np.ascontiguousarray], _asarray)
FUNCTIONS |= dict.fromkeys([np.argmin, np.argmax, np.argsort], _no_places)
FUNCTIONS |= {
    np.array: _array,
    np.full: _full,
    np.full_like: _full_like,
    np.zeros_like: _filled_like(0.0),
    np.empty_like: _filled_like(0.0),
    np.ones_like: _filled_like(1.0),
    np.linspace: _linspace,
    np.where: _where,
    np.nonzero: _nonzero,
    np.select: _select,
    np.piecewise: _piecewise,
    np.copyto: _copyto,
    np.fill_diagonal: _fill_diagonal,
    np.clip: _clip,
    np.round: _round,
    np.around: _round,
    np.fix: lambda x: combine(partial(apply, "trunc"), [x], FLOAT),
    np.nan_to_num: _nan_to_num,
    np.searchsorted: _searchsorted,
    np.interp: _interp,
    np.result_type: result_type,
    np.trace: lambda matrix: np.sum(np.diagonal(matrix)),
}
