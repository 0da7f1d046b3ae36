"""The summary table: one row per cell, computed in bounded memory."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.extensions import ExtensionArray

from benchbox.analysis.judging import ProblemInfos, is_noisy, judging_infos
from benchbox.analysis.outcomes import HISTORY, SUCCESS, stream_runs
from benchbox.analysis.tally import Row as Row
from benchbox.analysis.tally import rate_of as rate_of
from benchbox.analysis.tally import tally
from benchbox.problems.info import ProblemInfo
from benchbox.store.folder import Folder
from benchbox.store.parts import SCHEMA
from benchbox.store.record import Cell, FunctionRecord, OptimizerRecord, Record
from benchbox.support.types import Floats

_RANDOM_STARTS = ("random", "iterate")
# These follow the columns of release 1.0.0, which programs may read by their places.
_BY_CRITERION = {
    "criterion",
    "tolerance",
    "success",
    "success_low",
    "success_high",
    "cost_99",
    "ert",
    "gap_median",
}


def summarize(folder: Folder, infos: ProblemInfos | None = None) -> pd.DataFrame:
    """A row for every planned cell, in the order of `record.cells()`. One not begun has `runs` 0."""
    record = folder.record
    infos = infos or judging_infos(folder)
    optimizers = {optimizer.label: optimizer for optimizer in record.optimizers}
    columns = defaultdict(list)
    for cell in record.cells():
        function, info = record.function(cell.function, cell.dim), infos[cell.function, cell.dim]
        batches = stream_runs(folder, cell, info, columns_for_ert(record, info))
        exact = is_exact(record, function, optimizers[cell.optimizer])
        row = _identity(record, cell, info) | tally(batches, info, function.runs, exact)
        row |= {"cpu_seconds": folder.cpu_seconds(cell), "tier": function.tier}
        for name in sorted(row, key=_BY_CRITERION.__contains__):
            columns[name].append(row[name])
    table: dict[str, object] = columns | {"iterations": pd.array(columns["iterations"], dtype="Int64")}
    return pd.DataFrame(table | _option_columns(record, columns["optimizer"]))


def runs_table(folder: Folder) -> pd.DataFrame:
    """Every stored run, with `success` by the criterion that decides."""
    infos = judging_infos(folder)
    tables = [SCHEMA.empty_table().append_column(SUCCESS, pa.array([], pa.bool_()))]
    for cell in folder.record.cells():
        for runs, table in stream_runs(folder, cell, infos[cell.function, cell.dim], SCHEMA.names):
            tables.append(table.select(SCHEMA.names).append_column(SUCCESS, pa.array(runs.succeeded)))
    return (
        pa.concat_tables(tables).to_pandas().astype(dict.fromkeys(("instance", "outside_requests"), "Int64"))
    )


def columns_for_ert(record: Record, info: ProblemInfo) -> tuple[str, ...]:
    return HISTORY if record.history and info.tolerance is not None else ()


def is_exact(record: Record, function: FunctionRecord, optimizer: OptimizerRecord) -> bool:
    """Whether the runs are no random sample, so that their figures have no sampling error."""
    sampled_starts = record.runmode in _RANDOM_STARTS or record.restarts
    sampled_function = is_noisy(function) or len(function.info.instances) > 1
    return optimizer.deterministic and not sampled_starts and not sampled_function


def rows_of(table: pd.DataFrame) -> list[Row]:
    return table.to_dict("records")


def cell_of(row: Row) -> Cell:
    count = row["iterations"]
    return Cell(row["function"], row["dim"], row["optimizer"], None if pd.isna(count) else int(count))


def families(optimizers: Sequence[OptimizerRecord]) -> dict[str, list[OptimizerRecord]]:
    """The configurations of each optimizer, by its name."""
    grouped = defaultdict(list)
    for optimizer in optimizers:
        grouped[optimizer.name].append(optimizer)
    return grouped


def varying_options(configs: Sequence[OptimizerRecord]) -> list[str]:
    names = dict.fromkeys(name for config in configs for name in config.options)
    first = configs[0].options
    return [name for name in names if any(s.options.get(name) != first.get(name) for s in configs)]


def _identity(record: Record, cell: Cell, info: ProblemInfo) -> Row:
    return {
        "function": cell.function,
        "dim": cell.dim,
        "runmode": record.runmode,
        "optimizer": cell.optimizer,
        "iterations": cell.iterations,
        "criterion": info.criterion,
        "tolerance": math.nan if info.tolerance is None else info.tolerance,
    }


def _option_columns(record: Record, labels: list[str]) -> dict[str, object]:
    options = {optimizer.label: optimizer.options for optimizer in record.optimizers}
    names = [name for configs in families(record.optimizers).values() for name in varying_options(configs)]
    return {f"option_{name}": _typed([options[label].get(name) for label in labels]) for name in names}


def _typed(values: list[object]) -> ExtensionArray | Floats:
    """A parquet column has one type, so an option that mixes numbers and words becomes text."""
    kinds = {type(value) for value in values if value is not None}
    if kinds == {bool}:
        return pd.array(values, dtype="boolean")
    if kinds == {int} and all(abs(value) < 2**63 for value in values if isinstance(value, int)):
        return pd.array(values, dtype="Int64")
    if kinds in ({float}, {int, float}):
        return np.array(values, dtype=float)
    return pd.array([None if value is None else str(value) for value in values], dtype="string")
