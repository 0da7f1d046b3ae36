"""The maps of one function: a panel for each optimizer, and a layer for each view."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from benchbox.analysis.outcomes import SUCCESS, Outcomes, RunBatch, points, sampled
from benchbox.analysis.problem_results import Entry
from benchbox.analysis.wording import counted, function_title, optimum_name, percent
from benchbox.problems.criteria import CRITERIA
from benchbox.report.gallery import Gallery, View, stem
from benchbox.report.naming import drawn_criteria
from benchbox.report.panels import Key, Panel, PanelFigure, subtitle
from benchbox.report.plane import Plane, add_line
from benchbox.report.style import FAILURE_COLOUR, SUCCESS_COLOUR, Style
from benchbox.support.types import Bools, Floats

MOST_POINTS = 10_000  # More would only paint over each other.
_RARE = 100  # An outcome of so few runs is always drawn, lest the sample hide it.

_PANEL = Panel(width=2.45, height=2.45, left=0.62, right=0.14, bottom=0.46, top=0.23, columns=4)
_FEW = 0.04  # The share of runs below which their marks begin to grow.
_COATS = 3  # Common outcomes are painted in turns, or the one on top would look commoner than it is.
_LARGEST = 5.0  # Points.
_CLOSE_UP = "success_0p1"  # The close-up frames the ring of this criterion.
DOT: Style = {"marker": "o", "markeredgewidth": 0, "linestyle": "", "rasterized": True}
_CROSS: Style = {"marker": "x", "color": FAILURE_COLOUR, "linestyle": "", "rasterized": True}
_SUCCESS_KEYS: list[Key] = [
    ("success", DOT | {"color": SUCCESS_COLOUR, "markersize": 5}),
    ("failure", _CROSS | {"markersize": 4.5, "markeredgewidth": 1.2}),
]


@dataclass(frozen=True)
class _Runs:
    """What one panel shows."""

    entry: Entry
    plane: Plane
    outcomes: Outcomes
    start: Floats
    found: Floats


def draw_maps(gallery: Gallery, entries: Sequence[Entry], close_up: bool = False) -> list[View]:
    panels = _panels(entries)
    figure = _new_figure(panels)
    views = [_success_view(gallery, figure, panels, name) for name in drawn_criteria(entries[0].info)]
    views.insert(0, _minima_view(gallery, figure, panels))
    if close_up and all(runs.plane.info.minimizers for runs in panels):
        views.insert(1, _close_up_view(gallery, panels))
    return views


def draw_success_map(gallery: Gallery, entries: Sequence[Entry]) -> View:
    """By the criterion that decides."""
    panels = _panels(entries)
    return _success_view(gallery, _new_figure(panels), panels, next(iter(drawn_criteria(entries[0].info))))


def drawn_runs(entry: Entry, most: int) -> RunBatch:
    """About `most` runs and every rare outcome, with the columns `start` and `x`."""
    batches = entry.stream(("start", "x"))
    return RunBatch.joined(runs.take(_shown(entry, runs.outcomes, most)) for runs in batches)


def _panels(entries: Sequence[Entry]) -> list[_Runs]:
    one_of_each = {entry.study: entry for entry in entries}
    planes = {study: _plane(entry) for study, entry in one_of_each.items()}
    return [_read(entry, planes[entry.study]) for entry in entries]


def _plane(entry: Entry) -> Plane:
    landscape = entry.study.folder.landscape(entry.info.name, entry.info.dim)
    return Plane(entry.info, landscape, optimum_name(entry.function))


def _read(entry: Entry, plane: Plane) -> _Runs:
    outcomes, table = drawn_runs(entry, MOST_POINTS)
    start, found = (points(table, column, entry.info.dim) for column in ("start", "x"))
    return _Runs(entry, plane, outcomes, plane.place(start), plane.place(found))


def _shown(entry: Entry, outcomes: Outcomes, most: int) -> Bools:
    runs = entry.row["runs"]
    shown = sampled(outcomes.run, most / runs)
    for criterion in drawn_criteria(entry.info):
        rate = entry.row[criterion]
        if min(rate, 1 - rate) * runs <= _RARE:
            shown |= outcomes.success(criterion) == (rate < 0.5)
    return shown


def _new_figure(panels: Sequence[_Runs], backdrop: bool = True) -> PanelFigure:
    plane, remarks = panels[0].plane, []
    if any(runs.entry.row["runs"] > MOST_POINTS for runs in panels):
        remarks.append(f"Drawn: about {MOST_POINTS:,} runs, and all rare outcomes. Percentages cover all.")
    deciding = next(iter(drawn_criteria(plane.info).values()))
    figure = PanelFigure(
        _success_title(panels, deciding),
        _PANEL,
        [runs.entry.title for runs in panels],
        [*_SUCCESS_KEYS, *plane.keys(f"{deciding} criterion")],
        " ".join([plane.remark(backdrop), *remarks]).strip(),
    )
    for axes, runs in zip(figure.axes, panels, strict=True):
        runs.plane.set_up(axes, backdrop)
    return figure


def _success_view(gallery: Gallery, figure: PanelFigure, panels: Sequence[_Runs], criterion: str) -> View:
    layer: list[Artist] = []
    for axes, runs in zip(figure.axes, panels, strict=True):
        row = runs.entry.row
        layer += _starts(axes, runs, runs.outcomes.success(criterion))
        layer += runs.plane.mark(axes, [criterion], halo=True)
        layer.append(subtitle(axes, f"{percent(row[criterion])} of {row['runs']:,} succeed"))
    plane = panels[0].plane
    label = drawn_criteria(plane.info)[criterion]
    figure.retitle(_success_title(panels, label), [*_SUCCESS_KEYS, *plane.keys(f"{label} criterion")])
    goal = "inside the ring around the optimum" if plane.has_rings else "within the tolerance of the minimum"
    caption = (
        f"Each mark is where a run began: a blue dot if it ended {goal}, a red cross if not. "
        "Patches of one colour mean that the start decides; an even mix means that chance does."
    )
    name = f"{stem(panels[0].entry.info)}-{criterion}"
    return _view(gallery, figure, layer, f"Success at {label}", name, caption)


def _minima_view(gallery: Gallery, figure: PanelFigure, panels: Sequence[_Runs]) -> View:
    layer: list[Artist] = []
    for axes, runs in zip(figure.axes, panels, strict=True):
        row = runs.entry.row
        remark = f"{percent(row[SUCCESS])} at the {'optimum' if runs.plane.has_rings else 'minimum'}"
        if row["infeasible_runs"]:
            remark = f"{row['infeasible_runs']:,} without a result"
        layer += [*_minima(gallery, axes, runs), subtitle(axes, f"{counted(row['runs'], 'run')}, {remark}")]
    info = panels[0].entry.info
    figure.retitle(f"{function_title(info)}: minima found", panels[0].plane.keys("the three criteria"))
    caption = "Each dot is the best point of one run, and the cross is the optimum. " + (
        "The rings are the three criteria. Dots away from the cross show the local minima that trap runs."
        if panels[0].plane.has_rings
        else "Dots away from it are local minima, or other points that are as good."
    )
    return _view(gallery, figure, layer, "Minima found", f"{stem(info)}-minima", caption)


def _close_up_view(gallery: Gallery, panels: Sequence[_Runs]) -> View:
    figure, layer = _new_figure(panels, backdrop=False), []
    for axes, runs in zip(figure.axes, panels, strict=True):
        found = runs.found[:, : min(runs.plane.info.dim, 2)]
        centres, reach = runs.plane.centres, 1.3 * runs.plane.reach(_CLOSE_UP)[:2]
        inside = [int((np.abs(found - centre) <= reach).all(axis=1).sum()) for centre in centres]
        centre = centres[int(np.argmax(inside))]
        runs.plane.frame(axes, list(zip(centre - reach, centre + reach, strict=True)))
        layer += [
            *_minima(gallery, axes, runs),
            subtitle(axes, f"{max(inside):,} of {len(found):,} in view"),
        ]
    info = panels[0].entry.info
    figure.retitle(f"{function_title(info)}: near the optimum", panels[0].plane.keys("the criteria"))
    rings = "The inner ring is the 0.01% criterion, and the next the 0.1%. " * panels[0].plane.has_rings
    caption = (
        "The minima found, magnified around the optimum (the most visited one, if there are several). "
        f"{rings}A tighter cloud is more precise."
    )
    return _view(gallery, figure, layer, "Close-up", f"{stem(info)}-close-up", caption)


def _view(
    gallery: Gallery, figure: PanelFigure, layer: list[Artist], title: str, name: str, caption: str
) -> View:
    picture = gallery.add(figure, name, caption, layer)
    for artist in layer:
        artist.remove()
    return View(title, picture, figure.cells())


def _starts(axes: Axes, runs: _Runs, success: Bools) -> list[Artist]:
    """Both outcomes get the same ink, but a rare one is enlarged: one failure must show among thousands."""
    won, lost = runs.start[success], runs.start[~success]
    size = _marker_size(len(success) / runs.plane.area)
    boosts = [np.clip(np.sqrt(_FEW * len(success) / max(len(part), 1)), 1, 2.4) for part in (won, lost)]
    dot, cross = (min(size * boost, _LARGEST) for boost in boosts)
    marks = [
        (won, DOT | {"color": SUCCESS_COLOUR, "markersize": dot}),
        (lost, _CROSS | {"markersize": 0.8 * cross, "markeredgewidth": 0.25 * cross}),
    ]
    marks.sort(key=lambda mark: -len(mark[0]))
    coats = _COATS if max(boosts) == 1 else 1
    return [add_line(axes, xy[coat::coats], style) for coat in range(coats) for xy, style in marks]


def _minima(gallery: Gallery, axes: Axes, runs: _Runs) -> list[Artist]:
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    unit = (runs.found - (left, bottom)) / (right - left, top - bottom)
    in_view = ((unit >= 0) & (unit <= 1)).all(axis=1)
    patches = len(np.unique((unit[in_view] * 150).astype(int) @ (151, 1)))  # Runs that coincide are one dot.
    style = DOT | {
        "color": gallery.palette.colour(runs.entry.series),
        "markersize": _marker_size(3 * patches),
    }
    if runs.plane.info.dim == 1:  # There the criteria's edges crowd together, and would hide the dots.
        return [*runs.plane.mark(axes, list(CRITERIA)), add_line(axes, runs.found[in_view], style)]
    return [add_line(axes, runs.found[in_view], style), *runs.plane.mark(axes, list(CRITERIA))]


def _marker_size(count: float) -> float:
    """In points: so many markers cover about half of a panel."""
    return float(np.clip(135 / np.sqrt(max(count, 1)), 1.1, _LARGEST))


def _success_title(panels: Sequence[_Runs], label: str) -> str:
    return f"{function_title(panels[0].entry.info)}: starts that succeed at {label}"
