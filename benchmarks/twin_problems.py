"""For `twins.py`: functions whose minimum is 0, pygmo's swarm as an optimizer, and a sample of runs."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import benchbox
from benchbox.harness.counted import CountedObjective
from benchbox.harness.runs import Runs, Target
from benchbox.harness.workspace import Workspace
from benchbox.lanes import WIDTH, Real, Rows
from benchbox.problems.problem import Problem
from benchbox.problems.starts import starts
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support.types import Counts, Floats


@benchbox.function(bounds=(-5, 5))
def ellipsoid(x: Rows) -> Real:
    """Ill-conditioned along skew axes. The optimum is 1% of the box from a bound on every second axis."""
    total = previous = 0.0
    for i in range(len(x)):
        offset = x[i] - (-1.7 if i % 2 else 4.9)
        total += 10 ** (4 * i / (len(x) - 1)) * (offset + 0.5 * previous) ** 2
        previous = offset
    return total


@benchbox.function(bounds=(-5, 5))
def valley(x: Rows) -> Real:
    """Rosenbrock's, with the optimum at 3."""
    total = 0.0
    for i in range(len(x) - 1):
        total += 100 * ((x[i] - 2) ** 2 - (x[i + 1] - 2)) ** 2 + (3 - x[i]) ** 2
    return total


@benchbox.function(bounds=(-5, 5))
def ripples(x: Rows) -> Real:
    """Rastrigin's, with the optimum at 2.3."""
    total = 0.0
    for v in x:
        total += (v - 2.3) ** 2 + 10 - 10 * math.cos(2 * math.pi * (v - 2.3))
    return total


@benchbox.function(bounds=(-5, 5))
def wells(x: Rows) -> Real:
    """Two on each axis. The deeper is 2% of the box from a bound."""
    total = 0.0
    for v in x:
        total += (v + 4.8) ** 2 * (0.01 + 0.05 * (v - 2) ** 2)
    return total


FUNCTIONS = (ellipsoid, valley, ripples, wells)


def pygmo_pso(problem: CountedObjective, start: Floats, rng: np.random.Generator) -> None:
    import pygmo

    class Wrapped:
        def fitness(self, x: Floats) -> list[float]:
            return [problem(x)]

        def get_bounds(self) -> Floats:
            return problem.bounds.T

    first, second = rng.integers(2**32, size=2).tolist()
    swarm = pygmo.population(Wrapped(), seed=first)
    swarm.push_back(start)
    for _ in range(19):
        swarm.push_back(swarm.random_decision_vector())
    pygmo.algorithm(pygmo.pso(gen=problem.budget, seed=second)).evolve(swarm)


class Sample(NamedTuple):
    f: Floats
    evaluations: Counts
    nanoseconds: float  # For one evaluation.
    fullness: float
    deterministic: bool


def sample(
    problem: Problem,
    spec: str | Callable[..., Any],
    runs: int,
    budget: int,
    *,
    seed: int = 0,
    history: bool = True,
    restarts: bool = False,
    target: Target | None = None,
    lanes: int = WIDTH,
) -> Sample:
    plans = SpecReader(Loader()).read(spec)[0].plans(problem, budget, None, restarts)
    points, workspace = starts(problem, "random", seed, runs, range(runs)), Workspace(problem, "lanes")
    planned = Runs(
        workspace,
        plans,
        str(seed),
        range(runs),
        points,
        history,
        restarts=restarts,
        target=target,
        lanes=lanes,
    )
    made = planned.make()
    if made.messages:
        raise RuntimeError(f"{spec} failed: {next(iter(made.messages.values()))}")
    nanoseconds = 1e9 * made.cpu_seconds / made.evaluations.sum()
    return Sample(made.f, made.evaluations, nanoseconds, planned.fullness, plans[0].optimizer.deterministic)
