"""The residuals of the latest evaluation, for a least-squares solver written in Python."""

import ctypes
import math

import numpy as np

from benchbox.harness.evaluator import Evaluator
from benchbox.problems.formulas import Formula, real_array
from benchbox.support.types import Floats


class Residuals:
    """Compiled code gives only their sum of squares, so there Python is asked for them at the same point."""

    def __init__(self, formula: Formula, evaluator: Evaluator, in_python: bool) -> None:
        self._formula, self._evaluator, self._in_python = formula, evaluator, in_python
        self._kept: object = None
        self.size = 1  # Of the latest that could be computed.

    def keeping(self, x: Floats) -> object:
        """The formula for the Python tier, where one call must serve both the harness and the solver."""
        self._kept = None
        self._kept = self._formula(x)
        return self._kept

    def latest(self) -> Floats:
        """Under constraints there is one more, whose square is the penalty."""
        evaluator = self._evaluator
        point = np.array((ctypes.c_double * evaluator.dim).from_address(evaluator.argument))
        try:
            given = self._kept if self._in_python else self._formula(point)
            found = np.array(real_array(given), dtype=float).ravel()
        except (Exception, SystemExit):  # The evaluation has recorded the fault.
            given = None
        if given is None or not np.isfinite(found).all():
            return np.full(self.size, math.inf)
        if evaluator.constraints:
            found = np.append(found, math.sqrt(evaluator.penalty * evaluator.answer[0]))
        self.size = len(found)
        return found
