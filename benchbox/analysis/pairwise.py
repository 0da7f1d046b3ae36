"""The optimizers of one contest, compared pair by pair."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pyarrow.compute as pc

from benchbox.analysis import significance
from benchbox.analysis.intervals import LEVEL, Estimate, restart_cost
from benchbox.analysis.judging import same_function
from benchbox.analysis.outcomes import Outcomes
from benchbox.analysis.problem_results import Entry, ProblemResults
from benchbox.analysis.significance import Difference
from benchbox.analysis.tally import Moments, ratio_of
from benchbox.support.types import Floats

MOST_GAPS = 200_000  # Ranks need all values in memory, so larger cells are sampled.

_ABSENT = -1
_STARTS_CHECKED = 16


class Standing:
    """What the comparisons need of one entry. Successes take a byte a run, and gaps are read on demand."""

    def __init__(self, entry: Entry) -> None:
        self.entry, self.label = entry, entry.label
        self.ratio = ratio_of(entry.row)
        self.success = np.full(entry.function.runs, _ABSENT, np.int8)
        evaluations = Moments()
        for outcomes, _ in entry.stream():
            self.success[outcomes.run] = outcomes.succeeded
            evaluations.add(outcomes.evaluations[~outcomes.failed].astype(float))
        error = evaluations.std / math.sqrt(max(evaluations.count, 1))
        self.cost = restart_cost(entry.row["evaluations_mean"], error, self.ratio)

    @cached_property
    def outcomes(self) -> Outcomes:
        return self.entry.sample(MOST_GAPS).outcomes

    @cached_property
    def gaps(self) -> Floats:
        return self.outcomes.gap

    @cached_property
    def median_gap(self) -> Estimate:
        median = significance.median(self.gaps)._replace(value=self.entry.row["gap_median"])
        return Estimate(median.value) if self.entry.exact else median

    @cached_property
    def first_starts(self) -> dict[int, list[float]]:
        table = next(self.entry.study.folder.batches(self.entry.cell, ("run", "start")))[:_STARTS_CHECKED]
        return dict(zip(table["run"].to_pylist(), table["start"].to_pylist(), strict=True))

    def endings(self) -> dict[str, tuple[int, int]]:
        """For each status, the number of runs and of successes among them."""
        counts: dict[str, tuple[int, int]] = {}
        for outcomes, table in self.entry.stream():
            for status in pc.unique(table["status"]).to_pylist():
                success = outcomes.succeeded[pc.equal(table["status"], status).to_numpy()]
                runs, successes = counts.get(status, (0, 0))
                counts[status] = runs + len(success), successes + int(success.sum())
        return counts


@dataclass(frozen=True)
class Pair:
    first: Standing
    second: Standing
    paired: bool
    size: Estimate  # The first minus the second.
    p: float  # After Holm's correction; NaN where chance plays no part.
    higher: Standing | None  # None if there is no clear difference.


class PairwiseComparison:
    def __init__(self, results: ProblemResults) -> None:
        self.results = results
        self.listed = [Standing(entry) for entry in results.entries]
        self.ranked = sorted(self.listed, key=lambda s: (-s.ratio.value, s.entry.row["evaluations_mean"]))

    @cached_property
    def successes(self) -> list[Pair]:
        return _pairs(self.ranked, _compare_successes)

    @cached_property
    def gaps(self) -> list[Pair]:
        return _pairs(self.ranked, _compare_gaps)


def share_starts(first: Standing, second: Standing) -> bool:
    """Whether run i of both is the same task. Across folders, the stored starts decide."""
    a, b = first.entry, second.entry
    if a.study is b.study and a.cell.iterations == b.cell.iterations:
        return True
    common = first.first_starts.keys() & second.first_starts.keys()
    alike = all(first.first_starts[run] == second.first_starts[run] for run in common)
    return bool(common) and alike and same_function(a.function, b.function)


def _compare_successes(first: Standing, second: Standing) -> tuple[bool, Difference]:
    count = min(len(first.success), len(second.success))
    a, b = first.success[:count], second.success[:count]
    both = (a != _ABSENT) & (b != _ABSENT)
    if both.any() and share_starts(first, second):
        return True, significance.paired_successes(a[both] == 1, b[both] == 1)
    samples = (s.success[s.success != _ABSENT] == 1 for s in (first, second))
    return False, significance.independent_successes(*samples)


def _compare_gaps(first: Standing, second: Standing) -> tuple[bool, Difference]:
    _, a, b = np.intersect1d(first.outcomes.run, second.outcomes.run, True, return_indices=True)
    if len(a) and share_starts(first, second):
        return True, significance.paired_gaps(first.gaps[a], second.gaps[b])
    return False, significance.independent_gaps(first.gaps, second.gaps)


def _pairs(
    comparison: Sequence[Standing], compare: Callable[[Standing, Standing], tuple[bool, Difference]]
) -> list[Pair]:
    found = {(a, b): compare(a, b) for a, b in combinations(comparison, 2)}
    tested = [(a, b) for a, b in found if not (a.entry.exact and b.entry.exact)]
    adjusted = dict(zip(tested, significance.holm([found[key][1].p for key in tested]), strict=True))
    pairs = []
    for (a, b), (paired, difference) in found.items():
        p = adjusted.get((a, b), math.nan)
        size = Estimate(difference.size.value) if math.isnan(p) else difference.size
        higher = {1: a, -1: b}.get(difference.sign) if math.isnan(p) or p <= LEVEL else None
        pairs.append(Pair(a, b, paired, size, p, higher))
    return pairs
