"""Products of vectors and matrices, as broadcast multiplications and sums."""

import math
import operator
import string
from functools import reduce
from typing import Any

import numpy as np

from benchbox.lanes.tracing.refusals import Untraceable, unknown
from benchbox.lanes.tracing.selection import Selection
from benchbox.lanes.tracing.series import Series, common_index
from benchbox.lanes.tracing.symbolic import BOOL, FUNCTIONS, Array, as_array, is_symbolic

_MOST_TERMS = 2**24  # Tracing keeps an index for each.
_FEW_TERMS, _MOST_REUSE = 2**16, 16  # BLAS gains from many terms, if they use each number many times.


def _einsum(subscripts: object, *operands: object, optimize: object = False) -> Any:
    if not isinstance(subscripts, str) or "." in subscripts:
        raise unknown("np.einsum with these subscripts")
    given, arrow, kept = subscripts.replace(" ", "").partition("->")
    letters = list(dict.fromkeys(given.replace(",", "")))
    kept = kept if arrow else "".join(sorted(letter for letter in letters if given.count(letter) == 1))
    order = "".join(letter for letter in letters if letter not in kept) + kept
    factors = [_aligned(as_array(a), own, order) for a, own in zip(operands, given.split(","), strict=True)]
    lengths = dict(zip(order, np.broadcast_shapes(*(factor.shape for factor in factors)), strict=True))
    largest = max(math.prod(lengths[letter] for letter in kept), *(factor.size for factor in factors))
    if math.prod(lengths.values()) > max(_FEW_TERMS, min(_MOST_TERMS, _MOST_REUSE * largest)):
        raise Untraceable("it multiplies large matrices, which numpy does faster")
    product, summed = reduce(operator.mul, factors), tuple(range(len(order) - len(kept)))
    total = np.any if product.dtype == BOOL else np.sum
    return total(product, axis=summed) if summed else product


def _aligned(array: Array, own: str, order: str) -> Array:
    """With an axis for each letter of `order`."""
    moved = np.einsum(
        f"{own}->{''.join(letter for letter in order if letter in own)}", array.cells.view(np.int64)
    )
    missing = [axis for axis, letter in enumerate(order) if letter not in own]
    return Array(np.expand_dims(moved, missing).view(np.float64), array.dtype)


def _matmul(a: Any, b: Any) -> Any:
    if isinstance(a, Selection) or isinstance(b, Selection):
        return np.sum(np.asarray(a) * np.asarray(b))
    common_index([a, b])
    rows = a.index if hasattr(a, "columns") else None
    a, b = as_array(a if rows is None else a.to_numpy()), as_array(b)
    stack = string.ascii_uppercase[: max(a.ndim, b.ndim, 2) - 2]
    left = (stack + "ik")[-a.ndim :]
    right = (stack + "kj")[-b.ndim :] if b.ndim > 1 else "k"
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[right.index("k")]:
        raise ValueError(f"matmul: the shapes {a.shape} and {b.shape} do not match")
    result = _einsum(f"{left},{right}->{stack}{'i' * (a.ndim > 1)}{'j' * (b.ndim > 1)}", a, b)
    return result if rows is None else Series(result.cells, result.dtype, rows)


def _dot(a: object, b: object) -> Any:
    a, b = np.asarray(a), np.asarray(b)
    if b.ndim > 2:
        raise unknown("np.dot of more than two axes")
    return _matmul(a, b) if a.ndim and b.ndim else a * b


def _inner(a: object, b: object) -> Any:
    return _dot(a, np.asarray(b).T)


def _solve(a: Any, b: Any) -> Any:
    if is_symbolic(a):
        raise unknown("np.linalg.solve")
    return _matmul(np.linalg.inv(a), b)


def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    if is_symbolic(x):
        raise Untraceable("it counts values that depend on the parameters", "sum a mask for each bin")
    return _sums_by_bin(np.asarray(x), weights, len(np.bincount(x, minlength=minlength)))


def _histogram(a: Any, bins: Any = 10, range: Any = None, density: Any = None, weights: Any = None) -> Any:
    if is_symbolic((a, bins, range)):
        raise Untraceable("it bins values that depend on the parameters", "take differences of their cdf")
    edges, values = np.histogram_bin_edges(a, bins, range), np.ravel(a)
    places = np.searchsorted(edges, values, "right") - 1 - (values == edges[-1])
    sums = _sums_by_bin(places, np.ravel(as_array(weights)), len(edges) - 1)
    return sums / np.diff(edges) / sums.sum() if density else sums, edges


def _sums_by_bin(places: np.ndarray, weights: object, count: int) -> Any:
    terms = as_array(weights)
    return as_array([np.sum(terms[places == place], dtype=float) for place in range(count)])


def _convolve(a: object, v: object, mode: str = "full") -> Any:
    kernel, signal = sorted(map(as_array, (v, a)), key=len)
    before, after = {"full": (0, 0), "same": ((len(kernel) - 1) // 2, len(kernel) // 2)}.get(
        mode, (len(kernel) - 1,) * 2
    )
    padded = np.pad(signal.cells, (len(kernel) - 1 - before, len(kernel) - 1 - after))
    return _matmul(Array(np.lib.stride_tricks.sliding_window_view(padded, len(kernel))), kernel[::-1])


FUNCTIONS |= {
    np.einsum: _einsum,
    np.matmul: _matmul,
    np.dot: _dot,
    np.inner: _inner,
    np.vdot: lambda a, b: _matmul(np.ravel(a), np.ravel(b)),
    np.vecdot: lambda a, b: np.sum(np.multiply(a, b), axis=-1),
    np.linalg.solve: _solve,
    np.linalg.multi_dot: lambda arrays: reduce(_dot, arrays),
    np.bincount: _bincount,
    np.histogram: _histogram,
    np.convolve: _convolve,
}
