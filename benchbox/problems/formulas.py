"""People's functions, however they take their arguments, as formulas of one point."""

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

Formula = Callable[[Any], Any]

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
_LONGEST_CAUSE = 300
_HOME = Path(__file__).parents[1]


def name_of(function: Callable[..., Any]) -> str:
    inner = function.func if isinstance(function, partial) else function
    return str(getattr(inner, "__name__", type(inner).__name__)).strip("<>")


def summary_of(function: Callable[..., Any]) -> str:
    return (function.__doc__ or "").strip().partition("\n")[0] if inspect.isroutine(function) else ""


def parameter_names(function: Callable[..., Any]) -> tuple[str, ...]:
    """The names of a function that takes one number an axis; empty if it takes the whole point."""
    declared = getattr(function, "_parameters", None)  # iminuit's protocol for cost objects.
    if isinstance(declared, dict):
        return tuple(declared) if len(declared) > 1 else ()
    positional = [p for p in _parameters(function) if p.kind in _POSITIONAL]
    taken = [p for p in positional if p.default is p.empty] or positional
    if len(taken) > 1 or (taken and taken[0].annotation in (float, "float")):
        return tuple(p.name for p in taken)
    return ()


def sole_parameter(function: Callable[..., Any]) -> str:
    declared = getattr(function, "_parameters", None)
    names = declared if isinstance(declared, dict) else [p.name for p in _parameters(function)]
    return str(next(iter(names), "x"))


def of_point(function: Callable[..., Any], dim: int, spread: bool = False) -> Formula:
    """`function` as a formula. With `spread`, its one parameter is a number, not a point."""
    starred = [p.kind for p in _parameters(function)[:1]] == [inspect.Parameter.VAR_POSITIONAL]
    if not (spread or parameter_names(function) or (starred and not hasattr(function, "_parameters"))):
        return function
    # numba cannot spread a sequence over arguments, so the call is written out.
    arguments = ", ".join(f"float(x[{axis}])" for axis in range(dim))
    return eval(f"lambda function: lambda x: function({arguments})", {"__name__": __name__})(function)


def total_violation(constraints: Sequence[Formula]) -> Formula:
    """Σ max(0, g(x)), written so that a NaN stays one on every tier."""
    first = constraints[0]

    def excess(x: Any) -> Any:
        g = first(x)
        return (g + abs(g)) * 0.5

    if len(constraints) == 1:
        return excess
    others = total_violation(constraints[1:])
    return lambda x: excess(x) + others(x)


def attempt(formula: Formula, x: Any) -> tuple[float, str]:
    """The value; or NaN, and why there is no finite one."""
    try:
        value = formula(x)
        if not isinstance(value, float):
            number = _as_number(value)
            if number is None:
                return math.nan, f"it returned {reprlib.repr(value)}, which is not a number"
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


def _as_number(value: Any) -> float | None:
    if isinstance(value, np.ndarray):
        if value.size != 1 or np.ma.is_masked(value):
            return None
        value = value.reshape(())[()]
    if isinstance(value, (str, bytes)) or not hasattr(value, "__float__"):
        return None
    return (
        None if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real) else float(value)
    )


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # Compiled code need not have a signature.
        return []
