"""Times `sa-levels` on `keane` against the same algorithm in scalar C, on one core and without histories.

    python benchmarks/bump.py [--runs 1024] [--repeats 5]

The target, at the defaults: 8 times as fast with AVX-512, and 4 times without. The other settings show how
the ratio varies over the grid. It needs a C compiler, `cc` or $CC.
"""

import argparse
import ctypes
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchbox.harness.runs import Runs
from benchbox.harness.workspace import Workspace
from benchbox.lanes.machine import has_mask_registers
from benchbox.problems.problem import pose
from benchbox.problems.starts import starts
from benchbox.study.catalog import functions_named
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support.types import Floats

# The defaults; then settings of the grid that take the other rules for moves, t0 and cooling.
SPECS = (
    "sa-levels",
    "sa-levels:moves=gaussian:step=1:penalty=0.1:t0=kirkpatrick:length=100:cooling=0.95",
    "sa-levels:moves=uniform:step=1.5:penalty=0.3:t0=0.1:length=300:cooling=0.97",
    "sa-levels:moves=uniform:step=0.75:penalty=0.01:t0=white:length=50:cooling=0.99",
    "sa-levels:moves=parks:step=0.5:penalty=0.1:t0=0.3:length=200:cooling=0.98",
    "sa-levels:moves=parks:step=1:penalty=0.3:t0=1:length=100:cooling=huang",
)

_WORDS = {"uniform": 0, "gaussian": 1, "parks": 2, "kirkpatrick": -1, "white": -2, "huang": -1}  # As in C.


class _Options(ctypes.Structure):
    _fields_ = [
        *((name, ctypes.c_int64) for name in ("moves", "length", "evaluations")),
        *((name, ctypes.c_double) for name in ("step", "penalty", "t0", "cooling")),
    ]


class Timed(NamedTuple):
    f: Floats
    nanoseconds: float  # Of CPU time, for one evaluation.


class Comparison(NamedTuple):
    spec: str
    lanes: Timed
    c: Timed

    @property
    def ratio(self) -> float:
        return self.c.nanoseconds / self.lanes.nanoseconds

    @property
    def agrees(self) -> bool:
        """In the mean, within four standard errors; and by Kolmogorov and Smirnov's test, as strictly."""
        from scipy.stats import ks_2samp

        ours, theirs = self.lanes.f, self.c.f
        error = math.sqrt(ours.var(ddof=1) / len(ours) + theirs.var(ddof=1) / len(theirs))
        return bool(abs(ours.mean() - theirs.mean()) <= 4 * error and ks_2samp(ours, theirs).pvalue > 6e-5)


def info() -> int:
    return 8 if has_mask_registers() else 4


def compare(runs: int = 1024, repeats: int = 5) -> list[Comparison]:
    """One for each of `SPECS`. The sides take turns, and each keeps the shortest of its times."""
    with tempfile.TemporaryDirectory() as folder:
        rival = _built(Path(folder))
        return [_compare(spec, rival, runs, repeats) for spec in SPECS]


def overall_ratio(comparisons: list[Comparison]) -> float:
    return sum(one.c.nanoseconds for one in comparisons) / sum(one.lanes.nanoseconds for one in comparisons)


def _built(folder: Path) -> Callable[..., Any]:
    source, library = Path(__file__).with_name("sa_levels.c"), folder / "sa_levels.so"
    flags = ["-O3", "-march=native", "-shared", "-fPIC"]
    subprocess.run([os.environ.get("CC", "cc"), *flags, source, "-o", library, "-lm"], check=True)
    rival, array = ctypes.CDLL(str(library)).sa_levels, np.ctypeslib.ndpointer
    rival.argtypes = [
        ctypes.POINTER(_Options),
        ctypes.c_uint64,
        ctypes.c_int64,
        array(float),
        array(np.int64),
    ]
    rival.restype = None
    return rival


def _compare(spec: str, rival: Callable[..., Any], runs: int, repeats: int) -> Comparison:
    problem = pose(functions_named("keane")[0], 2)
    workspace, plans = (
        Workspace(problem, "lanes"),
        SpecReader(Loader()).read(spec)[0].plans(problem, None, None),
    )
    options = _Options(**{name: _WORDS.get(v, v) for name, v in plans[0].options.resolved().items()})
    points = starts(problem, "random", 0, runs, range(runs))

    def on_lanes() -> Timed:
        outcome = Runs(workspace, plans, f"0 {problem.identity} random", range(runs), points, False).make()
        return Timed(outcome.f, 1e9 * outcome.cpu_seconds / outcome.evaluations.sum())

    def in_c() -> Timed:
        f, evaluations, began = np.empty(runs), np.empty(runs, np.int64), time.process_time()
        rival(options, 0, runs, f, evaluations)
        return Timed(f, 1e9 * (time.process_time() - began) / evaluations.sum())

    turns = [(on_lanes(), in_c()) for _ in range(repeats)]
    ours, theirs = (min(side, key=lambda timed: timed.nanoseconds) for side in zip(*turns, strict=True))
    return Comparison(spec, ours, theirs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=1024, help="of each setting, on each side")
    parser.add_argument("--repeats", type=int, default=5, help="the shortest time counts")
    arguments = parser.parse_args()
    comparisons = compare(arguments.runs, arguments.repeats)
    print(f"{'lanes ns':>8} {'C ns':>6} {'ratio':>6} {'lanes mean':>11} {'C mean':>8} {'agree':>6}  setting")
    for one in comparisons:
        times = f"{one.lanes.nanoseconds:8.2f} {one.c.nanoseconds:6.1f} {one.ratio:6.1f}"
        means = f"{one.lanes.f.mean():11.4f} {one.c.f.mean():8.4f}"
        print(f"{times} {means} {'yes' if one.agrees else 'NO':>6}  {one.spec}")
    ratio = comparisons[0].ratio
    met = ratio >= info() and all(one.agrees for one in comparisons)
    print(
        f"{ratio:.1f} times as fast as C at the defaults, and {overall_ratio(comparisons):.1f} over all rows."
    )
    print(f"The target of {info()} is {'met' if met else 'missed'}.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
