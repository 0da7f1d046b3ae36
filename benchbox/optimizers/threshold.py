"""Threshold accepting (Dueck and Scheuer, 1990), with moves and a schedule for continuous problems."""

from dataclasses import dataclass

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Options, option
from benchbox.lanes import where
from benchbox.lanes.random import Stream
from benchbox.optimizers.moves import (
    copy_accepted,
    draw_near,
    estimate_sigma,
    feasibility_rule,
    power,
    ranked,
)

_MOST_ROUNDS = 10**6  # Times the most iterations, this still fits 64 bits.


@dataclass(frozen=True)
class ThresholdOptions(Options):
    iterations: int = option(10_000, "evaluations, with the start and the initial sample", least=1)
    t0: float = option(0.1, "first threshold, in standard deviations of f; 0 is a plain descent", least=0)
    rounds: int = option(30, "number of thresholds", least=2, most=_MOST_ROUNDS)
    step: float = option(0.5, "first step size, in box widths", above=0, most=1)
    shrink: float = option(0.01, "last step size over the first", above=0, most=1)


def accept_below_thresholds(problem: Evaluator, rng: Stream, options: ThresholdOptions) -> None:
    x, y = problem.start(), problem.rows(problem.dim)
    f, violation = ranked(problem.measure(x))
    sigma, moves = estimate_sigma(problem, rng, options.iterations)
    for j in range(moves):
        if not problem.running():
            break
        progress = (j * options.rounds // moves) / (options.rounds - 1)
        shrunk = power(options.shrink, progress)
        threshold = options.t0 * (1 - progress) * shrunk * sigma
        for i in range(problem.dim):
            y[i] = draw_near(problem, rng, i, x[i], options.step * shrunk)
        proposed, new_violation = ranked(problem.measure_in_box(y))
        accepted = feasibility_rule(new_violation, violation, proposed - f <= threshold)
        copy_accepted(accepted, y, x)
        f, violation = where(accepted, proposed, f), where(accepted, new_violation, violation)
        problem.note(threshold, f, accepted)


THRESHOLD = Optimizer(
    name="threshold",
    summary="Accepts every move that is worse by no more than a threshold, which falls to zero.",
    source="Dueck and Scheuer (1990)",
    search=accept_below_thresholds,
    options=ThresholdOptions,
)
