"""A test function with its box, constraints and optimum; and the problem that it poses in one dimension."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from benchbox.lanes.random import random_uniforms
from benchbox.problems import formulas
from benchbox.problems.formulas import Formula
from benchbox.problems.info import ProblemInfo
from benchbox.support import limits, values
from benchbox.support.errors import BenchboxError, Faults
from benchbox.support.types import Box, Floats, Point

DEFAULT_DIM = 2

_SHIFT_MARGIN = 0.1  # A shifted optimum keeps this share of the width away from each wall.


@dataclass(frozen=True)
class Function:
    """One range or coordinate serves all axes. In a dimension that no `optimum` fits, it is unknown."""

    name: str
    formula: Callable[..., Any]
    bounds: Box = ()
    optimum: tuple[Point, ...] = ()  # All global minimizers.
    more_minimizers: bool = False  # Unless this is set.
    minimum: float | None = None  # If not given, the value at the first minimizer.
    dim: int | None = None  # Set if there is only one.
    least_dim: int = 1
    constraints: tuple[Callable[..., Any], ...] = ()  # A point is feasible where each is ≤ 0.
    start: Point | None = None  # For the start mode `standard`.
    plateau: float | None = None
    defined_outside: bool = False  # Beyond its box, and with no value there as low as the minimum.
    summary: str = ""
    source: str = ""
    aliases: tuple[str, ...] = ()
    spec: str | None = None  # What `--func` takes to load it.

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.formula(*arguments, **keywords)

    @property
    def __benchbox_formula__(self) -> Callable[..., Any]:
        """What to compile where another function calls this one."""
        return self.formula

    def with_options(self, options: Mapping[str, str]) -> "Function":
        raise BenchboxError(f"{self.name} has no options, so it cannot take {', '.join(map(repr, options))}.")

    def placed(self, bounds: Box | None, optimum: tuple[Point, ...] | None) -> "Function":
        """One's own function with this box or optimum. What is given for each axis fixes its dimension."""
        moved = replace(self, bounds=bounds or self.bounds, optimum=optimum or self.optimum)
        sizes = {
            "named parameters": len(formulas.parameter_names(self.formula)),
            "ranges in its bounds": _if_several(moved.bounds),
            "coordinates in its optimum": _if_several(moved.optimum[0] if moved.optimum else ()),
            "coordinates in its start": _if_several(moved.start or ()),
        }
        sizes = {what: size for what, size in sizes.items() if size}
        if len(set(sizes.values())) > 1:
            found = " but ".join(f"{size} {what}" for what, size in sizes.items())
            raise BenchboxError(f"{self.name} has {found}. Give one for each axis, or one for all.")
        return replace(moved, dim=next(iter(sizes.values()), None))

    def problem(self, dim: int | None = None) -> "Problem":
        dim = self.checked_dim(dim)
        if not self.bounds:
            raise BenchboxError(f"{self.name} needs a box: give --bounds, as in --bounds=-5:5,0:10.")
        minimizers = tuple(_per_axis(point, dim) for point in self.optimum if len(point) in (1, dim))
        info = ProblemInfo(
            name=self.name,
            bounds=_per_axis(self.bounds, dim),
            parameters=formulas.parameter_names(self.formula) or tuple(f"x{i + 1}" for i in range(dim)),
            minimum=self.minimum if minimizers else None,
            minimizers=minimizers,
            plateau=self.plateau,
            constrained=bool(self.constraints),
            more_minimizers=self.more_minimizers,
        )
        for what, point in [*(("optimum", point) for point in minimizers), ("start", self.start)]:
            if point and not _holds(info, point):
                raise BenchboxError(f"The {what} of {self.name}, {point}, lies outside its bounds.")
        return Problem(self, info)

    def checked_dim(self, dim: int | None) -> int:
        dim = dim or self.dim or max(DEFAULT_DIM, self.least_dim)
        if self.dim not in (None, dim):
            raise BenchboxError(f"{self.name} has dimension {self.dim}, not {dim}. Leave out --dim.")
        if not self.least_dim <= dim <= limits.DIM:
            raise BenchboxError(
                f"{self.name} takes dimensions {self.least_dim} to {limits.DIM:,}, not {dim:,}."
            )
        return dim


@dataclass(frozen=True)
class Problem:
    function: Function
    info: ProblemInfo
    shift: Point | None = None  # The function is evaluated at x − shift.
    spread: bool = False  # Its one parameter is a number, not a point.

    @property
    def identity(self) -> str:
        """What random numbers are keyed by."""
        return f"{self.function.name} {self.info.dim}"

    def objective(self) -> Formula:
        return formulas.of_point(self.function.formula, self.info.dim, self.spread)

    def violation(self) -> Formula | None:
        constraints = [formulas.of_point(g, self.info.dim, self.spread) for g in self.function.constraints]
        return formulas.total_violation(constraints) if constraints else None

    def unshifted(self, x: Floats) -> Floats:
        return x - self.shift if self.shift else x.copy()

    def spread_out(self) -> "Problem":
        names = (formulas.sole_parameter(self.function.formula),)
        return replace(self, spread=True, info=replace(self.info, parameters=names))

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
        share = random_uniforms(f"shift {seed} {self.identity}", range(1), info.dim)[0]
        shift = info.at(_SHIFT_MARGIN + (1 - 2 * _SHIFT_MARGIN) * share) - info.minimizers[0]
        moved = [tuple((shift + point).tolist()) for point in info.minimizers]
        kept = tuple(point for point in moved if _holds(info, point))
        return replace(self, shift=tuple(shift.tolist()), info=replace(info, minimizers=kept))


def function(
    formula: Callable[..., Any] | None = None,
    /,
    *,
    bounds: Any = None,
    optimum: Any = None,
    constraints: Callable[..., Any] | Sequence[Callable[..., Any]] = (),
    start: Any = None,
    defined_outside: bool = False,
    name: str | None = None,
) -> Any:
    """Describe a function to minimize. Use it as a decorator; the result can still be called.

    bounds: `(low, high)` for all axes, or one such pair for each.
    optimum: where the global minimum lies, if known: a coordinate for all axes, a point, or several points.
    constraints: functions of the same arguments. A point is feasible where each is at most 0.
    start: the point that the start mode `standard` begins at.
    defined_outside: it may be evaluated beyond its box and is nowhere lower there, as `--shift` needs.
    name: its name in the results, if not that of the function.
    """
    given = {"bounds": bounds, "optimum": optimum, "start": start}
    if formula is None:
        return partial(function, **given, constraints=constraints, defined_outside=defined_outside, name=name)
    if not all(map(callable, [formula, *values.listed(constraints)])):
        raise BenchboxError("The function and its constraints must be callable. Write bounds= by name.")
    read: dict[str, Any] = {}
    faults = Faults()
    for key, value in given.items():
        with faults.collect(f"{key}: "):
            read[key] = None if value is None else (values.box if key == "bounds" else values.points)(value)
    faults.raise_any()
    own = Function(
        name=name or formulas.name_of(formula),
        formula=formula,
        bounds=_declared_limits(formula),
        constraints=tuple(values.listed(constraints)),
        start=read["start"] and read["start"][0],
        defined_outside=defined_outside,
        summary=formulas.summary_of(formula),
    )
    return own.placed(read["bounds"], read["optimum"])


def _declared_limits(formula: Any) -> Box:
    """The limits that an iminuit cost object takes from its model's annotations, if they make a box."""
    declared = getattr(formula, "_parameters", None)
    try:
        return values.box(list(declared.values())) if isinstance(declared, dict) else ()
    except BenchboxError:
        return ()


def _if_several(items: Sequence[Any]) -> int:
    return len(items) if len(items) > 1 else 0


def _per_axis(items: tuple[Any, ...], dim: int) -> tuple[Any, ...]:
    return items * dim if len(items) == 1 else items


def _holds(info: ProblemInfo, point: Point) -> bool:
    return bool(np.all((info.lower <= point) & (point <= info.upper)))
