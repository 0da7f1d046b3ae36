"""Tries a function at fixed points: whether it works at all, and which is the fastest tier that agrees."""

import math
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchbox.harness.tiers import TIERS
from benchbox.harness.workspace import Workspace
from benchbox.lanes.native import CompileError
from benchbox.lanes.random import random_uniforms
from benchbox.problems import formulas
from benchbox.problems.problem import Problem
from benchbox.runner.pool import Ask
from benchbox.runner.process import WorkerFailure
from benchbox.runner.worker import WorkerContext
from benchbox.support.errors import BenchboxError
from benchbox.support.types import Floats

# Numbers of points. A function may be slow, so it is asked at no more than each question needs.
_KEPT = 6  # Their values go into study.json.
_COMPARED = 32  # With each compiled tier.
_SEARCHED = 20_000  # For a finite value, before the function is refused.
_MOST_FAILURES = 12
_MOST_COORDINATES = 2**19

# Seconds after which a slow function is asked no further: beyond the points kept, and those compared.
_COMPARING, _SEARCHING = 10.0, 1.0

_TOLERANCE = 1e-9  # Relative to the value and to the function's typical size, since terms may cancel.
_COMPILED_CODE = _SEARCHED  # The marks from here on stand for the tiers.


class Assessment(NamedTuple):
    spread: bool
    tier: str
    reason: str  # Why not a faster tier.
    minimum: float | None
    probes: tuple[str | None, ...]


def assess(index: int, fastest: str, ask: Ask) -> Assessment:
    """`fastest` is the first of `TIERS` that may be tried."""
    failures: dict[int, str] = {}
    while isinstance(answer := ask(_assess, index, fastest, failures), WorkerFailure):
        assert answer.mark
        failures[answer.mark[0]] = "it outlasted --timeout" if answer.timed_out else answer.cause
    assessment: Assessment = answer
    return assessment


class _Value(NamedTuple):
    f: float
    violation: float
    fault: str
    intact: bool = True  # The function left its argument alone.


class _Probes:
    """A function's values in plain Python, each computed when it is first needed."""

    def __init__(self, worker: WorkerContext, problem: Problem, failures: Mapping[int, str]) -> None:
        info = problem.info
        shares = random_uniforms("probes", range(min(_SEARCHED, _MOST_COORDINATES // info.dim)), info.dim)
        shares[_KEPT : _KEPT + 3] = np.array([[0.5], [0.0], [1.0]])
        self.points = info.at(shares)
        if info.minimizers:
            self.points[0] = info.minimizers[0]
        if problem.start:
            self.points[_KEPT + 3] = problem.start
        self.problem, self._worker, self._failures = problem, worker, failures
        self._formulas = problem.objective(), problem.violation()
        self._values: dict[int, _Value] = {}

    def __getitem__(self, number: int) -> _Value:
        if number not in self._values:
            self._values[number] = self.evaluate(number)
        return self._values[number]

    def evaluate(self, number: int) -> _Value:
        if number in self._failures:
            return _Value(math.nan, math.nan, self._failures[number])
        point = self.problem.unshifted(self.points[number])
        arguments = point.copy(), point.copy()
        self._worker.begin((number, 0, 0), self._worker.study.timeout)
        (f, fault), (violation, other) = (
            formulas.attempt(formula, x) if formula else (0.0, "")
            for formula, x in zip(self._formulas, arguments, strict=True)
        )
        self._worker.end()
        return _Value(f, violation, fault or other, all(np.array_equal(x, point) for x in arguments))

    def first_sound(self, among: int) -> int | None:
        hopeless, deadline = sorted(self._failures)[_MOST_FAILURES - 1 :], time.perf_counter() + _SEARCHING
        for number in range(min([among, len(self.points), *hopeless])):
            if not self[number].fault:
                return number
            if number >= _COMPARED and time.perf_counter() > deadline:
                break
        return None

    def fault(self, number: int) -> str:
        return formulas.describe_fault(self.points[number].tolist(), self[number].fault)


def _assess(worker: WorkerContext, index: int, fastest: str, failures: Mapping[int, str]) -> Assessment:
    probes = _working_form(worker, index, failures)
    problem, sound = probes.problem, probes.first_sound(_SEARCHED)
    name, minimum = problem.info.name, problem.info.minimum
    if sound is None:
        raise BenchboxError(f"{name} fails at every point tried. {probes.fault(1)}{_hint(probes)}")
    if minimum is None and problem.info.minimizers:
        minimum = probes[0].f
        if math.isnan(minimum):
            raise BenchboxError(f"{name} has no value at its optimum. {probes.fault(0)}")
    again = probes.evaluate(sound)
    if again.f != probes[sound].f and not again.fault:
        return Assessment(problem.spread, "python", "it gives different values at one point", minimum, ())
    kept = tuple(
        None if k in failures else f"{probes[k].f:.12g} {probes[k].violation:.12g}" for k in range(_KEPT)
    )
    objections = []
    for mark, tier in enumerate(TIERS[TIERS.index(fastest) :], _COMPILED_CODE):
        workspace = partial(worker.workspace, index, problem.spread, tier)
        objection = (
            "" if tier == "python" else failures.get(mark) or _objection(worker, workspace, probes, mark)
        )
        if not objection:
            break
        objections.append(objection)
    return Assessment(problem.spread, tier, "; ".join(dict.fromkeys(objections)), minimum, kept)


def _working_form(worker: WorkerContext, index: int, failures: Mapping[int, str]) -> _Probes:
    """`f(x)` may mean a point; or in one dimension a number; or lmfit's `Parameters`."""
    problem = worker.problem(index, False)
    if problem.may_spread:
        spread = _Probes(worker, worker.problem(index, True), failures)
        if spread.first_sound(_COMPARED) is not None:
            return spread
    return _Probes(worker, problem, failures)


def _hint(probes: _Probes) -> str:
    fault, dim = probes[1].fault, probes.problem.info.dim
    if probes.problem.function.dim is not None:
        return ""
    if fault.startswith("IndexError") or "to unpack" in fault or "broadcast" in fault:
        return (
            f"\nIt was given {dim} numbers. For more or fewer, give --dim, or a range for each in --bounds."
        )
    if dim > 1 and any(sign in fault for sign in ("arrays can be converted", "returned array(")):
        return "\nIf it takes a single number, add --dim 1."
    return ""


def _objection(worker: WorkerContext, workspace: Callable[[], Workspace], probes: _Probes, mark: int) -> str:
    points, timeout = probes.points[:_COMPARED], worker.study.timeout
    try:
        worker.begin((mark, 0, 0), None)
        workspace().sample(points[:0])  # Only compiles.
    except CompileError as error:
        return str(error)
    began = time.perf_counter()
    expected = [probes[k] for k in range(_COMPARED) if k < _KEPT or time.perf_counter() - began < _COMPARING]
    if not all(value.intact for value in expected) and workspace().tier == "lanes":
        return "it changes its argument"
    worker.begin((mark, 0, 0), timeout and max(timeout * _COMPARED, time.perf_counter() - began))
    f, violation, _ = workspace().sample(points[: len(expected)])
    worker.end()
    for found, wanted in ((f, [v.f for v in expected]), (violation, [v.violation for v in expected])):
        for k in _differing(found, np.array(wanted))[:1]:
            cause = f"compiled, it gives {found[k]:.15g} where Python gives {wanted[k]:.15g}"
            return f"{cause}, at {np.array2string(points[k], threshold=6, separator=', ')}"
    return ""


def _differing(found: Floats, wanted: Floats) -> Any:
    sizes = np.abs(wanted[np.isfinite(wanted)])
    typical = float(np.median(sizes)) if len(sizes) else 0.0
    close = np.isclose(found, wanted, rtol=_TOLERANCE, atol=_TOLERANCE * typical, equal_nan=True)
    return np.flatnonzero(~close)
