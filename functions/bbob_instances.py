"""BBOB's instances: optima, rotations and peaks, drawn from the random numbers that COCO has used since 2009.

They have the same bits on any CPU. So all sums have a fixed order, and only + − × / and the square root
are left to numpy, whose other functions differ in the last bit from one instruction set to the next.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from benchbox_functions.bbob_formulas import LUNACEK_CENTRE, SCHWEFEL_OPTIMUM
from numpy.polynomial.polynomial import polyval

from benchbox.lanes import series
from benchbox.support.types import Floats

_MODULUS = 2**31 - 1
_OTHER_STREAM = 1_000_000  # Added to the seed of the rotation R.
_LN2 = 0.6931471803691238, 1.9082149292705877e-10  # In two parts. Whole multiples of the first are exact.

# The number of peaks, half the width of the box that they stand in, and the highest peak's condition.
_PEAKS = {21: (101, 5.0, math.sqrt(1000.0)), 22: (21, 4.9, 1000.0)}


def f_opt(function: int, instance: int) -> float:
    seed = _seed(function, instance)
    first, second = _normals(np.array([_uniforms(2, seed), _uniforms(2, seed + 1)]).T)
    return min(1000.0, max(-1000.0, math.floor(1e4 * first / second + 0.5) / 100))


def x_opt(function: int, instance: int, dim: int) -> Floats:
    seed = _seed(function, instance)
    shares = _uniforms(dim, seed + _OTHER_STREAM * (function == 12))
    x = 8 * np.floor(1e4 * shares) / 1e4 - 4
    x[x == 0] = -1e-5
    match function:
        case 4:
            x[::2] = abs(x[::2])
        case 5:
            return np.copysign(5.0, x)
        case 8:
            return 0.75 * x
        case 9 | 19:
            return _total(_rotation(dim, seed) * 0.5 / _rosenbrock_scale(dim))
        case 20:
            return np.copysign(SCHWEFEL_OPTIMUM / 2, shares - 0.5)
        case 21 | 22:
            reach = _PEAKS[function][1]
            return 0.8 * (2 * reach * shares - reach)
        case 24:
            return np.copysign(LUNACEK_CENTRE / 2, _normals(_uniforms(2 * dim, seed).reshape(2, dim)))
    return x


def numbers(function: int, instance: int, dim: int) -> Floats:
    """All that `bbob_formulas.with_data` reads."""
    optimum = x_opt(function, instance, dim)
    matrices = _matrices(function, _seed(function, instance), optimum)
    head = np.concatenate([[f_opt(function, instance)], np.zeros(2 * dim), optimum, _weights(function, dim)])
    return np.concatenate([head, *(matrix.ravel() for matrix in matrices)])


def _weights(function: int, dim: int) -> Floats:
    is_first = np.arange(dim) == 0
    match function:
        case 2 | 10:
            return _graded(1e6, dim)
        case 3 | 4 | 20:
            return _graded(math.sqrt(10.0), dim)
        case 5:
            return _graded(10.0, dim)
        case 7:
            return _graded(100.0, dim)
        case 8:
            return np.full(dim, _rosenbrock_scale(dim))
        case 11:
            return np.where(is_first, 1e6, 1.0)
        case 12:
            return np.where(is_first, 1.0, 1e6)
        case 23:
            return 10.0 / _power(np.full(dim, float(dim)), 1.2)
    return np.ones(dim)


def _matrices(function: int, seed: int, optimum: Floats) -> Sequence[Floats]:
    """In the order in which the function applies them. Λ^α is diagonal, and rises from 1 to √α."""
    dim = len(optimum)

    def r() -> Floats:
        return _rotation(dim, seed + _OTHER_STREAM)

    def lambda_q(alpha: float) -> Floats:
        return _graded(math.sqrt(alpha), dim)[:, None] * _rotation(dim, seed)

    match function:
        case 6 | 13:
            return [_times(r(), lambda_q(10))]
        case 7:
            return [lambda_q(10), r()]
        case 9 | 19:
            return [_rosenbrock_scale(dim) * _rotation(dim, seed)]
        case 10 | 11 | 12 | 14:
            return [r()]
        case 15 | 16:
            return [r(), _times(r(), lambda_q(10 if function == 15 else 0.01))]
        case 17 | 18:
            return [r(), lambda_q(10 if function == 17 else 1000)]
        case 21 | 22:
            return [_rotation(dim, seed), _peaks(seed, optimum, *_PEAKS[function])]
        case 23 | 24:
            return [_times(r(), lambda_q(100))]
    return []


def _peaks(seed: int, optimum: Floats, count: int, reach: float, condition: float) -> Floats:
    """A row for each, as `gallagher` reads them. The first is the optimum, and the origin of the centres."""
    dim = len(optimum)
    heights = np.concatenate([[10.0], 1.1 + 8 * np.arange(count - 1) / (count - 2)])
    centres = 2 * reach * _uniforms(count * dim, seed).reshape(count, dim) - reach - optimum
    centres[0] = 0.0
    conditions = np.concatenate([[condition], _graded(1000.0, count - 1)[_permutation(count - 1, seed)]])
    orders = np.array([_permutation(dim, seed + 1000 * peak) for peak in range(count)])
    curvatures = _power(conditions[:, None], orders / (dim - 1) - 0.5) / (2 * dim)
    return np.column_stack([_log(heights / 10), _times(centres, _rotation(dim, seed).T), curvatures])


def _seed(function: int, instance: int) -> int:
    return {4: 3, 18: 17}.get(function, function) + 10_000 * instance


def _rosenbrock_scale(dim: int) -> float:
    return max(1.0, math.sqrt(dim) / 8)


def _uniforms(count: int, seed: int) -> Floats:
    """Park and Miller's minimal standard generator, shuffled after Bays and Durham."""
    table = [seed := seed * 16807 % _MODULUS for _ in range(40)][:7:-1]
    drawn, last = [], table[0]
    for _ in range(count):
        place, seed = last // 67108865, seed * 16807 % _MODULUS
        last, table[place] = table[place], seed
        drawn.append(last)
    return np.array(drawn) / _MODULUS


def _normals(uniforms: Floats) -> Floats:
    """Box and Muller's, from two rows."""
    return np.sqrt(-2 * _log(uniforms[0])) * _cosine_of_turns(uniforms[1])


def _permutation(count: int, seed: int) -> np.ndarray:
    return np.argsort(_uniforms(count, seed), kind="stable")


@lru_cache(maxsize=4)
def _rotation(dim: int, seed: int) -> Floats:
    """Normal columns, made orthonormal by the modified Gram-Schmidt process."""
    matrix = _normals(_uniforms(2 * dim * dim, seed).reshape(2, dim, dim)).T.copy()
    for k in range(dim):
        column, later = matrix[:, k : k + 1], matrix[:, k + 1 :]
        column /= np.sqrt(_total(column * column))
        later -= _total(later * column) * column
    return matrix


def _total(rows: Floats) -> Floats:
    return np.cumsum(rows, axis=0)[-1]


def _times(left: Floats, right: Floats) -> Floats:
    product = np.zeros((len(left), right.shape[1]))
    for column, row in zip(left.T, right, strict=True):
        product += column[:, None] * row
    return product


@lru_cache(maxsize=64)
def _graded(last: float, count: int) -> Floats:
    """A geometric sequence from 1 to `last`."""
    return _power(np.array(last), np.arange(count) / (count - 1))


def _log(x: Floats) -> Floats:
    mantissa, exponent = np.frexp(x)
    small = mantissa < math.sqrt(0.5)
    mantissa, exponent = np.where(small, 2 * mantissa, mantissa), exponent - small
    s = (mantissa - 1) / (mantissa + 1)
    return exponent * _LN2[0] + (exponent * _LN2[1] + s * polyval(s * s, (2.0, *series.LOGARITHM)))


def _power(base: Floats, exponent: Floats | float) -> Floats:
    log = exponent * _log(base)
    twos = np.rint(log / _LN2[0])
    rest = log - twos * _LN2[0] - twos * _LN2[1]
    return np.ldexp(polyval(rest, (1.0, 1.0, *series.EXPONENTIAL)), twos.astype(int))


def _cosine_of_turns(turns: Floats) -> Floats:
    """cos 2πt, for t between 0 and 1."""
    angle = 2 * math.pi * (abs(turns - 0.5) - 0.25)
    return angle * polyval(angle * angle, (1.0, *series.SINE))
