"""Everything that the page says about one function."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from benchbox.analysis.across import Result
from benchbox.analysis.contest import Contest
from benchbox.analysis.histories import progress
from benchbox.analysis.standings import Standings
from benchbox.analysis.verdict import verdict
from benchbox.report import tables
from benchbox.report.convergence import Followed, draw_progress
from benchbox.report.curves import draw_curves
from benchbox.report.distributions import draw_distances, draw_gaps, draw_results
from benchbox.report.gallery import Gallery, View
from benchbox.report.mapsheet import draw_maps
from benchbox.report.options import GridFigures, draw_methods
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


def write_chapter(gallery: Gallery, contest: Contest) -> Chapter:
    """Draws the figures. The chapter keeps none of the runs, so memory is bounded by one function's."""
    standings = Standings(contest)
    results = [Result(entry, progress(entry)) for entry in contest.entries]
    followed = [(result.entry, result.progress) for result in results if result.progress]
    viewers = _viewers(gallery, standings, followed) if results else ()
    return Chapter(
        contest.title,
        verdict(standings),
        list(tables.summary_rows(standings)),
        list(_tables(standings, followed)) if results else [],
        [viewer for viewer in viewers if viewer.views or viewer.excuse],
        results,
    )


def _tables(standings: Standings, followed: Followed) -> Iterator[Table]:
    for block in standings.contest.blocks:
        for grid in block.grids:
            yield from tables.grid_tables(block, grid)
    yield from tables.pair_tables(standings)
    if followed:
        yield tables.ert_table(followed)
    yield tables.ending_table(standings.listed)


def _viewers(gallery: Gallery, standings: Standings, followed: Followed) -> Iterator[Viewer]:
    contest, listed = standings.contest, standings.listed
    panels = [standing.label for standing in listed]
    grids = [(block, grid) for block in contest.blocks for grid in block.grids]
    yield Viewer("Against iterations", draw_curves(gallery, contest))
    for block, grid in grids:
        yield Viewer(f"Options of {grid.name}{block.study.tag}", GridFigures(gallery, block, grid).draw())
    yield Viewer("All settings", draw_methods(gallery, contest))
    yield Viewer("Maps", draw_maps(gallery, contest.entries, close_up=True), panels)
    histograms = [draw_gaps, draw_distances]
    if grids or contest.target.constrained:  # Where studies rank by the mean result.
        histograms.append(draw_results)
    yield Viewer("Where the runs ended", [draw(gallery, listed) for draw in histograms], panels)
    yield _convergence(gallery, contest, followed, len(listed))
    surface = draw_surface(gallery, contest.blocks[0])
    missing = "The folder holds no finite, feasible values of the function to draw."
    yield Viewer("The function", [View("Surface", surface)] if surface else [], excuse=missing)


def _convergence(gallery: Gallery, contest: Contest, followed: Followed, entries: int) -> Viewer:
    title = (
        "Convergence" if len(followed) in (0, entries) else "Convergence, of the folders that kept histories"
    )
    excuse = "No histories were kept, so there is no ERT, ECDF or convergence curve. Run with --history."
    return Viewer(title, draw_progress(gallery, contest, followed) if followed else [], excuse=excuse)
