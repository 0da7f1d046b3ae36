"""Linear algebra and sorting for CMA-ES, in operations that give the same bits on any CPU.

A matrix is lower triangular, or symmetric. Its lower triangle is stored row after row.
"""

import math

from benchbox.lanes import Mask, Real, Rows, fma, where


def row_start(i: int) -> int:
    """Also the size of a matrix of i rows."""
    return i * (i + 1) >> 1


def squared_norm(v: Rows) -> Real:
    total = 0.0
    for i in range(len(v)):
        total = fma(v[i], v[i], total)
    return total


def row_times(matrix: Rows, i: int, v: Rows) -> Real:
    total, row = 0.0, row_start(i)
    for j in range(i + 1):
        total = fma(matrix[row + j], v[j], total)
    return total


def solve(matrix: Rows, v: Rows, out: Rows) -> None:
    for i in range(len(v)):
        out[i] = 0.0
        out[i] = (v[i] - row_times(matrix, i, out)) / matrix[row_start(i) + i]


def set_diagonal(matrix: Rows, dim: int, value: Real, wanted: Mask) -> None:
    for i in range(dim):
        for j in range(i + 1):
            matrix[row_start(i) + j] = where(wanted, value * (i == j), matrix[row_start(i) + j])


def add_outer_product(matrix: Rows, weight: Real, v: Rows) -> None:
    for i in range(len(v)):
        factor, row = weight * v[i], row_start(i)
        for j in range(i + 1):
            matrix[row + j] = fma(factor, v[j], matrix[row + j])


def factorize(matrix: Rows, dim: int) -> None:
    """Replace a positive definite matrix by its Cholesky factor."""
    for j in range(dim):
        pivot_row, scale = row_start(j), 0.0
        for i in range(j, dim):
            row, total = row_start(i), 0.0
            for k in range(j):
                total = fma(matrix[row + k], matrix[pivot_row + k], total)
            if i == j:
                scale = 1.0 / math.sqrt(matrix[row + j] - total)
            matrix[row + j] = (matrix[row + j] - total) * scale


def multiply_by(matrix: Rows, right: Rows, dim: int, wanted: Mask) -> None:
    for i in range(dim):
        row = row_start(i)
        for j in range(i + 1):
            total = 0.0
            for k in range(j, i + 1):
                total = fma(matrix[row + k], right[row_start(k) + j], total)
            matrix[row + j] = where(wanted, total, matrix[row + j])


def sort(keys: Rows, labels: Rows, count: int) -> None:
    """The first `count` pairs, by key and then by label.

    This is Batcher's merge exchange (Knuth, algorithm 5.2.2M), whose comparisons do not depend on the data.
    """
    top = 1
    while 2 * top < count:
        top *= 2
    p = top
    while p:
        q, r, distance = top, 0, p
        while distance:
            for i in range(count - distance):
                if i & p == r:
                    _order(keys, labels, i, i + distance)
            q, r, distance = q >> 1, p, q - p
        p >>= 1


def _order(keys: Rows, labels: Rows, i: int, j: int) -> None:
    swap = (keys[i] > keys[j]) | ((keys[i] == keys[j]) & (labels[i] > labels[j]))
    keys[i], keys[j] = min(keys[i], keys[j]), max(keys[j], keys[i])
    labels[i], labels[j] = where(swap, labels[j], labels[i]), where(swap, labels[i], labels[j])
