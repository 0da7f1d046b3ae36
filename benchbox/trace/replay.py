"""Makes a stored run again, watches every evaluation, and checks that it ends as it did."""

import ctypes
import math
import sys
from array import array
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from benchbox.analysis.wording import printable
from benchbox.harness.outcome import Outcome
from benchbox.harness.runs import Target
from benchbox.harness.workspace import Workspace
from benchbox.optimizers.bmcs import BmcsOptions
from benchbox.problems.problem import Problem
from benchbox.runner.chunks import Piece, runs_of, target_of
from benchbox.runner.identity import StudyCode, edits, other_values
from benchbox.runner.pool import Ask, LocalPool
from benchbox.runner.preparation import prepared
from benchbox.runner.process import WorkerFailure
from benchbox.runner.provenance import assessed, describe, tier_of
from benchbox.runner.steps import Step, take_steps
from benchbox.runner.verification import differing_columns
from benchbox.runner.worker import WorkerContext
from benchbox.store.changes import listing, upgrades
from benchbox.store.folder import Folder
from benchbox.store.parts import SCHEMA
from benchbox.store.record import Record
from benchbox.study.flags import Flags
from benchbox.support.errors import BenchboxError
from benchbox.support.progress import above_bars
from benchbox.support.types import Counts, Floats
from benchbox.trace.select import Selection

_MOST_NUMBERS = 10**8  # In a trace, which is held in memory.

# What is kept of an evaluation, before its point.
_STAGE, _F, _VIOLATION, _TEMPERATURE, _CURRENT, _ACCEPTED, _WALKER, _POINT = range(8)

_UNREPEATABLE = (
    "The function or the optimizer depends on something beside its arguments, such as a random generator of "
    "its own, a file or the machine."
)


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
    walker: Counts  # Another number for each stage, restart and walker.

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
    study, entry, say = selection.study, selection.function, above_bars(partial(print, file=sys.stderr))
    stored, code = replace(record, functions=(entry,), optimizers=(selection.optimizer,)), StudyCode(study)
    now = describe(study, Flags(), code)
    changes = edits(stored, code, now.versions)
    _refuse_any(selection, changes.causes)
    with prepared(study, [tier_of(entry)], LocalPool(study, 1), say) as ready:
        _refuse_any(selection, list(other_values(stored, assessed(now, study, ready.assessments))))
        [found], target = (
            ready.assessments,
            target_of(study, entry.info, entry.info.minimum, entry.probe_values),
        )
        step = Step(f"run {selection.run:,}", partial(_ask, found.spread, found.tier, selection.run, target))
        [(outcome, trace)] = take_steps("Replaying", ready.pool, [step], say)
    if differing := differing_columns(pa.Table.from_pylist([row], SCHEMA), outcome):
        upgraded = list(upgrades(stored.versions, now.versions).values())
        if not entry.probes:
            cause = f"The function cannot be repeated: {entry.tier_reason}."
        elif found.tier != tier_of(entry):
            cause = (
                f"It was made on the tier {tier_of(entry)}, which now refuses the function: {found.reason}."
            )
        elif changes.undecided:
            cause = f"{listing(changes.undecided)} has changed, or else an upgrade has changed its runs."
        elif upgraded and not any(code):
            cause = "An upgrade has changed its runs."
        else:
            cause = _UNREPEATABLE + " Or else an upgrade has changed its runs." * bool(upgraded)
        versions = f" The versions differ: {listing(upgraded)}." if upgraded else ""
        text = f"The replay of run {selection.run:,} differs from the stored run in {', '.join(differing)}."
        raise BenchboxError(printable(f"{text} {cause}{versions}"))
    return trace


def _refuse_any(selection: Selection, causes: list[str]) -> None:
    if causes:
        raise BenchboxError(printable(f"Run {selection.run:,} cannot be replayed. {' '.join(causes)}"))


def _ask(spread: bool, tier: str, run: int, target: Target | None, ask: Ask) -> tuple[Outcome, Trace]:
    answer = ask(_make, spread, tier, run, target)
    if isinstance(answer, WorkerFailure):
        raise BenchboxError(f"The replay of run {run:,} did not end: {answer.cause}.")
    made: tuple[Outcome, Trace] = answer
    return made


def _make(
    worker: WorkerContext, spread: bool, tier: str, run: int, target: Target | None
) -> tuple[Outcome, Trace]:
    study, workspace = worker.study, _WatchedWorkspace(worker.problem(0, spread), tier)
    plans = study.plans(study.configs[0], workspace.problem, study.counts[0])
    worker.begin((0, 0, 0), None)
    outcome = runs_of(study, workspace, Piece(0, 0, 0, range(run, run + 1)), target, True).make()
    regions = next((plan.options.regions for plan in plans if isinstance(plan.options, BmcsOptions)), None)
    return outcome, workspace.trace(regions)


class _WatchedWorkspace(Workspace):
    """Writes down what happens in the first lane."""

    def __init__(self, problem: Problem, tier: str) -> None:
        super().__init__(problem, tier)
        self._rows, self._row_size = array("d"), _POINT + problem.info.dim
        self._search: tuple[int, int] | None = None  # Its stage, and how often the run has restarted.
        self._evaluations = 0  # Of this search.
        self._walkers: dict[tuple[object, float], int] = {}
        self._unjudged = False
        self.attach("evaluation_observer", self._on_evaluation)
        self.attach("step_observer", self._on_step)

    def trace(self, regions: int | None) -> Trace:
        rows = np.array(self._rows).reshape(-1, self._row_size)
        stage, f, violation, temperature, current, accepted, walker = rows[:, :_POINT].T
        told = temperature, current, ~np.isnan(accepted), accepted == 1.0
        points, walker = rows[:, _POINT:], walker.astype(np.int64)
        return Trace(stage.astype(np.int64), points, f, violation, *told, regions, walker)

    def _walker(self, noted: float) -> int:
        return self._walkers.setdefault((self._search, noted), len(self._walkers))

    def _on_evaluation(self, address: int) -> int:
        if self._search != (self.stage, self.search):
            self._search, self._evaluations = (self.stage, self.search), 0
        stride, (f, violation) = self.evaluator.stride, self.observed[:2, 0]
        point = ctypes.cast(address, ctypes.POINTER(ctypes.c_double))[: self.evaluator.dim * stride : stride]
        self._rows.extend(
            [self.stage + 1, f, violation, math.nan, math.nan, math.nan, self._walker(0), *point]
        )
        self._evaluations, self._unjudged = self._evaluations + 1, True
        return 0

    def _on_step(self, _: int) -> int:
        """A step out of the box is no evaluation, and has no row. Nobody rejects the start."""
        temperature, current, accepted, walker = self.observed[:4, 0]
        is_of_this_search = self._search == (self.stage, self.search)
        if self._unjudged and is_of_this_search and (accepted or self._evaluations > 1):
            row, told = (
                len(self._rows) - self._row_size,
                [temperature, current, accepted, self._walker(walker)],
            )
            self._rows[row + _TEMPERATURE : row + _POINT] = array("d", told)
        self._unjudged = False
        return 0
