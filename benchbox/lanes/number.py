"""numba's types for a float and a bool in every lane."""

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager, models
from numba.core.typing import Context
from numba.extending import lower_cast, register_model

from benchbox.lanes import SCALAR, masks
from benchbox.lanes.vector import DOUBLE, Vector, splat

PLAIN = (types.Float, types.Integer, types.Boolean)


class Lanes(types.Type):
    def __init__(self, element: types.Type, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"lanes({element} x {width})")

    def unify(self, typing_context: Context, other: types.Type) -> types.Type | None:
        """Lets `total = 0.0; total += x[i]` type."""
        if isinstance(other, (Lanes, *PLAIN)):
            return of_width(types.boolean if is_mask(self) and is_mask(other) else types.float64, self.width)
        return None


def of_width(element: types.Type, width: int) -> types.Type:
    return element if width == SCALAR else Lanes(element, width)


def is_mask(kind: types.Type) -> bool:
    return isinstance(getattr(kind, "element", kind), types.Boolean)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    """An LLVM vector. In a list it is a packed struct, since the heap does not align it as a vector."""

    def __init__(self, manager: DataModelManager, kind: Lanes) -> None:
        held = masks.mask_type(kind.width) if is_mask(kind) else ir.VectorType(DOUBLE, kind.width)
        super().__init__(manager, kind, held)

    def get_data_type(self) -> ir.Type:
        return ir.LiteralStructType([self.be_type], packed=True)

    def as_data(self, builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        return builder.insert_value(self.get_data_type()(ir.Undefined), value, 0)

    def from_data(self, builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        return builder.extract_value(value, 0)


@lower_cast(types.Float, Lanes)
@lower_cast(types.Integer, Lanes)
@lower_cast(types.Boolean, Lanes)
def _broadcast(
    context: BaseContext, builder: ir.IRBuilder, source: types.Type, target: Lanes, value: ir.Value
) -> ir.Value:
    single = context.cast(builder, value, source, target.element)
    return (masks.uniform if is_mask(target) else splat)(builder, single, target.width)


@lower_cast(Lanes, Lanes)
def _mask_as_number(
    context: BaseContext, builder: ir.IRBuilder, source: Lanes, target: Lanes, value: ir.Value
) -> ir.Value:
    if not is_mask(source):
        raise TypeError(f"{source} cannot become {target}")
    zero = Vector(builder, context.get_value_type(target)(None))
    return masks.where(Vector(builder, value), zero.like(1.0), zero).value


def load(builder: ir.IRBuilder, pointer: ir.Value, width: int) -> ir.Value:
    kind = ir.VectorType(DOUBLE, width) if width else DOUBLE
    return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=8)


def store(builder: ir.IRBuilder, value: ir.Value, pointer: ir.Value) -> None:
    builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=8)
