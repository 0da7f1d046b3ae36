"""What a function computes, as a graph of flat arrays of doubles. True is 1, and False is 0.

A node of size 1 is a scalar, and stands for an array of equal elements wherever one is expected.
Equal computations are one node. The table of nodes is global, as a process traces one function and ends.
"""

import hashlib
import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchbox.lanes.tracing.refusals import Untraceable
from benchbox.support.types import Floats

Index = NDArray[np.int32]

MOST_NODES = 2**18
MOST_ELEMENTS = 2**27
_MOST_UNROLLED = 16  # An element of an array this short is computed alone, and not read from the array.
_MOST_MULTIPLIED = 64  # The highest power that is computed by multiplying.

# Every other operation works element by element.
STRUCTURAL = frozenset(
    ["point", "constant", "item", "take", "join", "reduce", "fold", "scan", "sort", "lookup"]
)


def _operator(op: str, reflected: bool = False) -> Callable[["Node", "Node | float"], "Node"]:
    return lambda self, other: apply(op, other, self) if reflected else apply(op, self, other)


class Node:
    """`pattern` is equal for scalars that one formula computes from different data."""

    __slots__ = ("args", "detail", "number", "op", "pattern", "size")

    def __init__(self, op: str, args: tuple["Node", ...], size: int, detail: Any) -> None:
        self.op, self.args, self.size, self.detail, self.number = op, args, size, detail, len(NODES)
        if op in ("constant", "item"):
            self.pattern: int = hash((op, *(arg.number for arg in args)))
        elif op in STRUCTURAL:
            self.pattern = self.number
        else:
            self.pattern = hash((op, str(detail), *(arg.pattern for arg in args)))

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __lt__, __gt__ = _operator("less"), _operator("less", True)
    __le__, __ge__ = _operator("less_equal"), _operator("less_equal", True)
    __and__, __or__ = _operator("and"), _operator("or")
    equals, differs = _operator("equal"), _operator("not_equal")

    def __neg__(self) -> "Node":
        return apply("negative", self)

    def __abs__(self) -> "Node":
        return apply("absolute", self)

    def __invert__(self) -> "Node":
        return self.equals(0.0)


NODES: list[Node] = []
_KNOWN: dict[Hashable, Node] = {}


def node(op: str, args: tuple[Node, ...], size: int, detail: Any = None) -> Node:
    if isinstance(detail, np.ndarray):
        mark: Hashable = hashlib.sha256(detail.data).digest()
    else:
        mark = detail.hex() if isinstance(detail, float) else detail
    key = op, args, size, mark
    if key not in _KNOWN:
        if len(NODES) >= MOST_NODES:
            raise too_long()
        if size > MOST_ELEMENTS:
            raise Untraceable(f"it makes an array of {size:,} numbers")
        _KNOWN[key] = Node(op, args, size, detail)
        NODES.append(_KNOWN[key])
    return _KNOWN[key]


def too_long(place: str | None = None) -> Untraceable:
    return Untraceable("it takes too many steps", "replace its loops by operations on whole arrays", place)


def constant(value: float | Floats) -> Node:
    if isinstance(value, np.ndarray):
        bits = value.view(np.int64)
        if (bits != bits[0]).any():
            return node("constant", (), len(value), value.copy())
        value = value[0]
    return node("constant", (), 1, float(value))


def apply(op: str, *operands: Node | float, detail: Hashable = None) -> Node:
    args = tuple([each if type(each) is Node else constant(each) for each in operands])  # type: ignore[arg-type]
    if op == "power" and args[1].op == "constant" and args[1].size == 1:
        if (exponent := args[1].detail).is_integer() and abs(exponent) <= _MOST_MULTIPLIED:
            return apply("whole_power", args[0], detail=int(exponent))
        if abs(exponent) == 0.5:
            return apply("sqrt", args[0]) if exponent > 0 else 1.0 / apply("sqrt", args[0])
    return node(op, args, max([arg.size for arg in args]), detail)


def where(condition: Node, then: Node | float, otherwise: Node | float) -> Node:
    return (
        then if then is otherwise and isinstance(then, Node) else apply("where", condition, then, otherwise)
    )


def is_never_true(test: Node) -> bool:
    """Of `x > inf` and `x < -inf`, which lmfit tests for each parameter."""
    ends = zip(test.args, (math.inf, -math.inf), strict=False)
    return test.op == "less" and any(arg.op == "constant" and arg.detail == end for arg, end in ends)


def item(source: Node, index: int) -> Node:
    if source.size == 1:
        return source
    if source.op == "constant":
        return constant(source.detail[index])
    if source.op == "take":
        return item(source.args[0], int(source.detail[index]))
    if source.op == "join":
        for piece in source.args:
            if index < piece.size:
                return item(piece, index)
            index -= piece.size
    if source.op not in STRUCTURAL and source.size <= _MOST_UNROLLED:
        return computed_at(source, np.array([index], np.int32))
    return node("item", (source,), 1, index)


def take(source: Node, index: Index) -> Node:
    if source.size == 1 or (index == index[0]).all():
        return item(source, int(index[0]))
    if source.op == "constant":
        return constant(source.detail[index])
    if source.op == "take":
        return take(source.args[0], source.detail[index])
    if len(index) == source.size and is_consecutive(index):
        return source
    return node("take", (source,), len(index), np.array(index, np.int32))


def is_consecutive(index: Index) -> bool:
    return bool((index[..., 1:] - index[..., :-1] == 1).all())


def computed_at(source: Node, index: Index) -> Node:
    """`take`, from the inputs of the formula and not from its result. For elements that are used once."""
    if source.op == "take":
        source, index = source.args[0], source.detail[index]
    moved: dict[Node, Node] = {}
    for each in ordered([source], lambda each: each.op not in STRUCTURAL and each.size > 1):
        if each.op in STRUCTURAL or each.size == 1:
            moved[each] = take(each, index)
        else:
            moved[each] = apply(each.op, *(moved[arg] for arg in each.args), detail=each.detail)
    return moved[source]


def join(pieces: Sequence[Node]) -> Node:
    return pieces[0] if len(pieces) == 1 else node("join", tuple(pieces), sum(piece.size for piece in pieces))


def reduce(op: str, source: Node, count: int) -> Node:
    """Combine `count` elements into one."""
    if source.op == "sort":  # iminuit sorts the terms of its sums.
        source = source.args[0]
    return node("reduce", (source,), 1, (op, count))


def lookup(table: Node, index: Node) -> Node:
    """The elements at places that depend on the parameters. A place beyond an end means that end."""
    return table if table.size == 1 else node("lookup", (table, index), index.size)


def ordered(results: Sequence[Node], enters: Callable[[Node], bool] = lambda each: True) -> list[Node]:
    """The nodes that these need, each after its arguments."""
    found, waiting = set(results), list(results)
    while waiting:
        if enters(each := waiting.pop()):
            fresh = [arg for arg in each.args if arg not in found]
            found.update(fresh)
            waiting += fresh
    return sorted(found, key=lambda each: each.number)
