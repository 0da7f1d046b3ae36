"""Turns the logarithms that optimizers work on into the user's values, with the same bits on any CPU."""

import ctypes
from functools import cache

import numpy as np

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.memory import aligned
from benchbox.lanes import WIDTH, floats_at, portable_exp, rows_at, where, width_of
from benchbox.lanes.native import Native, native
from benchbox.problems.axes import to_linear
from benchbox.problems.info import ProblemInfo
from benchbox.support.types import Floats

_AXIS = 3  # Doubles: whether it is logarithmic, and the user's bounds.


class LogAxes:
    """exp(log(v)) need not be v. So a bound, and a coordinate of the run's start, are mapped back exactly."""

    def __init__(self, info: ProblemInfo, evaluator: Evaluator) -> None:
        self._info, self._box, dim = info, info.linear_bounds, info.dim
        self._memory = aligned(dim * (2 * WIDTH + _AXIS))
        self.origin_data = self._memory[: 2 * dim * WIDTH].reshape(2 * dim, WIDTH)
        axes = [(axis in info.log_axes, *ends) for axis, ends in enumerate(info.bounds)]
        self._memory[2 * dim * WIDTH :] = np.ravel(axes)
        evaluator.log_axes = self._memory.ctypes.data

    def origins(self, starts: Floats) -> Floats:
        """For each run, its start as optimizers see it, and then in the user's values."""
        return np.hstack([np.clip(to_linear(starts, self._info.log_axes), *self._box.T), starts])

    def values(self, points: Floats, origins: Floats, width: int) -> Floats:
        """What the function was given for these points, one of each run."""
        code, size, dim = exponentiation(width), width or 1, self._info.dim
        given, mapped, values = np.zeros((dim, size)), np.zeros((dim, size)), np.empty_like(points)
        evaluator = Evaluator(dim=dim, box=self._box.ctypes.data, log_axes=self._memory.ctypes.data)
        evaluator.mapped = mapped.ctypes.data
        for first in range(0, len(points), size):
            rows, count = slice(first, first + size), min(size, len(points) - first)
            given[:, :count], self.origin_data[:, :count] = points[rows].T, origins[rows].T
            evaluator.argument = given.ctypes.data
            code.call(ctypes.addressof(evaluator))
            values[rows] = mapped[:, :count].T
        return np.where(np.isnan(points), np.nan, values)


@cache
def exponentiation(width: int) -> Native:
    return native(_exponentiate, (Evaluator, width))


def _exponentiate(evaluator: Evaluator) -> None:
    dim, width = evaluator.dim, width_of(evaluator)
    x, mapped = (
        rows_at(evaluator, evaluator.argument, dim, width),
        rows_at(evaluator, evaluator.mapped, dim, width),
    )
    origin = rows_at(evaluator, evaluator.log_axes, 2 * dim, WIDTH)
    for i in range(dim):
        axis, value = floats_at(evaluator.log_axes + 8 * (2 * dim * WIDTH + _AXIS * i), _AXIS), x[i]
        if axis[0]:
            value = min(axis[2], max(axis[1], portable_exp(x[i])))
            value = where(
                x[i] <= evaluator.lower(i), axis[1], where(x[i] >= evaluator.upper(i), axis[2], value)
            )
            value = where(x[i] == origin[i], origin[dim + i], value)
        mapped[i] = value
    evaluator.argument = evaluator.mapped
