"""The proposals of `sa`: y = x + an isotropic Cauchy or normal step.

Every step takes the same number of draws from a run's stream, so skipping work changes no run. They are
drawn one step ahead, which the CPU can do while it waits for the function's value.
"""

from benchbox.harness.evaluator import Evaluator
from benchbox.lanes import Mask, Real, Rows, any_of, exponential_of, fma, normals_of, xoroshiro
from benchbox.lanes.random import Stream


def first_draws(problem: Evaluator, rng: Stream, cauchy: bool) -> Rows:
    """The memory that holds the next step's random numbers: its pairs of normals, and an exponential."""
    draws = problem.rows((problem.dim + cauchy + 1) // 2 + 1)
    draw_step(problem, rng, cauchy, draws)
    return draws


def draw_step(problem: Evaluator, rng: Stream, cauchy: bool, draws: Rows) -> None:
    """A Cauchy step in 2-D is drawn whole. Others get raw bits, which cost far less than normals do."""
    if cauchy and problem.dim == 2:
        first, second = rng.cauchy_pair()
        draws[0], draws[1], draws[2] = first, second, rng.exponential()
        return
    s0, s1 = rng.s0, rng.s1
    for k in range(len(draws)):
        s0, s1, draws[k] = xoroshiro(s0, s1)
    rng.s0, rng.s1 = s0, s1


def propose(
    problem: Evaluator, x: Rows, y: Rows, length: float, cauchy: bool, draws: Rows
) -> tuple[Mask, Real]:
    """Step by `length` times the box's width. Where that leaves the box, `y` is some point inside it.

    Returns whether the step stays in the box, and the exponential variate for the Metropolis test.
    """
    if cauchy and problem.dim == 2:
        inside = _move(problem, x, y, 0, draws[0], length * problem.width(0))
        return inside & _move(problem, x, y, 1, draws[1], length * problem.width(1)), draws[2]
    scale, inside = length, True
    if cauchy:
        z, w = normals_of(draws[0])
        scale = length / abs(w)
        inside = _move(problem, x, y, 0, scale * z, problem.width(0))
    for i in range(1 if cauchy else 0, problem.dim, 2):
        first, second = normals_of(draws[(i + 1) // 2])
        inside &= _move(problem, x, y, i, scale * first, problem.width(i))
        if i + 1 < problem.dim:
            inside &= _move(problem, x, y, i + 1, scale * second, problem.width(i + 1))
        if not any_of(inside):  # No run needs the other axes.
            break
    return inside, exponential_of(draws[-1])


def _move(problem: Evaluator, x: Rows, y: Rows, axis: int, step: Real, unit: float) -> Mask:
    """Set one coordinate of `y`, clipped to the box. Returns whether it needed no clipping."""
    moved = fma(step, unit, x[axis])
    y[axis] = clipped = problem.clip(axis, moved)
    return clipped == moved
