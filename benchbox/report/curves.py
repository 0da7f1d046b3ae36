"""The curves of `iterate`: success and distance against the number of iterations."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from benchbox.analysis.intervals import Z, attempts_99
from benchbox.analysis.outcomes import SUCCESS
from benchbox.analysis.problem_results import Block, Entry, ProblemResults
from benchbox.analysis.summary import rows_of
from benchbox.analysis.wording import criterion_label
from benchbox.report.gallery import Gallery, Picture, View, stem
from benchbox.report.naming import drawn_criteria
from benchbox.report.panels import Panel, PanelFigure, label_axes, say
from benchbox.report.ticks import log_axis

_MARKED_UP_TO = 25  # Curves of so few counts get a marker on each.


def draw_curves(gallery: Gallery, results: ProblemResults) -> list[View]:
    if not (curves := iteration_rows(results)):
        return []
    views = [
        View(f"Success at {label}", _success(gallery, results, curves, criterion))
        for criterion, label in drawn_criteria(results.info).items()
    ]
    distance, cost = _distance(gallery, results, curves), _cost(gallery, results, curves)
    return [*views, View("Distance", distance), View("Cost of 99% success", cost)]


def iteration_rows(results: ProblemResults) -> list[tuple[Entry, pd.DataFrame]]:
    """Each optimizer's rows of the summary, one for each count. Empty but for `iterate`."""
    blocks = [block for block in results.blocks if block.study.folder.record.iterations]
    return [(entry, _rows(block, entry)) for block in blocks for entry in _followed(block)]


def _followed(block: Block) -> list[Entry]:
    leaders = [rows_of(grid.ranked.head(1))[0] for grid in block.grids if grid.large]
    return [*block.singles, *(Entry(block.study, row) for row in leaders)]


def _rows(block: Block, entry: Entry) -> pd.DataFrame:
    return block.rows[block.rows["optimizer"] == entry.cell.optimizer]


def _new_figure(
    gallery: Gallery, title: str, curves: Sequence[tuple[Entry, pd.DataFrame]], y: str
) -> PanelFigure:
    keys = [(entry.label, gallery.palette.line(entry.series)) for entry, _ in curves]
    footnote = "Bands are 95% intervals."
    if any(entry.label != entry.series for entry, _ in curves):
        footnote += " Of a large grid, only the configuration with the best mean at the last count is drawn."
    figure = PanelFigure(title, Panel(), keys=keys, footnote=footnote)
    axes = figure.axes[0]
    label_axes(axes, "iterations", y)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axes.locator_params("x", nbins=6, integer=True)
    axes.grid()
    return figure


def _success(
    gallery: Gallery, results: ProblemResults, curves: Sequence[tuple[Entry, pd.DataFrame]], criterion: str
) -> Picture:
    label = drawn_criteria(results.info)[criterion]
    figure = _new_figure(gallery, f"{results.title}: success at {label}", curves, "success rate")
    for entry, rows in curves:
        band = rows[f"{criterion}_low"], rows[f"{criterion}_high"]
        _curve(gallery, figure.axes[0], entry, rows["iterations"], rows[criterion], band)
    figure.axes[0].set(xlim=(0, None), ylim=(-0.02, 1.02))
    caption = (
        f"The share of runs that succeed at {label}, when the optimizer is given "
        "that many iterations. The curve that rises first needs the fewest."
    )
    return gallery.add(figure, f"{stem(results.info)}-iterate-{criterion}", caption)


def _distance(
    gallery: Gallery, results: ProblemResults, curves: Sequence[tuple[Entry, pd.DataFrame]]
) -> Picture:
    figure = _new_figure(
        gallery, f"{results.title}: distance to the optimum", curves, "mean distance / diagonal"
    )
    axes = figure.axes[0]
    for entry, rows in curves:
        mean, error = rows["distance_mean"], Z * rows["distance_error"]
        _curve(gallery, axes, entry, rows["iterations"], mean, (mean - error, mean + error))
    means = np.concatenate([rows["distance_mean"].dropna() for _, rows in curves])
    if not len(means):
        say(axes, "No run has a result.")
        axes.set(xticks=[], yticks=[])
    elif means.min() > 0:  # A mean of 0, as on a plateau, has no place on a log axis.
        log_axis(axes, "y", means.min() / 1.3, means.max() * 1.3)
    axes.set_xlim(0, None)
    caption = (
        "The mean distance from a run's result to the optimum, as a fraction of the box's diagonal. "
        "Lower is better; a curve that levels off gains nothing from more iterations."
    )
    return gallery.add(figure, f"{stem(results.info)}-iterate-distance", caption)


def _cost(gallery: Gallery, results: ProblemResults, curves: Sequence[tuple[Entry, pd.DataFrame]]) -> Picture:
    title = f"{results.title}: cost of 99% success at {criterion_label(results.info)}"
    figure = _new_figure(gallery, title, curves, "evaluations, restarts counted")
    axes, costs = figure.axes[0], []
    for entry, rows in curves:
        cost = rows["cost_99"].where(rows[SUCCESS] > 0)
        ends = [
            rows[f"{SUCCESS}_{end}"].map(attempts_99) * rows["evaluations_mean"] for end in ("high", "low")
        ]
        _curve(gallery, axes, entry, rows["iterations"], cost, ends)
        costs += cost.dropna().tolist()
    if costs:
        log_axis(axes, "y", min(costs) / 1.5, max(costs) * 1.5)
    else:
        say(axes, "No run succeeded.")
        axes.set(xticks=[], yticks=[])
    axes.set_xlim(0, None)
    caption = (
        "The evaluations that make success 99% sure, if runs of that many iterations are repeated. The "
        "lowest point is the length of run to choose; a line is missing where no run succeeded."
    )
    return gallery.add(figure, f"{stem(results.info)}-iterate-cost", caption)


def _curve(
    gallery: Gallery, axes: Axes, entry: Entry, counts: pd.Series, y: pd.Series, ends: Sequence[pd.Series]
) -> None:
    marker = "o" if len(counts) <= _MARKED_UP_TO else ""
    gallery.palette.band(axes, entry.series, counts.to_numpy(float), y, ends, marker)
