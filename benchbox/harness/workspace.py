"""The memory behind the books of one problem, and its code on one tier."""

import ctypes
import math
import sys
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from benchbox.harness import packing, tiers
from benchbox.harness.counted import CountedObjective
from benchbox.harness.evaluator import LOG_ENTRY, Evaluator
from benchbox.lanes import NARROW, SCALAR, WIDTH
from benchbox.lanes.random import Stream, random_uniforms
from benchbox.problems.formulas import attempt, describe_fault
from benchbox.problems.problem import Problem
from benchbox.support.types import Floats

NO_BUDGET = sys.float_info.max  # An idle lane has asked for more: infinitely many.

# The rows of `Desk.accounts`, which are the first fields of `Books`.
ASKED, BEST, INVALID, STATUS = range(4)

_LINE = 8  # Doubles in a cache line. A vector that straddles two is slow to load.


def aligned(count: int) -> Floats:
    memory = np.zeros(count + _LINE)
    skip = -(memory.ctypes.data // 8) % _LINE
    return memory[skip : skip + count]


class Workspace:
    def __init__(self, problem: Problem, tier: str) -> None:
        self.problem, self.tier = problem, tier
        dim = problem.info.dim
        memory = aligned(ctypes.sizeof(Evaluator) // 8)
        self.evaluator = Evaluator.from_buffer(memory.data)
        self.counters = memory[: 4 * WIDTH].reshape(4, WIDTH)
        memory = aligned(ctypes.sizeof(Stream) // 8)
        self.stream = Stream.from_buffer(memory.data)
        self.seeds = memory[: 2 * WIDTH].view(np.uint64).reshape(2, WIDTH)
        self.seeds[:] = 1  # Idle lanes draw too, and a generator is stuck at zero.
        self.evaluator.dim, self.evaluator.lane_by_lane = dim, tier not in tiers.ON_LANES
        self.box = self._share("box", np.array(problem.info.bounds, dtype=float))
        self.starts, self.results, self._faults = (
            self._share(name, np.zeros((WIDTH, dim))) for name in ("starts", "results", "faults")
        )
        self._point = self._share("point", aligned(dim * WIDTH))
        self._unshifted = self._share("unshifted", aligned(dim * WIDTH))
        self._shift = self._share("shift", np.array(problem.shift)) if problem.shift else None
        self.observed = self._share("observed", aligned(3 * WIDTH)).reshape(3, WIDTH)
        self._formulas = {"objective": problem.objective(), "constraints": problem.violation()}
        self._code: dict[int, dict[str, tiers.Code]] = {}
        self._callbacks: dict[str, tiers.Code] = {}
        self._scratch: list[tuple[Floats, int]] = []
        self._scratch_used = 0
        self._log = np.zeros((1024, LOG_ENTRY))
        self._causes: dict[int, str] = {}
        self.attach("allocator", self._allocate)
        self.attach("log_grower", self._grow_log)

    @cached_property
    def counted(self) -> CountedObjective:
        return CountedObjective(self.evaluator, self.problem.info.bounds)

    def attach(self, field: str, function: Callable[[int], int]) -> None:
        self._callbacks[field] = tiers.callback(function)
        setattr(self.evaluator, field, self._callbacks[field].address)

    def serve(self, width: int) -> None:
        """Point the books at the function's code for an optimizer of this width, compiling it if need be."""
        if width not in self._code:
            self._code[width] = {
                field: tiers.interpreted(formula, self.evaluator, self._causes.setdefault)
                if self.tier == "python"
                else tiers.compiled(formula, self.tier, width)
                for field, formula in self._formulas.items()
                if formula is not None
            }
            if self.tier == "lanes" and width == WIDTH:
                self._pack_if_costly(self._code[width])
        for field, code in self._code[width].items():
            setattr(self.evaluator, field, code.address)

    def open(self, starts: Floats) -> None:
        """Clear the books for a block of runs. The lanes beyond them stay idle."""
        self.counters[:] = 0.0
        self.counters[BEST] = self.counters[ASKED, len(starts) :] = math.inf
        self.starts[: len(starts)], self.starts[len(starts) :] = starts, starts[0]
        self.results[:] = math.nan
        self._causes.clear()

    def turn_to(self, lane: int) -> None:
        self.evaluator.lane = self.stream.lane = lane
        self._scratch_used = 0

    def begin_log(self, wanted: bool) -> None:
        self.evaluator.log = self._log.ctypes.data if wanted else 0
        self.evaluator.logged, self.evaluator.log_room = 0, len(self._log)

    def log(self) -> Floats:
        return self._log[: self.evaluator.logged]

    def first_fault(self, lane: int) -> str:
        """The first point without a value, and the cause. Compiled code knows none, so Python is asked."""
        x, cause = self._faults[lane], self._causes.get(lane)
        if cause is None:
            causes = [
                attempt(f, self.problem.unshifted(x))[1] for f in self._formulas.values() if f is not None
            ]
            cause = next(filter(None, causes), "its compiled code gave no finite value")
        return describe_fault(x.tolist(), cause)

    def sample(self, points: Floats) -> tuple[Floats, Floats, bool]:
        """The values and violations at some points, off the books; and whether the points were left alone."""
        self.serve(WIDTH if self.tier in tiers.ON_LANES else SCALAR)
        self.turn_to(0)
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

    def _pack_if_costly(self, code: dict[str, tiers.Code]) -> None:
        problem, dim = self.problem, self.evaluator.dim
        rows = aligned(dim * WIDTH).reshape(dim, WIDTH)
        rows.T[:] = problem.unshifted(problem.info.at(random_uniforms("cost", range(WIDTH), dim)))
        self._group = self._share("group", aligned(dim * NARROW))
        code["objective"] = packing.packed(problem.objective(), code["objective"], self.evaluator, rows)

    def _share(self, field: str, array: Any) -> Floats:
        setattr(self.evaluator, field, array.ctypes.data)
        return array

    def _allocate(self, count: int) -> int:
        """A kernel asks for the same sizes in every block, so its memory is kept."""
        used = self._scratch_used
        self._scratch_used += 1
        if used < len(self._scratch) and len(self._scratch[used][0]) == count:
            self._scratch[used][0].fill(0.0)
        else:
            memory = aligned(count)
            self._scratch[used:] = [(memory, memory.ctypes.data)]
        return self._scratch[used][1]

    def _grow_log(self, _: int) -> int:
        self._log = self._share("log", np.concatenate([self._log, self._log]))
        self.evaluator.log_room = len(self._log)
        return 0
