"""More functions as vector code. Like `maths`, they use only what IEEE 754 defines exactly."""

import math
import sys
from collections.abc import Callable

from numba.core import cgutils

from benchbox.lanes import masks, maths, series
from benchbox.lanes.maths import exp, sin
from benchbox.lanes.tracing import coefficients
from benchbox.lanes.vector import Vector

_LN2, _LN2_REST = 0.6931471803691238, 1.9082149292705877e-10  # A multiple of the first is exact.
_LN10, _LOG_ROOT_2PI = 2.302585092994046, 0.9189385332046728
_MOST_MULTIPLIED = 64  # As in `graph`.


def _with_sign(size: Vector, sign: Vector) -> Vector:
    return size.intrinsic("copysign", sign)


def _is_whole(x: Vector) -> Vector:
    return x.intrinsic("floor").equals(x)


def _is_negative(x: Vector) -> Vector:
    """−0 too."""
    return _with_sign(x.like(1.0), x) < 0.0


def _unless_rare(usual: Vector, rare: Vector, otherwise: Callable[[], Vector]) -> Vector:
    """`otherwise` in the lanes of the mask `rare`. It is computed only if there are any."""
    builder = usual.builder
    slot = cgutils.alloca_once_value(builder, usual.value)
    with builder.if_then(masks.any_set(rare), likely=False):
        builder.store(masks.where(rare, otherwise(), usual).value, slot)
    return usual.wrap(builder.load(slot))


def log(x: Vector) -> Vector:
    rare = masks.test(lambda x: ~((x >= sys.float_info.min) & (x < math.inf)))(x)
    return _unless_rare(maths.log_of_normal(x), rare, lambda: maths.log(x))


def log1p(x: Vector) -> Vector:
    rounded = x + 1.0
    correction = (x - (rounded - 1.0)) / rounded
    return _with_sign(log(rounded) + correction.replace(correction.differs(correction), 0.0), x)


def expm1(x: Vector) -> Vector:
    near = _with_sign((x * x).fma(x.polynomial(series.EXPONENTIAL), x), x)
    return (exp(x) - 1.0).replace(abs(x) < 0.347, near)


def _logarithm(x: Vector, of_base: float) -> Vector:
    """Whole at the powers of the base, since people take its floor."""
    result = log(x) / of_base
    whole = result.intrinsic("rint")
    return result.replace(abs(result - whole) <= abs(whole) * 2.0**-52, whole)


def log2(x: Vector) -> Vector:
    return _logarithm(x, _LN2 + _LN2_REST)


def log10(x: Vector) -> Vector:
    return _logarithm(x, _LN10)


def _positive_power(x: Vector, y: Vector) -> Vector:
    """exp(y log x), with the part of the logarithm that x's exponent gives held in two doubles."""
    field = ((x.bits() + 0x00095F619980C433) >> 52).bits()  # Rounds at √2.
    k = ((field | 0x4330000000000000).as_float() - (2.0**52 + 1023)).at_least(-1021.0).at_most(1021.0)
    scale = ((-k + (2.0**52 + 1023)).bits() << 52).as_float()
    large, small = k * _LN2, k.fma(_LN2_REST, log(x * scale))
    logarithm = large + small
    product = y * logarithm
    error = y.fma((large - logarithm) + small, y.fma(logarithm, -product))
    result = exp(product)
    return result.replace(result < math.inf, result.fma(error.replace(~(abs(error) < 1e-9), 0.0), result))


def power(x: Vector, y: Vector) -> Vector:
    """With C's special cases. Small whole exponents are multiplied out, so that 10² is 100."""
    size, whole = _positive_power(abs(x), y).replace(abs(x).equals(1.0), 1.0), _is_whole(y)
    result = size.replace(_is_negative(x) & whole & ~_is_whole(y * 0.5), -size)
    result = result.replace((x < 0.0) & (x > -math.inf) & ~whole, math.nan)
    small = masks.test(lambda y: _is_whole(y) & (abs(y) <= _MOST_MULTIPLIED))(y)
    return _unless_rare(result, small, lambda: _multiplied_out(x, y))


def _multiplied_out(x: Vector, y: Vector) -> Vector:
    result, left = x.like(1.0), abs(y)
    for bit in reversed(range(_MOST_MULTIPLIED.bit_length())):
        result, is_set = result * result, left >= 2**bit
        result, left = result.replace(is_set, result * x), left.replace(is_set, left - 2**bit)
    return result.replace(y < 0.0, x.like(1.0) / result)


def cbrt(x: Vector) -> Vector:
    root = exp(log(abs(x)) / 3.0)
    refined = root + (abs(x) / (root * root) - root) / 3.0
    return _with_sign(root.replace(refined.equals(refined), refined), x)


def hypot(a: Vector, b: Vector) -> Vector:
    largest = abs(a).at_least(abs(b))
    scale = a.like(1.0).replace(largest > 2.0**500, 2.0**-600).replace(largest < 2.0**-500, 2.0**600)
    x, y = a * scale, b * scale
    result = (x * x + y * y).intrinsic("sqrt") / scale
    return result.replace(abs(a).equals(math.inf) | abs(b).equals(math.inf), math.inf)


def cosh(x: Vector) -> Vector:
    """From exp(|x| / 2), which stays finite as long as the result does."""
    root = exp(abs(x) * 0.5)
    return root * 0.5 * root + x.like(0.5) / (root * root)


def sinh(x: Vector) -> Vector:
    rise = expm1(abs(x))
    return _with_sign(((rise + rise / (rise + 1.0)) * 0.5).replace(abs(x) > 20.0, cosh(x)), x)


def tanh(x: Vector) -> Vector:
    fall = expm1(abs(x) * -2.0)
    near_one = x.like(-2.0) / (exp(abs(x) * 2.0) + 1.0) + 1.0  # Rounded once, since people take 1 − tanh.
    return _with_sign((fall / (fall + 2.0)).replace(abs(x) > 1.0, near_one), x)


def arcsinh(x: Vector) -> Vector:
    size, square = abs(x), x * x
    near = size + square / ((square + 1.0).intrinsic("sqrt") + 1.0)
    return _with_sign(_log1p_unless_huge(near, size), x)


def arccosh(x: Vector) -> Vector:
    rise = x - 1.0
    return _log1p_unless_huge(rise + (rise * (rise + 2.0)).intrinsic("sqrt"), x).replace(x < 1.0, math.nan)


def _log1p_unless_huge(near: Vector, x: Vector) -> Vector:
    """log(1 + near), which is log 2x where x² would overflow."""
    huge = x > 1e150
    result = log1p(near.replace(huge, x))
    return result.replace(huge, result + (_LN2 + _LN2_REST))


def arctanh(x: Vector) -> Vector:
    return _with_sign(log1p(abs(x) * 2.0 / (-abs(x) + 1.0)) * 0.5, x)


def arctan(x: Vector) -> Vector:
    size = abs(x)
    middle, far = size > math.sqrt(2) - 1, size > math.sqrt(2) + 1
    above = size.replace(middle, size - 1.0).replace(far, -1.0)
    r = above / size.like(1.0).replace(middle, size + 1.0).replace(far, size)
    start = x.like(0.0).replace(middle, math.pi / 4).replace(far, math.pi / 2)
    return _with_sign(start + (r * r * r).fma((r * r).polynomial(coefficients.arctangent()), r), x)


def arctan2(y: Vector, x: Vector) -> Vector:
    angle = arctan((abs(y) / abs(x)).replace(abs(y).equals(abs(x)), y.like(1.0).replace(y.equals(0.0), 0.0)))
    return _with_sign(angle.replace(_is_negative(x), -angle + math.pi), y)


def _gaussian(x: Vector, sign: float) -> Vector:
    """exp(±x²), without the rounding error of the square."""
    x = abs(x).at_most(30.0)
    square = x * x
    return exp(square * sign) * x.fma(x, -square).fma(sign, 1.0)


def _positive_erfcx(x: Vector) -> Vector:
    t = (x.like(-2 * coefficients.ERFCX_CENTRE) / (x + coefficients.ERFCX_CENTRE)) + 1.0
    return t.polynomial(coefficients.scaled_complement()) * 0.5 / (x + 0.5)


def erfcx(x: Vector) -> Vector:
    positive = _positive_erfcx(abs(x))
    return positive.replace(x < 0.0, _gaussian(x, 1.0) * 2.0 - positive)


def erfc(x: Vector) -> Vector:
    tail = _gaussian(x, -1.0) * _positive_erfcx(abs(x))
    return tail.replace(x < 0.0, -tail + 2.0).replace(x.equals(0.0), 1.0)


def erf(x: Vector) -> Vector:
    near = x * (x * x).polynomial(coefficients.error_function())
    return _with_sign(-erfc(abs(x)) + 1.0, x).replace(abs(x) < 1.0, near)


def gammaln(x: Vector) -> Vector:
    """log |Γ(x)|, by Stirling's series. Beside its zeros, the error is absolute: about 10⁻¹⁴."""
    size = abs(x)
    is_small, product = size < 10.0, size
    for k in range(1, 10):
        product = product * (size + k)
    z = size.replace(is_small, size + 10.0)
    inverse = x.like(1.0) / z
    tail = inverse.fma((inverse * inverse).polynomial(coefficients.STIRLING), _LOG_ROOT_2PI - 0.5)
    # Γ(x) Γ(−x) = −π / (x sin πx).
    sine = abs(sin((x - x.intrinsic("rint")) * math.pi))
    product = x.like(1.0).replace(is_small, product)
    stirling = (z - 0.5).fma(log(z) - 1.0, tail)
    logarithm = log(product.replace(x < 0.0, product / size * math.pi / sine))
    result = (stirling - logarithm).replace(x < 0.0, logarithm - stirling)
    return result.replace(x.equals(1.0) | x.equals(2.0), 0.0).replace(size.equals(math.inf), x)
