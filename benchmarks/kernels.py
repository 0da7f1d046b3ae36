"""Sections on the lanes alone: every optimizer's step, the functions' own time, histories, users' code."""

import ctypes
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from findings import Finding, Row, Table, at_most
from timing import DIMS, Size, harnessed, in_turns, iterations_for, problem_of, starts_of

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.workspace import Workspace
from benchbox.lanes import WIDTH, call
from benchbox.lanes.native import native
from benchbox.study.catalog import named_optimizers

_CALLS = 1000


def steps(size: Size) -> Iterator[Finding]:
    """Time per step of the annealers and samplers, and the functions' own time."""
    optimizers, heads = sorted(named_optimizers().items()), ["", *(f"{dim} dimensions" for dim in DIMS)]
    names = [name for name, optimizer in optimizers if optimizer.width is not None and not optimizer.refills]
    rows: list[Row] = [[f"`{name}`", *(_step(name, dim, size) for dim in DIMS)] for name in names]
    yield Table("Nanoseconds per step on `salomon`.", heads, rows)
    rows = [[f"`{name}`", *(_floor(name, dim, size) for dim in DIMS)] for name in (*size.functions, "keane")]
    yield Table(
        "Nanoseconds for one value of a function and its constraints, with all lanes in use.", heads, rows
    )


def _step(optimizer: str, dim: int, size: Size) -> float:
    problem = problem_of("salomon", dim)
    if "iterations" in named_optimizers()[optimizer].declared:
        runs = harnessed(
            problem, f"{optimizer}:iterations={iterations_for(optimizer, dim, size.steps)}", WIDTH
        )
    else:
        runs = harnessed(problem, optimizer, WIDTH, budget=size.steps)
    return in_turns(size, runs)[0].nanoseconds


def _repeat(evaluator: Evaluator) -> None:
    for _ in range(_CALLS):
        call(evaluator.objective, evaluator)
        if evaluator.constraints:
            call(evaluator.constraints, evaluator)


def _floor(function: str, dim: int, size: Size) -> float:
    workspace = Workspace(problem_of(function, dim), "lanes")
    workspace.sample(starts_of(workspace.problem, WIDTH))  # The evaluator keeps these points as its argument.
    code, times = native(_repeat, (Evaluator, WIDTH)), []
    for _ in range(size.repeats):
        began = time.process_time()
        code.call(ctypes.addressof(workspace.evaluator))
        times.append(time.process_time() - began)
    return 1e9 * min(times) / (_CALLS * WIDTH)


def histories(size: Size) -> Iterator[Finding]:
    """The cost of recording each run's improvements."""
    rows: list[Row] = []
    worst = 0.0
    for optimizer in ("sa", "mcmc"):
        ratios = []
        for function in size.functions:
            problem, runs = problem_of(function, 2), size.of(8) * WIDTH
            off, on = in_turns(size, *(harnessed(problem, optimizer, runs, history=h) for h in (False, True)))
            ratios.append(on.seconds / off.seconds)
        rows.append([f"`{optimizer}`", *ratios])
        worst = max(worst, *ratios)
    yield Table("Time with histories over time without, in 2 dimensions.", ["", *size.functions], rows)
    yield at_most("Recording histories, in the runs alone, at worst", 1.25, worst)


def _users_salomon(x: Sequence[float]) -> float:
    r = math.sqrt(sum(v**2 for v in x))
    return 1 - math.cos(2 * math.pi * r) + 0.1 * r


def user(size: Size) -> Iterator[Finding]:
    """Salomon as a user would write it, against the built-in."""
    rows = []
    for dim in DIMS:
        built_in = problem_of("salomon", dim)
        own = replace(built_in, function=replace(built_in.function, formula=_users_salomon))
        ours, theirs = in_turns(size, *(harnessed(p, "sa", size.of(10) * WIDTH) for p in (built_in, own)))
        rows.append((dim, ours.nanoseconds, theirs.nanoseconds, theirs.seconds / ours.seconds))
    yield Table("Nanoseconds per step of `sa`.", ["Dimension", "Built-in", "User's", "Ratio"], rows)
    yield at_most("A user's Salomon against the built-in, at worst", 1.5, max(row[-1] for row in rows))
