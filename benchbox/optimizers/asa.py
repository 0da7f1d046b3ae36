"""Adaptive simulated annealing (Ingber, 1989 and 1996)."""

import math
from dataclasses import dataclass, replace
from typing import Self

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, option
from benchbox.lanes import Mask, Real, Rows, any_of, fma, log_of_normal, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.moves import (
    copy_accepted,
    estimate_sigma,
    feasibility_rule,
    metropolis,
    power,
    ranked,
)

_COLDEST = 1e-18


@dataclass(frozen=True)
class AsaOptions(Options):
    iterations: int = option(
        10_000, "evaluations, with the start, the initial sample and the probes", least=1
    )
    t0: float = option(1.0, "first acceptance temperature, in standard deviations of f", above=0)
    ratio: float = option(1e-5, "fall of a temperature over the horizon", above=0, below=1)
    horizon: float | str = option(
        "auto", "steps in which a temperature falls by ratio; auto is iterations", above=0, words=("auto",)
    )
    reanneal: int = option(100, "acceptances between reannealings; 0 for none", least=0)
    delta: float = option(0.001, "length of a sensitivity probe, in box widths", above=0, most=0.5)

    def plan(self, context: Context) -> Self:
        planned = super().plan(context)
        return replace(planned, horizon=float(planned.iterations)) if self.horizon == "auto" else planned


def anneal_adaptively(problem: Evaluator, rng: Stream, options: AsaOptions) -> None:
    dim, x, best_x = problem.dim, problem.start(), problem.start()
    y, indices, slopes = problem.rows(dim), problem.rows(dim), problem.rows(dim)
    f, violation = ranked(problem.measure(x))
    sigma, moves = estimate_sigma(problem, rng, options.iterations)
    c = -log_of_normal(options.ratio) / power(float(options.horizon), 1 / dim)
    best, left, acceptances = f, float(moves), 0.0
    first, index = options.t0 * sigma, 0.0  # The acceptance temperature's first value, and its k.
    temperature = max(_COLDEST * sigma, first)
    while problem.running(left > 0.0):
        for i in range(dim):
            y[i] = _draw(problem, rng, i, x[i], _generating(indices[i], c, dim))
            indices[i] += 1.0
        proposed, new_violation = ranked(problem.measure_in_box(y, left > 0.0))
        accepted = feasibility_rule(new_violation, violation, metropolis(proposed - f, temperature, rng))
        # The best point has the walker's violation, since no accepted move raises that.
        new_best = accepted & feasibility_rule(new_violation, violation, proposed < best)
        copy_accepted(accepted, y, x)
        copy_accepted(new_best, y, best_x)
        f, violation = where(accepted, proposed, f), where(accepted, new_violation, violation)
        best = where(new_best, proposed, best)
        problem.note(temperature, f, accepted)
        left, index, acceptances = left - 1.0, index + accepted, acceptances + accepted
        temperature = max(_COLDEST * sigma, first * _fall(index, c, dim))

        due = accepted & (acceptances == options.reanneal)
        if any_of(due):
            for i in range(dim):
                slopes[i] = _sensitivity(problem, best_x, best, i, options.delta, due & (left > i))
            _reheat(indices, slopes, c)
            first = where(due, max(temperature, min(first, abs(f - best))), first)
            index = where(due, _index(temperature / first, c, dim), index)
            left, acceptances = where(due, left - dim, left), where(due, 0.0, acceptances)


def _fall(index: Real, c: float, dim: int) -> Real:
    """The share of its first value that a temperature has at this index."""
    return math.exp(-c * math.exp(math.log(index) / dim))


def _index(fall: Real, c: float, dim: int) -> Real:
    """The inverse of `_fall`."""
    return math.exp(dim * math.log(-math.log(fall) / c))


def _generating(index: Real, c: float, dim: int) -> Real:
    return max(_COLDEST, _fall(index, c, dim))


def _draw(problem: Evaluator, rng: Stream, axis: int, centre: Real, temperature: Real) -> Real:
    """A coordinate of the box, with a density proportional to 1 / (|step| + temperature).

    Ingber draws until the step stays in the box. Inverting the distribution function over the box gives
    the same distribution in one draw, so that the runs stay in step.
    """
    width = problem.width(axis)
    below = log_of_normal(1.0 + (centre - problem.lower(axis)) / width / temperature)
    above = log_of_normal(1.0 + (problem.upper(axis) - centre) / width / temperature)
    r = fma(rng.uniform(), below + above, -below)
    step = math.copysign(temperature * (math.exp(abs(r)) - 1.0), r)
    return problem.clip(axis, fma(step, width, centre))


def _sensitivity(problem: Evaluator, x: Rows, f: Real, axis: int, delta: float, wanted: Mask) -> Real:
    """|Δf| over `delta` widths; 0 where the probe is not wanted or has no finite value."""
    length = delta * problem.width(axis)
    probe = where(problem.holds(axis, x[axis] + length), x[axis] + length, x[axis] - length)
    change = abs(problem.measure_move(x, axis, problem.clip(axis, probe), wanted)[0] - f)
    return where(change < math.inf, change, 0.0)


def _reheat(indices: Rows, slopes: Rows, c: float) -> None:
    """Warm each axis by the factor by which f is less sensitive to it than to the steepest."""
    dim, steepest = len(indices), 0.0
    for slope in slopes:
        steepest = max(steepest, slope)
    for i in range(dim):
        warmed = _generating(indices[i], c, dim) * (steepest / slopes[i])
        indices[i] = where(slopes[i] > 0.0, where(warmed < 1.0, _index(warmed, c, dim), 1.0), indices[i])


ASA = Optimizer(
    name="asa",
    summary="Adaptive simulated annealing: long-tailed steps, with a temperature for each axis.",
    source="Ingber (1989, 1996)",
    search=anneal_adaptively,
    options=AsaOptions,
)
