"""Biased Monte Carlo sampling: the box is cut into cells, and those with low means are sampled more."""

import math
from dataclasses import dataclass, replace
from typing import Self

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, option
from benchbox.lanes import Real, Rows, fma, gather, scatter, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.bump_study import SOURCE, FixedBudget, worst_if_nan

_BATCH = 1_000  # Samples between two rankings.


@dataclass(frozen=True)
class BmcsOptions(FixedBudget):
    penalty: float = option(0.1, "weight of the violation", least=0)
    regions: int = option(15, "cells per axis; fewer if the initial samples exceed the budget", least=1)
    initial: int = option(1, "samples of each cell before the first ranking", least=1)
    pressure: float = option(16.0, "how strongly good cells are preferred; 1 is uniform sampling", least=1)

    def plan(self, context: Context) -> Self:
        planned = super().plan(context)
        most_cells = (planned.evaluations - 1) // self.initial
        side = round(most_cells ** (1 / context.dim))
        regions = max(1, min(self.regions, side if side**context.dim <= most_cells else side - 1))
        context.require_state(4 * regions**context.dim)
        return replace(planned, regions=regions)


def sample(problem: Evaluator, rng: Stream, options: BmcsOptions) -> None:
    cells = options.regions**problem.dim
    sums, counts = problem.rows(cells), problem.rows(cells)
    means, ranking = problem.rows(cells), problem.rows(cells)
    x = problem.start()
    _measure(problem, x, options.penalty)

    initial = min(options.initial * cells, options.evaluations - 1)
    for n in range(initial):
        if not problem.running():
            return
        cell = n // options.initial
        _draw_in_cell(problem, rng, float(cell), options.regions, x)
        sums[cell] += _measure(problem, x, options.penalty)
        counts[cell] += 1.0

    for n in range(options.evaluations - 1 - initial):
        if not problem.running():
            return
        if n % _BATCH == 0:
            for cell in range(cells):
                means[cell], ranking[cell] = worst_if_nan(sums[cell] / counts[cell]), cell
            _sort(means, ranking)
        drawn = gather(ranking, _rank(rng.uniform(), cells, options.pressure))
        _draw_in_cell(problem, rng, drawn, options.regions, x)
        scatter(sums, drawn, gather(sums, drawn) + _measure(problem, x, options.penalty))
        scatter(counts, drawn, gather(counts, drawn) + 1.0)


def _measure(problem: Evaluator, x: Rows, penalty: float) -> Real:
    f, violation = problem.measure(x)
    penalized = worst_if_nan(fma(penalty, violation, f))
    problem.note(math.nan, penalized, True)
    return penalized


def _draw_in_cell(problem: Evaluator, rng: Stream, cell: Real, regions: int, x: Rows) -> None:
    """A cell's number, written in base `regions`, has a digit for each axis."""
    rest = cell
    for i in range(problem.dim):
        higher = math.floor(rest / regions)
        within = fma(higher, -regions, rest) + rng.uniform()
        x[i] = problem.clip(i, fma(within, problem.width(i) / regions, problem.lower(i)))
        rest = higher


def _rank(share: Real, cells: int, pressure: float) -> Real:
    """The rank, from 0, at which the weights reach this share of their total.

    Rank k has the weight max(0, top − k·fall), so the first k sum to k·(slope − k·fall / 2).
    """
    top, fall = cells - 1.0, 2 - 2 / pressure
    weighted = max(1.0, math.ceil(top / fall)) if cells * fall > top else cells
    slope = top + fall / 2
    reached = share * (weighted * (2 * slope - weighted * fall))
    return min(weighted - 1.0, math.floor(reached / (slope + math.sqrt(slope * slope - fall * reached))))


def _sort(means: Rows, cells: Rows) -> None:
    """By mean, then by cell. Batcher's merge exchange (1968) makes the same comparisons in every lane."""
    top = 1
    while 2 * top < len(means):
        top *= 2
    p = top
    while p:
        q, r, d = top, 0, p
        while d:
            for i in range(len(means) - d):
                if i & p == r:
                    _order(means, cells, i, i + d)
            q, r, d = q // 2, p, q - p
        p //= 2


def _order(means: Rows, cells: Rows, i: int, j: int) -> None:
    swap = (means[j] < means[i]) | ((means[j] == means[i]) & (cells[j] < cells[i]))
    means[i], means[j] = where(swap, means[j], means[i]), where(swap, means[i], means[j])
    cells[i], cells[j] = where(swap, cells[j], cells[i]), where(swap, cells[i], cells[j])


BMCS = Optimizer(
    name="bmcs",
    summary="Biased Monte Carlo sampling: a grid of cells, sampled by the rank of their mean value.",
    source=SOURCE,
    search=sample,
    options=BmcsOptions,
)
