"""What `benchbox trace` writes: the path and the archives as parquet, and their figures."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchbox.analysis import archives
from benchbox.analysis.outcomes import Counts, judging_targets
from benchbox.analysis.wording import function_title, optimum_name
from benchbox.choice import Choice
from benchbox.errors import BenchboxError
from benchbox.files import atomic, slug
from benchbox.replay import Trace
from benchbox.report.gallery import Gallery, stem
from benchbox.report.plane import Plane
from benchbox.report.style import figure_style
from benchbox.report.trace_curves import draw_curves
from benchbox.report.trace_maps import TraceMaps
from benchbox.store.folder import Folder
from benchbox.target import Floats, Target


def trace_title(choice: Choice) -> str:
    count = "" if choice.iterations is None else f", {choice.iterations:,} iterations"
    return f"{function_title(choice.function.target)}, {choice.optimizer.label}{count}, run {choice.run}"


def write_trace(folder: Folder, choice: Choice, trace: Trace, format: str) -> Path:
    """Returns the trace's folder."""
    target, count = choice.function.target, "" if choice.iterations is None else f"-{choice.iterations}"
    home = folder.path / "traces" / f"{stem(target)}-{slug(choice.optimizer.label)}{count}-run-{choice.run}"
    kept = _archives(trace, target)
    try:
        gallery = Gallery(home, [], format)
        for name, table in (("path", _path_table(trace)), ("archives", _archive_table(trace, kept))):
            with atomic(home / f"{name}.parquet", durable=False) as file:
                pq.write_table(table, file)
        if len(trace.f):
            _draw(gallery, folder, choice, trace, kept)
    except OSError as error:
        raise BenchboxError(f"Cannot write the trace to {home}: {error.strerror}.") from None
    return home


def _archives(trace: Trace, target: Target) -> dict[str, Counts]:
    """The rows of the trace that each archive keeps."""
    offered = np.flatnonzero(trace.feasible)
    unit, f = trace.x[offered] / (target.upper - target.lower), trace.f[offered]
    return {"best": offered[archives.best(f)], "dissimilar": offered[archives.dissimilar(unit, f)]}


def _draw(gallery: Gallery, folder: Folder, choice: Choice, trace: Trace, kept: dict[str, Counts]) -> None:
    key, title, optimum = choice.cell[:2], trace_title(choice), optimum_name(choice.function)
    target = judging_targets(folder)[key]
    maps = TraceMaps(title, trace, Plane(target, folder.landscape(*key), optimum))
    with figure_style():
        gallery.add(maps.path(), "path", "")
        gallery.add(maps.phases(), "phases", "")
        gallery.add(draw_curves(title, trace, target.minimum, optimum), "curves", "")
        gallery.add(maps.archives(kept), "archives", "")


def _path_table(trace: Trace) -> pa.Table:
    return pa.table(
        {
            "evaluation": np.arange(1, len(trace.f) + 1),
            "stage": trace.stage,
            "x": _points(trace.x),
            "f": trace.f,
            "violation": trace.violation,
            "feasible": trace.feasible,
            "best": trace.best,
            "temperature": pa.array(trace.temperature, mask=np.isnan(trace.temperature)),
            "current": pa.array(trace.current, mask=~trace.judged),
            "accepted": pa.array(trace.accepted, mask=~trace.judged),
        }
    )


def _archive_table(trace: Trace, kept: dict[str, Counts]) -> pa.Table:
    rows = np.concatenate(list(kept.values()))
    return pa.table(
        {
            "archive": pa.array([name for name, held in kept.items() for _ in held], pa.string()),
            "rank": np.concatenate([np.arange(1, len(held) + 1) for held in kept.values()]),
            "evaluation": rows + 1,
            "x": _points(trace.x[rows]),
            "f": trace.f[rows],
        }
    )


def _points(x: Floats) -> pa.Array:
    return pa.FixedSizeListArray.from_arrays(x.ravel(), x.shape[1]).cast(pa.list_(pa.float64()))
