import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchbox.problems.criteria import CRITERIA, radius
from benchbox.problems.info import ProblemInfo


def info(bounds, *minimizers, plateau=None):
    return ProblemInfo("f", tuple(bounds), ("x",) * len(bounds), 0.0, minimizers, plateau)


def measure(aim, points, failed=False):
    x = np.array(points, dtype=float)
    return aim.measure(x, np.ones(len(x)), np.full(len(x), failed), np.arange(len(x)))


def test_the_radii_are_those_of_the_thesis():
    assert radius(0.01, 2) == pytest.approx(math.sqrt(0.01 / math.pi))
    assert radius(0.01, 1) == pytest.approx(0.005)
    assert [round(radius(1e-4, dim), 2) for dim in (5, 10)] == [0.11, 0.36]


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_each_criterion_holds_its_share_of_the_box(dim):
    aim, count = info([(0, 1), (-50, 50), (2, 4)][:dim], (0.5, 0.0, 3.0)[:dim]), 10**6
    found = measure(aim, aim.at(np.random.default_rng(0).random((count, dim))))
    for name, share in CRITERIA.items():
        assert found[name].mean() == pytest.approx(share, abs=4 * math.sqrt(share / count))


def test_the_nearest_of_several_minimizers_counts():
    found = measure(info([(0, 10)] * 2, (1, 1), (9, 9)), [(9, 9.01), (4, 5)])
    assert found["success_0p01"].tolist() == [True, False]
    assert found["distance"] == pytest.approx(np.array([0.001, 0.5]) / math.sqrt(2))


def test_a_plateau_succeeds_at_all_levels_and_only_on_it():
    found = measure(info([(-5.1, 5.1)] * 2, (-5.05, -5.05), plateau=-5.0), [(-5.1, -5.001), (-5.05, -4.99)])
    assert all(found[name].tolist() == [True, False] for name in CRITERIA)
    assert found["distance"] == pytest.approx([0, 0.01 / 10.2 / math.sqrt(2)])


@st.composite
def cases(draw):
    dim, ends = draw(st.integers(1, 12)), st.floats(-1e150, 1e150)
    bounds = [sorted(draw(st.lists(ends, min_size=2, max_size=2, unique=True))) for _ in range(dim)]
    inside = st.tuples(*(st.floats(low, high) for low, high in bounds))
    return info(bounds, *draw(st.lists(inside, min_size=1, max_size=3))), draw(inside)


@settings(derandomize=True, deadline=None, database=None)
@given(cases())
def test_for_any_box_and_point_the_criteria_nest_and_the_distance_is_a_share(case):
    aim, point = case
    found = measure(aim, [point, aim.minimizers[-1], [math.nan] * aim.dim])
    assert 0 <= found["distance"][0] <= 1 + 1e-12
    assert found["success_1"][0] >= found["success_0p1"][0] >= found["success_0p01"][0]
    assert all(found[name][1:].tolist() == [True, False] for name in CRITERIA)
    assert not measure(aim, [aim.minimizers[0]], failed=True)["success_1"][0]
