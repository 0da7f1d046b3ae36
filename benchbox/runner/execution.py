"""Makes the runs that a folder lacks, and makes them again in Python where compiled code proves wrong."""

import re
from collections.abc import Collection, Iterator
from contextlib import closing
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from benchbox.runner.dispatch import Dispatcher
from benchbox.runner.estimate import Announcer
from benchbox.runner.pool import drive
from benchbox.runner.preparation import Prepared
from benchbox.runner.provenance import assessed
from benchbox.runner.recheck import recheck
from benchbox.runner.rows import Collector
from benchbox.runner.steps import Step, take_steps
from benchbox.runner.verification import cells_of
from benchbox.store.folder import Folder
from benchbox.store.record import Cell
from benchbox.store.writer import Writer, replacing
from benchbox.study.loading import is_built_in
from benchbox.support.progress import Say, duration, progress
from benchbox.support.types import Floats

_FORECASTS_APART = 0.5  # Seconds.
_CELLS = 1_000  # Of a function, whose best points are looked at.
_POINTS = 64  # Of each kind, at which a function is checked again.
_NO_COMPILED_VALUE = "its compiled code gave no finite value"


def complete(prepared: Prepared, writer: Writer, say: Say, needed_next: str) -> Prepared:
    """Returns the tiers that the stored runs are of. The module `needed_next` is imported meanwhile."""
    _make_runs(prepared, writer, range(len(prepared.assessments)), say, needed_next)
    record, assessments = writer.folder.record, list(prepared.assessments)
    reasons = _disagreements(prepared, writer.path, say)
    if not reasons:
        return prepared
    for index, reason in reasons.items():
        say(f"The runs of {record.functions[index].info.name} are made again in plain Python: {reason}.")
        assessments[index] = assessments[index]._replace(tier="python", reason=reason)
    prepared = prepared._replace(assessments=assessments)
    kept = {(f.info.name, f.info.dim) for index, f in enumerate(record.functions) if index not in reasons}
    with replacing(writer.path, assessed(record, prepared.study, assessments), say, kept) as again:
        _make_runs(prepared, again, reasons, say, needed_next)
    return prepared


def _make_runs(
    prepared: Prepared, writer: Writer, problems: Collection[int], say: Say, needed_next: str
) -> None:
    folder, pool = writer.folder, prepared.pool
    cells = [(whole, cell) for whole, cell in cells_of(folder.record) if whole.problem in problems]
    pending = (whole._replace(runs=runs) for whole, cell in cells for runs in folder.pending(cell))
    dispatcher, announcer = Dispatcher(prepared, pending, forecasts=True), Announcer(prepared.study, say)
    collector, due = Collector(writer, folder.record), _FORECASTS_APART
    total, stored = sum(len(whole.runs) for whole, _ in cells), sum(folder.stored(cell) for _, cell in cells)
    try:
        with (
            progress("Running", total, stored) as bar,
            closing(drive(pool, dispatcher.next_task, partial(import_module, needed_next))) as chunks,
        ):
            left = ""
            for made in chunks:
                collector.add(made or [])
                if (elapsed := dispatcher.elapsed()) > due:
                    forecast, due = dispatcher.forecast(), elapsed + _FORECASTS_APART
                    announcer.consider(forecast, elapsed, pool.cores(), dispatcher.is_sampled)
                    pool.expect(forecast.left)
                    left = f"({duration(forecast.left / max(1, pool.cores()))} left)" * dispatcher.is_sampled
                bar.advance(sum(len(piece.runs) for piece, _ in made or []), left)
        pool.expect(0.0)
    except BaseException:
        pool.close()
        raise
    finally:
        collector.flush()


def _disagreements(prepared: Prepared, path: Path, say: Say) -> dict[int, str]:
    """By the place of each own function whose compiled code differs from Python where its runs ended."""
    problems = enumerate(zip(prepared.study.problems, prepared.assessments, strict=True))
    compiled = [k for k, (p, found) in problems if found.tier != "python" and not is_built_in(p.function)]
    if not compiled:
        return {}
    folder, steps = Folder(path), []
    for index in compiled:
        info = folder.record.functions[index].info
        cells = [cell for cell in folder.record.cells() if (cell.function, cell.dim) == (info.name, info.dim)]
        points = _telling_points(folder, cells[:: -(-len(cells) // _CELLS)])
        steps.append(Step(info.name, partial(recheck, index, prepared.assessments[index], points)))
    reasons = take_steps("Checking", prepared.pool, steps, say)
    return {index: reason for index, reason in zip(compiled, reasons, strict=True) if reason}


def _telling_points(folder: Folder, cells: list[Cell]) -> Floats:
    """Where compiled code had no value though Python has one; then the best points of each cell in turn."""
    faults: list[list[float]] = []
    best: list[tuple[int, float, list[float]]] = []
    each = -(-_POINTS // len(cells))
    for cell in cells:
        lowest: list[tuple[float, list[float]]] = []
        for table in folder.batches(cell, ("f", "x", "message")):
            rows = table.take(pc.bottom_k_unstable(table["f"], each))
            lowest += zip(rows["f"].to_pylist(), rows["x"].to_pylist(), strict=True)
            faults += _points_in(
                table["message"].filter(pc.ends_with(table["message"], _NO_COMPILED_VALUE))[:each].to_pylist()
            )
        best += ((rank, *pair) for rank, pair in enumerate(sorted(lowest)[:each]))
    dim, best = cells[0].dim, sorted(best)
    points = [
        *(x for *_, x in best[:1]),
        *(x for x in faults[:_POINTS] if len(x) == dim),
        *(x for *_, x in best[1:]),
    ]
    return np.array(points).reshape(-1, dim)


def _points_in(messages: list[str]) -> Iterator[list[float]]:
    """A message gives only the first coordinates of a long point."""
    for message in messages:
        if found := re.match(r"At \(([^)]*\d)\)", message):
            yield [float(text) for text in found[1].split(",")]
