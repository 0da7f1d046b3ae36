"""A population for each run, from which every run picks other members.

A member's numbers lie side by side in memory. As `Rows`, each would be in a cache line of its own.
"""

import math
from typing import NamedTuple

from benchbox.harness.evaluator import Evaluator, copy
from benchbox.lanes import (
    Mask,
    Real,
    Rows,
    any_of,
    bits_of,
    floats_at,
    fma,
    lane_of,
    lowest_bit,
    where,
    width_of,
)
from benchbox.lanes.random import Stream


class Population(NamedTuple):
    address: int
    length: int  # Of a member.
    lanes: int
    indices: Rows  # Where an index for each lane is taken apart.


def new_population(problem: Evaluator, size: int, length: int) -> Population:
    return Population(problem.rows(size * length).address, length, width_of(problem), problem.rows(1))


def member(population: Population, lane: int, index: int) -> Rows:
    """One member of one run, as plain floats."""
    place = index * population.lanes + lane
    return floats_at(population.address + 8 * population.length * place, population.length)


def read(population: Population, index: Real, out: Rows, wanted: Mask) -> None:
    """Copy the first numbers of each run's member `index` to `out`."""
    population.indices[0], bits = index, bits_of(wanted)
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        source = member(population, lane, int(lane_of(population.indices, lane)[0]))
        copy(floats_at(source.address, len(out)), lane_of(out, lane))


def write(population: Population, index: Real, x: Rows, wanted: Mask) -> None:
    population.indices[0], bits = index, bits_of(wanted)
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        target = member(population, lane, int(lane_of(population.indices, lane)[0]))
        copy(lane_of(x, lane), target)


def draw_on_axis(problem: Evaluator, rng: Stream, axis: int, wanted: Mask) -> Real:
    """A uniform coordinate of the box."""
    return problem.clip(axis, fma(rng.uniform(wanted), problem.width(axis), problem.lower(axis)))


def draw_index(rng: Stream, size: Real, wanted: Mask) -> Real:
    """A whole number from 0 to `size` − 1."""
    return math.floor(rng.uniform(wanted) * size)


def draw_other(rng: Stream, size: Real, taken: Rows, count: int, wanted: Mask) -> Real:
    """An index that is not among the first `count` of `taken`. It becomes the next of them."""
    while any_of(wanted):
        taken[count] = where(wanted, draw_index(rng, size, wanted), taken[count])
        repeated = False
        for k in range(count):
            repeated = repeated | (taken[k] == taken[count])
        wanted = wanted & repeated
    return taken[count]
