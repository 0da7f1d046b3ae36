"""numba's type for `Rows`: a strided view of memory that owns nothing and so costs nothing."""

import operator
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager, models
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing import Signature
from numba.cpython import slicing
from numba.extending import (
    lower_builtin,
    make_attribute_wrapper,
    overload_attribute,
    register_model,
)

from benchbox import lanes
from benchbox.lanes.number import load, of_width, store
from benchbox.lanes.operations import declare
from benchbox.lanes.reasons import Refusal
from benchbox.lanes.vector import BIT, DOUBLE, INTEGER, Vector


class RowsType(types.IterableType):
    def __init__(self, width: int) -> None:
        self.width, self.dtype = width, of_width(types.float64, width)
        super().__init__(f"rows({width})")

    @property
    def iterator_type(self) -> types.Type:
        return _RowsIterator(self)


class _RowsIterator(types.SimpleIteratorType):
    def __init__(self, rows: RowsType) -> None:
        self.rows = rows
        super().__init__(f"iter({rows})", rows.dtype)


@register_model(RowsType)
class _RowsModel(models.StructModel):
    def __init__(self, manager: DataModelManager, kind: RowsType) -> None:
        super().__init__(manager, kind, [(name, types.int64) for name in ("address", "size", "stride")])


@register_model(_RowsIterator)
class _IteratorModel(models.StructModel):
    def __init__(self, manager: DataModelManager, kind: _RowsIterator) -> None:
        super().__init__(manager, kind, [("rows", kind.rows), ("index", types.EphemeralPointer(types.int64))])


for _member in ("address", "size"):
    make_attribute_wrapper(RowsType, _member, _member)
overload_attribute(RowsType, "shape", inline="always")(lambda rows: lambda rows: (rows.size,))


def make_rows(builder: ir.IRBuilder, address: ir.Value, size: ir.Value, stride: ir.Value) -> ir.Value:
    return cgutils.make_anonymous_struct(builder, [address, size, stride])


def _entry(builder: ir.IRBuilder, rows: ir.Value, index: ir.Value, lane: ir.Value | None = None) -> ir.Value:
    address, _, stride = cgutils.unpack_tuple(builder, rows, 3)
    offset = builder.add(builder.mul(index, stride), lane or INTEGER(0))
    return builder.gep(builder.inttoptr(address, DOUBLE.as_pointer()), [offset])


def _from_either_end(
    context: BaseContext, builder: ir.IRBuilder, rows: ir.Value, index: ir.Value
) -> ir.Value:
    size = builder.extract_value(rows, 1)
    index = slicing.fix_index(builder, index, size)
    if context.enable_boundscheck:  # As it is in users' code.
        cgutils.do_boundscheck(context, builder, index, size)
    return _entry(builder, rows, index)


def _getitem_signature(rows: types.Type, index: types.Type) -> Signature | None:
    if isinstance(rows, RowsType) and isinstance(index, types.Integer):
        return rows.dtype(rows, types.int64)
    return rows(rows, index) if isinstance(rows, RowsType) and isinstance(index, types.SliceType) else None


def _setitem_signature(rows: types.Type, index: types.Type, value: types.Type) -> Signature | None:
    fits = isinstance(rows, RowsType) and isinstance(index, types.Integer)
    return types.none(rows, types.int64, rows.dtype) if fits else None


declare(len, lambda rows: types.int64(rows) if isinstance(rows, RowsType) else None)
declare(operator.getitem, _getitem_signature)
declare(operator.setitem, _setitem_signature)
declare(lanes.floats_at, lambda address, length: RowsType(lanes.SCALAR)(types.int64, types.int64))
declare(lanes.stack_array, lambda length: types.float64[::1](types.int64))
declare(lanes.lane_of, lambda rows, lane: RowsType(lanes.SCALAR)(rows, types.int64))
declare(lanes.gather, lambda rows, index: rows.dtype(rows, rows.dtype))
declare(lanes.pack, lambda rows, bits, group: types.int64(rows, types.int64, group))
declare(lanes.scatter, lambda rows, index, value: types.none(rows, rows.dtype, rows.dtype))


@lower_builtin(len, RowsType)
def _length(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    return builder.extract_value(values[0], 1)


@lower_builtin(operator.getitem, RowsType, types.Integer)
def _getitem(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    return load(builder, _from_either_end(context, builder, *values), signature.args[0].width)


@lower_builtin(operator.setitem, RowsType, types.Integer, types.Any)
def _setitem(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    if context.enable_boundscheck:  # A user's only rows are the point, which belongs to the optimizer.
        raise Refusal("it changes its argument")
    store(builder, values[2], _from_either_end(context, builder, *values[:2]))
    return context.get_dummy_value()


@lower_builtin(operator.getitem, RowsType, types.SliceType)
def _slice(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    _, size, stride = cgutils.unpack_tuple(builder, values[0], 3)
    cut = context.make_helper(builder, signature.args[1], values[1])
    slicing.guard_invalid_slice(context, builder, signature.args[1], cut)
    slicing.fix_slice(builder, cut, size)
    address = builder.ptrtoint(_entry(builder, values[0], cut.start), INTEGER)
    return make_rows(builder, address, slicing.get_slice_length(builder, cut), builder.mul(stride, cut.step))


@lower_builtin("getiter", RowsType)
def _iterate(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    return cgutils.make_anonymous_struct(builder, [values[0], cgutils.alloca_once_value(builder, INTEGER(0))])


@lower_builtin("iternext", _RowsIterator)
@iternext_impl(RefType.UNTRACKED)
def _next(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value], result: Any
) -> None:
    rows, counter = cgutils.unpack_tuple(builder, values[0], 2)
    index = builder.load(counter)
    remains = builder.icmp_signed("<", index, builder.extract_value(rows, 1))
    result.set_valid(remains)
    with builder.if_then(remains):
        result.yield_(load(builder, _entry(builder, rows, index), signature.args[0].rows.width))
        builder.store(cgutils.increment_index(builder, index), counter)


@lower_builtin(lanes.floats_at, types.Integer, types.Integer)
def _floats_at(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    return make_rows(builder, values[0], values[1], INTEGER(1))


@lower_builtin(lanes.lane_of, RowsType, types.Integer)
def _lane_of(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    address = builder.ptrtoint(_entry(builder, values[0], INTEGER(0), values[1]), INTEGER)
    return builder.insert_value(values[0], address, 0)


def _entries(builder: ir.IRBuilder, rows: ir.Value, index: ir.Value) -> list[ir.Value]:
    whole = builder.fptosi(index, Vector(builder, index).shaped(INTEGER))
    lanes_ = map(INTEGER, range(index.type.count))
    return [_entry(builder, rows, builder.extract_element(whole, lane), lane) for lane in lanes_]


@lower_builtin(lanes.gather, RowsType, types.Any)
def _gather(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    result = values[1]
    for lane, pointer in enumerate(_entries(builder, *values)):
        result = builder.insert_element(result, builder.load(pointer), INTEGER(lane))
    return result


@lower_builtin(lanes.scatter, RowsType, types.Any, types.Any)
def _scatter(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    for lane, pointer in enumerate(_entries(builder, *values[:2])):
        builder.store(builder.extract_element(values[2], INTEGER(lane)), pointer)
    return context.get_dummy_value()


@lower_builtin(lanes.pack, RowsType, types.Integer, RowsType)
def _pack(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    rows, bits, group = values
    chosen = []
    for _ in range(lanes.NARROW):
        left = builder.select(builder.icmp_unsigned("==", bits, INTEGER(0)), values[1], bits)
        chosen.append(builder.cttz(left, BIT(1)))
        bits = builder.and_(bits, builder.sub(bits, INTEGER(1)))
    with cgutils.for_range(builder, builder.extract_value(rows, 1)) as loop:
        row = ir.VectorType(DOUBLE, lanes.NARROW)(ir.Undefined)
        for place, lane in enumerate(chosen):
            value = builder.load(_entry(builder, rows, loop.index, lane))
            row = builder.insert_element(row, value, INTEGER(place))
        store(builder, row, _entry(builder, group, loop.index))
    return bits


@lower_builtin(lanes.stack_array, types.Integer)
def _stack_array(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    array = context.make_array(signature.return_type)(context, builder)
    data, size = builder.alloca(DOUBLE, values[0]), INTEGER(8)
    context.populate_array(array, data=data, shape=values, strides=[size], itemsize=size, meminfo=None)
    return array._getvalue()
