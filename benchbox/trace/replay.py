"""Makes a stored run again, watches every evaluation, and checks that it ends as it did."""

import ctypes
import math
from array import array
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchbox.analysis.wording import printable
from benchbox.harness.runs import Outcome, Runs
from benchbox.harness.workspace import Workspace
from benchbox.optimizers.bmcs import Cells
from benchbox.problems.problem import Problem
from benchbox.runner.pool import Ask, LocalPool, drive
from benchbox.runner.probing import assess
from benchbox.runner.process import WorkerFailure
from benchbox.runner.provenance import describe, versions
from benchbox.runner.worker import WorkerContext
from benchbox.store.folder import Folder
from benchbox.store.parts import SCHEMA
from benchbox.store.record import Record
from benchbox.study.flags import Flags
from benchbox.support.errors import BenchboxError
from benchbox.support.progress import progress
from benchbox.support.types import Counts, Floats
from benchbox.trace.select import Selection

_MOST_NUMBERS = 10**8  # In a trace, which is held in memory.

# What is kept of an evaluation, before its point.
_STAGE, _F, _VIOLATION, _TEMPERATURE, _CURRENT, _ACCEPTED, _POINT = range(7)


class Trace(NamedTuple):
    """One row for each evaluation. `temperature` and `current` are NaN where the optimizer told none."""

    stage: Counts  # Its place in the chain, from 1.
    x: Floats
    f: Floats  # +inf where the function had no finite value.
    violation: Floats
    temperature: Floats
    current: Floats  # The walker's value after this step, with the optimizer's penalty.
    judged: NDArray[np.bool_]  # The optimizer said whether it accepted the point.
    accepted: NDArray[np.bool_]
    regions: int | None  # The cells per axis, if the optimizer cuts the box into cells.

    @property
    def feasible(self) -> NDArray[np.bool_]:
        return np.isfinite(self.f) & (self.violation <= 0.0)

    @property
    def best(self) -> Floats:
        """The lowest feasible value so far."""
        return np.minimum.accumulate(np.where(self.feasible, self.f, np.inf))


def stored_row(folder: Folder, selection: Selection) -> dict[str, Any]:
    run = selection.run
    rows = folder.read(selection.cell, SCHEMA.names, range(run, run + 1)).to_pylist()
    if not rows:
        raise BenchboxError(f"Run {run:,} is not stored in {folder.path}. Run the study again to finish it.")
    row: dict[str, Any] = rows[0]
    if row["status"] in ("crashed", "timeout"):
        raise BenchboxError(f"Run {run:,} has the status {row['status']}: it left nothing to replay.")
    most = _MOST_NUMBERS // (_POINT + row["dim"])
    if row["evaluations"] > most:
        raise BenchboxError(
            f"Run {run:,} has {row['evaluations']:,} evaluations, and in dimension {row['dim']} "
            f"a trace can hold {most:,}."
        )
    return row


def replay(record: Record, selection: Selection, row: dict[str, Any]) -> Trace:
    """In a worker, like the study: its libraries are set up alike, and Ctrl-C can end it."""
    tasks = iter([partial(_task, record, selection)])
    with closing(LocalPool(selection.study, 1)) as pool, progress("Replaying", 1) as bar:
        for result in drive(pool, lambda: next(tasks, None)):
            bar.advance(bool(result))
            if result:
                outcome, trace = result
    if differing := list(_differences(row, outcome)):
        reason = selection.function.tier_reason if not selection.function.probes else ""
        cause = (
            f"The function cannot be repeated: {printable(reason)}."
            if reason
            else "The function or the optimizer depends on something beside its arguments, such as a random "
            "generator of its own, a file or the machine."
        )
        raise BenchboxError(
            f"The replay of run {selection.run:,} differs from the stored run in {', '.join(differing)}. "
            f"{cause}{_other_versions(record)}"
        )
    return trace


def _task(record: Record, selection: Selection, ask: Ask) -> tuple[Outcome, Trace]:
    assessment = assess(0, selection.function.tier, ask)
    now, name = describe(selection.study, Flags(), [assessment]), selection.function.info.name
    changed = (
        []
        if selection.function.same_code(now.functions[0])
        else [f"the function {name}, or data that it reads,"]
    )
    if selection.optimizer.fingerprint != now.optimizers[0].fingerprint:
        changed.append(f"the optimizer {selection.optimizer.name}, or its library,")
    if changed:
        raise BenchboxError(
            f"Run {selection.run:,} cannot be replayed: {printable(' and '.join(changed))} "
            f"{'has' if len(changed) == 1 else 'have'} changed since the study.{_other_versions(record)}"
        )
    answer = ask(_make, assessment.spread, assessment.tier, selection.iterations, selection.run)
    if isinstance(answer, WorkerFailure):
        raise BenchboxError(f"The replay of run {selection.run:,} did not end: {answer.cause}.")
    made: tuple[Outcome, Trace] = answer
    return made


def _make(
    worker: WorkerContext, spread: bool, tier: str, iterations: int | None, run: int
) -> tuple[Outcome, Trace]:
    study, workspace, runs = (
        worker.study,
        _WatchedWorkspace(worker.problem(0, spread), tier),
        range(run, run + 1),
    )
    problem = workspace.problem
    plans = study.plans(study.configs[0], problem, iterations)
    points = study.starts(problem, runs)
    worker.begin((0, 0, 0), None)
    outcome = Runs(workspace, plans, study.identity(problem), runs, points, True).make()
    regions = next((plan.options.regions for plan in plans if isinstance(plan.options, Cells)), None)
    return outcome, workspace.trace(regions)


class _WatchedWorkspace(Workspace):
    """Writes down what happens in the first lane."""

    def __init__(self, problem: Problem, tier: str) -> None:
        super().__init__(problem, tier)
        self._rows, self._row_size = array("d"), _POINT + problem.info.dim
        self._stage = self._evaluations = 0  # Those of this stage.
        self._unjudged = False
        self.attach("evaluation_observer", self._on_evaluation)
        self.attach("step_observer", self._on_step)

    def turn_to(self, lane: int) -> None:
        """With a single run, the harness does this once for each stage."""
        super().turn_to(lane)
        self._stage, self._evaluations, self._unjudged = self._stage + 1, 0, False

    def trace(self, regions: int | None) -> Trace:
        rows = np.array(self._rows).reshape(-1, self._row_size)
        stage, f, violation, temperature, current, accepted = rows[:, :_POINT].T
        told = temperature, current, ~np.isnan(accepted), accepted == 1.0
        return Trace(stage.astype(np.int64), rows[:, _POINT:], f, violation, *told, regions)

    def _on_evaluation(self, address: int) -> int:
        stride, (f, violation) = self.evaluator.stride, self.observed[:2, 0]
        point = ctypes.cast(address, ctypes.POINTER(ctypes.c_double))[: self.evaluator.dim * stride : stride]
        self._rows.extend([self._stage, f, violation, math.nan, math.nan, math.nan, *point])
        self._evaluations, self._unjudged = self._evaluations + 1, True
        return 0

    def _on_step(self, _: int) -> int:
        """A step out of the box is no evaluation, and has no row. Nobody rejects the start."""
        temperature, current, accepted = self.observed[:3, 0]
        if self._unjudged and (accepted or self._evaluations > 1):
            row = len(self._rows) - self._row_size
            self._rows[row + _TEMPERATURE : row + _POINT] = array("d", [temperature, current, accepted])
        self._unjudged = False
        return 0


def _differences(row: dict[str, Any], outcome: Outcome) -> Iterator[str]:
    """The columns in which the replay differs from the stored row."""
    replayed: dict[str, Any] = {
        name: getattr(outcome, name)[0] for name in ("start", "x", "f", "evaluations")
    }
    replayed["invalid_evaluations"] = outcome.invalid[0]
    if row["history_f"] is not None and outcome.history:
        replayed |= {"history_evaluations": outcome.history.evaluations, "history_f": outcome.history.f}
    yield from (
        name for name, value in replayed.items() if not np.array_equal(value, row[name], equal_nan=True)
    )
    if outcome.statuses[outcome.status[0]] != row["status"]:
        yield "status"


def _other_versions(record: Record) -> str:
    now = versions()
    other = [
        f"{name} {version} (here {now[name]})"
        for name, version in record.versions.items()
        if now.get(name, version) != version
    ]
    return printable(f" The study was made with {', '.join(other)}.") if other else ""
