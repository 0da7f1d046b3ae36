"""The memory behind the evaluator of one problem, and its function's code on one tier."""

import ctypes
import math
from collections.abc import Callable
from functools import cached_property
from typing import TypeVar

import numpy as np

from benchbox.harness import packing, tiers
from benchbox.harness.counted import Bridge
from benchbox.harness.evaluator import LOG_ENTRY, OBSERVED, Evaluator
from benchbox.harness.instance_code import InstanceCode
from benchbox.harness.log_axes import LogAxes, exponentiation
from benchbox.harness.memory import Scratch, aligned
from benchbox.harness.queue import ASKED, FRESH, LANE_FIELDS, RESTARTS, ROW, Queue, refill_code
from benchbox.harness.residuals import Residuals
from benchbox.harness.traced import TracedCode
from benchbox.lanes import NARROW, SCALAR, WIDTH
from benchbox.lanes.random import Stream, random_uniforms
from benchbox.problems.formulas import attempt, describe_fault, sum_of_squares
from benchbox.problems.problem import Problem
from benchbox.support.types import Floats

_S = TypeVar("_S", bound=ctypes.Structure)


def _with_lanes(layout: type[_S], fields: int) -> tuple[_S, Floats]:
    """A struct in aligned memory, and its first fields as an array with a column for each lane."""
    memory = aligned(ctypes.sizeof(layout) // 8)
    return layout.from_buffer(memory.data), memory[: fields * WIDTH].reshape(fields, WIDTH)


class Workspace:
    def __init__(self, problem: Problem, tier: str) -> None:
        self.problem, self.tier = problem, tier
        self.stage = 0  # The place in its chain of the optimizer at work.
        self.draws = False  # Runs on it were seen to draw from `np.random` or `random`.
        info, dim, family = problem.info, problem.info.dim, problem.function.instances
        self.evaluator, self.lanes = _with_lanes(Evaluator, LANE_FIELDS)
        self.evaluator.dim, self.evaluator.lane_by_lane = dim, tier != "lanes"
        self.stream, seeds = _with_lanes(Stream, 2)
        self.seeds = seeds.view(np.uint64)
        self.seeds[:] = 1  # Idle lanes draw too, and a generator is stuck at zero.
        self.linear_box = info.linear_bounds
        self.box = self._share("box", self.linear_box.copy())
        self.observed = self._share("observed", aligned(OBSERVED * WIDTH)).reshape(OBSERVED, WIDTH)
        self._point = self._share("point", aligned(dim * WIDTH))
        self._mapped = self._share("mapped", aligned(dim * WIDTH))
        self._shift = self._share("shift", np.array(problem.shift)) if problem.shift else None
        self._log_axes = LogAxes(info, self.evaluator) if info.log_axes else None
        self._instances = InstanceCode(family, tier, self.evaluator) if family else None
        self.queue = self._new_queue()
        self._formulas = {"objective": problem.objective(), "constraints": problem.violation()}
        residuals = problem.residuals()
        self._residuals = Residuals(residuals, self.evaluator, tier == "python") if residuals else None
        if self._residuals and tier == "python":
            self._formulas["objective"] = sum_of_squares(self._residuals.keeping)
        self._code: dict[int, dict[str, tiers.Code]] = {}
        self._callbacks: dict[str, tiers.Code] = {}
        self.scratch, self._log, self._width = Scratch(), np.zeros((1024, LOG_ENTRY)), SCALAR
        self._causes: dict[int, str] = {}
        self.attach("allocator", self.scratch.allocate)
        self.attach("log_grower", self._grow_log)

    @cached_property
    def bridge(self) -> Bridge:
        return Bridge(self.evaluator, self.linear_box, self._residuals)

    @property
    def search(self) -> int:
        """How often the run in the first lane has restarted."""
        return int(self._table[int(self.lanes[ROW, 0]), RESTARTS])

    @cached_property
    def traced(self) -> TracedCode:
        return TracedCode(self.problem)

    def attach(self, field: str, function: Callable[[int], int]) -> None:
        self._callbacks[field] = tiers.callback(function)
        setattr(self.evaluator, field, self._callbacks[field].address)

    def serve(self, width: int) -> None:
        """Point the evaluator at the function's code for an optimizer of this width, compiled if need be."""
        if width not in self._code:
            self._code[width] = self._function_code(width)
        for field, code in self._code[width].items():
            setattr(self.evaluator, field, code.address)
        self._width = width

    def open(self, table: Floats, starts: Floats, history: bool) -> None:
        """Turn to these runs, with all lanes idle. `reset` then readies each."""
        evaluator, queue, self._table = self.evaluator, self.queue, table
        self._origins = self._log_axes.origins(starts) if self._log_axes else starts
        self.starts, self._results, self._faults, self._found = np.empty((4, *starts.shape))
        queue.table, queue.found = table.ctypes.data, self._found.ctypes.data
        queue.origins = self._origins.ctypes.data if self._log_axes else 0
        evaluator.starts = queue.starts = self.starts.ctypes.data
        evaluator.results = queue.results = self._results.ctypes.data
        evaluator.faults, evaluator.refill = self._faults.ctypes.data, refill_code().address
        evaluator.log = self._log.ctypes.data if history else 0
        evaluator.logged, evaluator.log_room, evaluator.calls = 0, len(self._log), 0
        self._causes.clear()
        self.lanes[:], self.lanes[ASKED] = 0.0, math.inf

    def reset(self, rows: range) -> None:
        part = slice(rows.start, rows.stop)
        self.starts[part], self._found[part] = self._origins[part, : self.evaluator.dim], math.nan
        self._causes = {row: cause for row, cause in self._causes.items() if row not in rows}

    def refill(self, lanes: int) -> bool:
        """Store the runs in the first lanes, and load others. Returns whether there were any."""
        self.lanes[FRESH, :lanes] = 1.0
        refill_code().call(self.evaluator.queue)
        return bool(np.count_nonzero(self.lanes[FRESH]))

    def vacate(self, lanes: int) -> None:
        """Have the first `Evaluator.begin` load these lanes, which it would not if they were idle."""
        self.lanes[ASKED, :lanes] = 0.0

    def log(self) -> Floats:
        return self._log[: self.evaluator.logged]

    def found(self, runs: int) -> Floats:
        """The best points of the first runs, in the user's values."""
        return self._users_values(self._found, slice(runs)).copy()

    def first_fault(self, row: int, instance: int) -> str:
        """The first point without a value, and the cause. Compiled code knows none, so Python is asked."""
        x, cause = self._users_values(self._faults, slice(row, row + 1))[0], self._causes.get(row)
        if cause is None:
            own = {"objective": self._instances.formulas[instance]} if self._instances else {}
            formulas = filter(None, (self._formulas | own).values())
            causes = [attempt(formula, self.problem.unshifted(x))[1] for formula in formulas]
            cause = next(filter(None, causes), "its compiled code gave no finite value")
        return describe_fault(x.tolist(), cause)

    def sample(self, points: Floats) -> tuple[Floats, Floats, bool]:
        """The values and violations at points in the user's values, uncounted and on the first instance.

        Also whether the function left the points alone.
        """
        self.serve(WIDTH if self.tier in tiers.ON_LANES else SCALAR)
        if self._instances:
            self._instances.load_first()
        evaluator, rows = self.evaluator, self._point.reshape(-1, WIDTH)
        evaluator.argument, evaluator.stride = evaluator.point, WIDTH
        found, intact = np.zeros((2, len(points))), True
        for first in range(0, len(points), WIDTH):
            block = self.problem.unshifted(points[first : first + WIDTH]).T
            count = block.shape[1]
            rows[:, :count], evaluator.wanted = block, 2**count - 1
            for row, code in enumerate(filter(None, (evaluator.objective, evaluator.constraints))):
                tiers.Callback(code)(ctypes.addressof(evaluator))
                found[row, first : first + count] = evaluator.answer[:count]
            intact &= np.array_equal(rows[:, :count], block)
        found[~np.isfinite(found)] = math.nan
        return found[0], found[1], intact

    def _new_queue(self) -> Queue:
        queue = Queue(dim=self.evaluator.dim, box=self.linear_box.ctypes.data, lanes=self.lanes.ctypes.data)
        queue.stream, self.evaluator.queue = self.seeds.ctypes.data, ctypes.addressof(queue)
        if self._instances:
            table, data = self._instances.table, self._instances.data
            queue.instances, queue.instance_data, queue.instance_size = (
                table.ctypes.data,
                data.ctypes.data,
                len(data),
            )
        if self._log_axes:
            queue.origin_data = self._log_axes.origin_data.ctypes.data
        return queue

    def _function_code(self, width: int) -> dict[str, tiers.Code]:
        code = {}
        for field, formula in self._formulas.items():
            if field == "objective" and self._instances:
                code[field] = self._instances.code(width, self._note_cause)
            elif formula and self.tier == "python":
                code[field] = tiers.interpreted(formula, self.evaluator, self._note_cause)
            elif formula and self.tier == tiers.TRACED:
                code[field] = self.traced.code(field, width)
            elif formula:
                code[field] = tiers.compiled(formula, self.tier, width)
        if self.tier == "lanes" and width == WIDTH and not self._instances:
            self._pack_if_costly(code)
        if self._log_axes:
            mapping = exponentiation(width)
            code["exponentiate"] = tiers.Code(mapping.address, mapping)
        return code

    def _pack_if_costly(self, code: dict[str, tiers.Code]) -> None:
        problem, dim = self.problem, self.evaluator.dim
        rows = aligned(dim * WIDTH).reshape(dim, WIDTH)
        rows.T[:] = problem.unshifted(problem.info.at(random_uniforms("cost", range(WIDTH), dim)))
        self._group = self._share("group", aligned(dim * NARROW))
        code["objective"] = packing.packed(problem.objective(), code["objective"], self.evaluator, rows)

    def _users_values(self, points: Floats, rows: slice) -> Floats:
        axes = self._log_axes
        return axes.values(points[rows], self._origins[rows], self._width) if axes else points[rows]

    def _note_cause(self, lane: int, cause: str) -> None:
        self._causes.setdefault(int(self.lanes[ROW, lane]), cause)

    def _share(self, field: str, array: Floats) -> Floats:
        setattr(self.evaluator, field, array.ctypes.data)
        return array

    def _grow_log(self, _: int) -> int:
        self._log = self._share("log", np.concatenate([self._log, self._log]))
        self.evaluator.log_room = len(self._log)
        return 0
