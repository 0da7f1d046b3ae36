"""Tries a function at fixed points: whether it works at all, and which is the fastest tier that agrees."""

import math
import time
from functools import partial
from typing import NamedTuple

import numpy as np

from benchbox.harness import global_generators
from benchbox.harness.tiers import ON_LANES, TRACED, is_compiled_for_lanes
from benchbox.lanes.native import CompileError
from benchbox.lanes.random import random_bits
from benchbox.runner.identity import is_built_in
from benchbox.runner.pool import Ask
from benchbox.runner.probes import COMPARED, KEPT, SEARCHED, Failures, Probes, working_form
from benchbox.runner.process import WorkerFailure
from benchbox.runner.worker import WorkerContext
from benchbox.support.errors import BenchboxError
from benchbox.support.types import Counts, Floats

NOISY = "it gives different values at one point"

_ORDER = ("lanes", TRACED, "numba", "python")

# Seconds.
_COMPARING = 10.0  # After this, a slow function is compared at no more than the points kept.
_COMPILING = 300.0  # After this, the next tier is tried.

_TOLERANCE = 1e-9  # Relative to the value and to the function's typical size, since terms may cancel.

# Marks below these are the numbers of points. A tier's own is its place in `_ORDER` further on.
_RUNNING_TIER, _COMPILING_TIER = SEARCHED, SEARCHED + len(_ORDER)


class Assessment(NamedTuple):
    spread: bool
    tier: str
    reason: str  # Why not a faster tier.
    minimum: float | None
    probes: tuple[str | None, ...]


def assess(index: int, fastest: str, ask: Ask) -> Assessment:
    """`fastest` is the first of `_ORDER` that may be tried."""
    failures: dict[int, str] = {}
    while isinstance(answer := ask(_assess, index, fastest, failures), WorkerFailure):
        assert answer.mark
        compiling = answer.mark[0] >= _COMPILING_TIER
        late = f"compiling it took over {_COMPILING:.0f} s" if compiling else "it outlasted --timeout"
        failures[answer.mark[0]] = late if answer.timed_out else answer.cause
    assessment: Assessment = answer
    return assessment


def _assess(worker: WorkerContext, index: int, fastest: str, failures: Failures) -> Assessment:
    if worker.problem(index, False).function.instances and fastest != "python":
        return _of_instances(worker, index, fastest)
    global_generators.seed(random_bits("probes", range(1), 2)[0])  # A noisy minimum then repeats too.
    probes = working_form(worker, index, failures)
    problem, valid = probes.problem, probes.first_valid(SEARCHED)
    if valid is None:
        raise probes.refusal()
    probes.check_constraints()
    minimum = problem.info.minimum
    if minimum is None and problem.info.minimizers:
        minimum = probes[0].f
        if math.isnan(minimum):
            raise BenchboxError(f"{problem.info.name} has no value at its optimum. {probes.fault(0)}")
    again = probes.evaluate(valid)
    if again.f != probes[valid].f and not again.fault:
        return Assessment(problem.spread, "python", NOISY, minimum, ())
    kept = tuple(None if k in failures else _written(probes[k].f, probes[k].violation) for k in range(KEPT))
    return Assessment(
        problem.spread, *_Trials(worker, index, probes, failures).fastest(fastest), minimum, kept
    )


def _of_instances(worker: WorkerContext, index: int, fastest: str) -> Assessment:
    """Their compiled form is written for the lanes. The one in Python may need a library that is absent."""
    problem, tier = worker.problem(index, False), "lanes" if fastest == TRACED else fastest
    f, violation, _ = worker.workspace(index, False, tier).sample(Probes(worker, problem, {}).points[:KEPT])
    return Assessment(False, tier, "", problem.info.minimum, tuple(map(_written, f, violation)))


def _written(f: float, violation: float) -> str:
    return f"{f:.12g} {violation:.12g}"


class _Trials:
    """Of one function on the compiled tiers."""

    def __init__(self, worker: WorkerContext, index: int, probes: Probes, failures: Failures) -> None:
        self._worker, self._probes, self._failures = worker, probes, failures
        self._workspace = partial(worker.workspace, index, probes.problem.spread)

    def fastest(self, first: str) -> tuple[str, str]:
        """The tier, and why not a faster one. Tracing takes more than numba's lanes, so its reason counts."""
        objections = {}
        for tier in _ORDER[_ORDER.index(first) :]:
            if tier == "lanes" and self._needs_tracing():
                continue
            if not (objection := self._objection(tier)):
                break
            objections[tier in ON_LANES] = objection
        return tier, "" if tier in ON_LANES else "; ".join(dict.fromkeys(objections.values()))

    def _needs_tracing(self) -> bool:
        """Whether numba would surely fail on the lanes, which takes it seconds to find out.

        Where it succeeds it must be used, since stored runs have its bits.
        """
        problem, formulas = self._probes.problem, filter(None, self._probes.formulas)
        if is_built_in(problem.function):
            return problem.function.residuals
        if self._failures or all(map(is_compiled_for_lanes, formulas)):
            return False
        self._worker.begin((_COMPILING_TIER + _ORDER.index(TRACED), 0, 0), _COMPILING)
        return self._workspace(TRACED).traced.is_beyond_numba()

    def _objection(self, tier: str) -> str:
        """Why the function cannot run on this tier; empty if it can."""
        compiling, running = (first + _ORDER.index(tier) for first in (_COMPILING_TIER, _RUNNING_TIER))
        for mark, cause in self._failures.items():  # Tracing would take the fatal branch too.
            if tier != "python" and (mark in (compiling, running) or (tier == TRACED and mark < SEARCHED)):
                return cause
        if tier == "python":
            return ""
        points = self._probes.points
        try:
            self._worker.begin((compiling, 0, 0), _COMPILING)
            workspace = self._workspace(tier)
            workspace.sample(points[:0])  # Only compiles.
            branches = workspace.traced.on_each_branch(points) if tier == TRACED else []
        except CompileError as error:
            return str(error)
        began, timeout = time.perf_counter(), self._worker.study.timeout
        expected = {
            k: self._probes[k]
            for k in (*range(KEPT), *branches, *range(KEPT, COMPARED))
            if k < KEPT or time.perf_counter() - began < _COMPARING
        }
        if not all(value.intact for value in expected.values()) and tier == "lanes":
            return "it changes its argument"
        self._worker.begin((running, 0, 0), timeout and max(timeout * COMPARED, time.perf_counter() - began))
        found = workspace.sample(points[list(expected)])[:2]
        self._worker.end()
        wanted = np.array([(value.f, value.violation) for value in expected.values()]).T
        for compiled, python in zip(found, wanted, strict=True):
            for k in _differing(compiled, python)[:1]:
                return disagreement(compiled[k], python[k], points[list(expected)[k]])
        return ""


def disagreement(compiled: float, python: float, point: Floats) -> str:
    first, second = ("no value" if math.isnan(value) else f"{value:.15g}" for value in (compiled, python))
    place = np.array2string(point, threshold=6, separator=", ")
    return f"compiled, it gives {first} where Python gives {second}, at {place}"


def _differing(found: Floats, wanted: Floats) -> Counts:
    sizes = np.abs(wanted[np.isfinite(wanted)])
    typical = float(np.median(sizes)) if len(sizes) else 0.0
    close = np.isclose(found, wanted, rtol=_TOLERANCE, atol=_TOLERANCE * typical, equal_nan=True)
    return np.flatnonzero(~close)
