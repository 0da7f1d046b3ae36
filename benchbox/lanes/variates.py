"""The random generator, and the distributions that its words are turned into, as vector code.

All but the uniform one take 31 bits for each number and work in single precision, which has twice the
lanes in a register and shorter polynomials. Such a number is within about 1e-7 of its exact value, and
the tails end at a probability of 2^-32: at 22 for the exponential distribution, and at 6.7 for the normal.
"""

import math

import numpy as np
from llvmlite import ir

from benchbox.lanes import series
from benchbox.lanes.vector import DOUBLE, HALF_WORD, SINGLE, Vector

_SIGN = -(2**31)


def xoroshiro(first: Vector, second: Vector) -> tuple[Vector, Vector, Vector]:
    """One step of xoroshiro128+ (Blackman and Vigna, 2021). Its weak lowest bits never matter here."""
    s0, s1 = first.bits(), second.bits()
    word, s1 = s0 + s1, s1 ^ s0
    return (_rotate(s0, 24) ^ s1 ^ (s1 << 16)).as_float(), _rotate(s1, 37).as_float(), word.as_float()


def uniform(word: Vector) -> Vector:
    return ((word.bits() >> 12) | word.like(1.0).bits()).as_float() - (1 - 2.0**-53)


def exponential(word: Vector) -> Vector:
    return _exponential(_halves(word)[1], mean=1.0).cast("fpext", DOUBLE)


def direction(word: Vector) -> tuple[Vector, Vector]:
    high = _halves(word)[1]
    return _on_circle(high, high.cast("sitofp", SINGLE).like(1.0))


def normals(word: Vector) -> tuple[Vector, Vector]:
    """Box and Muller (1958)."""
    low, high = _halves(word)
    return _on_circle(low, _exponential(high, mean=2.0).intrinsic("sqrt"))


def cauchy(word: Vector) -> tuple[Vector, Vector]:
    """Three normals point uniformly at the sphere, and the height of such a point is uniform (Archimedes)."""
    low, high = _halves(word)
    height, depth = _in_unit_interval(high), _in_unit_interval(~high)  # Each is exact where it is small.
    return _on_circle(low, depth.fma(height, depth).intrinsic("sqrt") / height)


def _rotate(word: Vector, places: int) -> Vector:
    return (word << places) | (word >> (64 - places))


def _halves(word: Vector) -> tuple[Vector, Vector]:
    """The low and the high 32 bits."""
    if not word.width:
        return word.bits().cast("trunc", HALF_WORD), (word.bits() >> 32).cast("trunc", HALF_WORD)
    count = 2 * word.width
    # Picked as integers, the low halves would become a truncation, which takes five instructions for one.
    both = word.wrap(word.builder.bitcast(word.value, ir.VectorType(SINGLE, count))).intrinsic(
        "arithmetic.fence"
    )
    low, high = (both.pick(range(first, count, 2)).intrinsic("arithmetic.fence").bits() for first in (0, 1))
    return low, high


def _in_unit_interval(bits: Vector) -> Vector:
    spacing = (1 - 2.0**-24) / 2**31  # A little short, so that nothing rounds to 1.
    return (bits >> 1).cast("sitofp", SINGLE).fma(spacing, spacing / 2)


def _exponential(bits: Vector, mean: float) -> Vector:
    # −log u, for u = 2^k (1 + f) with √½ ≤ 1 + f < √2.
    lowest = int(np.float32(math.sqrt(0.5)).view(np.int32))
    shifted = _in_unit_interval(bits).bits() - lowest
    k = shifted.wrap(bits.builder.ashr(shifted.value, shifted.like(23).value)).cast("sitofp", SINGLE)
    f = ((shifted & (2**23 - 1)) + lowest).as_float() - 1.0
    terms, square = [mean * term for term in series.SHORT_LOGARITHM], f * f
    # Odd and even powers apart: two short chains of dependent steps.
    even = square.fma(square.polynomial(terms[1::2]), k * (-mean * math.log(2)))
    return f.fma(square.polynomial(terms[::2]), even)


def _on_circle(bits: Vector, radius: Vector) -> tuple[Vector, Vector]:
    """The highest bit chooses a half of the circle, and the others an angle in it."""
    spacing = math.pi / 2**32
    angle = (bits << 1).cast("sitofp", SINGLE).fma(spacing, spacing)
    square, signed = angle * angle, (radius.bits() ^ (bits & _SIGN)).as_float()
    cosine, sine = square.polynomial(series.SHORT_COSINE), square.polynomial(series.SHORT_SINE) * angle
    return (signed * cosine).cast("fpext", DOUBLE), (signed * sine).cast("fpext", DOUBLE)
