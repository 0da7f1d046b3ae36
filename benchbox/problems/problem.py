"""The problem that a function poses in one dimension."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar, cast

import numpy as np

from benchbox.lanes.random import random_uniforms
from benchbox.problems import formulas, parameters
from benchbox.problems.bounds import tied_among
from benchbox.problems.criteria import LOOSE_FROM_DIM
from benchbox.problems.formulas import Formula
from benchbox.problems.function import Function
from benchbox.problems.info import ProblemInfo
from benchbox.problems.modes import VALUE
from benchbox.problems.signature import of_point, signature_of, takes_args
from benchbox.support.errors import BenchboxError
from benchbox.support.types import Floats, Point
from benchbox.support.values import written

_T = TypeVar("_T")
_SHIFT_MARGIN = 0.1  # A shifted optimum keeps this share of the width away from each bound.


@dataclass(frozen=True)
class Problem:
    """Its formulas take the free parameters, in the user's own values."""

    function: Function
    info: ProblemInfo
    shift: Point | None = None  # The function is evaluated at x − shift.
    spread: bool = False  # Its one parameter is not the point, but a number or lmfit's `Parameters`.

    @property
    def identity(self) -> str:
        """What random numbers are keyed by."""
        return f"{self.function.name} {self.info.dim}"

    @property
    def start(self) -> Point | None:
        """Of the mode `standard`."""
        start = cast(Point | None, self.function.start)
        return _per_axis(start, self.info.dim) if start else None

    @property
    def may_spread(self) -> bool:
        """Whether only a trial can tell what the function's one parameter stands for."""
        one_number = self.info.dim == 1 and not self.info.fixed
        takes_names = self.function.signature.takes(self._names)
        return (one_number or self.function.lmfit is not None) and not takes_names

    def objective(self) -> Formula:
        """Of the first instance, if there are several."""
        formula = self._of_point(self.function.formula, self.function.args)
        return formulas.sum_of_squares(formula) if self.function.residuals else formula

    def residuals(self) -> Formula | None:
        return self._of_point(self.function.formula, self.function.args) if self.function.residuals else None

    def violation(self) -> Formula | None:
        constraints = [self._constraint(g) for g in self.function.constraints]
        return formulas.total_violation(constraints) if constraints else None

    def check_constraints(self, point: Floats) -> None:
        for g in self.function.constraints:
            if self._is_misread(g, point):
                own, names = ", ".join(signature_of(g).required), ", ".join(self._names)
                raise BenchboxError(
                    f"A constraint of {self.info.name} takes ({own}). Let it take all the parameters, "
                    f"({names}), or the point under a name that none of them has."
                )

    def with_start_checked(self, is_needed: bool) -> "Problem":
        """A start outside the box is refused, unless nothing needs it."""
        if not self.start or not (cause := _outside(self.info, self.start)):
            return self
        if is_needed:
            raise BenchboxError(
                f"The start of {self.info.name} lies outside its bounds: {cause}. Give another --guess, or "
                "wider --bounds."
            )
        return replace(self, function=replace(self.function, start=None))

    def unshifted(self, x: Floats) -> Floats:
        return x - self.shift if self.shift else x.copy()

    def spread_out(self) -> "Problem":
        is_named = any(entry.name for entry in self.function.ranges)
        names = self.info.parameters if is_named else self.function.signature.names[:1] or ("x",)
        return replace(self, spread=True, info=replace(self.info, parameters=names))

    def on_python_tier(self, seed: int) -> "Problem":
        function = self.function.on_python_tier()
        if function is self.function:
            return self
        problem = pose(function, self.info.dim)
        return problem.shifted(seed) if self.shift else problem

    def shifted(self, seed: int) -> "Problem":
        info = self.info
        if not self.function.defined_outside:
            raise BenchboxError(
                f"--shift cannot move {info.name}: that would bring in values from beyond its box, where "
                "it may be undefined or lower than its minimum. One's own function can allow it, with "
                "@benchbox.function(defined_outside=True)."
            )
        if not info.minimizers:
            raise BenchboxError(f"--shift cannot move the optimum of {info.name}: it is unknown.")
        if info.log_axes:
            raise BenchboxError(
                f"--shift cannot move {info.name}: adding to {info.parameters[info.log_axes[0]]}, whose axis "
                "is logarithmic, would change the function's shape along it."
            )
        if len(info.instances) > 1:
            raise BenchboxError(f"--shift cannot move {info.name}: each instance has its optimum elsewhere.")
        share = random_uniforms(f"shift {seed} {self.identity}", range(1), info.dim)[0]
        shift = info.at(_SHIFT_MARGIN + (1 - 2 * _SHIFT_MARGIN) * share) - info.minimizers[0]
        moved = [tuple((shift + point).tolist()) for point in info.minimizers]
        kept = tuple(point for point in moved if not _outside(info, point))
        instances = tuple(instance._replace(minimizers=kept) for instance in info.instances)
        info = replace(info, minimizers=kept, instances=instances)
        return replace(self, shift=tuple(shift.tolist()), info=info)

    @property
    def _names(self) -> list[str]:
        return [str(entry.name) for entry in self.info.ranges]

    def _constraint(self, g: Callable[..., object]) -> Formula:
        args = self.function.args
        has_room = args and takes_args(g, self.function.formula, len(self._names), len(args))
        return self._of_point(g, args if has_room else ())

    def _is_misread(self, g: Callable[..., object], point: Floats) -> bool:
        """Whether it names some of the parameters, and would be given other things in their place."""
        own, names = signature_of(g), self._names
        is_the_point = len(own.required) == 1 and own.required == self.function.signature.required
        if own.any_keyword or is_the_point or {*names} <= {*own.names}:
            return False
        if len(own.required) > 1 and any(
            n in names and names.index(n) != k for k, n in enumerate(own.required)
        ):
            return True
        if not own.required or not {*own.required} < {*names}:
            return False
        size, fault = formulas.attempt(lambda x: np.size(self._constraint(g)(x)), self.unshifted(point))
        if len(own.required) == 1:  # It gets the whole point.
            return size == len(names)
        return bool(own.optional) or fault.startswith("TypeError")

    def _of_point(self, function: Callable[..., object], args: tuple[object, ...]) -> Formula:
        info, names = self.info, self._names
        signature = signature_of(function, len(args), names)
        separate = signature.takes(names)
        lmfit = self.function.lmfit
        if lmfit is not None and not separate and (self.spread or tied_among(lmfit)):
            return formulas.of_lmfit(function, lmfit, info.parameters, args)
        by_name = signature.any_keyword or {*names} <= {*signature.names}
        names = names if by_name and separate else []
        return of_point(function, info.dim, separate or self.spread, names=names, fixed=info.fixed, args=args)


def pose(function: Function, dim: int | None = None) -> Problem:
    dim = function.checked_dim(dim)
    parameters.check_complete(function.name, function.ranges)
    ranges = _per_axis(function.ranges, dim)
    free = [(place, entry) for place, entry in enumerate(ranges, 1) if not entry.fixed]
    optimum = cast(tuple[Point, ...], function.optimum)
    minimizers = tuple(_per_axis(point, dim) for point in optimum if len(point) in (1, dim))
    info = ProblemInfo(
        name=function.name,
        bounds=tuple((entry.low, entry.high) for _, entry in free),
        parameters=tuple(entry.name or f"x{place}" for place, entry in free),
        minimum=function.minimum,
        minimizers=minimizers,
        plateau=function.plateau,
        constrained=bool(function.constraints),
        more_minimizers=function.more_minimizers,
        log_axes=tuple(axis for axis, (_, entry) in enumerate(free) if entry.log),
        fixed=parameters.fixed_among(ranges),
        residuals=function.residuals,
        criterion=function.criterion if minimizers and dim < LOOSE_FROM_DIM else VALUE,
        tolerance=function.tolerance,
    )
    if family := function.instances:
        instances = tuple(family.optimum(dim, number) for number in family.numbers)
        info = replace(
            info, minimum=instances[0].minimum, minimizers=instances[0].minimizers, instances=instances
        )
    for point in minimizers:
        if cause := _outside(info, point):
            raise BenchboxError(f"The optimum of {function.name} lies outside its bounds: {cause}.")
    return Problem(function, info)


def _per_axis(items: tuple[_T, ...], dim: int) -> tuple[_T, ...]:
    return items * dim if len(items) == 1 else items


def _outside(info: ProblemInfo, point: Point) -> str:
    """Which coordinate lies outside the box; empty if none does."""
    for axis in np.flatnonzero((info.lower > point) | (point > info.upper)):
        low, high = map(written, info.bounds[axis])
        return f"{info.parameters[axis]} = {written(point[axis])} is not in {low}:{high}"
    return ""
