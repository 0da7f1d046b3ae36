"""A figure of equal panels, laid out in inches: matplotlib's layout engines would double the time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import NullLocator
from PIL import Image

from benchbox.report.style import GRID, MUTED, Style, wrapped
from benchbox.report.ticks import shorten_labels

DPI = 150

CHARACTER = 0.068  # Inches; a generous mean width of a character at 8.5 points.
LINE = 0.15
_EDGE = 0.12
_TITLE = 11.0  # The bold title is as wide as plain type of this size.
_HANDLE = 0.55  # The room that a legend entry takes beside its text.

Rectangle = tuple[float, float, float, float]
Key = tuple[str, Style]  # A legend entry: its text, and the style of its line or marker.


@dataclass(frozen=True)
class Panel:
    """The size of one panel's axes and of the margins around them, in inches."""

    width: float = 4.3
    height: float = 2.7
    left: float = 0.72
    right: float = 0.2
    bottom: float = 0.48
    top: float = 0.08
    columns: int = 3  # The most panels in a row.
    margin: tuple[float, float] = (0.0, 0.0)  # Left of all panels and below them, for axes that they share.


class PanelFigure:
    """A title, the panels with their own titles, then a legend and a footnote."""

    def __init__(
        self,
        title: str,
        panel: Panel,
        titles: Sequence[str | None] = ("",),
        keys: Sequence[Key] = (),
        footnote: str = "",
    ) -> None:
        """A title that is None leaves its place empty."""
        self._panel = panel
        rows = math.ceil(len(titles) / panel.columns)
        self.columns = math.ceil(len(titles) / rows)
        room = int((panel.width + panel.right) / CHARACTER)
        self._titles = {place: wrapped(text, room) for place, text in enumerate(titles) if text is not None}
        heading = max(map(_lines, self._titles.values())) * LINE
        self._cell = (
            panel.left + panel.width + panel.right,
            panel.bottom + panel.height + panel.top + heading,
        )
        self.width = panel.margin[0] + self.columns * self._cell[0]
        self._title, footnote = self._wrap(title, _TITLE), self._wrap(footnote, 7.5)
        self._header = _EDGE + _lines(self._title) * 0.18 + 0.04
        self._footer = _EDGE / 2 + _lines(footnote) * 0.13
        legend = self._legend_layout(keys)[2]
        self.height = self._header + rows * self._cell[1] + panel.margin[1] + legend + self._footer
        self.figure = Figure((self.width, self.height), DPI)
        self._canvas = FigureCanvasAgg(self.figure)
        self._background: object = None
        self.axes = [self._add_axes(index, text) for index, text in self._titles.items()]
        self._heading = self._text(_EDGE, self.height - _EDGE, self._title, va="top", size=9.5, weight="bold")
        self._text(_EDGE, _EDGE / 2, footnote, va="bottom", size=7.5, color=MUTED)
        self._legend = self._add_legend(keys)

    def retitle(self, title: str, keys: Sequence[Key]) -> None:
        """For another layer. Neither may need more room than those that the figure was made with."""
        self._heading.set_text(self._wrap(title, _TITLE))
        if self._legend is not None:
            self._legend.remove()
        self._legend = self._add_legend(keys)

    def cell(self, index: int) -> Rectangle:
        """A panel with its margins: left, top, width and height, as fractions of the figure."""
        row, column = divmod(index, self.columns)
        width, height = self._cell
        left, top = self._panel.margin[0] + column * width, self._header + row * height
        return left / self.width, top / self.height, width / self.width, height / self.height

    def cells(self) -> list[Rectangle]:
        return [self.cell(index) for index in self._titles]

    def label_outer(self, x: str, y: str) -> None:
        """Names the axes that all panels have in common. Inner panels lose their ticks, which are slow."""
        for index, axes in zip(self._titles, self.axes, strict=True):
            outer = index + self.columns not in self._titles, index % self.columns == 0
            for axis, name, is_outer in zip((axes.xaxis, axes.yaxis), (x, y), outer, strict=True):
                if name:
                    _grid(axis)
                if name and is_outer:
                    _label(axis, name)
                elif name:
                    axis.set_major_locator(NullLocator())

    def image(self, layer: Sequence[Artist] | None = None) -> Image.Image:
        """The pixels. With a `layer`, all else is drawn once and kept for the next layer."""
        if self._background is None:
            self._shorten_labels()
        if layer is None:
            self._canvas.draw()
        else:
            self._draw_layer([*layer, self._heading, *filter(None, [self._legend])])
        return Image.frombuffer("RGBA", self._canvas.get_width_height(), self._canvas.buffer_rgba())

    def _shorten_labels(self) -> None:
        for outer in self.figure.axes:
            for axes in (outer, *outer.child_axes):  # A colour bar is a child.
                for axis in filter(None, (axes.xaxis, axes.yaxis, getattr(axes, "zaxis", None))):
                    if axis.get_label_text() and (name := shorten_labels(axis)):
                        _label(axis, name)

    def _draw_layer(self, layer: Sequence[Artist]) -> None:
        if self._background is None:
            for artist in layer:
                artist.set_visible(False)
            self._canvas.draw()
            self._background = self._canvas.copy_from_bbox(self.figure.bbox)
        self._canvas.restore_region(self._background)
        for artist in layer:
            artist.set_visible(True)
            self.figure.draw_artist(artist)

    def _add_axes(self, index: int, title: str) -> Axes:
        left, top, _, height = self.cell(index)
        panel = self._panel
        x, y = left * self.width + panel.left, (1 - top - height) * self.height + panel.bottom
        box = x / self.width, y / self.height, panel.width / self.width, panel.height / self.height
        axes = self.figure.add_axes(box)
        # Fixed places spare matplotlib from measuring every tick label once more.
        axes.xaxis.set_label_coords(0.5, -(panel.margin[1] + panel.bottom - 0.22) / panel.height)
        axes.yaxis.set_label_coords(-(panel.margin[0] + panel.left - 0.22) / panel.width, 0.5)
        if title:
            self._text(x, y + panel.height + panel.top - 0.04, title, va="bottom")
        return axes

    def _text(self, x: float, y: float, text: str, **style: str | float) -> Text:
        return self.figure.text(x / self.width, y / self.height, text, cast(Style, style))

    def _wrap(self, text: str, points: float) -> str:
        return wrapped(text, int((self.width - 2 * _EDGE) / (CHARACTER * points / 8.5)))

    def _legend_layout(self, keys: Sequence[Key]) -> tuple[list[str], int, float]:
        """The entries' texts, the number of columns, and the height."""
        if not keys:
            return [], 1, 0.0
        room = self.width - 2 * _EDGE
        texts = [wrapped(text, int((room - _HANDLE) / CHARACTER)) for text, _ in keys]
        widths = [max(map(len, text.split("\n"))) * CHARACTER * 0.94 + _HANDLE for text in texts]
        columns = len(keys) if sum(widths) <= room else max(1, int(room / max(widths)))
        lines = math.ceil(len(keys) / columns) + sum(text.count("\n") for text in texts)
        return texts, columns, lines * 0.175 + 0.04

    def _add_legend(self, keys: Sequence[Key]) -> Artist | None:
        if not keys:
            return None
        texts, columns, _ = self._legend_layout(keys)
        legend = self.figure.legend(
            [Line2D([], [], **style) for _, style in keys],
            ["-"] * len(keys),  # matplotlib would drop a name that begins with an underscore.
            loc="lower left",
            bbox_to_anchor=(_EDGE / self.width, self._footer / self.height),
            ncols=columns,
            borderaxespad=0,
            columnspacing=1.2,
            handletextpad=0.5,
        )
        for label, text in zip(legend.get_texts(), texts, strict=True):
            label.set_text(text)
        return legend


def label_axes(axes: Axes, x: str, y: str = "") -> None:
    _label(axes.xaxis, x)
    _label(axes.yaxis, y)


def _label(axis: Axis, name: str) -> None:
    """A name that is too long for its side of the panel is set smaller."""
    box, text = axis.axes.bbox, wrapped(name, 10_000)
    room = (box.width if axis is axis.axes.xaxis else box.height) / DPI
    axis.set_label_text(text, size=8.5 * min(1.0, (room + 0.4) / (CHARACTER * max(len(text), 1))))


def _grid(axis: Axis) -> None:
    """As one line, which needs no ticks."""
    axes, at = axis.axes, np.repeat(axis.get_majorticklocs(), 3)
    across = np.resize([0, 1, np.nan], len(at))
    if axis is axes.xaxis:
        axes.add_artist(Line2D(at, across, transform=axes.get_xaxis_transform(), **GRID))
    else:
        axes.add_artist(Line2D(across, at, transform=axes.get_yaxis_transform(), **GRID))


def say(axes: Axes, text: str) -> Artist:
    """A statement in place of data that do not exist."""
    return axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=MUTED)


def subtitle(axes: Axes, text: str) -> Artist:
    return axes.text(0, 1.015, text, transform=axes.transAxes, va="bottom", size=7.5, color=MUTED)


def share_y(panels: Sequence[Axes]) -> None:
    lows, highs = zip(*(axes.get_ylim() for axes in panels), strict=True)
    for axes in panels:
        axes.set_ylim(min(lows), max(highs))


def _lines(text: str) -> int:
    return text.count("\n") + 1 if text else 0
