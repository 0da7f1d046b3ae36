"""SIGMA, by Aluffi-Pentini, Parisi and Zirilli (1985): minimization by a stochastic differential equation.

This follows their program, ACM TOMS Algorithm 667 (1988), with the settings of its easy driver, wherever it
differs from the paper. Its constants are absolute: none scales with the box.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from benchbox.harness.evaluator import Evaluator, copy
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, option, penalty_option
from benchbox.lanes import SCALAR, Rows
from benchbox.lanes.random import Stream
from benchbox.optimizers.sigma.branching import MOST_NOISE, branch, remember
from benchbox.optimizers.sigma.rescaling import is_rescaling, rescale
from benchbox.optimizers.sigma.state import (
    INCREMENT,
    NOISE,
    TIME_STEP,
    TRAJECTORIES,
    VALUE,
    WALKER,
    fill,
    new_population,
    state_of,
    trajectory_of,
)
from benchbox.optimizers.sigma.step import Work, close, new_work, step, value_in_region
from benchbox.problems.problem import Problem
from benchbox.support.errors import BenchboxError

_WIDE = 1e4
_LEAST_PERIODS = 10

_STATUSES = ("no-uniform-stop", "success-claimed", "lower-value-seen")
_NO_UNIFORM_STOP, _CLAIMED, _LOWER_SEEN = range(3)


@dataclass(frozen=True)
class SigmaOptions(Options):
    successes: int = option(5, "trials that must end at the best value known", least=1)
    region: str = option("box", "where it may evaluate; wide is ±10,000 on every axis", words=("box", "wide"))
    penalty: float = penalty_option()

    def plan(self, context: Context) -> Self:
        if self.reach():
            _check_wide(context.problem)
        return self

    def reach(self) -> float | None:
        return _WIDE if self.region == "wide" else None


def _check_wide(problem: Problem) -> None:
    info = problem.info
    if not problem.function.defined_outside:
        raise BenchboxError(
            f"region=wide would evaluate {info.name} beyond its box, where it may be undefined or lower "
            "than its minimum. Use region=box. One's own function can allow it, with "
            "@benchbox.function(defined_outside=True)."
        )
    # The penalty leads a start back from up to one width of the region away. Further out it is flat.
    if abs(info.lower).max() >= 3 * _WIDE or abs(info.upper).max() >= 3 * _WIDE:
        raise BenchboxError(
            f"region=wide ends at ±{_WIDE:,.0f}, far inside the box of {info.name}. Use region=box."
        )
    if any(abs(v) > _WIDE for point in info.minimizers for v in point):
        raise BenchboxError(
            f"region=wide ends at ±{_WIDE:,.0f}, short of the optimum of {info.name}. Use region=box."
        )
    if len(info.minimizers) < len(problem.function.optimum) and problem.shift:
        raise BenchboxError(
            f"--shift moves global minimizers of {info.name} out of its box, where region=wide would find "
            "them and score no success. Use region=box."
        )


class _Trial(NamedTuple):
    most_periods: int
    cauchy: bool  # Whether the noise mutates by a Cauchy draw, or by a normal one.


def search(problem: Evaluator, rng: Stream, options: SigmaOptions) -> None:
    population, work, start = new_population(problem), new_work(problem), problem.start()
    history, order = problem.rows(TRAJECTORIES * TRAJECTORIES), problem.rows(TRAJECTORIES)
    for slot in range(TRAJECTORIES):
        state = state_of(population, slot)
        state[TIME_STEP], state[INCREMENT], state[WALKER] = 1e-10, 1e-9, slot - TRAJECTORIES
    copy(start, work.x)
    start_value = level = value_in_region(problem, work)  # `level` follows the lowest uniform stop.
    most_trials = max(50, 5 * options.successes)
    noise, trial, settled, successes = 1.0, _Trial(100, True), False, 0
    for number in range(1, most_trials + 1):
        early = 5 * (number - 1) < 2 * most_trials
        _begin_trial(
            population, start if early else work.best_x, start_value if early else work.best_f[0], noise
        )
        uniform, lowest = _run_trial(problem, rng, work, population, history, order, trial)
        if not settled or (uniform and lowest <= level):
            successes = successes if _equal(lowest, level) else 0
            level, settled = lowest, uniform
        claimed = settled and _equal(level, work.best_f[0])
        at_best = uniform and _equal(lowest, work.best_f[0])
        problem.status = _CLAIMED if claimed else _LOWER_SEEN if settled else _NO_UNIFORM_STOP
        successes += at_best and claimed
        if successes == options.successes or not problem.running():
            break
        noise *= 1e3 if at_best else 10.0 if uniform and early else 1e-4
        noise = min(noise, MOST_NOISE) if noise > 0.0 else 1.0
        trial = _Trial(trial.most_periods + (0 if uniform else 50), not uniform)


def _begin_trial(population: Rows, point: Rows, value: float, noise: float) -> None:
    """Each slot keeps its time step and its increment, and nothing else of its search."""
    for slot in range(TRAJECTORIES):
        t = trajectory_of(population, slot, len(point))
        h, d, walker = t.state[TIME_STEP], t.state[INCREMENT], t.state[WALKER]
        fill(t.state, 0.0)
        t.state[TIME_STEP], t.state[INCREMENT], t.state[NOISE], t.state[VALUE] = h, d, noise, value
        t.state[WALKER] = walker + TRAJECTORIES
        copy(point, t.z)


def _run_trial(
    problem: Evaluator, rng: Stream, work: Work, population: Rows, history: Rows, order: Rows, trial: _Trial
) -> tuple[bool, float]:
    """One trial: whether it stopped uniformly, with all values equal; and the lowest of them."""
    fill(history, math.inf)
    k, rounds, lowest = 0, 0, math.inf
    for period in range(1, trial.most_periods + 1):
        rescaling = is_rescaling(problem.dim, period)
        if rescaling:
            for slot in range(TRAJECTORIES):
                rescale(trajectory_of(population, slot, problem.dim), rng, work.x, work.y)
        rounds += period == 1 << rounds  # 1 + ⌊log₂ period⌋
        for _ in range(rounds):
            k += 1
            for slot in range(TRAJECTORIES):
                t = trajectory_of(population, slot, problem.dim)
                step(problem, rng, work, t, k, rescaling)
                remember(history, slot, t.state[VALUE])
        if not problem.running():
            break
        branch(population, history, order, rng, period, trial.cauchy)
        lowest, highest = _extremes(population)
        if period >= _LEAST_PERIODS and _equal(highest, lowest):
            return True, lowest
    return False, lowest


def _extremes(population: Rows) -> tuple[float, float]:
    lowest, highest = math.inf, -math.inf
    for slot in range(TRAJECTORIES):
        value = state_of(population, slot)[VALUE]
        lowest, highest = min(lowest, value), max(highest, value)
    return lowest, highest


def _equal(a: float, b: float) -> bool:
    return close(a, b, 1e-3) or abs(a - b) <= 1e-6


SIGMA = Optimizer(
    name="sigma",
    summary="Seven noisy descents; the worst gives way to a copy of another, until their values agree.",
    source="Aluffi-Pentini, Parisi and Zirilli (1985)",
    search=search,
    options=SigmaOptions,
    width=SCALAR,
    statuses=_STATUSES,
)
