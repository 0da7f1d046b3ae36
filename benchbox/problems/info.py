"""A problem as plain data, without its code: all that is needed to judge and draw results."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchbox.problems.axes import from_linear, to_linear
from benchbox.problems.bounds import Range
from benchbox.problems.criteria import CRITERIA, LOOSE_FROM_DIM, radius
from benchbox.problems.modes import VALUE
from benchbox.support.types import Bools, Box, Counts, Floats, Point


class Fixed(NamedTuple):
    place: int  # Among all parameters, free and fixed.
    name: str
    value: float


class Instance(NamedTuple):
    number: int
    minimum: float
    minimizers: tuple[Point, ...]


@dataclass(frozen=True)
class ProblemInfo:
    """A function in one dimension. All points are in the user's own values, without fixed parameters."""

    name: str
    bounds: Box
    parameters: tuple[str, ...]  # Axis labels.
    minimum: float | None = None  # It may be known though no minimizer is.
    minimizers: tuple[Point, ...] = ()
    plateau: float | None = None  # If set, the minimum is taken wherever all coordinates are below it.
    constrained: bool = False
    more_minimizers: bool = False  # There are global ones beyond those listed.
    log_axes: tuple[int, ...] = ()
    fixed: tuple[Fixed, ...] = ()
    residuals: bool = False  # Its value is the sum of squares of what the function returns.
    criterion: str = VALUE  # The one that decides.
    tolerance: float | None = None  # If the function does not bring one, `default_tolerance` does.
    instances: tuple[
        Instance, ...
    ] = ()  # Runs take them in turn. `minimum` and `minimizers` are the first's.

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
    def linear_bounds(self) -> Floats:
        """A row (low, high) for each axis, as optimizers see them: logarithms on a logarithmic axis."""
        return to_linear(np.array([self.lower, self.upper]), self.log_axes).T.copy()

    @property
    def ranges(self) -> tuple[Range, ...]:
        """Of all parameters by name, the fixed ones in their places."""
        axes = enumerate(zip(self.bounds, self.parameters, strict=True))
        found = [Range(*ends, axis in self.log_axes, name) for axis, (ends, name) in axes]
        for place, name, value in self.fixed:
            found.insert(place, Range(value, value, name=name))
        return tuple(found)

    @property
    def loose(self) -> bool:
        """Whether even the strictest ball is wide enough to hold local minima."""
        return self.plateau is None and self.dim >= LOOSE_FROM_DIM

    @property
    def gap_says_more(self) -> bool:
        return self.loose or self.more_minimizers

    def at(self, shares: Floats) -> Floats:
        """The points of the box that stand at these points of the unit cube."""
        low, high = self.linear_bounds.T
        points = from_linear(low + shares * (high - low), self.log_axes)
        return np.clip(points, self.lower, self.upper)  # Rounding can overshoot.

    def shares(self, points: Floats) -> Floats:
        """The inverse of `at`."""
        low, high = self.linear_bounds.T
        return (to_linear(points, self.log_axes) - low) / (high - low)

    def of_instance(self, place: int) -> "ProblemInfo":
        instance = self.instances[place]
        return replace(self, minimum=instance.minimum, minimizers=instance.minimizers, instances=(instance,))

    def minima(self, runs: Counts) -> Floats:
        """f* for each of these runs."""
        known = np.array([entry.minimum for entry in self.instances or [self]], dtype=float)
        return known[runs % len(known)]

    def measure(self, x: Floats, f: Floats, failed: Bools, runs: Counts) -> dict[str, NDArray[np.generic]]:
        """The column `gap` for results `x` (runs × dim); with a minimizer also `distance` and `success_*`.

        A run that `failed`, or has no result (its `x` is NaN), never succeeds.
        """
        if self.minimum is None:
            raise ValueError(f"The optimum of {self.name} is unknown.")
        with np.errstate(over="ignore"):
            columns: dict[str, NDArray[np.generic]] = {"gap": f - self.minima(runs)}
        if not self.minimizers:
            return columns
        reach = self._unit_distance(x)
        for place in range(1, len(self.instances)):
            own = runs % len(self.instances) == place
            reach[own] = self.of_instance(place)._unit_distance(x[own])
        columns["distance"] = reach / math.sqrt(self.dim)
        for name, share in CRITERIA.items():
            near = (
                reach <= radius(share, self.dim) if self.plateau is None else (x < self.plateau).all(axis=1)
            )
            columns[name] = near & ~failed
        return columns

    def _unit_distance(self, x: Floats) -> Floats:
        if self.plateau is not None:
            return self._unit_length(np.maximum(x - self.plateau, 0.0))
        nearest, x = np.full(len(x), np.inf), to_linear(x, self.log_axes)
        for minimizer in to_linear(np.array(self.minimizers), self.log_axes):
            nearest = np.minimum(nearest, self._unit_length(x - minimizer))
        return nearest

    def _unit_length(self, offsets: Floats) -> Floats:
        # Summed axis by axis: numpy's own order of summation depends on the array's layout.
        total = np.zeros(len(offsets))
        for column, (low, high) in zip(offsets.T, self.linear_bounds, strict=True):
            total += np.square(column / (high - low))
        return np.sqrt(total)
