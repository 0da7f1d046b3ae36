"""numba's type for a reference to a `struct`, with its fields and methods."""

import ctypes
import operator
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager, models
from numba.core.typing import Signature
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    register_model,
)

from benchbox import lanes
from benchbox.lanes.number import load, of_width, store
from benchbox.lanes.operations import declare
from benchbox.lanes.rows import RowsType, make_rows
from benchbox.lanes.vector import DOUBLE, INTEGER


class StructType(types.Type):
    def __init__(self, layout: type[ctypes.Structure], width: int) -> None:
        self.layout, self.width = layout, width
        self.fields = {field[0]: field[1] for field in layout._fields_}
        super().__init__(f"{layout.__module__}.{layout.__qualname__}({width})")

    @property
    def key(self) -> Any:
        return self.layout, self.width


class _WordType(types.Type):
    def __init__(self) -> None:
        super().__init__("word")


register_model(StructType)(models.OpaqueModel)


@register_model(_WordType)
class _WordModel(models.StructModel):
    def __init__(self, manager: DataModelManager, kind: _WordType) -> None:
        super().__init__(manager, kind, [("number", types.float64), ("code", types.int64)])


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, holder: StructType, name: str) -> types.Type | None:
        kinds = {
            ctypes.c_int64: types.int64,
            ctypes.c_double: types.float64,
            lanes.PER_LANE: of_width(types.float64, holder.width),
            lanes.Word: _WordType(),
        }
        return kinds[holder.fields[name]] if name in holder.fields else None


def _field(builder: ir.IRBuilder, holder: StructType, value: ir.Value, name: str, kind: ir.Type) -> ir.Value:
    place = builder.gep(value, [INTEGER(getattr(holder.layout, name).offset)])
    return builder.bitcast(place, kind.as_pointer())


def _own_lanes(builder: ir.IRBuilder, holder: StructType, value: ir.Value, name: str) -> ir.Value:
    first = _field(builder, holder, value, name, DOUBLE)
    if holder.width == lanes.WIDTH:
        return first
    return builder.gep(first, [builder.load(_field(builder, holder, value, "lane", INTEGER))])


@lower_getattr_generic(StructType)
def _read(
    context: BaseContext, builder: ir.IRBuilder, holder: StructType, value: ir.Value, name: str
) -> ir.Value:
    if holder.fields[name] is lanes.PER_LANE:
        return load(builder, _own_lanes(builder, holder, value, name), holder.width)
    kind = context.get_value_type(context.typing_context.resolve_getattr(holder, name))
    return builder.load(_field(builder, holder, value, name, kind))


@lower_setattr_generic(StructType)
def _write(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value], name: str
) -> None:
    holder, given = signature.args
    value = context.cast(builder, values[1], given, context.typing_context.resolve_getattr(holder, name))
    if holder.fields[name] is lanes.PER_LANE:
        store(builder, value, _own_lanes(builder, holder, values[0], name))
    else:
        builder.store(value, _field(builder, holder, values[0], name, value.type))


def _comparison_signature(word: types.Type, text: types.Type) -> Signature | None:
    fits = isinstance(word, _WordType) and isinstance(text, types.StringLiteral)
    return types.boolean(word, text) if fits else None


declare(operator.eq, _comparison_signature)
declare(operator.ne, _comparison_signature)
declare(float, lambda word: types.float64(word) if isinstance(word, _WordType) else None)
declare(lanes.width_of, lambda holder: types.int64(holder))
declare(lanes.rows_at, lambda holder, *numbers: RowsType(holder.width)(holder, *[types.int64] * 3))
declare(lanes.call, lambda address, argument: types.int64(types.int64, types.unliteral(argument)))
declare(
    lanes.address_of,
    lambda holder, name: types.int64(holder, name) if isinstance(name, types.StringLiteral) else None,
)


@lower_builtin(operator.eq, _WordType, types.StringLiteral)
def _is_word(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    code = lanes.Word.of(signature.args[1].literal_value).code
    return builder.icmp_signed("==", builder.extract_value(values[0], 1), INTEGER(code))


@lower_builtin(operator.ne, _WordType, types.StringLiteral)
def _is_other_word(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    return builder.not_(_is_word(context, builder, signature, values))


@lower_builtin(float, _WordType)
def _word_as_number(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    return builder.extract_value(values[0], 0)


@lower_builtin(lanes.width_of, StructType)
def _width_of(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    return INTEGER(signature.args[0].width or 1)


@lower_builtin(lanes.rows_at, StructType, types.Integer, types.Integer, types.Integer)
def _rows_at(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    return make_rows(builder, *values[1:])


@lower_builtin(lanes.address_of, StructType, types.StringLiteral)
def _address_of(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    holder, name = signature.args
    return builder.ptrtoint(_field(builder, holder, values[0], name.literal_value, DOUBLE), INTEGER)


@lower_builtin(lanes.call, types.Integer, types.Any)
def _call(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    function = builder.inttoptr(values[0], ir.FunctionType(INTEGER, [values[1].type]).as_pointer())
    return builder.call(function, [values[1]])
