"""Reads a results folder, finished or not, cell by cell."""

import math
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from benchbox.problems.modes import VALUE
from benchbox.store.landscape import Landscape, landscape_path, read_landscape
from benchbox.store.parts import JOURNAL, SCHEMA, Contents, Span, holds_failed_runs, read_contents, read_part
from benchbox.store.record import Cell, read_record
from benchbox.store.swap import located
from benchbox.support.errors import BenchboxError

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
        self._open()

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

    def finished(self, cell: Cell) -> Iterator[range]:
        """The runs that are stored and did not fail."""
        first = stop = 0
        for piece in (piece for piece in self._pieces.get(cell, ()) if not holds_failed_runs(piece.part)):
            if piece.first > stop:
                yield from filter(None, [range(first, stop)])
                first = piece.first
            stop = piece.first + piece.runs
        yield from filter(None, [range(first, stop)])

    def read(self, cell: Cell, columns: Sequence[str], runs: range | None = None) -> pa.Table:
        """The stored runs of a cell, or those in `runs`, in the order of their numbers."""
        wanted = range(self.planned(cell)) if runs is None else runs
        try:
            return self._read(cell, tuple(columns), wanted)
        except FileNotFoundError:  # A later command has merged the parts, or replaced them.
            was, functions = self.record.function(cell.function, cell.dim), read_record(self.path).functions
            if not any(was.tier == now.tier and was.same_code(now) for now in functions):
                raise BenchboxError(
                    f"{self.path} was made again since it was opened. Open it anew."
                ) from None
            self._open()
            return self._read(cell, tuple(columns), wanted)

    def batches(self, cell: Cell, columns: Sequence[str]) -> Iterator[pa.Table]:
        """A cell in bounded memory. The cuts depend on run numbers alone, so sums repeat to the bit."""
        for first in range(0, self.planned(cell), BATCH):
            table = self.read(cell, columns, range(first, first + BATCH))
            if len(table):
                yield table

    def landscape(self, function: str, dim: int) -> Landscape | None:
        return read_landscape(landscape_path(self.path, function, dim))

    def _read(self, cell: Cell, columns: tuple[str, ...], wanted: range) -> pa.Table:
        tables = []
        for piece in self._touching(cell, wanted):
            first, stop = max(piece.first, wanted.start), min(piece.first + piece.runs, wanted.stop)
            part = self._read_part(self._runs / piece.part, columns)
            tables.append(part.slice(piece.row + first - piece.first, stop - first))
        return pa.concat_tables(tables) if tables else SCHEMA.empty_table().select(list(columns))

    def _touching(self, cell: Cell, runs: range) -> list[_Piece]:
        pieces = self._pieces.get(cell, [])
        first = bisect_right(pieces, runs.start, key=lambda piece: piece.first + piece.runs)
        return pieces[first : bisect_left(pieces, runs.stop, key=lambda piece: piece.first)] if runs else []

    def _open(self) -> None:
        self._runs = located(self.path, "runs")
        journal, found = self._journal(), self._contents()
        replaced = {name for contents in found.values() if contents for name in contents.replaces}
        self.parts: dict[str, Contents] = {}
        self.damaged: list[str] = []  # Parts that fail their checksum, or repeat the runs of another.
        self.replaced = sorted(replaced & found.keys())  # Their runs are in a merged part too.
        self.missing = sorted(journal - found.keys() - replaced)
        self._pieces: dict[Cell, list[_Piece]] = defaultdict(list)
        for name in sorted(found.keys() - replaced):
            if (contents := found[name]) and self._index(name, contents.spans):
                self.parts[name] = contents
            else:
                self.damaged.append(name)
        self._read_part = lru_cache(maxsize=3)(read_part)

    def _contents(self) -> dict[str, Contents | None]:
        """Where a part vanishes as they are read, a study has just merged it into a new one."""
        found: dict[str, Contents | None] = {}
        while True:
            listed = [part for part in self._runs.glob("[!._]*.parquet") if part.name not in found]
            for part in listed:
                with suppress(FileNotFoundError):
                    found[part.name] = read_contents(part)
            if all(part.name in found or part.is_symlink() for part in listed):
                return found

    def _index(self, part: str, spans: Sequence[Span]) -> bool:
        if any(self._touching(span.cell, range(span.first, span.first + span.runs)) for span in spans):
            return False
        row = 0
        for span in spans:
            insort(self._pieces[span.cell], _Piece(span.first, span.runs, part, row, span.cpu_seconds))
            row += span.runs
        return True

    def _journal(self) -> set[str]:
        try:
            lines = located(self.path, JOURNAL).read_text("ascii", "replace").split()
        except FileNotFoundError:
            return set()
        return {line for line in lines if line.endswith(".parquet")}
