"""Runs made in this process, on one core, and their CPU time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS)
from threadpoolctl import threadpool_limits

from benchbox.harness.outcome import Outcome
from benchbox.harness.plan import Plan
from benchbox.harness.runs import Runs
from benchbox.harness.workspace import Workspace
from benchbox.lanes import SCALAR
from benchbox.problems.problem import Problem, pose
from benchbox.problems.starts import starts
from benchbox.study.catalog import functions_named
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support.types import Counts, Floats

THESIS = ("sphere", "rosenbrock", "step", "rastrigin", "schwefel", "salomon", "whitley")
DIMS = (2, 10, 30)
STEPS = 10_000  # In a run.


class Size(NamedTuple):
    share: float  # Of the runs in a full benchmark.
    repeats: int
    steps: int = STEPS
    functions: tuple[str, ...] = THESIS
    quick: bool = False

    def of(self, runs: int, least: int = 1) -> int:
        return max(least, round(runs * self.share))

    def at_most(self, repeats: int) -> "Size":
        return self._replace(repeats=min(self.repeats, repeats))


FULL, QUICK = Size(1.0, 5), Size(0.002, 1, 300, ("salomon",), quick=True)


class Timed(NamedTuple):
    """Some runs, with the CPU time and the steps of one of them on average."""

    x: Floats
    f: Floats
    evaluations: Counts
    seconds: float
    steps: float

    @property
    def nanoseconds(self) -> float:
        """For one step."""
        return 1e9 * self.seconds / self.steps


def use_one_blas_thread() -> None:
    """As workers do. Idle threads spin, and would count in the CPU time of whatever is measured next."""
    threadpool_limits(1, "blas")


def problem_of(name: str, dim: int) -> Problem:
    return pose(functions_named(name)[0], dim)


def starts_of(problem: Problem, runs: int) -> Floats:
    return starts(problem, "random", 0, runs, range(runs))


def plans_of(problem: Problem, spec: str, budget: int | None = None) -> Sequence[Plan]:
    return SpecReader(Loader()).read(spec)[0].plans(problem, budget, None)


def iterations_for(optimizer: str, dim: int, steps: int) -> int:
    """An iteration of `mcmc` is a step on each axis."""
    return steps // dim if optimizer == "mcmc" else steps


def harnessed(
    problem: Problem,
    spec: str,
    runs: int,
    *,
    budget: int | None = None,
    history: bool = False,
    scalar: bool = False,
) -> Callable[[], Timed]:
    """What makes these runs as a worker would. With `scalar`, it takes the same source to scalar numba."""
    plans = plans_of(problem, spec, budget)
    if scalar:
        plans = [plan._replace(optimizer=replace(plan.optimizer, width=SCALAR)) for plan in plans]
    workspace, points = Workspace(problem, "numba" if scalar else "lanes"), starts_of(problem, runs)
    per_iteration = problem.info.dim if plans[0].optimizer.name == "mcmc" else 1
    planned = getattr(plans[0].options, "iterations", 0) * per_iteration

    def make() -> Timed:
        made = Runs(workspace, plans, f"0 {problem.identity} random", range(runs), points, history).make()
        return Timed(made.x, made.f, made.evaluations, made.cpu_seconds / runs, _steps(made, planned))

    return make


def _steps(made: Outcome, planned: int) -> float:
    """A proposal outside the box is a step, and no evaluation. Only a whole schedule tells their number."""
    whole = np.array(made.statuses)[made.status] == "schedule"
    return float(np.maximum(made.evaluations, whole * planned).mean())


def in_turns(size: Size, *sides: Callable[[], Timed]) -> list[Timed]:
    """The fastest turn of each side. Taking turns exposes all to the same load on the machine."""
    turns = [[side() for side in sides] for _ in range(size.repeats)]
    return [min(times, key=lambda timed: timed.seconds) for times in zip(*turns, strict=True)]
