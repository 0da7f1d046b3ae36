"""Makes runs: block after block, each through the stages of its optimizer."""

import ctypes
import math
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from benchbox.harness.counted import BudgetSpent, evaluation_callback
from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import layout
from benchbox.harness.plan import Plan
from benchbox.harness.workspace import ASKED, BEST, INVALID, NO_BUDGET, STATUS, Workspace
from benchbox.lanes import SCALAR, WIDTH
from benchbox.lanes.native import Native, native
from benchbox.lanes.random import Stream, random_bits
from benchbox.problems.formulas import describe_exception
from benchbox.support.types import Counts, Floats

MOST_RUNS = 2**15  # In one call. Their rows then fit 16 bits, which numpy sorts in linear time.


class History(NamedTuple):
    """The improvements of run i are the entries from `offsets[i]` up to `offsets[i + 1]`."""

    offsets: Counts
    evaluations: Counts
    f: Floats

    def part(self, first: int, stop: int) -> "History":
        entries = slice(self.offsets[first], self.offsets[stop])
        return History(
            self.offsets[first : stop + 1] - entries.start, self.evaluations[entries], self.f[entries]
        )


class Outcome(NamedTuple):
    """Consecutive runs, one a row."""

    start: Floats
    x: Floats
    f: Floats
    evaluations: Counts
    invalid: Counts
    status: Counts  # An index into `statuses`.
    statuses: tuple[str, ...]
    messages: dict[int, str]
    history: History | None
    cpu_seconds: float

    def part(self, first: int, stop: int) -> "Outcome":
        columns: dict[str, Any] = {
            name: column[first:stop]
            for name, column in self._asdict().items()
            if isinstance(column, np.ndarray)
        }
        messages = {row - first: self.messages[row] for row in range(first, stop) if row in self.messages}
        history = self.history and self.history.part(first, stop)
        seconds = self.cpu_seconds * (stop - first) / len(self.f)
        return self._replace(**columns, messages=messages, history=history, cpu_seconds=seconds)


def lost_run(start: Floats, status: str, message: str) -> Outcome:
    """A run whose books went down with its process."""
    zero, nowhere = np.zeros(1, dtype=np.int64), np.full_like(start, math.nan)
    return Outcome(start, nowhere, np.full(1, math.inf), zero, zero, zero, (status,), {0: message}, None, 0.0)


@cache
def code_of(optimizer: Optimizer) -> Native:
    if optimizer.width is None:
        if optimizer.library:
            __import__(optimizer.module or optimizer.library)
        return evaluation_callback()
    options: type = optimizer.options
    structs = Evaluator, Stream, layout(options)
    return native(optimizer.search, *((struct, optimizer.width) for struct in structs))


class Runs:
    """Some runs of one setting on one problem. `identity` is all else that their random numbers depend on."""

    def __init__(
        self,
        workspace: Workspace,
        plans: Sequence[Plan],
        identity: str,
        runs: range,
        starts: Floats,
        history: bool,
    ) -> None:
        self._workspace, self._starts, self._history = workspace, starts, history
        self._stages = [
            _Stage(workspace, plan, f"{identity} {place}", runs) for place, plan in enumerate(plans)
        ]
        self._counters = np.empty((len(workspace.counters), len(runs)))
        self._x = np.empty_like(starts)
        self._errors: dict[int, str] = {}
        self._faults: dict[int, str] = {}

    def make(self, next_block: Callable[[int], int] = lambda done: WIDTH) -> Outcome:
        """`next_block` is told how many runs are done, and answers how many to make now; 0 to stop."""
        began, done = time.process_time(), 0
        self._workspace.begin_log(self._history)
        while done < len(self._starts) and (size := min(next_block(done), len(self._starts) - done)):
            self._block(done, size)
            done += size
        return self._outcome(done, began)

    def _block(self, first: int, size: int) -> None:
        workspace, rows = self._workspace, slice(first, first + size)
        workspace.open(self._starts[rows])
        workspace.evaluator.first_row = first
        errors: dict[int, str] = {}
        for place, stage in enumerate(self._stages):
            if place:
                self._hand_over()
            errors |= stage.run(rows, errors)
            if errors:  # A run that has failed keeps the books that it had then.
                self._keep_failed(first, errors)
        if errors:
            sound = [lane for lane in range(size) if lane not in errors]
            self._counters[:, [first + lane for lane in sound]] = workspace.counters[:, sound]
        else:
            self._counters[:, rows] = workspace.counters[:, :size]
        self._x[rows] = workspace.results[:size]
        for lane in workspace.counters[INVALID].nonzero()[0].tolist():
            self._faults[first + lane] = workspace.first_fault(lane)

    def _keep_failed(self, first: int, errors: dict[int, str]) -> None:
        workspace = self._workspace
        for lane, message in errors.items():
            if first + lane not in self._errors:
                self._errors[first + lane] = message
                self._counters[:, first + lane] = workspace.counters[:, lane]
                self._counters[ASKED, first + lane] = min(
                    workspace.counters[ASKED, lane], workspace.evaluator.budget
                )
                workspace.counters[ASKED, lane] = math.inf

    def _hand_over(self) -> None:
        """The next stage begins at the best point so far, or at the same start if there is none."""
        workspace = self._workspace
        asked = workspace.counters[ASKED]
        np.minimum(asked, workspace.evaluator.budget, out=asked, where=np.isfinite(asked))
        workspace.counters[STATUS] = 0.0
        np.copyto(workspace.starts, workspace.results, where=np.isfinite(workspace.counters[BEST])[:, None])

    def _outcome(self, done: int, began: float) -> Outcome:
        counters, last = self._counters[:, :done], self._stages[-1]
        statuses = (*last.plan.optimizer.statuses, "budget", "error")
        status = np.where(counters[ASKED] > last.cap, statuses.index("budget"), counters[STATUS]).astype(
            np.int64
        )
        status[list(self._errors)] = statuses.index("error")
        return Outcome(
            start=self._starts[:done],
            x=self._x[:done],
            f=counters[BEST],
            evaluations=np.minimum(counters[ASKED], last.cap).astype(np.int64),
            invalid=counters[INVALID].astype(np.int64),
            status=status,
            statuses=statuses,
            messages=self._faults | self._errors,
            history=_history(self._workspace.log(), done) if self._history else None,
            cpu_seconds=time.process_time() - began,
        )


class _Stage:
    def __init__(self, workspace: Workspace, plan: Plan, identity: str, runs: range) -> None:
        self.plan, self.cap = plan, float(plan.cap or NO_BUDGET)
        self._workspace, self._width, self._code = workspace, plan.optimizer.width, code_of(plan.optimizer)
        workspace.serve(self._width or SCALAR)  # Compiles now, before any clock runs.
        self._seeds = random_bits(f"{identity} {plan.identity}", runs, 2)
        reach = plan.options.reach()
        self._box = np.array([(-reach, reach)] if reach else workspace.problem.info.bounds)
        self._packed = None if self._width is None else plan.options.packed()
        self._structs = [
            ctypes.addressof(s)
            for s in (workspace.evaluator, workspace.stream, self._packed)
            if s is not None
        ]

    def run(self, rows: slice, skipped: dict[int, str]) -> dict[int, str]:
        """Returns the lanes in which the optimizer failed, with the cause."""
        workspace, seeds = self._workspace, self._seeds[rows]
        workspace.serve(self._width or SCALAR)
        workspace.evaluator.budget, workspace.box[:], workspace.seeds[:, : len(seeds)] = (
            self.cap,
            self._box,
            seeds.T,
        )
        errors = {}
        for lane in [0] if self._width == WIDTH else [k for k in range(len(seeds)) if k not in skipped]:
            workspace.turn_to(lane)
            if self._width is not None:
                self._code.call(*self._structs)
            elif error := self._interpret(lane, seeds[lane]):
                errors[lane] = error
        return errors

    def _interpret(self, lane: int, seed: Any) -> str:
        workspace, optimizer = self._workspace, self.plan.optimizer
        rng = None if optimizer.deterministic else np.random.default_rng(seed)
        workspace.counted._begin()
        try:
            ending = optimizer.search(
                workspace.counted, workspace.starts[lane].copy(), rng, self.plan.options
            )
        except BudgetSpent:
            return ""
        except (Exception, SystemExit) as error:
            return describe_exception(error)
        workspace.counters[STATUS, lane] = optimizer.statuses.index(ending) if ending else 0
        return ""


def _history(log: Floats, runs: int) -> History:
    rows = log[:, 0].astype(np.uint16)
    order = np.argsort(rows, kind="stable")
    offsets = np.concatenate([[0], np.bincount(rows, minlength=runs).cumsum()])
    return History(offsets, log[order, 1].astype(np.int64), log[order, 2])
