"""One's own function, with what it brings itself: from the decorator, from iminuit or from lmfit."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchbox.problems import formulas
from benchbox.problems.bounds import (
    GivenPoint,
    Range,
    is_lmfit,
    read_bounds,
    read_point,
    read_points,
    tied_among,
)
from benchbox.problems.function import Function
from benchbox.support import values
from benchbox.support.errors import BenchboxError, Faults

_READERS: dict[str, Callable[[object], Any]] = {
    "bounds": read_bounds,
    "optimum": read_points,
    "start": read_point,
    "minimum": values.number,
    "tolerance": values.tolerance,
    "residuals": values.switch,
    "args": values.arguments,
}


def function(
    formula: Any = None,
    /,
    *,
    bounds: object = None,
    optimum: object = None,
    constraints: Callable[..., Any] | Sequence[Callable[..., Any]] = (),
    start: object = None,
    defined_outside: bool = False,
    name: str | None = None,
    minimum: float | None = None,
    tolerance: float | None = None,
    residuals: bool = False,
    args: object = (),
) -> Any:
    """Describe a function to minimize. Use it as a decorator; the result can still be called.

    bounds: `(low, high)` for all axes, or one such pair for each, in a list or a dict. `(low, high, "log")`
        is a logarithmic axis, and one number fixes a parameter. Also SciPy's `Bounds`, lmfit's `Parameters`.
    optimum: where the global minimum lies, if known: a coordinate for all axes, a point, or several points.
    constraints: functions of the same arguments. A point is feasible where all that they return is at most 0.
    start: the point that the start mode `standard` begins at.
    defined_outside: it may be evaluated beyond its box and is nowhere lower there, as `--shift` needs.
    name: its name in the results, if not that of the function.
    minimum: the lowest value, if known.
    tolerance: a run succeeds if it ends at most this far above the minimum.
    residuals: it returns residuals, and their sum of squares is minimized.
    args: further arguments, passed after the parameters, as in SciPy.
    """
    given: dict[str, Any] = {"bounds": bounds, "optimum": optimum, "start": start, "minimum": minimum}
    given |= {"tolerance": tolerance, "residuals": residuals, "args": args}
    if formula is None:
        return partial(function, **given, constraints=constraints, defined_outside=defined_outside, name=name)
    if not formulas.is_function(formula):
        raise BenchboxError("The function and its constraints must be callable. Write bounds= by name.")
    read, faults = {}, Faults()
    for key, value in given.items():
        with faults.collect(f"{key}: "):
            read[key] = None if value is None else _READERS[key](value)
    faults.raise_any()
    own = formula if isinstance(formula, Function) else _as_it_comes(formula)
    own = replace(
        own,
        name=name or own.name,
        constraints=(*own.constraints, *map(_constraint, values.listed(constraints))),
        defined_outside=defined_outside or own.defined_outside,
        tolerance=own.tolerance if read["tolerance"] is None else read["tolerance"],
        residuals=read["residuals"] or own.residuals,
        args=read["args"] or own.args,
        minimum=own.minimum if read["minimum"] is None else read["minimum"],
    )
    own = with_lmfit(own, bounds)
    if not read["bounds"]:  # Points are matched with the parameters once the study has given their ranges.
        return replace(own, optimum=read["optimum"] or own.optimum, start=read["start"] or own.start)
    return own.placed(read["bounds"], read["optimum"] or (), read["start"], read["minimum"])


def as_function(thing: object, name: str | None = None) -> Function:
    """One's own function, decorated or not. `name` serves unless the decorator gave it one."""
    own: Function = thing if isinstance(thing, Function) else function(thing)
    return replace(own, name=name) if name and own.name == formulas.name_of(own.formula) else own


def with_lmfit(own: Function, bounds: Any) -> Function:
    """lmfit's `Parameters` also bring a start, and may be what the function takes."""
    if not is_lmfit(bounds):
        return own
    tied = tied_among(bounds)
    if tied and own.signature.takes(list(bounds)):
        raise BenchboxError(
            f"{tied[0]} is tied to other parameters by an expression. Compute it inside {own.name}, or let "
            f"{own.name} take lmfit's Parameters."
        )
    start = {name: float(parameter.value) for name, parameter in bounds.items() if parameter.vary}
    is_set = all(map(math.isfinite, start.values()))
    return replace(own, lmfit=bounds.copy(), start=own.start or (start if is_set else None))


def _as_it_comes(thing: Any) -> Function:
    if formulas.is_minuit(thing):
        return _of_minuit(thing)
    declared = getattr(
        thing, "_parameters", None
    )  # An iminuit cost has the limits of its model's annotations.
    limits = {k: v or (None, None) for k, v in declared.items()} if isinstance(declared, dict) else {}
    bounds = read_bounds(limits) if limits else ()
    return Function(formulas.name_of(thing), thing, bounds, summary=formulas.summary_of(thing))


def _of_minuit(minuit: Any) -> Function:
    cost, names = minuit.fcn._fcn, minuit.parameters
    start: GivenPoint = dict(zip(names, minuit.values, strict=True))
    bounds = tuple(
        Range(*((minuit.values[name],) * 2 if minuit.fixed[name] else minuit.limits[name]))._replace(
            name=name
        )
        for name in names
    )
    own = Function(formulas.name_of(cost), cost, bounds, start=start, summary=formulas.summary_of(cost))
    calls_alike = own.signature.separate != minuit.fcn._array_call
    calls_alike &= minuit.errordef == getattr(cost, "errordef", 1.0)
    if calls_alike and (not own.signature.separate or own.signature.required == names):
        return own
    return replace(own, formula=_Cost(cost, names, minuit.fcn._array_call, minuit.errordef))


class _Cost:
    """A `Minuit`'s function with the names and the `errordef` that the `Minuit` gave it."""

    def __init__(
        self, cost: Callable[..., object], names: Sequence[str], takes_array: bool, errordef: float
    ) -> None:
        self._cost, self._takes_array, self.errordef = cost, takes_array, errordef
        self._parameters = dict.fromkeys(names)
        self.__name__ = formulas.name_of(cost)

    def __call__(self, *numbers: float) -> Any:
        return self._cost(np.array(numbers)) if self._takes_array else self._cost(*numbers)


def _constraint(thing: object) -> Callable[..., Any]:
    if callable(thing):
        return thing
    if isinstance(thing, Mapping) or hasattr(thing, "lb"):
        raise BenchboxError(
            "A constraint is a function g, and a point is feasible where g is at most 0. That is the "
            "opposite of SciPy's 'ineq': for its fun, write lambda x: -fun(x)."
        )
    raise BenchboxError("The function and its constraints must be callable. Write bounds= by name.")
