"""Optimizers across several functions: who solves most, mean ranks, and wins, ties and losses."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from benchbox.analysis.grids import Grid
from benchbox.analysis.holdout import BEST, choosing_half
from benchbox.analysis.intervals import LEVEL, Estimate
from benchbox.analysis.outcomes import SUCCESS, Outcomes
from benchbox.analysis.problem_results import Block, Entry, ProblemResults, StoredStudy
from benchbox.analysis.ranks import Rank, critical_difference, friedman, mean_ranks, ranks_of
from benchbox.analysis.significance import paired_successes
from benchbox.analysis.summary import cell_of, rows_of
from benchbox.analysis.tally import Row, rate_of
from benchbox.analysis.wording import counted
from benchbox.problems.info import ProblemInfo
from benchbox.support.types import Bools, Floats

Entries = Mapping[str, Entry]  # Those of one function, by `Entry.series`.

_MOST_RUNS = 200_000  # Larger cells are sampled for the wins and losses.
_SAME_GAP = 1e-3  # Gaps that differ by less than this share are those of one local minimum.


class Place(NamedTuple):
    """One optimizer's figures over the functions of a ranking."""

    series: str
    label: str
    success: Estimate  # The mean of its success rates.
    solved: int  # The functions on which a run succeeded.
    rank: Rank
    cost_rank: Rank  # By the cost of 99% success alone.


class Score(NamedTuple):
    """Counts of functions, for one optimizer against another. Only a significant difference is no tie."""

    wins: int
    ties: int
    losses: int


@dataclass(frozen=True, eq=False)
class Ranking:
    """Functions that are ranked together. Every optimizer has runs on each."""

    rows: Sequence[Entries]

    @property
    def series(self) -> list[str]:
        return list(self.rows[0])

    @property
    def labels(self) -> dict[str, str]:
        return {series: entry.label for series, entry in self.rows[0].items()}

    @cached_property
    def infos(self) -> list[ProblemInfo]:
        return [row[self.series[0]].info for row in self.rows]

    @property
    def dims(self) -> list[int]:
        return sorted({info.dim for info in self.infos})

    @property
    def title(self) -> str:
        first, last = self.dims[0], self.dims[-1]
        dims = f"{first}-D" if first == last else f"{first}-D to {last}-D"
        return f"{counted(len(self.rows), 'function')} in {dims}"

    @property
    def has_histories(self) -> bool:
        return all(entry.study.folder.record.history for entry in self.rows[0].values())

    def column(self, name: str) -> Floats:
        """A column of the summary, as functions × optimizers."""
        return np.array([[entry.row[name] for entry in row.values()] for row in self.rows], float)

    def costs(self) -> Floats:
        """The evaluations for 99% success; infinite without a success."""
        return np.where(self.column(SUCCESS) > 0, self.column("cost_99"), np.inf)

    @cached_property
    def ranks(self) -> Floats:
        """Functions × optimizers."""
        return np.array([_ranks([entry.row for entry in row.values()]) for row in self.rows])

    @cached_property
    def places(self) -> list[Place]:
        """By mean rank, the best first."""
        columns = (
            [_mean_rate([rate_of(row[series].row) for row in self.rows]) for series in self.series],
            (self.column(SUCCESS) > 0).sum(axis=0).tolist(),
            mean_ranks(self.ranks),
            mean_ranks(np.array([ranks_of(costs) for costs in self.costs()])),
        )
        places = map(Place, self.series, self.labels.values(), *columns)
        return sorted(places, key=lambda place: (place.rank.mean, -place.success.value))

    @property
    def tested(self) -> bool:
        """Whether there are enough functions and optimizers for a test of the ranks."""
        return len(self.rows) > 1 and len(self.series) > 1

    @cached_property
    def friedman_p(self) -> float:
        return friedman(self.ranks) if self.tested else math.nan

    @cached_property
    def critical_difference(self) -> float:
        return critical_difference(len(self.rows), len(self.series)) if self.tested else math.nan

    def differ(self, first: Place, second: Place) -> bool:
        """Whether their mean ranks differ significantly. Friedman's test must reject first."""
        needed = self.critical_difference if len(self.series) > 2 else 0.0  # For two, the sign test decides.
        return self.friedman_p <= LEVEL and abs(first.rank.mean - second.rank.mean) > needed

    def score(self, first: Place, second: Place) -> Score:
        """The first call reads the runs, but not their histories."""
        wins, losses = self._wins[first.series, second.series], self._wins[second.series, first.series]
        return Score(wins, len(self.rows) - wins - losses, losses)

    @cached_property
    def _wins(self) -> Counter[tuple[str, str]]:
        return Counter(pair for row in self.rows for pair in _winners(row))


class SuiteResults:
    """The functions of some studies. Of a large grid, one configuration stands for it on all of them."""

    def __init__(self, results: Sequence[ProblemResults]) -> None:
        begun = [own for own in results if any(len(block.rows) for block in own.blocks)]
        chosen = _chosen_configs([block for own in begun for block in own.blocks])
        self.entries: dict[str, Entries] = {
            own.title: {entry.series: entry for block in own.blocks for entry in _entries(block, chosen)}
            for own in begun
        }
        series = list(dict.fromkeys(name for row in self.entries.values() for name in row))
        whole = [row for row in self.entries.values() if row and len(row) == len(series)]
        rows = [{name: row[name] for name in series} for row in whole]
        self.left_out = len(results) - len(rows)  # Functions on which not every optimizer has runs.
        self.overall = Ranking(rows) if len(rows) > 1 else None

    @cached_property
    def by_dimension(self) -> dict[int, Ranking]:
        grouped = defaultdict(list)
        for row in self.overall.rows if self.overall else ():
            grouped[next(iter(row.values())).info.dim].append(row)
        return {dim: Ranking(grouped[dim]) for dim in sorted(grouped)}

    @cached_property
    def rankings(self) -> list[Ranking]:
        """One for each dimension. Where each function comes in its own, as in `nist`, one for all."""
        if self.overall is None:
            return []
        names = [info.name for info in self.overall.infos]
        repeated = len(set(names)) < len(names) and len(self.by_dimension) < len(names)
        return list(self.by_dimension.values()) if repeated else [self.overall]


def _ranks(rows: Sequence[Row]) -> Floats:
    """By success rate. Equal rates are told apart by the evaluations, or at 0 by the median gap."""
    success, evaluations, gaps = (
        np.array([row[name] for row in rows], float) for name in (SUCCESS, "evaluations_mean", "gap_median")
    )
    order = np.argsort(gaps)
    steps = np.append(0, np.cumsum(_clearly_below(gaps[order[:-1]], gaps[order[1:]])))
    return ranks_of(np.column_stack([-success, np.where(success > 0, evaluations, steps[np.argsort(order)])]))


def _clearly_below(first: Floats, second: Floats) -> Bools:
    return (first < second) & ~np.isclose(first, second, _SAME_GAP, 0)


def _mean_rate(rates: Sequence[Estimate]) -> Estimate:
    """The functions' runs are independent, so the sides of their intervals add in quadrature."""
    value, low, high = np.array(rates).T
    mean = float(value.mean())
    if np.isnan(low).all():
        return Estimate(mean)
    below, above = (math.sqrt(np.nansum(np.square(end - value))) / len(value) for end in (low, high))
    return Estimate(mean, mean - below, mean + above)


def _winners(row: Entries) -> Iterator[tuple[str, str]]:
    """Each winner on this function, with its loser."""
    runs = {series: entry.sample(_MOST_RUNS).outcomes for series, entry in row.items()}
    for first, second in combinations(row, 2):
        ahead, behind = _run_by_run(row[first], row[second], runs[first], runs[second])
        exact = row[first].exact and row[second].exact
        if ahead.sum() != behind.sum() and (exact or paired_successes(ahead, behind).p <= LEVEL):
            yield (first, second) if ahead.sum() > behind.sum() else (second, first)


def _run_by_run(first: Entry, second: Entry, a: Outcomes, b: Outcomes) -> tuple[Bools, Bools]:
    """The runs in which each is ahead, by the measure that orders the two in `_ranks`."""
    _, mine, theirs = np.intersect1d(a.run, b.run, True, return_indices=True)
    a, b = a.take(mine), b.take(theirs)
    if first.row[SUCCESS] != second.row[SUCCESS]:
        return a.succeeded & ~b.succeeded, b.succeeded & ~a.succeeded
    if not first.row[SUCCESS]:
        return _clearly_below(a.gap, b.gap), _clearly_below(b.gap, a.gap)
    completed = ~(a.failed | b.failed)  # A run that failed was cut short, and is not cheap.
    return completed & (a.evaluations < b.evaluations), completed & (b.evaluations < a.evaluations)


def _entries(block: Block, chosen: Mapping[tuple[StoredStudy, str], str]) -> Iterator[Entry]:
    yield from block.singles
    for grid in block.grids:
        label = chosen.get((block.study, grid.name))
        for row in rows_of(grid.rows[grid.rows["optimizer"] == label]):
            yield block.held_out_entry(row, (BEST,))


def _chosen_configs(blocks: Sequence[Block]) -> dict[tuple[StoredStudy, str], str]:
    """The label of the configuration that stands for each large grid."""
    grids = defaultdict(list)
    for block in blocks:
        for grid in block.grids:
            if grid.large:
                grids[block.study, grid.name].append((block, grid))
    return {key: _best_config(own) for key, own in grids.items()}


def _best_config(grids: Sequence[tuple[Block, Grid]]) -> str:
    """The highest mean success rate on the runs that choose; among equals, the best mean rank."""
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(3))
    for block, grid in grids:
        cells = [cell_of(row) for row in rows_of(grid.rows)]
        halves = [choosing_half(block.study.folder, cell, block.info) for cell in cells]
        for cell, half, rank in zip(cells, halves, _ranks(halves), strict=True):
            totals[cell.optimizer] += (
                -1,
                -np.nan_to_num(half[SUCCESS]),
                rank,
            )  # First, runs on most functions.
    return min(totals, key=lambda label: tuple(totals[label].round(9)))
