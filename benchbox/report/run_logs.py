"""What the exports of single runs share: each run's improvements, and a folder that appears whole."""

import math
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchbox.analysis.histories import steps_of
from benchbox.analysis.outcomes import HISTORY, lowest_of, points
from benchbox.analysis.problem_results import Entry, StoredStudy
from benchbox.analysis.summary import rows_of
from benchbox.report.naming import instance_numbers
from benchbox.support.errors import BenchboxError
from benchbox.support.types import Counts, Floats

Dimensions = dict[int, list[Entry]]  # Specs with other instances of one function share a dimension.


class RunLog(NamedTuple):
    instance: int
    minimum: float
    evaluations: int
    when: Counts  # The evaluations that improved on the best. Readers need the first to be 1.
    gaps: Floats
    x: list[float]  # Empty without a result.


def run_logs(entries: Sequence[Entry], no_value: float) -> Iterator[RunLog]:
    """`no_value` stands for the gap until a run has a feasible point, and throughout one that failed."""
    for entry in entries:
        info, instances = entry.info, instance_numbers(entry.info)
        least = math.ceil(np.nan_to_num(entry.row["evaluations_mean"]))  # A failed run must not look cheap.
        for runs in entry.stream((*HISTORY, "x")):
            steps, outcomes = steps_of(runs, info), runs.outcomes
            cuts = np.searchsorted(steps.row, np.arange(1, len(outcomes.run)))
            totals = np.maximum(outcomes.evaluations, np.maximum(outcomes.failed * least, 1))
            columns = outcomes.run.tolist(), lowest_of(info, outcomes.run).tolist(), totals.tolist()
            histories = np.split(steps.evaluation, cuts), np.split(np.minimum(steps.gap, no_value), cuts)
            found = points(runs.table, "x", info.dim).tolist()
            for run, minimum, total, when, gaps, x in zip(*columns, *histories, found, strict=True):
                if not len(when) or when[0] != 1:
                    when, gaps = np.append(1, when), np.append(no_value, gaps)
                x = x if all(map(math.isfinite, x)) else []
                yield RunLog(instances[run % len(instances)], minimum, total, when, gaps, x)


def by_function(study: StoredStudy, numbers: Mapping[str, int]) -> dict[tuple[str, int], Dimensions]:
    """The entries of each optimizer on each function that has a number."""
    grouped: dict[tuple[str, int], Dimensions] = defaultdict(lambda: defaultdict(list))
    for row in rows_of(study.summary[study.summary["runs"] > 0]):
        if row["function"] in numbers:
            entry = Entry(study, row)
            grouped[entry.title, numbers[row["function"]]][row["dim"]].append(entry)
    return grouped


@contextmanager
def new_folder(study: StoredStudy, out: Path, kind: str) -> Iterator[Path]:
    """A place to write in, whose contents move to `out` when they are complete."""
    if not study.folder.record.history:
        raise BenchboxError(
            f"{kind} files need histories, and {study.folder.path} has none. Run the study with "
            "--history, or export as csv."
        )
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise BenchboxError(f"{out} is in use, and readers would mix old files with new. Name a new folder.")
    out = out.resolve()
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=out.parent) as scratch:
        yield Path(scratch)
        out.mkdir(exist_ok=True)
        for folder in list(Path(scratch).iterdir()):
            shutil.move(folder, out)
