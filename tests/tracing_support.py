"""Traces a formula of one point, and sets its compiled values beside Python's."""

import numpy as np

from benchbox.harness.traced import REQUEST
from benchbox.lanes.tracing.kernel import Kernel
from benchbox.lanes.tracing.process import trace
from benchbox.lanes.tracing.program import Layout
from benchbox.problems.formulas import attempt

OVER_POINTS, OVER_DATA = Layout(8, 1), Layout(1, 8)


def points_in(low, high, dim, count=48):
    return np.random.default_rng(0).uniform(low, high, (count, dim))


def traced(formula, point):
    with np.errstate(all="ignore"):
        return trace(formula, np.array(point, dtype=float))


def compiled_values(formula, points, layouts=(OVER_POINTS, OVER_DATA)):
    """They must have the same bits in every layout."""
    found = traced(formula, points[0])
    assert not found.refusal, found.refusal
    first, *others = (Kernel(found.value, layout, REQUEST)(points) for layout in layouts)
    for other in others:
        assert [value.hex() for value in other] == [value.hex() for value in first]
    return first


def assert_as_in_python(formula, points, layouts=(OVER_POINTS, OVER_DATA), rtol=1e-11, atol=1e-12):
    """Points without a value must be the same ones."""
    found = compiled_values(formula, points, layouts)
    with np.errstate(all="ignore"):
        wanted = np.array([attempt(formula, point.copy())[0] for point in points])
    assert np.isfinite(wanted).any(), attempt(formula, points[0].copy())
    np.testing.assert_allclose(np.where(np.isfinite(found), found, np.nan), wanted, rtol, atol)
