"""Stored runs as arrays, judged against the known optimum or else the best point found."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchbox.problems.criteria import CRITERIA
from benchbox.problems.info import ProblemInfo
from benchbox.store.folder import Folder
from benchbox.store.parts import FAILED
from benchbox.store.record import Cell, FunctionRecord
from benchbox.support.types import Bools, Counts, Floats, Point

ProblemInfos = dict[tuple[str, int], ProblemInfo]

STRICTEST = list(CRITERIA)[-1]
GOLDEN = (5**0.5 - 1) / 2  # Its multiples fill the unit interval most evenly.

_ALWAYS = ("run", "f", "evaluations", "status", "invalid_evaluations")


class Outcomes(NamedTuple):
    """One element per run. A run without a result has an infinite `f` and a NaN `distance`."""

    run: Counts
    f: Floats
    distance: Floats
    evaluations: Counts
    invalid: Counts
    failed: Bools
    success_1: Bools
    success_0p1: Bools
    success_0p01: Bools

    def success(self, criterion: str) -> Bools:
        return getattr(self, criterion)

    def take(self, chosen: Bools | Counts) -> "Outcomes":
        return Outcomes._make(column[chosen] for column in self)

    def gap(self, info: ProblemInfo) -> Floats:
        """Infinite for a run that failed, so that it loses every comparison."""
        return np.where(self.failed, np.inf, self.f - lowest(info))


class RunBatch(NamedTuple):
    """Outcomes, beside the stored columns that they came from."""

    outcomes: Outcomes
    table: pa.Table

    def take(self, chosen: Bools) -> "RunBatch":
        return (
            self
            if chosen.all()
            else RunBatch(self.outcomes.take(chosen), self.table.filter(pa.array(chosen)))
        )

    @classmethod
    def joined(cls, batches: Iterable["RunBatch"]) -> "RunBatch":
        outcomes, tables = zip(*batches, strict=True)
        return cls(Outcomes._make(map(np.concatenate, zip(*outcomes, strict=True))), pa.concat_tables(tables))


def lowest(info: ProblemInfo) -> float:
    """The value that gaps are measured from. It is only missing if every `f` is infinite."""
    return 0.0 if info.minimum is None else info.minimum


def stream_runs(
    folder: Folder, cell: Cell, info: ProblemInfo, extra: Sequence[str] = ()
) -> Iterator[RunBatch]:
    judged = _is_judged(folder, cell)
    for table in folder.batches(cell, tuple(dict.fromkeys([*_columns(judged), *extra]))):
        yield RunBatch(_outcomes(table, info, judged), table)


def stream_outcomes(folder: Folder, cell: Cell, info: ProblemInfo) -> Iterator[Outcomes]:
    return (runs.outcomes for runs in stream_runs(folder, cell, info))


def sampled(run: Counts, share: float) -> Bools:
    """An evenly spread `share` of run numbers. A smaller sample lies within a larger, so pairs survive."""
    return (run * GOLDEN) % 1 < share


def best_run(folder: Folder, cell: Cell) -> dict[str, Any]:
    """The `run`, `f`, `x` and `evaluations` of the lowest result in a cell that has runs."""
    tables = folder.batches(cell, ("run", "f", "x", "evaluations"))
    best = (table.slice(int(table["f"].to_numpy().argmin()), 1).to_pylist()[0] for table in tables)
    return min(best, key=lambda run: run["f"])


def points(table: pa.Table, column: str, dim: int) -> Floats:
    """A column of coordinates, as runs × dim."""
    return pc.list_flatten(table[column]).to_numpy().reshape(-1, dim)


def failed_runs(table: pa.Table) -> Bools:
    return pc.is_in(table["status"], pa.array(FAILED)).to_numpy()


def judging_infos(folder: Folder, others: Sequence[Folder] = ()) -> ProblemInfos:
    """Each function's target. An unknown optimum becomes the best point here or in `others`."""
    return {
        (function.info.name, function.info.dim): _judging_target(function, [folder, *others])
        for function in folder.record.functions
    }


def same_function(first: FunctionRecord, second: FunctionRecord) -> bool:
    return first.same_code(second) and first.info == second.info


def _judging_target(function: FunctionRecord, folders: Sequence[Folder]) -> ProblemInfo:
    info = function.info
    if info.minimum is not None:
        return info
    f, x = min(
        _best_points(folder)[info.name, info.dim]
        for folder in folders
        if any(same_function(function, other) for other in folder.record.functions)
    )
    return replace(info, minimum=f, minimizers=(x,)) if x else info


@lru_cache(maxsize=4)  # The summary, the notes and the figures all ask; a Folder never changes.
def _best_points(folder: Folder) -> dict[tuple[str, int], tuple[float, Point]]:
    best: dict[tuple[str, int], tuple[float, Point]] = {}
    for cell in folder.record.cells():
        if _is_judged(folder, cell):
            continue
        key = cell.function, cell.dim
        best.setdefault(key, (math.inf, ()))
        if folder.stored(cell) and (run := best_run(folder, cell))["f"] < best[key][0]:
            best[key] = run["f"], tuple(run["x"])
    return best


def _is_judged(folder: Folder, cell: Cell) -> bool:
    return folder.record.function(cell.function, cell.dim).info.minimum is not None


def _columns(judged: bool) -> tuple[str, ...]:
    return (*_ALWAYS, "distance", *CRITERIA) if judged else (*_ALWAYS, "x")


def _outcomes(table: pa.Table, info: ProblemInfo, judged: bool) -> Outcomes:
    f, failed = table["f"].to_numpy(), failed_runs(table)
    if judged:
        measures = {name: table[name].to_numpy() for name in ("distance", *CRITERIA)}
    elif info.minimum is None:
        measures = {"distance": np.full(len(f), np.nan)} | dict.fromkeys(CRITERIA, np.zeros(len(f), bool))
    else:
        measures = info.measure(points(table, "x", info.dim), f, failed, table["run"].to_numpy())
    return Outcomes(
        table["run"].to_numpy(),
        f,
        measures["distance"],
        table["evaluations"].to_numpy(),
        table["invalid_evaluations"].to_numpy(),
        failed,
        *(measures[name] for name in CRITERIA),
    )
