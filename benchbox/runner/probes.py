"""A function's values in plain Python at fixed points, and the refusal of one that has none."""

import math
import time
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from benchbox.lanes.random import random_uniforms
from benchbox.problems import formulas
from benchbox.problems.problem import Problem
from benchbox.runner.worker import WorkerContext
from benchbox.support.errors import BenchboxError
from benchbox.support.types import Floats

# Numbers of points. A function may be slow, so it is asked at no more than each question needs.
KEPT = 6  # Their values go into study.json.
COMPARED = 32  # With each compiled tier.
SEARCHED = 20_000  # For a finite value, before the function is refused; and for each branch.
_CONSTRAINTS_SEEN = 500  # For a constraint that returns True or False in a part of the box.
_MOST_FAILURES = 12
_MOST_COORDINATES = 2**19

_SEARCHING = 1.0  # Seconds, after which a slow function is asked no further than the points compared.

_A_BOOL = "a constraint returned True or False"
_NO_SEQUENCE = ("not subscriptable", "not iterable", "must be an iterable", "non-iterable", "has no len()")

Failures = Mapping[int, str]  # Why a worker died, by the number of the point or step that it had begun.


class Value(NamedTuple):
    f: float
    violation: float
    fault: str
    intact: bool = True  # The function left its argument alone.


class Probes:
    """Each value is computed when it is first needed."""

    def __init__(self, worker: WorkerContext, problem: Problem, failures: Failures) -> None:
        info = problem.info
        shares = random_uniforms("probes", range(min(SEARCHED, _MOST_COORDINATES // info.dim)), info.dim)
        shares[KEPT : KEPT + 3] = np.array([[0.5], [0.0], [1.0]])
        self.points = info.at(shares)
        if info.minimizers:
            self.points[0] = info.minimizers[0]
        if problem.start:
            self.points[KEPT + 3] = problem.start
        self.problem, self._worker, self._failures = problem, worker, failures
        self.formulas = problem.objective(), problem.violation()
        self._values: dict[int, Value] = {}

    def __getitem__(self, number: int) -> Value:
        if number not in self._values:
            self._values[number] = self.evaluate(number)
        return self._values[number]

    def evaluate(self, number: int) -> Value:
        if number in self._failures:
            return Value(math.nan, math.nan, self._failures[number])
        return self.at(self.points[number], number)

    def at(self, point: Floats, mark: int, patience: float | None = None) -> Value:
        unshifted = self.problem.unshifted(point)
        arguments = unshifted.copy(), unshifted.copy()
        self._worker.begin((mark, 0, 0), self._worker.study.timeout or patience)
        (f, fault), (violation, other) = (
            formulas.attempt(formula, x) if formula else (0.0, "")
            for formula, x in zip(self.formulas, arguments, strict=True)
        )
        self._worker.end()
        self._refuse_a_bool(point, other)
        return Value(f, violation, fault or other, all(np.array_equal(x, unshifted) for x in arguments))

    def number_at(self, column: int, point: Floats, mark: int, patience: float | None = None) -> float:
        """f in column 0, and the violation in column 1."""
        value = self.at(point, mark, patience)
        return value.violation if column else value.f

    def first_valid(self, among: int) -> int | None:
        hopeless, deadline = sorted(self._failures)[_MOST_FAILURES - 1 :], time.perf_counter() + _SEARCHING
        for number in range(min([among, len(self.points), *hopeless])):
            if not self[number].fault:
                return number
            if number >= COMPARED and time.perf_counter() > deadline:
                break
        return None

    def check_constraints(self) -> None:
        """`a > 0 and a + b - 1` is a number in most of the box."""
        violation, deadline = self.formulas[1], time.perf_counter() + _SEARCHING / 10
        for number, point in enumerate(self.points[:_CONSTRAINTS_SEEN]):
            if not violation or self._failures or (number >= KEPT and time.perf_counter() > deadline):
                break
            self._worker.begin((number, 0, 0), self._worker.study.timeout)
            self._refuse_a_bool(point, formulas.attempt(violation, self.problem.unshifted(point))[1])
        self._worker.end()

    def check_signatures(self) -> None:
        if self.formulas[1] and not self._failures:
            self._worker.begin((1, 0, 0), self._worker.study.timeout)
            self.problem.check_constraints(self.points[1])
            self._worker.end()

    def fault(self, number: int) -> str:
        return formulas.describe_fault(self.points[number].tolist(), self[number].fault)

    def refusal(self) -> BenchboxError:
        """Of a function without a value."""
        name = self.problem.info.name
        if not math.isnan(self[1].f):
            return BenchboxError(
                f"A constraint of {name} fails at every point tried. {self.fault(1)}{self._hint()}"
            )
        return BenchboxError(f"{name} fails at every point tried. {self.fault(1)}{self._hint()}")

    def _refuse_a_bool(self, point: Floats, fault: str) -> None:
        if _A_BOOL in fault:
            cause = formulas.describe_fault(point.tolist(), fault[fault.index(_A_BOOL) :].partition("\n")[0])
            raise BenchboxError(f"{self.problem.info.name} cannot be run. {cause}.")

    def _hint(self) -> str:
        fault, function, dim = self[1].fault, self.problem.function, self.problem.info.dim
        if function.signature.separate and "float" in fault and any(sign in fault for sign in _NO_SEQUENCE):
            return (
                "\nIf some of its parameters are data, pass them with args=(...) in benchbox.run or "
                "@benchbox.function, or bind them with functools.partial."
            )
        if function.dim is not None:
            return ""
        if fault.startswith("IndexError") or "to unpack" in fault or "broadcast" in fault:
            advice = "For more or fewer, give --dim, or a range for each in --bounds."
            return f"\nIt was given {dim} numbers. {advice}"
        if dim > 1 and any(sign in fault for sign in ("arrays can be converted", "returned array(")):
            return "\nIf it takes a single number, add --dim 1."
        return ""


def working_form(worker: WorkerContext, index: int, failures: Failures) -> Probes:
    """`f(x)` may mean a point; or in one dimension a number; or lmfit's `Parameters`."""
    problem = worker.problem(index, False)
    if problem.may_spread:
        spread = Probes(worker, worker.problem(index, True), failures)
        if spread.first_valid(COMPARED) is not None:
            return spread
    return Probes(worker, problem, failures)
