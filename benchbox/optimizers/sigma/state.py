"""What SIGMA keeps of one trajectory."""

from typing import NamedTuple

from benchbox.harness.evaluator import Evaluator
from benchbox.lanes import Rows

TRAJECTORIES = 7

# Indices into `Trajectory.state`.
TIME_STEP = 0  # h
INCREMENT = 1  # d, of the finite differences
NOISE = 2  # ε
VALUE = 3  # F(z)
REJECTIONS = 4  # In this trial.
SLOPES = 5  # How many the sums hold.
RESCALED = 6  # Until then x = z, and `a` and `b` are unused.
WALKER = 7  # For `trace`: the slot, plus `TRAJECTORIES` for each time that the slot has begun anew.
_SCALARS = 8

_MOST_RESCALED_DIM = 10


class Trajectory(NamedTuple):
    """Views of one stretch of memory. The problem's point is x = A z + b; matrices are stored row by row."""

    state: Rows  # All of it, the scalars first.
    z: Rows
    b: Rows
    a: Rows
    slope_sum: Rows  # Σ g, with g a slope times its direction.
    slope_products: Rows  # Σ g gᵀ


def rescaled_dim(dim: int) -> int:
    """The size of the matrices: 0 where SIGMA never rescales."""
    return dim if 2 <= dim <= _MOST_RESCALED_DIM else 0


def new_population(problem: Evaluator) -> Rows:
    """Memory for all trajectories."""
    n = rescaled_dim(problem.dim)
    return problem.rows(TRAJECTORIES * (_SCALARS + problem.dim + 2 * n * (n + 1)))


def state_of(population: Rows, slot: int) -> Rows:
    size = len(population) // TRAJECTORIES
    return population[slot * size : (slot + 1) * size]


def trajectory_of(population: Rows, slot: int, dim: int) -> Trajectory:
    state, n = state_of(population, slot), rescaled_dim(dim)
    b = _SCALARS + dim
    a, sums = b + n, b + n + n * n
    return Trajectory(
        state, state[_SCALARS:b], state[b:a], state[a:sums], state[sums : sums + n], state[sums + n :]
    )


def fill(rows: Rows, value: float) -> None:
    for i in range(len(rows)):
        rows[i] = value
