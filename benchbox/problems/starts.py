"""Start modes: how many runs there are, and where each begins."""

import numpy as np

from benchbox.lanes.random import random_uniforms
from benchbox.problems.modes import DEFAULT_RUNS
from benchbox.problems.problem import Problem
from benchbox.support.errors import BenchboxError
from benchbox.support.types import Floats


def run_count(problem: Problem, mode: str, runs: int | None) -> int:
    runs = runs or DEFAULT_RUNS[mode]
    dim = problem.info.dim
    if mode == "standard" and problem.start is None:
        raise BenchboxError(
            f"{problem.info.name} has no standard start. Give --guess, or choose another --runmode."
        )
    if mode == "grid" and runs < 2**dim:
        needed = f"{2**dim:,}" if dim < 60 else f"2^{dim}"
        raise BenchboxError(
            f"A grid needs two points per axis, so in dimension {dim} at least {needed} runs, not {runs:,}. "
            "Raise --runs, or use --runmode random."
        )
    return _points_per_axis(runs, dim) ** dim if mode == "grid" else runs


def starts(problem: Problem, mode: str, seed: int, total: int, runs: range) -> Floats:
    """The starts of some of the `total` runs, one a row."""
    info = problem.info
    if mode == "standard":
        return np.full((len(runs), info.dim), problem.start, dtype=float)
    if mode == "center":
        shares = np.full((len(runs), info.dim), 0.5)
    elif mode == "grid":
        side = _points_per_axis(total, info.dim)
        cells = np.unravel_index(np.arange(runs.start, runs.stop), (side,) * info.dim)
        shares = (np.stack(cells, axis=1) + 0.5) / side
    else:
        shares = random_uniforms(f"starts {seed} {problem.identity} {mode}", runs, info.dim)
    return info.at(shares)


def _points_per_axis(runs: int, dim: int) -> int:
    side = round(runs ** (1 / dim))
    return side if side**dim <= runs else side - 1
