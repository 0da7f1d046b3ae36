"""The functions and optimizers that have names, built in or from plug-ins."""

import pkgutil
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import NamedTuple

import numpy as np

from benchbox import optimizers
from benchbox.harness.optimizer import Optimizer
from benchbox.optimizers.external.own import own_optimizer
from benchbox.problems.function import Function
from benchbox.problems.own import as_function
from benchbox.problems.problem import Problem, pose
from benchbox.study import plugins
from benchbox.support import limits, values
from benchbox.support.errors import BenchboxError, unknown
from benchbox.support.types import Floats


class Suite(NamedTuple):
    """What one entry point offers."""

    group: str | None
    functions: tuple[Function, ...]


def suites() -> list[Suite]:
    return _functions()[0]


def functions_named(spec: str) -> list[Function]:
    """A function or a group, with options as in `bbob-15:instance=3`."""
    name, *assignments = (part.strip() for part in spec.split(":"))
    known = _functions()[1]
    if name.lower() not in known:
        raise _unknown_function(name)
    options = read_options(assignments)
    found = [entry.with_options(options) if options else entry for entry in known[name.lower()]]
    return [replace(entry, spec=entry.name) for entry in found]


def read_options(assignments: list[str]) -> dict[str, str]:
    options: dict[str, str] = {}
    for assignment in assignments:
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not name or not value:
            raise BenchboxError(f"{assignment!r} is not an option with a value. Write name=value.")
        if name in options:
            raise BenchboxError(f"The option {name} is given twice. For several values, write {name}=1,2.")
        options[name] = value
    return options


@cache
def named_optimizers() -> Mapping[str, Optimizer]:
    found = pkgutil.walk_packages(optimizers.__path__, f"{optimizers.__name__}.")
    modules = [import_module(module.name) for module in found]
    ours = [entry for module in modules for entry in vars(module).values() if isinstance(entry, Optimizer)]
    known = {entry.name: entry for entry in sorted(ours, key=lambda entry: entry.name)}
    for offer in plugins.offers("benchbox.optimizers", own_optimizer):
        for entry in offer.members:
            plugins.claim(known, entry.name, entry)
    return known


class Benchmark:
    """A named function in one dimension. Call it with a point."""

    def __init__(self, problem: Problem) -> None:
        info = problem.info
        self._formula = problem.objective()
        self.name: str = info.name
        self.dim: int = info.dim
        self.bounds: Floats = np.array(info.bounds)
        self.minimizers: Floats = np.array(info.minimizers).reshape(-1, info.dim)
        self.minimum: float | None = info.minimum
        if self.minimum is None and info.minimizers:
            self.minimum = self(info.minimizers[0])

    def __call__(self, x: object) -> float:
        point = np.atleast_1d(np.array(x, dtype=float))
        if point.shape != (self.dim,):
            raise BenchboxError(f"{self.name} takes a point of {self.dim} numbers, not shape {point.shape}.")
        return float(self._formula(point))

    def __repr__(self) -> str:
        return f"<{self.name}, dimension {self.dim}>"


def get_function(name: str, dim: int | None = None) -> Benchmark:
    """A named function, to call with a point. It has `bounds`, `minimum` and `minimizers`, one a row."""
    found = functions_named(name)
    if len(found) != 1:
        raise BenchboxError(f"{name} is a group. Name one of its functions, such as {found[0].name}.")
    try:
        checked = None if dim is None else values.count(dim, 1, limits.DIM)
    except BenchboxError as error:
        raise BenchboxError(f"dim: {error}") from None
    return Benchmark(pose(found[0], checked))


@cache
def _functions() -> tuple[list[Suite], dict[str, tuple[Function, ...]]]:
    found: list[Suite] = []
    known: dict[str, tuple[Function, ...]] = {}
    for offer in plugins.offers("benchbox.functions", as_function):
        members = tuple(entry for entry in offer.members if plugins.claim(known, entry.name, (entry,)))
        for entry in members:
            for alias in entry.aliases:
                plugins.claim(known, alias, (entry,))
        is_group = offer.is_group and bool(members) and plugins.claim(known, offer.name, members)
        found.append(Suite(offer.name if is_group else None, members))
    return found, known


def _unknown_function(name: str) -> BenchboxError:
    """Numbered families are shown by their ends, and still suggested from."""
    padded = re.sub(r"[-_ ]?f?(\d+)$", lambda number: f"-{number[1]:0>2}", name.lower())
    if padded in _functions()[1]:  # The nearest spelling of bbob-1 is that of another function.
        return BenchboxError(f"Unknown function {name!r}. Did you mean '{padded}'?")
    listing = []
    for group, members in suites():
        names = [entry.name for entry in members]
        listing += names if len(names) < 10 else [f"{names[0]} to {names[-1]}"]
        listing += [f"{group} (a group)"] if group else []
    return unknown("function", name, _functions()[1], "One's own is written model.py:name.", listing)
