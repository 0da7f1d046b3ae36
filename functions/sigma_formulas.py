"""The formulas of SIGMA's test problems, as in ACM TOMS Algorithm 667 (1988).

A formula reads its dimension from the point, so problems that differ only in that share compiled code.
"""

from math import cos, exp, pi, sin, sqrt

import numpy as np

from benchbox.lanes import Real, Rows, where
from benchbox.problems.formulas import Formula

from .thesis import sphere

SHUBERT_CENTRE = (-1.4251284283197609708, -0.80032110047197312466)

# One row for each well.
_SHEKEL_C = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])
_SHEKEL_A = np.array([
    [4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7],
    [2, 9, 2, 9], [5, 5, 3, 3], [8, 1, 8, 1], [6, 2, 6, 2], [7, 3.6, 7, 3.6],
])  # fmt: skip

# The wells' depths; and for each dimension their steepness along the axes, and their centres.
_HARTMAN_C = np.array([1, 1.2, 3, 3.2])
_HARTMAN_A = {
    3: [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
    6: [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ],
}
_HARTMAN_P = {
    3: [
        [0.3689, 0.117, 0.2673],
        [0.4699, 0.4387, 0.747],
        [0.1091, 0.8732, 0.5547],
        [0.03815, 0.5743, 0.8828],
    ],
    6: [
        [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
        [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
        [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.665],
        [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
    ],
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
    def formula(x: Rows) -> Real:
        total = 0.0
        for i in range(m):
            s = 0.0
            for j in range(4):
                s += (x[j] - _SHEKEL_A[i, j]) ** 2
            total -= 1 / (_SHEKEL_C[i] + s)
        return total + _wall(x, 0.0, 10.0, 2)

    return formula


def hartman(dim: int) -> Formula:
    a, p = np.array(_HARTMAN_A[dim]), np.array(_HARTMAN_P[dim])

    def formula(x: Rows) -> Real:
        total = 0.0
        for i in range(4):
            s = 0.0
            for j in range(dim):
                s += a[i, j] * (x[j] - p[i, j]) ** 2
            total -= _HARTMAN_C[i] * exp(-s)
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
