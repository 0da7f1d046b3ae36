"""Uniform sampling: the floor that any method must beat."""

from dataclasses import dataclass

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Options, option
from benchbox.lanes.random import Stream
from benchbox.optimizers.moves import draw_in_box


@dataclass(frozen=True)
class RandomSearchOptions(Options):
    iterations: int = option(10_000, "evaluations, the start included", least=1)


def search(problem: Evaluator, rng: Stream, options: RandomSearchOptions) -> None:
    x = problem.start()
    for _ in range(options.iterations):
        if not problem.running():
            break
        problem.measure(x)
        draw_in_box(problem, rng, x)


RANDOM_SEARCH = Optimizer(
    name="random-search",
    summary="The start, then uniform points of the box.",
    source="Brooks (1958)",
    search=search,
    options=RandomSearchOptions,
)
