"""The 24 noiseless BBOB functions (Hansen, Finck, Ros and Auger, 2009), for plain Python and the lanes alike.

Each gives f − f_opt. `bbob_instances.py` says which numbers stand in each function's `Data`.
"""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

from benchbox.lanes import Real, Rows, where

SCHWEFEL_OPTIMUM = 4.2096874637
LUNACEK_CENTRE = 2.5
_TINY = sys.float_info.min


class Data(NamedTuple):
    """An instance, and room for two vectors. A matrix is stored row after row."""

    u: Rows
    v: Rows
    x_opt: Rows
    weights: Rows
    first: Rows
    second: Rows


def with_data(function: Callable[[Rows, Data], Real]) -> Callable[[Rows, Rows], Real]:
    """`function`, of numbers that hold f_opt and then the fields of `Data`."""

    def formula(x: Rows, numbers: Rows) -> Real:
        n = len(x)
        v, x_opt, weights, first, second = 1 + n, 1 + 2 * n, 1 + 3 * n, 1 + 4 * n, 1 + 4 * n + n * n
        data = Data(
            numbers[1:v],
            numbers[v:x_opt],
            numbers[x_opt:weights],
            numbers[weights:first],
            numbers[first:second],
            numbers[second:],
        )
        return function(x, data) + numbers[0]

    return formula


def _shifted(x: Rows, data: Data) -> Rows:
    for i in range(len(x)):
        data.u[i] = x[i] - data.x_opt[i]
    return data.u


def _product(matrix: Rows, x: Rows, out: Rows) -> Rows:
    n = len(x)
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += matrix[i * n + j] * x[j]
        out[i] = total
    return out


def _rotated(x: Rows, data: Data) -> Rows:
    return _product(data.first, _shifted(x, data), data.v)


def _power(base: Real, exponent: Real) -> Real:
    """Of a base that is not negative. `**` would call the C library lane by lane."""
    return where(base > 0.0, math.exp(exponent * math.log(max(base, _TINY))), base)


def _oscillation(x: Real) -> Real:
    log = math.log(max(abs(x), _TINY))
    waves = math.sin(where(x > 0.0, 10.0, 5.5) * log) + math.sin(where(x > 0.0, 7.9, 3.1) * log)
    return x * math.exp(0.049 * waves)


def _t_osz(z: Rows) -> Rows:
    for i in range(len(z)):
        z[i] = _oscillation(z[i])
    return z


def _t_asy(z: Rows, beta: float) -> Rows:
    for i in range(1, len(z)):
        z[i] = _power(z[i], 1.0 + beta * i / (len(z) - 1) * math.sqrt(max(z[i], 0.0)))
    return z


def _penalty(x: Rows) -> Real:
    total = 0.0
    for i in range(len(x)):
        total += max(abs(x[i]) - 5.0, 0.0) ** 2
    return total


def _squares(z: Rows) -> Real:
    total = 0.0
    for i in range(len(z)):
        total += z[i] * z[i]
    return total


def _weighted_squares(z: Rows, weights: Rows) -> Real:
    total = 0.0
    for i in range(len(z)):
        total += weights[i] * z[i] * z[i]
    return total


def _ripples(z: Rows) -> Real:
    total = 0.0
    for i in range(len(z)):
        total += math.cos(2 * math.pi * z[i])
    return 10.0 * (len(z) - total)


def _valley(z: Real, following: Real) -> Real:
    return 100.0 * (z * z - following) ** 2 + (z - 1.0) ** 2


def sphere(x: Rows, data: Data) -> Real:
    return _squares(_shifted(x, data))


def ellipsoid(x: Rows, data: Data) -> Real:
    return _weighted_squares(_t_osz(_shifted(x, data)), data.weights)


def rastrigin(x: Rows, data: Data) -> Real:
    z = _t_asy(_t_osz(_shifted(x, data)), 0.2)
    for i in range(len(z)):
        z[i] *= data.weights[i]
    return _ripples(z) + _squares(z)


def bueche_rastrigin(x: Rows, data: Data) -> Real:
    z = _t_osz(_shifted(x, data))
    for i in range(len(z)):
        z[i] *= data.weights[i] * where(z[i] > 0.0, 1.0 if i % 2 else 10.0, 1.0)
    return _ripples(z) + _squares(z) + 100.0 * _penalty(x)


def linear_slope(x: Rows, data: Data) -> Real:
    total = 0.0
    for i in range(len(x)):
        total += data.weights[i] * max(5.0 - math.copysign(1.0, data.x_opt[i]) * x[i], 0.0)
    return total


def attractive_sector(x: Rows, data: Data) -> Real:
    z = _rotated(x, data)
    for i in range(len(z)):
        z[i] *= where(z[i] * data.x_opt[i] > 0.0, 100.0, 1.0)
    return _power(_oscillation(_squares(z)), 0.9)


def step_ellipsoid(x: Rows, data: Data) -> Real:
    """As in ioh, the innermost step is flat. The paper gives it a slope, up to 5 × 10⁻⁷ above f_opt."""
    z = _rotated(x, data)
    for i in range(len(z)):
        steps = where(abs(z[i]) > 0.5, 1.0, 10.0)
        z[i] = math.floor(steps * z[i] + 0.5) / steps
    return 0.1 * _weighted_squares(_product(data.second, z, data.u), data.weights) + _penalty(x)


def rosenbrock(x: Rows, data: Data) -> Real:
    z, scale, total = _shifted(x, data), data.weights[0], 0.0
    for i in range(len(z) - 1):
        total += _valley(scale * z[i] + 1.0, scale * z[i + 1] + 1.0)
    return total


def rotated_rosenbrock(x: Rows, data: Data) -> Real:
    z, total = _product(data.first, x, data.v), 0.0
    for i in range(len(z) - 1):
        total += _valley(z[i] + 0.5, z[i + 1] + 0.5)
    return total


def rotated_ellipsoid(x: Rows, data: Data) -> Real:
    """With other weights, the discus."""
    return _weighted_squares(_t_osz(_rotated(x, data)), data.weights)


def bent_cigar(x: Rows, data: Data) -> Real:
    return _weighted_squares(_product(data.first, _t_asy(_rotated(x, data), 0.5), data.u), data.weights)


def sharp_ridge(x: Rows, data: Data) -> Real:
    """As in COCO and ioh, the ridge has one more dimension for every 40."""
    z, along = _rotated(x, data), (len(x) + 39) // 40
    return _squares(z[:along]) / along + 100.0 * math.sqrt(_squares(z[along:]) / along)


def different_powers(x: Rows, data: Data) -> Real:
    z, total = _rotated(x, data), 0.0
    for i in range(len(z)):
        total += _power(abs(z[i]), 2.0 + 4.0 * i / (len(z) - 1))
    return math.sqrt(total)


def rotated_rastrigin(x: Rows, data: Data) -> Real:
    z = _product(data.second, _t_asy(_t_osz(_rotated(x, data)), 0.2), data.u)
    return _ripples(z) + _squares(z)


def weierstrass(x: Rows, data: Data) -> Real:
    z, total = _product(data.second, _t_osz(_rotated(x, data)), data.u), 0.0
    for i in range(len(z)):
        # The terms are (cos(2π 3^k (z + ½)) − cos(π 3^k)) / 2^k. Cubing cos + i sin triples the angle.
        cos, sin, size = math.cos(2 * math.pi * z[i]), math.sin(2 * math.pi * z[i]), 1.0
        for _ in range(12):
            total += size * (1.0 - cos)
            cos, sin = cos * (cos * cos - 3.0 * (sin * sin)), sin * (3.0 * (cos * cos) - sin * sin)
            size *= 0.5
    return 10.0 * (total / len(z)) ** 3 + 10.0 / len(z) * _penalty(x)


def schaffer(x: Rows, data: Data) -> Real:
    z, total = _product(data.second, _t_asy(_rotated(x, data), 0.5), data.u), 0.0
    for i in range(len(z) - 1):
        s = math.sqrt(z[i] * z[i] + z[i + 1] * z[i + 1])
        total += math.sqrt(s) * (1.0 + math.sin(50.0 * _power(s, 0.2)) ** 2)
    return (total / (len(z) - 1)) ** 2 + 10.0 * _penalty(x)


def griewank_rosenbrock(x: Rows, data: Data) -> Real:
    z, total = _product(data.first, x, data.v), 0.0
    for i in range(len(z) - 1):
        s = _valley(z[i] + 0.5, z[i + 1] + 0.5)
        total += s / 4000.0 - math.cos(s)
    return 10.0 * total / (len(z) - 1) + 10.0


def schwefel(x: Rows, data: Data) -> Real:
    total = penalty = before = 0.0
    for i in range(len(x)):
        offset = math.copysign(2.0, data.x_opt[i]) * x[i] - SCHWEFEL_OPTIMUM
        z = 100.0 * (data.weights[i] * (offset + 0.25 * before) + SCHWEFEL_OPTIMUM)
        total += z * math.sin(math.sqrt(abs(z)))
        penalty += max(abs(z) - 500.0, 0.0) ** 2
        before = offset
    return 0.01 * (penalty + 418.9828872724339 - total / len(x))


def gallagher(x: Rows, data: Data) -> Real:
    """`second` holds for each peak the logarithm of its height over 10, its centre, and its curvatures."""
    z, peaks, n, highest = _rotated(x, data), data.second, len(x), -math.inf
    for peak in range(0, len(peaks), 1 + 2 * n):
        height = peaks[peak]
        for i in range(n):
            height -= peaks[peak + 1 + n + i] * (z[i] - peaks[peak + 1 + i]) ** 2
        highest = max(highest, height)
    return _oscillation(10.0 - 10.0 * math.exp(highest)) ** 2 + _penalty(x)


def katsuura(x: Rows, data: Data) -> Real:
    z, logs = _rotated(x, data), 0.0
    for i in range(len(z)):
        total, rest, size = 0.0, z[i], 1.0
        for _ in range(32):
            rest, size = 2.0 * rest - round(2.0 * rest), 0.5 * size  # Exactly 2^j z − round(2^j z).
            total += size * abs(rest)
        logs += math.log(1.0 + (i + 1) * total)
    return 10.0 / len(z) ** 2 * (math.exp(data.weights[0] * logs) - 1.0) + _penalty(x)


def lunacek(x: Rows, data: Data) -> Real:
    z, s = data.u, 1.0 - 1.0 / (2.0 * math.sqrt(len(x) + 20.0) - 8.2)
    apart, other = LUNACEK_CENTRE + math.sqrt((LUNACEK_CENTRE * LUNACEK_CENTRE - 1.0) / s), 0.0
    for i in range(len(x)):
        z[i] = math.copysign(2.0, data.x_opt[i]) * x[i] - LUNACEK_CENTRE
        other += (z[i] + apart) ** 2
    funnels = min(_squares(z), len(x) + s * other)
    return funnels + _ripples(_product(data.first, z, data.v)) + 1e4 * _penalty(x)
