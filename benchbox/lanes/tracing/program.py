"""A traced function, ready to compile. Its code depends on `steps` alone, and never on `operands`."""

from typing import NamedTuple

import numpy as np


class Step(NamedTuple):
    op: str
    args: tuple[int, ...]  # The places of earlier steps.
    is_scalar: bool
    is_stored: bool  # An array that has memory. The others are computed within the loop that uses them.
    detail: str | int | None


class Operand(NamedTuple):
    size: int
    data: np.ndarray | None = None  # Constants, or the places to take.
    number: float | int = 0  # A constant, the start of a slice, or how many elements are combined.


class Program(NamedTuple):
    """The first step is the point, and the last the result."""

    dim: int
    steps: tuple[Step, ...]
    operands: tuple[Operand, ...]
    work: int  # Operations for one point.
    longest_loop: int


class Trace(NamedTuple):
    value: Program | None
    path: Program | None  # The number of the way through its branches, if it has any.
    refusal: str
    whole_arrays: bool  # It branches or computes with arrays, so that numba cannot put it on the lanes.


# The columns of the table through which compiled code finds its operands, one row a step.
MEMORY, SIZE, DATA, NUMBER = range(4)
COLUMNS = 4

PADDING = 32  # Elements beyond the end of each array, which a vector may reach.


class Layout(NamedTuple):
    """What a vector holds: one element at several points, or several elements at one point."""

    points: int
    elements: int
    packs: bool = True  # Only the lanes that ask are computed. Gathering them costs a few nanoseconds each.
    least: int = 1  # Fewer points than this are computed one by one, with vectors over the data.


class Request(NamedTuple):
    """The offsets of these fields in the struct that compiled code is given."""

    wanted: int  # The lanes, as bits.
    argument: int  # The address of the points, with a row for each axis.
    stride: int  # The doubles from one row to the next.
    answer: int
