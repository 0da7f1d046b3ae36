"""Elementary functions and the random generator, as vector code.

numba has no vector maths library. These use only operations that IEEE 754 defines exactly, so they
give the same bits at any vector width.
"""

import math
import struct
import sys
from collections.abc import Sequence
from fractions import Fraction

from llvmlite import ir
from numba.core import cgutils

from benchbox.lanes import masks, series
from benchbox.lanes.vector import DOUBLE, Vector

# Adding this rounds a double to an integer, which then stands in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52

# Up to here three terms of π reduce an argument to full precision. libm takes the lanes beyond.
REDUCTION_REACH = 2.0**39


def _bits(number: float) -> int:
    return int(struct.unpack("q", struct.pack("d", number))[0])


def _split(digits: str, terms: int) -> list[float]:
    """A constant as a sum of doubles."""
    parts: list[float] = []
    for _ in range(terms):
        parts.append(float(Fraction(digits) - sum(map(Fraction, parts))))
    return parts


_PI = _split("3.14159265358979323846264338327950288419716939937510582097494459", 3)
_LN2 = _split("0.693147180559945309417232121458176568075500134360255", 2)


def _polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    total = x.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = total.fma(x, coefficient)
    return total


def _less_multiple(x: Vector, multiple: Vector, constant: Sequence[float]) -> Vector:
    for part in constant:
        x = multiple.fma(-part, x)
    return x


def _mended(near: Vector, name: str, x: Vector) -> Vector:
    """`near`, with libm's function of this name in the lanes that the reduction does not reach."""
    builder, far = x.builder, masks.held(abs(x) > REDUCTION_REACH)
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(DOUBLE, [DOUBLE]), name)
    slot = cgutils.alloca_once_value(builder, near.value)
    with builder.if_then(masks.any_set(far), likely=False):
        exact = x.lanewise(lambda value: builder.call(function, [value]))
        builder.store(near.replace(masks.as_bits(far), exact).value, slot)
    return x.wrap(builder.load(slot))


def sin_near_zero(r: Vector) -> Vector:
    square = r * r
    return (r * square).fma(_polynomial(square, series.SINE), r)


def _signed_sine(r: Vector, parity: Vector) -> Vector:
    """sin r, negated where the lowest bit of `parity` is set, and never beyond ±1."""
    sign = (r.bits() & -(2**63)) ^ (parity.bits() << 63)
    return (sin_near_zero(abs(r)).at_most(1.0).bits() ^ sign).as_double()


def sin(x: Vector) -> Vector:
    rounded = x.fma(1 / math.pi, _ROUNDER)
    near = _signed_sine(_less_multiple(x, rounded - _ROUNDER, _PI), rounded)
    return _mended(near, "sin", x)


def cos(x: Vector) -> Vector:
    # cos x = (−1)^k sin(x − (k − ½)π)
    rounded = x.fma(1 / math.pi, 0.5) + _ROUNDER
    near = _signed_sine(_less_multiple(x, rounded - _ROUNDER - 0.5, _PI), rounded)
    return _mended(near, "cos", x)


def _power_of_two(rounded: Vector) -> Vector:
    return ((rounded.bits() + 1023) << 52).as_double()


def exp(x: Vector) -> Vector:
    x = x.at_least(-750.0).at_most(710.0)  # Beyond these the result is 0 or infinite all the same.
    k = x.fma(1 / math.log(2), _ROUNDER) - _ROUNDER
    r = _less_multiple(x, k, _LN2)
    reduced = (r * r).fma(_polynomial(r, series.EXPONENTIAL), r) + 1.0
    # 2^k in two factors, since it need not be a double itself.
    half = k.fma(0.5, _ROUNDER)
    return reduced * _power_of_two(half) * _power_of_two(k - (half - _ROUNDER) + _ROUNDER)


def log_of_normal(x: Vector) -> Vector:
    # x = 2^k m with √½ ≤ m < √2, and log m = 2 artanh s with s = (m − 1) / (m + 1).
    lowest = _bits(math.sqrt(0.5))
    shifted = x.bits() + (_bits(1.0) - lowest)
    k = ((shifted >> 52) | _bits(2.0**52)).as_double() - (2.0**52 + 1023)
    m = ((shifted & (2**52 - 1)) + lowest).as_double()
    s = (m - 1.0) / (m + 1.0)
    square = s * s
    return k.fma(math.log(2), s * square.fma(_polynomial(square, series.LOGARITHM), 2.0))


def log(x: Vector) -> Vector:
    tiny = x < sys.float_info.min
    result = log_of_normal(x.replace(tiny, x * 2.0**54))
    result = result.replace(tiny, result - 54 * math.log(2))
    return result.replace(~(x < math.inf), x).replace(x < 0.0, math.nan).replace(x.equals(0.0), -math.inf)


def whole_power(x: Vector, exponent: ir.Value) -> Vector:
    """x^n by repeated squaring. LLVM unrolls the loop where n is a constant."""
    builder, zero, one = x.builder, exponent.type(0), exponent.type(1)
    negative = builder.icmp_signed("<", exponent, zero)
    size = builder.select(negative, builder.neg(exponent), exponent)
    length = builder.sub(exponent.type(64), builder.ctlz(size, ir.IntType(1)(0)))
    result = cgutils.alloca_once_value(builder, x.like(1.0).value)
    with cgutils.for_range(builder, length) as loop:
        bit = builder.lshr(size, builder.sub(builder.sub(length, one), loop.index))
        square = x.wrap(builder.load(result)) * x.wrap(builder.load(result))
        builder.store(square.replace(x.wrap(builder.trunc(bit, ir.IntType(1))), square * x).value, result)
    with builder.if_then(negative):
        builder.store((x.like(1.0) / x.wrap(builder.load(result))).value, result)
    return x.wrap(builder.load(result))


def _rotate(word: Vector, places: int) -> Vector:
    return (word << places) | (word >> (64 - places))


def xoroshiro(first: Vector, second: Vector) -> tuple[Vector, Vector, Vector]:
    """One step of xoroshiro128+ (Blackman and Vigna, 2021). Its weak lowest bits are dropped."""
    s0, s1 = first.bits(), second.bits()
    uniform = (((s0 + s1) >> 12) | _bits(1.0)).as_double() - (1 - 2.0**-53)
    s1 = s1 ^ s0
    return (_rotate(s0, 24) ^ s1 ^ (s1 << 16)).as_double(), _rotate(s1, 37).as_double(), uniform
