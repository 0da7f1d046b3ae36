import numpy as np
import pytest
from matplotlib.collections import LineCollection

from benchbox.problems.info import ProblemInfo
from benchbox.report.plane import Plane
from benchbox.report.style import figure_style
from benchbox.trace.curves import draw_curves
from benchbox.trace.maps import MOST_POINTS, TraceMaps
from benchbox.trace.replay import Trace

TARGET = ProblemInfo("a$b_{", ((0.0, 1.0), (0.0, 1.0)), ("x", "y"), 0.0, ((0.5, 0.5),))


def walk(f, violation=0.0, regions=None):
    f, count = np.array(f, float), len(f)
    x, accepted = np.random.default_rng(0).random((count, 2)), np.arange(count) % 2 == 0
    told = 1 / np.arange(1, count + 1), f, np.ones(count, bool), accepted
    return Trace(np.ones(count, int), x, f, np.full(count, violation), *told, regions)


def texts(sheet):
    return " ".join(text.get_text() for holder in (sheet.figure, *sheet.axes) for text in holder.texts)


def test_the_path_joins_the_accepted_points_and_shows_the_cells():
    trace = walk([5, 4, 3, 6, 1], regions=4)
    with figure_style():
        axes = TraceMaps("", trace, Plane(TARGET, None, "")).path().axes[1]
    upright, across, moves = (c.get_segments() for c in axes.collections if isinstance(c, LineCollection))
    assert np.array_equal(moves, [trace.x[[0, 2]], trace.x[[2, 4]]])
    assert [line[0, 0] for line in upright] == [line[0, 1] for line in across] == [0, 0.25, 0.5, 0.75, 1]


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
        sheet = draw_curves(TARGET.name, trace, 0.0, "true minimum")
        sheet.image()
    assert said in texts(sheet)
