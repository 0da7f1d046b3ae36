"""The quadratic model of L-BFGS-B, and the point of the box that it leads to.

The model's Hessian B is θI after a BFGS update for each remembered step s and change of gradient y.
Each axis is measured in a unit of its own.
"""

import math
from typing import NamedTuple

from benchbox.harness.evaluator import Evaluator
from benchbox.lanes import Mask, Real, Rows, any_of, copy_where, fma, gather, where

EPSILON = 2.0**-52


class Model(NamedTuple):
    """The newest pair is first. An unused one is all zeros."""

    s: Rows
    y: Rows
    rho: Rows  # 1 / y·s
    theta: Rows
    bs: Rows  # B s, with the B of the older pairs.
    sigma: Rows  # 1 / s·B s
    alpha: Rows
    fixed: Rows  # 1 on each axis that stays at a bound.
    columns: Rows  # For the elimination of those axes.
    direction: Rows
    product: Rows
    units: Rows  # Of each axis.


def model_size(dim: int, pairs: int) -> int:
    return 3 * pairs * (dim + 1) + dim * (dim + 4) + 1


def new_model(problem: Evaluator, pairs: int) -> Model:
    dim, rows = problem.dim, problem.rows(3 * pairs * (problem.dim + 1) + 1)
    vectors, numbers, work = rows[: 3 * pairs * dim], rows[3 * pairs * dim :], problem.rows(dim * (dim + 3))
    s, y, bs = _row(vectors, 0, pairs * dim), _row(vectors, 1, pairs * dim), _row(vectors, 2, pairs * dim)
    rho, sigma, alpha = _row(numbers, 0, pairs), _row(numbers, 1, pairs), _row(numbers, 2, pairs)
    fixed, direction, product = _row(work, 0, dim), _row(work, 1, dim), _row(work, 2, dim)
    return Model(
        s,
        y,
        rho,
        numbers[3 * pairs :],
        bs,
        sigma,
        alpha,
        fixed,
        work[3 * dim :],
        direction,
        product,
        problem.rows(dim),
    )


def dot(first: Rows, second: Rows) -> Real:
    total = 0.0
    for i in range(len(first)):
        total = fma(first[i], second[i], total)
    return total


def is_empty(model: Model) -> Mask:
    return model.rho[0] == 0.0


def forget(model: Model, wanted: Mask) -> None:
    if any_of(wanted):
        model.theta[0] = where(wanted, 1.0, model.theta[0])
        for rows in (model.s, model.y, model.rho):
            for i in range(len(rows)):
                rows[i] = where(wanted, 0.0, rows[i])


def remember(model: Model, s: Rows, y: Rows, curvature: Real, wanted: Mask) -> None:
    """`curvature` is y·s. The oldest pair makes room."""
    dim = len(s)
    for k in range(min(_depth(model, wanted), len(model.rho) - 1), 0, -1):
        copy_where(wanted, _row(model.s, k - 1, dim), _row(model.s, k, dim))
        copy_where(wanted, _row(model.y, k - 1, dim), _row(model.y, k, dim))
        model.rho[k] = where(wanted, model.rho[k - 1], model.rho[k])
    copy_where(wanted, s, model.s)
    copy_where(wanted, y, model.y)
    model.rho[0] = where(wanted, 1.0 / curvature, model.rho[0])
    squares = 0.0
    for i in range(dim):
        squares = fma(_metric(model, i) * y[i], y[i], squares)
    model.theta[0] = where(wanted, squares / curvature, model.theta[0])


def aim(problem: Evaluator, model: Model, x: Rows, g: Rows, target: Rows, wanted: Mask) -> None:
    """Set `target` to the point that the line search from x heads for."""
    for i in range(len(x)):  # With B = I, this is the model's minimum in the box.
        target[i] = where(
            wanted, problem.clip(i, where(is_empty(model), x[i] - _metric(model, i) * g[i], x[i])), target[i]
        )
    wanted = wanted & ~is_empty(model)
    if any_of(wanted):
        depth = _depth(model, wanted)
        _find_cauchy_point(problem, model, depth, x, g, target, wanted)
        _minimize_over_free_axes(model, depth, x, g, target, wanted)
        _return_to_box(problem, model.direction, model.fixed, x, g, target, wanted)


def room(problem: Evaluator, axis: int, x: Real, direction: Real) -> Real:
    """The multiple of the direction that takes this coordinate to its bound."""
    return where(direction == 0.0, math.inf, (_bound_ahead(problem, axis, direction) - x) / direction)


def longest_step(problem: Evaluator, x: Rows, direction: Rows) -> Real:
    longest = math.inf
    for i in range(len(x)):
        longest = min(longest, room(problem, i, x[i], direction[i]))
    return longest


def _bound_ahead(problem: Evaluator, axis: int, direction: Real) -> Real:
    return where(direction > 0.0, problem.upper(axis), problem.lower(axis))


def _metric(model: Model, axis: int) -> Real:
    return model.units[axis] * model.units[axis]


def _row(matrix: Rows, k: int, length: int) -> Rows:
    return matrix[k * length : (k + 1) * length]


def _add(factor: Real, vector: Rows, out: Rows) -> None:
    for i in range(len(out)):
        out[i] = fma(factor, vector[i], out[i])


def _depth(model: Model, wanted: Mask) -> int:
    """The most pairs that one of these runs has."""
    depth = 0
    while depth < len(model.rho) and any_of(wanted & (model.rho[depth] != 0.0)):
        depth += 1
    return depth


def _hessian_times(model: Model, newest: int, depth: int, vector: Rows, out: Rows) -> None:
    """With the B of the pairs from `newest` on."""
    dim = len(out)
    for i in range(dim):
        out[i] = model.theta[0] * vector[i] / _metric(model, i)
    for k in range(newest, depth):
        y, bs, used = _row(model.y, k, dim), _row(model.bs, k, dim), model.rho[k] != 0.0
        _add(where(used, model.rho[k] * dot(y, vector), 0.0), y, out)
        _add(where(used, -model.sigma[k] * dot(bs, vector), 0.0), bs, out)


def _solve(model: Model, depth: int, vector: Rows) -> None:
    """Multiply by the inverse of B, in the two-loop recursion."""
    dim = len(vector)
    for k in range(depth):
        model.alpha[k] = where(model.rho[k] != 0.0, model.rho[k] * dot(_row(model.s, k, dim), vector), 0.0)
        _add(-model.alpha[k], _row(model.y, k, dim), vector)
    for i in range(dim):
        vector[i] *= _metric(model, i) / model.theta[0]
    for k in range(depth - 1, -1, -1):
        beta = where(model.rho[k] != 0.0, model.rho[k] * dot(_row(model.y, k, dim), vector), 0.0)
        _add(model.alpha[k] - beta, _row(model.s, k, dim), vector)


def _find_cauchy_point(
    problem: Evaluator, model: Model, depth: int, x: Rows, g: Rows, z: Rows, going: Mask
) -> None:
    """z moves from x to the model's first minimum along the steepest descent, which bends at each bound."""
    dim, d, bd, fixed = len(x), model.direction, model.product, model.fixed
    for k in range(depth - 1, -1, -1):
        s, bs = _row(model.s, k, dim), _row(model.bs, k, dim)
        _hessian_times(model, k + 1, depth, s, bs)
        model.sigma[k] = 1.0 / dot(s, bs)
    for i in range(dim):
        held = ((x[i] <= problem.lower(i)) & (g[i] >= 0.0)) | ((x[i] >= problem.upper(i)) & (g[i] <= 0.0))
        fixed[i], d[i] = held, where(held, 0.0, -_metric(model, i) * g[i])
    while any_of(going):
        _hessian_times(model, 0, depth, d, bd)
        slope = dot(g, d)
        for i in range(dim):
            slope = fma(z[i] - x[i], bd[i], slope)
        curvature = max(EPSILON * model.theta[0] * -dot(g, d), dot(d, bd))
        to_minimum, to_bound = max(0.0, -slope / curvature), longest_step(problem, z, d)
        step = min(to_minimum, to_bound)
        for i in range(dim):
            arrives = going & (d[i] != 0.0) & (room(problem, i, z[i], d[i]) <= step)
            moved = where(arrives, _bound_ahead(problem, i, d[i]), problem.clip(i, fma(step, d[i], z[i])))
            z[i], d[i], fixed[i] = (
                where(going, moved, z[i]),
                where(arrives, 0.0, d[i]),
                where(arrives, 1.0, fixed[i]),
            )
        going = going & (to_bound <= to_minimum) & (to_bound < math.inf)


def _minimize_over_free_axes(model: Model, depth: int, x: Rows, g: Rows, z: Rows, wanted: Mask) -> None:
    """`model.direction` becomes the step from x to the model's minimum, given that fixed axes are as in z.

    From the free minimum, each fixed axis is imposed in turn: Gaussian elimination in the inverse of B.
    """
    dim, step = len(x), model.direction
    for i in range(dim):
        step[i] = where(model.fixed[i] > 0.0, 0.0, -g[i])
    _solve(model, depth, step)
    axis = -1.0
    for k in range(dim):
        previous, axis = axis, dim
        for i in range(dim - 1, -1, -1):
            axis = where((model.fixed[i] > 0.0) & (previous < i), i, axis)
        wanted = wanted & (axis < dim)
        if not any_of(wanted):
            break
        column, place = _row(model.columns, k, dim), min(axis, dim - 1)
        for i in range(dim):
            column[i] = place == i
        _solve(model, depth, column)
        for earlier in range(k):
            _add(-gather(_row(model.columns, earlier, dim), place), _row(model.columns, earlier, dim), column)
        root = math.sqrt(gather(column, place))
        missing = (gather(z, place) - gather(x, place) - gather(step, place)) / root
        for i in range(dim):
            column[i] /= root
            step[i] = where(wanted, fma(missing, column[i], step[i]), step[i])


def _return_to_box(
    problem: Evaluator, step: Rows, fixed: Rows, x: Rows, g: Rows, z: Rows, wanted: Mask
) -> None:
    """z becomes x + step, projected on the box (Morales and Nocedal, 2011).

    If that point is uphill from x, z moves straight toward x + step until it meets a bound.
    """
    slope = 0.0
    for i in range(len(x)):
        step[i] = where(fixed[i] > 0.0, 0.0, step[i] - (z[i] - x[i]))
        slope = fma(problem.clip(i, z[i] + step[i]) - x[i], g[i], slope)
    share = where(slope > 0.0, min(1.0, longest_step(problem, z, step)), 1.0)
    for i in range(len(x)):
        arrives = room(problem, i, z[i], step[i]) <= share
        moved = where(arrives, _bound_ahead(problem, i, step[i]), problem.clip(i, fma(share, step[i], z[i])))
        z[i] = where(wanted, moved, z[i])
