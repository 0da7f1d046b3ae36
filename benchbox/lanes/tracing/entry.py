"""The C function that answers an evaluator's request with a program, and its compilation."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import llvmlite.binding as llvm
from llvmlite import ir
from numba.core import cgutils

from benchbox.lanes import WIDTH
from benchbox.lanes.machine import CONTEXT, ENTRY, ObjectCode, target_machine
from benchbox.lanes.tracing.directions import Direction, load, pointer, store
from benchbox.lanes.tracing.emit import Emitter
from benchbox.lanes.tracing.program import MEMORY, SIZE, Layout, Request, Step
from benchbox.lanes.vector import BIT, DOUBLE, INTEGER, Vector

_FOR_THE_REST = Layout(1, 16)


def compile_steps(steps: tuple[Step, ...], layout: Layout, request: Request) -> ObjectCode:
    text = str(_Entry(steps, layout, request).module)
    # Only with a frame pointer does LLVM align the vectors that it spills.
    module = llvm.parse_assembly(re.sub(r"(?m)^(define .*)$", r'\1 "frame-pointer"="all"', text))
    machine = target_machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.slp_vectorization = False
    tuning.loop_interleaving = tuning.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    needs = [f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")]
    # LLVM's scheduler would finish one register's polynomial before the next, and so wait for every step.
    llvm.set_option("", "-enable-misched=false")
    try:
        return ObjectCode(machine.emit_object(module), needs)
    finally:
        llvm.set_option("", "-enable-misched=true")


class _Entry:
    """The global variable `CONTEXT` holds the address of the table of operands."""

    def __init__(self, steps: tuple[Step, ...], layout: Layout, request: Request) -> None:
        self.module = ir.Module()
        context = ir.GlobalVariable(self.module, INTEGER, CONTEXT)
        context.initializer = INTEGER(0)
        function = ir.Function(self.module, ir.FunctionType(INTEGER, [INTEGER]), ENTRY)
        self._builder = builder = ir.IRBuilder(function.append_basic_block())
        self._steps, self._table = steps, builder.load(context)
        wanted, self._argument, self._stride, self._answer = (
            builder.add(function.args[0], INTEGER(offset)) for offset in request
        )
        wanted, self._argument, self._stride = (
            builder.load(builder.inttoptr(field, INTEGER.as_pointer()))
            for field in (wanted, self._argument, self._stride)
        )
        self._turn_to(layout)
        if layout.packs:
            unread = cgutils.alloca_once_value(builder, wanted)
            self._answer_wanted(unread, layout.least)
            if layout.least > 1:
                self._turn_to(_FOR_THE_REST)
                self._answer_wanted(unread, 1)
        else:
            self._answer_all()
        builder.ret(INTEGER(0))

    def _turn_to(self, layout: Layout) -> None:
        self._direction = Direction(self._builder, layout.points, layout.elements)
        self._emitter = Emitter(self._steps, self._table, self._direction)

    def _answer_all(self) -> None:
        points = self._direction.points
        with self._direction.loop(INTEGER(WIDTH), points) as lane:
            self._copy_point(lane, INTEGER(0), points)
            store(self._emitter.result(), pointer(self._builder, self._answer, lane))

    def _answer_wanted(self, unread: ir.Value, least: int) -> None:
        """Group after group of the lanes that ask for a value, while there are `least` of them."""
        builder, points = self._builder, self._direction.points
        unanswered = cgutils.alloca_once_value(builder, builder.load(unread))
        values = cgutils.alloca_once(builder, DOUBLE, points)
        with self._while_left(unread, least):
            with self._group(unread) as (place, lane):
                self._copy_point(lane, place, 0)
            store(self._emitter.result(), values)
            with self._group(unanswered) as (place, lane):
                builder.store(
                    builder.load(builder.gep(values, [place])), pointer(builder, self._answer, lane)
                )

    def _copy_point(self, lane: ir.Value, place: ir.Value, width: int) -> None:
        builder, direction, emitter = self._builder, self._direction, self._emitter
        with direction.loop(emitter.word(0, SIZE), 1) as axis:
            source = pointer(builder, self._argument, builder.add(builder.mul(axis, self._stride), lane))
            store(
                load(builder, source, width),
                builder.gep(direction.place(emitter.word(0, MEMORY), axis), [place]),
            )

    @contextmanager
    def _group(self, bits: ir.Value) -> Iterator[tuple[ir.Value, ir.Value]]:
        """A loop that takes the lowest bits away, and gives the place in the group and the lane of each."""
        builder = self._builder
        count = builder.ctpop(builder.load(bits))
        most = INTEGER(self._direction.points)
        with self._direction.loop(
            builder.select(builder.icmp_signed("<", count, most), count, most), 1
        ) as place:
            left = Vector(builder, builder.load(bits))
            builder.store((left & (left - 1)).value, bits)
            yield place, builder.cttz(left.value, BIT(1))

    @contextmanager
    def _while_left(self, bits: ir.Value, least: int) -> Iterator[None]:
        builder = self._builder
        test, body, after = (builder.append_basic_block(name) for name in ("test", "group", "done"))
        builder.branch(test)
        builder.position_at_end(test)
        builder.cbranch(
            builder.icmp_signed(">=", builder.ctpop(builder.load(bits)), INTEGER(least)), body, after
        )
        builder.position_at_end(body)
        yield
        builder.branch(test)
        builder.position_at_end(after)
