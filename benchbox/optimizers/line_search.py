"""The line search of Moré and Thuente (1994), with the tolerances that L-BFGS-B gives it.

It finds a step that meets the strong Wolfe conditions. The caller evaluates, and calls `advance`.
"""

import math
from typing import NamedTuple

from benchbox.harness.evaluator import Evaluator
from benchbox.lanes import Mask, Real, Rows, copy_where, where

_DECREASE, _CURVATURE, _NARROW = 1e-3, 0.9, 0.1
_SHRINK = 0.66  # What an interval must shrink to in two trials, if it is not to be halved.

# Indices into a point of the line.
STEP, VALUE, SLOPE = range(3)

# Indices into `LineSearch.state`. `_LOW` and `_HIGH` bound the next step.
TRIALS, _BRACKETED, _SECOND_STAGE, _LONGEST, _LOW, _HIGH, _WIDTH, _EARLIER_WIDTH = range(8)


class LineSearch(NamedTuple):
    origin: Rows
    trial: Rows
    best: Rows
    other: Rows  # The other end of the interval.
    state: Rows


def new_line_search(problem: Evaluator) -> LineSearch:
    rows = problem.rows(20)
    return LineSearch(rows[0:3], rows[3:6], rows[6:9], rows[9:12], rows[12:])


def begin(line: LineSearch, value: Real, slope: Real, longest: Real, wanted: Mask) -> None:
    """The first step is 1."""
    _assign(line.origin, (0.0 * longest, value, slope), wanted)
    copy_where(wanted, line.origin, line.best)
    copy_where(wanted, line.origin, line.other)
    line.trial[STEP], state = where(wanted, 1.0, line.trial[STEP]), line.state
    for k in range(len(state)):
        state[k] = where(wanted, 0.0, state[k])
    state[_HIGH] = where(wanted, 5.0, state[_HIGH])
    state[_LONGEST], state[_WIDTH] = (
        where(wanted, longest, state[_LONGEST]),
        where(wanted, longest, state[_WIDTH]),
    )
    state[_EARLIER_WIDTH] = where(wanted, 2.0 * longest, state[_EARLIER_WIDTH])


def advance(line: LineSearch, value: Real, slope: Real) -> Mask:
    """Whether the trial, with this value and slope, ends the search. Elsewhere its step becomes the next."""
    origin, trial, best, other, state = line
    step, trial[VALUE], trial[SLOPE] = trial[STEP], value, slope
    state[TRIALS] += 1.0
    least_slope = _DECREASE * origin[SLOPE]
    decreased = value <= origin[VALUE] + step * least_slope
    done = decreased & (abs(slope) <= -_CURVATURE * origin[SLOPE])
    done |= decreased & (step == state[_LONGEST]) & (slope <= least_slope)
    done |= (_exhausted(state, step) | (step == 0.0)) & (value < math.inf)

    # At first, a trial that is lower but not low enough is judged against the line of sufficient decrease.
    state[_SECOND_STAGE] = where(decreased & (slope >= 0.0), 1.0, state[_SECOND_STAGE])
    tilt = where((state[_SECOND_STAGE] == 0.0) & (value <= best[VALUE]) & ~decreased, least_slope, 0.0)
    at_best, at_trial = _tilted(best, tilt), _tilted(trial, tilt)
    higher, turned = at_trial[VALUE] > at_best[VALUE], at_trial[SLOPE] * _sign(at_best[SLOPE]) < 0.0
    following = _interpolated(at_best, at_trial, _tilted(other, tilt), higher, turned, state)
    copy_where(turned, best, other)
    copy_where(higher, trial, other)
    copy_where(~higher, trial, best)
    state[_BRACKETED] = where(higher | turned, 1.0, state[_BRACKETED])
    trial[STEP] = where(done, step, _safeguarded(best[STEP], other[STEP], following, state))
    return done


def _assign(point: Rows, numbers: tuple[Real, Real, Real], wanted: Mask) -> None:
    for k, number in enumerate(numbers):
        point[k] = where(wanted, number, point[k])


def _sign(number: Real) -> Real:
    return where(number > 0.0, 1.0, where(number < 0.0, -1.0, 0.0))


def _tilted(point: Rows, tilt: Real) -> tuple[Real, Real, Real]:
    return point[STEP], point[VALUE] - point[STEP] * tilt, point[SLOPE] - tilt


def _exhausted(state: Rows, step: Real) -> Mask:
    """Rounding, or a narrow interval, leaves no better step to find."""
    low, high = state[_LOW], state[_HIGH]
    return (state[_BRACKETED] > 0.0) & ((step <= low) | (step >= high) | (high - low <= _NARROW * high))


def _cubic(first: tuple[Real, Real, Real], second: tuple[Real, Real, Real]) -> Real:
    """Where the cubic through two points has its minimum. NaN if it has none."""
    (a, value_a, slope_a), (b, value_b, slope_b) = first, second
    theta = 3.0 * (value_a - value_b) / (b - a) + slope_a + slope_b
    unit = max(abs(theta), abs(slope_a), abs(slope_b))  # In which no square overflows.
    root = unit * math.sqrt((theta / unit) * (theta / unit) - (slope_a / unit) * (slope_b / unit))
    root = where(b < a, -root, root)
    return a + (root - slope_a + theta) / (root - slope_a + root + slope_b) * (b - a)


def _interpolated(
    best: tuple[Real, Real, Real],
    trial: tuple[Real, Real, Real],
    other: tuple[Real, Real, Real],
    higher: Mask,
    turned: Mask,
    state: Rows,
) -> Real:
    """The next step, by the paper's four cases."""
    (a, value_a, slope_a), (t, value_t, slope_t) = best, trial
    bracketed, farthest = state[_BRACKETED] > 0.0, where(t > a, state[_HIGH], state[_LOW])

    cubic, quadratic = (
        _cubic(best, trial),
        a + slope_a / ((value_a - value_t) / (t - a) + slope_a) / 2.0 * (t - a),
    )
    if_higher = where(abs(cubic - a) < abs(quadratic - a), cubic, cubic + (quadratic - cubic) / 2.0)

    cubic, secant = _cubic(trial, best), t + slope_t / (slope_t - slope_a) * (a - t)
    if_turned = where(abs(cubic - t) > abs(secant - t), cubic, secant)

    cubic = where((cubic - t) * (t - a) > 0.0, cubic, farthest)
    nearer = abs(cubic - t) < abs(secant - t)
    inside, limit = where(nearer, cubic, secant), t + _SHRINK * (other[STEP] - t)
    inside = where(t > a, min(limit, inside), max(limit, inside))
    beyond = max(state[_LOW], min(state[_HIGH], where(nearer, secant, cubic)))
    if_flatter = where(bracketed, inside, beyond)

    if_steeper = where(bracketed, _cubic(trial, other), farthest)
    if_lower = where(abs(slope_t) < abs(slope_a), if_flatter, if_steeper)
    return where(higher, if_higher, where(turned, if_turned, if_lower))


def _safeguarded(best: Real, other: Real, step: Real, state: Rows) -> Real:
    """Halves an interval that shrinks too slowly, or that has an end without a finite value."""
    bracketed, width = state[_BRACKETED] > 0.0, abs(other - best)
    slow = ~(abs(step) < math.inf) | (width >= _SHRINK * state[_EARLIER_WIDTH])
    step = where(bracketed & slow, best + 0.5 * (other - best), step)
    state[_EARLIER_WIDTH] = where(bracketed, state[_WIDTH], state[_EARLIER_WIDTH])
    state[_WIDTH] = where(bracketed, width, state[_WIDTH])
    state[_LOW] = where(bracketed, min(best, other), step + 1.1 * (step - best))
    state[_HIGH] = where(bracketed, max(best, other), step + 4.0 * (step - best))
    step = min(state[_LONGEST], max(0.0, step))
    return where(_exhausted(state, step), best, step)
