"""The histories as IOHprofiler files, which IOHanalyzer and `iohinspector` read."""

import json
import math
import shutil
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from benchbox.analysis.histories import COLUMNS, steps_of
from benchbox.analysis.outcomes import RunBatch, points
from benchbox.analysis.problem_results import Entry, StoredStudy
from benchbox.analysis.summary import rows_of
from benchbox.support.errors import BenchboxError
from benchbox.support.files import slug

_FORMAT_VERSION = "0.3.18"  # Readers take this for the version of the ioh logger, and parse by it.
_NOTHING_YET = sys.float_info.max  # Stands for an infinite gap, which JSON cannot hold.


def write_ioh(study: StoredStudy, out: Path) -> None:
    """The folder appears whole or not at all."""
    if not study.folder.record.history:
        raise BenchboxError(
            f"IOHprofiler files need histories, and {study.folder.path} has none. Run the study with "
            "--history, or export as csv."
        )
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise BenchboxError(f"{out} is in use, and readers would mix old files with new. Name a new folder.")
    out = out.resolve()
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=out.parent) as scratch:
        numbers = dict(zip(study.summary["function"].unique(), count(1)))
        for (function, algorithm), entries in _grouped(study).items():
            _write_function(Path(scratch, slug(algorithm)), numbers[function], entries)
        out.mkdir(exist_ok=True)
        for folder in list(Path(scratch).iterdir()):
            shutil.move(folder, out)


def _grouped(study: StoredStudy) -> dict[tuple[str, str], list[Entry]]:
    """The dimensions of each function and optimizer."""
    grouped = defaultdict(list)
    for row in rows_of(study.summary[study.summary["runs"] > 0]):
        entry = Entry(study, row)
        grouped[row["function"], entry.title].append(entry)
    return grouped


def _write_function(folder: Path, number: int, entries: Sequence[Entry]) -> None:
    name = entries[0].info.name
    stem = f"f{number}_{slug(name)}"
    (folder / f"data_{stem}").mkdir(parents=True)
    scenarios = []
    for entry in entries:
        path = f"data_{stem}/IOHprofiler_f{number}_DIM{entry.info.dim}.dat"
        scenarios.append(
            {"dimension": entry.info.dim, "path": path, "runs": _write_runs(folder / path, entry)}
        )
    description = {
        "version": _FORMAT_VERSION,
        "suite": "benchbox",
        "function_id": number,
        "function_name": name,
        "maximization": False,
        "algorithm": {"name": entries[0].title, "info": f"benchbox, {entries[0].row['runmode']} starts"},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": scenarios,
    }
    (folder / f"IOHprofiler_{stem}.json").write_text(json.dumps(description, allow_nan=False), "ascii")


def _write_runs(path: Path, entry: Entry) -> list[dict[str, Any]]:
    described = []
    with path.open("w", encoding="ascii") as file:
        for runs in entry.stream((*COLUMNS, "x")):
            for rows, total, x in _histories(runs, entry):
                best = {"evals": rows[-1][0], "y": rows[-1][1], "x": x if all(map(math.isfinite, x)) else []}
                described.append({"instance": 1, "evals": total, "best": best})
                if total > rows[-1][0]:
                    rows.append((total, rows[-1][1]))
                file.write("evaluations raw_y\n" + "".join(f"{when} {gap!r}\n" for when, gap in rows))
    return described


def _histories(runs: RunBatch, entry: Entry) -> Iterator[tuple[list[tuple[int, float]], int, list[float]]]:
    """Each run's improvements, evaluations and result. Readers tell runs apart by a row for evaluation 1."""
    steps = steps_of(runs, entry.info)
    improvements = list(
        zip(steps.evaluation.tolist(), np.minimum(steps.gap, _NOTHING_YET).tolist(), strict=True)
    )
    cuts = np.searchsorted(steps.row, np.arange(len(runs.table) + 1)).tolist()
    found = points(runs.table, "x", entry.info.dim).tolist()
    for place, total in enumerate(runs.outcomes.evaluations.tolist()):
        rows = improvements[cuts[place] : cuts[place + 1]]
        yield rows if rows and rows[0][0] == 1 else [(1, _NOTHING_YET), *rows], total, found[place]
