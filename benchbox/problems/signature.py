"""How people's functions take their parameters, and the formula of one point that calls them."""

import inspect
import keyword
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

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


def signature_of(
    function: Callable[..., object], args: int = 0, names: Sequence[str | None] = ()
) -> Signature:
    """`args` go to the last parameters without a default, unless the bounds have `names` for those."""
    declared = getattr(function, "_parameters", None)  # iminuit's protocol for cost objects.
    if isinstance(declared, dict) and declared:
        return Signature(tuple(declared), separate=True)
    parameters = _parameters(function)
    positional = [p for p in parameters if p.kind in _POSITIONAL]
    required = [p for p in positional if p.default is p.empty]
    if args:
        named = [place for place, p in enumerate(positional[:-args], 1) if p.name in names]
        required = positional = positional[: max(1, len(required) - args, *named)]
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


def takes_args(
    constraint: Callable[..., object], objective: Callable[..., object], count: int, args: int
) -> bool:
    """Whether a constraint has room for `args` after the point, or after its `count` parameters."""
    own, theirs = (
        [p.name for p in _parameters(function) if p.kind in _POSITIONAL and p.default is p.empty]
        for function in (constraint, objective)
    )
    if len(own) == count == 1 + args:  # g(p, t) or g(a, b): only the objective's names tell.
        return own[1:] == theirs[-args:] or (len(theirs) == len(own) and own[0] == theirs[0])
    return len(own) in (1 + args, count + args)


def as_declared(name: str, names: Sequence[str]) -> str:
    """Python reads the micro sign in a parameter's name as the Greek μ, and likewise some other letters."""
    normal = unicodedata.normalize("NFKC", name)
    return normal if name not in names and normal in names else name


def of_point(
    function: Callable[..., object],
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


def _by_place(function: Callable[..., object], names: Sequence[str]) -> int:
    """How many of these names are passed by place. The rest skip a default, or are keyword-only."""
    parameters = _parameters(function)
    if hasattr(function, "_parameters") or any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return len(names)
    positional = [p.name for p in parameters if p.kind in _POSITIONAL]
    return sum(list(names[: k + 1]) == positional[: k + 1] for k in range(len(names)))


def _keyword(name: str, text: str) -> str:
    is_plain = name.isidentifier() and not keyword.iskeyword(name) and unicodedata.is_normalized("NFKC", name)
    return f"{name}={text}" if is_plain else f"**{{{name!r}: {text}}}"


def _parameters(function: Callable[..., object]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # Compiled code need not have a signature.
        return []
