"""Spares a costly function the lanes that ask for nothing, by packing the others into narrow groups.

Half of the proposals of `mcmc` leave the box, and more of `sa`'s in many dimensions. A lane's value does
not depend on the width, so whether and when to pack can be left to the clock.
"""

import ctypes
import math
import time

from benchbox.harness import tiers
from benchbox.harness.evaluator import Evaluator
from benchbox.lanes import NARROW, WIDTH, address_of, call, count_of, floats_at, lowest_bit, pack, rows_at
from benchbox.lanes.native import native
from benchbox.problems.formulas import Formula
from benchbox.support.types import Floats

# In nanoseconds. They need only be roughly right.
_LEAST_COST = 200  # Of a wide call. A cheaper function is not worth a second compilation.
_PACKING, _PACKING_AN_AXIS = 40, 3  # For a call, and for each group in it.
_SURELY_COSTLY = 100_000


def packed(formula: Formula, wide: tiers.Code, evaluator: Evaluator, rows: Floats) -> tiers.Code:
    """The code to call in place of `wide`. `rows` hold a block of points to time it on."""
    cost = max(0.0, _cost(wide, rows))  # A difference of two noisy times.
    groups = (cost - _PACKING) // (cost * NARROW / WIDTH + _PACKING_AN_AXIS * evaluator.dim)  # That pay off.
    if cost < _LEAST_COST or groups < 2:
        return wide
    narrow, code = tiers.compiled(formula, "lanes", NARROW), native(_answer, (Evaluator, WIDTH))
    evaluator.wide, evaluator.narrow, evaluator.most_packed = (
        wide.address,
        narrow.address,
        int(groups) * NARROW,
    )
    evaluator.lane_by_lane = True
    return tiers.Code(code.address, (code, wide, narrow))


def _cost(code: tiers.Code, rows: Floats) -> float:
    evaluator = Evaluator(dim=len(rows), argument=rows.ctypes.data, stride=WIDTH)
    nothing = ctypes.cast(ctypes.CDLL(None).labs, ctypes.c_void_p).value or 0

    def measure() -> float:
        return _shortest_call(code.address, evaluator) - _shortest_call(nothing, evaluator)

    return float(code.owner.remembered(f"nanoseconds in {len(rows)} dimensions", measure))


def _shortest_call(address: int, evaluator: Evaluator) -> float:
    function, argument, shortest = tiers.Callback(address), ctypes.addressof(evaluator), math.inf
    for turn in range(50):
        began = time.perf_counter_ns()
        function(argument)
        shortest = min(shortest, time.perf_counter_ns() - began)
        if turn and shortest > _SURELY_COSTLY:
            break
    return shortest


def _answer(evaluator: Evaluator) -> None:
    bits = evaluator.wanted
    if count_of(bits) > evaluator.most_packed:
        call(evaluator.wide, evaluator)
        return
    argument, dim = evaluator.argument, evaluator.dim
    source, group = rows_at(evaluator, argument, dim, WIDTH), rows_at(evaluator, evaluator.group, dim, NARROW)
    answers, values = floats_at(address_of(evaluator, "answer"), WIDTH), floats_at(evaluator.observed, WIDTH)
    evaluator.argument, evaluator.stride = evaluator.group, NARROW
    while bits:
        bits = pack(source, bits, group)
        call(evaluator.narrow, evaluator)
        evaluator.lane += NARROW  # Where narrow code leaves its answers.
    evaluator.argument, evaluator.stride, evaluator.lane = argument, WIDTH, 0
    for place in range(WIDTH):
        values[place] = answers[place]
    bits, place = evaluator.wanted, 0
    while bits:
        answers[lowest_bit(bits)] = values[place]
        bits, place = bits & (bits - 1), place + 1
