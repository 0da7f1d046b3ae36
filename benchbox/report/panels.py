"""A figure of equal panels, laid out in inches: matplotlib's layout engines would double the time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from benchbox.report.style import MUTED, wrapped

DPI = 150

CHARACTER = 0.068  # Inches; a generous mean width of a character at 8.5 points.
LINE = 0.15
_EDGE = 0.12
_TITLE = 11.0  # The bold title is as wide as plain type of this size.
_HANDLE = 0.55  # The room that a legend entry takes beside its text.

Rectangle = tuple[float, float, float, float]
Key = tuple[str, dict[str, Any]]  # A legend entry: its text, and the style of its line or marker.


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


class PanelFigure:
    """A title, the panels with their own titles, then a legend and a footnote."""

    def __init__(
        self,
        title: str,
        panel: Panel,
        titles: Sequence[str] = ("",),
        keys: Sequence[Key] = (),
        footnote: str = "",
    ) -> None:
        self._panel = panel
        rows = math.ceil(len(titles) / panel.columns)
        self._columns = math.ceil(len(titles) / rows)
        titles = [wrapped(text, int((panel.width + panel.right) / CHARACTER)) for text in titles]
        heading = max(map(_lines, titles)) * LINE
        self._cell = (
            panel.left + panel.width + panel.right,
            panel.bottom + panel.height + panel.top + heading,
        )
        self.width = self._columns * self._cell[0]
        self._title, footnote = self._wrap(title, _TITLE), self._wrap(footnote, 7.5)
        self._header = _EDGE + _lines(self._title) * 0.18 + 0.04
        self._footer = _EDGE / 2 + _lines(footnote) * 0.13
        legend = self._legend_layout(keys)[2]
        self.height = self._header + rows * self._cell[1] + legend + self._footer
        self.figure = Figure((self.width, self.height), DPI)
        self._canvas = FigureCanvasAgg(self.figure)
        self._background: Any = None
        self.axes = [self._add_axes(index, text) for index, text in enumerate(titles)]
        self._heading = self._text(_EDGE, self.height - _EDGE, self._title, va="top", size=9.5, weight="bold")
        self._text(_EDGE, _EDGE / 2, footnote, va="bottom", size=7.5, color=MUTED)
        self._legend = self._add_legend(keys)

    def retitle(self, title: str, keys: Sequence[Key]) -> None:
        """For another layer. Neither may need more room than those that the sheet was made with."""
        self._heading.set_text(self._wrap(title, _TITLE))
        if self._legend is not None:
            self._legend.remove()
        self._legend = self._add_legend(keys)

    def cell(self, index: int) -> Rectangle:
        """A panel with its margins: left, top, width and height, as fractions of the sheet."""
        row, column = divmod(index, self._columns)
        width, height = self._cell
        top = self._header + row * height
        return column * width / self.width, top / self.height, width / self.width, height / self.height

    def cells(self) -> list[Rectangle]:
        return [self.cell(index) for index in range(len(self.axes))]

    def image(self, layer: Sequence[Artist] | None = None) -> Image.Image:
        """The pixels. With a `layer`, all else is drawn once and kept for the next layer."""
        if layer is None:
            self._canvas.draw()
        else:
            self._draw_layer([*layer, self._heading, *filter(None, [self._legend])])
        return Image.frombuffer("RGBA", self._canvas.get_width_height(), self._canvas.buffer_rgba())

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
        axes.xaxis.set_label_coords(0.5, -(panel.bottom - 0.22) / panel.height)
        axes.yaxis.set_label_coords(-(panel.left - 0.22) / panel.width, 0.5)
        self._text(x, y + panel.height + panel.top - 0.04, title, va="bottom")
        return axes

    def _text(self, x: float, y: float, text: str, **style: Any) -> Any:
        return self.figure.text(x / self.width, y / self.height, text, **style)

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
    """Names that are too long for their side of the panel are set smaller."""
    box, (width, height) = axes.get_position(), axes.figure.get_size_inches()  # type: ignore[union-attr]
    for axis, name, room in ((axes.xaxis, x, box.width * width), (axes.yaxis, y, box.height * height)):
        text = wrapped(name, 10_000)
        axis.set_label_text(text, size=8.5 * min(1.0, (room + 0.4) / (CHARACTER * max(len(text), 1))))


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
