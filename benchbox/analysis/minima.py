"""The distinct minima where runs ended, and how often each optimizer ends in each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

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
    sample = _sample(block, entries) if entries and len(block.info.instances) < 2 else None
    if sample and is_noisy(block.function):  # Its values agree on nothing, so only the best is known.
        sample = sample.take(slice(1))
    levels = list(equal_minima(sample, tolerance)) if sample and len(sample.f) else []
    groups = [_Group.of(ends, level) for level, equal in enumerate(levels) for ends in equal]
    counts = np.zeros((len(groups), len(entries)), np.int64)
    for ends, succeeded in _ends(entries) if groups else ():
        places = _assign(ends, succeeded, groups, tolerance)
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


def _ends(entries: Sequence[Entry]) -> Iterator[tuple[Ends, Bools]]:
    """The runs that have a result, and which succeeded. Small cells are joined into one batch."""
    info, held, count = entries[0].info, list[tuple[np.ndarray, ...]](), 0
    for place, entry in enumerate(entries):
        for runs, table in entry.stream(("x",)):
            kept = np.isfinite(runs.gap)
            x, optimizer = points(table, "x", info.dim), np.full(len(kept), place)
            held.append(tuple(column[kept] for column in (x, runs.f, runs.run, optimizer, runs.succeeded)))
            if (count := count + len(kept)) >= BATCH:
                yield _joined(entry, held)
                held, count = [], 0
    if held:
        yield _joined(entries[0], held)


def _joined(entry: Entry, held: Sequence[tuple[np.ndarray, ...]]) -> tuple[Ends, Bools]:
    x, f, run, optimizer, succeeded = map(np.concatenate, zip(*held, strict=True))
    return Ends(entry.info.shares(x), x, f, run, optimizer), succeeded


def _sample(block: Block, entries: Sequence[Entry]) -> Ends:
    """Sorted by value."""
    share, parts = _FIRST_SAMPLE / sum(entry.row["runs"] for entry in entries), []
    for ends, _ in _ends(entries):
        parts.append(_with_lowest(ends, sampled(ends.run + ends.optimizer, share)))
    ends = Ends._make(map(np.concatenate, zip(*parts, strict=True)))
    if block.study.folder.record.runmode in ("center", "standard"):  # Runs from one start repeat each other.
        ends = ends.take(np.unique(ends.x, axis=0, return_index=True)[1])
    ends = _thinned(ends.take(np.argsort(ends.f, kind="stable")))
    spread = sampled(ends.run + ends.optimizer, _SAMPLE / max(len(ends.f), 1))
    return _with_lowest(ends, spread).take(slice(2 * _SAMPLE))


def _with_lowest(ends: Ends, chosen: Bools) -> Ends:
    chosen[np.argsort(ends.f, kind="stable")[:_LOWEST]] = True
    return ends.take(chosen)


def _thinned(ends: Ends) -> Ends:
    """The lowest few in each cell of a fine grid, so that common minima leave room for rare ones."""
    weights = 1 + (np.arange(1, ends.x.shape[1] + 1) ** 2 * GOLDEN) % 1
    cell = np.unique((np.floor(ends.shares * _CELLS) * np.sqrt(weights)).sum(axis=1), return_inverse=True)[1]
    once = np.sort(np.unique(np.stack([cell, ends.run]), axis=1, return_index=True)[1])
    order = once[np.argsort(cell[once], kind="stable")]
    place_in_cell = np.arange(len(order)) - np.searchsorted(cell[order], cell[order])
    return ends.take(np.sort(order[place_in_cell < _MOST_IN_A_CELL]))


def _assign(ends: Ends, succeeded: Bools, groups: Sequence[_Group], tolerance: float) -> Counts:
    """For each run the nearest minimum that is close to it in value and in place, or else -1."""
    places, nearest = np.full(len(ends.f), -1), np.full(len(ends.f), np.inf)
    order = np.argsort(ends.f)
    f, winners = ends.f[order], np.flatnonzero(succeeded)
    for place, group in enumerate(groups):
        first, stop = np.searchsorted(f, [group.f - tolerance, group.f + NEAR * tolerance], "right")
        rows = order[min(first, np.searchsorted(f, group.f)) : stop]
        is_global = group.level == 0 and succeeded[order[0]]
        rows = np.union1d(rows, winners) if is_global else rows
        distances = cdist(ends.shares[rows], group.marks).min(axis=1)
        closer = (distances < nearest[rows]) & ((distances <= group.reach) | (is_global & succeeded[rows]))
        places[rows[closer]], nearest[rows[closer]] = place, distances[closer]
    return places


def _improve(groups: Sequence[_Group], ends: Ends, places: Counts) -> None:
    """A run outside the sample may be a minimum's best."""
    values = np.array([*(group.f for group in groups), -np.inf])
    for row in np.flatnonzero(ends.f < values[places]):
        group = groups[places[row]]
        if ends.f[row] < group.f:
            group.f, group.x = float(ends.f[row]), tuple(ends.x[row].tolist())
