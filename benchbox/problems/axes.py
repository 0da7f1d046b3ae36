"""Logarithmic axes. numpy's own `exp` and `log` differ in the last bit from one CPU to another."""

import math
from collections.abc import Sequence

import numpy as np

from benchbox.lanes import series
from benchbox.support.types import Floats

_LN2, _LN2_REST = 0.693145751953125, 1.4286068203094173e-06  # A multiple of the first is exact.


def to_linear(points: Floats, log_axes: Sequence[int]) -> Floats:
    """The user's values, the last index being the axis, with those on `log_axes` as logarithms."""
    return _replaced(points, log_axes, _log(points[..., list(log_axes)])) if log_axes else points


def from_linear(points: Floats, log_axes: Sequence[int]) -> Floats:
    return _replaced(points, log_axes, _exp(points[..., list(log_axes)])) if log_axes else points


def _replaced(points: Floats, axes: Sequence[int], columns: Floats) -> Floats:
    points = points.copy()
    points[..., list(axes)] = columns
    return points


def _exp(x: Floats) -> Floats:
    k = np.rint(np.nan_to_num(x) / math.log(2))
    r = x - k * _LN2 - k * _LN2_REST
    return np.ldexp(r * r * np.polyval(series.EXPONENTIAL[::-1], r) + r + 1.0, k.astype(np.int32))


def _log(x: Floats) -> Floats:
    m, k = np.frexp(x)
    low = m < math.sqrt(0.5)
    m, k = np.where(low, 2 * m, m), k - low
    s = (m - 1.0) / (m + 1.0)
    return k * _LN2 + (s * (s * s * np.polyval(series.LOGARITHM[::-1], s * s) + 2.0) + k * _LN2_REST)
