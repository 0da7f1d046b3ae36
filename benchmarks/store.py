"""Opening a folder of many parts, and merging them: both should take the same time for each part.

python benchmarks/store.py [--quick]
"""

import itertools
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest import mock

import pyarrow as pa
import pyarrow.parquet as pq

import benchbox
from benchbox.store.folder import Folder
from benchbox.store.merging import merge_parts
from benchbox.store.parts import SCHEMA, Span, write_part
from benchbox.store.record import FILE_NAME

_RUNS = 8  # In each part.


def scattered(model: Folder, path: Path, parts: int) -> None:
    """One cell, in as many parts as a study of 1.5 s for each would write."""
    [cell] = model.record.cells()
    record = replace(model.record, functions=(replace(model.record.functions[0], runs=parts * _RUNS),))
    (path / "runs").mkdir(parents=True)
    (path / FILE_NAME).write_text("".join(record.lines()))
    table, place = model.read(cell, SCHEMA.names), SCHEMA.names.index("run")
    for first in range(0, parts * _RUNS, _RUNS):
        numbered = table.set_column(place, "run", pa.array(range(first, first + _RUNS)))
        write_part(path / "runs", f"{first:09}", numbered, [Span(cell, first, _RUNS, 1.5)])


def measure(path: Path, parts: int) -> str:
    """In CPU seconds. The baseline reads each part's footer with pyarrow, and nothing else."""
    clock = [time.process_time()]
    for part in (path / "runs").iterdir():
        pq.read_metadata(part)
    clock.append(time.process_time())
    folder = Folder(path)
    clock.append(time.process_time())
    merge_parts(folder)
    clock.append(time.process_time())
    left = len(Folder(path).parts)
    clock.append(time.process_time())
    baseline, opening, merging, after = (end - start for start, end in itertools.pairwise(clock))
    return f"{parts:>7,} {opening:7.2f} {opening / baseline:11.1f} {merging:8.2f} {left:11} {after:12.3f}"


def main(quick: bool) -> None:
    print("  parts  open s  / baseline  merge s  parts left  open again s")
    with tempfile.TemporaryDirectory() as home:
        made = benchbox.run(
            "sphere", optimizer="sa", runs=_RUNS, workers=1, no_plots=True, out=Path(home, "model")
        )
        for parts in (20, 200) if quick else (2_000, 20_000):
            with mock.patch("os.fsync", int):  # Only the setting up is spared the disk.
                scattered(Folder(made.folder), Path(home, str(parts)), parts)
            print(measure(Path(home, str(parts)), parts), flush=True)


if __name__ == "__main__":
    main("--quick" in sys.argv[1:])
