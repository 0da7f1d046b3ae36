"""How a bool for each lane is held: as an array of pieces, one for each register of doubles.

AVX-512 has registers for masks, and LLVM's vectors of bits map to them. It would pack a wide mask into
one and unpack it at every use, so each piece is a value of its own. Elsewhere LLVM would pack bits into
bytes wherever they cross a branch, which takes longer than all the arithmetic. So there a piece is a
vector of 64-bit integers, all ones or all zeros, behind a fence that LLVM does not look through.
"""

import operator
from collections.abc import Callable
from functools import reduce

from llvmlite import ir
from numba.core import cgutils

from benchbox.lanes.machine import has_mask_registers
from benchbox.lanes.vector import BIT, INTEGER, Vector, splat


def _piece_type(width: int) -> ir.VectorType:
    return (
        ir.VectorType(BIT, min(width, 8)) if has_mask_registers() else ir.VectorType(INTEGER, min(width, 4))
    )


def mask_type(width: int) -> ir.Type:
    piece = _piece_type(width)
    return ir.ArrayType(piece, width // piece.count)


def uniform(builder: ir.IRBuilder, bit: ir.Value, width: int) -> ir.Value:
    """The same bool in every lane."""
    piece = _piece_type(width)
    value = splat(builder, builder.sext(bit, piece.element), piece.count)
    return cgutils.pack_array(builder, [value] * (width // piece.count))


def test(emit: Callable[..., Vector]) -> Callable[..., Vector]:
    """`emit` compares numbers or combines masks; the result does the same piece by piece."""

    def on_pieces(*operands: Vector) -> Vector:
        # Unfenced, LLVM would compare the whole vectors, and pack the result into bytes to take it apart.
        groups = zip(*map(_pieces, operands), strict=True)
        pieces = [_held(emit(_fenced(first), *others)) for first, *others in groups]
        if not pieces[0].width:
            return pieces[0]
        return pieces[0].wrap(cgutils.pack_array(pieces[0].builder, [piece.value for piece in pieces]))

    return on_pieces


def where(mask: Vector, then: Vector, otherwise: Vector) -> Vector:
    parts = zip(_pieces(mask), _pieces(then), _pieces(otherwise), strict=True)
    # Unfenced, `x[i] = where(mask, y, x[i])` would become AVX2's masked store, which is slow on AMD.
    chosen = [_fenced(second.replace(_as_bits(piece), first)) for piece, first, second in parts]
    while len(chosen) > 1:
        chosen = [low.joined(high) for low, high in zip(chosen[::2], chosen[1::2], strict=True)]
    return chosen[0]


def as_integer(mask: Vector) -> ir.Value:
    """Bit k stands for lane k."""
    pieces = _pieces(mask)
    return reduce(operator.or_, (_packed(piece) << (k * piece.width) for k, piece in enumerate(pieces))).value


def any_set(mask: Vector) -> ir.Value:
    return mask.builder.icmp_unsigned("!=", _packed(reduce(operator.or_, _pieces(mask))).value, INTEGER(0))


def _pieces(whole: Vector) -> list[Vector]:
    if isinstance(whole.value.type, ir.ArrayType):
        return [whole.wrap(piece) for piece in cgutils.unpack_tuple(whole.builder, whole.value)]
    if not whole.width:
        return [whole]
    size = _piece_type(whole.width).count
    return [whole.pick(range(first, first + size)) for first in range(0, whole.width, size)]


def _fenced(piece: Vector) -> Vector:
    needed = piece.width and piece.is_float and not has_mask_registers()
    return piece.intrinsic("arithmetic.fence") if needed else piece


def _held(piece: Vector) -> Vector:
    if not piece.width or piece.element == _piece_type(piece.width).element:
        return piece
    return piece.cast("sext", INTEGER).as_float().intrinsic("arithmetic.fence").bits()


def _as_bits(piece: Vector) -> Vector:
    if piece.element == BIT:
        return piece
    return piece.wrap(piece.builder.icmp_signed("<", piece.value, piece.like(0).value))


def _packed(piece: Vector) -> Vector:
    bits = piece.builder.bitcast(_as_bits(piece).value, ir.IntType(piece.width or 1))
    return piece.wrap(piece.builder.zext(bits, INTEGER))
