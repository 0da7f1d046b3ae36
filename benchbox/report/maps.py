"""The figures that `run` draws. Their number is bounded, since `report` draws them all."""

from pathlib import Path

import pandas as pd

from benchbox.analysis.problem_results import Block, ProblemResults, StoredStudy, problem_results
from benchbox.report.curves import draw_curves
from benchbox.report.gallery import Gallery
from benchbox.report.options import GridFigures
from benchbox.report.overview import draw_overview
from benchbox.report.start_maps import draw_maps
from benchbox.report.style import figure_style
from benchbox.store.folder import Folder

# No further function is begun after so many panels, which take a few seconds.
_MOST_PANELS = 40


def draw_run_figures(folder: Folder, summary: pd.DataFrame) -> list[Path]:
    study = StoredStudy.alone(folder, summary)
    begun = [results for results in problem_results([study]) if len(results.blocks[0].rows)]
    gallery = Gallery(folder.path, [study], quick=True)
    with figure_style():
        drawn = panels = 0
        while drawn < len(begun) and panels < _MOST_PANELS:
            panels += _draw_function(gallery, begun[drawn])
            drawn += 1
        entries = {results.title: results.blocks[0].singles for results in begun}
        if len(begun) > 1 and any(entries.values()):
            left_out = f"Only the first {drawn} functions have figures yet: `benchbox report` draws all."
            draw_overview(gallery, entries, left_out if drawn < len(begun) else "")
    return gallery.paths


def _draw_function(gallery: Gallery, results: ProblemResults) -> int:
    """Returns about how many panels that took."""
    block: Block = results.blocks[0]
    panels = len(draw_curves(gallery, results))
    if not panels:
        draw_maps(gallery, block.entries)
        panels = len(block.entries)
    for grid in block.grids:
        if grid.large or not block.study.folder.record.iterations:
            panels += len(GridFigures(gallery, block, grid).draw()) * len(grid.options)
    return panels
