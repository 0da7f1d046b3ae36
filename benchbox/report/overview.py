"""Every optimizer's success on every function, in one figure."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from benchbox.analysis.outcomes import SUCCESS
from benchbox.analysis.suite import Entries, SuiteResults
from benchbox.analysis.wording import criteria_label, function_title, share
from benchbox.problems.info import ProblemInfo
from benchbox.report.gallery import Gallery, Picture
from benchbox.report.naming import short_names
from benchbox.report.panels import CHARACTER, Panel, PanelFigure
from benchbox.report.style import INK, MUTED, wrapped
from benchbox.support.types import Floats

_NAME_WIDTH = 36
_CELL = (0.55, 0.21)  # Inches.
_WIDEST = 30  # Cells side by side, over all panels.


def draw_overview(gallery: Gallery, suite: SuiteResults, footnote: str = "") -> Picture:
    """Where functions come in several dimensions, each dimension has a panel."""
    rows = {next(iter(row.values())).info: row for row in suite.entries.values() if row}
    labels = {series: entry.label for row in rows.values() for series, entry in row.items()}
    names, panels = _arranged(rows, list(labels), len(suite.rankings) > 1)
    if any(name.endswith(" *") for name in names):
        footnote = f"* The volume criterion can mislead here: judge by the gap. {footnote}".strip()
    names, columns = ([wrapped(name, _NAME_WIDTH) for name in own] for own in (names, labels.values()))
    panel = _panel(names, columns, len(panels))
    figure = PanelFigure(f"Success rate at {criteria_label(rows)}", panel, list(panels), footnote=footnote)
    for axes, rates in zip(figure.axes, panels.values(), strict=True):
        _heat_map(axes, rates)
        axes.set_xticks(range(len(columns)), columns, rotation=40, ha="right", rotation_mode="anchor")
        axes.set_yticks([])
    for axes in figure.axes[:: figure.columns]:
        axes.set_yticks(range(len(names)), names)
    return gallery.add(
        figure, "overview", "The share of runs that succeed. A dark column is a dependable optimizer."
    )


def _arranged(
    rows: dict[ProblemInfo, Entries], series: Sequence[str], by_dimension: bool
) -> tuple[list[str], dict[str, Floats]]:
    """The names of the rows, and each panel's rates by its title."""
    short = short_names(list(rows))
    names = {info: short[info.name] if by_dimension else function_title(info) for info in rows}
    names = {info: name.replace(info.name, short[info.name]) for info, name in names.items()}
    doubtful = {names[info] for info in rows if info.tolerance is None and info.gap_says_more}
    places = {name: place for place, name in enumerate(dict.fromkeys(names.values()))}
    panels: dict[str, Floats] = {}
    for info in sorted(rows, key=lambda info: info.dim):
        rates = panels.setdefault(f"{info.dim}-D" * by_dimension, np.full((len(places), len(series)), np.nan))
        rates[places[names[info]]] = [
            rows[info][s].row[SUCCESS] if s in rows[info] else np.nan for s in series
        ]
    return [f"{name} *" if name in doubtful else name for name in places], panels


def _panel(rows: Sequence[str], columns: Sequence[str], panels: int) -> Panel:
    cell = max(_CELL[0] if panels == 1 else 0.4, 0.25 * _lines(columns))
    return Panel(
        width=max(cell * len(columns), 2.5 / panels),
        height=_CELL[1] * len(rows) * _lines(rows),
        left=0.1,
        right=0.2 if panels == 1 else 0.05,
        bottom=0.3 + 0.65 * _inches(columns) + 0.1 * (_lines(columns) - 1),
        columns=max(1, _WIDEST // len(columns)),
        margin=(0.15 + max(_inches(rows), 0.8 * _inches(columns[:1])), 0),
    )


def _heat_map(axes: Axes, rates: Floats) -> None:
    axes.imshow(rates, "Blues", vmin=-0.05, vmax=1.1, aspect="auto", interpolation="nearest")
    axes.spines[:].set_visible(False)
    for (y, x), rate in np.ndenumerate(rates):
        colour = "white" if rate > 0.6 else INK if rate > 0 else MUTED
        axes.text(x, y, share(rate), ha="center", va="center", size=7, color=colour)


def _lines(names: Sequence[str]) -> int:
    return max(name.count("\n") + 1 for name in names)


def _inches(names: Sequence[str]) -> float:
    return 0.9 * CHARACTER * max(len(line) for name in names for line in name.split("\n"))
