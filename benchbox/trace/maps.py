"""One run on the map of its function: its path, its phases and its archives."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from benchbox.analysis.outcomes import STRICTEST
from benchbox.analysis.wording import counted, criterion_name, number
from benchbox.report.panels import Key, Panel, PanelFigure, say, subtitle
from benchbox.report.plane import Plane, add_line
from benchbox.report.style import FAILURE_COLOUR, HUGE, INK, MUTED, SUCCESS_COLOUR, Style
from benchbox.support.types import Bools, Counts
from benchbox.trace.replay import Trace

MOST_POINTS = 20_000
_PHASES = 6
_CONTOURS = 5
_MOST_REGIONS = 60  # More lines would hide the points.

_WIDE = Panel(width=3.1, height=3.1, left=0.6, right=0.95)
_START: Style = {"marker": "s", "ms": 6, "mfc": "white", "mec": INK, "ls": "", "zorder": 5}
_RESULT: Style = {
    "marker": "*",
    "ms": 10,
    "mfc": "white",
    "mec": INK,
    "mew": 0.8,
    "ls": "",
    "zorder": 5,
}
_RECORDS: Style = {"color": FAILURE_COLOUR, "lw": 1.0, "marker": "o", "ms": 2.5, "zorder": 4}
_CELLS: Style = {"color": MUTED, "linewidth": 0.35}
_STATUSES: dict[str, Style] = {
    "rejected": {"color": FAILURE_COLOUR, "marker": "x", "ms": 2.2, "mew": 0.4},
    "accepted": {"color": SUCCESS_COLOUR, "marker": "o", "ms": 2.2, "mew": 0},
    "evaluated": {"color": INK, "marker": "o", "ms": 1.8, "mew": 0},
}


def thinned(rows: Counts) -> Counts:
    return rows[:: max(1, -(-len(rows) // MOST_POINTS))]


def thinning(trace: Trace) -> str:
    return f"At most {MOST_POINTS:,} evenly spaced evaluations are drawn." * (len(trace.f) > MOST_POINTS)


def walked(trace: Trace) -> Bools:
    """The evaluations after which the optimizer told the value of a walker, or of a population's member."""
    return trace.judged & ~np.isnan(trace.current)


def by_walker(trace: Trace, rows: Counts) -> tuple[Counts, Bools]:
    """The rows of one walker after those of another, and whether each is joined to the next."""
    rows = thinned(rows[np.argsort(trace.walker[rows], kind="stable")])
    return rows, np.diff(trace.walker[rows]) == 0


class TraceMaps:
    def __init__(self, title: str, trace: Trace, plane: Plane) -> None:
        self._title, self._trace, self._plane = title, trace, plane
        self._rows, self._xy = np.arange(len(trace.f)), plane.place(trace.x).copy()
        if plane.info.dim == 1:
            self._xy[:, 1].sort()  # So that time rises through the strip.
        self._walked = walked(trace)

    def path(self) -> PanelFigure:
        trace, xy = self._trace, self._xy
        records = np.flatnonzero(trace.best < np.append(np.inf, trace.best[:-1]))
        moves = np.flatnonzero(self._walked & trace.accepted)
        keys: list[Key] = [("start", _START), ("result", _RESULT), ("each new best", _RECORDS)]
        each = ", a line for each walker" * (len(np.unique(trace.walker[moves])) > 1)
        titles = ["every evaluation", f"the accepted moves{each}" if len(moves) else "the way to the result"]
        figure, time = self._new_figure("the path", _WIDE, titles, keys), Normalize(1, max(2, len(xy)))
        shown, (left, right) = thinned(self._rows), figure.axes
        size = float(np.clip(90 / np.sqrt(len(shown)), 1.2, 5)) ** 2
        x, y = xy[shown].T
        left.scatter(x, y, size, shown + 1, norm=time, linewidths=0, rasterized=True, zorder=3)
        _colour_bar(left, time, "viridis", "evaluation")
        if len(moves):
            moves, joined = by_walker(trace, np.union1d(0, moves))
            width = float(np.clip(15 / np.sqrt(len(moves)), 0.25, 1.0))
            segments = np.stack([xy[moves[:-1]], xy[moves[1:]]], axis=1)[joined]
            lines = LineCollection(
                list(segments), array=moves[1:][joined] + 1, norm=time, lw=width, rasterized=True
            )
            right.add_collection(lines, autolim=False)
            _colour_bar(right, time, "viridis", "evaluation")
        add_line(right, xy[thinned(records[::-1])], _RECORDS)
        for axes in figure.axes:
            add_line(axes, xy[:1], _START)
            add_line(axes, xy[records[-1:]], _RESULT)
        return figure

    def phases(self) -> PanelFigure:
        """The run in equal parts, with what became of each point."""
        trace, told = self._trace, self._walked
        statuses = dict(zip(_STATUSES, (told & ~trace.accepted, told & trace.accepted, ~told), strict=True))
        styles = {name: _STATUSES[name] | {"ls": "", "rasterized": True} for name in statuses}
        keys: list[Key] = [(name, styles[name] | {"ms": 4.5}) for name in statuses if statuses[name].any()]
        parts = np.array_split(self._rows, min(_PHASES, len(self._rows)))
        titles = [f"evaluations {part[0] + 1:,} to {part[-1] + 1:,}" for part in parts]
        heated = told & ~np.isnan(trace.temperature)
        panel = Panel(width=2.2, height=2.2, left=0.6, top=0.22 if heated.any() else 0.08)
        figure = self._new_figure("the search over time", panel, titles, keys)
        for axes, part in zip(figure.axes, parts, strict=True):
            shown = thinned(part)
            for name, chosen in statuses.items():
                add_line(axes, self._xy[shown[chosen[shown]]], styles[name])
            if len(temperatures := trace.temperature[part[heated[part]]]):
                subtitle(axes, "T = " + " to ".join(dict.fromkeys(map(number, temperatures[[0, -1]]))))
        return figure

    def archives(self, kept: Mapping[str, Counts]) -> PanelFigure:
        titles = [f"{name}: {counted(len(rows), 'solution')}" for name, rows in kept.items()]
        figure = self._new_figure("the archives", _WIDE, titles, [], "Numbers are ranks, the best first.")
        for axes, (name, rows) in zip(figure.axes, kept.items(), strict=True):
            if not len(rows):
                say(axes, "The run found no feasible point.")
                continue
            xy, f = self._xy[rows], np.clip(self._trace.f[rows], -HUGE, HUGE)
            scale = Normalize(f[0], f[-1])
            _colour_bar(axes, scale, "viridis_r", "f")
            marks: Style = {"cmap": "viridis_r", "norm": scale, "ec": INK, "lw": 0.5, "zorder": 4}
            axes.scatter(xy[::-1, 0], xy[::-1, 1], 26, f[::-1], **marks)
            for rank, place in enumerate(xy if name == "dissimilar" else xy[:1], 1):
                axes.annotate(str(rank), place, (4, 2), textcoords="offset points", size=6.5, zorder=5)
        return figure

    def _new_figure(
        self, subject: str, panel: Panel, titles: Sequence[str], keys: list[Key], note: str = ""
    ) -> PanelFigure:
        plane, regions = self._plane, self._trace.regions or 0
        cells = 1 < regions <= _MOST_REGIONS
        keys = [*keys, *plane.keys(f"{criterion_name(STRICTEST)} criterion"), *[("cells", _CELLS)] * cells]
        figure = PanelFigure(f"{self._title}: {subject}", panel, titles, keys, self._footnote(note))
        for axes in figure.axes:
            plane.set_up(axes, backdrop=True)
            self._draw_contours(axes)
            if cells:
                self._draw_cells(axes, regions)
            for line in plane.mark(axes, [STRICTEST], halo=True):
                line.set_zorder(3.5)  # Above the crowd, and below the points that matter.
        return figure

    def _footnote(self, note: str) -> str:
        plane, x, info = self._plane, self._trace.x, self._plane.info
        remark = plane.remark(backdrop=True)
        if info.dim == 1 and plane.landscape is not None:
            remark = "The curve is the function. In the strip below it, later evaluations stand higher."
        outside = int(((x < info.lower) | (x > info.upper)).any(axis=1).sum())
        beyond = f"Beyond the box: {counted(outside, 'evaluation')}." if outside else ""
        return " ".join(filter(None, [remark, beyond, note or thinning(self._trace)]))

    def _draw_contours(self, axes: Axes) -> None:
        landscape = self._plane.landscape
        if landscape is None or not len(landscape.y):
            return
        f = np.ma.masked_where(~(np.abs(landscape.f) <= HUGE) | ~landscape.feasible, landscape.f)
        if f.count() and f.min() < f.max():
            levels = np.unique(np.quantile(f.compressed(), np.arange(0.2, _CONTOURS) / _CONTOURS))
            axes.contour(
                landscape.x, landscape.y, f, levels, colors="#9a9a9a", linewidths=0.3, linestyles="-"
            )

    def _draw_cells(self, axes: Axes, regions: int) -> None:
        across, *others = self._plane.info.linear_bounds.tolist()
        upright = others[0] if others else (0.0, 1.0)
        axes.vlines(np.linspace(across[0], across[1], regions + 1), *upright, **_CELLS)
        if others:
            axes.hlines(np.linspace(upright[0], upright[1], regions + 1), *across, **_CELLS)


def _colour_bar(axes: Axes, scale: Normalize, colours: str, label: str) -> None:
    bar = axes.figure.colorbar(ScalarMappable(scale, colours), cax=axes.inset_axes((1.03, 0, 0.04, 1)))
    bar.set_label(label)
