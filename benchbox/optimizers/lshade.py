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
    NARROW,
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
    draw_binomial_crossover,
    draw_on_axis,
    gather_own,
    lane_numbers,
    member,
    own,
    split,
)
from benchbox.optimizers.twins import point_in_box
from benchbox.support.errors import BenchboxError

_TERMINAL = -1.0  # In the memory of CR: from then on that entry gives CR = 0.

# Indices into `_State.counts`. Winners are the trials of this generation that will replace their parents.
_SIZE, _ARCHIVED, _WINNERS, _NEXT_MEMORY, _USED = range(5)

# What selection needs to know of a trial. `_EVICTION` chooses a place in a full archive.
_PARENT, _VALUE, _F, _CR, _EVICTION = range(5)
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
    room: int = derived()  # For the members and the archive.

    def plan(self, context: Context) -> Self:
        size = self.popsize * context.dim
        if size < self.min_size:
            raise BenchboxError(
                f"in dimension {context.dim} popsize={self.popsize} gives {size} members, "
                f"fewer than min_size={self.min_size}."
            )
        room = size + _rounded(self.archive * size)
        context.require_state(room * context.dim + size * (context.dim + _RECORDED + 1) + 2 * self.memory)
        limit = (
            context.budget or 10_000 * context.dim if isinstance(self.evaluations, str) else self.evaluations
        )
        return replace(self, limit=limit, size=size, room=room)


class _State(NamedTuple):
    """Each run has its `own` share of the first three."""

    points: Rows  # The members, with the best few first; from `options.size` on, the archive.
    values: Rows  # Of the members.
    winners: Rows  # For each, what is recorded of its trial, and then its point.
    memory_f: Rows
    memory_cr: Rows
    counts: Rows
    lanes: Real


def adapt(problem: Evaluator, rng: Stream, options: LshadeOptions) -> None:
    dim, state = problem.dim, _new_state(problem, options)
    u, factors, trial = point_in_box(problem), problem.rows(dim), problem.rows(_RECORDED)
    counts, i, ended = state.counts, 0.0, True
    while True:
        fresh, alive = problem.begin(rng, ended, u), problem.in_budget()
        if not any_of(alive):
            break
        if any_of(fresh):
            _reset(state, options, fresh)
        i, first = where(fresh, 0.0, i), alive & (counts[_USED] < options.size)

        entry, rest = split(rng.uniform(), options.memory)
        pbest, trial[_EVICTION] = split(rest, _best_few(options, counts[_SIZE]))
        r1, r2 = _draw_others(rng, options, counts, i)
        _draw_parameters(rng, state, entry, trial, alive)
        draw_binomial_crossover(rng, trial[_CR], trial[_F], factors)

        bred = alive & ~first
        for j in range(dim):  # A mutant beyond a bound returns to halfway between that bound and x.
            x, best = _coordinate(problem, state, i, j, dim), _coordinate(problem, state, pbest, j, dim)
            difference = _coordinate(problem, state, r1, j, dim) - _coordinate(problem, state, r2, j, dim)
            mutant = fma(factors[j], (best - x) + difference, x)
            clipped = problem.clip(j, mutant)
            u[j] = where(bred, where(clipped == mutant, mutant, 0.5 * (clipped + x)), u[j])
        if any_of(first):
            for j in range(dim):
                u[j] = where(first & ~fresh, draw_on_axis(problem, rng, j, first), u[j])
        f = problem.penalized(problem.measure_in_box(u))
        parent_value = gather_own(problem, state.values, state.lanes, i, 0)
        trial[_PARENT], trial[_VALUE], wins = i, f, ~(f > parent_value)
        _keep(state, trial, u, alive & wins)
        problem.note(math.nan, where(wins, f, parent_value), wins, i)

        i, counts[_USED] = i + 1.0, counts[_USED] + 1.0
        ended, complete = counts[_USED] >= options.limit, i >= counts[_SIZE]
        i, bits = where(complete, 0.0, i), bits_of(alive & complete)
        while bits:
            lane, bits = lowest_bit(bits), bits & (bits - 1)
            _select(state, options, lane, dim)
            _reduce(state, options, lane, dim)
            _move_best_to_front(state, options, lane, dim)


def _rounded(number: Real) -> Real:
    return math.floor(number + 0.5)


def _best_few(options: LshadeOptions, size: Real) -> Real:
    return max(2, _rounded(options.pbest * size))


def _new_state(problem: Evaluator, options: LshadeOptions) -> _State:
    points, values = problem.rows(options.room * problem.dim), problem.rows(options.size)
    winners = problem.rows(options.size * (_RECORDED + problem.dim))
    memory_f, memory_cr = problem.rows(options.memory), problem.rows(options.memory)
    counts = problem.rows(5)
    counts[_SIZE] = options.size  # Lanes that never get a run read donors too.
    return _State(points, values, winners, memory_f, memory_cr, counts, lane_numbers(problem))


def _reset(state: _State, options: LshadeOptions, wanted: Mask) -> None:
    """Members without a value give way to the first generation, which counts as no success."""
    bits = bits_of(wanted)
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        for k in range(options.size):
            own(state.values, lane)[k] = math.nan
        for k in range(options.memory):
            lane_of(state.memory_f, lane)[k] = lane_of(state.memory_cr, lane)[k] = 0.5
        for k in range(len(state.counts)):
            lane_of(state.counts, lane)[k] = options.size if k == _SIZE else 0


def _draw_parameters(rng: Stream, state: _State, entry: Real, trial: Rows, wanted: Mask) -> None:
    """F from a Cauchy distribution and CR from a normal one, around an entry of the memory."""
    centre_f, centre_cr = gather(state.memory_f, entry), gather(state.memory_cr, entry)
    rate = min(1.0, max(0.0, fma(0.1, rng.normal_pair()[0], centre_cr)))
    trial[_CR] = where(centre_cr == _TERMINAL, 0.0, rate)
    while any_of(wanted):
        cosine, sine = rng.direction(wanted)
        trial[_F] = where(wanted, min(1.0, fma(0.1, cosine / sine, centre_f)), trial[_F])
        wanted = wanted & (trial[_F] <= 0.0)


def _draw_others(rng: Stream, options: LshadeOptions, counts: Rows, i: Real) -> tuple[Real, Real]:
    """A member other than i, and a third point from the population or the archive."""
    size = counts[_SIZE]
    r1, rest = split(rng.uniform(), size - 1.0)
    r2 = split(rest, size + counts[_ARCHIVED] - 2.0)[0]
    r1 += r1 >= i
    r2 += r2 >= min(i, r1)
    r2 += r2 >= max(i, r1)
    return r1, where(r2 < size, r2, r2 - size + options.size)


def _coordinate(problem: Evaluator, state: _State, index: Real, axis: int, dim: int) -> Real:
    return gather_own(problem, state.points, state.lanes, index * dim, axis)


def _keep(state: _State, trials: Rows, u: Rows, wins: Mask) -> None:
    bits = bits_of(wins)
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        record, point = _winner(state, lane, lane_of(state.counts, lane)[_WINNERS], len(u))
        for field in range(_RECORDED):
            record[field] = lane_of(trials, lane)[field]
        copy(lane_of(u, lane), point)
    state.counts[_WINNERS] += wins


def _winner(state: _State, lane: int, index: float, dim: int) -> tuple[Rows, Rows]:
    """Its record and its point."""
    both = member(own(state.winners, lane), index, _RECORDED + dim)
    return both, floats_at(both.address + 8 * _RECORDED, dim)


def _select(state: _State, options: LshadeOptions, lane: int, dim: int) -> None:
    """Winners replace their parents. The memory takes the weighted Lehmer means of those that are better."""
    counts, points, values = lane_of(state.counts, lane), own(state.points, lane), own(state.values, lane)
    capacity, archived = _rounded(options.archive * counts[_SIZE]), int(counts[_ARCHIVED])
    sum_f = squares_f = sum_cr = squares_cr = 0.0
    for k in range(int(counts[_WINNERS])):
        trial, u = _winner(state, lane, k, dim)
        i = int(trial[_PARENT])
        gain, values[i] = values[i] - trial[_VALUE], trial[_VALUE]
        if gain > 0.0:
            if capacity:
                place = archived if archived < capacity else int(trial[_EVICTION] * capacity)
                copy(member(points, i, dim), member(points, options.size + place, dim))
                archived = min(archived + 1, capacity)
            weight, f, cr = gain if gain < math.inf else 0.0, trial[_F], trial[_CR]
            sum_f, squares_f = sum_f + weight * f, squares_f + weight * f * f
            sum_cr, squares_cr = sum_cr + weight * cr, squares_cr + weight * cr * cr
        copy(u, member(points, i, dim))
    counts[_ARCHIVED], counts[_WINNERS] = archived, 0.0
    if squares_f > 0.0 and sum_f + sum_cr < math.inf:
        k, memory_cr = int(counts[_NEXT_MEMORY]), lane_of(state.memory_cr, lane)
        lane_of(state.memory_f, lane)[k] = squares_f / sum_f
        memory_cr[k] = _TERMINAL if memory_cr[k] == _TERMINAL or sum_cr == 0.0 else squares_cr / sum_cr
        counts[_NEXT_MEMORY] = (k + 1) % options.memory


def _reduce(state: _State, options: LshadeOptions, lane: int, dim: int) -> None:
    """From the second generation on, the size falls linearly with the evaluations. The worst members go."""
    counts, points, values = lane_of(state.counts, lane), own(state.points, lane), own(state.values, lane)
    size, progress = int(counts[_SIZE]), min(1.0, counts[_USED] / options.limit)
    planned = _rounded(options.size + (options.min_size - options.size) * progress)
    while size > planned and counts[_USED] > options.size:
        _swap(points, values, _worst(values, size), size - 1, dim)
        size -= 1
    counts[_SIZE], counts[_ARCHIVED] = size, min(counts[_ARCHIVED], _rounded(options.archive * size))


def _move_best_to_front(state: _State, options: LshadeOptions, lane: int, dim: int) -> None:
    """The best few need no order among themselves, since each is drawn as often."""
    points, values = own(state.points, lane), own(state.values, lane)
    size = int(lane_of(state.counts, lane)[_SIZE])
    few = _best_few(options, size)
    worst = _worst(values, few)
    for i in range(few, size):
        if values[i] < values[worst]:
            _swap(points, values, i, worst, dim)
            worst = _worst(values, few)


def _worst(values: Rows, count: int) -> int:
    """Among the first `count` members."""
    worst, highest = 0, -math.inf
    for i in range(count):
        if values[i] > highest:
            worst, highest = i, values[i]
    return worst


def _swap(points: Rows, values: Rows, first: int, second: int, dim: int) -> None:
    values[first], values[second] = values[second], values[first]
    a, b = member(points, first, dim), member(points, second, dim)
    for j in range(dim):
        a[j], b[j] = b[j], a[j]


LSHADE = Optimizer(
    name="lshade",
    summary="L-SHADE: differential evolution that learns its rates, with a population that shrinks.",
    source="Tanabe and Fukunaga (2014)",
    search=adapt,
    options=LshadeOptions,
    width=NARROW,  # The populations of 32 runs would outgrow the cache.
    refills=True,
)
