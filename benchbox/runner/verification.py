"""After an upgrade, makes stored runs again and compares their bits."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from benchbox.harness.outcome import Outcome
from benchbox.runner.chunks import Piece
from benchbox.runner.dispatch import Dispatcher, Made
from benchbox.runner.pool import Task, drive
from benchbox.runner.preparation import Prepared
from benchbox.runner.rows import cell_of
from benchbox.store.folder import Folder
from benchbox.store.parts import FAILED
from benchbox.store.record import Cell, Record
from benchbox.support.progress import progress

_PLAIN = ("start", "x", "f", "evaluations", "invalid_evaluations", "status")
_HISTORY = ("history_evaluations", "history_f")
COMPARED = (*_PLAIN, *_HISTORY)

_CELLS = 64  # A sample has about so many, beside one of each optimizer on each function.
_MOST_RUNS = 32  # Of a cell.
_SECONDS = 3.0  # Of a sample, by the stored CPU times, unless one run of each of its cells takes longer.
_GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread most evenly over the unit interval.

Columns = dict[str, NDArray[np.generic]]


class Mismatch(NamedTuple):
    piece: Piece  # A single run.
    cell: Cell
    columns: list[str]
    repeats: bool  # The run at least comes out the same when it is made twice here.


def cells_of(record: Record) -> Iterator[tuple[Piece, Cell]]:
    """Each with all of its planned runs."""
    sizes = len(record.functions), len(record.optimizers), max(1, len(record.iterations))
    places = itertools.product(*map(range, sizes))
    for (problem, config, count), cell in zip(places, record.cells(), strict=True):
        yield Piece(problem, config, count, range(record.functions[problem].runs)), cell


def stored_pieces(record: Record, folder: Folder) -> list[Piece]:
    """The runs of `folder` that did not fail, by their places in `record`."""
    return [whole._replace(runs=runs) for whole, cell in cells_of(record) for runs in folder.finished(cell)]


def sample(record: Record, folder: Folder, pieces: Sequence[Piece]) -> list[Piece]:
    families = defaultdict(list)
    for piece in pieces:
        families[piece.problem, record.optimizers[piece.config].name].append(piece)
    each = -(-_CELLS // max(1, len(families)))
    chosen = []
    for turn, members in enumerate(families.values(), 1):
        count = min(each, len(members))
        chosen += [members[int((k + turn * _GOLDEN % 1) * len(members) / count)] for k in range(count)]
    found = []
    for turn, piece in enumerate(chosen):
        cell = cell_of(record, piece)
        pace = max(folder.cpu_seconds(cell) / folder.stored(cell), 1e-9)
        size = max(1, min(_MOST_RUNS, len(piece.runs), int(_SECONDS / len(chosen) / pace)))
        first = int(turn * _GOLDEN % 1 * (len(piece.runs) - size + 1))
        found.append(piece._replace(runs=piece.runs[first : first + size]))
    return found


def first_mismatch(
    prepared: Prepared, record: Record, folder: Folder, pieces: Sequence[Piece]
) -> Mismatch | None:
    dispatcher = Dispatcher(prepared, pieces)
    found: list[tuple[Piece, list[str], Outcome]] = []

    def next_task() -> Task[Made] | None:
        """The chunks under way are awaited, so that the workers are free for further jobs."""
        return None if found else dispatcher.next_task()

    with progress("Replaying", sum(len(piece.runs) for piece in pieces)) as bar:
        for made in drive(prepared.pool, next_task):
            for piece, outcome in made or []:
                stored = folder.read(cell_of(record, piece), COMPARED, piece.runs)
                found += itertools.islice(_differing_runs(piece, stored, outcome), 1)
            bar.advance(sum(len(piece.runs) for piece, _ in made or []))
    if not found:
        return None
    piece, columns, run = found[0]
    with closing(drive(prepared.pool, Dispatcher(prepared, [piece]).next_task)) as chunks:
        [again] = [outcome for made in chunks for _, outcome in made or []]
    has_failed = run.statuses[run.status[0]] in FAILED
    return Mismatch(
        piece, cell_of(record, piece), columns, has_failed or not _unequal(_made(run), _made(again))
    )


def _differing_runs(
    piece: Piece, stored: pa.Table, outcome: Outcome
) -> Iterator[tuple[Piece, list[str], Outcome]]:
    for k in range(len(stored)) if differing_columns(stored, outcome) else ():
        if columns := differing_columns(stored.slice(k, 1), run := outcome.part(k, k + 1)):
            yield piece._replace(runs=piece.runs[k : k + 1]), columns, run


def differing_columns(stored: pa.Table, outcome: Outcome) -> list[str]:
    """Histories are compared where both have them."""
    names = COMPARED if outcome.history and not stored["history_f"].null_count else _PLAIN
    arrays = {name: stored[name].combine_chunks() for name in names}
    flat = {name: pc.list_flatten(a) if pa.types.is_list(a.type) else a for name, a in arrays.items()}
    return _unequal(
        {name: array.to_numpy(zero_copy_only=False) for name, array in flat.items()}, _made(outcome)
    )


def _made(outcome: Outcome) -> Columns:
    statuses = np.array(outcome.statuses, dtype=object)[outcome.status]
    plain = outcome.start, outcome.x, outcome.f, outcome.evaluations, outcome.invalid, statuses
    history = (outcome.history.evaluations, outcome.history.f) if outcome.history else ()
    return {name: np.ravel(column) for name, column in zip(COMPARED, (*plain, *history), strict=False)}


def _unequal(first: Columns, second: Columns) -> list[str]:
    shared = (name for name in first if name in second)
    return [n for n in shared if not np.array_equal(first[n], second[n], equal_nan=first[n].dtype == float)]
