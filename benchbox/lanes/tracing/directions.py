"""The two ways to fill a vector: with one element at several points, or with several elements at one.

Both do the same arithmetic on each element, and both combine element i of a sum into partial sum
i mod `PARTIAL_SUMS`. So a point has the same value either way, and at any width.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce

from llvmlite import ir
from numba.core import cgutils

from benchbox.lanes.tracing.operations import Emit
from benchbox.lanes.vector import DOUBLE, HALF_WORD, INTEGER, Vector, splat

PARTIAL_SUMS = 8

Element = Callable[[ir.Value], Vector]  # Emits the code of an array's elements from an index on.


def pointer(builder: ir.IRBuilder, address: ir.Value, index: ir.Value, kind: ir.Type = DOUBLE) -> ir.Value:
    return builder.gep(builder.inttoptr(address, kind.as_pointer()), [index])


def load(builder: ir.IRBuilder, place: ir.Value, width: int) -> Vector:
    kind = ir.VectorType(DOUBLE, width) if width else DOUBLE
    return Vector(builder, builder.load(builder.bitcast(place, kind.as_pointer()), align=8))


def store(value: Vector, place: ir.Value) -> None:
    value.builder.store(value.value, value.builder.bitcast(place, value.value.type.as_pointer()), align=8)


def _pairwise(combine: Emit, parts: list[Vector]) -> Vector:
    while len(parts) > 1:
        parts = list(map(combine, parts[: len(parts) // 2], parts[len(parts) // 2 :]))
    return parts[0]


class Direction:
    """An array in memory has `points` doubles for each element. Constant data have one."""

    def __init__(self, builder: ir.IRBuilder, points: int, elements: int) -> None:
        self.builder, self.points, self.elements = builder, points, elements
        self.width = points * elements

    @contextmanager
    def loop(self, count: ir.Value, step: int = 0) -> Iterator[ir.Value]:
        """At least one pass. The last may reach into the padding."""
        builder, before = self.builder, self.builder.block
        body, after = builder.append_basic_block("loop"), builder.append_basic_block("after")
        builder.branch(body)
        builder.position_at_end(body)
        index = builder.phi(INTEGER)
        index.add_incoming(INTEGER(0), before)
        yield index
        following = builder.add(index, INTEGER(step or self.elements), flags=["nsw"])
        index.add_incoming(following, builder.block)
        builder.cbranch(builder.icmp_signed("<", following, count), body, after)
        builder.position_at_end(after)

    def scalar(self, number: ir.Value) -> Vector:
        """A number that is the same at all points."""
        return Vector(self.builder, splat(self.builder, number, self.points) if self.points > 1 else number)

    def spread(self, scalar: Vector) -> Vector:
        return scalar if self.elements == 1 else scalar.wrap(splat(self.builder, scalar.value, self.elements))

    def place(self, address: ir.Value, index: ir.Value) -> ir.Value:
        return pointer(self.builder, address, self.builder.mul(index, INTEGER(self.points)))

    def item(self, address: ir.Value, index: ir.Value, is_data: bool = False) -> Vector:
        if is_data:
            return self.scalar(self.builder.load(pointer(self.builder, address, index)))
        return load(self.builder, self.place(address, index), self.points if self.points > 1 else 0)

    def read(self, address: ir.Value, index: ir.Value, is_data: bool = False) -> Vector:
        if self.elements == 1:
            return self.item(address, index, is_data)
        return load(self.builder, self.place(address, index), self.elements)

    def take(self, address: ir.Value, places: ir.Value, index: ir.Value, kind: object) -> Vector:
        def place(k: int) -> ir.Value:
            entry = pointer(self.builder, places, self.builder.add(index, INTEGER(k)), HALF_WORD)
            return self.builder.zext(self.builder.load(entry), INTEGER)

        if kind == "consecutive":
            return self.read(address, place(0))
        if kind == "equal" or self.elements == 1:
            return self.spread(self.item(address, place(0)))
        return self._assembled([self.item(address, place(k)).value for k in range(self.elements)])

    def lookup(self, address: ir.Value, size: ir.Value, places: Vector, is_data: bool) -> Vector:
        builder = self.builder
        last = builder.sitofp(builder.sub(size, INTEGER(1)), DOUBLE)
        last = places.wrap(splat(builder, last, places.width) if places.width else last)
        whole = places.like(0.0).at_least(places).at_most(last).cast("fptosi", HALF_WORD).value
        if not places.width:
            return self.item(address, builder.zext(whole, INTEGER), is_data)
        found = []
        for k in range(places.width):
            index = builder.zext(builder.extract_element(whole, INTEGER(k)), INTEGER)
            row = pointer(builder, address, index) if is_data else self.place(address, index)
            found.append(builder.load(builder.gep(row, [INTEGER(0 if is_data else k % self.points)])))
        return self._assembled(found)

    def total(self, combine: Emit, identity: float, count: ir.Value, element: Element) -> Vector:
        emit = self._total_of_points if self.elements == 1 else self._total_of_elements
        return emit(combine, identity, count, element)

    def _total_of_points(self, combine: Emit, identity: float, count: ir.Value, element: Element) -> Vector:
        builder, neutral = self.builder, self.scalar(DOUBLE(identity))
        memory = cgutils.alloca_once(builder, neutral.value.type, PARTIAL_SUMS)
        slots = [builder.gep(memory, [INTEGER(k)]) for k in range(PARTIAL_SUMS)]
        for slot in slots:
            store(neutral, slot)
        with self.loop(count) as index:
            term, slot = element(index), builder.gep(memory, [builder.and_(index, INTEGER(PARTIAL_SUMS - 1))])
            store(combine(load(builder, slot, self.points), term), slot)
        return _pairwise(combine, [load(builder, slot, self.points) for slot in slots])

    def _total_of_elements(self, combine: Emit, identity: float, count: ir.Value, element: Element) -> Vector:
        builder = self.builder
        slot = cgutils.alloca_once_value(builder, splat(builder, DOUBLE(identity), PARTIAL_SUMS))
        offsets = Vector(builder, ir.VectorType(DOUBLE, PARTIAL_SUMS)(list(map(float, range(PARTIAL_SUMS)))))
        with self.loop(count) as index:
            terms, sums = element(index), offsets.wrap(builder.load(slot))
            left = offsets.wrap(
                splat(builder, builder.sitofp(builder.sub(count, index), DOUBLE), PARTIAL_SUMS)
            )
            for first in range(0, self.elements, PARTIAL_SUMS):
                part = terms.pick(range(first, first + PARTIAL_SUMS))
                sums = combine(sums, part.replace(offsets + first >= left, identity))
            builder.store(sums.value, slot)
        sums = builder.load(slot)
        parts = [offsets.wrap(builder.extract_element(sums, INTEGER(k))) for k in range(PARTIAL_SUMS)]
        return _pairwise(combine, parts)

    def _assembled(self, numbers: list[ir.Value]) -> Vector:
        def insert(vector: ir.Value, k: int) -> ir.Value:
            return self.builder.insert_element(vector, numbers[k], INTEGER(k))

        empty = ir.VectorType(DOUBLE, len(numbers))(ir.Undefined)
        return Vector(self.builder, reduce(insert, range(len(numbers)), empty))
