"""What a run aims at, as plain data, and the volume criteria that judge whether it got there."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchbox.support.types import Box, Floats, Point

# Column name → the share of the box's volume that counts as success.
CRITERIA = {"success_1": 1e-2, "success_0p1": 1e-3, "success_0p01": 1e-4}

_LOOSE_RADIUS = 0.1


def radius(share: float, dim: int) -> float:
    """The radius of the ball that holds `share` of the unit cube's volume."""
    log_unit_ball = dim / 2 * math.log(math.pi) - math.lgamma(dim / 2 + 1)
    return math.exp((math.log(share) - log_unit_ball) / dim)


@dataclass(frozen=True)
class ProblemInfo:
    """A function in one dimension, without its code: all that is needed to judge and draw results."""

    name: str
    bounds: Box
    parameters: tuple[str, ...]  # Axis labels.
    minimum: float | None = None
    minimizers: tuple[Point, ...] = ()  # Empty where the optimum is unknown.
    plateau: float | None = None  # If set, the minimum is taken wherever all coordinates are below it.
    constrained: bool = False
    more_minimizers: bool = False  # There are global ones beyond those listed.

    @property
    def dim(self) -> int:
        return len(self.bounds)

    @property
    def lower(self) -> Floats:
        return np.array([low for low, _ in self.bounds])

    @property
    def upper(self) -> Floats:
        return np.array([high for _, high in self.bounds])

    @property
    def loose(self) -> bool:
        """Whether even the strictest ball is wide enough to hold local minima."""
        return self.plateau is None and radius(min(CRITERIA.values()), self.dim) > _LOOSE_RADIUS

    @property
    def gap_says_more(self) -> bool:
        return self.loose or self.more_minimizers

    def at(self, shares: Floats) -> Floats:
        """The points of the box that stand at these points of the unit cube."""
        lower, upper = self.lower, self.upper
        return np.minimum(lower + shares * (upper - lower), upper)  # Rounding can overshoot.

    def measure(self, x: Floats, f: Floats, failed: NDArray[np.bool_]) -> dict[str, NDArray[np.generic]]:
        """The columns `gap`, `distance` and `success_*` for results `x` (runs × dim) with values `f`.

        A run that `failed`, or has no result (its `x` is NaN), never succeeds.
        """
        if self.minimum is None:
            raise ValueError(f"The optimum of {self.name} is unknown.")
        reach = self._unit_distance(x)
        columns: dict[str, NDArray[np.generic]] = {
            "gap": f - self.minimum,
            "distance": reach / math.sqrt(self.dim),
        }
        for name, share in CRITERIA.items():
            near = (
                reach <= radius(share, self.dim) if self.plateau is None else (x < self.plateau).all(axis=1)
            )
            columns[name] = near & ~failed
        return columns

    def _unit_distance(self, x: Floats) -> Floats:
        if self.plateau is not None:
            return self._unit_length(np.maximum(x - self.plateau, 0.0))
        nearest = np.full(len(x), np.inf)
        for minimizer in self.minimizers:
            nearest = np.minimum(nearest, self._unit_length(x - minimizer))
        return nearest

    def _unit_length(self, offsets: Floats) -> Floats:
        # Summed axis by axis: numpy's own order of summation depends on the array's layout.
        total = np.zeros(len(offsets))
        for column, (low, high) in zip(offsets.T, self.bounds, strict=True):
            total += np.square(column / (high - low))
        return np.sqrt(total)
