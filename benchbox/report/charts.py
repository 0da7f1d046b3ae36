"""Small line charts as SVG, for the functions of a large study. A figure takes 300 times as long to draw."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from benchbox.analysis.histories import BUDGETS
from benchbox.analysis.outcomes import SUCCESS
from benchbox.analysis.pairwise import EntryStats, PairwiseComparison
from benchbox.report.convergence import Followed, smallest_gap
from benchbox.report.curves import iteration_rows
from benchbox.report.style import HUGE, Palette
from benchbox.report.ticks import log_ticks
from benchbox.support.types import Floats

WIDTH, HEIGHT = 560, 340  # Of the plot. Places are whole numbers, in about half a pixel.

_QUANTILES = np.linspace(0, 1, 101)


class Scale(NamedTuple):
    name: str
    low: float = 0.0  # 0 for a share, which is linear. All else is logarithmic.
    high: float = 1.0

    def places(self, values: Floats, size: int) -> Floats:
        """Values beyond the ends land just outside the plot."""
        with np.errstate(all="ignore"):
            shares = (
                np.log(np.maximum(values, self.low) / self.low) / np.log(self.span) if self.low else values
            )
        return np.rint(np.minimum(shares, 1.1) * size)

    @property
    def span(self) -> float:
        return self.high / self.low

    def ticks(self, size: int) -> list[tuple[int, str]]:
        labels = log_ticks(self.low, self.high, 6) if self.low else {k / 4: f"{k / 4:g}" for k in range(5)}
        places = self.places(np.array(list(labels)), size).astype(int).tolist()
        return list(zip(places, labels.values(), strict=True))


class Line(NamedTuple):
    style: int  # The optimizer's place in the palette.
    path: str


class Chart(NamedTuple):
    title: str
    x: Scale
    y: Scale
    lines: list[Line]
    bands: Sequence[Line] = ()
    tolerance: str = ""  # The path of its line.


def function_charts(palette: Palette, comparison: PairwiseComparison, followed: Followed) -> Iterator[Chart]:
    results = comparison.results
    if curves := iteration_rows(results):
        x, y = (
            _log_scale("iterations", np.hstack([rows["iterations"] for _, rows in curves])),
            Scale("success rate"),
        )
        lines = [
            Line(palette.place(entry.series), _path(x, y, *rows[["iterations", SUCCESS]].to_numpy(float).T))
            for entry, rows in curves
        ]
        yield Chart("Success against iterations", x, y, lines)
    yield _final_gaps(palette, comparison.listed, results.info.tolerance)
    if followed:
        yield _convergence(palette, followed, results.info.tolerance)
        yield _ecdf(palette, followed, results.info.dim)


def _final_gaps(palette: Palette, compared: Sequence[EntryStats], tolerance: float | None) -> Chart:
    gaps = [np.quantile(stats.gaps, _QUANTILES[1:], method="inverted_cdf") for stats in compared]
    x, y = _gap_scale("gap f − f*", np.hstack(gaps), tolerance), Scale("share of runs")
    steps = np.repeat(_QUANTILES, 2)
    lines = [
        Line(palette.place(stats.entry.series), _path(x, y, np.r_[0, np.repeat(own, 2), np.inf], steps))
        for stats, own in zip(compared, gaps, strict=True)
    ]
    mark = _path(x, y, np.full(2, tolerance), np.arange(2.0)) if tolerance else ""
    return Chart("Runs that ended within a gap", x, y, lines, tolerance=mark)


def _convergence(palette: Palette, followed: Followed, tolerance: float | None) -> Chart:
    x = _log_scale("evaluations", np.array([1.0, *(progress.longest for _, progress in followed)]))
    y = _gap_scale("best gap f − f*", np.hstack([progress.quartiles for _, progress in followed]), tolerance)
    shown = slice(int(np.searchsorted(BUDGETS, x.high)) + 1)
    budgets, lines, bands = BUDGETS[shown], [], []
    for entry, progress in followed:
        (low, middle, high), style = progress.quartiles[:, shown], palette.place(entry.series)
        lines.append(Line(style, _path(x, y, budgets, middle)))
        bands.append(Line(style, _path(x, y, np.r_[budgets, budgets[::-1]], np.r_[low, high[::-1]])))
    mark = _path(x, y, np.array([x.low, x.high]), np.full(2, tolerance)) if tolerance else ""
    return Chart("Median gap, with the quartiles", x, y, lines, bands, mark)


def _ecdf(palette: Palette, followed: Followed, dim: int) -> Chart:
    longest = max(progress.longest for _, progress in followed)
    x, y = Scale("evaluations / dimension", 1, 100 * max(longest / dim, 1)), Scale("share of targets")
    shown = slice(int(np.searchsorted(BUDGETS, x.high)) + 1)
    lines = [
        Line(palette.place(entry.series), _path(x, y, BUDGETS[shown], progress.restarted[shown]))
        for entry, progress in followed
    ]
    return Chart("ECDF, with simulated restarts", x, y, lines)


def _gap_scale(name: str, gaps: Floats, tolerance: float | None) -> Scale:
    shown = np.append(gaps[gaps <= HUGE], tolerance or [])
    least = smallest_gap(tolerance)
    ends = np.maximum([shown.min() / 3, shown.max() * 1.5], least) if len(shown) else np.ones(1)
    return _log_scale(name, ends)


def _log_scale(name: str, values: Floats) -> Scale:
    low = float(values[values > 0].min())
    return Scale(name, low, max(float(values.max()), 10 * low))


def _path(x: Scale, y: Scale, across: Floats, up: Floats) -> str:
    """In relative steps, of which those that go on in one direction are merged."""
    points = np.column_stack([x.places(across, WIDTH), HEIGHT - y.places(up, HEIGHT)])
    points = points[~np.isnan(points).any(axis=1)].astype(int)
    steps: list[list[int]] = []
    for dx, dy in np.diff(points, axis=0, prepend=0).tolist():
        if len(steps) > 1 and math.isclose(math.atan2(dy, dx), math.atan2(*steps[-1][::-1])):
            steps[-1] = [steps[-1][0] + dx, steps[-1][1] + dy]
        elif dx or dy or not steps:
            steps.append([dx, dy])
    return ("m" + " ".join(f"{dx} {dy}" for dx, dy in steps)).replace(" -", "-") if steps else ""
