"""The downhill simplex (Nelder and Mead, 1965), with the bounds, first simplex and stop of SciPy's.

The coefficients of `adaptive` are those of Gao and Han (2012). Each pass of the loop makes one
evaluation, whichever step of the method a run has reached.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import CallSite, LibraryCall, Optimizer
from benchbox.harness.options import Context, Options, derived, option, penalty_option
from benchbox.lanes import Mask, Real, Rows, any_of, copy_where, gather, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.external.peers import CONVERGENCE, limit_option, switch_option
from benchbox.optimizers.library_code import changed, limited, minimize_call
from benchbox.optimizers.twins import planned_limit

# What a run evaluates next.
_VERTEX, _REFLECTION, _EXPANSION, _OUTER_CONTRACTION, _INNER_CONTRACTION = range(5)


@dataclass(frozen=True)
class NelderMeadOptions(Options):
    maxfev: int | str = limit_option("evaluations", "200 for each axis")
    xatol: float = option(1e-4, "size of a converged simplex, in units of x", least=0)
    fatol: float = option(1e-4, "spread of its values, in units of f", least=0)
    adaptive: str = switch_option(False, "coefficients that suit many dimensions")
    penalty: float = penalty_option()
    budget: int = derived()
    limit: int = derived()
    expansion: float = derived(2.0)
    contraction: float = derived(0.5)
    shrinkage: float = derived(0.5)

    def plan(self, context: Context) -> Self:
        dim = context.dim
        context.require_state((dim + 4) * (dim + 1))
        planned = replace(
            self, budget=context.budget or 0, limit=planned_limit(self.maxfev, 200 * dim, context)
        )
        if self.adaptive == "false":
            return planned
        return replace(
            planned, expansion=1 + 2 / dim, contraction=0.75 - 1 / (2 * dim), shrinkage=1 - 1 / dim
        )


def downhill(problem: Evaluator, rng: Stream, options: NelderMeadOptions) -> None:
    dim = problem.dim
    simplex, values = problem.rows((dim + 1) * dim), problem.rows(dim + 1)  # The best vertex is first.
    x, centroid, worst = problem.rows(dim), problem.rows(dim), _vertex(simplex, dim, dim)
    step = place = used = reflected = 0.0
    ended = True
    while True:
        fresh, alive = problem.begin(rng, ended, x), problem.in_budget()
        if not any_of(alive):
            break
        if any_of(fresh):
            _surround(problem, x, simplex, fresh)
            step, place, used = where(fresh, _VERTEX, step), where(fresh, 0.0, place), where(fresh, 0.0, used)

        building, reflecting, expanding = alive & (step == _VERTEX), step == _REFLECTION, step == _EXPANSION
        outer, inner = step == _OUTER_CONTRACTION, step == _INNER_CONTRACTION
        reach = where(outer, options.contraction, where(inner, -options.contraction, 1.0))
        _average(simplex, centroid)
        _extend(problem, worst, centroid, where(expanding, options.expansion, reach), x, True)
        if any_of(building):
            for i in range(dim):
                x[i] = where(building, gather(simplex, place * dim + i), x[i])
        f, used = problem.penalized(problem.measure_in_box(x)), used + 1.0

        reflected = where(reflecting, f, reflected)
        expands, contracts = reflecting & (f < values[0]), reflecting & ~(f < values[dim - 1])
        shrinks = (outer & ~(f <= reflected)) | (inner & ~(f < values[dim]))
        retreats, replaces = expanding & ~(f < reflected), alive & ~(expands | contracts | shrinks)
        step = where(contracts, where(f < values[dim], _OUTER_CONTRACTION, _INNER_CONTRACTION), _REFLECTION)
        _extend(problem, worst, centroid, 1.0, x, retreats)
        _insert(simplex, values, x, where(retreats, reflected, f), place, replaces)
        if any_of(shrinks & alive):
            _shrink(problem, simplex, options.shrinkage, shrinks)
        step = where(expands, _EXPANSION, where(shrinks | (place < dim), _VERTEX, step))
        place = where(shrinks, 1.0, min(place + 1.0, dim))
        problem.note(math.nan, values[0], replaces & ~retreats)

        exhausted = used >= options.limit
        ended = exhausted | _converged(simplex, values, options, alive & (step == _REFLECTION))
        problem.status = where(exhausted, 1.0, 0.0)


def _vertex(simplex: Rows, k: int, dim: int) -> Rows:
    return simplex[k * dim : (k + 1) * dim]


def _surround(problem: Evaluator, start: Rows, simplex: Rows, wanted: Mask) -> None:
    """The first simplex: the start, and one vertex for each axis, 5% farther from 0."""
    dim = len(start)
    for k in range(dim + 1):
        copy_where(wanted, start, _vertex(simplex, k, dim))
    for i in range(dim):
        moved, vertex = where(start[i] == 0.0, 0.00025, 1.05 * start[i]), _vertex(simplex, i + 1, dim)
        moved = where(moved > problem.upper(i), 2.0 * problem.upper(i) - moved, moved)
        vertex[i] = where(wanted, problem.clip(i, moved), vertex[i])


def _average(simplex: Rows, centroid: Rows) -> None:
    """Of all vertices but the worst."""
    dim = len(centroid)
    for i in range(dim):
        total = simplex[i]
        for k in range(1, dim):
            total += simplex[k * dim + i]
        centroid[i] = total / dim


def _extend(problem: Evaluator, worst: Rows, centroid: Rows, reach: Real, x: Rows, wanted: Mask) -> None:
    """x lies on the line from the worst vertex through the centroid, `reach` times their distance beyond."""
    for i in range(len(x)):
        x[i] = where(wanted, problem.clip(i, (1.0 + reach) * centroid[i] - reach * worst[i]), x[i])


def _insert(simplex: Rows, values: Rows, x: Rows, f: Real, place: Real, wanted: Mask) -> None:
    """x replaces the vertex at `place`, and moves ahead of those with a higher value."""
    dim = len(x)
    for k in range(dim, -1, -1):
        if not any_of(wanted):
            break
        ahead, reached = max(k - 1, 0), wanted & (place >= k)
        passes = reached & (f < values[ahead]) & (k > 0)
        vertex, better = _vertex(simplex, k, dim), _vertex(simplex, ahead, dim)
        for i in range(dim):
            vertex[i] = where(reached, where(passes, better[i], x[i]), vertex[i])
        values[k] = where(reached, where(passes, values[ahead], f), values[k])
        wanted = wanted & (passes | ~reached)


def _shrink(problem: Evaluator, simplex: Rows, factor: float, wanted: Mask) -> None:
    dim = problem.dim
    for k in range(1, dim + 1):
        vertex = _vertex(simplex, k, dim)
        for i in range(dim):
            vertex[i] = where(
                wanted, problem.clip(i, simplex[i] + factor * (vertex[i] - simplex[i])), vertex[i]
            )


def _converged(simplex: Rows, values: Rows, options: NelderMeadOptions, wanted: Mask) -> Mask:
    dim = len(values) - 1
    close = wanted & (values[dim] - values[0] <= options.fatol)
    for k in range(dim, 0, -1):
        if not any_of(close):
            break
        for i in range(dim):
            close = close & (abs(simplex[k * dim + i] - simplex[i]) <= options.xatol)
    return close


def _scipy_call(options: NelderMeadOptions, site: CallSite) -> LibraryCall:
    settings = changed(options, "maxfev", "xatol", "fatol")
    if options.budget:
        settings |= limited(options, maxfev=options.budget)
    if options.adaptive == "true":
        settings["adaptive"] = True
    return minimize_call(site, "Nelder-Mead", settings)


NELDER_MEAD = Optimizer(
    name="nelder-mead",
    summary="The downhill simplex, a local search without derivatives, as SciPy has it.",
    source="Nelder and Mead (1965)",
    search=downhill,
    options=NelderMeadOptions,
    statuses=CONVERGENCE,
    deterministic=True,
    refills=True,
    library_call=_scipy_call,
)
