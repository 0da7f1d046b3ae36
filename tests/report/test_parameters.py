"""Figures of a fit: the deciding criterion, logarithmic and extreme axes, and more than two parameters."""

import math

import numpy as np
import pytest
from analysis.folders import build, function, hits, starts
from matplotlib.text import Text
from report.figures import figures_of

from benchbox.analysis.summary import summarize
from benchbox.report.corner import draw_corner
from benchbox.report.maps import main_figure
from benchbox.report.panels import Panel, PanelFigure, label_axes
from benchbox.report.start_curves import draw_start_curves
from benchbox.report.start_maps import draw_maps
from benchbox.report.style import SUCCESS_COLOUR, figure_style
from benchbox.report.surface import draw_surface
from benchbox.store.landscape import Landscape, landscape_path, write_landscape


def ticks(axis):
    low, high = axis.get_view_interval()
    return {
        t.get_text(): at
        for t, at in zip(axis.get_ticklabels(), axis.get_ticklocs(), strict=True)
        if low <= at <= high
    }


@pytest.mark.parametrize(
    ("limits", "name", "labels"),
    [
        ((0, 1e-23), "a / 10⁻²³", ["0", "0.5", "1"]),
        ((-2e30, 2e30), "a / 10³⁰", ["−2", "0", "2"]),
        ((1e9, 1e9 + 1), "a − 1000000000", ["0", "0.5", "1"]),
        ((-5 - 1e-7, -5 + 1e-7), "(a + 5) / 10⁻⁷", ["−1", "0", "1"]),
        ((-500, 500), "a", ["−500", "0", "500"]),
    ],
)
def test_an_offset_or_exponent_goes_into_the_axis_name_and_not_over_the_title(limits, name, labels):
    with figure_style():
        figure = PanelFigure("", Panel())
        (axes,) = figure.axes
        axes.set(ylim=limits, yticks=np.linspace(*limits, 3))
        label_axes(axes, "x", "a")
        figure.image()
    assert (axes.get_ylabel(), list(ticks(axes.yaxis))) == (name, labels)
    assert axes.yaxis.get_offset_text().get_text() == ""


def test_a_logarithmic_axis_is_even_in_the_logarithm_and_shows_the_users_values(tmp_path):
    bounds, x = ((1e-4, 1e2), (-4.0, 4.0), (-4.0, 4.0)), np.tile([1e-2, 1.0, 1.0], (6, 1))
    fit = function(dim=3, runs=6, known=False, bounds=bounds, log_axes=(0,), tolerance=0.1)
    begun = np.column_stack([np.geomspace(1e-3, 10, 6), np.zeros((6, 2))]).tolist()
    folder = build(tmp_path, ["a"], [fit], {"a": hits(np.ones(6)) | {"x": x, "start": begun}})
    grid = np.geomspace(1e-4, 1e2, 7), np.linspace(-4, 4, 5)
    write_landscape(
        landscape_path(tmp_path, "ripple", 3), Landscape(*grid, np.eye(5, 7), np.ones((5, 7), bool), x[0])
    )
    drawn = figures_of(folder, draw_maps, draw_corner, draw_start_curves)
    drawn |= figures_of(folder, lambda gallery, _: draw_surface(gallery, gallery.results.blocks[0]))
    for name, panel in (("minima", 0), ("surface", 1), ("corner", 3), ("starts", 0)):
        places = ticks(drawn[name].axes[panel].xaxis)
        assert (places["10⁻²"], places["1"]) == pytest.approx((math.log(1e-2), 0)), name
    assert drawn["corner"].axes[3].lines[0].get_xdata() == pytest.approx(math.log(1e-2))
    assert drawn["minima"].axes[0].images[0].get_extent()[:2] == pytest.approx(np.log([10**-4.5, 10**2.5]))


def test_a_mirror_image_of_the_optimum_is_a_success_on_the_map_by_value(tmp_path):
    runs = hits(np.arange(10) < 5) | {"f": np.where(np.arange(10) < 8, 0.0, 1.0)}
    drawn = figures_of(build(tmp_path, ["a"], [function(runs=10, tolerance=0.1)], {"a": runs}), draw_maps)
    assert list(drawn) == ["success", "minima"]
    assert "succeed at gap ≤ 0.1" in drawn.texts["success"] and "80.0% of 10" in drawn.texts["success"]
    assert "criteri" not in drawn.texts["success"] + drawn.texts["minima"]


def test_success_is_drawn_against_the_start_of_the_parameter_that_decides_it(tmp_path):
    def runs(record, cell):
        won = starts(record, cell)[:, 24] > 0
        return {"x": np.zeros((400, 25)), "f": 1.0 - won, "evaluations": np.ones(400, int)}

    folder = build(tmp_path, ["a"], [function(dim=25, runs=400, tolerance=0.1)], runs, history=False)
    panels = figures_of(folder, draw_start_curves, render=False)["starts"].axes
    assert (len(panels), panels[-1].get_xlabel()) == (20, "start of x25")
    assert panels[-1].lines[0].get_ydata().tolist() == [0] * 5 + [1] * 5


def test_runs_from_one_start_get_no_curves_against_it(tmp_path):
    assert not figures_of(
        build(tmp_path, ["a"], [function(dim=3, runs=9)], runmode="center"), draw_start_curves
    )


@pytest.mark.parametrize(("dim", "shown"), [(3, 3), (20, 8)])
def test_the_corner_plot_has_every_result_in_the_colour_of_its_gap(tmp_path, dim, shown):
    f = np.array([0, 0, 0.5, 70, 1e308, np.inf])
    x = np.outer([1, -1, 2, 3, 4, np.nan], np.arange(dim) / dim)
    runs = {"a": {"x": x, "f": f, "evaluations": [1] * 6}}
    figure = figures_of(
        build(tmp_path, ["a"], [function(dim=dim, runs=6, tolerance=0.1)], runs), draw_corner, render=False
    )["corner"]
    assert len(figure.axes) == shown * (shown + 1) // 2
    *dots, _ = figure.axes[-2].lines
    assert [line.get_ydata().tolist() for line in dots] == [
        x[rows, -1].tolist() for rows in ([4], [3], [2], [0, 1])
    ]
    assert dots[-1].get_color() == SUCCESS_COLOUR and figure.axes[-1].get_xlabel() == f"x{dim}"
    words = " ".join(text.get_text() for text in figure.figure.findobj(Text))
    assert all(part in words for part in ("gap up to 1", "gap up to 10²", "larger gap", "5 of the 6 runs"))


@pytest.mark.parametrize("dims", [[2], [3], [1, 2]])
def test_the_main_figure_is_a_png_and_writes_nothing(tmp_path, dims):
    folder = build(tmp_path, ["a"], [function(dim=dim, runs=9) for dim in dims])
    before = set(tmp_path.rglob("*"))
    assert (
        main_figure(folder, summarize(folder)).startswith(b"\x89PNG") and set(tmp_path.rglob("*")) == before
    )
