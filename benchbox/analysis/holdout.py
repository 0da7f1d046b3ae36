"""The best of many configurations looks better than it is: even runs choose it, and odd runs measure it."""

from functools import lru_cache

import pandas as pd

from benchbox.analysis.grids import rank_configs
from benchbox.analysis.outcomes import SUCCESS, RunBatch, compares_gaps, stream_runs
from benchbox.analysis.tally import Row, tally
from benchbox.problems.info import ProblemInfo
from benchbox.store.folder import Folder
from benchbox.store.record import Cell
from benchbox.support.types import Bools, Counts

BEST, RELIABLE, CHEAPEST = AIMS = ("best", "most reliable", "cheapest")


def held_out(run: Counts) -> Bools:
    return run % 2 == 1


@lru_cache(maxsize=8)  # The table and the figures both ask, and the answer takes a pass over the grid.
def choose(folder: Folder, info: ProblemInfo, cells: tuple[Cell, ...]) -> dict[str, Cell]:
    """The cells with the best mean result, the most successes and the lowest cost. The mean breaks ties."""
    ranked = rank_configs(pd.DataFrame([choosing_half(folder, cell, info) for cell in cells]))
    chosen = {BEST: ranked.index[0]}
    if len(succeeding := ranked[ranked[SUCCESS] > 0]):
        chosen[RELIABLE] = succeeding[SUCCESS].idxmax()
        chosen[CHEAPEST] = succeeding["cost_99"].idxmin()
    return {aim: cells[int(place)] for aim, place in chosen.items()}


def choosing_half(folder: Folder, cell: Cell, info: ProblemInfo) -> Row:
    batches = stream_runs(folder, cell, info)
    half = (RunBatch(runs.take(~held_out(runs.run)), table.select([])) for runs, table in batches)
    return tally(half, info, folder.planned(cell), exact=False, of_gaps=compares_gaps(info))
