"""Where the runs ended, for each pair of parameters, coloured by their gap."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from benchbox.analysis.outcomes import points
from benchbox.analysis.problem_results import Entry
from benchbox.analysis.wording import counted, criterion_label, function_title, listing, optimum_name
from benchbox.problems.info import ProblemInfo
from benchbox.report.gallery import Gallery, View, stem
from benchbox.report.panels import Key, Panel, PanelFigure, label_axes
from benchbox.report.plane import OPTIMUM, add_line, coordinates, padded
from benchbox.report.start_maps import DOT, drawn_runs
from benchbox.report.style import HUGE, SUCCESS_COLOUR
from benchbox.report.ticks import parameter_axis, power_of_ten
from benchbox.support.types import Bools, Floats

MOST_PARAMETERS = 8  # More panels would be too small to read on a page.

_MOST_POINTS = 6_000
_CLASSES = 4  # Of the runs that missed.
_BINS = 40
_INCHES = 6.4


class _Class(NamedTuple):
    """The runs of one colour."""

    name: str
    colour: str
    x: Floats


def draw_corner(gallery: Gallery, entries: Sequence[Entry]) -> list[View]:
    """The runs of all optimizers together. Empty if none has a result."""
    info = entries[0].info
    batches = [drawn_runs(entry, _MOST_POINTS // len(entries)) for entry in entries]
    x = np.concatenate([coordinates(points(table, "x", info.dim), info) for _, table in batches])
    gap = np.concatenate([outcomes.gap for outcomes, _ in batches])
    succeeded = np.concatenate([outcomes.succeeded for outcomes, _ in batches])
    if not (found := np.isfinite(gap)).any():
        return []
    classes, shown = _classes(info, x[found], gap[found], succeeded[found]), _most_spread(info, x[found])
    figure = _new_figure(entries, classes, len(shown), int(found.sum()))
    pairs = [(first, second) for row, second in enumerate(shown) for first in shown[: row + 1]]
    for axes, (first, second) in zip(figure.axes, pairs, strict=True):
        if first == second:
            _histogram(axes, info, classes, first)
        else:
            _scatter(axes, info, classes, [first, second])
        _frame(axes, info, (first, second), shown)
    caption = (
        "Each dot is the best point of one run, seen along two parameters; the diagonal counts the runs. "
        "Separate blue spots are equally good solutions, and a streak is a valley that the data leave open."
    )
    return [View("Where runs ended", gallery.add(figure, f"{stem(info)}-corner", caption))]


def _classes(info: ProblemInfo, x: Floats, gap: Floats, succeeded: Bools) -> list[_Class]:
    """The successes, then the others between powers of ten. Those without runs are left out."""
    classes = [_Class(f"success at {criterion_label(info)}", SUCCESS_COLOUR, x[succeeded])]
    if not succeeded.all():
        exponents = np.ceil(np.log10(np.clip(gap[~succeeded], 1 / HUGE, HUGE)))
        tops = np.unique(np.quantile(exponents, np.linspace(0, 1, _CLASSES), method="lower"))
        colours = colormaps["inferno"](np.linspace(0.82, 0.15, max(len(tops), 2)))
        for (low, high), colour in zip(pairwise([-math.inf, *tops]), colours, strict=False):
            name = f"gap up to {power_of_ten(int(high))}" if 10**high < HUGE else "larger gap"
            classes.append(
                _Class(name, to_hex(colour), x[~succeeded][(low < exponents) & (exponents <= high)])
            )
    return [own for own in classes if len(own.x)]


def _most_spread(info: ProblemInfo, x: Floats) -> list[int]:
    spread = (x / np.diff(info.linear_bounds)[:, 0]).std(axis=0)
    return sorted(np.argsort(-spread, kind="stable")[:MOST_PARAMETERS].tolist())


def _new_figure(entries: Sequence[Entry], classes: Sequence[_Class], size: int, drawn: int) -> PanelFigure:
    info, runs = entries[0].info, sum(entry.row["runs"] for entry in entries)
    keys: list[Key] = [(own.name, DOT | {"color": own.colour, "markersize": 5}) for own in classes]
    share = counted(runs, "run") if drawn == runs else f"{drawn:,} of the {runs:,} runs"
    footnote = f"Drawn: {share} of {listing([entry.label for entry in entries])}."
    if size < info.dim:
        footnote += f" Of {info.dim} parameters, these are the {size} in which the results differ most."
    side = min(1.7, _INCHES / size)
    panel = Panel(side, side, left=0.08, right=0.14, bottom=0.1, top=0.04, columns=size, margin=(0.6, 0.38))
    titles = ["" if column <= row else None for row in range(size) for column in range(size)]
    keys.append((optimum_name(entries[0].function), OPTIMUM))
    return PanelFigure(f"{function_title(info)}: where the runs ended", panel, titles, keys, footnote)


def _scatter(axes: Axes, info: ProblemInfo, classes: Sequence[_Class], pair: list[int]) -> None:
    """The better a run, the later it is drawn. Runs that coincide count as one for the size of the dots."""
    width = np.diff(info.linear_bounds)[pair, 0]
    spots = [len(np.unique(np.round(own.x[:, pair] / width * 100) @ (1000, 1))) for own in classes]
    for own, count in zip(classes[::-1], spots[::-1], strict=True):
        crowd = count if own.colour == SUCCESS_COLOUR else sum(spots)  # Successes must not get lost.
        size = float(np.clip(axes.bbox.width / 7 / math.sqrt(crowd), 1.4, 4.5))
        add_line(axes, own.x[:, pair], DOT | {"color": own.colour, "markersize": size, "clip_on": False})
    add_line(axes, coordinates(np.reshape(info.minimizers, (-1, info.dim)), info)[:, pair], OPTIMUM)


def _histogram(axes: Axes, info: ProblemInfo, classes: Sequence[_Class], axis: int) -> None:
    low, high = info.linear_bounds[axis]
    edges = np.linspace(low, high, _BINS + 1)
    counts = [np.histogram(np.clip(own.x[:, axis], low, high), edges)[0] for own in classes]
    stacked = np.cumsum(counts, axis=0)
    for own, heights in zip(classes[::-1], stacked[::-1], strict=True):
        axes.stairs(heights, edges, fill=True, color=own.colour)
    axes.set_ylim(0, 1.05 * stacked.max())
    axes.spines["left"].set_visible(False)


def _frame(axes: Axes, info: ProblemInfo, pair: tuple[int, int], shown: Sequence[int]) -> None:
    """Only the panels on the left and at the bottom have ticks."""
    outer = pair[1] == shown[-1], pair[0] == shown[0] != pair[1]
    for axis, side, labelled in zip(pair, ("x", "y"), outer, strict=True):
        if side == "x" or pair[0] != pair[1]:
            limits, ticks = padded(*info.linear_bounds[axis]), 4 if len(shown) < 6 else 3
            parameter_axis(
                axes, "x" if side == "x" else "y", limits, labelled and axis in info.log_axes, ticks
            )
        if not labelled:
            axes.set(**{f"{side}ticks": []})
    label_axes(axes, *(info.parameters[axis] * labelled for axis, labelled in zip(pair, outer, strict=True)))
