"""SIGMA's change of variables, which shrinks the directions in which a trajectory has met steep slopes."""

import math

from benchbox.harness.evaluator import copy
from benchbox.lanes import Rows
from benchbox.lanes.random import Stream
from benchbox.optimizers.sigma.state import RESCALED, SLOPES, Trajectory, fill, rescaled_dim


def is_rescaling(dim: int, period: int) -> bool:
    return rescaled_dim(dim) > 0 and period > 7 * dim and period >= (10 if dim <= 5 else 300)


def record_slope(t: Trajectory, slope: float, direction: Rows) -> None:
    if abs(slope) <= 1e8:
        n = len(direction)
        t.state[SLOPES] += 1.0
        for i in range(n):
            t.slope_sum[i] += slope * direction[i]
            for j in range(n):
                t.slope_products[i * n + j] += (slope * direction[i]) * (slope * direction[j])


def place(t: Trajectory, z: Rows, x: Rows) -> None:
    """x = A z + b."""
    if t.state[RESCALED]:
        _multiply(t.a, z, x)
        for i in range(len(x)):
            x[i] += t.b[i]
    else:
        copy(z, x)


def rescale(t: Trajectory, rng: Stream, x: Rows, spare: Rows) -> None:
    """A ← A (1.3 λ I − C) for the slopes' covariance C, given enough slopes. `x` and `spare` are scratch."""
    n = len(t.z)
    if t.state[SLOPES] < 2 * n * n or not _form_covariance(t):
        return
    factor = t.slope_products
    shift = 1.3 * _largest_eigenvalue(factor, rng, x, spare)
    for i in range(n * n):
        factor[i] = (shift if i % (n + 1) == 0 else 0.0) - factor[i]
    place(t, t.z, x)
    if t.state[RESCALED]:
        for i in range(n):
            row = t.a[i * n : (i + 1) * n]
            _multiply(factor, row, spare)  # The factor is symmetric.
            copy(spare, row)
    else:
        copy(factor, t.a)
    _normalize(t.a, math.sqrt(n))
    _multiply(t.a, t.z, spare)
    for i in range(n):
        t.b[i] = x[i] - spare[i]
    t.state[RESCALED], t.state[SLOPES] = 1.0, 0.0
    fill(t.slope_sum, 0.0)
    fill(t.slope_products, 0.0)


def draw_direction(rng: Stream, out: Rows) -> None:
    """Fill `out` with a uniform unit vector."""
    rng.normals(out)
    _normalize(out, 1.0)


def _form_covariance(t: Trajectory) -> bool:
    """Replace `slope_products` by C over its largest entry. If C is 0, leave them and return False."""
    entries, largest = len(t.slope_products), 0.0
    for entry in range(entries):
        largest = max(largest, abs(_covariance(t, entry)))
    if largest > 0.0:
        for entry in range(entries):
            t.slope_products[entry] = _covariance(t, entry) / largest
    return largest > 0.0


def _covariance(t: Trajectory, entry: int) -> float:
    n, count = len(t.z), t.state[SLOPES]
    return t.slope_products[entry] / count - (t.slope_sum[entry // n] / count) * (
        t.slope_sum[entry % n] / count
    )


def _largest_eigenvalue(matrix: Rows, rng: Stream, w: Rows, product: Rows) -> float:
    """By power iteration, as in the program. LAPACK's answer would depend on the CPU."""
    draw_direction(rng, w)
    estimate = 0.0
    for iteration in range(1, 101):
        _multiply(matrix, w, product)
        before, estimate = estimate, _normalize(product, 1.0)
        if iteration >= 10 and abs(estimate - before) < 1e-3 * estimate:
            break
        copy(product, w)
    return estimate


def _multiply(matrix: Rows, vector: Rows, out: Rows) -> None:
    n = len(vector)
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += matrix[i * n + j] * vector[j]
        out[i] = total


def _normalize(rows: Rows, wanted: float) -> float:
    """Scale `rows` to this Euclidean norm, and return the norm that they had."""
    total = 0.0
    for i in range(len(rows)):
        total += rows[i] * rows[i]
    norm = math.sqrt(total)
    for i in range(len(rows)):
        rows[i] = rows[i] * wanted / norm
    return norm
