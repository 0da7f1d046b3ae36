"""The box as a map shows it: its first two axes, or in one dimension a strip under the curve.

A logarithmic axis is drawn in logarithms, as the optimizers see it, and labelled with the user's values.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from benchbox.analysis.outcomes import GOLDEN
from benchbox.problems.axes import to_linear
from benchbox.problems.criteria import CRITERIA, radius
from benchbox.problems.info import ProblemInfo
from benchbox.report.panels import Key, label_axes
from benchbox.report.style import HUGE, INFEASIBLE, INK, MUTED, Style
from benchbox.report.ticks import Side, parameter_axis, typeset
from benchbox.store.landscape import Landscape
from benchbox.support.types import Floats

_GREYS = np.array([190, 206, 222, 238, 255], np.uint8)  # Closer shades would merge in the PNG's palette.
_STRIP = (0.03, 0.27)  # In one dimension: the heights of the strip and of the curve, in the panel.
_CURVE = (0.34, 0.97)
_LONGEST_LABEL = 6  # Characters. Longer ones fit the margin only upright.
_TURN = np.linspace(0, 2 * np.pi, 65)
_SIDES: tuple[Side, Side] = ("x", "y")

OPTIMUM: Style = {"marker": "+", "markersize": 9, "markeredgewidth": 0.7, "color": INK, "ls": ""}
_RING: Style = {"color": INK, "linewidth": 0.7}
_HALO: Style = {"color": "white", "linewidth": 1.7, "markeredgewidth": 1.7, "alpha": 0.8}
INFEASIBLE_KEY: Key = ("infeasible", {"marker": "s", "ms": 7, "mfc": INFEASIBLE, "mec": "#b9a66b", "ls": ""})


class Plane:
    def __init__(self, info: ProblemInfo, landscape: Landscape | None, optimum: str) -> None:
        """`optimum` is what the legend calls the minimizers of `info`."""
        self.info, self._optimum = info, optimum
        self.landscape = None if landscape is None else as_drawn(landscape, info)
        self.area = _STRIP[1] - _STRIP[0] if info.dim == 1 else 1.0  # The share of a panel that runs fill.
        self.has_rings = info.tolerance is None  # Success by value has no edge in the box.
        self._greys = None if landscape is None or info.dim == 1 else _greys(landscape)

    def keys(self, rings: str) -> list[Key]:
        marks = [(self._optimum, OPTIMUM), *[(rings, _RING)] * self.has_rings] if self.info.minimizers else []
        return [*marks, *([INFEASIBLE_KEY] if self.info.constrained and self.landscape else [])]

    def remark(self, backdrop: bool) -> str:
        info, remarks = self.info, []
        if info.dim > 2:
            remarks.append("Projection of {} dimensions onto {} and {}.".format(info.dim, *info.parameters))
        if self.landscape is None:
            remarks.append("The folder holds no values of the function to draw.")
        elif info.dim == 1:
            remarks.append("The curve is the function. Heights within the strip only spread the runs out.")
        elif backdrop:
            remarks.append("Darker grey is lower" + (", on one slice of the box." if info.dim > 2 else "."))
        elif info.constrained:
            remarks.append("The shading's edge is only as fine as the stored grid of values.")
        return " ".join(remarks)

    def set_up(self, axes: Axes, backdrop: bool) -> None:
        """The axes and, as a `backdrop`, the function's values. Its constraints always show."""
        info = self.info
        self.frame(axes, [padded(*ends) for ends in info.linear_bounds[:2]])
        axes.set_autoscale_on(False)
        if info.dim == 1:
            axes.set_ylim(0, 1)
            label_axes(axes, info.parameters[0], "f")
            self._draw_curve(axes)
        else:
            label_axes(axes, *info.parameters[:2])
            self._draw_backdrop(axes, backdrop)

    def frame(self, axes: Axes, limits: Sequence[tuple[float, float]]) -> None:
        """Shows this part of the box."""
        for axis, (side, ends) in enumerate(zip(_SIDES, limits, strict=False)):
            parameter_axis(axes, side, ends, axis in self.info.log_axes)

    def place(self, x: Floats) -> Floats:
        """Points of the box, as rows of two coordinates on the panel."""
        x = coordinates(x, self.info)
        if self.info.dim > 1:
            return x[:, :2]
        heights = (0.5 + np.arange(len(x)) * GOLDEN) % 1
        return np.column_stack([x[:, 0], np.interp(heights, (0, 1), _STRIP)])

    @cached_property
    def centres(self) -> Floats:
        """The minimizers, on the axes that are drawn."""
        return coordinates(np.reshape(self.info.minimizers, (-1, self.info.dim)), self.info)[:, :2]

    def mark(self, axes: Axes, criteria: Sequence[str], halo: bool = False) -> list[Artist]:
        """The optimum, and around it each volume criterion's edge. A `halo` shows them in a crowd."""
        info, centres = self.info, self.centres
        if info.minimum is None or not len(centres):
            return []
        edges = [self._edge(centre, name) for centre in centres for name in criteria if self.has_rings]
        if info.dim == 1:
            centres = np.column_stack([centres, np.full(len(centres), self._height(info.minimum))])
        lines = [(centres, OPTIMUM)]
        if edges:
            lines.insert(0, (np.concatenate([np.vstack([edge, [np.nan, np.nan]]) for edge in edges]), _RING))
        return [add_line(axes, xy, style | coat) for coat in [_HALO] * halo + [{}] for xy, style in lines]

    def reach(self, criterion: str) -> Floats:
        """The radius of a criterion's ball along each axis."""
        return radius(CRITERIA[criterion], self.info.dim) * np.diff(self.info.linear_bounds)[:, 0]

    def _edge(self, centre: Floats, criterion: str) -> Floats:
        info, reach = self.info, self.reach(criterion)
        if info.plateau is not None:
            lower, corner = coordinates(np.array([info.lower, np.full(info.dim, info.plateau)]), info)
        if info.dim == 1:
            low, high = (centre - reach, centre + reach) if info.plateau is None else (lower, corner)
            return np.array([[low[0], 0], [low[0], _CURVE[0]], [high[0], _CURVE[0]], [high[0], 0]])
        if info.plateau is not None:
            return np.array([[lower[0], corner[1]], corner[:2], [corner[0], lower[1]]])
        return centre + reach[:2] * np.column_stack([np.cos(_TURN), np.sin(_TURN)])

    def _draw_backdrop(self, axes: Axes, greys: bool) -> None:
        if self.landscape is None:
            return
        if greys and self._greys is not None:
            axes.imshow(self._greys, interpolation="nearest", **image_frame(self.landscape))
        shade_infeasible(axes, self.landscape)

    def _draw_curve(self, axes: Axes) -> None:
        axes.set_yticks([])
        if self.landscape is None or self._span is None:
            return
        curve = np.column_stack([self.landscape.x, self._height(self.landscape.f[0])])
        add_line(axes, curve, {"color": MUTED, "linewidth": 0.9})
        labels = [typeset(value) for value in self._span]
        axes.set_yticks(_CURVE, labels, rotation=90 * (max(map(len, labels)) > _LONGEST_LABEL), va="center")
        shade_infeasible(axes, self.landscape)

    def _height(self, f: float | Floats) -> float | Floats:
        return _CURVE[0] if self._span is None else np.interp(f, self._span, _CURVE)

    @cached_property
    def _span(self) -> tuple[float, float] | None:
        """The range of the curve's values. The grid can miss the minimum."""
        if self.landscape is None or not (shown := np.abs(self.landscape.f) <= HUGE).any():
            return None
        values = np.append(self.landscape.f[shown], [] if self.info.minimum is None else self.info.minimum)
        return values.min(), values.max()


def coordinates(x: Floats, info: ProblemInfo) -> Floats:
    """Points in the user's values, as they are drawn."""
    with np.errstate(all="ignore"):
        return to_linear(x, info.log_axes)


def as_drawn(landscape: Landscape, info: ProblemInfo) -> Landscape:
    x, y = (np.log(v) if axis in info.log_axes else v for axis, v in enumerate((landscape.x, landscape.y)))
    return landscape._replace(x=x, y=y)


def padded(low: float, high: float) -> tuple[float, float]:
    """Room for the markers of points on the box's edge."""
    return low - 0.025 * (high - low), high + 0.025 * (high - low)


def add_line(axes: Axes, xy: Floats, style: Style) -> Line2D:
    return axes.add_line(Line2D(xy[:, 0], xy[:, 1], **style))


def image_frame(landscape: Landscape) -> Style:
    """The arguments that make `imshow` centre each pixel on its grid point."""
    x, y = landscape.x, landscape.y
    dx, dy = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
    return {"extent": (x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy), "origin": "lower", "aspect": "auto"}


def shade_infeasible(axes: Axes, landscape: Landscape) -> None:
    if landscape.feasible.all():
        return
    if len(landscape.y):
        outside = (~landscape.feasible).astype(float)
        # Only between infeasible grid points, so that a magnified edge covers no feasible result.
        axes.contourf(landscape.x, landscape.y, outside, [0.99, 2], colors=[INFEASIBLE], hatches=["/////"])
    else:
        outside, across = ~landscape.feasible[0], axes.get_xaxis_transform()
        axes.fill_between(landscape.x, 0, 1, where=outside, transform=across, color=INFEASIBLE, zorder=0)


def _greys(landscape: Landscape) -> np.ndarray | None:
    """Shades of equal area, so that the basins show whatever the scale of f."""
    finite = np.isfinite(landscape.f)
    if not finite.any():
        return None
    ordered = np.sort(landscape.f[finite])
    steps = ordered[np.arange(1, len(_GREYS)) * len(ordered) // len(_GREYS)]
    shades = _GREYS[np.searchsorted(steps, landscape.f)]  # NaN sorts last, and so is white.
    return np.dstack([shades, shades, shades, np.full_like(shades, 255)])
