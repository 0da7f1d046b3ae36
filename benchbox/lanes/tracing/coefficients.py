"""The polynomials behind `special`, interpolated in decimal arithmetic, which is the same on any machine."""

from collections.abc import Callable
from decimal import Decimal, localcontext
from functools import cache

_DIGITS = 60
_PI = Decimal("3.14159265358979323846264338327950288419716939937510582097494459")

ERFCX_CENTRE = 3.75  # Shepherd and Laframboise (1981), Math. Comp. 36, 249.


def _series(first: Decimal, ratio: Callable[[int], Decimal]) -> Decimal:
    """`ratio(k)` leads from term k − 1 to term k."""
    total, term, k = first, first, 0
    while total + (term := term * ratio(k := k + 1)) != total:
        total += term
    return total


def _cos(x: Decimal) -> Decimal:
    return _series(Decimal(1), lambda k: -x * x / (2 * k * (2 * k - 1)))


def _erf_over_x(square: Decimal) -> Decimal:
    return (-square).exp() * _series(2 / _PI.sqrt(), lambda k: 2 * square / (2 * k + 1))


def _erfcx(x: Decimal) -> Decimal:
    if x < 5:
        return (x * x).exp() * (1 - x * _erf_over_x(x * x))
    fraction = x
    for k in range(200, 0, -1):
        fraction = x + Decimal(k) / 2 / fraction
    return 1 / (fraction * _PI.sqrt())


def _interpolated(function: Callable[[Decimal], Decimal], low: str, high: str, terms: int) -> list[float]:
    """Through the Chebyshev points of an interval. The constant term comes first."""
    with localcontext(prec=_DIGITS):
        middle, radius = (Decimal(high) + Decimal(low)) / 2, (Decimal(high) - Decimal(low)) / 2
        points = [middle + radius * _cos(_PI * (2 * k + 1) / (2 * terms)) for k in range(terms)]
        found = [function(point) for point in points]
        for order in range(1, terms):  # Newton's divided differences.
            for k in range(terms - 1, order - 1, -1):
                found[k] = (found[k] - found[k - 1]) / (points[k] - points[k - order])
        for order in range(terms - 2, -1, -1):  # Multiplied out.
            for k in range(order, terms - 1):
                found[k] -= points[order] * found[k + 1]
        return [float(coefficient) for coefficient in found]


@cache
def arctangent() -> list[float]:
    """(arctan r − r) / r³ in powers of r², for |r| ≤ tan(π/8)."""
    return _interpolated(
        lambda s: _series(Decimal(-1) / 3, lambda k: -s * (2 * k + 1) / (2 * k + 3)), "0", "0.1716", 11
    )


@cache
def error_function() -> list[float]:
    """erf x / x in powers of x², for |x| ≤ 1."""
    return _interpolated(_erf_over_x, "0", "1", 12)


@cache
def scaled_complement() -> list[float]:
    """(1 + 2x) exp(x²) erfc x in powers of t = (x − c) / (x + c), for all x ≥ 0; c is `ERFCX_CENTRE`."""

    def scaled(t: Decimal) -> Decimal:
        x = Decimal(ERFCX_CENTRE) * (1 + t) / (1 - t)
        return (1 + 2 * x) * _erfcx(x)

    return _interpolated(scaled, "-1", "1", 23)


# Stirling's series, B(2k) / (2k (2k − 1)), in powers of 1 / x². It reaches double precision from x = 10.
STIRLING = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156]
