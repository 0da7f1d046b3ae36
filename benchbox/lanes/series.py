"""The polynomials behind the lanes' maths: Taylor series, shortened by Chebyshev economization."""

from fractions import Fraction
from math import comb, factorial


def _economize(series: list[Fraction], low: str, high: str, terms: int) -> list[float]:
    """The first `terms` coefficients, adjusted to stand in for the whole series on [low, high]."""
    start, span = Fraction(low), Fraction(high) - Fraction(low)
    for n in range(len(series) - 1, terms - 1, -1):
        # The Chebyshev polynomial of degree n on [0, 1], then moved to the interval.
        unit = [Fraction((-1) ** (n - k) * n * comb(n + k, 2 * k) * 4**k, n + k) for k in range(n + 1)]
        moved = [
            sum(unit[k] * comb(k, j) * (-start) ** (k - j) / span**k for k in range(j, n + 1))
            for j in range(n + 1)
        ]
        series = [series[j] - series[n] * moved[j] / moved[n] for j in range(n)]
    return [float(coefficient) for coefficient in series]


# (sin r − r) / r³ in powers of r², for |r| a little beyond π/2.
SINE = _economize([Fraction((-1) ** (k + 1), factorial(2 * k + 3)) for k in range(13)], "0", "2.47", 8)

# (exp r − 1 − r) / r² in powers of r, for |r| ≤ ln 2 / 2.
EXPONENTIAL = _economize([Fraction(1, factorial(k + 2)) for k in range(15)], "-0.347", "0.347", 10)

# (2 artanh s − 2s) / s³ in powers of s², for |s| ≤ (√2 − 1) / (√2 + 1).
LOGARITHM = _economize([Fraction(2, 2 * k + 3) for k in range(13)], "0", "0.0295", 7)

# The rest reach single precision.

# −log(1 + f) / f in powers of f, for √½ ≤ 1 + f ≤ √2.
SHORT_LOGARITHM = _economize([Fraction((-1) ** (k + 1), k + 1) for k in range(21)], "-0.293", "0.4143", 9)

# sin r / r and cos r in powers of r², for |r| ≤ π/2.
SHORT_SINE = _economize([Fraction((-1) ** k, factorial(2 * k + 1)) for k in range(9)], "0", "2.47", 5)
SHORT_COSINE = _economize([Fraction((-1) ** k, factorial(2 * k)) for k in range(9)], "0", "2.47", 5)
