"""The figures that `run` draws. Their number is bounded, since `report` draws them all."""

from pathlib import Path

import pandas as pd

from benchbox.analysis.contest import Block, Contest, Study, contests
from benchbox.report.curves import draw_curves
from benchbox.report.gallery import Gallery
from benchbox.report.mapsheet import draw_maps
from benchbox.report.options import GridFigures
from benchbox.report.overview import draw_overview
from benchbox.report.style import figure_style
from benchbox.store.folder import Folder

# No further function is begun after so many panels, which take a few seconds.
_MOST_PANELS = 40


def draw_run_figures(folder: Folder, summary: pd.DataFrame) -> list[Path]:
    study = Study.alone(folder, summary)
    begun = [contest for contest in contests([study]) if len(contest.blocks[0].rows)]
    gallery = Gallery(folder.path, [study], quick=True)
    with figure_style():
        drawn = panels = 0
        while drawn < len(begun) and panels < _MOST_PANELS:
            panels += _draw_function(gallery, begun[drawn])
            drawn += 1
        entries = {contest.title: contest.blocks[0].singles for contest in begun}
        if len(begun) > 1 and any(entries.values()):
            left_out = f"Only the first {drawn} functions have figures yet: `benchbox report` draws all."
            draw_overview(gallery, entries, left_out if drawn < len(begun) else "")
    return gallery.paths


def _draw_function(gallery: Gallery, contest: Contest) -> int:
    """Returns about how many panels that took."""
    block: Block = contest.blocks[0]
    panels = len(draw_curves(gallery, contest))
    if not panels:
        draw_maps(gallery, block.entries)
        panels = len(block.entries)
    for grid in block.grids:
        if grid.large or not block.study.folder.record.iterations:
            panels += len(GridFigures(gallery, block, grid).draw()) * len(grid.options)
    return panels
