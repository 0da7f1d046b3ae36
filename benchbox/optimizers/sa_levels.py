"""Annealing in temperature levels, with a penalty that grows as it cools and restarts from the best point."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import option
from benchbox.lanes import Mask, Real, Rows, any_of, copy_where, fma, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.bump_study import SOURCE, FixedBudget, worst_if_nan

_PATIENCE = 500  # Evaluations without a new best, beyond which the walker restarts.
_WALK = 500  # Trials of the random walk that estimates the first temperature.
_MOST_DRAWS = 100  # For one trial of that walk.
_COLDEST = 1e-100


@dataclass(frozen=True)
class SaLevelsOptions(FixedBudget):
    moves: str = option(
        "gaussian", "the steps; parks adapts uniform ones", words=("uniform", "gaussian", "parks")
    )
    step: float = option(0.5, "step size in tenths of the box's width; for parks, the first", above=0)
    penalty: float = option(0.01, "weight of the violation, which is divided by the temperature", least=0)
    t0: float | str = option(
        0.07, "first temperature, or the rule that finds it", above=0, words=("kirkpatrick", "white")
    )
    length: int = option(200, "most trials at one temperature", least=1)
    cooling: float | str = option(
        0.98, "factor on the temperature after a level, or Huang's rule", above=0, most=1, words=("huang",)
    )


class _Walker(NamedTuple):
    x: Rows  # It may stand outside the box.
    y: Rows  # The proposal.
    nearest: Rows  # The point of the box that is nearest to `y`.
    d: Rows  # The step from `x` to `y`, in tenths of the box.
    sizes: Rows


def anneal(problem: Evaluator, rng: Stream, options: SaLevelsOptions) -> None:
    dim = problem.dim
    walker = _Walker(
        problem.start(), problem.rows(dim), problem.rows(dim), problem.rows(dim), problem.rows(dim)
    )
    x, y, _, d, sizes = walker
    _reset(sizes, options.step, True)
    parks, huang = options.moves == "parks", options.cooling == "huang"
    most_accepted = max(1, 3 * options.length // 5)

    # `mark` is the evaluation of the last new best point, or of the last restart.
    f, violation = problem.measure(x)
    if options.t0 == "kirkpatrick" or options.t0 == "white":
        problem.note(math.inf, f, True)
        f, violation, mark, temperature = _random_walk(problem, rng, options, walker, f, violation)
        n, energy = 1 + _WALK, worst_if_nan(f)
    else:
        n, mark, temperature = 1, 1.0, float(options.t0)
        energy = worst_if_nan(fma(options.penalty / temperature, violation, f))
        problem.note(temperature, energy, True)
    weight = options.penalty / temperature
    trials = accepts = total = squares = 0.0  # The sums are of the level's energies, less its `first`.
    first, restarts = energy, 0.0

    while n < options.evaluations and problem.running():
        stalled = n - mark > _PATIENCE
        if any_of(stalled):
            mark, restarts = where(stalled, n, mark), restarts + stalled
            _reset(sizes, options.step, stalled)
            problem.recall(x, stalled)
            staying = worst_if_nan(fma(weight, violation, f))
            energy = where(stalled, where(problem.best < math.inf, problem.best, staying), energy)

        _propose(problem, rng, options, walker, y, True)
        # Metropolis's rule, as the largest rise that passes. Drawn this early, it overlaps the evaluation.
        allowed = temperature * rng.exponential()
        if parks:
            allowed *= _length(d)
        best = problem.best
        f_y, violation_y = _measure(problem, walker)
        n += 1
        mark = where(problem.best < best, n, mark)

        energy_y = worst_if_nan(fma(weight, violation_y, f_y))
        accepted = energy_y <= energy + allowed  # Where both are infinite, the walker moves on.
        copy_where(accepted, y, x)
        f, violation = where(accepted, f_y, f), where(accepted, violation_y, violation)
        energy = where(accepted, energy_y, energy)
        if parks:
            for i in range(dim):  # Parks (1990), with α = 0.1 and ω = 2.1.
                sizes[i] = where(accepted, fma(0.9, sizes[i], 0.21 * abs(d[i])), sizes[i])
        if huang:
            excess = where(accepted, energy - first, 0.0)
            total, squares = total + excess, fma(excess, excess, squares)
        problem.note(temperature, energy, accepted, restarts)

        trials, accepts = trials + 1.0, where(accepted, accepts + 1.0, accepts)
        ended = (trials >= options.length) | (accepts >= most_accepted)
        if any_of(ended):
            factor = float(options.cooling)
            if huang:
                factor = _huang(temperature, _deviation(total, squares, accepts + 1.0))
            temperature = where(ended, max(factor * temperature, _COLDEST), temperature)
            weight, first = options.penalty / temperature, where(ended, energy, first)
            trials, accepts = where(ended, 0.0, trials), where(ended, 0.0, accepts)
            total, squares = where(ended, 0.0, total), where(ended, 0.0, squares)


def _random_walk(
    problem: Evaluator, rng: Stream, options: SaLevelsOptions, walker: _Walker, f: Real, violation: Real
) -> tuple[Real, Real, Real, Real]:
    """Walk `x` at random, never away from the feasible set. Returns f, violation, `mark` and T."""
    mark = 1.0
    total = squares = rise = rises = 0.0
    for n in range(2, min(1 + _WALK, options.evaluations) + 1):
        if not problem.running():
            break
        pending = True
        for _ in range(_MOST_DRAWS):
            _propose(problem, rng, options, walker, walker.nearest, pending)
            copy_where(pending, walker.nearest, walker.y)
            pending &= problem.violation(walker.y, pending) + _clip(problem, walker) > violation
            if not any_of(pending):
                break
        best = problem.best
        f_y, violation = _measure(problem, walker)
        mark = where(problem.best < best, n, mark)
        copy_where(True, walker.y, walker.x)
        change, f = f_y - f, f_y
        total, squares = total + change, fma(change, change, squares)
        rise, rises = rise + where(change > 0.0, change, 0.0), rises + where(change > 0.0, 1.0, 0.0)
        problem.note(math.inf, f, True)
    # White (1984); or Kirkpatrick (1984), at whose temperature the mean rise is accepted 4 times in 5.
    found = _deviation(total, squares, _WALK) if options.t0 == "white" else rise / rises / -math.log(0.8)
    return f, violation, mark, where((found > 0.0) & (found < math.inf), found, 1.0)


def _propose(
    problem: Evaluator, rng: Stream, options: SaLevelsOptions, walker: _Walker, y: Rows, wanted: Mask
) -> None:
    """Draw the step `d`, and set `y` to where it leads."""
    x, d, sizes = walker.x, walker.d, walker.sizes
    if options.moves == "gaussian":
        rng.normals(d, wanted)
    else:
        for i in range(problem.dim):
            d[i] = rng.symmetric(wanted)
    for i in range(problem.dim):
        d[i] *= sizes[i]
        y[i] = fma(d[i], 0.1 * problem.width(i), x[i])


def _measure(problem: Evaluator, walker: _Walker) -> tuple[Real, Real]:
    """f at the point of the box nearest to `y`; and the violation at `y` itself, the box's included."""
    distance = _clip(problem, walker)
    f, violation = problem.measure_in_box(walker.nearest)
    outside = distance != 0.0
    if any_of(outside):
        violation = where(outside, problem.violation(walker.y, outside) + distance, violation)
    return f, violation


def _clip(problem: Evaluator, walker: _Walker) -> Real:
    """Set `nearest`, and give its distance from `y`, in tenths of the box."""
    y, nearest, distance = walker.y, walker.nearest, 0.0
    for i in range(problem.dim):
        nearest[i] = problem.clip(i, y[i])
        distance = fma(abs(y[i] - nearest[i]), 10 / problem.width(i), distance)
    return distance


def _reset(sizes: Rows, step: float, wanted: Mask) -> None:
    for i in range(len(sizes)):
        sizes[i] = where(wanted, step, sizes[i])


def _length(d: Rows) -> Real:
    squares = 0.0
    for component in d:
        squares = fma(component, component, squares)
    return math.sqrt(squares)


def _deviation(total: Real, squares: Real, count: Real) -> Real:
    """Standard deviation. Little cancels: the terms are changes, or measured from one of their own."""
    return math.sqrt((squares - total * total / count) / (count - 1.0))


def _huang(temperature: Real, deviation: Real) -> Real:
    """Huang, Romeo and Sangiovanni-Vincentelli (1986)."""
    return where(deviation > 0.0, max(0.5, math.exp(-0.7 * temperature / deviation)), 0.5)


SA_LEVELS = Optimizer(
    name="sa-levels",
    summary="Simulated annealing in temperature levels, with restarts and its own penalty for constraints.",
    source=SOURCE,
    search=anneal,
    options=SaLevelsOptions,
)
