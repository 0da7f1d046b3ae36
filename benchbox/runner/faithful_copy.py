"""Checks that a worker's copy of one's own function has the values of the original.

A file can change anything in its process as it is imported, and `study.process_state` carries only the usual
settings. A fork of this process has them all, and can crash or hang without harm to it.
"""

import sys
import time
from contextlib import closing
from typing import NamedTuple

import numpy as np

from benchbox.lanes.random import random_uniforms
from benchbox.problems.formulas import attempt
from benchbox.runner.pool import Ask
from benchbox.runner.process import Process, WorkerFailure
from benchbox.runner.serialize import NotSerializable, pack
from benchbox.runner.worker import WorkerContext
from benchbox.study.process_state import variables
from benchbox.study.study import Study
from benchbox.support.types import Floats

_POINTS = 4
_SECONDS = 0.5  # After this, a slow function is asked at no further point.
_PATIENCE = 5.0  # Seconds that a fork may take, beyond a few times those of the worker.
_TOLERANCE = 1e-9  # A fork keeps the threads of BLAS, and so sums in another order.


class _Values(NamedTuple):
    f: Floats  # A row for each point.
    seconds: float


def is_unfaithful(study: Study, index: int, ask: Ask) -> bool:
    """False also where nothing can be learnt, as from a function that is noisy or crashes."""
    if "jax" in sys.modules:  # It hangs in a fork.
        return False
    copy = ask(_values, index, _POINTS, study.timeout)
    if isinstance(copy, WorkerFailure):
        return False
    question = index, len(copy.f), _PATIENCE + 3 * copy.seconds
    with closing(Process(study, {})) as fork:
        original = fork.ask(_values, *question)
    if isinstance(original, WorkerFailure) or _agree(original, copy):
        return False
    return _agree(copy, ask(_values, *question)) and not _follows_hash_seed(study, question)


def _follows_hash_seed(study: Study, question: tuple[int, int, float]) -> bool:
    """Such a function is rightly given the workers' fixed seed, and not this process's random one."""
    found = []
    for seed in "012":
        try:
            with closing(Process(pack(study), variables(study.process_state), hash_seed=seed)) as process:
                found.append(process.ask(_values, *question))
        except NotSerializable:
            return False
        if not _agree(found[0], found[-1]):
            return True
    return False


def _agree(first: _Values | WorkerFailure, second: _Values | WorkerFailure) -> bool:
    """Where the first has a value. It may lack a file that only a cluster's workers have."""
    if isinstance(first, WorkerFailure) or isinstance(second, WorkerFailure):
        return False
    a, b = (values.f[: min(len(first.f), len(second.f))] for values in (first, second))
    return bool((np.isnan(a) | np.isclose(a, b, rtol=_TOLERANCE, atol=0.0)).all())


def _values(worker: WorkerContext, index: int, count: int, timeout: float | None) -> _Values:
    problem, began = worker.problem(index, False), time.perf_counter()
    forms = [problem, problem.spread_out()] if problem.may_spread else [problem]
    formulas = [formula for form in forms for formula in (form.objective(), form.violation()) if formula]
    rows = []
    for point in problem.info.at(random_uniforms("copy", range(count), problem.info.dim)):
        worker.begin((0, 0, 0), timeout)
        rows.append([attempt(formula, problem.unshifted(point))[0] for formula in formulas])
        if time.perf_counter() - began > _SECONDS:
            break
    return _Values(np.array(rows), time.perf_counter() - began)
