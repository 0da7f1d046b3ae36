"""Uniform sampling: the floor that any method must beat."""

from dataclasses import dataclass

from benchbox.harness.books import Books
from benchbox.lanes.random import Stream
from benchbox.optimizers.base import Optimizer
from benchbox.optimizers.moves import draw_in_box
from benchbox.optimizers.options import Options, option


@dataclass(frozen=True)
class Sampling(Options):
    iterations: int = option(10_000, "evaluations, the start included", least=1)


def search(problem: Books, rng: Stream, options: Sampling) -> None:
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
    options=Sampling,
)
