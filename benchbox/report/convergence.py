"""Progress against evaluations, on one function or pooled over several."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from benchbox.analysis.histories import (
    BUDGETS,
    MOST_QUARTILE_RUNS,
    TARGETS,
    TOLERANCE,
    Curve,
    Histories,
    Progress,
    pooled,
)
from benchbox.analysis.intervals import Z
from benchbox.analysis.problem_results import Entry, ProblemResults
from benchbox.analysis.suite import Ranking
from benchbox.analysis.wording import counted, criterion_label
from benchbox.report.gallery import Gallery, Picture, View, stem
from benchbox.report.panels import Key, Panel, PanelFigure, label_axes, say
from benchbox.report.style import HUGE, TOLERANCE_LINE
from benchbox.report.ticks import log_axis, typeset
from benchbox.support.types import Floats

Followed = Sequence[tuple[Entry, Progress]]

_BANDS = "Bands are 95% intervals."
_ECDF = (
    "The share of 51 targets, gaps from 100 down to 10⁻⁸, that runs have reached within so many evaluations. "
    "Higher is better; a curve that stays low is stuck or imprecise."
)


def draw_progress(gallery: Gallery, results: ProblemResults, followed: Followed) -> list[View]:
    return [
        View("Gap at a budget", _fixed_budget(gallery, results, followed)),
        View("ECDF", _ecdf(gallery, results, followed)),
        View("ERT", _ert(gallery, results, followed)),
    ]


def _fixed_budget(gallery: Gallery, results: ProblemResults, followed: Followed) -> Picture:
    floor, title = smallest_gap(results.info.tolerance), f"{results.title}: gap at a fixed budget"
    footnote = "Medians, in bands that hold the middle half of the runs."
    if any(progress.quartiles[0, -1] < floor for _, progress in followed):
        footnote += f" Smaller gaps are drawn at {typeset(floor)}."
    if any(progress.runs > MOST_QUARTILE_RUNS for _, progress in followed):
        footnote += f" From about {MOST_QUARTILE_RUNS:,} runs of each."
    figure = line_figure(gallery, title, _names(followed), footnote, _tolerance_keys(results))
    axes, shown = figure.axes[0], _span(max(progress.longest for _, progress in followed))
    quartiles = np.maximum([progress.quartiles[:, shown] for _, progress in followed], floor)
    quartiles[quartiles > HUGE] = np.inf
    for (entry, _), (low, middle, high) in zip(followed, quartiles, strict=True):
        gallery.palette.band(axes, entry.series, BUDGETS[shown], middle, (low, high))
    if results.info.tolerance and np.isfinite(quartiles).any():
        axes.axhline(results.info.tolerance, **TOLERANCE_LINE)
        quartiles = np.append(quartiles, max(results.info.tolerance, floor))
    _log_values(axes, quartiles, "Most runs never find a feasible point.")
    _budget_axis(axes, shown, "evaluations", "best gap f − f*")
    caption = (
        "The best gap that a typical run has reached after so many evaluations. Read up from the budget that "
        "you can afford: the lowest line wins there."
    )
    return gallery.add(figure, f"{stem(results.info)}-convergence", caption)


def _ecdf(gallery: Gallery, results: ProblemResults, followed: Followed) -> Picture:
    footnote = _BANDS + stopped_early(entry for entry, _ in followed)
    figure = line_figure(gallery, f"{results.title}: ECDF of run times", _names(followed), footnote)
    curves = {entry.series: progress.ecdf for entry, progress in followed}
    longest = max(progress.longest for _, progress in followed)
    _shares(gallery, figure.axes[0], curves, longest, "evaluations", "share of targets reached")
    return gallery.add(figure, f"{stem(results.info)}-ecdf", _ECDF)


def _ert(gallery: Gallery, results: ProblemResults, followed: Followed) -> Picture:
    tolerance, title = results.info.tolerance or 0, f"{results.title}: expected running time"
    marked = TARGETS[-1] < tolerance <= TARGETS[0]
    footnote = _BANDS + stopped_early(entry for entry, _ in followed)
    figure = line_figure(gallery, title, _names(followed), footnote, _tolerance_keys(results) * int(marked))
    axes, times = figure.axes[0], np.array([progress.ert for _, progress in followed])
    _log_values(axes, times, "No run reached a gap of 100.")
    for (entry, _), (value, low, high) in zip(followed, times.transpose(0, 2, 1), strict=True):
        gallery.palette.band(axes, entry.series, TARGETS, value, (low, np.minimum(high, axes.get_ylim()[1])))
    log_axis(axes, "x", TARGETS[-1], TARGETS[0])
    axes.invert_xaxis()
    if marked:
        axes.axvline(tolerance, **TOLERANCE_LINE)
    label_axes(axes, "target gap f − f*", "ERT, evaluations")
    caption = (
        "The evaluations that it takes on average to reach a gap, restarting after each miss. Targets get "
        "harder to the right. Lower is better, and a line ends where no run got further."
    )
    return gallery.add(figure, f"{stem(results.info)}-ert", caption)


def draw_data_profile(gallery: Gallery, histories: Histories, ranking: Ranking) -> Picture:
    title = f"Data profile over {counted(len(ranking.rows), 'function')}"
    figure = line_figure(gallery, title, ranking.labels, _BANDS)
    curves = {name: pooled([histories[row[name]].solved for row in ranking.rows]) for name in ranking.series}
    longest = max(histories[e].longest / (e.info.dim + 1) for row in ranking.rows for e in row.values())
    _shares(gallery, figure.axes[0], curves, longest, "evaluations / (dimension + 1)", "share of runs solved")
    caption = (
        f"The share of runs that have closed {1 - TOLERANCE:.1%} of their starting gap within a budget. "
        "Unlike in the performance profile, a curve does not depend on who else competes."
    )
    return gallery.add(figure, "data-profile", caption)


def draw_pooled_ecdf(gallery: Gallery, histories: Histories, ranking: Ranking) -> Picture:
    """Of functions in one dimension, and without restarts."""
    entries = [entry for row in ranking.rows for entry in row.values()]
    title = f"ECDF of run times over {ranking.title}"
    figure = line_figure(gallery, title, ranking.labels, _BANDS + stopped_early(entries))
    curves = {name: pooled([histories[row[name]].ecdf for row in ranking.rows]) for name in ranking.series}
    longest = max(histories[entry].longest for entry in entries)
    _shares(gallery, figure.axes[0], curves, longest, "evaluations", "share of targets reached")
    return gallery.add(figure, f"ecdf-{ranking.dims[0]}d", _ECDF)


def _names(followed: Followed) -> dict[str, str]:
    return {entry.series: entry.label for entry, _ in followed}


def line_keys(gallery: Gallery, labels: Mapping[str, str]) -> list[Key]:
    return [(label, gallery.palette.line(series)) for series, label in labels.items()]


def line_figure(
    gallery: Gallery, title: str, labels: Mapping[str, str], footnote: str, more: Sequence[Key] = ()
) -> PanelFigure:
    figure = PanelFigure(title, Panel(), keys=[*line_keys(gallery, labels), *more], footnote=footnote)
    figure.axes[0].grid()
    return figure


def stopped_early(entries: Iterable[Entry]) -> str:
    """What a figure of all 51 targets must say if runs were ended before the last."""
    for entry in entries:
        record = entry.study.folder.record
        if record.stop_on_success and (entry.info.tolerance or 0) > TARGETS[-1]:
            return " Runs were stopped on success, and so miss the harder targets."
    return ""


def smallest_gap(tolerance: float | None) -> float:
    """Where a logarithmic axis of gaps ends."""
    return max(min(float(TARGETS[-1]), tolerance or 1) / 10, 1 / HUGE)


def _tolerance_keys(results: ProblemResults) -> list[Key]:
    return [(f"success: {criterion_label(results.info)}", TOLERANCE_LINE)] if results.info.tolerance else []


def _shares(gallery: Gallery, axes: Axes, curves: Mapping[str, Curve], longest: float, *labels: str) -> None:
    shown = _span(longest)
    for series, curve in curves.items():
        share, half = curve.share[shown], Z * np.sqrt(curve.variance[shown])
        band = np.maximum(share - half, 0), np.minimum(share + half, 1)
        gallery.palette.band(axes, series, BUDGETS[shown], share, band)
    axes.set_ylim(-0.02, 1.02)
    _budget_axis(axes, shown, *labels)


def _span(longest: float) -> slice:
    return slice(int(np.searchsorted(BUDGETS, max(longest, 10))) + 1)


def _budget_axis(axes: Axes, shown: slice, *labels: str) -> None:
    log_axis(axes, "x", 1, BUDGETS[shown][-1])
    label_axes(axes, *labels)


def _log_values(axes: Axes, values: Floats, excuse: str) -> None:
    finite = values[np.isfinite(values)]
    if len(finite):
        log_axis(axes, "y", finite.min() / 1.5, finite.max() * 1.5)
    else:
        axes.set_yticks([])
        say(axes, excuse)
