"""Tries a function at fixed points: whether it works at all, and which is the fastest tier that agrees."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from benchbox.harness.tiers import TRACED
from benchbox.lanes.native import CompileError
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
_SILENCE = 30.0  # After this, the user is told what the study waits for.

_TOLERANCE = 1e-9  # Relative to the value and to the function's typical size, since terms may cancel.

# Marks below these are the numbers of points. A tier's own is its place in `_ORDER` further on.
_RUNNING_TIER, _COMPILING_TIER = SEARCHED, SEARCHED + len(_ORDER)


class Assessment(NamedTuple):
    spread: bool
    tier: str
    reason: str  # Why not a faster tier.
    minimum: float | None
    probes: tuple[str | None, ...]


def assess(
    index: int, fastest: str, ask: Ask, say: Callable[[str], None] | None = None, name: str = "a function"
) -> Assessment:
    """`fastest` is the first of `_ORDER` that may be tried. `say` hears of a long wait for `name`."""
    failures: dict[int, str] = {}
    with _watched(say, name):
        while isinstance(answer := ask(_assess, index, fastest, failures), WorkerFailure):
            assert answer.mark
            compiling = answer.mark[0] >= _COMPILING_TIER
            late = f"compiling it took over {_COMPILING:.0f} s" if compiling else "it outlasted --timeout"
            failures[answer.mark[0]] = late if answer.timed_out else answer.cause
    assessment: Assessment = answer
    return assessment


@contextmanager
def _watched(say: Callable[[str], None] | None, name: str) -> Iterator[None]:
    message = (
        f"Still trying {name} at its first points and compiling it, after {_SILENCE:.0f} s. "
        "If it may hang, give --timeout. --tier python compiles nothing of it."
    )
    timer = threading.Timer(_SILENCE, say or (lambda text: None), [message])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _assess(worker: WorkerContext, index: int, fastest: str, failures: Failures) -> Assessment:
    if worker.problem(index, False).function.instances and fastest != "python":
        return _of_instances(worker, index, fastest)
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
    objections = []
    for tier in _ORDER[_ORDER.index(fastest) :]:
        if tier == TRACED:
            continue
        if not (objection := _objection(worker, index, tier, probes, failures)):
            break
        objections.append(objection)
    return Assessment(problem.spread, tier, "; ".join(dict.fromkeys(objections)), minimum, kept)


def _of_instances(worker: WorkerContext, index: int, fastest: str) -> Assessment:
    """Their compiled form is written for the lanes. The one in Python may need a library that is absent."""
    problem, tier = worker.problem(index, False), "lanes" if fastest == TRACED else fastest
    f, violation, _ = worker.workspace(index, False, tier).sample(Probes(worker, problem, {}).points[:KEPT])
    return Assessment(False, tier, "", problem.info.minimum, tuple(map(_written, f, violation)))


def _written(f: float, violation: float) -> str:
    return f"{f:.12g} {violation:.12g}"


def _objection(worker: WorkerContext, index: int, tier: str, probes: Probes, failures: Failures) -> str:
    """Why the function cannot run on this tier; empty if it can."""
    compiling, running = (first + _ORDER.index(tier) for first in (_COMPILING_TIER, _RUNNING_TIER))
    if tier == "python" or compiling in failures or running in failures:
        return failures.get(compiling) or failures.get(running, "")
    try:
        worker.begin((compiling, 0, 0), _COMPILING)
        workspace = worker.workspace(index, probes.problem.spread, tier)
        workspace.sample(probes.points[:0])  # Only compiles.
    except CompileError as error:
        return str(error)
    began, timeout = time.perf_counter(), worker.study.timeout
    expected = [probes[k] for k in range(COMPARED) if k < KEPT or time.perf_counter() - began < _COMPARING]
    if not all(value.intact for value in expected) and tier == "lanes":
        return "it changes its argument"
    worker.begin((running, 0, 0), timeout and max(timeout * COMPARED, time.perf_counter() - began))
    points = probes.points[: len(expected)]
    f, violation, _ = workspace.sample(points)
    worker.end()
    for found, wanted in ((f, [v.f for v in expected]), (violation, [v.violation for v in expected])):
        for k in _differing(found, np.array(wanted))[:1]:
            return disagreement(found[k], wanted[k], points[k])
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
