"""Threshold accepting (Dueck and Scheuer, 1990), with moves and a schedule for continuous problems."""

from dataclasses import dataclass

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Options, option
from benchbox.lanes import copy_where, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.moves import draw_near, feasibility_rule, power, ranked, survey

_MOST_ROUNDS = 10**6  # Times the most iterations, this still fits 64 bits.


@dataclass(frozen=True)
class Thresholds(Options):
    iterations: int = option(10_000, "evaluations, the start and the survey included", least=1)
    t0: float = option(0.1, "first threshold, in standard deviations of f; 0 is a plain descent", least=0)
    rounds: int = option(30, "thresholds", least=2, most=_MOST_ROUNDS)
    step: float = option(0.5, "first step size, in box widths", above=0, most=1)
    shrink: float = option(0.01, "last step size over the first", above=0, most=1)


def accept_below_thresholds(problem: Evaluator, rng: Stream, options: Thresholds) -> None:
    x, y = problem.start(), problem.rows(problem.dim)
    f, violation = ranked(problem.measure(x))
    sigma, moves = survey(problem, rng, options.iterations)
    for j in range(moves):
        if not problem.running():
            break
        progress = (j * options.rounds // moves) / (options.rounds - 1)
        shrunk = power(options.shrink, progress)
        threshold = options.t0 * (1 - progress) * shrunk * sigma
        for i in range(problem.dim):
            y[i] = draw_near(problem, rng, i, x[i], options.step * shrunk)
        proposed, excess = ranked(problem.measure(y))
        accepted = feasibility_rule(excess, violation, proposed - f <= threshold)
        copy_where(accepted, y, x)
        f, violation = where(accepted, proposed, f), where(accepted, excess, violation)
        problem.note(threshold, f, accepted)


THRESHOLD = Optimizer(
    name="threshold",
    summary="Accepts every move that is worse by no more than a threshold, which falls to zero.",
    source="Dueck and Scheuer (1990)",
    search=accept_below_thresholds,
    options=Thresholds,
)
