"""The section on what a user would pick otherwise: pygmo's annealer, SciPy's, and a loop over iminuit."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np
from findings import Finding, Row, Table, at_least, written
from numpy.typing import ArrayLike
from timing import Size, Timed, harnessed, in_turns, problem_of, starts_of

from benchbox.analysis.intervals import attempts_99, success_rate
from benchbox.problems.problem import Problem
from benchbox.support.types import Floats

# One run from a start, with a seed: the best point, and the number of evaluations.
Search = Callable[[Problem, Floats, int], tuple[ArrayLike, int]]


def _salomon(x: Sequence[float]) -> float:
    r = math.hypot(x[0], x[1])
    return 1 - math.cos(2 * math.pi * r) + 0.1 * r


def _rastrigin(x: Sequence[float]) -> float:
    a, b = float(x[0]), float(x[1])
    return 20 + a * a + b * b - 10 * (math.cos(2 * math.pi * a) + math.cos(2 * math.pi * b))


_IN_PYTHON = {"salomon": _salomon, "rastrigin": _rastrigin}  # Written out for two dimensions, to be fast.


def libraries(size: Size) -> Iterator[Finding]:
    """Other libraries, by time per evaluation and time to 99% success."""
    searches: dict[str, tuple[Search, int]] = {"SciPy's `dual_annealing`": (_dual_annealing, 60)}
    if find_spec("pygmo"):
        searches["pygmo's annealer, defaults"] = partial(_pygmo, bin_size=20), 2000
        searches["pygmo's annealer, 10,000 evaluations"] = partial(_pygmo, bin_size=500), 300
    else:
        yield "pygmo is not installed, so its annealer is skipped."
    heads = ["", "Runs", "ns per evaluation", "Success", "ms to 99% success"]
    ratios = []
    for name in _IN_PYTHON:
        problem, runs = problem_of(name, 2), size.of(4800)
        loop = partial(_looped, _iminuit, problem, runs)
        ours, plain = in_turns(size.at_most(3), harnessed(problem, "minuit", runs), loop)
        found = {f"`{spec}`": harnessed(problem, spec, runs)() for spec in ("sa", "mcmc", "sa+minuit")}
        found |= {"`minuit`": ours, "A plain loop over iminuit": plain}
        found |= {label: _looped(search, problem, size.of(n)) for label, (search, n) in searches.items()}
        yield Table(f"2-D `{name}`.", heads, [_row(label, problem, timed) for label, timed in found.items()])
        ratios.append(plain.seconds / ours.seconds)
    yield at_least("`minuit` against the plain iminuit loop, at worst", 2, min(ratios))


def _row(label: str, problem: Problem, timed: Timed) -> Row:
    runs = len(timed.x)
    columns = replace(problem.info, minimum=0.0).measure(
        timed.x, timed.f, np.zeros(runs, bool), np.arange(runs)
    )
    successes = np.count_nonzero(columns["success_0p01"])
    rate = success_rate(int(successes), runs)
    cost = 1e3 * timed.seconds * attempts_99(rate.value or rate.high)
    per_evaluation = 1e9 * timed.seconds / timed.evaluations.mean()
    return label, runs, per_evaluation, rate.value, cost if successes else f"over {written(cost)}"


def _looped(search: Search, problem: Problem, runs: int) -> Timed:
    points = starts_of(problem, runs)
    search(problem, points[0], 0)  # Imports, off the clock.
    began = time.process_time()
    ends, counts = zip(*(search(problem, start, seed) for seed, start in enumerate(points)), strict=True)
    seconds, x = time.process_time() - began, np.array(ends)
    f = np.array([_IN_PYTHON[problem.info.name](point) for point in x])
    return Timed(x, f, np.array(counts), seconds / runs, float(np.mean(counts)))


def _iminuit(problem: Problem, start: Floats, seed: int) -> tuple[ArrayLike, int]:
    """With the options of benchbox's `minuit`."""
    from iminuit import Minuit

    box = problem.info.bounds
    minuit = Minuit(_IN_PYTHON[problem.info.name], start)
    minuit.print_level, minuit.errordef, minuit.tol, minuit.limits = -1, Minuit.LIKELIHOOD, 0.01, box
    minuit.errors = [(high - low) / 100 for low, high in box]
    minuit.migrad(20_000, iterate=1, use_simplex=False)
    return list(minuit.values), minuit.nfcn


def _dual_annealing(problem: Problem, start: Floats, seed: int) -> tuple[ArrayLike, int]:
    from scipy.optimize import dual_annealing

    result = dual_annealing(_IN_PYTHON[problem.info.name], problem.info.bounds, x0=start, rng=seed)
    return result.x, result.nfev


class _PygmoSalomon:
    def fitness(self, x: Sequence[float]) -> list[float]:
        return [_salomon(x)]

    def get_bounds(self) -> tuple[list[float], list[float]]:
        return [-4.0, -4.0], [4.0, 4.0]


def _pygmo(problem: Problem, start: Floats, seed: int, bin_size: int) -> tuple[ArrayLike, int]:
    """pygmo has Rastrigin in C++, in a box of ±5.12. For Salomon it must call Python."""
    import pygmo

    population = pygmo.population(pygmo.rastrigin(2) if problem.info.name == "rastrigin" else _PygmoSalomon())
    population.push_back(start)
    annealer = pygmo.simulated_annealing(n_T_adj=10, n_range_adj=1, bin_size=bin_size, seed=seed)
    population = pygmo.algorithm(annealer).evolve(population)
    return population.champion_x, population.problem.get_fevals()
