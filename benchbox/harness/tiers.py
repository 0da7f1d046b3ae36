"""A formula as code that the evaluator can call: on the lanes, in scalar numba, or in plain Python."""

import ctypes
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchbox.harness.evaluator import Evaluator
from benchbox.lanes import (
    SCALAR,
    WIDTH,
    Real,
    address_of,
    floats_at,
    forget_faults,
    lowest_bit,
    rows_at,
    stack_array,
    unless_faulty,
)
from benchbox.lanes.native import is_compiled, native
from benchbox.problems.formulas import Formula, attempt

TIERS = ("lanes", "numba", "python")  # Fastest first.

# Within the harness and the runner, the lanes have two names: as numba reaches them, and as tracing does.
TRACED = "traced"
ON_LANES = ("lanes", TRACED)

Callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


class Code(NamedTuple):
    address: int
    owner: Any  # Keeps the code alive.


def callback(function: Callable[[int], int]) -> Code:
    wrapped = Callback(function)
    return Code(ctypes.cast(wrapped, ctypes.c_void_p).value or 0, wrapped)


def compiled(formula: Formula, tier: str, width: int) -> Code:
    """numba's code for an optimizer of this width. A scalar one gets a single lane, and so the same bits."""
    if tier == "lanes":
        code = native(_on_lanes(formula), (Evaluator, width or 1))
    else:
        code = native(_lane_by_lane(formula), (Evaluator, SCALAR))
    return Code(code.address, code)


def is_compiled_for_lanes(formula: Formula) -> bool:
    """Whether the cache knows that numba puts it on the lanes."""
    return is_compiled(_on_lanes(formula), (Evaluator, WIDTH))


def interpreted(formula: Formula, evaluator: Evaluator, on_fault: Callable[[int, str], object]) -> Code:
    """Code that calls Python, and tells `on_fault` the lane and cause of each value that is none."""
    views: dict[tuple[int, int], Any] = {}

    def answer(_: int) -> int:
        key = evaluator.argument, evaluator.stride
        if key not in views:
            memory = (ctypes.c_double * (evaluator.dim * evaluator.stride)).from_address(evaluator.argument)
            views[key] = np.ctypeslib.as_array(memory).reshape(evaluator.dim, evaluator.stride).T
        points, bits, answers, first = views[key], evaluator.wanted, evaluator.answer, evaluator.lane
        while bits:
            k = (bits & -bits).bit_length() - 1
            bits &= bits - 1
            answers[first + k], fault = attempt(formula, points[k].copy())
            if fault:
                on_fault(first + k, fault)
        return 0

    return callback(answer)


def _guarded(formula: Formula) -> Callable[[Evaluator, Any], Real]:
    def guarded(evaluator: Evaluator, x: object) -> Real:
        forget_faults(evaluator)
        try:
            return unless_faulty(evaluator, formula(x))
        except Exception:
            return math.nan

    return guarded


def _on_lanes(formula: Formula) -> Callable[[Evaluator], None]:
    guarded = _guarded(formula)

    def entry(evaluator: Evaluator) -> None:
        evaluator.answer = guarded(
            evaluator, rows_at(evaluator, evaluator.argument, evaluator.dim, evaluator.stride)
        )

    return entry


def _lane_by_lane(formula: Formula) -> Callable[[Evaluator], None]:
    guarded = _guarded(formula)

    def entry(evaluator: Evaluator) -> None:
        x, bits = stack_array(evaluator.dim), evaluator.wanted
        while bits:
            k = lowest_bit(bits)
            bits &= bits - 1
            point = rows_at(evaluator, evaluator.argument + 8 * k, evaluator.dim, evaluator.stride)
            for axis in range(evaluator.dim):
                x[axis] = point[axis]
            floats_at(address_of(evaluator, "answer"), WIDTH)[evaluator.lane + k] = guarded(evaluator, x)

    return entry
