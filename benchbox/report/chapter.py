"""Everything that the page says about one function."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from benchbox.analysis.histories import progress
from benchbox.analysis.pairwise import PairwiseComparison
from benchbox.analysis.problem_results import ProblemResults
from benchbox.analysis.verdict import verdict
from benchbox.report import tables
from benchbox.report.convergence import Followed, draw_progress
from benchbox.report.curves import draw_curves
from benchbox.report.distributions import draw_distances, draw_gaps, draw_results
from benchbox.report.gallery import Gallery, View
from benchbox.report.old_suite import Result
from benchbox.report.options import GridFigures, draw_methods
from benchbox.report.start_maps import draw_maps
from benchbox.report.surface import draw_surface
from benchbox.report.tables import Field, Table


class Viewer(NamedTuple):
    """Pictures that share one place on the page. With `panels`, it can show one optimizer alone."""

    title: str
    views: Sequence[View]
    panels: Sequence[str] = ()
    excuse: str = ""  # Stands in for the views if there are none.


@dataclass(frozen=True)
class Chapter:
    title: str
    verdict: list[str]
    summary: list[list[Field]]
    tables: list[Table]
    viewers: list[Viewer]
    results: list[Result]


def write_chapter(gallery: Gallery, results: ProblemResults) -> Chapter:
    """Draws the figures. The chapter keeps none of the runs, so memory is bounded by one function's."""
    comparison = PairwiseComparison(results)
    entries = [Result(entry, progress(entry)) for entry in results.entries]
    followed = [(result.entry, result.progress) for result in entries if result.progress]
    viewers = _viewers(gallery, comparison, followed) if entries else ()
    return Chapter(
        results.title,
        verdict(comparison),
        list(tables.summary_rows(comparison)),
        list(_tables(comparison, followed)) if entries else [],
        [viewer for viewer in viewers if viewer.views or viewer.excuse],
        entries,
    )


def _tables(comparison: PairwiseComparison, followed: Followed) -> Iterator[Table]:
    for block in comparison.results.blocks:
        for grid in block.grids:
            yield from tables.grid_tables(block, grid)
    yield from tables.pair_tables(comparison)
    if followed:
        yield tables.ert_table(followed)
    yield tables.ending_table(comparison.listed)


def _viewers(gallery: Gallery, comparison: PairwiseComparison, followed: Followed) -> Iterator[Viewer]:
    results, listed = comparison.results, comparison.listed
    panels = [standing.label for standing in listed]
    grids = [(block, grid) for block in results.blocks for grid in block.grids]
    yield Viewer("Against iterations", draw_curves(gallery, results))
    for block, grid in grids:
        yield Viewer(f"Options of {grid.name}{block.study.tag}", GridFigures(gallery, block, grid).draw())
    yield Viewer("All settings", draw_methods(gallery, results))
    yield Viewer("Maps", draw_maps(gallery, results.entries, close_up=True), panels)
    histograms = [draw_gaps, draw_distances]
    if grids or results.info.constrained:  # Where studies rank by the mean result.
        histograms.append(draw_results)
    yield Viewer("Where the runs ended", [draw(gallery, listed) for draw in histograms], panels)
    yield _convergence(gallery, results, followed, len(listed))
    surface = draw_surface(gallery, results.blocks[0])
    missing = "The folder holds no finite, feasible values of the function to draw."
    yield Viewer("The function", [View("Surface", surface)] if surface else [], excuse=missing)


def _convergence(gallery: Gallery, results: ProblemResults, followed: Followed, entries: int) -> Viewer:
    title = (
        "Convergence" if len(followed) in (0, entries) else "Convergence, of the folders that kept histories"
    )
    excuse = "No histories were kept, so there is no ERT, ECDF or convergence curve. Run with --history."
    return Viewer(title, draw_progress(gallery, results, followed) if followed else [], excuse=excuse)
