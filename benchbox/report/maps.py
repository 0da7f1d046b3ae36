"""The figures that `run` draws. Their number is bounded, since `report` draws the rest."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from benchbox.analysis.pairwise import EntryStats
from benchbox.analysis.problem_results import Entry, ProblemResults, StoredStudy, problem_results
from benchbox.analysis.suite import SuiteResults
from benchbox.report.corner import draw_corner
from benchbox.report.curves import draw_curves
from benchbox.report.distributions import draw_gaps
from benchbox.report.gallery import Gallery, View
from benchbox.report.naming import has_one_optimum
from benchbox.report.options import GridFigures
from benchbox.report.overview import draw_overview
from benchbox.report.rank_figures import draw_critical_difference
from benchbox.report.start_curves import draw_start_curves
from benchbox.report.start_maps import draw_maps, draw_success_map
from benchbox.report.style import figure_style
from benchbox.store.folder import Folder

# No further function is begun after so many panels, which take a few seconds.
_MOST_PANELS = 40


def draw_run_figures(folder: Folder, summary: pd.DataFrame) -> list[Path]:
    study = StoredStudy.alone(folder, summary)
    gallery, begun = Gallery(folder.path, [study], quick=True), _begun(study)
    # Instances have no common map, and the overview says more than a few of their histograms.
    waiting = [results for results in begun if has_one_optimum(results.info) or len(begun) == 1]
    with figure_style():
        drawn = panels = 0
        while drawn < len(waiting) and panels < _MOST_PANELS:
            panels += _draw_function(gallery, waiting[drawn])
            drawn += 1
        if len(begun) > 1:
            _draw_suite(gallery, SuiteResults(begun), whole=drawn == len(begun))
    return gallery.paths


def main_figure(folder: Folder, summary: pd.DataFrame) -> bytes | None:
    """The one figure that says most about a study, as a PNG; None without runs. No file is written."""
    study = StoredStudy.alone(folder, summary)
    if not (begun := _begun(study)):
        return None
    gallery = Gallery(None, [study])
    with figure_style():
        if len(begun) > 1:
            return draw_overview(gallery, SuiteResults(begun)).png
        return _main_view(gallery, begun[0]).picture.png


def draw_parameters(gallery: Gallery, entries: Sequence[Entry]) -> list[View]:
    """The figures of all parameters, where a map has room for only two."""
    if entries[0].info.dim <= 2:
        return []
    return [*draw_corner(gallery, entries), *draw_start_curves(gallery, entries)]


def _begun(study: StoredStudy) -> list[ProblemResults]:
    return [results for results in problem_results([study]) if len(results.blocks[0].rows)]


def _draw_suite(gallery: Gallery, suite: SuiteResults, whole: bool) -> None:
    draw_overview(gallery, suite, "" if whole else "`benchbox report` shows each function.")
    for ranking in suite.rankings:
        if ranking.tested:
            draw_critical_difference(gallery, ranking)


def _main_view(gallery: Gallery, results: ProblemResults) -> View:
    entries, info = results.entries, results.info
    if curves := draw_curves(gallery, results):
        return curves[0]
    if has_one_optimum(info) and info.dim > 2 and (corner := draw_corner(gallery, entries)):
        return corner[0]
    if has_one_optimum(info) and info.dim <= 2:
        return draw_success_map(gallery, entries)
    return draw_gaps(gallery, [EntryStats(entry) for entry in entries])


def _draw_function(gallery: Gallery, results: ProblemResults) -> int:
    """Returns about how many panels that took."""
    block, entries = results.blocks[0], results.entries
    panels = len(draw_curves(gallery, results))
    if not panels and has_one_optimum(results.info):
        draw_maps(gallery, entries)
        panels = len(entries) + len(draw_parameters(gallery, entries)) * min(results.info.dim, 10)
    elif not panels:
        draw_gaps(gallery, [EntryStats(entry) for entry in entries])
        panels = len(entries)
    for grid in block.grids:
        if grid.large or not block.study.folder.record.iterations:
            panels += len(GridFigures(gallery, block, grid).draw()) * len(grid.options)
    return panels
