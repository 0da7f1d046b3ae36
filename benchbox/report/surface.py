"""The function itself, from the grid of values that the study stored."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from benchbox.analysis.problem_results import Block
from benchbox.analysis.wording import function_title, optimum_name, point
from benchbox.problems.info import ProblemInfo
from benchbox.report.gallery import Gallery, Picture, stem
from benchbox.report.panels import Key, Panel, PanelFigure, label_axes
from benchbox.report.plane import INFEASIBLE_KEY, as_drawn, coordinates, image_frame, shade_infeasible
from benchbox.report.style import HUGE, INK, Style, drawable
from benchbox.report.ticks import Side, parameter_axis
from benchbox.store.landscape import Landscape
from benchbox.support.types import Floats

_STEEP = 20  # Values this many times the median height would leave the rest looking flat.
_TALL = 100  # log(1 + f) needs f far above 1 to change the picture. A χ² so high hides its minimum.
_FACETS = 64
_STAR: Style = {"marker": "*", "ms": 9, "mfc": "white", "mec": INK, "mew": 0.6, "ls": ""}


def draw_surface(gallery: Gallery, block: Block) -> Picture | None:
    """None if the folder holds no finite, feasible value to draw."""
    info = block.info
    landscape = block.study.folder.landscape(info.name, info.dim)
    if landscape is None or not _shown(landscape).any():
        return None
    landscape = as_drawn(landscape, info)
    heights, label = _heights(landscape, info)
    keys: list[Key] = [
        (optimum_name(block.function), _STAR),
        *([] if landscape.feasible.all() else [INFEASIBLE_KEY]),
    ]
    draw = _curve if info.dim == 1 else _relief
    figure = draw(info, landscape, heights, label, keys)
    caption = (
        "The function over the feasible part of its box. Every hollow away from the star can trap a run."
    )
    with np.errstate(all="ignore"):  # matplotlib pads cut facets with unset memory, and projects that too.
        return gallery.add(figure, f"{stem(info)}-surface", caption)


def _shown(landscape: Landscape) -> np.ndarray:
    return (np.abs(landscape.f) <= HUGE) & landscape.feasible


def _heights(landscape: Landscape, info: ProblemInfo) -> tuple[Floats, str]:
    f = np.where(_shown(landscape), landscape.f, np.nan)
    low, middle, high = np.nanquantile(f, [0, 0.5, 1])
    is_a_tall_fit = info.tolerance is not None and middle - low > _TALL
    if high - low > max(_STEEP * (middle - low), _TALL) or is_a_tall_fit:
        return np.log10(1 + f - low), "log₁₀(1 + f − min f)"
    return f, "f"


def _curve(
    info: ProblemInfo, landscape: Landscape, heights: Floats, label: str, keys: list[Key]
) -> PanelFigure:
    figure = PanelFigure(function_title(info), Panel(), keys=keys)
    axes = figure.axes[0]
    axes.plot(landscape.x, heights[0], color=INK, linewidth=1)
    shade_infeasible(axes, landscape)
    axes.plot(_stars(info)[:, 0], [np.nanmin(heights)] * len(info.minimizers), **_STAR)
    _frame(axes, info, 7)
    label_axes(axes, info.parameters[0], label)
    return figure


def _relief(
    info: ProblemInfo, landscape: Landscape, heights: Floats, label: str, keys: list[Key]
) -> PanelFigure:
    remark = f"A slice through {point(landscape.through, most=8)}." if info.dim > 2 else ""
    panel = Panel(width=2.7, height=2.7, left=0.62, right=0.85)
    figure = PanelFigure(function_title(info), panel, ["", ""], keys, remark)
    scale = Normalize(np.nanmin(heights), np.nanmax(heights))
    _perspective(figure, info, landscape, heights, scale, label)
    axes = figure.axes[1]
    image = axes.imshow(heights, "viridis", scale, interpolation="nearest", **image_frame(landscape))
    shade_infeasible(axes, landscape)
    axes.plot(*_stars(info)[:, :2].T, **_STAR)
    _frame(axes, info, 5)
    label_axes(axes, *info.parameters[:2])
    figure.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.045, 1)), label=label)
    return figure


def _perspective(
    figure: PanelFigure,
    info: ProblemInfo,
    landscape: Landscape,
    heights: Floats,
    scale: Normalize,
    label: str,
) -> None:
    """Takes the place of the first panel."""
    figure.axes[0].remove()
    left, top, width, height = figure.cell(0)
    box = left, 1 - top - 0.96 * height, 0.92 * width, height
    axes: Axes = figure.figure.add_axes(box, projection="3d")
    x, y = np.meshgrid(landscape.x, landscape.y)
    facets = {"rcount": _FACETS, "ccount": _FACETS, "linewidth": 0, "antialiased": False, "rasterized": True}
    axes.plot_surface(x, y, heights, cmap="viridis", norm=scale, **facets)  # type: ignore[attr-defined]
    axes.view_init(38, -60)  # type: ignore[attr-defined]
    first, second = map(drawable, info.parameters[:2])
    axes.set(xlabel=first, ylabel=second, zlabel=label)
    axes.locator_params(nbins=4)
    if info.log_axes:
        _frame(axes, info, 3)
        axes.minorticks_off()
        low, high = info.linear_bounds[1]
        axes.set_ylim(low - 0.12 * (high - low), high)  # Or the two axes' labels meet at the near corner.
    axes.tick_params(pad=0)


def _stars(info: ProblemInfo) -> Floats:
    return coordinates(np.reshape(info.minimizers, (-1, info.dim)), info)


def _frame(axes: Axes, info: ProblemInfo, bins: int) -> None:
    for axis, (low, high) in enumerate(info.linear_bounds[:2]):
        side: Side = "y" if axis else "x"
        if axis in info.log_axes:
            parameter_axis(axes, side, (low, high), True, bins + 1)
        else:
            axes.set(**{f"{side}lim": (low, high)})
            axes.locator_params(side, nbins=bins)
