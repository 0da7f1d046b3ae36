"""Builds results folders without the runner, from chosen numbers or from a toy search."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from benchbox.analysis.problem_results import open_studies, problem_results
from benchbox.problems.info import ProblemInfo
from benchbox.store.folder import Folder
from benchbox.store.landscape import Landscape, landscape_path, write_landscape
from benchbox.store.parts import FAILED, JOURNAL, SCHEMA, Span, write_part
from benchbox.store.record import FILE_NAME, FunctionRecord, OptimizerRecord, Record


def ripple(x):
    return (x * x + 1 - np.cos(2 * np.pi * x)).sum(axis=-1)


def function(name="ripple", dim=2, runs=200, known=True, **changes):
    info = ProblemInfo(name, ((-4.0, 4.0),) * dim, tuple(f"x{axis + 1}" for axis in range(dim)))
    info = replace(info, criterion="value" if "tolerance" in changes else "volume")
    if known:
        info = replace(info, minimum=0.0, minimizers=((0.0,) * dim,))
    return FunctionRecord(replace(info, **changes), name, runs, "fingerprint", "lanes", "")


def optimizer(name, deterministic=False, **options):
    label = name + "".join(f":{key}={value}" for key, value in options.items())
    return OptimizerRecord(label, name, options, label, deterministic, "fingerprint")


def search(record, cell):
    """A greedy search whose steps shrink from `step` to `last`, with true histories."""
    entry = record.function(cell.function, cell.dim)
    place, options = next(
        (i, o.options) for i, o in enumerate(record.optimizers) if o.label == cell.optimizer
    )
    x = starts(record, cell)
    rng = np.random.default_rng([record.seed, place, cell.iterations or 0])
    values = [ripple(x)]
    steps = np.geomspace(
        options.get("step", 2), options.get("last", 0.01), cell.iterations or options.get("n", 60)
    )
    for step in steps[1:]:
        trial = np.clip(x + step * rng.standard_normal(x.shape), -4, 4)
        x = np.where((ripple(trial) < values[-1])[:, None], trial, x)
        values.append(ripple(x))
    values = np.array(values).T
    improved = np.diff(values, prepend=np.inf) < 0
    runs = {"x": x, "f": values[:, -1], "evaluations": np.full(entry.runs, len(steps))}
    if record.history:
        runs["history_evaluations"] = [np.flatnonzero(row) + 1 for row in improved]
        runs["history_f"] = [row[kept] for row, kept in zip(values, improved, strict=True)]
    return runs


def hits(success, evaluations=100):
    """Runs in two dimensions that end on the optimum where `success` says so, and else at (2, 2)."""
    x = np.where(np.asarray(success, bool)[:, None], 0.0, [2.0, 2.0])
    return {"x": x, "f": ripple(x), "evaluations": np.broadcast_to(evaluations, len(x))}


def ending_at(f, x=(2.0, 2.0), evaluations=100, **columns):
    """Runs with these values, at one point or at a point each."""
    f, x = np.asarray(f, float), np.asarray(x, float)
    x = np.broadcast_to(x, (len(f), x.shape[-1]))
    return {"x": x, "f": f, "evaluations": np.broadcast_to(evaluations, len(f))} | columns


def own(function, **changes):
    """The same function, as the user's."""
    return replace(function, spec=f"model.py:{function.info.name}", **changes)


def starts(record, cell):
    runs = record.function(cell.function, cell.dim).runs
    if record.runmode == "center":
        return np.zeros((runs, cell.dim))
    return np.random.default_rng(record.seed).uniform(-4, 4, (runs, cell.dim))


def build(path, optimizers, functions=None, runs=search, cut=10**9, landscapes=True, **changes):
    """`runs` gives a cell's columns, or None for no runs; or it maps labels to columns."""
    if isinstance(runs, dict):
        given, count = runs, max(len(columns["f"]) for columns in runs.values() if columns)
        functions, changes = functions or [function(runs=count)], {"history": False} | changes

        def runs(record, cell):
            return given[cell.optimizer]

    optimizers = tuple(optimizer(o) if isinstance(o, str) else o for o in optimizers)
    record = Record(
        *("random", 0, None, False, True, (), tuple(functions or [function()]), optimizers),
        *("benchbox run --func ripple", {"benchbox": "1.0", "numpy": "2.0"}, {"cpu": "Some CPU"}),
    )
    record = replace(record, **changes)
    (path / "runs").mkdir(parents=True)
    (path / FILE_NAME).write_text("".join(record.lines()))
    names = []
    for cell in record.cells():
        if columns := runs(record, cell):
            table = _table(record, cell, columns)
            for first in range(0, len(table), cut):
                piece = table.slice(first, cut)
                span = Span(cell, first, len(piece), len(piece) / 1024)
                names.append(write_part(path / "runs", f"{len(names):06}", piece, [span]))
    (path / JOURNAL).write_text("\n".join(names))
    for entry in record.functions if landscapes else ():
        write_landscape(landscape_path(path, entry.info.name, entry.info.dim), _landscape(entry.info))
    return Folder(path)


def results_of(*folders):
    return problem_results(open_studies(folders))[0]


def _table(record, cell, columns):
    info, count = record.function(cell.function, cell.dim).info, len(columns["f"])
    x, f = np.asarray(columns["x"], float), np.asarray(columns["f"], float)
    data = {name: [value] * count for name, value in (cell._asdict() | {"runmode": record.runmode}).items()}
    data |= {"run": range(count), "start": starts(record, cell)[:count].tolist(), "feasible": np.isfinite(f)}
    data |= {"status": ["schedule"] * count, "invalid_evaluations": [0] * count} | columns | {"x": x.tolist()}
    if info.minimum is not None:
        data |= info.measure(x, f, np.isin(data["status"], FAILED), np.arange(len(f)))
    return pa.table({name: data.get(name, [None] * count) for name in SCHEMA.names}, SCHEMA)


def _landscape(info):
    x = np.linspace(-4, 4, 120)
    y = x if info.dim > 1 else np.empty(0)
    grid = np.stack(np.meshgrid(x, y), axis=-1) if info.dim > 1 else x[None, :, None]
    feasible = (grid.sum(axis=-1) < 3) | (not info.constrained)
    return Landscape(x, y, ripple(grid), feasible, np.zeros(info.dim))
