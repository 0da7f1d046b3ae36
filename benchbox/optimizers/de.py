"""Differential evolution (Storn and Price, 1997), with the strategies, dither and stop of SciPy's."""

import math
from dataclasses import dataclass, replace
from typing import Self

from benchbox.harness.evaluator import Evaluator, copy
from benchbox.harness.optimizer import CallSite, LibraryCall, Optimizer
from benchbox.harness.options import Context, Options, derived, option, penalty_option
from benchbox.lanes import Mask, Real, Rows, any_of, bits_of, fma, lane_of, lowest_bit, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.external.peers import CONVERGENCE, limit_option
from benchbox.optimizers.library_code import changed, keywords, limited
from benchbox.optimizers.population import (
    draw_binomial_crossover,
    draw_index,
    draw_on_axis,
    draw_other,
    member,
    own,
)
from benchbox.optimizers.twins import planned_limit
from benchbox.support.errors import BenchboxError

_BEST, _RANDOM, _CURRENT = range(3)

# The member that a mutant starts from, whether it moves toward the best, and the differences added.
_MUTATIONS = {
    "best1": (_BEST, False, 1),
    "rand1": (_RANDOM, False, 1),
    "randtobest1": (_RANDOM, True, 1),
    "currenttobest1": (_CURRENT, True, 1),
    "best2": (_BEST, False, 2),
    "rand2": (_RANDOM, False, 2),
}
_STRATEGIES = tuple(mutation + crossover for mutation in _MUTATIONS for crossover in ("bin", "exp"))


@dataclass(frozen=True)
class DeOptions(Options):
    maxiter: int | str = limit_option("generations after the first", "1000", least=0)
    strategy: str = option("best1bin", "how a trial point is made", words=_STRATEGIES)
    popsize: int = option(15, "members for each axis; there are at least 5 in all", least=1)
    mutation: float | str = option(
        "dither",
        "factor of a difference; dither draws it for each generation",
        least=0,
        below=2,
        words=("dither",),
    )
    dither_low: float = option(0.5, "least factor that dither draws", least=0, below=2)
    dither_high: float = option(1.0, "greatest factor that dither draws", least=0, below=2)
    recombination: float = option(0.7, "probability of crossover", least=0, most=1)
    tol: float = option(0.01, "stop when the values' deviation is this share of their mean", least=0)
    atol: float = option(0.0, "and this much more, in units of f", least=0)
    init: str = option("latinhypercube", "the first population", words=("latinhypercube", "random"))
    updating: str = option(
        "immediate", "when a better point starts to breed", words=("immediate", "deferred")
    )
    penalty: float = penalty_option()
    budget: int = derived()
    size: int = derived()
    limit: int = derived()
    base: int = derived()
    to_best: int = derived()
    differences: int = derived()
    exponential: int = derived()

    def plan(self, context: Context) -> Self:
        size, (base, to_best, differences) = (
            max(5, self.popsize * context.dim),
            _MUTATIONS[self.strategy[:-3]],
        )
        context.require_state(size * (context.dim * (1 + (self.updating == "deferred")) + 1))
        if size <= 2 * differences + (base == _RANDOM):
            raise BenchboxError(f"{self.strategy} needs 6 members, and popsize={self.popsize} gives {size}.")
        if self.mutation != "dither" and {"dither_low", "dither_high"} & {*context.given}:
            raise BenchboxError(
                "a fixed mutation has no dither. Give mutation, or dither_low and dither_high."
            )
        if self.dither_low > self.dither_high:
            raise BenchboxError(f"dither_low={self.dither_low:g} is above dither_high={self.dither_high:g}.")
        return replace(
            self,
            budget=context.budget or 0,
            size=size,
            limit=planned_limit(self.maxiter, 1000, context),
            base=base,
            to_best=to_best,
            differences=differences,
            exponential=self.strategy.endswith("exp"),
        )


def evolve(problem: Evaluator, rng: Stream, options: DeOptions) -> None:
    dim, size, deferred = problem.dim, options.size, options.updating == "deferred"
    population, values = problem.rows(size * dim), problem.rows(size)
    parents = problem.rows(size * dim) if deferred else population
    start, trial, crossed = problem.rows(dim), problem.rows(dim), problem.rows(dim)
    donors, taken, factor = problem.rows(5), problem.rows(6), problem.rows(1)
    best = lowest = generation = 0.0
    ended = True
    while True:
        fresh, alive = problem.begin(rng, ended, start), problem.in_budget()
        if not any_of(alive):
            break
        if any_of(fresh):
            _populate(problem, rng, options, population, trial, fresh)
            _keep(start, population, 0, fresh)
        if deferred:
            copy(population, parents)
        best, lowest = where(fresh, 0.0, best), where(fresh, math.inf, lowest)
        generation, leader = where(fresh, 0.0, generation + 1.0), best
        dithered = fma(rng.uniform(), options.dither_high - options.dither_low, options.dither_low)
        factor[0] = dithered if options.mutation == "dither" else float(options.mutation)

        for i in range(size):
            _pick_donors(rng, options, i, leader if deferred else best, taken, donors)
            _pick_axes(rng, options, ~fresh, crossed)  # The first generation is evaluated as it is.
            _breed(options, parents, i, donors, factor, crossed, trial, alive)
            for j in range(dim):
                outside = ~problem.holds(j, trial[j])
                if any_of(outside):
                    trial[j] = where(outside, draw_on_axis(problem, rng, j, outside), trial[j])
            f = problem.penalized(problem.measure_in_box(trial))
            accepted = fresh | (f <= values[i])
            _keep(trial, population, i, alive & accepted)
            values[i] = where(accepted, f, values[i])
            best, lowest = where(f < lowest, i, best), min(lowest, f)
            problem.note(math.nan, values[i], accepted, i)

        converged = ~fresh & _converged(values, options)
        ended = converged | (generation >= options.limit)
        problem.status = where(converged, 0.0, 1.0)


def _populate(
    problem: Evaluator, rng: Stream, options: DeOptions, population: Rows, draws: Rows, wanted: Mask
) -> None:
    """Each axis of a Latin hypercube is shuffled as it grows, as by Fisher and Yates.

    A draw's whole part is the member that gets stratum i, and its fraction the place in that stratum.
    """
    dim, stratified = problem.dim, options.init == "latinhypercube"
    for i in range(options.size):
        for j in range(dim):
            draws[j] = rng.uniform(wanted) * (i + 1 if stratified else 1)
        bits = bits_of(wanted)
        while bits:
            lane, bits = lowest_bit(bits), bits & (bits - 1)
            points = own(population, lane)
            for j, draw in enumerate(lane_of(draws, lane)):
                chosen = member(points, draw if stratified else i, dim)
                share = (i + draw - int(draw)) / options.size if stratified else draw
                member(points, i, dim)[j] = chosen[j]
                chosen[j] = problem.clip(j, fma(share, problem.width(j), problem.lower(j)))


def _pick_donors(rng: Stream, options: DeOptions, i: int, best: Real, taken: Rows, donors: Rows) -> None:
    """The base, and two members for each difference. The random ones differ from i and from each other."""
    taken[0], count = i, 1
    for k in range(1 + 2 * options.differences):
        if k == 0 and options.base != _RANDOM:
            donors[0] = best if options.base == _BEST else i
        else:
            donors[k], count = draw_other(rng, options.size, taken, count), count + 1
    if options.to_best:
        donors[3], donors[4] = best, donors[0]


def _pick_axes(rng: Stream, options: DeOptions, wanted: Mask, crossed: Rows) -> None:
    """1 on the axes that a trial takes from the mutant. In exponential crossover they are consecutive."""
    if not options.exponential:
        draw_binomial_crossover(rng, options.recombination, wanted, crossed)
        return
    dim, length = len(crossed), 1.0
    first = draw_index(rng, dim)
    for j in range(1, dim):
        length += (length == j) & (rng.uniform() < options.recombination)
    for j in range(dim):
        crossed[j] = wanted & (where(first > j, j - first + dim, j - first) < length)


def _breed(
    options: DeOptions,
    parents: Rows,
    i: int,
    donors: Rows,
    factors: Rows,
    crossed: Rows,
    trials: Rows,
    wanted: Mask,
) -> None:
    dim, bits, twice = len(trials), bits_of(wanted), options.to_best or options.differences == 2
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        points, picked, factor = own(parents, lane), lane_of(donors, lane), lane_of(factors, lane)[0]
        x, base = member(points, i, dim), member(points, picked[0], dim)
        a, b = member(points, picked[1], dim), member(points, picked[2], dim)
        c, d = member(points, picked[3], dim), member(points, picked[4], dim)
        trial, taken = lane_of(trials, lane), lane_of(crossed, lane)
        for j in range(dim):
            difference = (a[j] - b[j]) + (c[j] - d[j]) if twice else a[j] - b[j]
            trial[j] = where(taken[j] > 0.0, fma(factor, difference, base[j]), x[j])


def _keep(x: Rows, population: Rows, i: int, wanted: Mask) -> None:
    bits = bits_of(wanted)
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        copy(lane_of(x, lane), member(own(population, lane), i, len(x)))


def _converged(values: Rows, options: DeOptions) -> Mask:
    """Never while a value is infinite."""
    total = squares = 0.0
    for f in values:
        total += f
    mean = total / len(values)
    for f in values:
        squares += (f - mean) * (f - mean)
    return math.sqrt(squares / len(values)) <= options.atol + options.tol * abs(mean)


def _scipy_call(options: DeOptions, site: CallSite) -> LibraryCall:
    settings = changed(options, "maxiter")
    if options.budget:
        settings |= limited(options, maxiter=max(0, options.budget // options.size - 1))
    if changed(options, "dither_low", "dither_high"):
        settings["mutation"] = options.dither_low, options.dither_high
    settings |= changed(options, "strategy", "popsize", "mutation", "recombination")
    settings |= changed(options, "tol", "atol", "init", "updating") | {"polish": False}
    line = f"x = differential_evolution({site.f}, bounds, x0={site.start}, {keywords(settings)}).x"
    return LibraryCall("scipy.optimize:differential_evolution", [line])


DE = Optimizer(
    name="de",
    summary="Differential evolution, a population that breeds by its differences, as SciPy has it.",
    source="Storn and Price (1997)",
    search=evolve,
    options=DeOptions,
    statuses=CONVERGENCE,
    refills=True,
    library_call=_scipy_call,
)
