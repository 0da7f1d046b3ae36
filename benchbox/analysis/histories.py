"""What the runs' improvements say: ERT, the ECDF, the gap at a fixed budget, and the data profile."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from benchbox.analysis.intervals import LEVEL, Estimate
from benchbox.analysis.outcomes import HISTORY, RunBatch, lowest_of, sampled
from benchbox.analysis.problem_results import Entry
from benchbox.analysis.restarts import restarted_ecdf
from benchbox.analysis.tally import evaluations_to_success
from benchbox.problems.info import ProblemInfo
from benchbox.support.types import Bools, Counts, Floats

TARGETS = 10.0 ** (np.arange(10, -41, -1) / 5)  # Gaps, as in COCO: 100 down to 1e-8.
BUDGETS = np.unique(np.round(10.0 ** (np.arange(301) / 20)))  # Where the curves are known.
TOLERANCE = 1e-3  # The data profile calls a run solved when this share of its first gap is left.
MOST_QUARTILE_RUNS = 10_000  # The quartiles and the restarts need whole runs in memory, so they sample.

# Runs are independent, and so are groups of them. Resampling groups keeps the bootstrap's cost fixed.
_GROUPS = 250
_RESAMPLES = 2000


class Steps(NamedTuple):
    """The improvements of some runs, run after run. A run that failed has none: it reaches no target."""

    row: Counts  # The run's place in its batch.
    evaluation: Counts
    gap: Floats


class Curve(NamedTuple):
    """A share at each of `BUDGETS`, and the variance of that estimate."""

    share: Floats
    variance: Floats


@dataclass(frozen=True)
class Progress:
    runs: int
    longest: int  # The evaluations of the longest run.
    evaluations: int  # Of all runs together.
    hits: Counts  # The runs that reach each of `TARGETS`.
    ert: list[Estimate]  # Infinite where none does.
    ert_of_success: Estimate  # The summary's `ert`, with its interval. NaN where the volume decides.
    ecdf: Curve
    restarted: Floats  # The ECDF with simulated restarts, where a budget counts evaluations / dim.
    solved: Curve  # Here a budget counts simplex gradients: dim + 1 evaluations.
    quartiles: Floats  # Of the best gap so far: 3 × `BUDGETS`.


def steps_of(runs: RunBatch, info: ProblemInfo) -> Steps:
    lengths = pc.list_value_length(runs.table["history_f"]).fill_null(0).to_numpy()
    row = np.repeat(np.arange(len(lengths)), lengths)
    evaluation, f = (pc.list_flatten(runs.table[name]).to_numpy() for name in HISTORY)
    steps = Steps(row, evaluation, f - np.repeat(lowest_of(info, runs.outcomes.run), lengths))
    failed = runs.outcomes.failed
    return Steps._make(column[~failed[row]] for column in steps) if failed.any() else steps


class Histories(dict[Entry, Progress]):
    """The progress of each entry, read when it is first asked for."""

    def __missing__(self, entry: Entry) -> Progress:
        return self.setdefault(entry, progress(entry))


def progress(entry: Entry) -> Progress:
    """Of a study that kept histories."""
    tally = _Tally(entry.info, entry.row["runs"], entry.row["evaluations_mean"])
    for runs in entry.stream(HISTORY):
        tally.add(runs, steps_of(runs, entry.info))
    return tally.result(entry.exact)


def pooled(curves: Sequence[Curve]) -> Curve:
    """Every function has the same weight. Their runs are independent, so the variances add."""
    shares, variances = zip(*curves, strict=True)
    return Curve(np.mean(shares, axis=0), np.sum(variances, axis=0) / len(curves) ** 2)


class _Tally:
    """Sums by group of runs. A step is added where it begins to count, and a running sum spreads it."""

    def __init__(self, info: ProblemInfo, runs: int, cost: float) -> None:
        """A run that failed was cut short, so it is charged at least the mean `cost` of a run."""
        self._info, self._cost, self._share = info, cost, MOST_QUARTILE_RUNS / runs
        self._groups = min(runs, _GROUPS)
        self._sizes = np.zeros(self._groups)
        self._spent, self._missed = np.zeros((2, self._groups, len(TARGETS) + 1))
        self._reached, self._solved = np.zeros((2, self._groups, len(BUDGETS)))
        self._to_success, self._successes = np.zeros((2, self._groups))
        self._best: list[Floats] = []
        self._times: list[Floats] = []
        self._lengths: list[Floats] = []
        self._longest = self._evaluations = 0

    def add(self, runs: RunBatch, steps: Steps) -> None:
        evaluations = runs.outcomes.evaluations
        group = (int(self._sizes.sum()) + np.arange(len(evaluations))) % self._groups
        self._sizes += np.bincount(group, minlength=self._groups)
        self._longest = max(self._longest, int(evaluations.max()))
        self._evaluations += int(evaluations.sum())
        opens = np.diff(steps.row, prepend=-1) != 0
        charged = np.where(runs.outcomes.failed, np.fmax(evaluations, self._cost), evaluations)
        chosen = sampled(runs.outcomes.run, self._share)
        self._times.append(self._add_targets(group, charged, steps, opens)[chosen])
        self._lengths.append(charged[chosen])
        self._add_solved(group, steps, opens)
        self._add_best(chosen, steps)
        if self._info.tolerance is not None:
            spent = np.where(runs.outcomes.failed, charged, evaluations_to_success(runs, self._info))
            self._to_success += np.bincount(group, spent, self._groups)
            self._successes += np.bincount(group, runs.outcomes.succeeded, self._groups)

    def _add_targets(self, group: Counts, evaluations: Floats, steps: Steps, opens: Bools) -> Floats:
        """Returns runs × targets: the evaluation of the first hit, or infinity."""
        after = np.searchsorted(-TARGETS, -steps.gap, side="right")  # The number of targets reached.
        before = np.where(opens, 0, np.roll(after, 1))
        gains = np.flatnonzero(after > before)
        row, when, before, after = steps.row[gains], steps.evaluation[gains], before[gains], after[gains]
        _add_at(self._spent, group[row], before, when)
        _add_at(self._spent, group[row], after, -when)
        _add_at(self._reached, group[row], np.searchsorted(BUDGETS, when), after - before)
        final = np.bincount(row, after - before, len(group)).astype(np.int64)
        _add_at(self._spent, group, final, evaluations)
        _add_at(self._missed, group, final)
        times = np.full((len(group), len(TARGETS)), np.inf)
        times[np.arange(len(TARGETS)) < final[:, None]] = np.repeat(when, after - before)
        return times

    def _add_solved(self, group: Counts, steps: Steps, opens: Bools) -> None:
        first_gap = steps.gap[opens][np.cumsum(opens) - 1]
        solved = steps.gap <= TOLERANCE * np.maximum(first_gap, 0)
        newly = np.flatnonzero(solved & (opens | ~np.roll(solved, 1)))
        budget = np.searchsorted(BUDGETS, steps.evaluation[newly] / (self._info.dim + 1))
        _add_at(self._solved, group[steps.row[newly]], budget)

    def _add_best(self, chosen: Bools, steps: Steps) -> None:
        kept = np.flatnonzero(chosen[steps.row])
        row, budget = (
            (np.cumsum(chosen) - 1)[steps.row[kept]],
            np.searchsorted(BUDGETS, steps.evaluation[kept]),
        )
        best = np.full((budget.max(initial=0) + 1, int(chosen.sum())), np.inf)
        np.minimum.at(best.reshape(-1), budget * best.shape[1] + row, steps.gap[kept])
        self._best.append(np.minimum.accumulate(best))

    def result(self, exact: bool) -> Progress:
        spent = self._spent.cumsum(axis=1)[:, :-1]
        hits = self._sizes[:, None] - self._missed.cumsum(axis=1)[:, :-1]
        varies = not exact and self._groups > 1
        *ert, of_success = _ert(np.c_[spent, self._to_success], np.c_[hits, self._successes], varies)
        return Progress(
            int(self._sizes.sum()),
            self._longest,
            self._evaluations,
            hits.sum(axis=0).astype(np.int64),
            ert,
            Estimate(np.nan) if self._info.tolerance is None else of_success,
            self._curve(self._reached.cumsum(axis=1) / len(TARGETS), varies),
            restarted_ecdf(np.vstack(self._times), np.hstack(self._lengths), BUDGETS * self._info.dim),
            self._curve(self._solved.cumsum(axis=1), varies),
            self._quartiles(),
        )

    def _curve(self, sums: Floats, varies: bool) -> Curve:
        runs = self._sizes.sum()
        share = sums.sum(axis=0) / runs
        if not varies:
            return Curve(share, np.zeros(len(share)))
        scatter = np.square(sums - self._sizes[:, None] * share).sum(axis=0)
        return Curve(share, scatter / runs**2 * self._groups / (self._groups - 1))

    def _quartiles(self) -> Floats:
        length = max(map(len, self._best))
        best = np.hstack([np.pad(part, ((0, length - len(part)), (0, 0)), "edge") for part in self._best])
        quartiles = _quantiles(best, [0.25, 0.5, 0.75])
        return np.pad(quartiles, ((0, 0), (0, len(BUDGETS) - length)), "edge")


def _add_at(sums: Floats, group: Counts, column: Counts, amounts: Counts | Floats | None = None) -> None:
    sums += np.bincount(group * sums.shape[1] + column, amounts, sums.size).reshape(sums.shape)


def _ert(spent: Floats, hits: Floats, varies: bool) -> list[Estimate]:
    values = _per_hit(spent.sum(axis=0), hits.sum(axis=0))
    if not varies:
        return [Estimate(value) for value in values.tolist()]
    weights, reached = _resampling(len(spent)), np.isfinite(values)
    ends = np.full((2, len(values)), np.nan)
    resampled = _per_hit(spent.T[reached] @ weights, hits.T[reached] @ weights)
    ends[:, reached] = _quantiles(resampled, [LEVEL / 2, 1 - LEVEL / 2])
    return [Estimate(*row) for row in np.c_[values, ends.T].tolist()]


def _per_hit(spent: Floats, hits: Floats) -> Floats:
    return np.divide(spent, hits, out=np.full(spent.shape, np.inf), where=hits > 0)


def _quantiles(rows: Floats, shares: list[float]) -> Floats:
    """Of each row, without interpolation, which infinite values would not survive."""
    places = np.ceil(np.multiply(shares, rows.shape[1])).astype(int) - 1
    return np.sort(rows, axis=1)[:, places].T


@lru_cache(maxsize=2)
def _resampling(groups: int) -> Floats:
    """Groups × resamples: how often each group is drawn."""
    rng = np.random.default_rng(0)
    return rng.multinomial(groups, np.full(groups, 1 / groups), _RESAMPLES).T.astype(float, order="C")
