"""Makes runs: block after block, each through the stages of its optimizer."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from benchbox.harness import global_generators, queue
from benchbox.harness.outcome import History, Outcome
from benchbox.harness.plan import Plan
from benchbox.harness.stage import Stage
from benchbox.harness.workspace import Workspace
from benchbox.lanes import WIDTH
from benchbox.lanes.random import random_bits
from benchbox.support.types import Floats

MOST_RUNS = 2**15  # In one call. Their rows then fit 16 bits, which numpy sorts in linear time.


class Target(NamedTuple):
    """A run ends at the first feasible point with f − f* ≤ `tolerance`."""

    minima: tuple[float, ...]  # f* of each instance.
    tolerance: float


class Runs:
    """Some runs of one config on one problem. `identity` is all else that their random numbers depend on.

    `lanes` is the width of optimizers that refill. No result depends on it.
    """

    def __init__(
        self,
        workspace: Workspace,
        plans: Sequence[Plan],
        identity: str,
        runs: range,
        starts: Floats,
        history: bool,
        *,
        restarts: bool = False,
        target: Target | None = None,
        lanes: int = WIDTH,
    ) -> None:
        if restarts and not plans[-1].cap:
            raise ValueError("Restarts need a budget.")
        self._workspace, self._identity, self._runs, self._starts = workspace, identity, runs, starts
        self._history, self._restarts, self._target = history, restarts, target or Target((0.0,), -math.inf)
        self._stages = [Stage(workspace, plan, len(runs), lanes) for plan in plans]
        self._table = np.empty((len(runs), queue.COLUMNS))
        self._faults: dict[int, str] = {}
        self._calls = 0

    @property
    def fullness(self) -> float:
        """After `make`: the share of the lanes that held an evaluation, over all calls of the function."""
        lanes = max(stage.width for stage in self._stages) or 1
        return float(self._table[:, queue.ASKED].sum()) / max(1, lanes * self._calls)

    def make(self, next_block: Callable[[int], int] = lambda done: MOST_RUNS) -> Outcome:
        """`next_block` is told how many runs are done, and answers how many to make now; 0 to stop."""
        began, done, workspace = time.process_time(), 0, self._workspace
        workspace.open(self._table, self._starts, self._history)
        workspace.evaluator.tolerance = workspace.queue.tolerance = self._target.tolerance
        workspace.queue.restarting, workspace.queue.total = self._restarts, self._stages[-1].cap
        self._reset(range(len(self._runs)))
        in_python = workspace.tier == "python"
        may_draw = in_python or any(
            s.outside is not None and not s.plan.optimizer.library for s in self._stages
        )
        with global_generators.preserved() if may_draw else nullcontext():
            while done < len(self._runs) and (size := min(next_block(done), len(self._runs) - done)):
                (self._python_block if in_python else self._block)(range(done, done + size))
                done += size
        self._calls = workspace.evaluator.calls
        return self._outcome(done, began)

    def _reset(self, rows: range) -> None:
        part, runs = slice(rows.start, rows.stop), self._runs[rows.start : rows.stop]
        table, numbers, minima = self._table[part], np.arange(runs.start, runs.stop), self._target.minima
        table[:] = 0.0
        table[:, queue.BEST] = table[:, queue.EARLIER_BEST] = math.inf
        table[:, queue.MINIMUM] = np.array(minima)[numbers % len(minima)]
        table[:, queue.INSTANCE] = numbers % max(1, len(self._workspace.problem.info.instances))
        if self._restarts:
            table.view(np.uint64)[:, queue.GENERATOR :] = random_bits(f"restarts {self._identity}", runs, 2)
        for place, stage in enumerate(self._stages):
            stage.seeds[part] = random_bits(f"{self._identity} {place} {stage.plan.identity}", runs, 2)
            if stage.outside is not None:
                stage.outside[part] = 0
        self._workspace.reset(rows)

    def _python_block(self, rows: range) -> None:
        """Runs that draw from the global generators would share them, so such runs are made one by one."""
        workspace = self._workspace
        if not workspace.draws and any(stage.width for stage in self._stages):
            global_generators.seed(self._stages[0].seeds[rows[0]])
            before, logged = global_generators.state(), workspace.evaluator.logged
            self._block(rows)
            workspace.draws = global_generators.state() != before
            if len(rows) == 1 or not workspace.draws:
                return
            workspace.evaluator.logged = logged
            self._reset(rows)
        for row in rows:
            global_generators.seed(self._stages[0].seeds[row])
            self._block(range(row, row + 1))

    def _block(self, rows: range) -> None:
        table = self._table[rows.start : rows.stop]
        while True:  # A chain restarts from its first stage. A single stage restarts in its lane.
            for place, stage in enumerate(self._stages):
                stage.enter(place, len(self._stages))
                stage.run(rows)
            if not self._restarts or table[:, queue.ENDED].all():
                break
        for row in table[:, queue.INVALID].nonzero()[0].tolist():
            self._faults[rows[row]] = self._workspace.first_fault(rows[row], int(table[row, queue.INSTANCE]))

    def _outcome(self, done: int, began: float) -> Outcome:
        table, statuses = self._table[:done], (*self._stages[-1].plan.optimizer.statuses, *queue.STATUSES)
        status, invalid = table[:, queue.STATUS].astype(np.int64), table[:, queue.INVALID].astype(np.int64)
        errors = {row: text for stage in self._stages for row, text in stage.errors.items()}
        messages = {row: text for row, text in self._faults.items() if invalid[row]}
        messages |= {row: text for row, text in errors.items() if status[row] == queue.FAILED}
        outside = [stage.outside[:done] for stage in self._stages if stage.outside is not None]
        return Outcome(
            start=self._starts[:done],
            x=self._workspace.found(done),
            f=table[:, queue.EARLIER_BEST].copy(),
            evaluations=table[:, queue.ASKED].astype(np.int64),
            invalid=invalid,
            status=status % len(statuses),
            statuses=statuses,
            messages=messages,
            history=History.from_log(self._workspace.log(), done) if self._history else None,
            cpu_seconds=time.process_time() - began,
            outside=np.sum(outside, axis=0) if outside else None,
        )
