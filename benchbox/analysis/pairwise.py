"""The optimizers on one function, compared pair by pair."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pyarrow.compute as pc

from benchbox.analysis import significance
from benchbox.analysis.intervals import LEVEL, Estimate, restart_cost, success_rate
from benchbox.analysis.judging import same_function, stop_tolerance
from benchbox.analysis.outcomes import Outcomes
from benchbox.analysis.problem_results import Entry, ProblemResults
from benchbox.analysis.significance import Difference
from benchbox.analysis.tally import Moments
from benchbox.support.types import Bools, Floats

MOST_GAPS = 200_000  # Ranks need all values in memory, so larger cells are sampled.
FACTORS = (100.0, 1.0, 0.01)  # Success by value is also given at these multiples of the tolerance.

_ABSENT = -1
_STARTS_CHECKED = 16


def factors_of(tolerance: float) -> tuple[float, ...]:
    """Those that give different tolerances."""
    return FACTORS if tolerance else (1.0,)


class EntryStats:
    """What the comparisons need of one entry. Successes take a byte a run, and gaps are read on demand."""

    def __init__(self, entry: Entry) -> None:
        self.entry, self.label = entry, entry.label
        tolerance = entry.info.tolerance
        self._factors = (1.0,) if tolerance is None else FACTORS
        self._met = np.full(entry.function.runs, _ABSENT, np.int8)  # How many of those tolerances.
        evaluations = Moments()
        for runs, _ in entry.stream():
            met = [runs.succeeded] if tolerance is None else [runs.gap <= f * tolerance for f in FACTORS]
            self._met[runs.run] = np.sum(met, axis=0)
            evaluations.add(runs.evaluations[~runs.failed].astype(float))
        self._evaluations_error = evaluations.std / math.sqrt(max(evaluations.count, 1))
        self.rates = {
            factor: success_rate(int((self._met > place).sum()), entry.row["runs"], entry.exact)
            for place, factor in enumerate(self._factors)
        }
        self.rate, self.cost = self.rates[1.0], self.cost_at(1.0)

    @cached_property
    def sensitivity(self) -> dict[float, Estimate]:
        """Success by multiple of the tolerance: none by volume, and none below a gap that ended the runs."""
        tolerance = self.entry.info.tolerance
        if tolerance is None:
            return {}
        stop = stop_tolerance(self.entry.study.folder, self.entry.function) or 0
        return {f: self.rates[f] for f in factors_of(tolerance) if f >= 1 or f * tolerance >= stop}

    def cost_at(self, factor: float) -> Estimate:
        """Of 99% success, at this multiple of the tolerance."""
        return restart_cost(self.entry.row["evaluations_mean"], self._evaluations_error, self.rates[factor])

    def successes(self, factor: float = 1.0) -> tuple[Bools, Bools]:
        """For each planned run, whether it is stored and whether it succeeded."""
        return self._met != _ABSENT, self._met > self._factors.index(factor)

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
    first: EntryStats
    second: EntryStats
    paired: bool
    size: Estimate  # The first minus the second.
    p: float  # After Holm's correction; NaN if both are deterministic.
    higher: EntryStats | None  # None if there is no clear difference.


class PairwiseComparison:
    def __init__(self, results: ProblemResults) -> None:
        self.results = results
        self.listed = [EntryStats(entry) for entry in results.entries]
        self.ranked = sorted(self.listed, key=_reliability)

    @cached_property
    def successes(self) -> list[Pair]:
        return _pairs(self.ranked, _compare_successes)

    @cached_property
    def gaps(self) -> list[Pair]:
        return _pairs(self.ranked, _compare_gaps)


def _reliability(stats: EntryStats) -> tuple[float, float]:
    evaluations = stats.entry.row["evaluations_mean"]
    return -stats.rate.value, evaluations if evaluations > 0 else math.inf


def share_starts(first: EntryStats, second: EntryStats) -> bool:
    """Whether run i of both is the same task. Across folders, the stored starts decide."""
    a, b = first.entry, second.entry
    if a.study is b.study and a.cell.iterations == b.cell.iterations:
        return True
    common = first.first_starts.keys() & second.first_starts.keys()
    alike = all(first.first_starts[run] == second.first_starts[run] for run in common)
    return bool(common) and alike and same_function(a.function, b.function)


def beats_at(first: EntryStats, second: EntryStats, factor: float) -> bool:
    """Whether the first succeeds significantly more often, at this multiple of the tolerance."""
    difference = _compare_successes(first, second, factor)[1]
    return difference.sign > 0 and (difference.p <= LEVEL or (first.entry.exact and second.entry.exact))


def _compare_successes(first: EntryStats, second: EntryStats, factor: float = 1.0) -> tuple[bool, Difference]:
    (has_a, a), (has_b, b) = first.successes(factor), second.successes(factor)
    count = min(len(a), len(b))
    both = np.flatnonzero(has_a[:count] & has_b[:count])
    if len(both) and share_starts(first, second):
        return True, significance.paired_successes(a[both], b[both])
    return False, significance.independent_successes(a[has_a], b[has_b])


def _compare_gaps(first: EntryStats, second: EntryStats) -> tuple[bool, Difference]:
    _, a, b = np.intersect1d(first.outcomes.run, second.outcomes.run, True, return_indices=True)
    if len(a) and share_starts(first, second):
        return True, significance.paired_gaps(first.gaps[a], second.gaps[b])
    return False, significance.independent_gaps(first.gaps, second.gaps)


def _pairs(
    compared: Sequence[EntryStats], compare: Callable[[EntryStats, EntryStats], tuple[bool, Difference]]
) -> list[Pair]:
    found = {(a, b): compare(a, b) for a, b in combinations(compared, 2)}
    tested = [(a, b) for a, b in found if not (a.entry.exact and b.entry.exact)]
    adjusted = dict(zip(tested, significance.holm([found[key][1].p for key in tested]), strict=True))
    pairs = []
    for (a, b), (paired, difference) in found.items():
        p = adjusted.get((a, b), math.nan)
        size = Estimate(difference.size.value) if math.isnan(p) else difference.size
        higher = {1: a, -1: b}.get(difference.sign) if math.isnan(p) or p <= LEVEL else None
        pairs.append(Pair(a, b, paired, size, p, higher))
    return pairs
