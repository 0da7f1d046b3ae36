"""Everything that the page says about one function."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from benchbox.analysis.histories import Histories
from benchbox.analysis.library_calls import library_calls
from benchbox.analysis.pairwise import PairwiseComparison
from benchbox.analysis.problem_results import ProblemResults
from benchbox.analysis.verdict import verdict
from benchbox.report import fit_tables, tables
from benchbox.report.charts import Chart, function_charts
from benchbox.report.convergence import Followed, draw_progress
from benchbox.report.curves import draw_curves
from benchbox.report.distributions import draw_distances, draw_gaps, draw_results
from benchbox.report.fields import Field, Table
from benchbox.report.gallery import Gallery, View, Viewer
from benchbox.report.maps import draw_parameters
from benchbox.report.naming import has_one_optimum
from benchbox.report.options import GridFigures, draw_methods
from benchbox.report.start_maps import draw_maps
from benchbox.report.surface import draw_surface


@dataclass(frozen=True)
class Chapter:
    title: str
    verdict: list[str]
    facts: Sequence[tuple[str, str]] = ()  # The parameters, what counts as success, and the best result.
    calls: Sequence[
        tuple[str, str]
    ] = ()  # Of the libraries that the winners stand for: a sentence, and code.
    summary: Sequence[dict[str, Field]] = ()
    tables: Sequence[Table] = ()
    viewers: Sequence[Viewer] = ()
    charts: Sequence[Chart] = ()  # In place of the viewers, in a large study.
    legend: Sequence[tuple[int, str]] = ()  # Of the charts: places in the palette, and names.


def write_chapter(gallery: Gallery, histories: Histories, results: ProblemResults, figures: bool) -> Chapter:
    """The chapter keeps none of the runs, so memory is bounded by one function's."""
    comparison, entries = PairwiseComparison(results), results.entries
    if not entries:
        return Chapter(results.title, verdict(comparison))
    kept = [entry for entry in entries if entry.study.folder.record.history]
    pool = ThreadPoolExecutor(1)  # Both threads are mostly in numpy and pyarrow, which release the GIL.
    try:
        progress = pool.map(histories.__getitem__, kept)
        of_results = list(_result_tables(comparison, figures))
        followed = list(zip(kept, progress, strict=True))
    finally:
        pool.shutdown(cancel_futures=True)
    of_runs = [*([tables.ert_table(followed)] if followed else ()), tables.ending_table(comparison.listed)]
    viewers = _viewers(gallery, comparison, followed) if figures else ()
    return Chapter(
        results.title,
        verdict(comparison),
        list(fit_tables.facts(results)),
        library_calls(comparison) if figures else (),
        list(tables.summary_rows(comparison, dict(followed))),
        [*of_results, *of_runs],
        [viewer for viewer in viewers if viewer.views or viewer.excuse],
        [] if figures else list(function_charts(gallery.palette, comparison, followed)),
        [(gallery.palette.place(entry.series), entry.title) for entry in entries],
    )


def _result_tables(comparison: PairwiseComparison, in_full: bool) -> Iterator[Table]:
    for block in comparison.results.blocks:
        for grid in block.grids:
            if in_full or grid.large:  # Each configuration of a small grid has its row in the summary.
                yield from tables.grid_tables(block, grid)
    yield from fit_tables.minima_tables(comparison.results)
    yield from tables.pair_tables(comparison)


def _viewers(gallery: Gallery, comparison: PairwiseComparison, followed: Followed) -> Iterator[Viewer]:
    results, listed = comparison.results, comparison.listed
    panels, one_optimum = [stats.label for stats in listed], has_one_optimum(results.info)
    grids = [(block, grid) for block in results.blocks for grid in block.grids]
    yield Viewer("Against iterations", draw_curves(gallery, results))
    for block, grid in grids:
        yield Viewer(f"Options of {grid.name}{block.study.tag}", GridFigures(gallery, block, grid).draw())
    yield Viewer("All configurations", draw_methods(gallery, results))
    if one_optimum:
        yield Viewer("All parameters", draw_parameters(gallery, results.entries))
        yield Viewer("Maps", draw_maps(gallery, results.entries, close_up=True), panels)
    histograms = [draw_gaps, draw_distances]
    if one_optimum and (grids or results.info.constrained):  # Where studies rank by the mean result.
        histograms.append(draw_results)
    yield Viewer("Where the runs ended", [draw(gallery, listed) for draw in histograms], panels)
    yield _convergence(gallery, results, followed, len(listed))
    if one_optimum:
        surface = draw_surface(gallery, results.blocks[0])
        missing = "The folder holds no finite, feasible values of the function to draw."
        yield Viewer("The function", [View("Surface", surface)] if surface else [], excuse=missing)


def _convergence(gallery: Gallery, results: ProblemResults, followed: Followed, entries: int) -> Viewer:
    title = (
        "Convergence" if len(followed) in (0, entries) else "Convergence, of the folders that kept histories"
    )
    excuse = "No histories were kept, so there is no ERT, ECDF or convergence curve. Run with --history."
    return Viewer(title, draw_progress(gallery, results, followed) if followed else [], excuse=excuse)
