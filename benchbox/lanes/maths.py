"""Elementary functions as vector code.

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


def _less_multiple(x: Vector, multiple: Vector, constant: Sequence[float]) -> Vector:
    for part in constant:
        x = multiple.fma(-part, x)
    return x


def libm(name: str, first: Vector, *others: Vector) -> Vector:
    """The C library's function of this name, one lane after another."""
    kind = ir.FunctionType(DOUBLE, [DOUBLE] * (1 + len(others)))
    function = cgutils.get_or_insert_function(first.builder.module, kind, name)
    return first.lanewise(lambda *values: first.builder.call(function, values), *others)


def _mended(near: Vector, name: str, x: Vector) -> Vector:
    """`near`, with libm's function of this name in the lanes that the reduction does not reach."""
    builder, far = x.builder, masks.test(lambda part: abs(part) > REDUCTION_REACH)(x)
    slot = cgutils.alloca_once_value(builder, near.value)
    with builder.if_then(masks.any_set(far), likely=False):
        builder.store(masks.where(far, libm(name, x), near).value, slot)
    return x.wrap(builder.load(slot))


def _signed_sine(r: Vector, sign: Vector) -> Vector:
    """sin r, negated where the highest bit of `sign` is set, and never beyond ±1."""
    square = r * r
    sine = (r * square).fma(square.polynomial(series.SINE), r)
    return (sine.at_most(1.0).at_least(-1.0).bits() ^ sign).as_float()


def sin(x: Vector) -> Vector:
    rounded = abs(x).fma(1 / math.pi, _ROUNDER)
    sign = (rounded.bits() << 63) ^ (x.bits() & -(2**63))
    near = _signed_sine(_less_multiple(abs(x), rounded - _ROUNDER, _PI), sign)
    return _mended(near, "sin", x)


def cos(x: Vector) -> Vector:
    # cos x = (−1)^k sin((k + ½)π − |x|). From 2^52 up, doubles are the whole numbers.
    rounded = abs(x).fma(1 / math.pi, 2.0**52 - 0.5).at_least(2.0**52)
    reduced = _less_multiple(abs(x), rounded - (2.0**52 - 0.5), _PI)
    return _mended(_signed_sine(-reduced, rounded.bits() << 63), "cos", x)


def _power_of_two(rounded: Vector) -> Vector:
    return ((rounded.bits() + 1023) << 52).as_float()


def exp(x: Vector) -> Vector:
    x = x.at_least(-750.0).at_most(710.0)  # Beyond these the result is 0 or infinite all the same.
    k = x.fma(1 / math.log(2), _ROUNDER) - _ROUNDER
    r = _less_multiple(x, k, _LN2)
    reduced = (r * r).fma(r.polynomial(series.EXPONENTIAL), r) + 1.0
    # 2^k in two factors, since it need not be a double itself.
    half = k.fma(0.5, _ROUNDER)
    return reduced * _power_of_two(half) * _power_of_two(k - (half - _ROUNDER) + _ROUNDER)


def log_of_normal(x: Vector) -> Vector:
    # x = 2^k m with √½ ≤ m < √2, and log m = 2 artanh s with s = (m − 1) / (m + 1).
    lowest = _bits(math.sqrt(0.5))
    shifted = x.bits() + (_bits(1.0) - lowest)
    k = ((shifted >> 52) | _bits(2.0**52)).as_float() - (2.0**52 + 1023)
    m = ((shifted & (2**52 - 1)) + lowest).as_float()
    s = (m - 1.0) / (m + 1.0)
    square = s * s
    return k.fma(math.log(2), s * square.fma(square.polynomial(series.LOGARITHM), 2.0))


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


def divided(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    """Python's `divmod`: the remainder is exact, and has the sign of `b`."""
    rest = libm("fmod", a, b)
    opposed = ((rest < 0.0) ^ (b < 0.0)) & rest.differs(0.0)
    quotient = ((a - rest) / b).intrinsic("rint")
    quotient = quotient.replace(opposed, quotient - 1.0).replace(b.equals(0.0), a / b)
    return quotient, rest.replace(opposed, rest + b).intrinsic("copysign", b)


def log_of_sum(a: Vector, b: Vector) -> Vector:
    """log(e^a + e^b). Equal infinities have no difference."""
    return a.at_least(b) + libm("log1p", exp(-abs(a - b).replace(a.equals(b), 0.0)))


def sinc(x: Vector) -> Vector:
    return (sin(x * math.pi) / (x * math.pi)).replace(x.equals(0.0), 1.0)
