"""One's own optimizer: a Python function whose keyword arguments are its options."""

import inspect
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from benchbox.harness.counted import BudgetSpent, CountedObjective
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import PENALTY, Context, Option, Options, declared, penalty_option
from benchbox.problems import formulas
from benchbox.support import values
from benchbox.support.errors import BenchboxError
from benchbox.support.types import Floats

_Search = TypeVar("_Search", bound=Callable[..., object])
_KINDS = {"bool": bool, "int": int, "float": float, "str": str}
_REQUIRED = "(required)"
_LARGEST = 2**63 - 1
_DEFERRED = (inspect.isgeneratorfunction, inspect.iscoroutinefunction, inspect.isasyncgenfunction)


def optimizer(search: _Search) -> _Search:
    """Mark `search(problem, start, rng, *, option=default, ...)` as an optimizer, and check its signature.

    `problem(x)` evaluates a point, or an array with a point in each row. It gives `inf` outside the box, at
    no cost, and where the function has no finite value; and it ends the run when the budget is spent.
    `problem.bounds` has a row (low, high) for each axis; `problem.dim`, `problem.budget` (or None) and
    `problem.evaluations` are numbers. `start` is an array and `rng` a `numpy.random.Generator`. The result is
    the best point evaluated: what `search` returns is ignored.
    """
    own_optimizer(search)
    return search


def own_optimizer(function: Callable[..., object], name: str | None = None) -> Optimizer:
    name = name or formulas.name_of(function)
    try:
        inspect.signature(function).bind_partial(None, None, None)
    except (TypeError, ValueError):
        raise BenchboxError(
            f"{name} is not an optimizer. It must be a function that takes (problem, start, rng)."
        ) from None
    if any(is_kind(function) for is_kind in _DEFERRED):
        raise BenchboxError(
            f"{name} is a generator or a coroutine, so calling it would search nothing. Write a plain "
            "function that calls problem(x)."
        )

    def search(
        problem: CountedObjective, start: Floats, rng: np.random.Generator, options: _Keywords
    ) -> None:
        with _threads_end_quietly():
            function(problem, start, rng, **options.keywords)

    summary = formulas.summary_of(function)
    return _Own(name, summary, "", search, width=None, statuses=("finished",), function=function)


@contextmanager
def _threads_end_quietly() -> Iterator[None]:
    """A thread that the budget ends would print a traceback."""
    hook = threading.excepthook
    threading.excepthook = lambda ended: None if issubclass(ended.exc_type, BudgetSpent) else hook(ended)
    try:
        yield
    finally:
        threading.excepthook = hook


@dataclass(frozen=True)
class _Keywords(Options):
    keywords: dict[str, object]
    penalty: float = penalty_option()  # The harness's. A keyword of that name is the function's own.

    all_in_seed = True

    def resolved(self) -> Mapping[str, object]:
        plain = {name: value for name, value in self.keywords.items() if _is_plain(value)}
        return plain if self.penalty == PENALTY else plain | {"penalty": self.penalty}


@dataclass(frozen=True)
class _Keyword(Option):
    def read(self, text: str) -> object:
        if self.kind is None:
            for reader in (_whole, values.number):
                with suppress(BenchboxError):
                    return reader(text)
            return None if text.lower() == "none" else text
        readers: dict[type, Callable[[str], object]] = {
            bool: values.switch,
            int: _whole,
            float: values.number,
        }
        return readers.get(self.kind, str)(text)

    def allowed(self) -> str:
        return self.kind.__name__ if self.kind else "a number or a word"


@dataclass(frozen=True, eq=False, kw_only=True)
class _Own(Optimizer):
    function: Callable[..., object]

    @cached_property
    def declared(self) -> dict[str, Option]:
        return self._keywords | {
            k: option for k, option in declared(_Keywords).items() if k not in self._keywords
        }

    @cached_property
    def _keywords(self) -> dict[str, Option]:
        parameters = list(inspect.signature(self.function).parameters.values())[3:]
        return {
            p.name: _keyword(p) for p in parameters if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)
        }

    def plan(self, given: Mapping[str, Any], context: Context) -> Options:
        keywords = {name: given.get(name, option.default) for name, option in self._keywords.items()}
        if missing := [
            name for name, value in keywords.items() if isinstance(value, str) and value == _REQUIRED
        ]:
            raise BenchboxError(
                f"its option {missing[0]} has no default. Give it, as {self.name}:{missing[0]}=1."
            )
        return _Keywords(keywords, **{name: value for name, value in given.items() if name not in keywords})


def _keyword(parameter: inspect.Parameter) -> Option:
    annotation = getattr(parameter.annotation, "__name__", parameter.annotation)
    kind = _KINDS.get(str(annotation))
    if kind is None and type(parameter.default) in (bool, float, str):  # `step=1` may well take 0.5.
        kind = type(parameter.default)
    default = _REQUIRED if parameter.default is parameter.empty else parameter.default
    return _Keyword(float(default) if kind is float and type(default) is int else default, "", kind=kind)


def _whole(text: str) -> int:
    return values.count(text, -_LARGEST, _LARGEST)


def _is_plain(value: object) -> bool:
    return value is None or type(value) in (bool, int, float, str)
