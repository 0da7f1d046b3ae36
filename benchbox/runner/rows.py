"""Outcomes as rows of `runs/`, gathered into parts."""

import itertools
import time
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from benchbox.harness.outcome import Outcome
from benchbox.problems.info import ProblemInfo
from benchbox.runner.chunks import Piece
from benchbox.runner.dispatch import Made
from benchbox.store.parts import FAILED, SCHEMA, Span
from benchbox.store.record import Cell, Record
from benchbox.store.writer import Writer
from benchbox.support.types import Bools, Floats

_LONGEST_WAIT = 1.5  # Seconds of finished work that a kill can cost.
_MOST_NUMBERS = 2**21  # Held in memory.
_NUMBERS_A_ROW = 16  # Beside the points and the history.


class Collector:
    """A part holds runs that follow each other in the study's order, and its name sorts in that order."""

    def __init__(self, writer: Writer, record: Record) -> None:
        self._writer, self._record = writer, record
        self._held: Made = []
        self._numbers, self._written_at = 0, time.monotonic()

    def add(self, made: Made) -> None:
        for piece, outcome in made:
            self._held += _by_failure(piece, outcome)
            history = 2 * len(outcome.history.f) if outcome.history else 0
            self._numbers += 2 * outcome.x.size + _NUMBERS_A_ROW * len(outcome.f) + history
        if self._numbers > _MOST_NUMBERS or time.monotonic() - self._written_at > _LONGEST_WAIT:
            self.flush()

    def flush(self) -> None:
        held = sorted(self._held, key=lambda pair: (*pair[0][:3], pair[0].runs.start))
        self._held, self._numbers, self._written_at = [], 0, time.monotonic()
        for _, of_problem in itertools.groupby(held, lambda pair: pair[0].problem):
            failed: Made = []
            sound: list[Made] = []
            last = None
            for piece, outcome in of_problem:
                if last is None or not self._follows(last, piece):
                    sound.append([])
                (failed if _has_failed(outcome)[0] else sound[-1]).append((piece, outcome))
                last = piece
            for prefix, group in [*(("", group) for group in sound), ("failed-", failed)]:
                if group:
                    self._write(prefix, group)

    def _follows(self, first: Piece, second: Piece) -> bool:
        runs, counts = self._record.functions[first.problem].runs, max(1, len(self._record.iterations))
        cells = (second.config - first.config) * counts + second.iterations - first.iterations
        return cells * runs + second.runs.start == first.runs.stop

    def _write(self, prefix: str, group: Made) -> None:
        first = group[0][0]
        spans = [Span(cell_of(self._record, p), p.runs.start, len(p.runs), o.cpu_seconds) for p, o in group]
        table = _table(self._record, self._record.functions[first.problem].info, spans, [o for _, o in group])
        order = f"{prefix}{first.problem:04}-{first.config:06}-{first.iterations:06}-{first.runs.start:09}"
        self._writer.add_part(order, table, list(_merged(spans)))


def cell_of(record: Record, piece: Piece) -> Cell:
    info = record.functions[piece.problem].info
    count = record.iterations[piece.iterations] if record.iterations else None
    return Cell(info.name, info.dim, record.optimizers[piece.config].label, count)


def _has_failed(outcome: Outcome) -> Bools:
    return np.array([status in FAILED for status in outcome.statuses])[outcome.status]


def _by_failure(piece: Piece, outcome: Outcome) -> Made:
    """Cut where sound and failed runs meet."""
    cuts = [0, *(np.flatnonzero(np.diff(_has_failed(outcome))) + 1).tolist(), len(outcome.f)]
    if len(cuts) == 2:
        return [(piece, outcome)]
    return [(piece._replace(runs=piece.runs[a:b]), outcome.part(a, b)) for a, b in itertools.pairwise(cuts)]


def _merged(spans: Sequence[Span]) -> Iterator[Span]:
    current = spans[0]
    for span in spans[1:]:
        if span.cell == current.cell and span.first == current.first + current.runs:
            current = current._replace(
                runs=current.runs + span.runs, cpu_seconds=current.cpu_seconds + span.cpu_seconds
            )
        else:
            yield current
            current = span
    yield current


def _table(record: Record, info: ProblemInfo, spans: Sequence[Span], outcomes: Sequence[Outcome]) -> pa.Table:
    def joined(field: str) -> Floats:
        return np.concatenate([getattr(outcome, field) for outcome in outcomes])

    x, f = joined("x"), joined("f")
    of_span = pa.array(np.repeat(np.arange(len(spans)), [span.runs for span in spans]))
    cells = zip(Cell._fields, zip(*(span.cell for span in spans), strict=True), strict=True)
    columns = {name: pa.array(values, SCHEMA.field(name).type).take(of_span) for name, values in cells}
    columns |= {
        "runmode": pa.repeat(record.runmode, len(f)),
        "run": np.concatenate([np.arange(span.first, span.first + span.runs) for span in spans]),
        "start": _points(joined("start")),
        "x": _points(x),
        "f": f,
        "evaluations": joined("evaluations"),
        "feasible": np.isfinite(f),
        "status": pa.concat_arrays([pa.array(o.statuses).take(o.status) for o in outcomes]),
        "invalid_evaluations": joined("invalid"),
        "message": pa.concat_arrays([_messages(outcome) for outcome in outcomes]),
    }
    if info.instances:
        columns["instance"] = np.array([i.number for i in info.instances])[
            columns["run"] % len(info.instances)
        ]
    if any(outcome.outside is not None for outcome in outcomes):
        columns["outside_requests"] = pa.concat_arrays([_outside(outcome) for outcome in outcomes])
    if info.minimum is not None:
        columns |= info.measure(x, f, np.full(len(f), _has_failed(outcomes[0])[0]), columns["run"])
    if record.history:
        columns |= _histories(outcomes)
    return pa.table(
        [columns.get(field.name, pa.nulls(len(f), field.type)) for field in SCHEMA], schema=SCHEMA
    )


def _points(points: Floats) -> pa.Array:
    offsets = np.arange(len(points) + 1, dtype=np.int32) * points.shape[1]
    return pa.ListArray.from_arrays(offsets, points.ravel())


def _outside(outcome: Outcome) -> pa.Array:
    return pa.nulls(len(outcome.f), pa.int64()) if outcome.outside is None else pa.array(outcome.outside)


def _messages(outcome: Outcome) -> pa.Array:
    if not outcome.messages:
        return pa.nulls(len(outcome.f), pa.string())
    texts = {row: text.encode("utf-8", "backslashreplace") for row, text in outcome.messages.items()}
    return pa.array([texts.get(row) for row in range(len(outcome.f))], pa.string())


def _histories(outcomes: Sequence[Outcome]) -> dict[str, pa.Array]:
    lengths = [np.diff(o.history.offsets) if o.history else np.zeros(len(o.f), int) for o in outcomes]
    offsets = pa.array(np.concatenate([[0], *lengths]).cumsum(), pa.int32())
    kept = [outcome.history for outcome in outcomes if outcome.history]
    evaluations = np.concatenate([np.empty(0, np.int64), *(history.evaluations for history in kept)])
    f = np.concatenate([np.empty(0), *(history.f for history in kept)])
    return {
        "history_evaluations": pa.ListArray.from_arrays(offsets, evaluations),
        "history_f": pa.ListArray.from_arrays(offsets, f),
    }
