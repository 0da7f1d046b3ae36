"""The summary table: one row per cell, computed in bounded memory."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from benchbox.analysis.intervals import Estimate, evaluations_99, success_ratio
from benchbox.analysis.outcomes import STRICTEST, Outcomes, ProblemInfos, judging_infos, stream_outcomes
from benchbox.problems.criteria import CRITERIA
from benchbox.store.folder import Folder
from benchbox.store.record import Cell, OptimizerRecord, Record
from benchbox.support.types import Floats

Row = dict[str, Any]

_RANDOM_STARTS = ("random", "iterate")


def summarize(folder: Folder, infos: ProblemInfos | None = None) -> pd.DataFrame:
    """A row for every planned cell, in the order of `record.cells()`. One not begun has `runs` 0."""
    record = folder.record
    infos = infos or judging_infos(folder)
    optimizers = {optimizer.label: optimizer for optimizer in record.optimizers}
    columns = defaultdict(list)
    for cell in record.cells():
        batches = stream_outcomes(folder, cell, infos[cell.function, cell.dim])
        row = _identity(record, cell) | tally(batches, is_exact(record, optimizers[cell.optimizer]))
        row["cpu_seconds"] = folder.cpu_seconds(cell)
        row["tier"] = record.function(cell.function, cell.dim).tier
        for name, value in row.items():
            columns[name].append(value)
    table: dict[str, Any] = columns | {"iterations": pd.array(columns["iterations"], dtype="Int64")}
    return pd.DataFrame(table | _option_columns(record, columns["optimizer"]))


def tally(batches: Iterable[Outcomes], exact: bool) -> Row:
    """The statistics of some runs. Those of `f` and the distance cover the runs that have a result."""
    counts = dict.fromkeys(["runs", "evaluations", "failed", "invalid", *CRITERIA], 0)
    f, distance, best = Moments(), Moments(), math.inf
    for batch in batches:
        counts["runs"] += len(batch.f)
        for name in ("evaluations", "invalid"):
            counts[name] += int(getattr(batch, name).sum())
        for name in ("failed", *CRITERIA):
            counts[name] += int(np.count_nonzero(getattr(batch, name)))
        found = np.isfinite(batch.f)
        f.add(batch.f[found])
        distance.add(batch.distance[found])
        best = min(best, float(batch.f.min(initial=math.inf)))
    runs = counts["runs"]
    row: Row = {"runs": runs}
    for name in CRITERIA:
        row[name], row[f"{name}_low"], row[f"{name}_high"] = success_ratio(counts[name], runs, exact)
    evaluations_mean = counts["evaluations"] / runs if runs else math.nan
    return row | {
        "evaluations_mean": evaluations_mean,
        "evaluations_total": counts["evaluations"],
        "evaluations_99": evaluations_99(evaluations_mean, ratio_of(row, STRICTEST)),
        "f_mean": f.mean,
        "f_std": f.std,
        "f_best": best if f.count else math.nan,
        "distance_mean": distance.mean,
        "distance_error": math.nan if exact else distance.std / math.sqrt(max(distance.count, 1)),
        "failed_runs": counts["failed"],
        "infeasible_runs": runs - f.count,
        "invalid_evaluations": counts["invalid"],
    }


def is_exact(record: Record, optimizer: OptimizerRecord) -> bool:
    """Whether chance plays no part: a deterministic optimizer, on starts that are no random sample."""
    return optimizer.deterministic and record.runmode not in _RANDOM_STARTS


def rows_of(table: pd.DataFrame) -> list[Row]:
    return table.to_dict("records")


def cell_of(row: Row) -> Cell:
    count = row["iterations"]
    return Cell(row["function"], row["dim"], row["optimizer"], None if pd.isna(count) else int(count))


def ratio_of(row: Row, criterion: str) -> Estimate:
    return Estimate(row[criterion], row[f"{criterion}_low"], row[f"{criterion}_high"])


def families(optimizers: Sequence[OptimizerRecord]) -> dict[str, list[OptimizerRecord]]:
    """The settings of each optimizer, by its name."""
    grouped = defaultdict(list)
    for optimizer in optimizers:
        grouped[optimizer.name].append(optimizer)
    return grouped


def varying_options(settings: Sequence[OptimizerRecord]) -> list[str]:
    names = dict.fromkeys(name for setting in settings for name in setting.options)
    first = settings[0].options
    return [name for name in names if any(s.options.get(name) != first.get(name) for s in settings)]


class Moments:
    """Mean and sample deviation, merged batch by batch (Chan, Golub and LeVeque, 1979)."""

    def __init__(self) -> None:
        self.count, self.mean, self._squares = 0, math.nan, 0.0

    def add(self, values: Floats) -> None:
        if not len(values):
            return
        with np.errstate(over="ignore", invalid="ignore"):  # Values near 1e308 have an infinite spread.
            mean = float(values.mean())
            self._squares += float(np.square(values - mean).sum())
        total = self.count + len(values)
        if self.count:
            shift = mean - self.mean
            self._squares += shift * shift * self.count * len(values) / total
            mean = self.mean + shift * len(values) / total
        self.count, self.mean = total, mean

    @property
    def std(self) -> float:
        return math.sqrt(self._squares / (self.count - 1)) if self.count > 1 else math.nan


def _identity(record: Record, cell: Cell) -> Row:
    return {
        "function": cell.function,
        "dim": cell.dim,
        "runmode": record.runmode,
        "optimizer": cell.optimizer,
        "iterations": cell.iterations,
    }


def _option_columns(record: Record, labels: list[str]) -> dict[str, Any]:
    options = {optimizer.label: optimizer.options for optimizer in record.optimizers}
    names = [name for settings in families(record.optimizers).values() for name in varying_options(settings)]
    return {f"option_{name}": _typed([options[label].get(name) for label in labels]) for name in names}


def _typed(values: list[Any]) -> Any:
    """A parquet column has one type, so an option that mixes numbers and words becomes text."""
    kinds = {type(value) for value in values if value is not None}
    if kinds == {bool}:
        return pd.array(values, dtype="boolean")
    if kinds == {int} and all(abs(value or 0) < 2**63 for value in values):
        return pd.array(values, dtype="Int64")
    if kinds in ({float}, {int, float}):
        return np.array(values, dtype=float)
    return pd.array([None if value is None else str(value) for value in values], dtype="string")
