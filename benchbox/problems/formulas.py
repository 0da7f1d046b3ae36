"""Formulas of one point: sums of squares and of violations, and a call that survives whatever they do."""

import inspect
import math
import numbers
import reprlib
import traceback
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchbox.support.fingerprint import is_library_file
from benchbox.support.values import is_sequence

Formula = Callable[[Any], Any]

_LONGEST_CAUSE = 300
_HOME = Path(__file__).parents[1]


def name_of(function: Callable[..., object]) -> str:
    inner = function.func if isinstance(function, partial) else function
    return str(getattr(inner, "__name__", type(inner).__name__)).strip("<>")


def summary_of(function: Callable[..., object]) -> str:
    return (function.__doc__ or "").strip().partition("\n")[0] if inspect.isroutine(function) else ""


def is_minuit(thing: object) -> bool:
    return any(kind.__name__ == "Minuit" and hasattr(thing, "fcn") for kind in type(thing).__mro__)


def is_function(thing: object) -> bool:
    return callable(thing) or is_minuit(thing)


def sum_of_squares(residuals: Formula) -> Formula:
    return lambda x: np.sum(np.square(real_array(residuals(x))))


def real_array(residuals: object) -> Any:
    """An array, since pandas would leave a NaN out of a sum. A masked residual is 0, a complex one is two."""
    if isinstance(residuals, np.ma.MaskedArray):
        residuals = residuals.filled(0)
    if isinstance(residuals, (list, tuple)) and any(map(is_sequence, residuals)):  # Of several data sets.
        return np.concatenate([np.ravel(real_array(part)) for part in residuals])
    found = np.asarray(residuals)
    if found.dtype.kind == "c":
        found = np.array([found.real, found.imag])
    elif found.dtype.kind == "O" and not found.ndim:
        raise TypeError(f"the residuals are {reprlib.repr(residuals)}, and not an array or a list of arrays")
    return found.astype(float, copy=False)  # The squares of a narrower type can overflow.


def _as_array(residuals: object) -> Any:
    return np.asarray(residuals)


real_array.__benchbox_formula__ = _as_array  # type: ignore[attr-defined]  # numba knows no other forms.


def of_lmfit(
    function: Callable[..., object], template: Any, names: Sequence[str], args: Sequence[object]
) -> Formula:
    """A function of lmfit's `Parameters`. Their limits are lifted, since they would clip a value."""
    parameters = template.copy()
    for name in names:
        parameters[name].min, parameters[name].max = -math.inf, math.inf

    def formula(x: Any) -> Any:
        for name, value in zip(names, x, strict=True):
            parameters[name].value = float(value)
        parameters.update_constraints()
        return function(parameters, *args)

    return formula


def total_violation(constraints: Sequence[Formula]) -> Formula:
    """Σ max(0, g(x)), over all constraints and all their elements."""
    first = constraints[0]

    def excess(x: object) -> Any:
        return _total_excess(first(x))

    if len(constraints) == 1:
        return excess
    others = total_violation(constraints[1:])
    return lambda x: excess(x) + others(x)


def _excess(g: Any) -> Any:
    """In this order, a NaN stays one on every tier."""
    return max(g, 0.0)


def _total_excess(g: object) -> Any:
    if isinstance(g, float):
        return _excess(g)
    # As one array, a truth value would be 0 or 1.
    parts = [np.asarray(part) for part in (g if isinstance(g, (list, tuple)) else [g])]
    if any(part.dtype == bool for part in parts):
        raise TypeError(
            "a constraint returned True or False. It must return a number that is at most 0 where the point "
            "is feasible: for a + b <= 1, write a + b - 1"
        )
    is_ragged = len({part.shape for part in parts}) > 1
    elements = np.concatenate([np.ravel(part) for part in parts]) if is_ragged else np.asarray(g)
    return np.sum(np.maximum(elements, 0.0))


_total_excess.__benchbox_formula__ = _excess  # type: ignore[attr-defined]  # numba takes single numbers only.


def attempt(formula: Formula, x: object) -> tuple[float, str]:
    """The value; or NaN, and why there is no finite one."""
    try:
        value = formula(x)
        if not isinstance(value, float):
            number = _as_number(value)
            if number is None:
                return math.nan, f"it returned {reprlib.repr(value)}, which is not a number{_advice(value)}"
            value = number
    except BaseException as error:  # Even `sys.exit()` costs only this point.
        return math.nan, describe_exception(error)
    return (value, "") if -math.inf < value < math.inf else (math.nan, f"it returned {value}")


def describe_fault(x: Sequence[float], cause: str) -> str:
    shown = ", ".join([*(repr(float(value)) for value in x[:12]), *(["..."] if len(x) > 12 else [])])
    return f"At ({shown}): {cause}"


def describe_exception(error: BaseException) -> str:
    """The exception, with the last line of the user's own code that it passed through."""
    text = f"{type(error).__name__}: {error}"[:_LONGEST_CAUSE].removesuffix(": ")
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not Path(frame.filename).is_relative_to(_HOME) and not frame.filename.startswith("<frozen")
    ]
    theirs = [frame for frame in frames if not is_library_file(frame.filename)] or frames
    theirs = [frame for frame in theirs if frame.line] or theirs
    if not theirs:
        return text
    frame = theirs[-1]
    return (
        f'{text}\n  File "{frame.filename}", line {frame.lineno}, in {frame.name}\n    {frame.line}'.rstrip()
    )


def _advice(value: object) -> str:
    if isinstance(value, tuple) and [*map(is_sequence, value)] == [False, True]:
        return ". If this is a value and its gradient, as for SciPy's jac=True, return the value alone"
    return ". If these are residuals, add --residuals" if is_sequence(value) else ""


def _as_number(value: object) -> float | None:
    if isinstance(value, np.ndarray):
        if value.size != 1 or np.ma.is_masked(value):
            return None
        value = value.reshape(())[()]
    if isinstance(value, (str, bytes)) or not hasattr(value, "__float__"):
        return None
    return (
        None if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real) else float(value)
    )
