"""What decides success on each function of a stored study: the criterion, the minimum and the tolerance."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from benchbox.problems.criteria import default_tolerance
from benchbox.problems.info import ProblemInfo
from benchbox.problems.modes import VALUE
from benchbox.store.folder import Folder
from benchbox.store.record import Cell, FunctionRecord, read_record
from benchbox.support.types import Point

ProblemInfos = dict[tuple[str, int], ProblemInfo]

_STARTS_READ = 64


class BestRun(NamedTuple):
    cell: Cell
    run: int
    f: float
    x: Point
    evaluations: int


def judging_infos(folder: Folder, others: Sequence[Folder] = ()) -> ProblemInfos:
    """Each function with the criterion that decides and, if that is the value, with its tolerance.

    An unknown minimum or minimizer becomes that of the best run, here or in `others`. The first of
    `others` that holds a function sets its criterion, so that all folders are judged alike.
    """
    return {
        (function.info.name, function.info.dim): _judging_info(function, [*others, folder])
        for function in folder.record.functions
    }


def same_function(first: FunctionRecord, second: FunctionRecord) -> bool:
    """Whatever decides success on it."""
    unjudged = (replace(f.info, criterion=VALUE, tolerance=None) for f in (first, second))
    return first.same_code(second) and next(unjudged) == next(unjudged)


def is_noisy(function: FunctionRecord) -> bool:
    """Whether it gave two values at one point. Only then are no probe values stored."""
    return function.tier == "python" and not function.probes


def has_known_optimum(function: FunctionRecord) -> bool:
    """Whether its runs were stored with their distance and their volume criteria."""
    return function.info.minimum is not None and bool(function.info.minimizers)


def value_tolerance(folder: Folder, function: FunctionRecord, minimum: float) -> float:
    """The one given, or else the function's own, or else that of the default rule."""
    for tolerance in (folder.record.tolerance, function.info.tolerance):
        if tolerance is not None:
            return tolerance
    return default_tolerance(minimum, typical_values(folder, function))


def stop_tolerance(folder: Folder, function: FunctionRecord) -> float | None:
    """The gap at which `--stop-on-success` ended the runs, however they are judged now."""
    if not folder.record.stop_on_success or function.info.minimum is None:
        return None
    for tolerance in (_tolerance_as_stored(folder), function.info.tolerance):
        if tolerance is not None:
            return tolerance
    return default_tolerance(function.info.minimum, function.probe_values)


@lru_cache(maxsize=4)
def _tolerance_as_stored(folder: Folder) -> float | None:
    return read_record(folder.path).tolerance


def typical_values(folder: Folder, function: FunctionRecord) -> list[float]:
    """Its values at the probe points, or else at the first starts, if the study kept histories."""
    record, info = folder.record, function.info
    if function.probes or record.stop_on_success or not record.history:
        return function.probe_values
    cell = Cell(info.name, info.dim, record.optimizers[0].label, next(iter(record.iterations), None))
    histories = folder.read(cell, ("history_f",), range(_STARTS_READ))["history_f"].to_pylist()
    return [history[0] for history in histories if history]


def best_run(folder: Folder, cell: Cell) -> BestRun:
    """The first run with the lowest value, in a cell that has runs."""
    tables = folder.batches(cell, ("run", "f", "x", "evaluations"))
    rows = (table.slice(int(table["f"].to_numpy().argmin()), 1).to_pylist()[0] for table in tables)
    row = min(rows, key=lambda row: row["f"])
    return BestRun(cell, row["run"], row["f"], tuple(row["x"]), row["evaluations"])


def _judging_info(function: FunctionRecord, folders: Sequence[Folder]) -> ProblemInfo:
    holders = [
        (folder, other)
        for folder in dict.fromkeys(folders)
        for other in folder.record.functions
        if other is function or (other.info.name == function.info.name and same_function(function, other))
    ]
    info, (first, as_stored) = function.info, holders[0]
    if not has_known_optimum(function):
        f, x = min(_best_points(folder)[info.name, info.dim] for folder, _ in holders)
        if x:
            info = replace(info, minimum=f if info.minimum is None else info.minimum, minimizers=(x,))
    criterion = first.record.criterion or as_stored.info.criterion
    tolerance = value_tolerance(first, as_stored, info.minimum or 0.0) if criterion == VALUE else None
    return replace(info, criterion=criterion, tolerance=tolerance)


@lru_cache(maxsize=4)  # The summary, the notes and the figures all ask; a Folder never changes.
def _best_points(folder: Folder) -> dict[tuple[str, int], tuple[float, Point]]:
    best: dict[tuple[str, int], tuple[float, Point]] = {}
    for cell in folder.record.cells():
        key = cell.function, cell.dim
        if has_known_optimum(folder.record.function(*key)):
            continue
        best.setdefault(key, (math.inf, ()))
        for table in folder.batches(cell, ("f", "x")):
            f = table["f"].to_numpy()
            if f.min() < best[key][0]:
                best[key] = float(f.min()), tuple(table["x"][int(f.argmin())].as_py())
    return best
