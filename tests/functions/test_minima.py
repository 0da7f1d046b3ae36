"""The listed optima of the built-in formulas. BBOB's and NIST's have tests of their own."""

import numpy as np
import pytest
from helpers import outcome
from scipy.optimize import minimize

from benchbox.harness.workspace import Workspace
from benchbox.lanes.random import random_uniforms
from benchbox.problems.problem import pose
from benchbox.study.catalog import get_function, suites

PROBLEMS = [
    problem
    for group, members in suites()
    for entry in members
    for dim in ([entry.dim] if entry.dim else range(entry.least_dim, 4))
    if group not in ("bbob", "nist") and (problem := pose(entry, dim)).info.minimizers
]


def each(problems):
    return pytest.mark.parametrize("problem", problems, ids=lambda problem: problem.identity)


def minimum_of(problem):
    """The listed minimum, and how far rounding can move a value near it."""
    minimum = get_function(problem.function.name, problem.info.dim).minimum
    return minimum, 1e-12 * max(1, abs(minimum))


def feasible_values(problem, points):
    values, violations, _ = Workspace(problem, "lanes").sample(np.array(points, dtype=float))
    assert np.isfinite(values).all()
    return np.where(violations <= 0, values, np.inf)


def polished(problem, x, inside):
    """The lowest feasible value that a simplex search from x finds, either inside the box or outside."""
    objective, violation = problem.objective(), problem.violation()
    lower, upper = problem.info.lower, problem.info.upper

    def walled(point):
        allowed = ((lower <= point) & (point <= upper)).all() == inside
        return objective(point) if allowed and not (violation and violation(point) > 0) else 1e300

    options = {"xatol": 1e-9, "fatol": 1e-13, "maxfev": 150 * len(x)}
    return minimize(walled, x, method="Nelder-Mead", options=options).fun


def test_every_other_built_in_function_is_checked():
    names = {entry.name for group, members in suites() if group not in ("bbob", "nist") for entry in members}
    assert {problem.function.name for problem in PROBLEMS} == names >= {"salomon", "sigma-37", "keane"}


@each(PROBLEMS)
def test_the_listed_minimizers_are_feasible_and_give_the_listed_minimum(problem):
    minimum, rounding = minimum_of(problem)
    assert feasible_values(problem, problem.info.minimizers) == pytest.approx(minimum, abs=rounding, rel=0)


@each(PROBLEMS)
def test_nothing_near_a_listed_minimizer_is_lower(problem):
    minimum, rounding = minimum_of(problem)
    info = problem.info
    offsets = (2 * random_uniforms("near", range(512), info.dim) - 1) * np.logspace(-10, -1, 512)[:, None]
    points = np.concatenate([x + offsets * (info.upper - info.lower) for x in info.minimizers])
    assert feasible_values(problem, points.clip(info.lower, info.upper)).min() >= minimum - rounding


@each(PROBLEMS)
def test_a_search_of_the_box_finds_nothing_lower(problem):
    minimum, rounding = minimum_of(problem)
    found = outcome(problem.function.name, "sa:iterations=10000", 64, dim=problem.info.dim)
    assert polished(problem, found.x[found.f.argmin()], inside=True) >= minimum - rounding


@each([problem for problem in PROBLEMS if problem.function.defined_outside])
def test_a_function_that_is_defined_outside_its_box_is_higher_there(problem):
    """Each point leaves the box along one axis or more, by between 10⁻⁶ and 10⁴ widths."""
    minimum, rounding = minimum_of(problem)
    info, count = problem.info, 4096
    shares, sides, reach = (random_uniforms(key, range(count), info.dim) for key in ("at", "side", "far"))
    minimizers = np.resize(info.minimizers, (count // 2, info.dim))
    points = np.concatenate([minimizers, info.at(shares[count // 2 :])])
    beyond = (info.upper - info.lower) * 10 ** (10 * reach - 6)
    leaves = (sides < 0.1) | (sides > 0.9) | (np.arange(count)[:, None] % info.dim == np.arange(info.dim))
    points = np.where(leaves, np.where(sides < 0.5, info.lower - beyond, info.upper + beyond), points)
    lowest = points[feasible_values(problem, points).argmin()]
    assert polished(problem, lowest, inside=False) > minimum + 1e6 * rounding
