"""The formulas of SIGMA's test problems, as in ACM TOMS Algorithm 667 (1988).

A formula reads its dimension from the point, so problems that differ only in that share compiled code.
"""

from math import cos, exp, pi, sin, sqrt

from benchbox.formulas import Formula
from benchbox.lanes import Real, Rows, where

from .thesis import sphere

SHUBERT_CENTRE = (-1.4251284283197609708, -0.80032110047197312466)

# For each well: c, and its centre.
_SHEKEL = (
    (0.1, (4.0, 4.0, 4.0, 4.0)),
    (0.2, (1.0, 1.0, 1.0, 1.0)),
    (0.2, (8.0, 8.0, 8.0, 8.0)),
    (0.4, (6.0, 6.0, 6.0, 6.0)),
    (0.4, (3.0, 7.0, 3.0, 7.0)),
    (0.6, (2.0, 9.0, 2.0, 9.0)),
    (0.3, (5.0, 5.0, 3.0, 3.0)),
    (0.7, (8.0, 1.0, 8.0, 1.0)),
    (0.5, (6.0, 2.0, 6.0, 2.0)),
    (0.5, (7.0, 3.6, 7.0, 3.6)),
)

# For each well: its depth, its steepness along each axis, and its centre.
_HARTMAN = {
    3: (
        (1.0, (3.0, 10.0, 30.0), (0.3689, 0.117, 0.2673)),
        (1.2, (0.1, 10.0, 35.0), (0.4699, 0.4387, 0.747)),
        (3.0, (3.0, 10.0, 30.0), (0.1091, 0.8732, 0.5547)),
        (3.2, (0.1, 10.0, 35.0), (0.03815, 0.5743, 0.8828)),
    ),
    6: (
        (1.0, (10.0, 3.0, 17.0, 3.5, 1.7, 8.0), (0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886)),
        (1.2, (0.05, 10.0, 17.0, 0.1, 8.0, 14.0), (0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991)),
        (3.0, (3.0, 3.5, 1.7, 10.0, 17.0, 8.0), (0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.665)),
        (3.2, (17.0, 8.0, 0.05, 10.0, 0.1, 14.0), (0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381)),
    ),
}


def _wall(x: Rows, low: float, high: float, power: int) -> Real:
    """Zero in the box. Beyond it, it keeps periodic terms from repeating the minimum."""
    total = 0.0
    for v in x:
        total += max(0.0, low - v, v - high) ** power
    return 100 * total


def quartic(x: Rows) -> Real:
    return x[0] ** 4 / 4 - x[0] ** 2 / 2 + 0.1 * x[0] + sphere(x[1:]) / 2


def sextic(x: Rows) -> Real:
    return x[0] ** 6 - 15 * x[0] ** 4 + 27 * x[0] ** 2 + 250


def _shubert_sum(t: Real) -> Real:
    total = 0.0
    for i in range(1, 6):
        total += i * cos((i + 1) * t + i)
    return total


def shubert_line(x: Rows) -> Real:
    return _shubert_sum(x[0]) + _wall(x, -10.0, 10.0, 2)


def shubert_plane(beta: float) -> Formula:
    def formula(x: Rows) -> Real:
        bowl = (x[0] - SHUBERT_CENTRE[0]) ** 2 + (x[1] - SHUBERT_CENTRE[1]) ** 2
        return _shubert_sum(x[0]) * _shubert_sum(x[1]) + beta * bowl + _wall(x, -10.0, 10.0, 2)

    return formula


def row_of_minima(x: Rows) -> Real:
    return 0.05 * x[0] ** 2 + (1 - cos(2 * x[0])) / 2 + x[1] ** 2


def camel(x: Rows) -> Real:
    return 4 * x[0] ** 2 - 2.1 * x[0] ** 4 + x[0] ** 6 / 3 + x[0] * x[1] - 4 * x[1] ** 2 + 4 * x[1] ** 4


def ill_conditioned(a: float) -> Formula:
    def formula(x: Rows) -> Real:
        r = x[0] ** 2 + x[1] ** 2
        return a * x[0] ** 2 + x[1] ** 2 - r**2 + r**4 / a

    return formula


def goldstein_price(x: Rows) -> Real:
    s, t = x[0] + x[1] + 1, 2 * x[0] - 3 * x[1]
    return (1 + s**2 * (36 - 20 * s + 3 * s**2)) * (30 + t**2 * (18 - 16 * t + 3 * t**2))


def branin(x: Rows) -> Real:
    valley = x[1] - 1.275 * x[0] ** 2 / (pi * pi) + 5 * x[0] / pi - 6
    walls = _wall(x[:1], -5.0, 10.0, 2) + _wall(x[1:], 0.0, 15.0, 2)
    return valley**2 + 10 * (1 - 1 / (8 * pi)) * cos(x[0]) + 10 + walls


def shekel(m: int) -> Formula:
    wells = _SHEKEL[:m]

    def formula(x: Rows) -> Real:
        total = 0.0
        for c, a in wells:
            total -= 1 / (
                c + (x[0] - a[0]) ** 2 + (x[1] - a[1]) ** 2 + (x[2] - a[2]) ** 2 + (x[3] - a[3]) ** 2
            )
        return total + _wall(x, 0.0, 10.0, 2)

    return formula


def hartman(dim: int) -> Formula:
    wells = _HARTMAN[dim]

    def formula(x: Rows) -> Real:
        total = 0.0
        for c, a, p in wells:
            s = 0.0
            for j in range(dim):
                s += a[j] * (x[j] - p[j]) ** 2
            total -= c * exp(-s)
        return total + _wall(x, 0.0, 1.0, 2)

    return formula


def levy_montalvo(scale: float) -> Formula:
    """Types 1 and 2, in y = 1 + scale · (x − 1)."""

    def formula(x: Rows) -> Real:
        y = 1 + scale * (x[0] - 1)
        total = 10 * sin(pi * y) ** 2
        for i in range(1, len(x)):
            following = 1 + scale * (x[i] - 1)
            total += (y - 1) ** 2 * (1 + 10 * sin(pi * following) ** 2)
            y = following
        return pi / len(x) * (total + (y - 1) ** 2) + _wall(x, -10.0, 10.0, 4)

    return formula


def levy_montalvo_3(reach: float) -> Formula:
    def formula(x: Rows) -> Real:
        total = sin(3 * pi * x[0]) ** 2
        for i in range(len(x) - 1):
            total += (x[i] - 1) ** 2 * (1 + sin(3 * pi * x[i + 1]) ** 2)
        total += (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
        return 0.1 * total + _wall(x, -reach, reach, 4)

    return formula


def cusp(x: Rows) -> Real:
    total = 0.0
    for i in range(len(x)):
        total += (i + 1) * x[i] ** 2
    return sqrt(sqrt(total))


def narrow_well(a: float) -> Formula:
    def formula(x: Rows) -> Real:
        aside = sphere(x[1:])
        s = min((x[0] - a) ** 2 + aside, 0.98)  # `where` computes both sides, and s = 1 is a pole.
        return x[0] ** 2 + aside - where(s < 0.98, (a * a + 10) * exp(-s / (1 - s)), 0.0)

    return formula
