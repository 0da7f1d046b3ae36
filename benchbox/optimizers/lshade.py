"""L-SHADE (Tanabe and Fukunaga, 2014): differential evolution that learns F and CR, and shrinks.

Each pass of the loop makes one trial. A run whose generation is complete then selects, on its own.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from benchbox.harness.evaluator import Evaluator, copy
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, derived, option, penalty_option
from benchbox.lanes import (
    Mask,
    Real,
    Rows,
    any_of,
    bits_of,
    floats_at,
    fma,
    gather,
    lane_of,
    lowest_bit,
    where,
)
from benchbox.lanes.random import Stream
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
from benchbox.support.errors import BenchboxError

_TERMINAL = -1.0  # In the memory of CR: from then on that entry gives CR = 0.

# A member is a point and its value. A trial has three more numbers, of which the last is uniform.
_VALUE, _F, _CR, _EVICTION = range(4)

# Indices into `_State.counts`.
_SIZE, _ARCHIVED, _NEXT_MEMORY, _USED = range(4)


@dataclass(frozen=True)
class LshadeOptions(Options):
    evaluations: int | str = option(
        "auto",
        "over which the population shrinks; auto is 10000 for each axis, or the budget",
        least=1,
        words=("auto",),
    )
    popsize: int = option(18, "first members for each axis", least=1)
    min_size: int = option(4, "last members in all", least=4)
    archive: float = option(2.6, "replaced parents that are kept, for each member", least=0, most=1000)
    pbest: float = option(0.11, "share of the best members that trials move toward", above=0, most=1)
    memory: int = option(6, "generations whose successful F and CR are remembered", least=1)
    penalty: float = penalty_option()
    limit: int = derived()
    size: int = derived()
    room: int = derived()  # For the members and the archive.

    def plan(self, context: Context) -> Self:
        size = self.popsize * context.dim
        if size < self.min_size:
            raise BenchboxError(
                f"in dimension {context.dim} popsize={self.popsize} gives {size} members, "
                f"fewer than min_size={self.min_size}."
            )
        room = size + _rounded(self.archive * size)
        context.require_state(room * (context.dim + 1) + size * (context.dim + 5) + 2 * self.memory)
        limit = (
            context.budget or 10_000 * context.dim if isinstance(self.evaluations, str) else self.evaluations
        )
        return replace(self, limit=limit, size=size, room=room)


class _State(NamedTuple):
    population: Population  # The archive begins at the first size of the population.
    trials: Population
    elite: Rows  # The indices of the best members.
    memory_f: Rows
    memory_cr: Rows
    counts: Rows


def adapt(problem: Evaluator, rng: Stream, options: LshadeOptions) -> None:
    dim = problem.dim
    state = _State(
        new_population(problem, options.room, dim + 1),
        new_population(problem, options.size, dim + 4),
        problem.rows(options.size),
        problem.rows(options.memory),
        problem.rows(options.memory),
        problem.rows(4),
    )
    x, trial, donors, taken = (
        problem.rows(dim + 1),
        problem.rows(dim + 4),
        problem.rows(3 * dim),
        problem.rows(3),
    )
    counts, i, ended = state.counts, 0.0, True
    while True:
        fresh, alive = problem.begin(rng, ended, trial[:dim]), problem.in_budget()
        if not any_of(alive):
            break
        if any_of(fresh):
            _reset(state, options, fresh)
        i = where(fresh, 0.0, i)
        first = alive & (counts[_USED] < options.size)
        breeding = alive & ~first

        factor, rate = _draw_parameters(rng, state, breeding)
        taken[0] = i
        read(state.population, i, x, breeding)
        _read_donors(rng, options, state, taken, donors, breeding)
        _breed(problem, rng, x, donors, factor, rate, trial, breeding)
        if any_of(first):
            for j in range(dim):
                trial[j] = where(first & ~fresh, draw_on_axis(problem, rng, j, first), trial[j])
        f = problem.evaluate(trial)
        trial[dim + _VALUE], trial[dim + _F], trial[dim + _CR] = f, factor, rate
        trial[dim + _EVICTION] = rng.uniform()
        write(state.trials, i, trial, alive)
        accepted = first | (f <= x[dim])
        problem.note(math.nan, where(accepted, f, x[dim]), accepted, i)

        i, counts[_USED] = i + 1.0, counts[_USED] + 1.0
        ended, complete = counts[_USED] >= options.limit, i >= counts[_SIZE]
        i, bits = where(complete, 0.0, i), bits_of(complete & alive)
        while bits:
            lane, bits = lowest_bit(bits), bits & (bits - 1)
            _select(state, options, lane)
            _reduce(state, options, lane)
            _find_elite(state, options, lane)


def _rounded(number: Real) -> Real:
    return math.floor(number + 0.5)


def _elite_size(options: LshadeOptions, size: Real) -> Real:
    return max(2, _rounded(options.pbest * size))


def _reset(state: _State, options: LshadeOptions, wanted: Mask) -> None:
    for k in range(options.memory):
        state.memory_f[k] = where(wanted, 0.5, state.memory_f[k])
        state.memory_cr[k] = where(wanted, 0.5, state.memory_cr[k])
    for k in range(len(state.counts)):
        state.counts[k] = where(wanted, options.size if k == _SIZE else 0, state.counts[k])


def _draw_parameters(rng: Stream, state: _State, wanted: Mask) -> tuple[Real, Real]:
    """F from a Cauchy distribution and CR from a normal one, around a random entry of the memory."""
    entry = draw_index(rng, len(state.memory_f), True)
    centre_f, centre_cr = gather(state.memory_f, entry), gather(state.memory_cr, entry)
    rate = where(centre_cr == _TERMINAL, 0.0, min(1.0, max(0.0, fma(0.1, rng.normal_pair()[0], centre_cr))))
    factor = 1.0
    while any_of(wanted):
        cosine, sine = rng.direction(wanted)
        factor = where(wanted, fma(0.1, cosine / sine, centre_f), factor)
        wanted = wanted & ~(factor > 0.0)
    return min(1.0, factor), rate


def _read_donors(
    rng: Stream, options: LshadeOptions, state: _State, taken: Rows, donors: Rows, wanted: Mask
) -> None:
    """One of the best members, any other member, and a third from the population or the archive."""
    dim, size = len(donors) // 3, state.counts[_SIZE]
    best = gather(state.elite, draw_index(rng, _elite_size(options, size), True))
    other = draw_other(rng, size, taken, 1, wanted)
    third = draw_other(rng, size + state.counts[_ARCHIVED], taken, 2, wanted)
    for k, index in enumerate((best, other, where(third < size, third, third - size + options.size))):
        read(state.population, index, donors[k * dim : (k + 1) * dim], wanted)


def _breed(
    problem: Evaluator,
    rng: Stream,
    x: Rows,
    donors: Rows,
    factor: Real,
    rate: Real,
    trial: Rows,
    wanted: Mask,
) -> None:
    """current-to-pbest/1/bin. A mutant beyond a bound returns to halfway between that bound and x."""
    dim = problem.dim
    forced = draw_index(rng, dim, True)
    for j in range(dim):
        mutant = fma(factor, (donors[j] - x[j]) + (donors[dim + j] - donors[2 * dim + j]), x[j])
        clipped = problem.clip(j, mutant)
        mutant = where(clipped == mutant, mutant, 0.5 * (clipped + x[j]))
        trial[j] = where(wanted, where((forced == j) | (rng.uniform() < rate), mutant, x[j]), trial[j])


def _select(state: _State, options: LshadeOptions, lane: int) -> None:
    """Trials replace parents that are no better. The memory takes the weighted Lehmer means of successes."""
    counts, dim = lane_of(state.counts, lane), state.population.length - 1
    first, capacity = counts[_USED] == options.size, _rounded(options.archive * counts[_SIZE])
    sum_f = squares_f = sum_cr = squares_cr = 0.0
    for i in range(int(counts[_SIZE])):
        parent, trial = member(state.population, lane, i), member(state.trials, lane, i)
        if trial[dim] > parent[dim] and not first:
            continue
        if trial[dim] < parent[dim] and not first:
            if capacity:
                place = (
                    counts[_ARCHIVED] if counts[_ARCHIVED] < capacity else trial[dim + _EVICTION] * capacity
                )
                copy(parent, member(state.population, lane, options.size + int(place)))
                counts[_ARCHIVED] = min(counts[_ARCHIVED] + 1.0, capacity)
            gain, factor, rate = parent[dim] - trial[dim], trial[dim + _F], trial[dim + _CR]
            weight = gain / options.size if gain < math.inf else 0.0  # Their sum must not overflow.
            sum_f, squares_f = sum_f + weight * factor, squares_f + weight * factor * factor
            sum_cr, squares_cr = sum_cr + weight * rate, squares_cr + weight * rate * rate
        copy(floats_at(trial.address, dim + 1), parent)
    if sum_f > 0.0:
        k, memory_cr = int(counts[_NEXT_MEMORY]), lane_of(state.memory_cr, lane)
        lane_of(state.memory_f, lane)[k] = squares_f / sum_f
        memory_cr[k] = _TERMINAL if memory_cr[k] == _TERMINAL or sum_cr == 0.0 else squares_cr / sum_cr
        counts[_NEXT_MEMORY] = (k + 1) % options.memory


def _value(state: _State, lane: int, index: int) -> float:
    return member(state.population, lane, index)[state.population.length - 1]


def _reduce(state: _State, options: LshadeOptions, lane: int) -> None:
    """From the second generation on, the size falls linearly with the evaluations. The worst members go."""
    counts, population = lane_of(state.counts, lane), state.population
    size, progress = int(counts[_SIZE]), min(1.0, counts[_USED] / options.limit)
    planned = _rounded(options.size + (options.min_size - options.size) * progress)
    while size > planned and counts[_USED] > options.size:
        worst, highest = 0, -math.inf
        for i in range(size):
            if _value(state, lane, i) > highest:
                worst, highest = i, _value(state, lane, i)
        size -= 1
        copy(member(population, lane, size), member(population, lane, worst))
    counts[_SIZE], counts[_ARCHIVED] = size, min(counts[_ARCHIVED], _rounded(options.archive * size))


def _find_elite(state: _State, options: LshadeOptions, lane: int) -> None:
    """An insertion sort that keeps only the best few."""
    size, elite = int(lane_of(state.counts, lane)[_SIZE]), lane_of(state.elite, lane)
    count = _elite_size(options, size)
    for i in range(size):
        place, f = min(i, count), _value(state, lane, i)
        while place > 0 and f < _value(state, lane, int(elite[place - 1])):
            elite[place], place = elite[place - 1], place - 1
        elite[place] = i


LSHADE = Optimizer(
    name="lshade",
    summary="L-SHADE: differential evolution that learns its rates, with a population that shrinks.",
    source="Tanabe and Fukunaga (2014)",
    search=adapt,
    options=LshadeOptions,
    refills=True,
)
