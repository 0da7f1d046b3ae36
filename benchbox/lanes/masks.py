"""How a bool for each lane is held.

AVX-512 has registers for masks, and LLVM's vectors of bits map to them. Elsewhere LLVM would pack such
a vector into bytes wherever it crosses a branch, which takes longer than all the arithmetic. So there a
mask is a vector of 64-bit integers, all ones or all zeros, behind a fence that LLVM does not look through.
"""

from llvmlite import ir

from benchbox.lanes.machine import has_mask_registers
from benchbox.lanes.vector import BIT, INTEGER, Vector

_REGISTER = 4  # Lanes that one instruction turns into bits.


def element(width: int) -> ir.Type:
    return BIT if width <= 1 or has_mask_registers() else INTEGER


def held(bits: Vector) -> Vector:
    """A vector of bits as a mask."""
    if bits.element == element(bits.width):
        return bits
    wide = bits.wrap(bits.builder.sext(bits.value, bits.shaped(INTEGER)))
    return wide.as_double().intrinsic("arithmetic.fence").bits()


def as_bits(mask: Vector) -> Vector:
    if mask.element == BIT:
        return mask
    return mask.wrap(mask.builder.icmp_signed("<", mask.value, mask.like(0).value))


def as_integer(mask: Vector) -> ir.Value:
    """Bit k stands for lane k."""
    builder = mask.builder
    if mask.element == BIT or mask.width <= _REGISTER:
        return builder.zext(builder.bitcast(as_bits(mask).value, ir.IntType(mask.width or 1)), INTEGER)
    low, high = map(as_integer, _halves(mask))
    return builder.or_(low, builder.shl(high, INTEGER(mask.width // 2)))


def any_set(mask: Vector) -> ir.Value:
    while mask.element != BIT and mask.width > _REGISTER:
        low, high = _halves(mask)
        mask = low | high
    return mask.builder.icmp_unsigned("!=", as_integer(mask), INTEGER(0))


def _halves(mask: Vector) -> list[Vector]:
    half = mask.width // 2
    picks = (ir.VectorType(ir.IntType(32), half)(list(range(first, first + half))) for first in (0, half))
    return [mask.wrap(mask.builder.shuffle_vector(mask.value, mask.value, pick)) for pick in picks]
