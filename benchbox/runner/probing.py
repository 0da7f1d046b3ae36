"""Tries a function at fixed points: whether it works at all, and which is the fastest tier that agrees."""

import math
import time
from functools import partial
from typing import NamedTuple

import numpy as np

from benchbox.harness import global_generators
from benchbox.harness.tiers import ON_LANES, TRACED, compiled, is_compiled_for_lanes
from benchbox.lanes import WIDTH
from benchbox.lanes.native import CompileError
from benchbox.lanes.random import random_bits
from benchbox.runner.agreement import RELATIVE, agrees, disagreement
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
    probes.check_signatures()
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
        """The tier, and why not a faster one. Tracing says what to write, so its refusal stands for all."""
        reasons: list[str] = []
        for tier in _ORDER[_ORDER.index(first) : -1]:
            if tier == "lanes" and self._needs_tracing():
                continue
            try:
                if not (reason := self._crash(tier) or self._disagreement(tier)):
                    return tier, "" if tier in ON_LANES else "; ".join(reasons)
            except CompileError as error:
                reason = "" if reasons else str(error)
            reasons += [reason] if reason and reason not in reasons and tier != "lanes" else []
        return "python", "; ".join(reasons)

    def _needs_tracing(self) -> bool:
        """Whether numba would surely fail on the lanes, which takes it seconds to find out.

        Where it succeeds it must be used, since stored runs have its bits.
        """
        function, formulas = self._probes.problem.function, filter(None, self._probes.formulas)
        if is_built_in(function):
            return function.residuals
        if self._failures or all(map(is_compiled_for_lanes, formulas)):
            return False
        self._worker.begin((_marks(TRACED)[0], 0, 0), _COMPILING)
        return self._workspace(TRACED).traced.is_beyond_numba()

    def _crash(self, tier: str) -> str:
        """What has cost a worker on this tier. Tracing would also take a branch that was fatal in Python."""
        for mark, cause in self._failures.items():
            if mark in _marks(tier) or (tier == TRACED and mark < SEARCHED):
                return cause
        return ""

    def _draws(self, tier: str) -> bool:
        """Even if no probe shows it. A study begun by release 1.0.0 keeps the tier that it got there."""
        codes = (compiled(formula, tier, WIDTH).owner for formula in self._probes.formulas if formula)
        return not self._worker.study.defaults_in_seed and any(code.draws_unseeded for code in codes)

    def _disagreement(self, tier: str) -> str:
        """Empty if the tier's code gives Python's values."""
        (compiling, running), points, timeout = _marks(tier), self._probes.points, self._worker.study.timeout
        self._worker.begin((compiling, 0, 0), _COMPILING)
        workspace = self._workspace(tier)
        workspace.sample(points[:0])  # Only compiles.
        if tier != TRACED and self._draws(tier):
            return "it draws random numbers"
        branches = workspace.traced.on_each_branch(points) if tier == TRACED else []
        began = time.perf_counter()
        expected = {
            k: self._probes[k]
            for k in (*range(KEPT), *branches, *range(KEPT, COMPARED))
            if k < KEPT or time.perf_counter() - began < _COMPARING
        }
        if not all(value.intact for value in expected.values()) and tier == "lanes":
            return "it changes its argument"
        self._worker.begin((running, 0, 0), timeout and max(timeout * COMPARED, time.perf_counter() - began))
        points = points[list(expected)]
        found = workspace.sample(points)[:2]
        self._worker.end()
        wanted = np.array([(value.f, value.violation) for value in expected.values()]).T
        for column, (ours, python) in enumerate(zip(found, wanted, strict=True)):
            nearby = partial(self._probes.number_at, column, mark=running)
            for k in _differing(ours, python):
                # numba's tiers are chosen as strictly as they were for the stored runs.
                if tier != TRACED or not agrees(ours[k], nearby, workspace.problem.info, points[k], 0.0):
                    return disagreement(ours[k], python[k], points[k])
        return ""


def _marks(tier: str) -> tuple[int, int]:
    """Of compiling for a tier, and of running on it."""
    return _COMPILING_TIER + _ORDER.index(tier), _RUNNING_TIER + _ORDER.index(tier)


def _differing(found: Floats, wanted: Floats) -> Counts:
    """Beyond a share of the value and of the function's typical size, since terms may cancel."""
    sizes = np.abs(wanted[np.isfinite(wanted)])
    typical = float(np.median(sizes)) if len(sizes) else 0.0
    return np.flatnonzero(~np.isclose(found, wanted, rtol=RELATIVE, atol=RELATIVE * typical, equal_nan=True))
