"""One step of one SIGMA trajectory: an Euler step of dx = −∇f dt + ε dW, with its own step control."""

import math
from typing import NamedTuple

from benchbox.harness.evaluator import Evaluator, copy
from benchbox.lanes import Rows, portable_exp
from benchbox.lanes.random import Stream
from benchbox.optimizers.sigma.rescaling import draw_direction, place, record_slope
from benchbox.optimizers.sigma.state import INCREMENT, NOISE, REJECTIONS, TIME_STEP, VALUE, WALKER, Trajectory

_HUGE = 1e35  # The most that one coordinate's penalty can be. It also replaces a value that is not finite.
_LOG_HUGE = 80.5904782547916
_LEAST_TIME_STEP, _MOST_TIME_STEP = 1e-30, 1e25
_LEAST_INCREMENT, _MOST_INCREMENT = 1e-35, 1e3
_MOST_FAILURES = 50  # Descents rejected in a row, before one is taken whatever its value.


class Work(NamedTuple):
    """The memory that all trajectories share."""

    w: Rows  # A direction.
    y: Rows  # A point in a trajectory's coordinates.
    x: Rows  # A point in the problem's.
    best_x: Rows
    best_f: Rows  # One number. Unlike the harness's best, it includes the penalty.


def new_work(problem: Evaluator) -> Work:
    dim = problem.dim
    work = Work(problem.rows(dim), problem.rows(dim), problem.rows(dim), problem.start(), problem.rows(1))
    work.best_f[0] = math.inf
    return work


def close(a: float, b: float, tolerance: float) -> bool:
    return abs(a - b) <= tolerance * (abs(a) + abs(b)) / 2


def value_in_region(problem: Evaluator, work: Work) -> float:
    """F: the value at the admissible point nearest to `work.x`, plus a penalty for the way there."""
    x, penalty = work.x, 0.0
    for i in range(problem.dim):
        if not problem.holds(i, x[i]):
            if not abs(x[i]) < math.inf:
                return math.inf
            nearest = problem.clip(i, x[i])
            share = abs(x[i] - nearest) / problem.width(i)
            penalty += portable_exp(_LOG_HUGE * share) - 1 if share < 1 else _HUGE
            x[i] = nearest
    f = problem.penalized(problem.measure_in_box(x))
    value = (f if f < math.inf else _HUGE) + penalty
    if value < work.best_f[0]:
        work.best_f[0] = value
        copy(x, work.best_x)
    return value


def step(problem: Evaluator, rng: Stream, work: Work, t: Trajectory, k: int, recording: bool) -> None:
    """Make attempts until one is accepted. This is step `k` of the trial."""
    state, y, u = t.state, work.y, work.w
    while problem.running():
        _descend(problem, rng, work, t, k, recording)
        rng.normals(u)
        noise, before = state[NOISE], state[VALUE]
        spread = noise * math.sqrt(state[TIME_STEP])
        for i in range(problem.dim):
            y[i] += spread * u[i]
        place(t, y, work.x)
        value = value_in_region(problem, work)
        accepted = value - before <= 100 * noise * noise
        if not accepted:
            state[TIME_STEP] *= 0.1
            state[REJECTIONS] += 1.0
        ended = accepted or state[TIME_STEP] <= _LEAST_TIME_STEP
        if ended and value < math.inf:
            copy(y, t.z)
            state[VALUE] = value
        problem.note(noise, state[VALUE], ended, state[WALKER])
        if ended:
            break
    state[INCREMENT] = min(max(state[INCREMENT], _LEAST_INCREMENT), _MOST_INCREMENT)
    if k == 1:
        state[REJECTIONS] = 0.0


def _descend(problem: Evaluator, rng: Stream, work: Work, t: Trajectory, k: int, recording: bool) -> None:
    """Leave in `work.y` a point downhill along a random direction, shortening the time step as needed."""
    state, v, failures, found = t.state, t.state[VALUE], 0, False
    while not found and problem.running():
        draw_direction(rng, work.w)
        slope = forward = _forward_slope(problem, work, t)
        d, h, n = state[INCREMENT], state[TIME_STEP], problem.dim
        found = _value_along(problem, work, t, -h * n * forward) <= v + d * abs(forward)
        if not found and failures < _MOST_FAILURES:
            slope = ((v + forward * d) - _value_along(problem, work, t, -d)) / (2 * d)
            found = _value_along(problem, work, t, -h * n * slope) <= v + d * abs(forward - slope)
            if found:
                state[INCREMENT] = d * 1e-4
        if found:
            _set_time_step(state, h * _growth(state[REJECTIONS], k))
        else:
            state[REJECTIONS] += 1.0
            failures += 1
            found = failures > _MOST_FAILURES
            if not found:
                _set_time_step(state, h / (1.05 if failures == 1 else 2.0 if failures == 2 else 10.0))
        if recording:
            record_slope(t, slope, work.w)
        if found:
            state[INCREMENT] = _tuned_increment(state[INCREMENT], slope, v)


def _forward_slope(problem: Evaluator, work: Work, t: Trajectory) -> float:
    """The increment grows until it moves the point, and then until it changes the value."""
    while True:
        d, moved = t.state[INCREMENT], 0.0
        for i in range(problem.dim):
            moved += ((t.z[i] + d * work.w[i]) - t.z[i]) ** 2
        if moved == 0.0:
            t.state[INCREMENT] = d * 1e6
            continue
        slope = (_value_along(problem, work, t, d) - t.state[VALUE]) / d
        if slope * slope != 0.0 or d > 1e6:
            return slope
        t.state[INCREMENT] = d * 10


def _value_along(problem: Evaluator, work: Work, t: Trajectory, distance: float) -> float:
    """F(y), for y = z + distance · w."""
    for i in range(problem.dim):
        work.y[i] = t.z[i] + distance * work.w[i]
    place(t, work.y, work.x)
    return value_in_region(problem, work)


def _growth(rejections: float, k: int) -> float:
    if rejections == 0.0 and k > 1:
        return 10.0
    return 2.0 if 3 * rejections < k else 1.1 if 2 * rejections < k else 1.0


def _set_time_step(state: Rows, h: float) -> None:
    state[TIME_STEP] = min(max(h, _LEAST_TIME_STEP), _MOST_TIME_STEP)


def _tuned_increment(d: float, slope: float, v: float) -> float:
    """Aims at a difference between 1e-11 and 1e-5 of the value."""
    reached = v + d * abs(slope)
    if not close(reached, v, 1e-5):
        return d / 2
    return 2 * d if close(reached, v, 1e-11) else d
