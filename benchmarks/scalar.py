"""Sections that set the lanes against the same algorithms, one run at a time, in C and in numba."""

import ctypes
import os
import platform
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
from c_library import NO_COMPILER, built, has_compiler
from findings import Finding, Goal, Table, at_least
from scipy.stats import ks_2samp
from timing import (
    DIMS,
    STEPS,
    Size,
    Timed,
    harnessed,
    in_turns,
    iterations_for,
    problem_of,
    starts_of,
)

from benchbox.lanes import WIDTH
from benchbox.lanes.machine import has_mask_registers
from benchbox.lanes.random import random_bits
from benchbox.problems.problem import Problem

_OPTIMIZERS = ("sa", "mcmc")
_LEVEL = 1e-3  # The chance that a correct rival fails some test of agreement.


def c(size: Size) -> Iterator[Finding]:
    """`sa` and `mcmc` against scalar C and scalar numba."""
    if not has_compiler():
        yield NO_COMPILER
        return
    yield from _against_c(size)
    yield _agreement(size)


def avx2(size: Size) -> Iterator[Finding]:
    """The same with AVX2 only, on both sides."""
    if not has_compiler():
        yield NO_COMPILER
    elif platform.machine() != "x86_64" or not has_mask_registers():
        yield "Skipped: this CPU has no AVX-512 to do without."
    else:
        haswell = patch.dict(os.environ, NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")
        with haswell, ProcessPoolExecutor(1, get_context("spawn")) as process:
            findings = process.submit(_listed, size).result()
        yield from findings


def _listed(size: Size) -> list[Finding]:
    return list(_against_c(size))


def _against_c(size: Size) -> Iterator[Finding]:
    share, unit = (1.0, "") if has_mask_registers() else (0.5, ", without AVX-512")
    salomon, runs = problem_of("salomon", 2), size.of(20) * WIDTH
    sides = {
        "Lanes": harnessed(salomon, "sa", runs),
        "Scalar C": _in_c(salomon, "sa", runs // 10, STEPS),
        "Scalar numba, from the same source": harnessed(salomon, "sa", runs // 10, scalar=True),
    }
    times = [
        timed.nanoseconds for timed in in_turns(size._replace(repeats=3 * size.repeats), *sides.values())
    ]
    rows = [(name, ns, ns / times[0]) for name, ns in zip(sides, times, strict=True)]
    yield Table("`sa` on 2-D Salomon.", ["", "ns per step", "Ratio"], rows)
    yield at_least(f"`sa` on 2-D Salomon against C{unit}", 16 * share, times[1] / times[0])

    for optimizer in _OPTIMIZERS:
        pairs = {(name, dim): _pair(optimizer, name, dim, size) for name in size.functions for dim in DIMS}
        yield Table(
            f"`{optimizer}`: C over the lanes, in nanoseconds per step; and the share of steps in the box.",
            ["", *(f"{dim} dimensions" for dim in DIMS)],
            [[name, *(_cell(*pairs[name, dim]) for dim in DIMS)] for name in size.functions],
        )
        ratios, target = [theirs.seconds / ours.seconds for ours, theirs in pairs.values()], 8 * share
        count = sum(ratio >= target for ratio in ratios)
        yield Goal(
            f"`{optimizer}` on every thesis function and dimension against C{unit}",
            f"at least {target:g}×",
            f"{min(ratios):.1f}× to {max(ratios):.1f}×; {count} of {len(ratios)} reach it",
            count == len(ratios),
        )


def _pair(optimizer: str, function: str, dim: int, size: Size) -> list[Timed]:
    problem, iterations = problem_of(function, dim), iterations_for(optimizer, dim, size.steps)
    slow = function == "whitley" and dim > 2
    blocks = 1 if slow else size.of(4)
    return in_turns(
        size.at_most(2) if slow else size,
        harnessed(problem, f"{optimizer}:iterations={iterations}", blocks * WIDTH),
        _in_c(problem, optimizer, (2 if slow else 4) * blocks, iterations),
    )


def _cell(ours: Timed, theirs: Timed) -> str:
    times = f"{theirs.nanoseconds:,.0f} / {ours.nanoseconds:,.1f}"
    return f"{times} = **{theirs.seconds / ours.seconds:.1f}×**; {ours.evaluations.mean() / ours.steps:.0%}"


def _agreement(size: Size) -> Goal:
    """Whether the best values and the numbers of evaluations have the same distributions on both sides."""
    chances, more = [], [] if size.quick else [("rastrigin", 3), ("salomon", 10)]
    for optimizer in _OPTIMIZERS:
        for function, dim in [*((name, 2) for name in size.functions), *more]:
            problem, runs = problem_of(function, dim), size.of(1000, least=8)
            iterations = iterations_for(optimizer, dim, size.steps)  # Enough for `mcmc` to adjust its scales.
            ours = harnessed(problem, f"{optimizer}:iterations={iterations}", runs)()
            theirs = _in_c(problem, optimizer, runs, iterations)()
            chances += [
                ks_2samp(ours.f, theirs.f).pvalue,
                ks_2samp(ours.evaluations, theirs.evaluations).pvalue,
            ]
    least, limit = min(chances), _LEVEL / len(chances)
    what = f"C agrees with the lanes: the least p of {len(chances)} Kolmogorov–Smirnov tests"
    return Goal(what, f"at least {limit:.0e}", f"{least:.2g}", least >= limit)


def _in_c(problem: Problem, optimizer: str, runs: int, iterations: int) -> Callable[[], Timed]:
    dim, reach = problem.info.dim, problem.info.bounds[0][1]
    search, array = built("thesis.c", f"FUNCTION={problem.info.name}")[optimizer], np.ctypeslib.ndpointer
    search.argtypes = [ctypes.c_int, ctypes.c_int, ctypes.c_double, ctypes.c_int, *[array()] * 4]
    seeds, steps = random_bits("C", range(runs), 2), iterations * (dim if optimizer == "mcmc" else 1)

    def make() -> Timed:
        x, f, evaluations = starts_of(problem, runs).copy(), np.empty(runs), np.empty(runs, np.int64)
        began = time.process_time()
        search(runs, dim, reach, iterations, seeds, x, f, evaluations)
        return Timed(x, f, evaluations, (time.process_time() - began) / runs, steps)

    return make
