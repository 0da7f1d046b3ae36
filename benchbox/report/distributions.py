"""Histograms of the runs' gaps, distances and results, with a panel for each optimizer."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from benchbox.analysis.pairwise import MOST_GAPS, EntryStats
from benchbox.analysis.wording import (
    counted,
    criterion_label,
    criterion_name,
    function_title,
    minimum_name,
    number,
)
from benchbox.problems.criteria import CRITERIA, radius
from benchbox.report.gallery import Gallery, View, stem
from benchbox.report.panels import Key, Panel, PanelFigure, label_axes, say, share_y, subtitle
from benchbox.report.style import HUGE, INK, OPTIMUM_LINE, TOLERANCE_LINE, Style
from benchbox.report.ticks import log_axis, typeset
from benchbox.support.types import Floats

_PANEL = Panel(width=2.45, height=1.45, left=0.62, right=0.14, bottom=0.46, top=0.23, columns=4)
_BINS = 40
_SMALLEST = -20  # As a power of ten. Smaller values join the zeros, unless all values are that small.
_NORMAL: Style = {"color": INK, "linewidth": 0.9}
_RING: Style = {"color": INK, "linewidth": 0.7}
_RINGS = dict(zip(CRITERIA, ("dotted", "dashed", "solid"), strict=True))


def draw_gaps(gallery: Gallery, compared: Sequence[EntryStats]) -> View:
    info = compared[0].entry.info
    lines = {info.tolerance: (f"success: {criterion_label(info)}", TOLERANCE_LINE)} if info.tolerance else {}
    figure = _log_figure(gallery, compared, [s.gaps for s in compared], "gap", "gap f − f*", lines)
    caption = (
        "How far above the minimum the runs ended, on log axes. Further left is more precise, and a separate "
        "peak on the right is a local minimum."
    )
    return _view(gallery, figure, compared, "Gap", caption)


def draw_distances(gallery: Gallery, compared: Sequence[EntryStats]) -> View:
    info = compared[0].entry.info
    rings = _RINGS if info.plateau is None and info.tolerance is None else {}
    lines: dict[float, Key] = {
        radius(CRITERIA[name], info.dim) / math.sqrt(info.dim): (criterion_name(name), _RING | {"ls": dash})
        for name, dash in rings.items()
    }
    samples = [np.where(s.outcomes.failed, np.nan, s.outcomes.distance) for s in compared]
    figure = _log_figure(gallery, compared, samples, "distance", "distance / diagonal", lines)
    caption = (
        "How far from the optimum the runs ended, as a fraction of the box's diagonal, on log axes."
    ) + " Runs to the left of a criterion's line meet it." * bool(rings)
    return _view(gallery, figure, compared, "Distance", caption)


def draw_results(gallery: Gallery, compared: Sequence[EntryStats]) -> View:
    """On a linear axis, beside the normal curve that a ranking by mean and deviation assumes."""
    entry = compared[0].entry
    samples = [s.outcomes.f[np.isfinite(s.outcomes.f)] for s in compared]
    keys: list[Key] = [("fitted normal", _NORMAL), (minimum_name(entry.function), OPTIMUM_LINE)]
    figure = _new_figure(compared, "results", keys, "Each panel has its own scale.")
    for axes, stats, values in zip(figure.axes, compared, samples, strict=True):
        label_axes(axes, "result f", "runs")
        if not len(values):
            say(axes, "No run has a result.")
        elif np.abs(values).max() > HUGE:
            say(axes, "Too large for a linear axis.")
        else:
            _result_panel(axes, stats, values, gallery.palette.colour(stats.entry.series))
    caption = (
        "The values that the runs ended on, with the normal curve of the same mean and deviation. Where it "
        "fits badly, or spills past the optimum, trust the 95th percentile and not mean + 1.645 std."
    )
    return _view(gallery, figure, compared, "Results", caption)


def _result_panel(axes: Axes, stats: EntryStats, values: Floats, colour: str) -> None:
    mean, std = stats.entry.row["f_mean"], stats.entry.row["f_std"]
    minimum = stats.entry.info.minimum or 0.0
    low, high = min(minimum, values.min()), max(minimum, values.max())
    high = max(high, low + 1e-9 * max(abs(low), 1e-3))  # The bins need room, even if all results are equal.
    counts, edges = np.histogram(values, _BINS, (low, high))
    axes.stairs(counts, edges, fill=True, color=colour)
    axes.axvline(minimum, **OPTIMUM_LINE)
    if edges[1] - edges[0] < 10 * std:
        x = np.linspace(min(low, mean - 2.5 * std), max(high, mean + 2.5 * std), 300)
        height = len(values) * (edges[1] - edges[0]) / (std * math.sqrt(2 * math.pi))
        axes.plot(x, height * np.exp(-0.5 * np.square((x - mean) / std)), **_NORMAL)
    axes.locator_params("x", nbins=4)
    axes.locator_params("y", nbins=4, integer=True)
    percentile = np.quantile(values, 0.95, method="inverted_cdf")
    subtitle(axes, f"mean {number(mean, 4)}; 95th percentile {number(percentile, 4)}")


def _log_figure(
    gallery: Gallery,
    compared: Sequence[EntryStats],
    samples: Sequence[Floats],
    subject: str,
    label: str,
    lines: Mapping[float, Key],
) -> PanelFigure:
    """A log axis has no place for 0, so the exact hits get an open bar at its left end."""
    edges = _log_edges(np.concatenate([*samples, list(lines)]))
    step = edges[1] / edges[0]
    zero_bar = edges[0] / step**3, edges[0] / step
    zeros = [int((values < edges[0]).sum()) for values in samples]
    floor = "at ≤ 0" if all((v[v < edges[0]] <= 0).all() for v in samples) else f"below {typeset(edges[0])}"
    remark = f"The open bar holds the runs {floor}." if any(zeros) else ""
    if not all((values <= HUGE).all() for values in samples):
        remark += " Off scale are runs that failed, found no feasible point or ended above 10¹⁰⁰."
    figure = _new_figure(compared, subject, list(lines.values()), remark)
    for axes, stats, values, zero in zip(figure.axes, compared, samples, zeros, strict=True):
        colour = gallery.palette.colour(stats.entry.series)
        counts = np.histogram(values[values <= HUGE], edges)[0]
        axes.stairs(np.maximum(counts, 0.1), edges, baseline=0.1, fill=True, color=colour)
        if zero:
            axes.stairs([zero], zero_bar, baseline=0.1, color=colour, linewidth=1.1)
        log_axis(axes, "x", zero_bar[0] / step if any(zeros) else edges[0] / step, edges[-1] * step, ticks=5)
        log_axis(axes, "y", 0.6, 1.5 * max(map(len, samples)), ticks=5)
        label_axes(axes, label, "runs")
        for place, (_, style) in lines.items():
            axes.axvline(place, **style)
        outside = len(values) - counts.sum() - zero
        remarks = [f"{count:,} {where}" for count, where in ((zero, floor), (outside, "off scale")) if count]
        subtitle(axes, ", ".join([counted(len(values), "run"), *remarks]))
    share_y(figure.axes)
    return figure


def _log_edges(values: Floats) -> Floats:
    positive = values[(values > 1 / HUGE) & (values <= HUGE)]
    if not len(positive):
        return np.logspace(-2, 0, _BINS + 1)
    last = math.floor(math.log10(positive.max())) + 1
    first = max(math.floor(math.log10(positive.min())), min(_SMALLEST, last - 10))
    return np.logspace(first, last, _BINS + 1)


def _new_figure(
    compared: Sequence[EntryStats], subject: str, keys: Sequence[Key], remark: str
) -> PanelFigure:
    if any(s.entry.row["runs"] > MOST_GAPS for s in compared):
        remark += f" About {MOST_GAPS:,} runs of each are counted."
    title = f"{function_title(compared[0].entry.info)}: {subject}"
    return PanelFigure(title, _PANEL, [s.entry.title for s in compared], keys, remark.strip())


def _view(
    gallery: Gallery, figure: PanelFigure, compared: Sequence[EntryStats], name: str, caption: str
) -> View:
    picture = gallery.add(figure, f"{stem(compared[0].entry.info)}-{name.lower()}", caption)
    return View(name, picture, figure.cells())
