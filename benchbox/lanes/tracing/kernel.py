"""A program as loaded code, with its data and memory."""

import ctypes
from functools import cache
from pathlib import Path

import numpy as np

from benchbox.lanes import WIDTH
from benchbox.lanes.machine import ObjectCode, has_mask_registers
from benchbox.lanes.native import Native, cache_key, cached
from benchbox.lanes.tracing.program import (
    COLUMNS,
    DATA,
    MEMORY,
    NUMBER,
    PADDING,
    SIZE,
    Layout,
    Program,
    Request,
)
from benchbox.support.files import digest
from benchbox.support.types import Floats

# These change the speed, and never a value.
_LONG_LOOP = 200  # Elements. From here, vectors run over the data even where many points are asked for.
_SHORT_LOOP = 24  # From here, they do so for a few points, which would not fill a vector.
_CHEAP = 60  # Operations for a point. Up to here, computing an idle lane costs less than avoiding it.

_LINE = 64  # Bytes. A vector that straddles two cache lines is slow to load.


def layout_for(program: Program, lanes: int = 1) -> Layout:
    """For requests of up to this many points."""
    longest = program.longest_loop
    if lanes <= 1 or longest >= _LONG_LOOP:
        # Wide vectors hide the latency of a polynomial, but the last of a loop is partly wasted.
        return Layout(1, 32 if longest >= 2 * _LONG_LOOP else 16 if longest > 8 else 8)
    points = min(lanes, 32 if has_mask_registers() else 16)  # Four registers.
    least = points // 2 + 1 if longest >= _SHORT_LOOP else 1
    return Layout(points, 1, packs=program.work > _CHEAP or lanes < WIDTH, least=least)


class Kernel:
    """`address` is that of `int64 f(request *)`. Only one thread may be in it."""

    def __init__(self, program: Program, layout: Layout, request: Request) -> None:
        key = cache_key(_sources(), repr((program.steps, layout, request, WIDTH)))
        code = cached(key, lambda: _compile(program, layout, request))
        assert not isinstance(code, str)
        self._code, self._request, self._dim = Native(code, 1, key), request, program.dim
        self.arrays: list[np.ndarray] = []
        self._table = np.zeros((len(program.steps), COLUMNS), np.int64)
        for row, step, operand in zip(self._table, program.steps, program.operands, strict=True):
            row[SIZE] = program.dim if step.op == "point" else operand.size
            row[NUMBER] = (
                np.float64(operand.number).view(np.int64) if step.op == "constant" else operand.number
            )
            if step.is_stored:
                row[MEMORY] = self._hold(np.ones(1), (operand.size + PADDING) * layout.points)
            if operand.data is not None:
                row[DATA] = self._hold(operand.data, operand.size + PADDING)
        self._code.context.value = self._table.ctypes.data
        self.address = self._code.address

    def __call__(self, points: Floats) -> Floats:
        """The values at points, one a row."""
        struct, rows = np.zeros(max(self._request) // 8 + WIDTH, np.int64), np.ones((self._dim, WIDTH))
        wanted, argument, stride, answer = (offset // 8 for offset in self._request)
        struct[argument], struct[stride], values = rows.ctypes.data, WIDTH, np.empty(len(points))
        address = ctypes.c_void_p(struct.ctypes.data)
        for first in range(0, len(points), WIDTH):
            count = min(WIDTH, len(points) - first)
            rows[:, :count], struct[wanted] = points[first : first + count].T, 2**count - 1
            self._code.call(address)
            values[first : first + count] = struct[answer : answer + count].view(np.float64)
        return values

    def _hold(self, content: np.ndarray, length: int) -> int:
        """The address of an aligned copy, filled up with its last element."""
        memory = np.empty(length + _LINE // content.itemsize, content.dtype)
        array = memory[-memory.ctypes.data % _LINE // content.itemsize :][:length]
        array[: len(content)], array[len(content) :] = content, content[-1]
        self.arrays.append(array)
        return int(array.ctypes.data)


def _compile(program: Program, layout: Layout, request: Request) -> ObjectCode:
    from benchbox.lanes.tracing.entry import compile_steps

    return compile_steps(program.steps, layout, request)


@cache
def _sources() -> str:
    names = ("entry", "emit", "directions", "operations", "special", "coefficients", "program")
    return digest(*(Path(__file__).with_name(f"{name}.py").read_bytes() for name in names))
