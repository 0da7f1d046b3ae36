"""Makes runs: block after block, each through the stages of its optimizer."""

import ctypes
import math
import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchbox.formulas import describe_exception
from benchbox.harness.books import Books
from benchbox.harness.counted import BudgetSpent, evaluator
from benchbox.harness.desk import ASKED, BEST, INVALID, NO_BUDGET, VERDICT, Desk
from benchbox.lanes import SCALAR, WIDTH
from benchbox.lanes.native import Native, native
from benchbox.lanes.random import Stream, random_bits
from benchbox.optimizers.base import Optimizer
from benchbox.optimizers.options import layout
from benchbox.settings import Plan
from benchbox.target import Floats

Counts = NDArray[np.int64]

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
        return evaluator()
    options: type = optimizer.options
    structs = Books, Stream, layout(options)
    return native(optimizer.search, *((struct, optimizer.width) for struct in structs))


class Runs:
    """Some runs of one setting on one problem. `identity` is all else that their random numbers depend on."""

    def __init__(
        self, desk: Desk, plans: Sequence[Plan], identity: str, runs: range, starts: Floats, history: bool
    ) -> None:
        self._desk, self._starts, self._history = desk, starts, history
        self._stages = [_Stage(desk, plan, f"{identity} {place}", runs) for place, plan in enumerate(plans)]
        self._accounts = np.empty((len(desk.accounts), len(runs)))
        self._x = np.empty_like(starts)
        self._errors: dict[int, str] = {}
        self._faults: dict[int, str] = {}

    def make(self, next_block: Callable[[int], int] = lambda done: WIDTH) -> Outcome:
        """`next_block` is told how many runs are done, and answers how many to make now; 0 to stop."""
        began, done = time.process_time(), 0
        self._desk.begin_log(self._history)
        while done < len(self._starts) and (size := min(next_block(done), len(self._starts) - done)):
            self._block(done, size)
            done += size
        return self._outcome(done, began)

    def _block(self, first: int, size: int) -> None:
        desk, rows = self._desk, slice(first, first + size)
        desk.open(self._starts[rows])
        desk.books.first_row = first
        errors: dict[int, str] = {}
        for place, stage in enumerate(self._stages):
            if place:
                self._hand_over()
            errors |= stage.run(rows, errors)
            if errors:  # A run that has failed keeps the books that it had then.
                self._keep_failed(first, errors)
        if errors:
            sound = [lane for lane in range(size) if lane not in errors]
            self._accounts[:, [first + lane for lane in sound]] = desk.accounts[:, sound]
        else:
            self._accounts[:, rows] = desk.accounts[:, :size]
        self._x[rows] = desk.results[:size]
        for lane in desk.accounts[INVALID].nonzero()[0].tolist():
            self._faults[first + lane] = desk.first_fault(lane)

    def _keep_failed(self, first: int, errors: dict[int, str]) -> None:
        desk = self._desk
        for lane, message in errors.items():
            if first + lane not in self._errors:
                self._errors[first + lane] = message
                self._accounts[:, first + lane] = desk.accounts[:, lane]
                self._accounts[ASKED, first + lane] = min(desk.accounts[ASKED, lane], desk.books.budget)
                desk.accounts[ASKED, lane] = math.inf

    def _hand_over(self) -> None:
        """The next stage begins at the best point so far, or at the same start if there is none."""
        desk = self._desk
        asked = desk.accounts[ASKED]
        np.minimum(asked, desk.books.budget, out=asked, where=np.isfinite(asked))
        desk.accounts[VERDICT] = 0.0
        np.copyto(desk.starts, desk.results, where=np.isfinite(desk.accounts[BEST])[:, None])

    def _outcome(self, done: int, began: float) -> Outcome:
        accounts, last = self._accounts[:, :done], self._stages[-1]
        statuses = (*last.plan.optimizer.verdicts, "budget", "error")
        status = np.where(accounts[ASKED] > last.cap, statuses.index("budget"), accounts[VERDICT]).astype(
            np.int64
        )
        status[list(self._errors)] = statuses.index("error")
        return Outcome(
            start=self._starts[:done],
            x=self._x[:done],
            f=accounts[BEST],
            evaluations=np.minimum(accounts[ASKED], last.cap).astype(np.int64),
            invalid=accounts[INVALID].astype(np.int64),
            status=status,
            statuses=statuses,
            messages=self._faults | self._errors,
            history=_history(self._desk.log(), done) if self._history else None,
            cpu_seconds=time.process_time() - began,
        )


class _Stage:
    def __init__(self, desk: Desk, plan: Plan, identity: str, runs: range) -> None:
        self.plan, self.cap = plan, float(plan.cap or NO_BUDGET)
        self._desk, self._width, self._code = desk, plan.optimizer.width, code_of(plan.optimizer)
        desk.serve(self._width or SCALAR)  # Compiles now, before any clock runs.
        self._seeds = random_bits(f"{identity} {plan.identity}", runs, 2)
        reach = plan.options.reach()
        self._box = np.array([(-reach, reach)] if reach else desk.problem.target.bounds)
        self._packed = None if self._width is None else plan.options.packed()
        self._structs = [
            ctypes.addressof(s) for s in (desk.books, desk.stream, self._packed) if s is not None
        ]

    def run(self, rows: slice, skipped: dict[int, str]) -> dict[int, str]:
        """Returns the lanes in which the optimizer failed, with the cause."""
        desk, seeds = self._desk, self._seeds[rows]
        desk.serve(self._width or SCALAR)
        desk.books.budget, desk.box[:], desk.seeds[:, : len(seeds)] = self.cap, self._box, seeds.T
        errors = {}
        for lane in [0] if self._width == WIDTH else [k for k in range(len(seeds)) if k not in skipped]:
            desk.turn_to(lane)
            if self._width is not None:
                self._code.call(*self._structs)
            elif error := self._interpret(lane, seeds[lane]):
                errors[lane] = error
        return errors

    def _interpret(self, lane: int, seed: Any) -> str:
        desk, optimizer = self._desk, self.plan.optimizer
        rng = None if optimizer.deterministic else np.random.default_rng(seed)
        desk.counted._begin()
        try:
            verdict = optimizer.search(desk.counted, desk.starts[lane].copy(), rng, self.plan.options)
        except BudgetSpent:
            return ""
        except (Exception, SystemExit) as error:
            return describe_exception(error)
        desk.accounts[VERDICT, lane] = optimizer.verdicts.index(verdict) if verdict else 0
        return ""


def _history(log: Floats, runs: int) -> History:
    rows = log[:, 0].astype(np.uint16)
    order = np.argsort(rows, kind="stable")
    offsets = np.concatenate([[0], np.bincount(rows, minlength=runs).cumsum()])
    return History(offsets, log[order, 1].astype(np.int64), log[order, 2])
