"""How people's functions take their parameters, and the formula of one point that calls them."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from benchbox.problems.formulas import Formula
from benchbox.problems.info import Fixed

_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


class Signature(NamedTuple):
    """The parameters that are left after SciPy's `args`."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()  # With a default, and positional.
    keywords: tuple[str, ...] = ()  # Keyword-only.
    separate: bool = False  # Without being told names, it takes a number for each axis and not a point.
    any_keyword: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.required, *self.optional, *self.keywords)

    def takes(self, names: Sequence[str]) -> bool:
        """Whether it takes these by name, so that they are more than the labels of a point's axes."""
        return self.separate or (len(names) > 1 and {*self.required} <= {*names} <= {*self.names})


def signature_of(function: Callable[..., Any], args: int = 0) -> Signature:
    declared = getattr(function, "_parameters", None)  # iminuit's protocol for cost objects.
    if isinstance(declared, dict) and declared:
        return Signature(tuple(declared), separate=True)
    parameters = _parameters(function)
    positional = [p for p in parameters if p.kind in _POSITIONAL]
    required = [p for p in positional if p.default is p.empty]
    if args:
        required = positional = positional[: max(1, len(required) - args)]
    taken = required or positional
    kinds = [p.kind for p in parameters]
    keywords = [p for p in parameters if p.kind is p.KEYWORD_ONLY]
    separate = len(taken) > 1 or (taken[0].annotation in (float, "float") if taken else bool(kinds))
    return Signature(
        tuple(p.name for p in (*taken, *(p for p in keywords if p.default is p.empty))),
        tuple(p.name for p in positional[len(taken) :]),
        tuple(p.name for p in keywords if p.default is not p.empty),
        separate,
        inspect.Parameter.VAR_KEYWORD in kinds,
    )


def takes_args(function: Callable[..., Any], free: int, args: Sequence[object]) -> bool:
    """Whether a constraint has room for `args` after its `free` parameters."""
    positional = [p for p in _parameters(function) if p.kind in _POSITIONAL and p.default is p.empty]
    return len(positional) in (1 + len(args), free + len(args)) and len(positional) != free


def of_point(
    function: Callable[..., Any],
    dim: int,
    separate: bool,
    *,
    names: Sequence[str] = (),
    fixed: Sequence[Fixed] = (),
    args: Sequence[object] = (),
) -> Formula:
    """`function` as a formula of the `dim` free parameters. `names` are those of all, fixed ones included."""
    if not (separate or fixed or args):
        return function
    # numba cannot spread a sequence over arguments, so the call is written out.
    texts = [f"float(x[{axis}])" if separate else f"x[{axis}]" for axis in range(dim)]
    for place, _, value in fixed:
        texts.insert(place, repr(value))
    extras = [f"arg{place}" for place in range(len(args))]
    if separate:
        places = _by_place(function, names) if names else len(texts)
        named = [_keyword(*pair) for pair in zip(names[places:], texts[places:], strict=False)]
        arguments = [*texts[:places], *extras, *named]
    else:
        arguments = [f"np.array(({', '.join(texts)},))" if fixed else "x", *extras]
    text = f"lambda {', '.join(['function', *extras])}: lambda x: function({', '.join(arguments)})"
    formula: Formula = eval(text, {"__name__": __name__, "np": np})(function, *args)
    return formula


def _by_place(function: Callable[..., Any], names: Sequence[str]) -> int:
    """How many of these names are passed by place. The rest skip a default, or are keyword-only."""
    parameters = _parameters(function)
    if hasattr(function, "_parameters") or any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return len(names)
    positional = [p.name for p in parameters if p.kind in _POSITIONAL]
    return sum(list(names[: k + 1]) == positional[: k + 1] for k in range(len(names)))


def _keyword(name: str, text: str) -> str:
    return f"{name}={text}" if name.isidentifier() and name != "lambda" else f"**{{{name!r}: {text}}}"


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # Compiled code need not have a signature.
        return []
