"""COCO's figures: the ECDF of run times with simulated restarts, and the ERT against the dimension."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from benchbox.analysis.histories import BUDGETS, TARGETS, Histories, Progress
from benchbox.analysis.problem_results import Entry
from benchbox.analysis.suite import Entries, Ranking, SuiteResults
from benchbox.analysis.wording import counted, function_title
from benchbox.report.convergence import line_keys, stopped_early
from benchbox.report.gallery import Gallery, Picture, View
from benchbox.report.naming import BBOB_GROUPS, bbob_number, short_names
from benchbox.report.panels import Key, Panel, PanelFigure
from benchbox.report.rank_figures import ranking_name
from benchbox.report.style import INK, Style
from benchbox.report.ticks import log_axis, place_ticks, share_axis, typeset
from benchbox.support.types import Floats

_BEYOND = 100  # The curves go on to so many times the longest run.
_MOST_PANELS = 60
_LONGEST: Style = {"marker": "x", "markersize": 5, "markeredgewidth": 1.1, "linestyle": ""}
_NO_HIT: Style = {"marker": "^", "markersize": 3.5, "markerfacecolor": "none", "mew": 0.7, "linestyle": ""}
_GROUP_PANEL = Panel(2.45, 1.7, left=0.1, right=0.14, bottom=0.14, columns=3, margin=(0.48, 0.34))
_SMALL_PANEL = Panel(1.55, 1.15, left=0.1, right=0.14, bottom=0.14, columns=5, margin=(0.48, 0.34))
_ECDF = (
    "The share of 51 targets, gaps from 100 down to 10⁻⁸, that are reached within a budget, if a run that "
    "misses is followed by another, drawn from the same runs. Higher is better. Right of its cross, a curve "
    "rises by these simulated restarts alone."
)


def restarted_share(histories: Histories, rows: Sequence[Entries], series: str) -> Floats:
    """At each of `BUDGETS` × the dimension. Every function has the same weight."""
    return np.mean([histories[row[series]].restarted for row in rows], axis=0)


def draw_suite_ecdf(gallery: Gallery, histories: Histories, ranking: Ranking) -> Picture:
    """Dimensions are never pooled: where the functions have several, each gets a panel."""
    dims = {dim: _rows_where(ranking, [info.dim == dim for info in ranking.infos]) for dim in ranking.dims}
    panels = {
        f"{dim}-D, {counted(len(rows), 'function')}" * (len(dims) > 1): rows for dim, rows in dims.items()
    }
    figure = _ecdf_figure(gallery, histories, ranking, panels, Panel() if len(dims) == 1 else _GROUP_PANEL)
    return gallery.add(figure, ranking_name("ecdf-restarts", ranking), _ECDF)


def draw_ecdfs(gallery: Gallery, histories: Histories, ranking: Ranking) -> list[View]:
    views = [View("ECDF", draw_suite_ecdf(gallery, histories, ranking))]
    groups = {
        f"f{numbers[0]}–f{numbers[-1]} {name}": rows
        for name, numbers in BBOB_GROUPS.items()
        if (rows := _rows_where(ranking, [bbob_number(info) in numbers for info in ranking.infos]))
    }
    if len(groups) > 1 and len(ranking.dims) == 1:
        figure = _ecdf_figure(gallery, histories, ranking, groups | {"all": ranking.rows}, _GROUP_PANEL)
        views.append(View("ECDF by group", gallery.add(figure, ranking_name("ecdf-groups", ranking), _ECDF)))
    if len(ranking.rows) > 1:
        short, mixed = short_names(ranking.infos), len(ranking.dims) > 1
        names = [function_title(info) if mixed else short[info.name] for info in ranking.infos]
        panels = {name: [row] for name, row in zip(names[:_MOST_PANELS], ranking.rows, strict=False)}
        figure = _ecdf_figure(gallery, histories, ranking, panels, _small_panel(len(panels)))
        name = ranking_name("ecdf-functions", ranking)
        views.append(View("ECDF by function", gallery.add(figure, name, _ECDF)))
    return views


def draw_scaling(gallery: Gallery, histories: Histories, suite: SuiteResults) -> list[View]:
    """ERT / D against D. Empty unless a function comes in several dimensions."""
    if suite.overall is None or not (functions := _in_several_dimensions(suite.overall)):
        return []
    labels, short = suite.overall.labels, short_names(suite.overall.infos)
    targets = {name: scaling_target(list(rows.values())) for name, rows in functions.items()}
    gaps = {name: f"gap ≤ {typeset(TARGETS[place])}" for name, place in targets.items()}
    common = next(iter(gaps.values())) if len(set(gaps.values())) == 1 else ""
    figure = PanelFigure(
        f"Expected running time{f' to {common}' * bool(common)}, against the dimension",
        _small_panel(len(functions)),
        [short[name] if common else f"{short[name]}, {gaps[name]}" for name in functions],
        [*line_keys(gallery, labels), ("no hit: more than this", _NO_HIT | {"color": INK})],
        "Bars are 95% intervals.",
    )
    drawn = [
        _scaling_line(
            gallery, axes, series, {d: histories[row[series]] for d, row in rows.items()}, targets[name]
        )
        for axes, (name, rows) in zip(figure.axes, functions.items(), strict=True)
        for series in labels
    ]
    _scaling_axes(figure, suite.overall.dims, np.concatenate(drawn))
    caption = (
        "The mean evaluations that it takes to reach the target, restarting after each miss, divided by "
        "the dimension. Lower is better. A level line is a cost that grows in proportion to the dimension."
    )
    return [View("ERT against dimension", gallery.add(figure, "ert-dimension", caption))]


def scaling_target(rows: Sequence[Entries]) -> int:
    """The place in `TARGETS` that is nearest to a function's widest tolerance; without one, the last."""
    tolerance = max(entry.info.tolerance or TARGETS[-1] for row in rows for entry in row.values())
    return int(np.abs(np.log(TARGETS) - math.log(tolerance)).argmin())


def _rows_where(ranking: Ranking, chosen: Sequence[bool]) -> list[Entries]:
    return [row for row, wanted in zip(ranking.rows, chosen, strict=True) if wanted]


def _small_panel(count: int) -> Panel:
    return Panel() if count == 1 else _GROUP_PANEL if count <= 9 else _SMALL_PANEL


def _ecdf_figure(
    gallery: Gallery,
    histories: Histories,
    ranking: Ranking,
    panels: Mapping[str, Sequence[Entries]],
    panel: Panel,
) -> PanelFigure:
    def length(entry: Entry) -> float:
        return max(histories[entry].longest / entry.info.dim, 1)

    entries = [entry for row in ranking.rows for entry in row.values()]
    last = _BEYOND * max(map(length, entries))
    shown = slice(int(np.searchsorted(BUDGETS, last)) + 1)
    keys: list[Key] = [*line_keys(gallery, ranking.labels), ("longest run", _LONGEST | {"color": INK})]
    footnote = "51 targets from 100 to 10⁻⁸, with simulated restarts." + stopped_early(entries)
    if len(panels) == _MOST_PANELS < len(ranking.rows):
        footnote += f" These are the first {_MOST_PANELS} functions."
    figure = PanelFigure(f"ECDF of run times on {ranking.title}", panel, list(panels), keys, footnote)
    for axes, rows in zip(figure.axes, panels.values(), strict=True):
        share_axis(axes, 2 if panel is _SMALL_PANEL else 5)
        log_axis(axes, "x", 1, last, ticks=4 if panel is _SMALL_PANEL else 8)
        for series in ranking.series:
            share, cross = restarted_share(histories, rows, series), max(length(row[series]) for row in rows)
            line = gallery.palette.line(series)
            axes.add_line(Line2D(BUDGETS[shown], share[shown], linewidth=1.2, **line))
            axes.add_line(
                Line2D([cross], [np.interp(cross, BUDGETS, share)], color=line["color"], **_LONGEST)
            )
    figure.label_outer("evaluations / dimension", "share of targets")
    return figure


def _in_several_dimensions(ranking: Ranking) -> dict[str, dict[int, Entries]]:
    functions: dict[str, dict[int, Entries]] = defaultdict(dict)
    for info, row in zip(ranking.infos, ranking.rows, strict=True):
        functions[info.name][info.dim] = row
    several = [(name, dict(sorted(rows.items()))) for name, rows in functions.items() if len(rows) > 1]
    return dict(several[:_MOST_PANELS])


def _scaling_line(
    gallery: Gallery, axes: Axes, series: str, runs: Mapping[int, Progress], target: int
) -> Floats:
    """Returns the heights of its marks."""
    dims, line = np.array(list(runs)), gallery.palette.line(series)
    ert, low, high = np.array([own.ert[target] for own in runs.values()]).T / dims
    bounds = np.array([max(own.evaluations, 1) for own in runs.values()]) / dims
    hit = np.isfinite(ert)
    dims = dims * 1.03 ** (
        gallery.palette.place(series) % 5 - 2
    )  # Marks that coincide would hide each other.
    axes.plot(dims, np.where(hit, ert, np.nan), marker="o", markersize=2.5, linewidth=1.1, **line)
    bars = np.column_stack([low, np.minimum(high, 1e30), np.full(len(dims), np.nan)])
    axes.plot(np.repeat(dims, 3), bars.ravel(), color=line["color"], linewidth=0.6)
    axes.plot(dims[~hit], bounds[~hit], color=line["color"], **_NO_HIT)
    return np.where(hit, ert, bounds)


def _scaling_axes(figure: PanelFigure, dims: Sequence[int], heights: Floats) -> None:
    for axes in figure.axes:
        axes.set(xscale="log", xlim=(dims[0] / 1.2, dims[-1] * 1.2))
        place_ticks(axes.xaxis, {float(dim): str(dim) for dim in dims[:: 1 + len(dims) // 8]})
        log_axis(axes, "y", heights.min() / 2, heights.max() * 3, ticks=6)
    figure.label_outer("dimension", "ERT / dimension")
