"""An LLVM value with Python's operators, so that code generation reads like arithmetic."""

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba.core import cgutils

DOUBLE, INTEGER, BIT = ir.DoubleType(), ir.IntType(64), ir.IntType(1)
SINGLE, HALF_WORD = ir.FloatType(), ir.IntType(32)


def splat(builder: ir.IRBuilder, value: ir.Value, width: int) -> ir.Value:
    single = builder.insert_element(ir.VectorType(value.type, width)(ir.Undefined), value, INTEGER(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), width)(None))


def _binary(
    on_floats: str | None, on_integers: str | None
) -> Callable[["Vector", "Vector | float"], "Vector"]:
    def operate(self: "Vector", other: "Vector | float") -> "Vector":
        emit = getattr(self.builder, str(on_floats if self.is_float else on_integers))
        return self.wrap(emit(self.value, self.like(other).value))

    return operate


def _comparison(symbol: str) -> Callable[["Vector", "Vector | float"], "Vector"]:
    def compare(self: "Vector", other: "Vector | float") -> "Vector":
        emit = self.builder.fcmp_unordered if symbol == "!=" else self.builder.fcmp_ordered
        return self.wrap(emit(symbol, self.value, self.like(other).value))

    return compare


class Vector:
    """A vector or a scalar of floats, integers or bits. No operation may be reordered or fused."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value
        self.width: int = getattr(value.type, "count", 0)
        self.element = value.type.element if self.width else value.type
        self.is_float = self.element in (DOUBLE, SINGLE)

    __add__ = _binary("fadd", "add")
    __sub__ = _binary("fsub", "sub")
    __mul__ = _binary("fmul", "mul")
    __truediv__ = _binary("fdiv", None)
    __and__ = _binary(None, "and_")
    __or__ = _binary(None, "or_")
    __xor__ = _binary(None, "xor")
    __lshift__ = _binary(None, "shl")
    __rshift__ = _binary(None, "lshr")
    __lt__, __le__, __gt__, __ge__, equals, differs = map(_comparison, ("<", "<=", ">", ">=", "==", "!="))

    def __neg__(self) -> "Vector":
        return self.wrap(self.builder.fneg(self.value))

    def __invert__(self) -> "Vector":
        return self ^ -1

    def __abs__(self) -> "Vector":
        return self.intrinsic("fabs")

    def wrap(self, value: ir.Value) -> "Vector":
        return Vector(self.builder, value)

    def shaped(self, element: ir.Type) -> ir.Type:
        return ir.VectorType(element, self.width) if self.width else element

    def like(self, other: "Vector | float") -> "Vector":
        """`other`, or a Python number as a constant of this vector's type."""
        if isinstance(other, Vector):
            return other
        constant = self.element(float(other) if self.is_float else other)
        return self.wrap(splat(self.builder, constant, self.width) if self.width else constant)

    def intrinsic(self, name: str, *others: "Vector | float") -> "Vector":
        operands = [self.value, *(self.like(other).value for other in others)]
        suffix = (f"v{self.width}" if self.width else "") + self.element.intrinsic_name
        kind = ir.FunctionType(self.value.type, [self.value.type] * len(operands))
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}.{suffix}")
        return self.wrap(self.builder.call(function, operands))

    def fma(self, factor: "Vector | float", addend: "Vector | float") -> "Vector":
        return self.intrinsic("fma", factor, addend)

    def bits(self) -> "Vector":
        return self.cast("bitcast", HALF_WORD if self.element == SINGLE else INTEGER)

    def as_float(self) -> "Vector":
        return self.cast("bitcast", SINGLE if self.element == HALF_WORD else DOUBLE)

    def cast(self, instruction: str, element: ir.Type) -> "Vector":
        return self.wrap(getattr(self.builder, instruction)(self.value, self.shaped(element)))

    def pick(self, lanes: range) -> "Vector":
        order = ir.VectorType(HALF_WORD, len(lanes))(list(lanes))
        return self.wrap(self.builder.shuffle_vector(self.value, self.value, order))

    def joined(self, other: "Vector") -> "Vector":
        order = ir.VectorType(HALF_WORD, 2 * self.width)(list(range(2 * self.width)))
        return self.wrap(self.builder.shuffle_vector(self.value, other.value, order))

    def polynomial(self, coefficients: Sequence[float]) -> "Vector":
        """By Horner's rule, with the constant term first in the list."""
        total = self.like(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            total = total.fma(self, coefficient)
        return total

    def replace(self, mask: "Vector", other: "Vector | float") -> "Vector":
        """This vector, with `other` where the mask holds."""
        return self.wrap(self.builder.select(mask.value, self.like(other).value, self.value))

    def at_most(self, other: "Vector | float") -> "Vector":
        """Python's `min(self, other)`: a NaN in `self` stays, and one in `other` is ignored."""
        return self.replace(self.like(other) < self, other)

    def at_least(self, other: "Vector | float") -> "Vector":
        return self.replace(self.like(other) > self, other)

    def lanewise(self, scalar: Callable[..., ir.Value], *others: "Vector") -> "Vector":
        """Apply the code that `scalar` emits to one lane after another."""
        builder = self.builder
        slots = [cgutils.alloca_once(builder, self.value.type) for _ in (self, *others)]
        for slot, operand in zip(slots, (self, *others), strict=True):
            builder.store(operand.value, slot)
        with cgutils.for_range(builder, INTEGER(self.width or 1)) as loop:
            entries = [
                builder.gep(builder.bitcast(slot, DOUBLE.as_pointer()), [loop.index]) for slot in slots
            ]
            builder.store(scalar(*map(builder.load, entries)), entries[0])
        return self.wrap(builder.load(slots[0]))
