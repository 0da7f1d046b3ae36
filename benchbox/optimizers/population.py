"""For populations in which every run picks other members.

Such a population is kept run by run, and read or written lane by lane. As `Rows`, each number of
a member would be in a cache line of its own. Random draws and evaluations stay on the lanes.
"""

import math

from benchbox.harness.evaluator import Evaluator
from benchbox.lanes import Mask, Real, Rows, floats_at, fma, gather, lane_of, rows_at, where, width_of
from benchbox.lanes.random import Stream


def own(memory: Rows, lane: int) -> Rows:
    """One run's share of some rows, as plain floats side by side."""
    return floats_at(memory.address + 8 * len(memory) * lane, len(memory))


def member(points: Rows, index: float, dim: int) -> Rows:
    """One of the points in a run's `own` memory."""
    return floats_at(points.address + 8 * dim * int(index), dim)


def lane_numbers(problem: Evaluator) -> Real:
    numbers = problem.rows(1)
    for lane in range(width_of(problem)):
        lane_of(numbers, lane)[0] = lane
    return numbers[0]


def gather_own(problem: Evaluator, memory: Rows, lanes: Real, index: Real, offset: int) -> Real:
    """`own(memory, lane)[index + offset]` in every lane, idle or not. `lanes` are the `lane_numbers`."""
    flat = rows_at(problem, memory.address + 8 * offset, len(memory), 1)
    return gather(flat, fma(lanes, len(memory) - 1, index))  # `gather` itself adds the lane once.


def draw_on_axis(problem: Evaluator, rng: Stream, axis: int, wanted: Mask) -> Real:
    """A uniform coordinate of the box."""
    return problem.clip(axis, fma(rng.uniform(wanted), problem.width(axis), problem.lower(axis)))


def draw_index(rng: Stream, size: Real) -> Real:
    """A whole number from 0 to `size` − 1."""
    return math.floor(rng.uniform() * size)


def split(uniform: Real, size: Real) -> tuple[Real, Real]:
    """A whole number from 0 to `size` − 1, and a new uniform number from the bits that it leaves."""
    scaled = uniform * size
    return math.floor(scaled), scaled - math.floor(scaled)


def draw_other(rng: Stream, size: Real, taken: Rows, count: int) -> Real:
    """An index that is not among the first `count` of `taken`. Those rise, and it joins them in order."""
    index = draw_index(rng, size - count)
    for k in range(count):
        index += index >= taken[k]
    taken[count] = index
    for k in range(count, 0, -1):
        taken[k - 1], taken[k] = min(taken[k - 1], taken[k]), max(taken[k - 1], taken[k])
    return index


def draw_binomial_crossover(rng: Stream, rate: Real, value: Real, out: Rows) -> None:
    """`value` on one random axis, and on each other with probability `rate`; elsewhere 0."""
    forced, uniform = draw_index(rng, len(out)), 0.0
    for j in range(len(out)):
        # A draw has bits enough for four axes: each drops twelve.
        uniform = 4096.0 * uniform - math.floor(4096.0 * uniform) if j % 4 else rng.uniform()
        out[j] = where((forced == j) | (uniform < rate), value, 0.0)
