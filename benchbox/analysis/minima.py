"""The distinct minima where runs ended, and how often each optimizer ends in each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from benchbox.analysis.distances import cdist
from benchbox.analysis.grouping import NEAR, Ends, equal_minima
from benchbox.analysis.judging import is_noisy, typical_values
from benchbox.analysis.outcomes import GOLDEN, lowest, points, sampled
from benchbox.analysis.problem_results import Block, Entry, StoredStudy, problem_results
from benchbox.analysis.summary import rows_of
from benchbox.problems.criteria import default_tolerance
from benchbox.store.folder import BATCH, Folder
from benchbox.support.types import Bools, Counts, Floats, Point

_COLUMNS = {"function": "str", "dim": "int64", "minimum": "int64", "f": "float64", "gap": "float64"}
_COLUMNS |= {"x": "object", "optimizer": "str", "runs": "int64"}

_FIRST_SAMPLE = 50_000  # Runs. These are thinned where they pile up, and then sampled again.
_SAMPLE = 2_500
_LOWEST = 200  # The best runs are in every sample.
_CELLS, _MOST_IN_A_CELL = 1000, 8  # For the thinning: cells along each axis, and runs kept in each.
_MARKS = 32  # Points that stand for a valley.
_REACH = 0.05  # In the unit cube: how far from a sharp minimum a run may be and still count for it.
_WIDE = 0.05  # Runs of one value that lie further apart than this mark a valley.


class Minimum(NamedTuple):
    rank: int  # From 1, by value.
    f: float
    gap: float
    x: Point  # Of its best run.
    runs: dict[str, int]  # By optimizer; none is 0.
    equal_to: int  # The rank of the first minimum of the same value.
    flat: tuple[int, ...]  # The axes along which its runs spread, if it is a valley or a plateau.

    @property
    def equal(self) -> bool:
        """Whether it is as low as the best."""
        return self.equal_to == 1


class Minima(NamedTuple):
    found: list[Minimum]
    elsewhere: dict[str, int]  # By optimizer, the runs that ended at none, or that failed.
    tolerance: float  # Values that differ by no more are equal.


def find_minima(block: Block, entries: Sequence[Entry] | None = None) -> Minima:
    """Among the runs of `entries`, by default those that are compared. Several instances share no minima."""
    entries = block.entries if entries is None else entries
    tolerance = _tolerance(block)
    sample = _sample(block, entries, tolerance) if entries and len(block.info.instances) < 2 else None
    if sample and is_noisy(block.function):  # Its values agree on nothing, so only the best is known.
        sample = sample.take(slice(1))
    levels = list(equal_minima(sample, tolerance)) if sample and len(sample.f) else []
    groups = [_Group.of(ends, level) for level, equal in enumerate(levels) for ends in equal]
    counts = np.zeros((len(groups), len(entries)), np.int64)
    for ends in _ends(entries) if groups else ():
        places = _assign(ends, groups, tolerance)
        np.add.at(counts, (places[places >= 0], ends.optimizer[places >= 0]), 1)
        _improve(groups, ends, places)
    labels, firsts, found = [entry.label for entry in entries], dict[int, int](), list[Minimum]()
    for place in sorted(np.flatnonzero(counts.any(axis=1)), key=lambda place: groups[place].f):
        group, rank = groups[place], len(found) + 1
        runs = {labels[k]: int(counts[place, k]) for k in np.flatnonzero(counts[place])}
        gap, first = group.f - lowest(block.info), firsts.setdefault(group.level, rank)
        found.append(Minimum(rank, group.f, gap, group.x, runs, first, group.flat))
    left = [entry.row["runs"] - int(count) for entry, count in zip(entries, counts.sum(axis=0), strict=True)]
    return Minima(found, dict(zip(labels, left, strict=True)), tolerance)


def minima_table(folder: Folder, summary: pd.DataFrame) -> pd.DataFrame:
    """A row for each minimum and optimizer that ended there, with every configuration of a grid."""
    blocks = [results.blocks[0] for results in problem_results([StoredStudy.alone(folder, summary)])]
    rows = [
        (block.info.name, block.info.dim, m.rank, m.f, m.gap, np.array(m.x), optimizer, runs)
        for block in blocks
        for m in find_minima(block, [Entry(block.study, row) for row in rows_of(block.final)]).found
        for optimizer, runs in m.runs.items()
    ]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


@dataclass
class _Group:
    level: int  # Equal minima share it.
    f: float
    x: Point
    marks: Floats  # Points of the unit cube.
    reach: float
    flat: tuple[int, ...]

    @classmethod
    def of(cls, ends: Ends, level: int) -> "_Group":
        low, high = np.quantile(ends.shares, [0.05, 0.95], axis=0)
        flat = tuple(np.flatnonzero(high - low > _WIDE).tolist())
        marks = ends.shares[:: -(-len(ends.f) // _MARKS)] if flat else ends.shares[:1]
        # About a quadratic minimum, a hundred times the tolerance reaches ten times as far.
        reach = _REACH + NEAR**0.5 * float(cdist(ends.shares[:1], ends.shares).max())
        return cls(level, float(ends.f[0]), tuple(ends.x[0].tolist()), marks, reach, flat)


def _tolerance(block: Block) -> float:
    """A wide tolerance for success must not merge minima that the default rule tells apart."""
    default = default_tolerance(lowest(block.info), typical_values(block.study.folder, block.function))
    return min(filter(None, (default, block.function.info.tolerance, block.info.tolerance)))


def _ends(entries: Sequence[Entry]) -> Iterator[Ends]:
    """The runs that have a result. Small cells are joined into one batch."""
    info, held, count = entries[0].info, list[Ends](), 0
    for place, entry in enumerate(entries):
        is_one_search = entry.optimizer.deterministic and not entry.study.folder.record.restarts
        for runs, table in entry.stream(("x",)):
            x, optimizer = points(table, "x", info.dim), np.full(len(table), place)
            cut_off = pc.equal(table["status"], "budget").to_numpy() & is_one_search
            ends = Ends(info.shares(x), x, runs.f, runs.run, optimizer, runs.succeeded, cut_off)
            held.append(ends.take(np.isfinite(runs.gap)))
            if (count := count + len(table)) >= BATCH:
                yield _joined(held)
                held, count = [], 0
    if held:
        yield _joined(held)


def _joined(parts: Sequence[Ends]) -> Ends:
    return Ends._make(map(np.concatenate, zip(*parts, strict=True)))


def _sample(block: Block, entries: Sequence[Entry], tolerance: float) -> Ends:
    """Sorted by value."""
    share = _FIRST_SAMPLE / sum(entry.row["runs"] for entry in entries)
    ends = _joined([_with_lowest(own, sampled(own.run + own.optimizer, share)) for own in _ends(entries)])
    if block.study.folder.record.runmode in ("center", "standard"):  # Runs from one start repeat each other.
        ends = ends.take(np.unique(ends.x, axis=0, return_index=True)[1])
    ends = ends.take(np.argsort(ends.f, kind="stable"))
    ends = _thinned(ends.take(~ends.cut_off | (ends.f <= ends.f.min(initial=np.inf) + tolerance)))
    spread = sampled(ends.run + ends.optimizer, _SAMPLE / max(len(ends.f), 1))
    return _with_lowest(ends, spread).take(slice(2 * _SAMPLE))


def _with_lowest(ends: Ends, chosen: Bools) -> Ends:
    chosen[np.argsort(ends.f, kind="stable")[:_LOWEST]] = True
    return ends.take(chosen)


def _thinned(ends: Ends) -> Ends:
    """A few runs of each optimizer in each cell of a fine grid, so that common minima leave room for rare.

    They are the lowest, and others by their numbers: the lowest few would crowd in a corner of the cell.
    """
    keys = np.column_stack([np.floor(ends.shares * _CELLS), ends.optimizer]).astype(np.int32)
    _, best, cell = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    cell, turn = cell.ravel(), ((ends.run + ends.optimizer) * GOLDEN) % 1
    turn[best] = -1
    order = np.lexsort((turn, cell))
    place_in_cell = np.arange(len(order)) - np.searchsorted(cell[order], cell[order])
    return ends.take(np.sort(order[place_in_cell < _MOST_IN_A_CELL]))


def _assign(ends: Ends, groups: Sequence[_Group], tolerance: float) -> Counts:
    """For each run the nearest minimum that is close to it in value and in place, or else -1.

    A run that succeeded is close to the lowest minima.
    """
    places, nearest = np.full(len(ends.f), -1), np.full(len(ends.f), np.inf)
    order = np.argsort(ends.f)
    f, winners = ends.f[order], np.flatnonzero(ends.succeeded)
    for place, group in enumerate(groups):
        first, stop = np.searchsorted(f, [group.f - tolerance, group.f + NEAR * tolerance], "right")
        rows = order[min(first, np.searchsorted(f, group.f)) : stop]
        is_global = group.level == 0
        rows = np.union1d(rows, winners) if is_global else rows
        distances = cdist(ends.shares[rows], group.marks).min(axis=1)
        closer = (distances < nearest[rows]) & (
            (distances <= group.reach) | (is_global & ends.succeeded[rows])
        )
        places[rows[closer]], nearest[rows[closer]] = place, distances[closer]
    return places


def _improve(groups: Sequence[_Group], ends: Ends, places: Counts) -> None:
    """A run outside the sample may be a minimum's best."""
    values = np.array([*(group.f for group in groups), -np.inf])
    for row in np.flatnonzero(ends.f < values[places]):
        group = groups[places[row]]
        if ends.f[row] < group.f:
            group.f, group.x = float(ends.f[row]), tuple(ends.x[row].tolist())
