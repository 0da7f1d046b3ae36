"""Compares compiled code with Python once more, where the runs have ended."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchbox.harness.workspace import Workspace
from benchbox.lanes import WIDTH
from benchbox.runner.agreement import agrees, around, disagreement
from benchbox.runner.pool import Ask
from benchbox.runner.probes import KEPT, Probes
from benchbox.runner.probing import Assessment
from benchbox.runner.process import WorkerFailure
from benchbox.runner.worker import WorkerContext
from benchbox.study.loading import is_built_in
from benchbox.support.types import Floats

_CANCELLED = 1e-11  # Of the function's size at the probe points: what rounding leaves of terms that cancel.
_RADII = (1e-1, 1e-2, 1e-3, 1e-5, 1e-7)  # Shares of the box, within which a point's neighbours lie.

_SECONDS = 1.0  # For the points beyond the first few, and again for their neighbours.
_LEAST_POINTS = 4
_PATIENCE = 300.0  # Seconds, for one call.


def recheck(index: int, assessment: Assessment, points: Floats, ask: Ask) -> str:
    """Why compiled code cannot stand for Python at these points or beside them; empty if it can.

    The points are in the user's values, and the most important come first.
    """
    points = np.asarray(points, dtype=float)
    if assessment.tier == "python" or not np.isfinite(points).any():
        return ""
    answer = ask(_recheck, index, assessment, points[np.isfinite(points).all(axis=1)])
    if isinstance(answer, WorkerFailure):
        cause = "it did not return" if answer.timed_out else answer.cause
        return f"in Python, at or beside a point that the runs reached, {cause}"
    return str(answer)


def _recheck(worker: WorkerContext, index: int, assessment: Assessment, points: Floats) -> str:
    problem = worker.problem(index, assessment.spread)
    if problem.function.instances or is_built_in(problem.function):  # The tests check these.
        return ""
    comparison = _Comparison(worker, worker.workspace(index, assessment.spread, assessment.tier), assessment)
    for candidates in (iter(points), comparison.invalid_beside(points)):
        deadline = time.perf_counter() + _SECONDS
        for count, point in enumerate(candidates, 1):
            if reason := comparison.objection(point):
                return reason
            if count >= _LEAST_POINTS and time.perf_counter() > deadline:
                break
    return ""


class _Comparison:
    def __init__(self, worker: WorkerContext, workspace: Workspace, assessment: Assessment) -> None:
        self._worker, self._workspace, self._info = worker, workspace, workspace.problem.info
        self._probes = Probes(worker, workspace.problem, {})
        kept = np.array([probe.split() for probe in assessment.probes[:KEPT] if probe], dtype=float)
        sizes = [np.abs(column[np.isfinite(column) & (column != 0.0)]) for column in kept.reshape(-1, 2).T]
        self._slack = [_CANCELLED * float(np.median(size)) if len(size) else _CANCELLED for size in sizes]

    def objection(self, point: Floats) -> str:
        found = self._compiled(point[None])[:, 0]
        for column, slack in enumerate(self._slack):
            python = partial(self._python, column)
            if not agrees(found[column], python, self._info, point, slack):
                return disagreement(found[column], python(point), point)
        return ""

    def invalid_beside(self, points: Floats) -> Iterator[Floats]:
        """Runs cannot enter a region in which only Python has values, and end at its rim."""
        deadline = time.perf_counter() + _SECONDS
        for point in points:
            neighbours = around(self._info, point, _RADII, WIDTH)
            invalid = np.isnan(self._compiled(neighbours)).any(axis=0)
            yield from neighbours[invalid][::4]
            if time.perf_counter() > deadline:
                break

    def _compiled(self, points: Floats) -> Floats:
        self._worker.begin((0, 0, 0), _PATIENCE)
        return np.array(self._workspace.sample(points)[:2])

    def _python(self, column: int, point: Floats) -> float:
        return self._probes.number_at(column, point, 0, _PATIENCE)
