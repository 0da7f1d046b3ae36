"""Times `sa-levels` on `keane` against the same algorithm in scalar C. It needs a C compiler, `cc` or $CC."""

import ctypes
import math
import sys
import time
from collections.abc import Callable, Iterator

import numpy as np
import sections
from c_library import NO_COMPILER, built, has_compiler
from findings import Finding, Goal, Table, at_least
from scipy.stats import ks_2samp
from timing import Size, Timed, harnessed, in_turns, plans_of, problem_of

from benchbox.lanes import WIDTH
from benchbox.lanes.machine import has_mask_registers
from benchbox.problems.problem import Problem
from benchbox.support.types import Floats

# The defaults; then configs of the grid that take the other rules for moves, t0 and cooling.
SPECS = (
    "sa-levels",
    "sa-levels:moves=gaussian:step=1:penalty=0.1:t0=kirkpatrick:length=100:cooling=0.95",
    "sa-levels:moves=uniform:step=1.5:penalty=0.3:t0=0.1:length=300:cooling=0.97",
    "sa-levels:moves=uniform:step=0.75:penalty=0.01:t0=white:length=50:cooling=0.99",
    "sa-levels:moves=parks:step=0.5:penalty=0.1:t0=0.3:length=200:cooling=0.98",
    "sa-levels:moves=parks:step=1:penalty=0.3:t0=1:length=100:cooling=huang",
)

_WORDS = {"uniform": 0, "gaussian": 1, "parks": 2, "kirkpatrick": -1, "white": -2, "huang": -1}  # As in C.
_FOUR_SIGMA = 6e-5


class _Options(ctypes.Structure):
    _fields_ = [
        *((name, ctypes.c_int64) for name in ("moves", "length", "evaluations")),
        *((name, ctypes.c_double) for name in ("step", "penalty", "t0", "cooling")),
    ]


def levels(size: Size) -> Iterator[Finding]:
    """`sa-levels` on `keane` against scalar C."""
    if not has_compiler():
        yield NO_COMPILER
        return
    keane, runs = problem_of("keane", 2), size.of(16) * WIDTH
    rows, agreeing = [], 0
    for spec in SPECS:
        ours, theirs = in_turns(size.at_most(3), harnessed(keane, spec, runs), _in_c(keane, spec, runs))
        rows.append((f"`{spec}`", ours.nanoseconds, theirs.nanoseconds, theirs.seconds / ours.seconds))
        agreeing += _agree(ours.f, theirs.f)
    yield Table("Nanoseconds per evaluation.", ["Config", "Lanes", "C", "Ratio"], rows)
    target = 8 if has_mask_registers() else 4
    yield at_least("`sa-levels` on `keane` against C, at the defaults", target, rows[0][-1])
    yield Goal(
        "`sa-levels` agrees with its C", "in all", f"in {agreeing} of {len(rows)}", agreeing == len(rows)
    )


def _agree(ours: Floats, theirs: Floats) -> bool:
    """In the mean, within four standard errors; and by the Kolmogorov–Smirnov test, as strictly."""
    error = math.sqrt(ours.var(ddof=1) / len(ours) + theirs.var(ddof=1) / len(theirs))
    return bool(abs(ours.mean() - theirs.mean()) <= 4 * error and ks_2samp(ours, theirs).pvalue > _FOUR_SIGMA)


def _in_c(keane: Problem, spec: str, runs: int) -> Callable[[], Timed]:
    resolved = plans_of(keane, spec)[0].options.resolved()
    options = _Options(**{name: _WORDS.get(value, value) for name, value in resolved.items()})
    search, array = built("sa_levels.c").sa_levels, np.ctypeslib.ndpointer
    search.argtypes = [ctypes.POINTER(_Options), ctypes.c_uint64, ctypes.c_int64, array(), array()]

    def make() -> Timed:
        f, evaluations, began = np.empty(runs), np.empty(runs, np.int64), time.process_time()
        search(options, 0, runs, f, evaluations)
        seconds, points = (time.process_time() - began) / runs, np.empty((runs, 0))  # C returns no points.
        return Timed(points, f, evaluations, seconds, float(evaluations.mean()))

    return make


if __name__ == "__main__":
    sys.exit(sections.run(__doc__, {"all": [levels]}))
