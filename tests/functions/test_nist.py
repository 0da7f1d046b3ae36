import numpy as np
import pytest
from helpers import outcome, problem_of

import benchbox
from benchbox.harness.tiers import TRACED
from benchbox.harness.workspace import Workspace
from benchbox.lanes.random import random_uniforms
from benchbox.study.catalog import functions_named

NAMES = [function.name for function in functions_named("nist")]


def test_there_are_27():
    assert (len(NAMES), NAMES[0], NAMES[-1]) == (27, "nist-bennett5", "nist-thurber")


@pytest.mark.parametrize("name", NAMES)
def test_the_certified_parameters_give_the_certified_sum(name):
    function = benchbox.get_function(name)
    assert function(function.minimizers[0]) == pytest.approx(function.minimum, rel=1e-7, abs=1e-20)


@pytest.mark.parametrize("name", NAMES)
def test_least_squares_reaches_the_certified_sum_from_nists_start(name):
    info = problem_of(name).info
    spec = "scipy-least-squares:max_nfev=10000"  # Bennett5 needs more steps than SciPy's default allows.
    [f] = outcome(name, spec, 1, mode="standard", tier="python").f
    assert abs(f - info.minimum) <= info.tolerance


@pytest.mark.parametrize("name", NAMES)
def test_the_lanes_give_numpys_values(name):
    problem = problem_of(name)
    points = problem.info.at(random_uniforms("nist", range(32), problem.info.dim))
    with np.errstate(all="ignore"):
        expected = np.array([problem.objective()(x) for x in points])
    found = Workspace(problem, TRACED).sample(points)[0]
    np.testing.assert_allclose(found, np.where(np.isfinite(expected), expected, np.nan), rtol=1e-9)


def test_a_problem_has_names_residuals_and_its_own_tolerance():
    problem = problem_of("nist-misra1a")
    info = problem.info
    assert (info.parameters, info.log_axes, info.criterion) == (("b1", "b2"), (1,), "value")
    assert (info.tolerance, problem.start) == (1e-3 * 0.12455138894, (250.0, 0.0005))
    assert problem.residuals()(np.array(problem.start)).shape == (14,)
    assert problem_of("nist-lanczos1").info.tolerance == 1e-18
