"""Stored runs as arrays, judged against the known optimum or else the best point found."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchbox.analysis.judging import has_known_optimum
from benchbox.problems.criteria import CRITERIA
from benchbox.problems.info import ProblemInfo
from benchbox.store.folder import Folder
from benchbox.store.parts import FAILED
from benchbox.store.record import Cell
from benchbox.support.types import Bools, Counts, Floats

SUCCESS = "success"  # The column of the criterion that decides.
STRICTEST = list(CRITERIA)[-1]  # The volume criterion that can decide.
GOLDEN = (5**0.5 - 1) / 2  # Its multiples fill the unit interval most evenly.
HISTORY = ("history_evaluations", "history_f")

_ALWAYS = ("run", "f", "evaluations", "status", "invalid_evaluations")
_FAILED = pc.SetLookupOptions(pa.array(FAILED))


class Outcomes(NamedTuple):
    """One element per run. A run without a result has an infinite `f` and a NaN `distance`."""

    run: Counts
    f: Floats
    gap: Floats  # Infinite for a run that failed, so that it loses every comparison.
    distance: Floats
    evaluations: Counts
    invalid: Counts
    failed: Bools
    succeeded: Bools  # By the criterion that decides.
    success_1: Bools
    success_0p1: Bools
    success_0p01: Bools

    def success(self, column: str = SUCCESS) -> Bools:
        """By the name of the summary's column."""
        return self.succeeded if column == SUCCESS else cast(Bools, getattr(self, column))

    def take(self, chosen: Bools | Counts) -> "Outcomes":
        return Outcomes._make(column[chosen] for column in self)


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
    """f*, of the first instance if there are several. It is only missing if every `f` is infinite."""
    return 0.0 if info.minimum is None else info.minimum


def compares_gaps(info: ProblemInfo) -> bool:
    """The minima of instances lie hundreds apart, which would hide every difference between mean results."""
    return len(info.instances) > 1


def lowest_mean(info: ProblemInfo) -> float:
    """The mean that is compared, if every run reached f*."""
    return 0.0 if compares_gaps(info) else lowest(info)


def lowest_of(info: ProblemInfo, runs: Counts) -> Floats:
    """f* for each of these runs."""
    return info.minima(runs) if len(info.instances) > 1 else np.full(len(runs), lowest(info))


def stream_runs(
    folder: Folder, cell: Cell, info: ProblemInfo, extra: Sequence[str] = ()
) -> Iterator[RunBatch]:
    """`info` is one of `judging_infos`."""
    measured = has_known_optimum(folder.record.function(cell.function, cell.dim))
    columns = (*_ALWAYS, *(("distance", *CRITERIA) if measured else ("x",)), *extra)
    for table in folder.batches(cell, tuple(dict.fromkeys(columns))):
        yield RunBatch(_outcomes(table, info, measured), table)


def sampled(run: Counts, share: float) -> Bools:
    """An evenly spread `share` of run numbers. A smaller sample lies within a larger, so pairs survive."""
    return (run * GOLDEN) % 1 < share


def points(table: pa.Table, column: str, dim: int) -> Floats:
    """A column of coordinates, as runs × dim."""
    return pc.list_flatten(table[column]).to_numpy().reshape(-1, dim)


def failed_runs(table: pa.Table) -> Bools:
    return pc.call_function("is_in", [table["status"]], _FAILED).to_numpy()


def _outcomes(table: pa.Table, info: ProblemInfo, measured: bool) -> Outcomes:
    run, f, failed = table["run"].to_numpy(), table["f"].to_numpy(), failed_runs(table)
    if measured:
        measures = {name: table[name].to_numpy() for name in ("distance", *CRITERIA)}
    elif info.minimizers:
        measures = info.measure(points(table, "x", info.dim), f, failed, run)
    else:
        measures = {"distance": np.full(len(f), np.nan)} | dict.fromkeys(CRITERIA, np.zeros(len(f), bool))
    with np.errstate(over="ignore"):
        gap = np.where(failed, np.inf, f - lowest_of(info, run))
    return Outcomes(
        run,
        f,
        gap,
        measures["distance"],
        table["evaluations"].to_numpy(),
        table["invalid_evaluations"].to_numpy(),
        failed,
        measures[STRICTEST] if info.tolerance is None else gap <= info.tolerance,
        *(measures[name] for name in CRITERIA),
    )
