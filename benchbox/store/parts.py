"""The files in `runs/`.

A part describes itself. Its parquet metadata lists the spans of runs that it holds, in row order,
and its name ends in the CRC-32 of its bytes, so that damage shows without a separate index.
"""

import json
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from benchbox.problems.criteria import CRITERIA
from benchbox.store.record import Cell
from benchbox.support.files import atomic

SCHEMA = pa.schema(
    [
        ("function", pa.string()),
        ("dim", pa.int64()),
        ("runmode", pa.string()),
        ("optimizer", pa.string()),
        ("iterations", pa.int64()),
        ("run", pa.int64()),
        ("start", pa.list_(pa.float64())),
        ("x", pa.list_(pa.float64())),  # NaN where the run found no feasible point with a finite value.
        ("f", pa.float64()),  # Infinite in that case.
        ("gap", pa.float64()),
        ("distance", pa.float64()),
        ("evaluations", pa.int64()),
        *((name, pa.bool_()) for name in CRITERIA),
        ("feasible", pa.bool_()),
        ("status", pa.string()),
        ("history_evaluations", pa.list_(pa.int64())),
        ("history_f", pa.list_(pa.float64())),
        ("invalid_evaluations", pa.int64()),  # Those that gave NaN, infinity, an exception or no number.
        ("message", pa.string()),  # Why the run failed, or else what its first invalid evaluation was.
        ("instance", pa.int64()),  # This and the next are null in parts of format 1.
        ("outside_requests", pa.int64()),  # Of an optimizer written in Python.
    ]
)

# The statuses of runs that did not reach their end. They count as failures, and a resume retries them.
FAILED = ("error", "crashed", "timeout")

# The names of all parts written, one a line. It only serves to name a part that has gone missing.
JOURNAL = "parts.txt"

_SPANS_KEY = b"benchbox.spans"
_REPLACES_KEY = b"benchbox.replaces"
_REPETITIVE = ["function", "dim", "runmode", "optimizer", "iterations", "status", "message"]


class Span(NamedTuple):
    """Consecutive runs of one cell."""

    cell: Cell
    first: int
    runs: int
    cpu_seconds: float


class Contents(NamedTuple):
    spans: list[Span]
    replaces: list[str]  # The parts that were merged into it. A kill may have left some.
    size: int  # In bytes.
    has_all_columns: bool


def write_part(
    folder: Path, order: str, table: pa.Table, spans: Sequence[Span], replaces: Sequence[str] = ()
) -> str:
    """Write a part whose name begins with `order`, and return that name."""
    sink = pa.BufferOutputStream()
    metadata = {_SPANS_KEY: json.dumps(spans)} | ({_REPLACES_KEY: json.dumps(replaces)} if replaces else {})
    described = table.replace_schema_metadata(metadata)
    pq.write_table(described, sink, use_dictionary=_REPETITIVE, write_statistics=["function", "optimizer"])
    data = sink.getvalue()
    name = f"{order}-{zlib.crc32(data):08x}.parquet"
    with atomic(folder / name) as file:
        file.write(data)
    return name


def read_contents(path: Path) -> Contents | None:
    """None if the part is damaged."""
    data = path.read_bytes()
    if not path.stem.endswith(f"-{zlib.crc32(data):08x}"):
        return None
    try:
        footer = pq.read_metadata(pa.BufferReader(data))
        metadata = footer.metadata
        spans = [Span(Cell(*cell), *rest) for cell, *rest in json.loads(metadata[_SPANS_KEY])]
        replaces = json.loads(metadata.get(_REPLACES_KEY, b"[]"))
        return Contents(spans, replaces, len(data), footer.num_columns >= len(SCHEMA))
    except (ValueError, KeyError, TypeError, OSError):
        return None


def read_part(path: Path, columns: Sequence[str]) -> pa.Table:
    with path.open("rb") as file:
        table = pq.ParquetFile(file).read(list(columns), use_threads=False)
    fields, present = [SCHEMA.field(name) for name in columns], table.schema.names  # Format 1 lacks some.
    arrays = [table[f.name] if f.name in present else pa.nulls(len(table), f.type) for f in fields]
    return pa.table(arrays, schema=pa.schema(fields))


def holds_failed_runs(name: str) -> bool:
    """Failed runs have parts of their own, so that a retry rewrites nothing else."""
    return name.startswith("failed-")
