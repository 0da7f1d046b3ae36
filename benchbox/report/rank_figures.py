"""The figures of a suite that need only its summary: the critical difference, and the performance profile."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from benchbox.analysis.ranks import performance_profile
from benchbox.analysis.suite import Ranking
from benchbox.analysis.suite_verdict import rank_test
from benchbox.analysis.wording import counted
from benchbox.report.convergence import line_figure
from benchbox.report.gallery import Gallery, Picture
from benchbox.report.panels import CHARACTER, Panel, PanelFigure, label_axes
from benchbox.report.style import INK, drawable
from benchbox.report.ticks import log_axis

_AXIS = 3.4  # Inches, as are the next.
_ROW, _BAR_ROW, _OVERHANG = 0.2, 0.08, 0.15


def ranking_name(subject: str, ranking: Ranking) -> str:
    """Of a figure's file."""
    return f"{subject}-{ranking.dims[0]}d" if len(ranking.dims) == 1 else subject


def draw_critical_difference(gallery: Gallery, ranking: Ranking) -> Picture:
    """Demšar's diagram. Heights are inches below the axis."""
    places, groups = ranking.places, list(unseparated(ranking))
    names = [f"{drawable(place.label)} ({place.rank.mean:.2f})" for place in places]
    half, first_row = math.ceil(len(places) / 2), _BAR_ROW * len(groups) + _ROW
    left, right = (0.4 + CHARACTER * max(map(len, side)) for side in (names[:half], names[half:]))
    panel = Panel(_AXIS, first_row + _ROW * (half - 0.5), left, right, bottom=0.05, top=0.62)
    footnote = f"A bar joins optimizers that do not differ significantly. {rank_test(ranking).capitalize()}."
    figure = PanelFigure(f"Mean ranks over {ranking.title}", panel, footnote=footnote)
    axes, inch = figure.axes[0], (len(places) - 1) / _AXIS
    _rank_axis(axes, ranking, panel.height)
    for index, (place, name) in enumerate(zip(places, names, strict=True)):
        side, row = (-1, index) if index < half else (1, len(places) - 1 - index)
        end, depth = (1 if side < 0 else len(places)) + side * _OVERHANG * inch, first_row + _ROW * row
        colour, rank = gallery.palette.colour(place.series), place.rank.mean
        axes.plot([rank, rank, end], [0, depth, depth], color=colour, linewidth=1.1, clip_on=False)
        axes.text(end + side * 0.05 * inch, depth, name, ha="right" if side < 0 else "left", va="center")
    for row, (low, high) in enumerate(groups, 1):
        ends = low - 0.03 * inch, high + 0.03 * inch
        axes.plot(ends, [_BAR_ROW * (row + 0.3)] * 2, color=INK, lw=2.4, solid_capstyle="butt", clip_on=False)
    caption = (
        "Each optimizer hangs from its mean rank, the best on the left. Two differ significantly if "
        "Friedman's test rejects and they are further apart than the critical difference (Nemenyi, 5%)."
    )
    return gallery.add(figure, ranking_name("critical-difference", ranking), caption)


def unseparated(ranking: Ranking) -> Iterator[tuple[float, float]]:
    """The spans of mean ranks within which no two optimizers differ significantly."""
    places, reached = ranking.places, 0
    for first, place in enumerate(places):
        last = max(index for index, other in enumerate(places) if not ranking.differ(place, other))
        if last > max(first, reached):
            yield place.rank.mean, places[last].rank.mean
        reached = last


def draw_performance_profile(gallery: Gallery, ranking: Ranking) -> Picture:
    title = f"Performance profile over {counted(len(ranking.rows), 'function')}"
    figure = line_figure(gallery, title, ranking.labels, "")
    axes, (factors, shares) = figure.axes[0], performance_profile(ranking.costs())
    log_axis(axes, "x", 1, 2 * factors[-1])
    ends = np.append(factors, axes.get_xlim()[1])
    for series, column in zip(ranking.series, shares.T, strict=True):
        axes.step(ends, np.append(column, column[-1]), where="post", **gallery.palette.line(series))
    axes.set_ylim(-0.02, 1.02)
    label_axes(axes, "cost of 99% success / that of the cheapest", "share of functions")
    caption = (
        "The share of functions on which an optimizer costs at most so many times the cheapest. The height "
        "at the left is how often it wins; that at the right, how often it succeeds at all."
    )
    return gallery.add(figure, "performance-profile", caption)


def _rank_axis(axes: Axes, ranking: Ranking, depth: float) -> None:
    count = len(ranking.places)
    axes.set(xlim=(1, count), ylim=(depth, 0), yticks=[], xticks=range(1, count + 1, 1 + count // 20))
    axes.xaxis.tick_top()
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    if count > 2:
        ends = 1, min(1 + ranking.critical_difference, count)
        axes.plot(ends, [-0.34] * 2, color=INK, linewidth=0.9, marker="|", markersize=5, clip_on=False)
        beyond = ", longer than the axis" * (ranking.critical_difference > count - 1)
        axes.text(1, -0.41, f"critical difference {ranking.critical_difference:.2f}{beyond}", size=7.5)
