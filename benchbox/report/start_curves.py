"""Success against the start of each parameter: what a map cannot show above two dimensions."""

from collections.abc import Sequence

import numpy as np

from benchbox.analysis.intervals import success_rate
from benchbox.analysis.outcomes import points
from benchbox.analysis.problem_results import Entry
from benchbox.analysis.wording import criterion_label, function_title
from benchbox.report.gallery import Gallery, View, stem
from benchbox.report.panels import Panel, PanelFigure, label_axes
from benchbox.report.plane import padded
from benchbox.report.ticks import parameter_axis, share_axis
from benchbox.support.types import Floats

MOST_PARAMETERS = 20

_RUNS_A_BIN = 40
_FEWEST_BINS, _MOST_BINS = 3, 12


def draw_start_curves(gallery: Gallery, entries: Sequence[Entry]) -> list[View]:
    """Empty if all runs began at one point."""
    info = entries[0].info
    bins = int(np.clip(min(entry.row["runs"] for entry in entries) // _RUNS_A_BIN, _FEWEST_BINS, _MOST_BINS))
    counts = np.array([_counts(entry, bins) for entry in entries])
    if (counts[:, 1] > 0).sum(axis=2).max() < 2:
        return []
    shown = _most_telling(counts)
    figure = _new_figure(gallery, entries, len(shown), bins)
    for axes, axis in zip(figure.axes, shown, strict=True):
        low, high = info.linear_bounds[axis]
        centres = low + (np.arange(bins) + 0.5) / bins * (high - low)
        for entry, (successes, runs) in zip(entries, counts[:, :, axis].astype(int), strict=True):
            used = runs > 0
            rates = [success_rate(won, count, entry.exact) for won, count in np.c_[successes, runs][used]]
            rate, *ends = np.array(rates).T
            gallery.palette.band(axes, entry.series, centres[used], rate, ends, "o")
        parameter_axis(axes, "x", padded(low, high), axis in info.log_axes)
        share_axis(axes, 2)
        label_axes(axes, f"start of {info.parameters[axis]}")
    figure.label_outer("", "success rate")
    caption = (
        "The success rate of the runs that began in each part of a parameter's range, wherever they began in "
        "the others. A flat line means that its start does not matter; a peak shows where to start it."
    )
    return [View("Success against the start", gallery.add(figure, f"{stem(info)}-starts", caption))]


def _counts(entry: Entry, bins: int) -> Floats:
    """The successes and the runs: 2 × parameters × bins."""
    info = entry.info
    counts = np.zeros((2, info.dim * bins))
    for outcomes, table in entry.stream(("start",)):
        own = np.clip((info.shares(points(table, "start", info.dim)) * bins).astype(int), 0, bins - 1)
        places = own + bins * np.arange(info.dim)
        for total, chosen in zip(counts, (places[outcomes.succeeded], places), strict=True):
            total += np.bincount(chosen.ravel(), minlength=len(total))
    return counts.reshape(2, info.dim, bins)


def _most_telling(counts: Floats) -> list[int]:
    """The parameters along which the successes depart most from an even rate."""
    successes, runs = counts[:, 0], counts[:, 1]
    even = runs * successes.sum(axis=2, keepdims=True) / runs.sum(axis=2, keepdims=True)
    departure = (np.square(successes - even) / np.maximum(runs, 1)).sum(axis=(0, 2))
    return sorted(np.argsort(-departure, kind="stable")[:MOST_PARAMETERS].tolist())


def _new_figure(gallery: Gallery, entries: Sequence[Entry], panels: int, bins: int) -> PanelFigure:
    info = entries[0].info
    footnote = f"Each range is cut into {bins} equal parts. Bands are 95% intervals."
    if panels < info.dim:
        footnote += f" Of {info.dim} parameters, these are the {panels} whose start matters most."
    width, height = (1.9, 1.4) if panels <= 8 else (1.5, 1.0)
    panel = Panel(width, height, left=0.14, right=0.1, columns=4 if panels <= 8 else 5, margin=(0.45, 0))
    keys = [(entry.title, gallery.palette.line(entry.series)) for entry in entries]
    title = f"{function_title(info)}: success at {criterion_label(info)} against the start"
    return PanelFigure(title, panel, [""] * panels, keys, footnote)
