"""What `benchbox trace` writes: the path and the archives as parquet, and their figures."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchbox.analysis import archives
from benchbox.analysis.judging import judging_infos
from benchbox.analysis.wording import function_title, minimum_name, optimum_name
from benchbox.problems.info import ProblemInfo
from benchbox.report.gallery import Gallery, stem
from benchbox.report.naming import has_one_optimum
from benchbox.report.plane import Plane, coordinates
from benchbox.report.style import figure_style
from benchbox.store.folder import Folder
from benchbox.support.errors import BenchboxError
from benchbox.support.files import atomic, slug
from benchbox.support.types import Counts, Floats
from benchbox.trace.curves import draw_curves
from benchbox.trace.maps import TraceMaps
from benchbox.trace.replay import Trace
from benchbox.trace.select import Selection


def trace_title(selection: Selection) -> str:
    count = "" if selection.iterations is None else f", {selection.iterations:,} iterations"
    return (
        f"{function_title(selection.function.info)}, {selection.optimizer.label}{count}, run {selection.run}"
    )


def write_trace(folder: Folder, selection: Selection, trace: Trace, format: str) -> Path:
    """Returns the trace's folder."""
    info, count = selection.function.info, "" if selection.iterations is None else f"-{selection.iterations}"
    home = (
        folder.path / "traces" / f"{stem(info)}-{slug(selection.optimizer.label)}{count}-run-{selection.run}"
    )
    kept = _archives(trace, info)
    try:
        gallery = Gallery(home, [], format)
        for name, table in (("path", _path_table(trace)), ("archives", _archive_table(trace, kept))):
            with atomic(home / f"{name}.parquet", durable=False) as file:
                pq.write_table(table, file)
        if len(trace.f):
            _draw(gallery, folder, selection, trace, kept)
    except OSError as error:
        raise BenchboxError(f"Cannot write the trace to {home}: {error.strerror}.") from None
    return home


def _archives(trace: Trace, info: ProblemInfo) -> dict[str, Counts]:
    """The rows of the trace that each archive keeps."""
    offered = np.flatnonzero(trace.feasible)
    unit, f = coordinates(trace.x[offered], info) / np.diff(info.linear_bounds)[:, 0], trace.f[offered]
    return {"best": offered[archives.best(f)], "dissimilar": offered[archives.dissimilar(unit, f)]}


def _draw(
    gallery: Gallery, folder: Folder, selection: Selection, trace: Trace, kept: dict[str, Counts]
) -> None:
    key, title, optimum = selection.cell[:2], trace_title(selection), optimum_name(selection.function)
    info = judging_infos(folder)[key]
    landscape = folder.landscape(*key)
    if not has_one_optimum(info):
        info, landscape = info.of_instance(selection.run % len(info.instances)), None
    maps = TraceMaps(title, trace, Plane(info, landscape, optimum))
    with figure_style():
        gallery.add(maps.path(), "path", "")
        gallery.add(maps.phases(), "phases", "")
        gallery.add(draw_curves(title, trace, info, minimum_name(selection.function)), "curves", "")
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
            "walker": pa.array(trace.walker, mask=~trace.judged),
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
