"""A problem's formulas as traced code that the evaluator can call."""

import numpy as np

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.tiers import Code
from benchbox.lanes import WIDTH
from benchbox.lanes.native import CompileError
from benchbox.lanes.random import random_uniforms
from benchbox.lanes.tracing.kernel import Kernel, layout_for
from benchbox.lanes.tracing.process import trace
from benchbox.lanes.tracing.program import Layout, Request, Trace
from benchbox.problems.problem import Problem
from benchbox.support.types import Floats

REQUEST = Request(*(getattr(Evaluator, field).offset for field in Request._fields))

_MOST_WORK = 10**8  # Operations, in the search for a point on each branch.


class TracedCode:
    """Its formulas are known by the evaluator's fields, `objective` and `constraints`."""

    def __init__(self, problem: Problem) -> None:
        self._problem, info = problem, problem.info
        # A probe point, at which the function is known to return.
        self._point = problem.unshifted(info.at(random_uniforms("probes", range(2), info.dim))[1])
        formulas = {"objective": problem.objective(), "constraints": problem.violation()}
        self._formulas = {field: formula for field, formula in formulas.items() if formula}
        self._traces: dict[str, Trace] = {}
        self._kernels: dict[tuple[str, Layout], Kernel] = {}

    def is_beyond_numba(self) -> bool:
        """True only if numba surely cannot put the problem on the lanes."""
        return any(self._trace(field, cursory=True).whole_arrays for field in self._formulas)

    def code(self, field: str, width: int) -> Code:
        if (program := self._trace(field).value) is None:
            raise CompileError(self._trace(field).refusal)
        key = field, layout_for(program, width)
        if key not in self._kernels:
            self._kernels[key] = Kernel(program, key[1], REQUEST)
        return Code(self._kernels[key].address, self._kernels[key])

    def on_each_branch(self, points: Floats) -> list[int]:
        """For each way through the branches, the places of the first and last point that takes it."""
        places: set[int] = set()
        for program in filter(None, (self._trace(field).path for field in self._formulas)):
            tried = self._problem.unshifted(points[: max(WIDTH, _MOST_WORK // program.work)])
            paths = Kernel(program, layout_for(program), REQUEST)(tried)
            places.update(np.unique(paths, return_index=True)[1].tolist())
            places.update((len(paths) - 1 - np.unique(paths[::-1], return_index=True)[1]).tolist())
        return sorted(places)

    def _trace(self, field: str, cursory: bool = False) -> Trace:
        found = self._traces.get(field) or trace(self._formulas[field], self._point, cursory)
        if found.value or found.refusal:
            self._traces[field] = found
        return found
