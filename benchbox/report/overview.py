"""Every optimizer's success on every function, in one figure."""

from collections.abc import Mapping, Sequence

import numpy as np

from benchbox.analysis.outcomes import STRICTEST
from benchbox.analysis.problem_results import Entry
from benchbox.analysis.wording import criterion_name, share
from benchbox.report.gallery import Gallery, Picture
from benchbox.report.panels import CHARACTER, Panel, PanelFigure
from benchbox.report.style import INK, MUTED, wrapped

_NAME_WIDTH = 36
_CELL = (0.55, 0.21)  # Inches.


def draw_overview(gallery: Gallery, entries: Mapping[str, Sequence[Entry]], footnote: str = "") -> Picture:
    """`entries` are listed by the function's title."""
    entries = {title: [entry for entry in row if entry.followed] for title, row in entries.items()}
    series = list(dict.fromkeys(entry.series for row in entries.values() for entry in row))
    ratios = np.full((len(entries), len(series)), np.nan)
    for place, row in enumerate(entries.values()):
        for entry in row:
            ratios[place, series.index(entry.series)] = entry.row[STRICTEST]
    doubtful = {title for title, row in entries.items() if any(entry.info.gap_says_more for entry in row)}
    if doubtful:
        footnote = f"* The criterion can mislead here: judge by the gap. {footnote}".strip()
    titles = [f"{title} *" if title in doubtful else title for title in entries]
    rows, columns = ([wrapped(name, _NAME_WIDTH) for name in names] for names in (titles, series))
    panel = Panel(
        width=max(max(_CELL[0], 0.25 * _lines(columns)) * len(columns), 2.5),
        height=_CELL[1] * len(rows) * _lines(rows),
        left=0.25 + max(_inches(rows), 0.8 * _inches(columns[:1])),
        bottom=0.3 + 0.65 * _inches(columns) + 0.1 * (_lines(columns) - 1),
    )
    sheet = PanelFigure(f"Success ratio at {criterion_name(STRICTEST)}", panel, footnote=footnote)
    axes = sheet.axes[0]
    axes.imshow(ratios, "Blues", vmin=-0.05, vmax=1.1, aspect="auto", interpolation="nearest")
    axes.set_xticks(range(len(columns)), columns, rotation=40, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(rows)), rows)
    axes.spines[:].set_visible(False)
    for (y, x), ratio in np.ndenumerate(ratios):
        colour = "white" if ratio > 0.6 else INK if ratio > 0 else MUTED
        axes.text(x, y, share(ratio), ha="center", va="center", size=7, color=colour)
    caption = "The share of runs that meet the strictest criterion. A dark column is a dependable optimizer."
    return gallery.add(sheet, "overview", caption)


def _lines(names: Sequence[str]) -> int:
    return max(name.count("\n") + 1 for name in names)


def _inches(names: Sequence[str]) -> float:
    return 0.9 * CHARACTER * max(len(line) for name in names for line in name.split("\n"))
