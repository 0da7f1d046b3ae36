"""One optimizer of a chain, at work on the runs that wait in the queue."""

import ctypes
import sys
from functools import cache

import numpy as np

from benchbox.harness import global_generators
from benchbox.harness.counted import BudgetSpent, CountedObjective, evaluation_callback
from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import layout
from benchbox.harness.plan import Plan
from benchbox.harness.queue import FAILED, ROW, STATUS, refill_code
from benchbox.harness.workspace import Workspace
from benchbox.lanes import SCALAR, WIDTH
from benchbox.lanes.native import Native, native
from benchbox.lanes.random import Stream
from benchbox.problems.formulas import describe_exception

NO_BUDGET = sys.float_info.max


def width_for(optimizer: Optimizer, lanes: int) -> int:
    """Only an optimizer that refills is also compiled for fewer lanes than `WIDTH`."""
    return lanes if optimizer.refills and optimizer.width == WIDTH else optimizer.width or SCALAR


@cache
def code_of(optimizer: Optimizer, lanes: int = WIDTH) -> Native:
    if optimizer.width is None:
        if optimizer.library:
            __import__(optimizer.module or optimizer.library)
        return evaluation_callback()
    options: type = optimizer.options
    structs = Evaluator, Stream, layout(options)
    return native(optimizer.search, *((struct, width_for(optimizer, lanes)) for struct in structs))


class Stage:
    def __init__(self, workspace: Workspace, plan: Plan, runs: int, lanes: int) -> None:
        self.plan, self.cap, self.width = plan, float(plan.cap or NO_BUDGET), width_for(plan.optimizer, lanes)
        self.seeds = np.empty((runs, 2), dtype=np.uint64)
        self.errors: dict[int, str] = {}  # By row, as `outside` is.
        self.outside = np.zeros(runs, dtype=np.int64) if plan.optimizer.width is None else None
        self._workspace, self._code = workspace, code_of(plan.optimizer, lanes)
        workspace.serve(self.width)  # Both compile now, before any clock runs.
        refill_code()
        reach = plan.options.reach()
        self._box = np.array([(-reach, reach)]) if reach else workspace.linear_box
        self._packed = None if plan.optimizer.width is None else plan.options.packed()
        structs = workspace.evaluator, workspace.stream, self._packed
        self._structs = [ctypes.addressof(struct) for struct in structs if struct is not None]

    def enter(self, place: int, stages: int) -> None:
        workspace, queue = self._workspace, self._workspace.queue
        workspace.serve(self.width)
        workspace.stage, workspace.box[:] = place, self._box
        workspace.evaluator.penalty = self.plan.options.violation_weight()
        queue.cap, queue.seeds = self.cap, self.seeds.ctypes.data
        queue.is_first, queue.is_last = place == 0, place == stages - 1

    def run(self, rows: range) -> None:
        workspace, lanes = self._workspace, self.width or 1
        workspace.queue.next, workspace.queue.stop = rows.start, rows.stop
        if self.plan.optimizer.refills:
            workspace.vacate(lanes)
            self._search()
        else:
            while workspace.refill(lanes):
                self._search()

    def _search(self) -> None:
        if self._packed is None:
            self._workspace.lanes[STATUS, 0] = self._interpret(int(self._workspace.lanes[ROW, 0]))
        else:
            self._workspace.scratch.release()
            self._code.call(*self._structs)

    def _interpret(self, row: int) -> int:
        """Returns the status."""
        workspace, optimizer = self._workspace, self.plan.optimizer
        problem, seed = CountedObjective(workspace.bridge), workspace.seeds[:, 0].copy()
        rng = None if optimizer.deterministic else np.random.default_rng(seed)
        if not optimizer.library:
            global_generators.seed(seed)
        try:
            ending = optimizer.search(problem, workspace.starts[row].copy(), rng, self.plan.options)
        except BudgetSpent:
            return 0
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # Once the budget is spent, the queue stores that status all the same.
            self.errors[row] = describe_exception(error)
            return FAILED
        finally:
            assert self.outside is not None
            self.outside[row] += problem._close()
        return optimizer.statuses.index(ending) if ending else 0
