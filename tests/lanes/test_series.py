"""Derives the stored polynomials, which would take too long at every import."""

from fractions import Fraction
from math import comb, factorial

from benchbox.lanes import series


def economized(taylor: list[Fraction], low: str, high: str, terms: int) -> list[float]:
    """The first `terms` coefficients, adjusted to stand in for the whole series on [low, high]."""
    start, span = Fraction(low), Fraction(high) - Fraction(low)
    for n in range(len(taylor) - 1, terms - 1, -1):
        # The Chebyshev polynomial of degree n on [0, 1], then moved to the interval.
        unit = [Fraction((-1) ** (n - k) * n * comb(n + k, 2 * k) * 4**k, n + k) for k in range(n + 1)]
        moved = [
            sum(unit[k] * comb(k, j) * (-start) ** (k - j) / span**k for k in range(j, n + 1))
            for j in range(n + 1)
        ]
        taylor = [taylor[j] - taylor[n] * moved[j] / moved[n] for j in range(n)]
    return [float(coefficient) for coefficient in taylor]


def test_the_stored_coefficients_are_the_economized_taylor_series():
    derived = {
        "SINE": economized(
            [Fraction((-1) ** (k + 1), factorial(2 * k + 3)) for k in range(13)], "0", "2.47", 8
        ),
        "EXPONENTIAL": economized([Fraction(1, factorial(k + 2)) for k in range(15)], "-0.347", "0.347", 10),
        "LOGARITHM": economized([Fraction(2, 2 * k + 3) for k in range(13)], "0", "0.0295", 7),
        "SHORT_LOGARITHM": economized(
            [Fraction((-1) ** (k + 1), k + 1) for k in range(21)], "-0.293", "0.4143", 9
        ),
        "SHORT_SINE": economized(
            [Fraction((-1) ** k, factorial(2 * k + 1)) for k in range(9)], "0", "2.47", 5
        ),
        "SHORT_COSINE": economized([Fraction((-1) ** k, factorial(2 * k)) for k in range(9)], "0", "2.47", 5),
    }
    assert {name: getattr(series, name) for name in derived} == derived
