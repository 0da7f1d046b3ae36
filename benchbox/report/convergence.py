"""Progress against evaluations, on one function or pooled over several."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from benchbox.analysis.histories import BUDGETS, MOST_QUARTILE_RUNS, TARGETS, TOLERANCE, Curve, Progress
from benchbox.analysis.intervals import Z
from benchbox.analysis.problem_results import Entry, ProblemResults
from benchbox.analysis.wording import counted
from benchbox.report.gallery import Gallery, Picture, View, stem
from benchbox.report.old_suite import SuiteResults, performance_profile, pooled
from benchbox.report.panels import Panel, PanelFigure, label_axes, say
from benchbox.report.style import HUGE, log_axis
from benchbox.support.types import Floats

Followed = Sequence[tuple[Entry, Progress]]

_FLOOR = float(TARGETS[-1]) / 10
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


def draw_league(gallery: Gallery, suite: SuiteResults) -> list[View]:
    views = [View("Performance profile", _performance(gallery, suite))]
    if suite.has_histories:
        dims = suite.dims()
        views.append(View("Data profile", _data_profile(gallery, suite)))
        for dim in sorted({dim for dim in dims if dims.count(dim) > 1}):
            views.append(View(f"ECDF, {dim}-D", _pooled_ecdf(gallery, suite, dim)))
    return views


def _fixed_budget(gallery: Gallery, results: ProblemResults, followed: Followed) -> Picture:
    footnote = "Medians, in bands that hold the middle half of the runs."
    if any(progress.quartiles[0, -1] < _FLOOR for _, progress in followed):
        footnote += " Smaller gaps are drawn at 10⁻⁹."
    if any(progress.runs > MOST_QUARTILE_RUNS for _, progress in followed):
        footnote += f" From about {MOST_QUARTILE_RUNS:,} runs of each."
    sheet = _sheet(gallery, f"{results.title}: gap at a fixed budget", _names(followed), footnote)
    axes, shown = sheet.axes[0], _span(max(progress.longest for _, progress in followed))
    quartiles = np.maximum([progress.quartiles[:, shown] for _, progress in followed], _FLOOR)
    quartiles[quartiles > HUGE] = np.inf
    for (entry, _), (low, middle, high) in zip(followed, quartiles, strict=True):
        gallery.palette.band(axes, entry.series, BUDGETS[shown], middle, (low, high))
    _log_values(axes, quartiles, "Most runs never find a feasible point.")
    _budget_axis(axes, shown, "evaluations", "best gap f − f*")
    caption = (
        "The best gap that a typical run has reached after so many evaluations. Read up from the budget that "
        "you can afford: the lowest line wins there."
    )
    return gallery.add(sheet, f"{stem(results.info)}-convergence", caption)


def _ecdf(gallery: Gallery, results: ProblemResults, followed: Followed) -> Picture:
    sheet = _sheet(gallery, f"{results.title}: ECDF of run times", _names(followed), _BANDS)
    curves = {entry.series: progress.ecdf for entry, progress in followed}
    longest = max(progress.longest for _, progress in followed)
    _shares(gallery, sheet.axes[0], curves, longest, "evaluations", "share of targets reached")
    return gallery.add(sheet, f"{stem(results.info)}-ecdf", _ECDF)


def _ert(gallery: Gallery, results: ProblemResults, followed: Followed) -> Picture:
    sheet = _sheet(gallery, f"{results.title}: expected running time", _names(followed), _BANDS)
    axes, times = sheet.axes[0], np.array([progress.ert for _, progress in followed])
    _log_values(axes, times, "No run reached a gap of 100.")
    for (entry, _), (value, low, high) in zip(followed, times.transpose(0, 2, 1), strict=True):
        gallery.palette.band(axes, entry.series, TARGETS, value, (low, np.minimum(high, axes.get_ylim()[1])))
    log_axis(axes, "x", TARGETS[-1], TARGETS[0])
    axes.invert_xaxis()
    label_axes(axes, "target gap f − f*", "ERT, evaluations")
    caption = (
        "The evaluations that it takes on average to reach a gap, restarting after each miss. Targets get "
        "harder to the right. Lower is better, and a line ends where no run got further."
    )
    return gallery.add(sheet, f"{stem(results.info)}-ert", caption)


def _performance(gallery: Gallery, suite: SuiteResults) -> Picture:
    title = f"Performance profile over {counted(len(suite.rows), 'function')}"
    sheet = _sheet(gallery, title, {series: series for series in suite.series}, "")
    axes, (factors, shares) = sheet.axes[0], performance_profile(suite.costs())
    log_axis(axes, "x", 1, 2 * factors[-1])
    ends = np.append(factors, axes.get_xlim()[1])
    for series, column in zip(suite.series, shares.T, strict=True):
        axes.step(ends, np.append(column, column[-1]), where="post", **gallery.palette.line(series))
    axes.set_ylim(-0.02, 1.02)
    label_axes(axes, "cost of 99% success / that of the cheapest", "share of functions")
    caption = (
        "The share of functions on which an optimizer costs at most so many times the cheapest. The height "
        "at the left is how often it wins; that at the right, how often it succeeds at all."
    )
    return gallery.add(sheet, "performance-profile", caption)


def _data_profile(gallery: Gallery, suite: SuiteResults) -> Picture:
    title = f"Data profile over {counted(len(suite.rows), 'function')}"
    sheet = _sheet(gallery, title, {series: series for series in suite.series}, _BANDS)
    curves = {series: pooled([p.solved for p in suite.progress(series)]) for series in suite.series}
    longest = max(
        progress.longest / (dim + 1)
        for series in suite.series
        for progress, dim in zip(suite.progress(series), suite.dims(), strict=True)
    )
    _shares(gallery, sheet.axes[0], curves, longest, "evaluations / (dimension + 1)", "share of runs solved")
    caption = (
        f"The share of runs that have closed {1 - TOLERANCE:.1%} of their starting gap within a budget. "
        "Unlike in the performance profile, a curve does not depend on who else competes."
    )
    return gallery.add(sheet, "data-profile", caption)


def _pooled_ecdf(gallery: Gallery, suite: SuiteResults, dim: int) -> Picture:
    title = f"ECDF of run times over {suite.dims().count(dim)} functions in {dim}-D"
    sheet = _sheet(gallery, title, {series: series for series in suite.series}, _BANDS)
    followed = {series: suite.progress(series, dim) for series in suite.series}
    curves = {series: pooled([p.ecdf for p in each]) for series, each in followed.items()}
    longest = max(progress.longest for each in followed.values() for progress in each)
    _shares(gallery, sheet.axes[0], curves, longest, "evaluations", "share of targets reached")
    return gallery.add(sheet, f"ecdf-{dim}d", _ECDF)


def _names(followed: Followed) -> dict[str, str]:
    return {entry.series: entry.label for entry, _ in followed}


def _sheet(gallery: Gallery, title: str, labels: Mapping[str, str], footnote: str) -> PanelFigure:
    keys = [(label, gallery.palette.line(series)) for series, label in labels.items()]
    sheet = PanelFigure(title, Panel(), keys=keys, footnote=footnote)
    sheet.axes[0].grid()
    return sheet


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
