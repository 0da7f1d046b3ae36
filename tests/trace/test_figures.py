from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import LineCollection

from benchbox.problems.info import ProblemInfo
from benchbox.report.plane import Plane
from benchbox.report.style import figure_style
from benchbox.trace.curves import draw_curves
from benchbox.trace.maps import MOST_POINTS, TraceMaps
from benchbox.trace.replay import Trace

INFO = ProblemInfo("a$b_{", ((0.0, 1.0), (0.0, 1.0)), ("x", "y"), 0.0, ((0.5, 0.5),))


def walk(f, violation=0.0, regions=None, walkers=1):
    f, count = np.array(f, float), len(f)
    x, accepted = np.random.default_rng(0).random((count, 2)), np.arange(count) % 2 == 0
    told = 1 / np.arange(1, count + 1), f, np.ones(count, bool), accepted
    return Trace(
        np.ones(count, int), x, f, np.full(count, violation), *told, regions, np.arange(count) % walkers
    )


def texts(panels):
    return " ".join(text.get_text() for holder in (panels.figure, *panels.axes) for text in holder.texts)


def test_the_path_joins_the_accepted_points_and_shows_the_cells():
    trace = walk([5, 4, 3, 6, 1], regions=4)
    with figure_style():
        axes = TraceMaps("", trace, Plane(INFO, None, "")).path().axes[1]
    upright, across, moves = (c.get_segments() for c in axes.collections if isinstance(c, LineCollection))
    assert np.array_equal(moves, [trace.x[[0, 2]], trace.x[[2, 4]]])
    assert [line[0, 0] for line in upright] == [line[0, 1] for line in across] == [0, 0.25, 0.5, 0.75, 1]


def test_no_line_joins_one_walker_to_another():
    trace = walk(np.arange(13, 0, -1), walkers=3)
    with figure_style():
        (moves,) = TraceMaps("", trace, Plane(INFO, None, "")).path().axes[1].collections
        values, _, temperature = draw_curves("", trace, INFO, "").axes
    assert np.array_equal(moves.get_segments(), trace.x[[[0, 6], [6, 12], [4, 10], [2, 8]]])
    expected = [1, 4, 7, 10, 13, np.nan, 2, 5, 8, 11, np.nan, 3, 6, 9, 12]
    for line in (values.lines[2], temperature.lines[0]):
        np.testing.assert_array_equal(line.get_xdata(), expected)


def test_by_value_the_curves_show_the_tolerance_and_the_maps_no_ring():
    info, trace = replace(INFO, tolerance=0.5), walk([3, 0.4, 0.1])
    with figure_style():
        assert "The tolerance is met by evaluation 2." in texts(draw_curves("", trace, info, ""))
        (legend,) = TraceMaps("", trace, Plane(info, None, "true minimum")).path().figure.legends
    assert legend.get_texts()[-1].get_text() == "true minimum"


@pytest.mark.parametrize(
    ("trace", "said"),
    [
        (walk([np.inf, 1e308]), "No evaluation gave a value"),
        (walk([1.0], violation=1.0), "no feasible point"),
        (walk([3, 2, 1, 1e9, np.inf]), "without a value: 2"),
        (walk([2, 1, 0]), "reached by evaluation 3"),
        (walk(np.ones(MOST_POINTS + 1)), "evenly spaced"),
    ],
)
def test_the_curves_say_what_they_cannot_show(trace, said):
    with figure_style():
        panels = draw_curves(INFO.name, trace, INFO, "true minimum")
        panels.image()
    assert said in texts(panels)
