"""Computes the grid of values that a function's maps are drawn on."""

import time

import numpy as np

from benchbox.harness import global_generators
from benchbox.lanes.random import random_bits
from benchbox.problems.axes import from_linear
from benchbox.problems.info import ProblemInfo
from benchbox.runner.pool import Ask
from benchbox.runner.process import WorkerFailure
from benchbox.runner.worker import WorkerContext
from benchbox.store.landscape import Landscape
from benchbox.support.types import Floats, Point

_SIDES = (5, 13, 25, 51, 101, 201)  # A slow function gets a coarser grid. Odd, to pass through the centre.
_SIDES_ON_A_LINE = (25, 101, 401, 1601)
_PATIENCE = 60  # Seconds, for one point of a function that may hang.


def sample_landscape(
    index: int, spread: bool, tier: str, through: Point, seconds: float, ask: Ask
) -> Landscape | None:
    """None if the function kills its process or hangs somewhere on the grid."""
    answer = ask(_sample, index, spread, tier, np.array(through), seconds)
    return None if isinstance(answer, WorkerFailure) else answer


def _sample(
    worker: WorkerContext, index: int, spread: bool, tier: str, through: Floats, seconds: float
) -> Landscape:
    workspace = worker.workspace(index, spread, tier)
    info = workspace.problem.info
    workspace.sample(np.empty((0, info.dim)))  # Compiles, off the clock.
    global_generators.seed(random_bits("landscape", range(1), 2)[0])  # For a noisy function.

    def grid(side: int) -> tuple[Landscape, float]:
        x, y = _ticks(info, 0, side), _ticks(info, 1, side) if info.dim > 1 else np.empty(0)
        points = np.tile(through, (side, 1))
        points[:, 0] = x
        rows, began = [], time.perf_counter()
        for second in y if info.dim > 1 else [0.0]:
            points[:, 1:2] = second
            worker.begin((0, 0, 0), 3 * seconds + (worker.study.timeout or _PATIENCE))
            rows.append(workspace.sample(points)[:2])
        f, violation = np.array(rows).transpose(1, 0, 2)
        return Landscape(x, y, f.copy(), violation <= 0.0, through), (time.perf_counter() - began) / f.size

    sides = _SIDES if info.dim > 1 else _SIDES_ON_A_LINE
    coarse, seconds_a_point = grid(sides[0])
    affordable = [side for side in sides[1:] if side ** min(info.dim, 2) * seconds_a_point <= seconds]
    return grid(affordable[-1])[0] if affordable else coarse


def _ticks(info: ProblemInfo, axis: int, count: int) -> Floats:
    """Evenly spaced as optimizers see the axis, and in the user's values."""
    low, high = info.linear_bounds[axis].tolist()
    ticks = np.linspace(low, high, count)
    if axis in info.log_axes:
        ticks = np.clip(from_linear(ticks[:, None], [0])[:, 0], *info.bounds[axis])
        ticks[[0, -1]] = info.bounds[axis]
    return ticks
