"""Sums, products, extremes and moments, over all elements or along axes."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from benchbox.lanes.tracing import cells, graph
from benchbox.lanes.tracing.call import raises_if
from benchbox.lanes.tracing.graph import Node, apply, where
from benchbox.lanes.tracing.refusals import unknown
from benchbox.lanes.tracing.selection import Selection
from benchbox.lanes.tracing.series import Series, is_series
from benchbox.lanes.tracing.symbolic import (
    BOOL,
    FLOAT,
    FUNCTIONS,
    HOOKS,
    INTEGER,
    Array,
    Scalar,
    as_array,
    from_node,
)
from benchbox.lanes.tracing.ufuncs import cast, checked, choose, combine

IDENTITIES = {"add": 0.0, "multiply": 1.0, "maximum": -math.inf, "minimum": math.inf}

_LOGICAL = {"logical_or": "maximum", "logical_and": "minimum"}
_MOST_SCALARS = 4  # So few elements are combined without a loop.
_MOST_UNROLLED = 16  # Along an axis this short, each entry gets code of its own.


def reduced(
    ufunc: np.ufunc, array: Any, axis: Any = 0, dtype: Any = None, keepdims: Any = False, **options: object
) -> Any:
    if ufunc is np.logaddexp and not options:
        return logsumexp(array, axis, keepdims=keepdims is True)
    op = _LOGICAL.get(ufunc.__name__, ufunc.__name__)
    if op not in IDENTITIES or options.keys() - {"where", "initial", "out"} or options.get("out") is not None:
        raise unknown(f"{ufunc.__name__}.reduce with these arguments")
    array = _operand(array)
    if ufunc.__name__ in _LOGICAL or dtype is not None:
        array = cast(array, BOOL if ufunc.__name__ in _LOGICAL else np.dtype(dtype))
    kind = checked(INTEGER if array.dtype.kind in "bi" and op in ("add", "multiply") else array.dtype)
    identity = ufunc.identity if ufunc.identity is not None else IDENTITIES[op]
    if options.get("where", True) is not True:
        array = choose(options["where"], array, identity)
    if isinstance(array, Selection):
        if ufunc.identity is None and "initial" not in options:
            raises_if((array.size == 0).node(), ValueError)
        result: Any = Scalar(graph.reduce(op, where(array.mask, array.source, identity), array.count), kind)
    elif array.size == 0:
        result = ufunc.reduce(np.empty(array.shape, kind), axis, keepdims=keepdims is True)
    else:
        result = _along(op, array, axis, keepdims is True, kind)
    return ufunc(result, options["initial"]) if "initial" in options else result


def _operand(thing: Any) -> Any:
    if is_series(thing):
        return thing.dropna().values if thing.dtype == FLOAT else thing.values
    return thing if isinstance(thing, Selection) else as_array(thing)


def _along(op: str, array: Any, axis: Any, keepdims: bool, dtype: np.dtype) -> Any:
    array = as_array(array)
    axes = (
        tuple(range(array.ndim)) if axis is None or not array.ndim else normalize_axis_tuple(axis, array.ndim)
    )
    shape = tuple(1 if k in axes else n for k, n in enumerate(array.shape) if keepdims or k not in axes)
    source = cells.node_of(np.moveaxis(array.cells, axes, range(len(axes))))
    return from_node(_folded(op, source, array.size // math.prod(shape), math.prod(shape)), shape, dtype)


def _folded(op: str, source: Node, count: int, results: int) -> Node:
    """Combine the `count` rows of a matrix with `results` columns."""
    if results == 1 and count > _MOST_SCALARS:
        return graph.reduce(op, source, count)
    places = np.arange(count * results, dtype=np.int32).reshape(count, results)
    if count <= _MOST_UNROLLED and count <= max(results, _MOST_SCALARS):
        return functools.reduce(
            functools.partial(apply, op), [graph.computed_at(source, row) for row in places]
        )
    if results <= _MOST_UNROLLED:
        return graph.join([graph.reduce(op, graph.computed_at(source, column), count) for column in places.T])
    return graph.node("fold", (graph.computed_at(source, places.ravel()),), results, (op, count))


def _accumulated(ufunc: np.ufunc, array: object, axis: int | None = 0, dtype: object = None) -> Any:
    if ufunc.__name__ not in IDENTITIES or dtype is not None:
        raise unknown(f"{ufunc.__name__}.accumulate")
    if isinstance(array, Series):
        running = _accumulated(ufunc, array.fillna(IDENTITIES[ufunc.__name__]).values)
        return array.where(array != array, running)
    array = as_array(array)
    kind = INTEGER if array.dtype == BOOL else array.dtype
    return _rowwise(lambda row, count: graph.node("scan", (row,), count, ufunc.__name__), array, axis, kind)


def _rowwise(rule: Callable[[Node, int], Node], array: Array, axis: int | None, dtype: np.dtype) -> Array:
    def of_row(row: np.ndarray) -> np.ndarray:
        return cells.cells_of(rule(cells.node_of(row), len(row)), row.shape) if len(row) > 1 else row

    content = array.cells.ravel() if axis is None else array.cells
    return Array(np.apply_along_axis(of_row, axis or 0, content), dtype)


def _sort(array: object, axis: int | None = -1, **method: object) -> Array:
    array = as_array(array)
    return _rowwise(lambda row, count: graph.node("sort", (row,), count), array, axis, array.dtype)


def _median(array: object, axis: int | None = None) -> Any:
    ordered = _sort(array, axis)
    ordered = Array(np.moveaxis(ordered.cells, axis or 0, 0))
    middle = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
    return choose(np.isnan(ordered[-1]), math.nan, middle)


def _reduction(ufunc: np.ufunc) -> Callable[..., Any]:
    return lambda array, axis=None, *rest, **options: reduced(ufunc, array, axis, *rest, **options)


def _mean(
    array: object, axis: object = None, dtype: object = None, keepdims: object = False, lost: float = 0
) -> Any:
    """`lost` degrees of freedom are taken from the count."""
    array = _operand(array)
    total = reduced(np.add, array, axis, dtype, keepdims)
    return np.divide(total, array.size // total.size - lost)


def _variance(array: object, axis: object = None, *, ddof: float = 0, keepdims: object = False) -> Any:
    array = _operand(array)
    return _mean(np.square(array - _mean(array, axis, keepdims=True)), axis, keepdims=keepdims, lost=ddof)


def _without_nan(ufunc: np.ufunc) -> Callable[..., Any]:
    def reduce(array: object, axis: object = None, **options: object) -> Any:
        array = _operand(array)
        result = reduced(ufunc, choose(array == array, array, IDENTITIES[ufunc.__name__]), axis, **options)
        if ufunc.identity is None:
            return choose(reduced(np.logical_or, array == array, axis, **options), result, math.nan)
        return result

    return reduce


def _mean_without_nan(array: object, axis: object = None, **options: object) -> Any:
    array = _operand(array)
    return _without_nan(np.add)(array, axis, **options) / reduced(np.add, array == array, axis, **options)


def logsumexp(a: Any, axis: Any = None, b: Any = None, keepdims: bool = False) -> Any:
    a = as_array(a)
    if b is not None:
        a = choose(np.equal(b, 0), -math.inf, a)
    largest = reduced(np.maximum, a, axis, keepdims=True)
    shift = combine(lambda x: where(abs(x) < math.inf, x, 0.0), [largest], FLOAT)
    terms = np.exp(a - shift) if b is None else np.exp(a - shift) * b
    result = np.log(reduced(np.add, terms, axis, keepdims=True)) + shift
    return result if keepdims else np.squeeze(result, axis)[()]


HOOKS.update(reduce=reduced, accumulate=_accumulated)
FUNCTIONS |= {
    np.sum: _reduction(np.add),
    np.prod: _reduction(np.multiply),
    np.max: _reduction(np.maximum),
    np.amax: _reduction(np.maximum),
    np.min: _reduction(np.minimum),
    np.amin: _reduction(np.minimum),
    np.any: _reduction(np.logical_or),
    np.all: _reduction(np.logical_and),
    np.count_nonzero: lambda array, axis=None: reduced(np.add, cast(array, BOOL), axis),
    np.ptp: lambda array, axis=None: reduced(np.maximum, array, axis) - reduced(np.minimum, array, axis),
    np.mean: _mean,
    np.var: _variance,
    np.std: lambda *arguments, **options: np.sqrt(_variance(*arguments, **options)),
    np.nansum: _without_nan(np.add),
    np.nanprod: _without_nan(np.multiply),
    np.nanmax: _without_nan(np.maximum),
    np.nanmin: _without_nan(np.minimum),
    np.nanmean: _mean_without_nan,
    np.cumsum: lambda array, axis=None: _accumulated(np.add, array, axis),
    np.cumprod: lambda array, axis=None: _accumulated(np.multiply, array, axis),
    np.sort: _sort,
    np.median: _median,
}
