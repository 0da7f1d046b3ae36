"""Differential evolution (Storn and Price, 1997), with the strategies, dither and stop of SciPy's."""

import math
from dataclasses import dataclass, replace
from typing import Self

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, derived, option, penalty_option
from benchbox.lanes import Mask, Real, Rows, any_of, bits_of, copy_where, fma, lane_of, lowest_bit, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.external.peers import CONVERGENCE, limit_option
from benchbox.optimizers.moves import draw_in_box
from benchbox.optimizers.population import (
    Population,
    draw_index,
    draw_on_axis,
    draw_other,
    member,
    new_population,
    read,
    write,
)
from benchbox.optimizers.twins import changed, keywords, library_code, planned_limit, written_box
from benchbox.problems.info import ProblemInfo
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
    population, values = new_population(problem, size, dim), problem.rows(size)
    survivors = new_population(problem, size, dim) if deferred else population
    x, trial, spare, taken = problem.rows(dim), problem.rows(dim), problem.rows(2 * dim), problem.rows(6)
    best = lowest = generation = 0.0
    ended = True
    while True:
        fresh, alive = problem.begin(rng, ended, x), problem.in_budget()
        if not any_of(alive):
            break
        if any_of(fresh):
            _populate(problem, rng, options, population, trial, fresh)
            write(population, 0.0, x, fresh)
        best, lowest = where(fresh, 0.0, best), where(fresh, math.inf, lowest)
        generation, leader, breeding = where(fresh, 0.0, generation + 1.0), best, alive & ~fresh
        dithered = fma(rng.uniform(), options.dither_high - options.dither_low, options.dither_low)
        factor = dithered if options.mutation == "dither" else float(options.mutation)

        for i in range(size):
            read(population, i, x, alive)
            taken[0] = i
            _mutate(
                rng, options, population, taken, leader if deferred else best, factor, trial, spare, breeding
            )
            _cross(problem, rng, options, x, trial, breeding)
            f = problem.evaluate(trial)
            accepted = fresh | (f <= values[i])
            if deferred:
                copy_where(~accepted, x, trial)
            write(survivors, i, trial, alive & (accepted | deferred))
            values[i], best, lowest = (
                where(accepted, f, values[i]),
                where(f < lowest, i, best),
                min(lowest, f),
            )
            problem.note(math.nan, values[i], accepted, i)
        population, survivors = survivors, population

        converged = breeding & _converged(values, options)
        ended = converged | (generation >= options.limit)
        problem.status = where(converged, 0.0, 1.0)


def _populate(
    problem: Evaluator, rng: Stream, options: DeOptions, population: Population, x: Rows, wanted: Mask
) -> None:
    for i in range(options.size):
        if options.init == "random":
            draw_in_box(problem, rng, x, wanted)
            write(population, i, x, wanted)
            continue
        for j in range(problem.dim):
            x[j] = rng.uniform(wanted) * (i + 1)
        bits = bits_of(wanted)
        while bits:
            lane, bits = lowest_bit(bits), bits & (bits - 1)
            _deal_stratum(problem, population, lane, i, options.size, lane_of(x, lane))


def _deal_stratum(
    problem: Evaluator, population: Population, lane: int, i: int, size: int, draws: Rows
) -> None:
    """A step of Fisher and Yates's shuffle on each axis of a Latin hypercube.

    A draw's whole part is the member that gets stratum i, and its fraction the place in that stratum.
    """
    last = member(population, lane, i)
    for j in range(problem.dim):
        chosen, share = member(population, lane, int(draws[j])), (i + draws[j] - int(draws[j])) / size
        last[j] = chosen[j]
        chosen[j] = problem.clip(j, fma(share, problem.width(j), problem.lower(j)))


def _mutate(
    rng: Stream,
    options: DeOptions,
    population: Population,
    taken: Rows,
    best: Real,
    factor: Real,
    mutant: Rows,
    spare: Rows,
    wanted: Mask,
) -> None:
    """`taken` begins with the current member, and collects the random ones, which all differ."""
    dim, count, base = len(mutant), 1, best if options.base == _BEST else taken[0]
    first, second = spare[:dim], spare[dim:]
    if options.base == _RANDOM:
        base, count = draw_other(rng, options.size, taken, count, wanted), count + 1
    read(population, base, mutant, wanted)
    if options.to_best:
        read(population, best, first, wanted)
        _add_difference(factor, first, mutant, mutant)
    for _ in range(options.differences):
        for point in (first, second):
            read(population, draw_other(rng, options.size, taken, count, wanted), point, wanted)
            count += 1
        _add_difference(factor, first, second, mutant)


def _add_difference(factor: Real, first: Rows, second: Rows, mutant: Rows) -> None:
    for j in range(len(mutant)):
        mutant[j] = fma(factor, first[j] - second[j], mutant[j])


def _cross(problem: Evaluator, rng: Stream, options: DeOptions, x: Rows, trial: Rows, wanted: Mask) -> None:
    """The trial keeps some axes of the mutant, and takes the rest from x. One out of bounds is redrawn."""
    dim, rate = problem.dim, options.recombination
    first, length = draw_index(rng, dim, True), 1.0
    if options.exponential:
        for j in range(1, dim):
            length += (length == j) & (rng.uniform() < rate)
    for j in range(dim):
        if options.exponential:
            kept = where(first > j, j - first + dim, j - first) < length
        else:
            kept = (first == j) | (rng.uniform() < rate)
        trial[j] = where(wanted & kept, trial[j], x[j])
        outside = wanted & ~problem.holds(j, trial[j])
        if any_of(outside):
            trial[j] = where(outside, draw_on_axis(problem, rng, j, outside), trial[j])


def _converged(values: Rows, options: DeOptions) -> Mask:
    """Never while a value is infinite."""
    total = squares = 0.0
    for f in values:
        total += f
    mean = total / len(values)
    for f in values:
        squares += (f - mean) * (f - mean)
    return math.sqrt(squares / len(values)) <= options.atol + options.tol * abs(mean)


def _scipy_call(options: DeOptions, info: ProblemInfo) -> str:
    settings: dict[str, object] = (
        {"maxiter": max(0, options.budget // options.size - 1)} if options.budget else {}
    )
    if changed(options, "dither_low", "dither_high"):
        settings["mutation"] = options.dither_low, options.dither_high
    settings |= changed(options, "maxiter", "strategy", "popsize", "mutation", "recombination")
    settings |= changed(options, "tol", "atol", "init", "updating") | {"polish": False}
    return library_code(
        info,
        options.penalty,
        "from scipy.optimize import differential_evolution",
        lambda f, box: [f"x = differential_evolution({f}, {written_box(box)}, x0=x, {keywords(settings)}).x"],
    )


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
