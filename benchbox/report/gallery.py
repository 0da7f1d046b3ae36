"""Writes figures into `figures/`, and keeps what the page needs to show them."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from PIL import Image

from benchbox.analysis.problem_results import StoredStudy, all_series
from benchbox.problems.info import ProblemInfo
from benchbox.report.panels import PanelFigure, Rectangle
from benchbox.report.style import Palette
from benchbox.support.errors import unknown
from benchbox.support.files import atomic, slug

# Without a date, the same results give the same bytes.
_METADATA = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}

_VECTOR_DPI = 300  # For the clouds of points and the surfaces, which stay pixels in a vector file.


@dataclass(frozen=True)
class Picture:
    path: Path
    png: bytes
    inches: tuple[float, float]
    caption: str  # How to read it.


@dataclass(frozen=True)
class View:
    """One of several pictures that the page switches between."""

    name: str
    picture: Picture
    cells: Sequence[Rectangle] = ()  # Where each optimizer's panel lies in the picture.


class Viewer(NamedTuple):
    """Pictures that share one place on the page. With `panels`, it can show one optimizer alone."""

    title: str
    views: Sequence[View]
    panels: Sequence[str] = ()
    excuse: str = ""  # Stands in for the views if there are none.


class Gallery:
    def __init__(
        self, home: Path | None, studies: Sequence[StoredStudy], format: str = "png", quick: bool = False
    ) -> None:
        """A `quick` gallery trades file size for time. Without a `home` it writes nothing."""
        self.palette = Palette(all_series(studies))
        self.paths: list[Path] = []
        self._home, self._format = home, format
        self._compression = 1 if quick else 6
        if home:
            (home / "figures").mkdir(parents=True, exist_ok=True)

    def add(
        self, figure: PanelFigure, name: str, caption: str, layer: Sequence[Artist] | None = None
    ) -> Picture:
        path = Path(self._home or "", "figures", f"{name}.{self._format}")
        png = encode(figure.image(layer), self._compression)
        if self._home:
            self._write(figure, path, png)
        return Picture(path, png, (figure.width, figure.height), caption)

    def _write(self, figure: PanelFigure, path: Path, png: bytes) -> None:
        with atomic(path, durable=False) as file:
            if self._format == "png":
                file.write(png)
            else:
                metadata = _METADATA[self._format]
                figure.figure.savefig(file, format=self._format, dpi=_VECTOR_DPI, metadata=metadata)
        self.paths.append(path)


def encode(image: Image.Image, compression: int, most_colours: int = 256) -> bytes:
    """With a palette a PNG is a third of the size, and quicker to write."""
    indexed = image.convert("RGB").quantize(most_colours, Image.Quantize.FASTOCTREE)
    colours = np.reshape(indexed.getpalette() or [], (-1, 3))
    colours[colours.sum(axis=1).argmax()] = 255  # The paper would be the mean of all near-whites.
    indexed.putpalette(colours.ravel().tolist())
    buffer = io.BytesIO()
    indexed.save(buffer, "png", compress_level=compression)
    return buffer.getvalue()


def check_format(format: str) -> str:
    if format.lower() not in _METADATA:
        raise unknown("figure format", format, _METADATA)
    return format.lower()


def stem(info: ProblemInfo) -> str:
    """How the names of a function's figures begin."""
    return f"{slug(info.name)}-{info.dim}d"
