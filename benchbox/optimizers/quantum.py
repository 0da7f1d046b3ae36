"""Quantum annealing as Brachem (2009) outlines it: a descent that tunnels over a shrinking range."""

from dataclasses import dataclass

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Options, option
from benchbox.lanes import where
from benchbox.lanes.random import Stream
from benchbox.optimizers.moves import copy_accepted, draw_near, feasibility_rule, power, ranked


@dataclass(frozen=True)
class QuantumOptions(Options):
    iterations: int = option(10_000, "evaluations, the start included", least=1)
    shrink: float = option(0.001, "last range, in box widths; the first is 1", above=0, most=1)


def tunnel(problem: Evaluator, rng: Stream, options: QuantumOptions) -> None:
    x, y = problem.start(), problem.rows(problem.dim)
    f, violation = ranked(problem.measure(x))
    for t in range(options.iterations - 1):
        if not problem.running():
            break
        field = power(options.shrink, t / max(1, options.iterations - 2))
        for i in range(problem.dim):
            y[i] = draw_near(problem, rng, i, x[i], field)
        proposed, new_violation = ranked(problem.measure_in_box(y))
        accepted = feasibility_rule(new_violation, violation, proposed < f)
        copy_accepted(accepted, y, x)
        f, violation = where(accepted, proposed, f), where(accepted, new_violation, violation)
        problem.note(field, f, accepted)


QUANTUM = Optimizer(
    name="quantum",
    summary="Descent by uniform jumps, whose range shrinks from the whole box.",
    source="Brachem (2009)",
    search=tunnel,
    options=QuantumOptions,
)
