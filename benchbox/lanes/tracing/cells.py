"""Arrays whose cells hold either a number or a reference to an element of a node.

A reference is a signalling NaN with the node and the element in its spare bits. So numpy itself does all
that only moves cells: views, indexing, assignment, stacking and broadcasting. Arithmetic makes such a NaN
a quiet one, which shows that a value was computed behind the tracer's back.
"""

import math
from collections import defaultdict

import numpy as np

from benchbox.lanes.tracing import graph, loops
from benchbox.lanes.tracing.graph import Index, Node
from benchbox.lanes.tracing.refusals import Untraceable
from benchbox.support.types import Floats

_REFERENCE, _STALE, _QUIET_BIT = 0x7FF5, 0x7FF6, 0x0008  # In the highest 16 bits.
_ELEMENT_BITS = graph.MOST_ELEMENTS.bit_length() - 1
_NO_NODE = -1


def cells_of(source: Node, shape: tuple[int, ...]) -> Floats:
    count = math.prod(shape)
    if source.op == "constant":
        return np.full(count, source.detail).reshape(shape)
    elements = np.arange(count) if source.size > 1 else np.zeros(count, np.int64)
    return (elements + (_REFERENCE << 48 | source.number << _ELEMENT_BITS)).view(np.float64).reshape(shape)


def is_reference(cells: Floats) -> np.ndarray:
    """Stale and spoilt references too."""
    tags = cells.view(np.int64) >> 48 & 0x7FFF & ~_QUIET_BIT
    return np.asarray((tags == _REFERENCE) | (tags == _STALE))


def make_stale(cells: Floats) -> None:
    """The references that one call has left in an array must not be read by the next."""
    cells.view(np.int64)[is_reference(cells)] = _STALE << 48


def stale() -> Untraceable:
    return Untraceable(
        "it uses a value that an earlier call has left", "compute it from the parameters alone"
    )


def node_of(cells: Floats) -> Node:
    """Of the cells in C order. There is at least one."""
    flat = np.ascontiguousarray(cells).reshape(-1)
    bits, references = flat.view(np.int64), is_reference(flat)
    if not references.any():
        return graph.constant(flat)
    _check(bits[references] >> 48)
    numbers = np.where(references, (bits & (1 << 48) - 1) >> _ELEMENT_BITS, _NO_NODE)
    elements = (bits & graph.MOST_ELEMENTS - 1).astype(np.int32)
    if (numbers == numbers[0]).all():
        return graph.take(graph.NODES[numbers[0]], elements)
    return _joined(flat, numbers, elements)


def _check(tags: np.ndarray) -> None:
    if (tags == _STALE).any():
        raise stale()
    if (tags != _REFERENCE).any():
        raise Untraceable(
            "it hands an array that depends on the parameters to compiled code",
            "write that step with numpy's arithmetic",
        )


def _joined(flat: Floats, numbers: np.ndarray, elements: Index) -> Node:
    """Cells of several nodes: a piece for each, and the order in which to read the pieces."""
    order = np.argsort(numbers, kind="stable")
    groups = sorted(np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1), key=lambda group: group[0])
    pieces: list[tuple[Node, np.ndarray]] = []
    scalars: dict[int, list[tuple[Node, np.ndarray]]] = defaultdict(list)
    for places in groups:
        if (number := numbers[places[0]]) == _NO_NODE:
            pieces.append((graph.constant(flat[places]), places))
        elif (source := graph.NODES[number]).size > 1:
            pieces.append((graph.take(source, elements[places]), places))
        else:
            scalars[source.pattern].append((source, places))
    for alike in scalars.values():
        if len(alike) >= loops.LEAST_STACKED:
            column = [source for source, places in alike for _ in places]
            alike = [(loops.stacked(column), np.concatenate([places for _, places in alike]))]
        pieces += alike
    pieces.sort(key=lambda piece: piece[1][0])
    index, offset = np.empty(len(flat), np.int32), 0
    for piece, places in pieces:
        index[places] = offset + np.arange(piece.size)
        offset += piece.size
    return graph.take(graph.join([piece for piece, _ in pieces]), index)
