import numpy as np
import pytest
from helpers import problem_of

from benchbox import get_function
from benchbox.harness.workspace import Workspace


@pytest.mark.parametrize(
    ("x", "f"),
    [
        ((5, 5), 0.0),
        ((1, 2), -0.004700393547),
        ((3, 1.5), -0.258770552274),
        ((1, 2, 3), -0.162780278765),
        ((0, 0), 0.0),
        ((0, 0, 0), 0.0),
    ],
)
def test_check_values_hold_in_python_and_on_the_lanes(x, f):
    on_lanes = Workspace(problem_of("keane", len(x)), "lanes").sample(np.array([x], float))[0][0]
    assert (get_function("keane", len(x))(x), on_lanes) == pytest.approx((f, f), abs=1e-12)


def test_the_optimum_is_feasible_and_known_in_two_dimensions_only():
    keane = get_function("keane")
    assert keane.minimum == pytest.approx(-0.3649797459, abs=1e-10)
    assert keane.minimizers[0] == pytest.approx((1.6008604373, 0.4684980543), abs=1e-10)
    assert problem_of("keane").violation()(keane.minimizers[0]) == 0
    assert get_function("keane", 3).minimum is None


def test_the_violation_adds_the_excess_of_both_constraints():
    points = np.array([[0.5, 0.5], [9, 8], [0, 16], [1.5, 0.5], [7.5, 7.5]])
    assert Workspace(problem_of("keane"), "lanes").sample(points)[1].tolist() == [0.5, 2, 1.75, 0, 0]


def test_a_product_beyond_the_largest_float_is_judged_rightly():
    points = np.full((2, 1000), 7.0)
    points[1, -1] = 0.0
    assert Workspace(problem_of("keane", 1000), "lanes").sample(points)[1].tolist() == [0, 0.75]
