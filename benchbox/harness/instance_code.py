"""A function whose lanes hold different instances, as code that the evaluator can call."""

import ctypes
from collections.abc import Callable
from functools import cached_property

import numpy as np

from benchbox.harness import tiers
from benchbox.harness.evaluator import Evaluator
from benchbox.harness.memory import aligned
from benchbox.lanes import SCALAR, WIDTH, Real, Rows, address_of, floats_at, lowest_bit, rows_at
from benchbox.lanes.native import native
from benchbox.problems.formulas import Formula, attempt
from benchbox.problems.instances import Instances
from benchbox.support.types import Floats

_HEADER = 8  # Doubles before the lanes' data, of which the first is their length. They keep the alignment.


class InstanceCode:
    """`table` has a row for each instance, and `data` a column for each lane: a copy of its run's row."""

    def __init__(self, family: Instances, tier: str, evaluator: Evaluator) -> None:
        self._family, self._tier, self._evaluator = family, tier, evaluator
        rows = (
            [[place] for place in range(len(family.numbers))]
            if tier == "python"
            else [family.data(evaluator.dim, number) for number in family.numbers]
        )
        self.table: Floats = np.array(rows, dtype=float)
        self._memory = aligned(_HEADER + self.table.shape[1] * WIDTH)
        self._memory[0], self.data = self.table.shape[1], self._memory[_HEADER:].reshape(-1, WIDTH)
        evaluator.instance_data = self._memory.ctypes.data
        self.load_first()

    @cached_property
    def formulas(self) -> list[Formula]:
        return [self._family.in_python(self._evaluator.dim, number) for number in self._family.numbers]

    def load_first(self) -> None:
        self.data[:] = self.table[0, :, None]

    def code(self, width: int, on_fault: Callable[[int, str], object]) -> tiers.Code:
        if self._tier == "python":
            return self._interpreted(on_fault)
        if self._tier in tiers.ON_LANES:
            code = native(_on_lanes(self._family.formula), (Evaluator, width or 1))
        else:
            code = native(_lane_by_lane(self._family.formula), (Evaluator, SCALAR))
        return tiers.Code(code.address, code)

    def _interpreted(self, on_fault: Callable[[int, str], object]) -> tiers.Code:
        evaluator, formulas, places = self._evaluator, self.formulas, self.data[0]

        def answer(_: int) -> int:
            memory = (ctypes.c_double * (evaluator.dim * evaluator.stride)).from_address(evaluator.argument)
            points, bits = np.ctypeslib.as_array(memory).reshape(evaluator.dim, -1).T, evaluator.wanted
            for k in range(bits.bit_length()):
                if bits >> k & 1:
                    evaluator.answer[k], fault = attempt(formulas[int(places[k])], points[k].copy())
                    if fault:
                        on_fault(k, fault)
            return 0

        return tiers.callback(answer)


def _arguments(evaluator: Evaluator, lane: int) -> tuple[Rows, Rows]:
    """The point and the data, in as many lanes as the evaluator is compiled for, from this one on."""
    size = int(floats_at(evaluator.instance_data, 1)[0])
    x = rows_at(evaluator, evaluator.argument + 8 * lane, evaluator.dim, evaluator.stride)
    return x, rows_at(evaluator, evaluator.instance_data + 8 * (_HEADER + lane), size, WIDTH)


def _on_lanes(formula: Callable[[Rows, Rows], Real]) -> Callable[[Evaluator], None]:
    def entry(evaluator: Evaluator) -> None:
        evaluator.answer = formula(*_arguments(evaluator, 0))

    return entry


def _lane_by_lane(formula: Callable[[Rows, Rows], Real]) -> Callable[[Evaluator], None]:
    def entry(evaluator: Evaluator) -> None:
        bits = evaluator.wanted
        while bits:
            k, bits = lowest_bit(bits), bits & (bits - 1)
            floats_at(address_of(evaluator, "answer"), WIDTH)[k] = formula(*_arguments(evaluator, k))

    return entry
