"""The look that all figures share: type, colours, and text that stays text."""

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cache
from itertools import cycle
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.font_manager import findfont, get_font
from numpy.typing import ArrayLike

from benchbox.analysis.wording import printable

Style = dict[str, Any]  # matplotlib's keyword arguments, whose values have many types.

# From the palettes of Okabe and Ito and of Paul Tol, which stay distinct with colour blindness.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"),
    *("#d55e00", "#332288", "#999933", "#882255", "#666666"),
)
SUCCESS_COLOUR, FAILURE_COLOUR = "#4a98d3", "#c4231a"
INK, MUTED, INFEASIBLE = "#1a1a1a", "#5c5c5c", "#f3e7c4"
OPTIMUM_LINE: Style = {"color": MUTED, "linewidth": 0.8, "linestyle": (0, (4, 2))}
TOLERANCE_LINE: Style = {"color": INK, "linewidth": 0.8, "linestyle": ":"}
GRID: Style = {"color": "#e6e6e6", "linewidth": 0.5, "zorder": 0.5}

HUGE = 1e100  # Functions return such values as a penalty. No axis can show them beside the others.

# Three dashes against ten colours tell thirty optimizers apart, and show lines that coincide.
_DASHES = ("solid", (0, (5, 1.2)), (0, (1.6, 1)))
STYLES = len(COLOURS) * len(_DASHES)

_RC: Style = {
    "text.parse_math": False,  # A name may hold dollar signs.
    "text.color": INK,
    "font.size": 8.5,
    "axes.labelsize": 8.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titley": 1.0,  # Skips the slow search for a free place.
    "axes.formatter.limits": (-400, 400),  # `shorten_labels` does this and the next.
    "axes.formatter.useoffset": False,
    "xtick.minor.width": 0.4,
    "ytick.minor.width": 0.4,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "grid.color": GRID["color"],
    "grid.linewidth": GRID["linewidth"],
    "lines.linewidth": 1.4,
    "hatch.color": "#b9a66b",
    "hatch.linewidth": 0.5,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "svg.hashsalt": "benchbox",
}


def figure_style() -> AbstractContextManager[None]:
    """Our settings on matplotlib's defaults, since the fixed layouts would not survive a user's own."""
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    current = matplotlib.rcParams
    changed = {key: value for key, value in defaults.items() if current[key] != value}
    return matplotlib.rc_context(changed | _RC)  # type: ignore[arg-type]


class Palette:
    """One colour and dash for each optimizer, in every figure."""

    def __init__(self, series: Sequence[str]) -> None:
        self._places = {name: place for place, name in enumerate(series)}

    def place(self, series: str) -> int:
        return self._places[series] % STYLES

    def colour(self, series: str) -> str:
        return COLOURS[self._places[series] % len(COLOURS)]

    def line(self, series: str) -> Style:
        return {"color": self.colour(series), "linestyle": _DASHES[self._places[series] % len(_DASHES)]}

    def band(
        self, axes: Axes, series: str, x: ArrayLike, y: ArrayLike, ends: Sequence[ArrayLike], marker: str = ""
    ) -> None:
        """An optimizer's curve, in a band between two `ends`."""
        axes.fill_between(x, ends[0], ends[1], color=self.colour(series), linewidth=0)
        for band in axes.collections:  # Many strong bands would add up to mud.
            band.set_alpha(min(0.2, 0.6 / len(axes.collections)))
        axes.plot(x, y, marker=marker, markersize=3, linewidth=1.2, **self.line(series))


def line_css() -> str:
    """The palette for the page's own charts, as a class `s0`, `s1`, … for each place in it."""
    dashes = [
        "none" if isinstance(dash, str) else " ".join(f"{3 * d:g}" for d in dash[1]) for dash in _DASHES
    ]
    styles = zip(range(STYLES), cycle(COLOURS), cycle(dashes))
    return "".join(f".s{n} {{ color: {colour}; stroke-dasharray: {dash} }}" for n, colour, dash in styles)


def drawable(text: str) -> str:
    """`text` with code points in place of characters that the font would draw as identical boxes."""
    text = printable(text)
    if text.isascii():
        return text
    return "".join(c if ord(c) in _glyphs() else c.encode("unicode_escape").decode() for c in text)


def wrapped(text: str, width: int) -> str:
    """Drawable lines of at most `width` characters, broken at spaces or before a spec's options."""
    lines = [""]
    for word in re.split(r"(?<= )|(?=:\S)", drawable(text)):
        for start in range(0, len(word), width):
            piece = word[start : start + width]
            if len((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


@cache
def _glyphs() -> set[int]:
    return set(get_font(findfont("DejaVu Sans")).get_charmap())
