"""The `problem` that an optimizer written in Python sees."""

import ctypes
from typing import Any

import numpy as np

from benchbox.harness.evaluator import Evaluator
from benchbox.lanes import SCALAR, Rows
from benchbox.lanes.native import Native, native
from benchbox.support.types import Box, Floats

# Points outside the box cost no evaluation, so only this ends a run that asks for nothing else.
_MOST_STRAYS = 100_000


class BudgetSpent(BaseException):
    """Ends a run from within the optimizer. An optimizer's `except Exception` does not catch it."""


class CFunction:
    """The books as `double f(uint32, double *)`, where iminuit looks for it."""

    def __init__(self, address: int) -> None:
        self.ctypes = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_uint32, ctypes.POINTER(ctypes.c_double))(
            address
        )

    def __call__(self, x: Floats) -> float:
        return float(self.ctypes(len(x), np.ctypeslib.as_ctypes(np.array(x, dtype=float))))


def _evaluate(evaluator: Evaluator, x: Rows) -> float:
    return evaluator.evaluate(x)


def evaluation_callback() -> Native:
    return native(_evaluate, (Evaluator, SCALAR), as_callback=True)


class CountedObjective:
    """Call it with a point. The value includes the penalty for violated constraints."""

    def __init__(self, evaluator: Evaluator, box: Box) -> None:
        code = evaluation_callback()
        self._evaluator, self._box, self._asked = evaluator, box, evaluator.asked
        self._context, self._c_function = code.context, CFunction(code.address)
        self._call = ctypes.PYFUNCTYPE(ctypes.c_double, ctypes.c_uint32, ctypes.c_void_p)(code.address)
        self._x = np.zeros(len(box))
        self._address = self._x.ctypes.data
        self._spent = self._strays = 0

    @property
    def bounds(self) -> Floats:
        """A row (low, high) for each axis."""
        return np.array(self._box)

    @property
    def dim(self) -> int:
        return len(self._box)

    @property
    def budget(self) -> int | None:
        """The evaluations that this optimizer may make in all, if there is a cap."""
        return None if self._evaluator.budget[0] > 2**53 else int(self._evaluator.budget[0]) - self._spent

    @property
    def evaluations(self) -> int:
        return int(min(self._asked[0], self._evaluator.budget[0])) - self._spent

    def __call__(self, x: Any) -> float:
        if np.shape(x) != self._x.shape and not (self.dim == 1 and np.ndim(x) == 0):
            raise ValueError(f"problem(x) takes one point of {self.dim} numbers, not shape {np.shape(x)}")
        self._x[:] = x
        lane = self._evaluator.lane
        before = self._asked[lane]
        value: float = self._call(len(self._x), self._address)
        if self._asked[lane] > self._evaluator.budget[0]:
            raise BudgetSpent
        self._strays = self._strays + 1 if self._asked[lane] == before else 0
        if self._strays >= _MOST_STRAYS:
            raise RuntimeError(f"the optimizer asked for {_MOST_STRAYS:,} points in a row outside the box")
        return value

    def _begin(self) -> None:
        """Turn to the run in the books' lane."""
        self._context.value = ctypes.addressof(self._evaluator)
        self._spent, self._strays = int(self._asked[self._evaluator.lane]), 0

    def _for_c(self) -> tuple[CFunction, Box]:
        """A function that never returns to Python. Beyond the budget it answers +inf."""
        return self._c_function, self._box
