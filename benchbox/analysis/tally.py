"""The statistics of one cell's runs, gathered batch by batch in bounded memory."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow.compute as pc

from benchbox.analysis.intervals import Estimate, evaluations_99, success_rate
from benchbox.analysis.outcomes import HISTORY, STRICTEST, SUCCESS, RunBatch, lowest_of, sampled
from benchbox.analysis.significance import middle
from benchbox.problems.criteria import CRITERIA
from benchbox.problems.info import ProblemInfo
from benchbox.support.types import Counts, Floats

Row = dict[str, Any]  # Of the summary, whose columns have several types.

MOST_MEDIAN_RUNS = 4_000_000  # A median needs all values in memory, so a larger cell is sampled.

_RATES = (SUCCESS, *CRITERIA)


def tally(
    batches: Iterable[RunBatch], info: ProblemInfo, runs: int, exact: bool, of_gaps: bool = False
) -> Row:
    """Of at most so many `runs`. The ERT needs the columns `HISTORY` in the batches.

    With `of_gaps`, `f_mean` and `f_std` are those of the gap.
    """
    totals = _Totals(info, MOST_MEDIAN_RUNS / max(runs, 1), of_gaps)
    for batch in batches:
        totals.add(batch)
    return totals.row(exact)


def rate_of(row: Row, column: str = SUCCESS) -> Estimate:
    """A success rate with its interval."""
    return Estimate(row[column], row[f"{column}_low"], row[f"{column}_high"])


def evaluations_to_success(batch: RunBatch, info: ProblemInfo) -> Counts:
    """For each run, the first evaluation within the tolerance; all its evaluations if it did not succeed."""
    outcomes, table = batch
    spent = outcomes.evaluations.copy()
    if outcomes.succeeded.any():
        when, f = (pc.list_flatten(table[name]).to_numpy() for name in HISTORY)
        lengths = pc.list_value_length(table["history_f"]).fill_null(0).to_numpy()
        hits = np.flatnonzero(outcomes.succeeded & (lengths > 0))
        minima = np.repeat(lowest_of(info, outcomes.run), lengths)
        within = np.flatnonzero(f - minima <= info.tolerance)
        spent[hits] = when[within[np.searchsorted(within, (np.cumsum(lengths) - lengths)[hits])]]
    return spent


class Moments:
    """Mean and sample deviation, merged batch by batch (Chan, Golub and LeVeque, 1979)."""

    def __init__(self) -> None:
        self.count, self.mean, self._squares = 0, math.nan, 0.0

    def add(self, values: Floats) -> None:
        if not len(values):
            return
        with np.errstate(over="ignore", invalid="ignore"):  # Values near 1e308 have an infinite spread.
            mean = float(values.sum()) / len(values)
            self._squares += float(np.square(values - mean).sum())
        total = self.count + len(values)
        if self.count:
            shift = mean - self.mean
            self._squares += shift * shift * self.count * len(values) / total
            mean = self.mean + shift * len(values) / total
        self.count, self.mean = total, mean

    @property
    def std(self) -> float:
        return math.sqrt(self._squares / (self.count - 1)) if self.count > 1 else math.nan


class _Totals:
    def __init__(self, info: ProblemInfo, median_share: float, of_gaps: bool) -> None:
        self._info, self._median_share, self._of_gaps = info, median_share, of_gaps
        self._runs = self._evaluations = self._invalid = 0
        self._successes = dict.fromkeys(_RATES, 0)
        self._failed: Counter[int] = Counter()  # The runs that failed, by their evaluations.
        self._f, self._distance, self._best = Moments(), Moments(), math.inf
        self._gaps: list[Floats] = []
        self._to_success = 0.0  # Over the runs that did not fail.

    def add(self, batch: RunBatch) -> None:
        runs = batch.outcomes
        self._runs += len(runs.f)
        self._evaluations += int(runs.evaluations.sum())
        self._invalid += int(runs.invalid.sum())
        for name in _RATES:
            self._successes[name] += int(np.count_nonzero(runs.success(name)))
        if runs.failed.any():
            self._failed.update(runs.evaluations[runs.failed].tolist())
        found = np.isfinite(runs.f)
        results = runs.f - lowest_of(self._info, runs.run) if self._of_gaps else runs.f
        self._f.add(results[found])
        self._distance.add(runs.distance[found])
        self._best = min(self._best, float(runs.f.min(initial=math.inf)))
        whole = self._median_share >= 1
        self._gaps.append(runs.gap if whole else runs.gap[sampled(runs.run, self._median_share)])
        if self._info.tolerance is not None and HISTORY[0] in batch.table.schema.names:
            self._to_success += int(evaluations_to_success(batch, self._info)[~runs.failed].sum())
        else:
            self._to_success = math.nan

    def row(self, exact: bool) -> Row:
        row: Row = {"runs": self._runs}
        for name, count in self._successes.items():
            row[name], row[f"{name}_low"], row[f"{name}_high"] = success_rate(count, self._runs, exact)
        cost, f, distance = self._cost_of_a_run(), self._f, self._distance
        return row | {
            "cost_99": evaluations_99(cost, rate_of(row)),
            "ert": self._ert(cost),
            "gap_median": middle(np.concatenate(self._gaps)) if self._runs else math.nan,
            "evaluations_mean": cost,
            "evaluations_total": self._evaluations,
            "evaluations_99": evaluations_99(cost, rate_of(row, STRICTEST)),
            "f_mean": f.mean,
            "f_std": f.std,
            "f_best": self._best if f.count else math.nan,
            "distance_mean": distance.mean,
            "distance_error": math.nan if exact else distance.std / math.sqrt(max(distance.count, 1)),
            "failed_runs": self._failed.total(),
            "infeasible_runs": self._runs - f.count,
            "invalid_evaluations": self._invalid,
        }

    def _cost_of_a_run(self) -> float:
        """The mean evaluations. Runs that failed were cut short, so they count only if they raise it."""
        completed = self._runs - self._failed.total()
        if not completed:
            return math.nan
        cut_short = sum(evaluations * runs for evaluations, runs in self._failed.items())
        return max((self._evaluations - cut_short) / completed, self._evaluations / self._runs)

    def _ert(self, cost: float) -> float:
        """COCO's. A run that failed is a miss, and is charged at least the `cost` of a run."""
        if not self._runs or math.isnan(self._to_success):
            return math.nan
        if not self._successes[SUCCESS]:
            return math.inf
        charged = sum(max(evaluations, cost) * runs for evaluations, runs in self._failed.items())
        return (self._to_success + charged) / self._successes[SUCCESS]
