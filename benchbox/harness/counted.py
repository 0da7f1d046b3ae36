"""The `problem` that an optimizer written in Python sees."""

import ctypes
import itertools
import math
import os
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.residuals import Residuals
from benchbox.lanes import SCALAR, Rows
from benchbox.lanes.native import Native, native
from benchbox.support.types import Box, Floats

# Points outside the box cost no evaluation, so only this ends a run that asks for nothing else.
_MOST_OUTSIDE = 100_000
_MILD_REFUSALS = 10_000  # Of calls from other threads. One that asks on beyond these catches `Exception`.

_ELSEWHERE = (
    "problem was called in another process, or after its run had ended, where its evaluations cannot be "
    "counted. Use threads within a run; benchbox spreads the runs over processes itself"
)


class BudgetSpent(BaseException):
    """Ends a run from within the optimizer. An optimizer's `except Exception` does not catch it."""


class _BudgetSpentInThread(BudgetSpent, Exception):
    """`multiprocessing.pool.ThreadPool` hands on only an `Exception`, and waits for ever after any other."""


class CFunction:
    """The evaluator as `double f(uint32, double *)`, where iminuit looks for it. Beyond the budget, +inf."""

    def __init__(self, address: int) -> None:
        kind = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_uint32, ctypes.POINTER(ctypes.c_double))
        self.ctypes = kind(address)

    def __call__(self, x: Floats) -> float:
        return float(self.ctypes(len(x), np.ctypeslib.as_ctypes(np.array(x, dtype=float))))


def _evaluate(evaluator: Evaluator, x: Rows) -> float:
    return evaluator.evaluate(x)


@cache
def evaluation_callback() -> Native:
    return native(_evaluate, (Evaluator, SCALAR), as_callback=True)


class Bridge:
    """What Python needs to call one evaluator. It is made once, and serves run after run."""

    def __init__(self, evaluator: Evaluator, box: Floats, residuals: Residuals | None) -> None:
        code = evaluation_callback()
        self.evaluator, self.residuals, self.context = evaluator, residuals, code.context
        self.box: Box = tuple((low, high) for low, high in box.tolist())
        self.c_function, self.x = CFunction(code.address), np.zeros(len(box))
        self.call = ctypes.PYFUNCTYPE(ctypes.c_double, ctypes.c_uint32, ctypes.c_void_p)(code.address)
        self.address, self.asked, self.budget = self.x.ctypes.data, evaluator.asked, evaluator.budget


class CountedObjective:
    """Call it with a point, or with an array that has a point in each row.

    A value includes the penalty for violated constraints. Copies, and calls from several threads, count into
    the same run.
    """

    def __init__(self, bridge: Bridge) -> None:
        bridge.context.value = ctypes.addressof(bridge.evaluator)
        self._bridge, self._lock, self._open = bridge, threading.Lock(), True
        self._thread, self._token = threading.get_ident(), next(_TOKENS)
        self._spent = int(bridge.asked[0])  # By earlier stages and searches.
        self._outside = self._outside_in_a_row = 0
        _OPEN.add(self)

    @property
    def bounds(self) -> Floats:
        """A row (low, high) for each axis."""
        return np.array(self._bridge.box)

    @property
    def dim(self) -> int:
        return len(self._bridge.box)

    @property
    def budget(self) -> int | None:
        """The evaluations that this optimizer may make in all, if there is a cap. A target met lowers it."""
        cap = self._bridge.budget[0]
        return None if cap > 2**53 else int(cap) - self._spent

    @property
    def evaluations(self) -> int:
        return int(min(self._bridge.asked[0], self._bridge.budget[0])) - self._spent

    def __call__(self, x: ArrayLike) -> Any:
        shape, dim = x.shape if isinstance(x, np.ndarray) else np.shape(x), len(self._bridge.box)
        if shape == (dim,) or (dim == 1 and not shape):
            return self._value(x)
        if len(shape) == 2 and shape[1] == dim:
            return np.array([self._value(point) for point in np.asarray(x)], dtype=float)
        advice = ". Transpose it" if len(shape) == 2 and shape[0] == dim else ""
        raise ValueError(
            f"problem(x) takes a point of {dim} numbers, or rows of such, not shape {shape}{advice}"
        )

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        return _unpickled, (os.getpid(), self._token)

    def _value(self, x: ArrayLike) -> float:
        bridge = self._bridge
        with self._lock:
            if not self._open:
                _elsewhere()
            bridge.x[:], before = x, bridge.asked[0]
            value: float = bridge.call(len(bridge.x), bridge.address)
            asked = bridge.asked[0]
            if asked > bridge.budget[0]:
                is_mild = threading.get_ident() != self._thread and asked - bridge.budget[0] <= _MILD_REFUSALS
                raise _BudgetSpentInThread if is_mild else BudgetSpent
            if asked == before:
                self._count_outside()
            else:
                self._outside_in_a_row = 0
            return value

    def _count_outside(self) -> None:
        self._outside, self._outside_in_a_row = self._outside + 1, self._outside_in_a_row + 1
        if self._outside_in_a_row >= _MOST_OUTSIDE:
            raise RuntimeError(f"the optimizer asked for {_MOST_OUTSIDE:,} points in a row outside the box")

    def _residuals(self, x: Floats) -> Floats:
        """One evaluation, as residuals whose squares sum to its value. They are not finite if it has none."""
        residuals = self._bridge.residuals
        assert residuals
        self._value(x)
        return np.full(residuals.size, math.inf) if self._outside_in_a_row else residuals.latest()

    def _for_c(self) -> tuple[CFunction, Box]:
        """A function that never returns to Python, and the bounds."""
        return self._bridge.c_function, self._bridge.box

    def _close(self) -> int:
        """Keep threads that are left over out of the next run. Returns the requests outside the box."""
        with self._lock:
            self._open = False
        _OPEN.discard(self)
        return self._outside


_TOKENS = itertools.count()
_OPEN: set[CountedObjective] = set()


def _close_after_fork() -> None:
    """A child process would count into its own copy of the run. Its copy of the lock may be held."""
    for problem in list(_OPEN):
        problem._lock = threading.Lock()
        problem._close()


os.register_at_fork(after_in_child=_close_after_fork)


def _unpickled(process: int, token: int) -> Callable[[ArrayLike], object]:
    """A process pool hangs if its task cannot be unpickled, so the error waits for the call."""
    return next((p for p in _OPEN if (os.getpid(), p._token) == (process, token)), _elsewhere)


def _elsewhere(x: ArrayLike = ()) -> NoReturn:
    raise RuntimeError(_ELSEWHERE)
