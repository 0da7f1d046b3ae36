"""A program's steps as LLVM code: straight code for the scalars, and a loop for each stored array or sum."""

import math
from functools import partial

from llvmlite import ir
from numba.core import cgutils

from benchbox.lanes.tracing.directions import Direction, pointer, store
from benchbox.lanes.tracing.operations import LONG, SHORT, whole_power
from benchbox.lanes.tracing.program import COLUMNS, DATA, MEMORY, NUMBER, SIZE, Step
from benchbox.lanes.vector import DOUBLE, INTEGER, Vector

_IDENTITIES = {"add": 0.0, "multiply": 1.0, "maximum": -math.inf, "minimum": math.inf}
_MOST_INLINED = 12  # Long operations in a program. More would take long to compile.


class Emitter:
    def __init__(self, steps: tuple[Step, ...], table: ir.Value, direction: Direction) -> None:
        self._steps, self._table, self._direction, self._builder = steps, table, direction, direction.builder
        self._scalars: dict[int, Vector] = {}
        self._inlines = sum(step.op in LONG for step in steps) <= _MOST_INLINED

    def word(self, place: int, column: int) -> ir.Value:
        word = self._builder.load(
            pointer(self._builder, self._table, INTEGER(COLUMNS * place + column), INTEGER)
        )
        word.set_metadata("invariant.load", self._builder.module.add_metadata([]))
        return word

    def result(self) -> Vector:
        """The point must be in the memory of the first step."""
        for place, step in enumerate(self._steps):
            if step.is_scalar:
                self._scalars[place] = self._scalar(place, step)
            elif step.is_stored and step.op != "point":
                special = {"join": self._join, "fold": self._fold, "scan": self._scan, "sort": self._sort}
                special.get(step.op, self._fill)(place, step)
        return self._scalars[len(self._steps) - 1]

    def _scalar(self, place: int, step: Step) -> Vector:
        if step.op == "constant":
            return self._direction.scalar(self._builder.bitcast(self.word(place, NUMBER), DOUBLE))
        if step.op == "item":
            return self._item(step.args[0], INTEGER(step.detail))
        if step.op == "reduce":
            op, element = str(step.detail), partial(self._element, step.args[0])
            return self._direction.total(SHORT[op], _IDENTITIES[op], self.word(place, NUMBER), element)
        return self._applied(step, self._scalars)

    def _item(self, place: int, index: ir.Value) -> Vector:
        if self._steps[place].is_scalar:
            return self._scalars[place]
        address, is_data = self._address(place)
        return self._direction.item(address, index, is_data)

    def _address(self, place: int) -> tuple[ir.Value, bool]:
        is_data = self._steps[place].op == "constant"
        return self.word(place, DATA if is_data else MEMORY), is_data

    def _element(self, place: int, index: ir.Value, afresh: bool = False) -> Vector:
        """With `afresh` it is computed, even if it has memory."""
        fused = {place} if afresh or self._is_fused(place) else set()
        for each in range(place, 0, -1):
            fused |= {arg for arg in self._inputs(each) if self._is_fused(arg)} if each in fused else set()
        values: dict[int, Vector] = {}
        for each in sorted(fused):
            values |= {arg: self._leaf(arg, index) for arg in self._inputs(each) if arg not in values}
            values[each] = self._computed(each, index, values)
        return values[place] if fused else self._leaf(place, index)

    def _is_fused(self, place: int) -> bool:
        step = self._steps[place]
        return not (step.is_scalar or step.is_stored or step.op == "constant")

    def _inputs(self, place: int) -> tuple[int, ...]:
        """The arguments that are needed at the same index."""
        step = self._steps[place]
        return step.args[1:] if step.op in ("take", "slice", "lookup") else step.args

    def _leaf(self, place: int, index: ir.Value) -> Vector:
        if self._steps[place].is_scalar:
            return self._direction.spread(self._scalars[place])
        address, is_data = self._address(place)
        return self._direction.read(address, index, is_data)

    def _computed(self, place: int, index: ir.Value, values: dict[int, Vector]) -> Vector:
        step = self._steps[place]
        if step.op == "slice":
            return self._leaf(step.args[0], self._builder.add(index, self.word(place, NUMBER)))
        if step.op == "take":
            return self._direction.take(
                self.word(step.args[0], MEMORY), self.word(place, DATA), index, step.detail
            )
        return self._applied(step, values)

    def _applied(self, step: Step, values: dict[int, Vector]) -> Vector:
        if step.op == "lookup":
            address, is_data = self._address(step.args[0])
            return self._direction.lookup(
                address, self.word(step.args[0], SIZE), values[step.args[1]], is_data
            )
        operands = [values[arg] for arg in step.args]
        if step.op == "whole_power":
            return whole_power(operands[0], int(step.detail or 0))
        if step.op in SHORT:
            return SHORT[step.op](*operands)
        function = self._function(step.op, operands[0], len(operands))
        return operands[0].wrap(self._builder.call(function, [operand.value for operand in operands]))

    def _function(self, op: str, model: Vector, arity: int) -> ir.Function:
        module, name, kind = self._builder.module, f"traced_{op}_{model.width}", model.value.type
        if name not in module.globals:
            function = ir.Function(module, ir.FunctionType(kind, [kind] * arity), name)
            function.linkage = "internal"
            function.attributes.add("alwaysinline" if self._inlines else "noinline")
            builder = ir.IRBuilder(function.append_basic_block())
            builder.ret(LONG[op](*(Vector(builder, argument) for argument in function.args)).value)
        return module.globals[name]

    def _put(self, place: int, index: ir.Value, value: Vector) -> None:
        store(value, self._direction.place(self.word(place, MEMORY), index))

    def _fill(self, place: int, step: Step) -> None:
        with self._direction.loop(self.word(place, SIZE)) as index:
            self._put(place, index, self._element(place, index, afresh=True))

    def _join(self, place: int, step: Step) -> None:
        """Each piece overwrites what the one before has written beyond its end."""
        offset = INTEGER(0)
        for piece in step.args:
            if self._steps[piece].is_scalar:
                self._put(place, offset, self._scalars[piece])
            else:
                with self._direction.loop(self.word(piece, SIZE)) as index:
                    self._put(place, self._builder.add(offset, index), self._element(piece, index))
            offset = self._builder.add(offset, self.word(piece, SIZE))

    def _fold(self, place: int, step: Step) -> None:
        """Combine the rows of a matrix, one after another."""
        builder, direction, op, size = (
            self._builder,
            self._direction,
            str(step.detail),
            self.word(place, SIZE),
        )
        with direction.loop(size) as column:
            total = direction.spread(direction.scalar(DOUBLE(_IDENTITIES[op])))
            slot = cgutils.alloca_once_value(builder, total.value)
            with direction.loop(self.word(place, NUMBER), 1) as row:
                term = self._element(step.args[0], builder.add(builder.mul(row, size), column))
                builder.store(SHORT[op](term.wrap(builder.load(slot)), term).value, slot)
            self._put(place, column, total.wrap(builder.load(slot)))

    def _scan(self, place: int, step: Step) -> None:
        builder, op = self._builder, str(step.detail)
        slot = cgutils.alloca_once_value(builder, self._direction.scalar(DOUBLE(_IDENTITIES[op])).value)
        with self._direction.loop(self.word(place, SIZE), 1) as index:
            total = SHORT[op](Vector(builder, builder.load(slot)), self._item(step.args[0], index))
            builder.store(total.value, slot)
            self._put(place, index, total)

    def _sort(self, place: int, step: Step) -> None:
        """A bubble sort, which needs no branch. NaN comes last."""
        builder, direction, size = self._builder, self._direction, self.word(place, SIZE)
        with direction.loop(size, 1) as index:
            self._put(place, index, self._item(step.args[0], index))
        pairs = builder.sub(size, INTEGER(1))
        with direction.loop(pairs, 1) as settled, direction.loop(builder.sub(pairs, settled), 1) as index:
            following = builder.add(index, INTEGER(1))
            a, b = self._item(place, index), self._item(place, following)
            swapped = (b < a) | a.differs(a)
            self._put(place, index, a.replace(swapped, b))
            self._put(place, following, b.replace(swapped, a))
