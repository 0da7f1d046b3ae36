"""SIGMA's branching: the worst trajectory gives way to a copy of another, with a mutated noise.

Two trajectories are compared by what each has reached since their lines split:
`history[i * TRAJECTORIES + j]` is the lowest value of i since it parted from j.
"""

import math

from benchbox.harness.evaluator import copy
from benchbox.lanes import Rows, portable_exp
from benchbox.lanes.random import Stream
from benchbox.optimizers.sigma.state import INCREMENT, NOISE, TRAJECTORIES, WALKER, state_of

MOST_NOISE = 1e15

_MIDDLE = (TRAJECTORIES + 1) // 2  # The rank of the usual parent, counted from 1.
_CYCLE, _BEST_BRANCHES_AT = 10, 3  # In periods.
_LOG_2, _LOG_10 = 0.6931471805599453, 2.302585092994046


def remember(history: Rows, slot: int, value: float) -> None:
    """Enter the value at which a step has ended."""
    for entry in range(slot * TRAJECTORIES, (slot + 1) * TRAJECTORIES):
        history[entry] = min(history[entry], value)


def branch(population: Rows, history: Rows, order: Rows, rng: Stream, period: int, cauchy: bool) -> None:
    _rank(population, history, order, period)
    parent = int(order[0 if period % _CYCLE == _BEST_BRANCHES_AT else _MIDDLE - 1])
    child = int(order[TRAJECTORIES - 1])
    for other in range(TRAJECTORIES):
        history[child * TRAJECTORIES + other] = history[parent * TRAJECTORIES + other]
        history[other * TRAJECTORIES + child] = history[other * TRAJECTORIES + parent]
    history[child * TRAJECTORIES + parent] = history[parent * TRAJECTORIES + child] = math.inf
    state = state_of(population, child)
    walker = state[WALKER]
    copy(state_of(population, parent), state)
    state[WALKER] = walker + TRAJECTORIES
    _mutate(state, rng, cauchy)


def _rank(population: Rows, history: Rows, order: Rows, period: int) -> None:
    """Fill `order` with the slots, best first. Noise decides only if the histories have a tie."""
    _number(order)
    if _sweep_by_history(history, order):
        _number(order)
        _sweep_by_noise(population, order, 1.0 if period <= _MIDDLE * _CYCLE else -1.0)
        _sweep_by_history(history, order)


def _number(order: Rows) -> None:
    for slot in range(TRAJECTORIES):
        order[slot] = slot


def _sweep_by_history(history: Rows, order: Rows) -> bool:
    """Whether a tie came up. The comparison depends on the pair, so there is no key to sort by."""
    tied = False
    for i in range(TRAJECTORIES - 1):
        for j in range(i + 1, TRAJECTORIES):
            holder, rival = int(order[i]), int(order[j])
            held, offered = history[holder * TRAJECTORIES + rival], history[rival * TRAJECTORIES + holder]
            tied |= offered == held
            if offered < held:
                order[i], order[j] = rival, holder
    return tied


def _sweep_by_noise(population: Rows, order: Rows, sign: float) -> None:
    """More noise wins if `sign` is 1, and less if it is −1."""
    for i in range(TRAJECTORIES - 1):
        for j in range(i + 1, TRAJECTORIES):
            if (
                sign * state_of(population, int(order[j]))[NOISE]
                > sign * state_of(population, int(order[i]))[NOISE]
            ):
                order[i], order[j] = order[j], order[i]


def _mutate(state: Rows, rng: Stream, cauchy: bool) -> None:
    draw, for_increment = rng.normal_pair()
    if cauchy:
        cosine, sine = rng.direction()
        draw = sine / cosine
    if state[NOISE] > 0.0:
        # In two halves, since a Cauchy draw's factor can overflow where the product does not.
        half = portable_exp((draw - 0.5) * (_LOG_2 if cauchy else _LOG_10) / 2)
        state[NOISE] = min(state[NOISE] * half * half, MOST_NOISE)
    state[INCREMENT] *= portable_exp(3 * _LOG_10 * for_increment)
