"""One run over time: its values, its distance from the minimum, and its temperature."""

import numpy as np
from matplotlib.axes import Axes

from benchbox.analysis.wording import criterion_label
from benchbox.problems.info import ProblemInfo
from benchbox.report.panels import Key, Panel, PanelFigure, label_axes, say, subtitle
from benchbox.report.style import (
    FAILURE_COLOUR,
    HUGE,
    INK,
    MUTED,
    OPTIMUM_LINE,
    SUCCESS_COLOUR,
    TOLERANCE_LINE,
    Style,
)
from benchbox.report.ticks import log_axis
from benchbox.support.types import Counts, Floats
from benchbox.trace.maps import by_walker, thinned, thinning, walked
from benchbox.trace.replay import Trace

_PANEL = Panel(width=6.4, height=1.55, left=0.85, top=0.2, columns=1)
_STEEP = 6  # The axis of f ends at so many times the median height, since spikes would flatten the rest.

_DOT: Style = {"marker": "o", "ms": 1.6, "mew": 0, "ls": "", "rasterized": True}
_FEASIBLE: Style = _DOT | {"color": "#a8a8a8"}
_INFEASIBLE: Style = _DOT | {"color": "#d9a400", "marker": "x", "mew": 0.4}
_CURRENT: Style = {"color": SUCCESS_COLOUR, "linewidth": 0.5, "drawstyle": "steps-post"}
_BEST: Style = {"color": FAILURE_COLOUR, "linewidth": 1.3, "drawstyle": "steps-post"}
_HANDOVER: Style = {"color": MUTED, "linewidth": 0.8, "linestyle": "-."}


def draw_curves(title: str, trace: Trace, info: ProblemInfo, optimum: str) -> PanelFigure:
    """`optimum` is what the legend calls the minimum."""
    rows = np.union1d(thinned(np.arange(len(trace.f))), len(trace.f) - 1)
    handovers = np.flatnonzero(np.diff(trace.stage)) + 1.5
    walkers = len(np.unique(trace.walker[walked(trace)]))
    offered: list[tuple[object, Key]] = [
        (True, ("evaluation", _FEASIBLE | {"ms": 4})),
        ((trace.violation > 0).any(), ("infeasible", _INFEASIBLE | {"ms": 4, "mew": 0.8})),
        (walkers, (f"{'each' if walkers > 1 else 'the'} walker, penalty included", _CURRENT)),
        (True, ("best so far", _BEST)),
        (info.minimum is not None, (optimum, OPTIMUM_LINE)),
        (info.tolerance, (f"success: {criterion_label(info)}", TOLERANCE_LINE)),
        (len(handovers), ("next stage", _HANDOVER)),
    ]
    keys = [key for wanted, key in offered if wanted]
    heated = not np.isnan(trace.temperature).all()
    title = f"{title}: value{' and temperature' * heated}"
    figure = PanelFigure(title, _PANEL, [""] * (2 + heated), keys, thinning(trace))
    _draw_values(figure.axes[0], trace, rows, info.minimum)
    _draw_gap(figure.axes[1], trace, rows, info, optimum)
    if heated:
        _draw_temperature(figure.axes[2], trace)
    for axes, name in zip(figure.axes, ("f", "best − minimum", "temperature"), strict=False):
        axes.set_xlim(0, len(trace.f) * 1.01 + 1)
        axes.locator_params("x", integer=True)
        label_axes(axes, "evaluation", name)
        for place in handovers:
            axes.axvline(place, **_HANDOVER)
    return figure


def _draw_gap(axes: Axes, trace: Trace, rows: Counts, info: ProblemInfo, optimum: str) -> None:
    gaps = trace.best - (np.nan if info.minimum is None else info.minimum)
    excuse = "There is no gap to draw." if trace.feasible.any() else "The run found no feasible point."
    _draw_logarithm(axes, rows, gaps[rows], _BEST, excuse, info.tolerance)
    if len(reached := np.flatnonzero(gaps <= (info.tolerance or 0))):
        goal = "The tolerance is met" if info.tolerance else f"The {optimum} is reached"
        subtitle(axes, f"{goal} by evaluation {reached[0] + 1:,}.")


def _draw_temperature(axes: Axes, trace: Trace) -> None:
    rows, temperature = _walker_lines(trace, trace.temperature)
    style = _CURRENT | {"color": INK, "linewidth": 1.1 if np.isfinite(rows).all() else 0.5}
    _draw_logarithm(axes, rows, temperature, style, "The run has no finite temperature.")
    if len(hot := np.flatnonzero(trace.temperature == np.inf)):
        subtitle(axes, f"T is infinite in evaluations {hot[0] + 1:,} to {hot[-1] + 1:,}.")


def _walker_lines(trace: Trace, values: Floats) -> tuple[Floats, Floats]:
    """Rows and their values, with NaN between walkers, which breaks the line."""
    rows, joined = by_walker(trace, np.flatnonzero(walked(trace)))
    breaks = np.flatnonzero(~joined) + 1
    return np.insert(rows.astype(float), breaks, np.nan), np.insert(values[rows], breaks, np.nan)


def _draw_values(axes: Axes, trace: Trace, rows: Counts, minimum: float | None) -> None:
    f = _drawable(trace.f[rows])
    if np.isnan(f).all():
        _say_nothing(axes, "No evaluation gave a value that an axis can show.")
        return
    for chosen, style in ((trace.feasible[rows], _FEASIBLE), (~trace.feasible[rows], _INFEASIBLE)):
        axes.plot(rows[chosen] + 1, f[chosen], **style | {"ms": np.clip(110 / np.sqrt(len(rows)), 1.4, 4)})
    when, current = _walker_lines(trace, trace.current)
    axes.plot(when + 1, _drawable(current), **_CURRENT)
    axes.plot(rows + 1, _drawable(trace.best[rows]), **_BEST)
    low, middle, highest = np.nanquantile(f, [0, 0.5, 1])
    high = min(highest, max(low + _STEEP * (middle - low), f[~np.isnan(f)][0]))  # The first always shows.
    if minimum is not None and abs(minimum) <= HUGE:
        axes.axhline(minimum, **OPTIMUM_LINE)
        low = min(low, minimum)
    margin = 0.05 * (high - low if high - low > 1e-12 * abs(low) else max(abs(low), 1.0))
    axes.set_ylim(low - margin, high + margin)
    if hidden := int((~(np.abs(trace.f) <= HUGE) | (trace.f > high + margin)).sum()):
        subtitle(axes, f"Evaluations beyond this axis, or without a value: {hidden:,}.")


def _draw_logarithm(
    axes: Axes, rows: Counts | Floats, y: Floats, style: Style, excuse: str, tolerance: float | None = None
) -> None:
    y = _drawable(np.where(y >= 1 / HUGE, y, np.nan))
    if np.isnan(y).all():
        _say_nothing(axes, excuse)
        return
    axes.plot(rows + 1, y, **style)
    if tolerance:
        axes.axhline(tolerance, **TOLERANCE_LINE)
        y = np.append(y, np.clip(tolerance, 1 / HUGE, HUGE))
    log_axis(axes, "y", np.nanmin(y) / 1.3, np.nanmax(y) * 1.3, ticks=5)
    axes.grid(axis="y")


def _say_nothing(axes: Axes, text: str) -> None:
    say(axes, text)
    axes.set_yticks([])


def _drawable(values: Floats) -> Floats:
    return np.where(np.abs(values) <= HUGE, values, np.nan)
