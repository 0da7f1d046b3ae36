"""Reads a results folder, finished or not, cell by cell."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from benchbox.problems.modes import VALUE
from benchbox.store.landscape import Landscape, landscape_path, read_landscape
from benchbox.store.parts import JOURNAL, SCHEMA, read_spans
from benchbox.store.record import Cell, read_record

BATCH = 1 << 16


class _Piece(NamedTuple):
    first: int
    runs: int
    part: str
    row: int
    cpu_seconds: float


class Folder:
    """A study on disk. Reading is fastest in the order of `record.cells()`, with the same columns."""

    def __init__(self, path: Path, criterion: str | None = None, tolerance: float | None = None) -> None:
        """A `criterion`, with or without a `tolerance`, takes the place of those that the study remembers."""
        self.path = path
        self.record = read_record(path)
        if criterion:
            kept = self.record.tolerance if tolerance is None and criterion == VALUE else tolerance
            self.record = replace(self.record, criterion=criterion, tolerance=kept)
        self.parts: list[str] = []
        self.damaged: list[str] = []  # Parts that fail their checksum, or repeat the runs of another.
        self._pieces: dict[Cell, list[_Piece]] = defaultdict(list)
        for part in sorted((path / "runs").glob("[!._]*.parquet")):
            (self.parts if self._index(part) else self.damaged).append(part.name)
        for pieces in self._pieces.values():
            pieces.sort()
        self.missing = sorted(self._journal() - {*self.parts, *self.damaged})
        self._read_part = lru_cache(maxsize=3)(partial(_read_part, path / "runs"))

    def planned(self, cell: Cell) -> int:
        return self.record.function(cell.function, cell.dim).runs

    def stored(self, cell: Cell) -> int:
        return sum(piece.runs for piece in self._pieces.get(cell, ()))

    def cpu_seconds(self, cell: Cell) -> float:
        return math.fsum(piece.cpu_seconds for piece in self._pieces.get(cell, ()))

    def pending(self, cell: Cell) -> Iterator[range]:
        """The runs that are planned and not stored."""
        reached = 0
        for piece in self._pieces.get(cell, ()):
            if piece.first > reached:
                yield range(reached, piece.first)
            reached = piece.first + piece.runs
        if reached < self.planned(cell):
            yield range(reached, self.planned(cell))

    def read(self, cell: Cell, columns: Sequence[str], runs: range | None = None) -> pa.Table:
        """The stored runs of a cell, or those in `runs`, in the order of their numbers."""
        wanted = range(self.planned(cell)) if runs is None else runs
        tables = []
        for piece in self._pieces.get(cell, ()):
            first, stop = max(piece.first, wanted.start), min(piece.first + piece.runs, wanted.stop)
            if first < stop:
                part = self._read_part(piece.part, tuple(columns))
                tables.append(part.slice(piece.row + first - piece.first, stop - first))
        return pa.concat_tables(tables) if tables else SCHEMA.empty_table().select(list(columns))

    def batches(self, cell: Cell, columns: Sequence[str]) -> Iterator[pa.Table]:
        """A cell in bounded memory. The cuts depend on run numbers alone, so sums repeat to the bit."""
        for first in range(0, self.planned(cell), BATCH):
            table = self.read(cell, columns, range(first, first + BATCH))
            if len(table):
                yield table

    def landscape(self, function: str, dim: int) -> Landscape | None:
        return read_landscape(landscape_path(self.path, function, dim))

    def _index(self, part: Path) -> bool:
        spans = read_spans(part)
        if spans is None or any(self._overlaps(span.cell, span.first, span.runs) for span in spans):
            return False
        row, name = 0, part.name
        for span in spans:
            self._pieces[span.cell].append(_Piece(span.first, span.runs, name, row, span.cpu_seconds))
            row += span.runs
        return True

    def _overlaps(self, cell: Cell, first: int, runs: int) -> bool:
        return any(p.first < first + runs and first < p.first + p.runs for p in self._pieces.get(cell, ()))

    def _journal(self) -> set[str]:
        try:
            lines = (self.path / JOURNAL).read_text("ascii", "replace").split()
        except FileNotFoundError:
            return set()
        return {line for line in lines if line.endswith(".parquet")}


def _read_part(folder: Path, name: str, columns: tuple[str, ...]) -> pa.Table:
    with (folder / name).open("rb") as file:
        table = pq.ParquetFile(file).read(list(columns), use_threads=False)
    fields = [SCHEMA.field(name) for name in columns]  # An older format lacks some.
    arrays = [table[f.name] if f.name in table.schema.names else pa.nulls(len(table), f.type) for f in fields]
    return pa.table(arrays, schema=pa.schema(fields))
