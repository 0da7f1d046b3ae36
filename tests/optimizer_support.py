"""What the tests of the annealers, `bmcs` and `sigma` share."""

import csv
import math
from pathlib import Path

from helpers import outcome, problem_of

from benchbox.harness.runs import Runs
from benchbox.harness.workspace import Workspace
from benchbox.problems.starts import starts
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.trace.replay import _WatchedWorkspace


def reference(name):
    """Results of the methods of "Stochastic Optimisation" (2011), rerun on keane from uniform starts."""
    with (Path(__file__).parent / "reference" / "bump.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["optimizer"].startswith(name)]


def assert_matches(row, runs=2000):
    made = outcome("keane", row["optimizer"], runs)
    error = float(row["f_std"]) * math.sqrt(1 / runs + 1 / int(row["runs"]))
    assert abs(made.f.mean() - float(row["f_mean"])) <= 4 * error
    assert made.f.min() >= -0.36497975
    assert set(made.evaluations) == {5000}


def planned(function, spec, dim=None, budget=None):
    problem = problem_of(function, dim)
    return problem, SpecReader(Loader()).read(spec)[0].plans(problem, budget, None)


def watched(function, spec, *, run=0, budget=None, start=None, tier="lanes"):
    """Every evaluation of one run."""
    problem, plans = planned(function, spec, budget=budget)
    workspace, runs = _WatchedWorkspace(problem, tier), range(run, run + 1)
    points = starts(problem, "random", 0, run + 1, runs)
    points[0] = points[0] if start is None else start
    Runs(workspace, plans, "watched", runs, points, False).make()
    return workspace.trace(None)


def noted_walkers(function, spec, budget=None):
    """The walker that the optimizer names at each step of one run."""
    problem, plans = planned(function, spec, budget=budget)
    workspace, walkers = Workspace(problem, "lanes"), []
    workspace.attach("step_observer", lambda _: walkers.append(int(workspace.observed[3, 0])) or 0)
    Runs(workspace, plans, "watched", range(1), starts(problem, "center", 0, 1, range(1)), False).make()
    return walkers
