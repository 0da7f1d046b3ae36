"""A function as a fitter sees it: parameters by name, and their best values."""

import math
import re
from collections.abc import Sequence
from itertools import groupby

from benchbox.analysis.judging import BestRun, best_run
from benchbox.analysis.problem_results import Block
from benchbox.analysis.summary import cell_of, rows_of
from benchbox.problems.bounds import Range
from benchbox.problems.info import ProblemInfo
from benchbox.store.record import FunctionRecord, OptimizerRecord

YARDSTICKS = ("iminuit", "minuit")  # What fitters use today.

_FROM_A_FILE = re.compile(r":[^\W\d][\w.]*(?=$|[:+])")  # As in model.py:nll, and unlike bbob-01:instance=2.
_NAMES_SPELT = 4  # Longer runs of x1, x2, ... with one range are given by their ends.


def is_own(entry: FunctionRecord | OptimizerRecord) -> bool:
    """Whether the user wrote this function or optimizer."""
    return entry.spec is None or bool(_FROM_A_FILE.search(entry.spec))


def has_named_parameters(info: ProblemInfo) -> bool:
    return not all(_is_numbered(entry) for entry in info.ranges)


def parameters_text(info: ProblemInfo) -> str:
    """`a, b in [0, 10]; tau in [0.001, 1000] (log axis); c fixed at 3`."""
    parts = []
    for (low, high, log), group in groupby(info.ranges, lambda entry: entry[:3]):
        entries = list(group)
        names = ", ".join(str(entry.name) for entry in entries)
        if len(entries) > _NAMES_SPELT and all(map(_is_numbered, entries)):
            names = f"{entries[0].name} to {entries[-1].name}"
        extent = f"fixed at {low:.10g}" if low == high else f"in [{low:.10g}, {high:.10g}]"
        parts.append(f"{names} {extent}{' (log axis)' * log}")
    return "; ".join(parts)


def coordinates(info: ProblemInfo, x: Sequence[float], digits: int) -> list[str]:
    """A value gets further digits where its range is narrow beside its size."""
    return [
        f"{value:.{min(17, digits + _shared_digits(*ends))}g}"
        for value, ends in zip(x, info.bounds, strict=True)
    ]


def named_point(info: ProblemInfo, x: Sequence[float], digits: int = 6, most: int | None = None) -> str:
    """`a = 3.01, tau = 2.9`."""
    values = [
        f"{name} = {text}" for name, text in zip(info.parameters, coordinates(info, x, digits), strict=True)
    ]
    return ", ".join(values if most is None or len(values) <= most else [*values[:most], "..."])


def best_fit(block: Block) -> BestRun | None:
    """The lowest run on a function. None without a result, or where the runs are on several instances."""
    found = block.rows[block.rows["f_best"].notna()]
    if not len(found) or len(block.info.instances) > 1:
        return None
    [row] = rows_of(found.iloc[[int(found["f_best"].argmin())]])
    return best_run(block.study.folder, cell_of(row))


def _is_numbered(entry: Range) -> bool:
    return bool(re.fullmatch(r"x\d+", str(entry.name)))


def _shared_digits(low: float, high: float) -> int:
    return max(0, int(math.log10(max(abs(low), abs(high)) / (high - low))))
