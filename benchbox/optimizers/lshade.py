"""L-SHADE (Tanabe and Fukunaga, 2014): differential evolution that learns F and CR, and shrinks.

Each pass of the loop makes one trial. A run whose generation is complete then selects, on its own.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from benchbox.harness.evaluator import Evaluator, copy
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, derived, option, penalty_option
from benchbox.lanes import Mask, Real, Rows, any_of, bits_of, fma, gather, lane_of, lowest_bit, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.population import (
    draw_binomial_crossover,
    draw_index,
    draw_on_axis,
    draw_other,
    member,
    own,
)
from benchbox.optimizers.twins import point_in_box
from benchbox.support.errors import BenchboxError

_TERMINAL = -1.0  # In the memory of CR: from then on that entry gives CR = 0.

# Indices into `_State.counts`. Winners are the trials of this generation that will replace their parents.
_SIZE, _ARCHIVED, _WINNERS, _NEXT_MEMORY, _USED = range(5)

# What is known of a trial. Selection needs the first five. `_EVICTION` chooses a place in a full archive.
_PARENT, _VALUE, _F, _CR, _EVICTION, _PARENT_VALUE, _X, _PBEST, _R1, _R2 = range(10)
_RECORDED = 5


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
    room: int = derived()  # For members, winners and the archive.

    def plan(self, context: Context) -> Self:
        size = self.popsize * context.dim
        if size < self.min_size:
            raise BenchboxError(
                f"in dimension {context.dim} popsize={self.popsize} gives {size} members, "
                f"fewer than min_size={self.min_size}."
            )
        room = 2 * size + _rounded(self.archive * size)
        context.require_state(room * (context.dim + 1) + size * 6 + 2 * self.memory)
        limit = (
            context.budget or 10_000 * context.dim if isinstance(self.evaluations, str) else self.evaluations
        )
        return replace(self, limit=limit, size=size, room=room)


class _State(NamedTuple):
    """Each run has its `own` share of the first four. Points never move: their `slots` are exchanged."""

    points: Rows
    slots: Rows  # Of the members, the best few first; from `options.size` on of winners; then of the archive.
    values: Rows  # Of the members.
    records: Rows  # Of the winners.
    memory_f: Rows
    memory_cr: Rows
    counts: Rows


def adapt(problem: Evaluator, rng: Stream, options: LshadeOptions) -> None:
    dim, state = problem.dim, _new_state(problem, options)
    u, x, step, factors = point_in_box(problem), problem.rows(dim), problem.rows(dim), problem.rows(dim)
    trial, taken, counts = problem.rows(10), problem.rows(3), state.counts
    i, ended = 0.0, True
    while True:
        fresh, alive = problem.begin(rng, ended, u), problem.in_budget()
        if not any_of(alive):
            break
        if any_of(fresh):
            _reset(state, options, fresh)
        i, first = where(fresh, 0.0, i), alive & (counts[_USED] < options.size)

        _draw_parameters(rng, state, trial, alive)
        _draw_donors(rng, options, state, i, taken, trial)
        _read_donors(state, trial, x, step, alive)
        draw_binomial_crossover(rng, trial[_CR], trial[_F], factors)
        for j in range(dim):  # A mutant beyond a bound returns to halfway between that bound and x.
            mutant = fma(factors[j], step[j], x[j])
            clipped = problem.clip(j, mutant)
            u[j] = where(alive & ~first, where(clipped == mutant, mutant, 0.5 * (clipped + x[j])), u[j])
        if any_of(first):
            for j in range(dim):
                u[j] = where(first & ~fresh, draw_on_axis(problem, rng, j, first), u[j])
        trial[_VALUE] = f = problem.penalized(problem.measure_in_box(u))
        wins = ~(f > trial[_PARENT_VALUE])
        _keep(state, options, trial, u, alive & wins)
        problem.note(math.nan, where(wins, f, trial[_PARENT_VALUE]), wins, i)

        i, counts[_USED] = i + 1.0, counts[_USED] + 1.0
        ended, complete = counts[_USED] >= options.limit, i >= counts[_SIZE]
        i, bits = where(complete, 0.0, i), bits_of(alive & complete)
        while bits:
            lane, bits = lowest_bit(bits), bits & (bits - 1)
            _select(state, options, lane)
            _reduce(state, options, lane)
            _sort_best(state, options, lane)


def _rounded(number: Real) -> Real:
    return math.floor(number + 0.5)


def _best_few(options: LshadeOptions, size: Real) -> Real:
    return max(2, _rounded(options.pbest * size))


def _new_state(problem: Evaluator, options: LshadeOptions) -> _State:
    points, slots = problem.rows(options.room * problem.dim), problem.rows(options.room)
    values, records = problem.rows(options.size), problem.rows(options.size * _RECORDED)
    memory_f, memory_cr = problem.rows(options.memory), problem.rows(options.memory)
    return _State(points, slots, values, records, memory_f, memory_cr, problem.rows(5))


def _reset(state: _State, options: LshadeOptions, wanted: Mask) -> None:
    """Members without a value give way to the first generation, which counts as no success."""
    bits = bits_of(wanted)
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        for k in range(options.room):
            own(state.slots, lane)[k] = k
        for k in range(options.size):
            own(state.values, lane)[k] = math.nan
        for k in range(options.memory):
            lane_of(state.memory_f, lane)[k] = lane_of(state.memory_cr, lane)[k] = 0.5
        for k in range(len(state.counts)):
            lane_of(state.counts, lane)[k] = options.size if k == _SIZE else 0


def _draw_parameters(rng: Stream, state: _State, trial: Rows, wanted: Mask) -> None:
    """F from a Cauchy distribution and CR from a normal one, around a random entry of the memory."""
    entry = draw_index(rng, len(state.memory_f))
    centre_f, centre_cr = gather(state.memory_f, entry), gather(state.memory_cr, entry)
    rate = min(1.0, max(0.0, fma(0.1, rng.normal_pair()[0], centre_cr)))
    trial[_CR], trial[_EVICTION] = where(centre_cr == _TERMINAL, 0.0, rate), rng.uniform()
    while any_of(wanted):
        cosine, sine = rng.direction(wanted)
        trial[_F] = where(wanted, min(1.0, fma(0.1, cosine / sine, centre_f)), trial[_F])
        wanted = wanted & (trial[_F] <= 0.0)


def _draw_donors(
    rng: Stream, options: LshadeOptions, state: _State, i: Real, taken: Rows, trial: Rows
) -> None:
    """One of the best members, any other member, and a third from the population or the archive."""
    size = state.counts[_SIZE]
    taken[0] = trial[_PARENT] = trial[_X] = i
    trial[_PBEST] = draw_index(rng, _best_few(options, size))
    trial[_R1] = draw_other(rng, size, taken, 1)
    third = draw_other(rng, size + state.counts[_ARCHIVED], taken, 2)
    trial[_R2] = where(third < size, third, third - size + 2 * options.size)


def _read_donors(state: _State, trials: Rows, parents: Rows, steps: Rows, wanted: Mask) -> None:
    """The parent x, and the step of current-to-pbest/1, which F has yet to scale."""
    dim, bits = len(parents), bits_of(wanted)
    while bits:  # Places become slots in a loop of their own, so that many lanes wait for memory at once.
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        trial = lane_of(trials, lane)
        trial[_PARENT_VALUE] = own(state.values, lane)[int(trial[_X])]
        for k in range(_X, _R2 + 1):
            trial[k] = own(state.slots, lane)[int(trial[k])]
    bits = bits_of(wanted)
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        trial, points = lane_of(trials, lane), own(state.points, lane)
        x, best = member(points, trial[_X], dim), member(points, trial[_PBEST], dim)
        a, b = member(points, trial[_R1], dim), member(points, trial[_R2], dim)
        for j in range(dim):
            lane_of(parents, lane)[j], lane_of(steps, lane)[j] = x[j], (best[j] - x[j]) + (a[j] - b[j])


def _keep(state: _State, options: LshadeOptions, trials: Rows, u: Rows, wins: Mask) -> None:
    bits = bits_of(wins)
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        k = int(lane_of(state.counts, lane)[_WINNERS])
        copy(
            lane_of(u, lane),
            member(own(state.points, lane), own(state.slots, lane)[options.size + k], len(u)),
        )
        for field in range(_RECORDED):
            member(own(state.records, lane), k, _RECORDED)[field] = lane_of(trials, lane)[field]
    state.counts[_WINNERS] += wins


def _select(state: _State, options: LshadeOptions, lane: int) -> None:
    """Winners replace their parents. The memory takes the weighted Lehmer means of those that are better."""
    counts, slots, values = lane_of(state.counts, lane), own(state.slots, lane), own(state.values, lane)
    capacity, archived = _rounded(options.archive * counts[_SIZE]), int(counts[_ARCHIVED])
    sum_f = squares_f = sum_cr = squares_cr = 0.0
    for k in range(int(counts[_WINNERS])):
        trial = member(own(state.records, lane), k, _RECORDED)
        i = int(trial[_PARENT])
        gain, values[i] = values[i] - trial[_VALUE], trial[_VALUE]
        if gain > 0.0:
            if capacity:
                place = archived if archived < capacity else int(trial[_EVICTION] * capacity)
                _swap(slots, i, 2 * options.size + place)
                archived = min(archived + 1, capacity)
            weight, f, cr = gain if gain < math.inf else 0.0, trial[_F], trial[_CR]
            sum_f, squares_f = sum_f + weight * f, squares_f + weight * f * f
            sum_cr, squares_cr = sum_cr + weight * cr, squares_cr + weight * cr * cr
        _swap(slots, i, options.size + k)
    counts[_ARCHIVED], counts[_WINNERS] = archived, 0.0
    if squares_f > 0.0 and sum_f + sum_cr < math.inf:
        k, memory_cr = int(counts[_NEXT_MEMORY]), lane_of(state.memory_cr, lane)
        lane_of(state.memory_f, lane)[k] = squares_f / sum_f
        memory_cr[k] = _TERMINAL if memory_cr[k] == _TERMINAL or sum_cr == 0.0 else squares_cr / sum_cr
        counts[_NEXT_MEMORY] = (k + 1) % options.memory


def _reduce(state: _State, options: LshadeOptions, lane: int) -> None:
    """From the second generation on, the size falls linearly with the evaluations. The worst members go."""
    counts, slots, values = lane_of(state.counts, lane), own(state.slots, lane), own(state.values, lane)
    size, progress = int(counts[_SIZE]), min(1.0, counts[_USED] / options.limit)
    planned = _rounded(options.size + (options.min_size - options.size) * progress)
    while size > planned and counts[_USED] > options.size:
        worst, highest = 0, -math.inf
        for i in range(size):
            if values[i] > highest:
                worst, highest = i, values[i]
        size -= 1
        slots[worst], values[worst] = slots[size], values[size]
    counts[_SIZE], counts[_ARCHIVED] = size, min(counts[_ARCHIVED], _rounded(options.archive * size))


def _sort_best(state: _State, options: LshadeOptions, lane: int) -> None:
    """An insertion sort that orders only the best few."""
    slots, values = own(state.slots, lane), own(state.values, lane)
    size = int(lane_of(state.counts, lane)[_SIZE])
    few = _best_few(options, size)
    for i in range(1, size):
        place, ahead, slot, f = i, min(i, few) - 1, slots[i], values[i]
        while ahead >= 0 and f < values[ahead]:
            slots[place], values[place] = slots[ahead], values[ahead]
            place, ahead = ahead, ahead - 1
        slots[place], values[place] = slot, f


def _swap(numbers: Rows, first: int, second: int) -> None:
    numbers[first], numbers[second] = numbers[second], numbers[first]


LSHADE = Optimizer(
    name="lshade",
    summary="L-SHADE: differential evolution that learns its rates, with a population that shrinks.",
    source="Tanabe and Fukunaga (2014)",
    search=adapt,
    options=LshadeOptions,
    refills=True,
)
