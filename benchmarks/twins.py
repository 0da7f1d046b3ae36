"""Our twins beside the libraries that they stand for: `python benchmarks/twins.py [speed] [agreement]`.

All times are CPU times of this process. The libraries get a function that is compiled, as ours do.
"""

import argparse
import math
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from findings import Row, Table
from timing import use_one_blas_thread
from twin_problems import FUNCTIONS, pygmo_pso, sample

from benchbox.harness.runs import Target
from benchbox.harness.stage import width_for
from benchbox.lanes import NARROW, WIDTH
from benchbox.problems.own import as_function
from benchbox.problems.problem import Problem, pose
from benchbox.study.catalog import functions_named, named_optimizers

_PLAIN_LSHADE = f"{Path(__file__).parents[1] / 'tests' / 'plain_lshade.py'}:lshade"
_BUDGET = 2_000  # For each axis.


class Twin(NamedTuple):
    spec: str
    original: str | Callable[..., Any]  # The optimizer that it must agree with.
    needs: str | None  # A package that the original needs.
    effort: int  # The evaluations that the original gets for a row of the agreement.
    timed: bool  # Whether the original's speed is of interest.
    # pygmo's nearest algorithm and its population, given pygmo and the dimension.
    in_pygmo: Callable[[Any, int], tuple[Any, int]] | None = None


def _pygmo_de(pygmo: Any, dim: int) -> tuple[Any, int]:
    return pygmo.de(gen=4000 // dim, ftol=0, xtol=0, seed=0), 15 * dim


def _pygmo_cmaes(pygmo: Any, dim: int) -> tuple[Any, int]:
    algorithm = pygmo.cmaes(gen=500, sigma0=0.25, ftol=0, xtol=0, force_bounds=True, seed=0)
    return algorithm, int(4 + 3 * math.log(dim))


TWINS = (
    Twin("nelder-mead", "scipy-nelder-mead", None, 4_000, True),
    Twin("bfgs", "scipy-lbfgsb", None, 4_000, True),
    Twin("de", "scipy-differential-evolution:polish=false", None, 30_000, True, _pygmo_de),
    Twin("cma-es", "cma", "cma", 5_000, True, _pygmo_cmaes),
    Twin("pso", pygmo_pso, "pygmo", 300_000, False, lambda pygmo, dim: (pygmo.pso(gen=3000, seed=0), 20)),
    Twin("lshade", _PLAIN_LSHADE, None, 60_000, False, _pygmo_de),
)


def speed(twins: Sequence[Twin], dims: Sequence[int], scale: float) -> Iterator[Table]:
    heads = ["Twin", "Function", "D", "ns", "Library, ns", "Ratio", "pygmo, ns", "Ratio", "Lanes full", "MB"]
    rows = [
        _speed_row(twin, name, dim, scale)
        for twin in twins
        for name in ("rastrigin", "rosenbrock")
        for dim in dims
    ]
    yield Table(f"Time for one evaluation, under a budget of {_BUDGET} D; memory for all lanes.", heads, rows)
    yield _few_runs(twins, dims[0], round(scale * 50_000 * dims[0]))


def _few_runs(twins: Sequence[Twin], dim: int, budget: int) -> Table:
    """A study of few long runs uses the narrow lanes."""
    problem, target, rows = _named("rastrigin", dim), Target((0.0,), 1e-8), []
    for twin in twins:
        row: list[str | float] = [f"`{twin.spec}`"]
        for lanes in (NARROW, WIDTH):
            made = sample(problem, twin.spec, 15, budget, restarts=True, target=target, lanes=lanes)
            offered = width_for(named_optimizers()[twin.spec], lanes) == lanes
            row += [made.nanoseconds, f"{made.fullness:.0%}"] if offered else ["", ""]
        rows.append(row)
    caption = f"15 runs with restarts on {dim}-D `rastrigin`, to a gap of 1e-8 or {budget:,} evaluations."
    return Table(caption, ["Twin", f"ns on {NARROW} lanes", "Full", f"ns on {WIDTH} lanes", "Full"], rows)


def _speed_row(twin: Twin, name: str, dim: int, scale: float) -> Row:
    problem, budget = _named(name, dim), _BUDGET * dim
    length = sample(problem, twin.spec, 8, budget).evaluations.mean()
    runs = 32 * min(256, math.ceil(scale * 4e6 / dim / length / 32))
    ours, library, compiled = math.inf, math.inf, math.inf
    for _ in range(
        3 if scale >= 1 and dim <= 10 else 1
    ):  # Taking turns exposes all to the same load on the machine.
        made = sample(problem, twin.spec, runs, budget)
        ours = min(ours, made.nanoseconds)
        if twin.timed and _installed(twin.needs):
            most = round(scale * 2000)
            theirs = sample(problem, twin.original, math.ceil(most / length), min(most, budget))
            library = min(library, theirs.nanoseconds)
        if twin.in_pygmo and _installed("pygmo"):
            compiled = min(compiled, _pygmo_nanoseconds(twin.in_pygmo, name, dim))
    rivals = [cell for t in (library, compiled) for cell in ((t, t / ours) if t < math.inf else ("", ""))]
    return (
        f"`{twin.spec}`",
        name,
        dim,
        ours,
        *rivals,
        f"{made.fullness:.0%}",
        _megabytes(problem, twin, budget),
    )


def _pygmo_nanoseconds(chosen: Callable[[Any, int], tuple[Any, int]], name: str, dim: int) -> float:
    """On pygmo's own function, so that all is C++."""
    import pygmo

    algorithm, size = chosen(pygmo, dim)
    began = time.process_time()
    population = pygmo.algorithm(algorithm).evolve(pygmo.population(getattr(pygmo, name)(dim), size, seed=0))
    return 1e9 * (time.process_time() - began) / population.problem.get_fevals()


def _megabytes(problem: Problem, twin: Twin, budget: int) -> float:
    tracemalloc.start()
    sample(problem, twin.spec, 32, min(budget, 100), history=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


class Agreement(NamedTuple):
    """Of a twin and its original on one problem. A pair holds our figure, then the original's."""

    problem: Problem
    gap: float
    runs: tuple[int, int]
    successes: tuple[int, int]
    log_ratio: float  # Of the mean evaluations of successful runs; NaN if there are too few.
    variance: float  # Of `log_ratio`.

    @property
    def excess(self) -> tuple[float, float]:
        """The original's successes beyond those at the common rate, and their variance."""
        total, rate = sum(self.runs), sum(self.successes) / sum(self.runs)
        return self.successes[1] - rate * self.runs[1], rate * (1 - rate) * math.prod(self.runs) / (total - 1)


def agreement(twins: Sequence[Twin], dims: Sequence[int], scale: float) -> Iterator[Table]:
    problems = [pose(as_function(function), dim) for function in FUNCTIONS for dim in dims]
    found = {
        f"`{twin.spec}`": [_agreement(twin, problem, scale) for problem in problems]
        for twin in twins
        if _installed(twin.needs)
    }
    heads = ["Original's runs", "Success", "Original", "z", "Evaluations, ratio"]
    rows = [
        [name, cell.problem.info.name, cell.problem.info.dim, cell.gap, *_pooled([cell])]
        for name, cells in found.items()
        for cell in cells
    ]
    caption = (
        f"Runs to a target, under a budget of {_BUDGET} D. z is the difference of the success rates in "
        "standard errors. The ratio is ours over the original's, of successful runs, with its standard error."
    )
    yield Table(caption, ["Twin", "Function", "D", "Target", *heads], rows)
    rows = [[name, *_pooled(cells)] for name, cells in found.items()]
    yield Table(
        "All problems together, by Mantel and Haenszel's test and the geometric mean.", ["Twin", *heads], rows
    )


def _agreement(twin: Twin, problem: Problem, scale: float) -> Agreement:
    """The target is what three quarters of the twin's runs reach with another seed, so every row can tell."""
    budget = _BUDGET * problem.info.dim
    gap = 1.01 * np.quantile(sample(problem, twin.spec, 64, budget, seed=1).f, 0.75) + 1e-6
    target = Target((0.0,), gap)
    ours = sample(problem, twin.spec, 1024, budget, target=target)
    runs = min(1024, max(2, round(scale * twin.effort / ours.evaluations.mean())))
    if ours.deterministic:  # The same starts leave no sampling error.
        ours = sample(problem, twin.spec, runs, budget, target=target)
    theirs = sample(problem, twin.original, runs, budget, target=target)
    mine, other = (made.evaluations[made.f <= gap] for made in (ours, theirs))
    log_ratio = variance = math.nan
    if len(mine) and len(other):
        log_ratio = math.log(mine.mean() / other.mean())
        variance = (
            0.0 if ours.deterministic else mine.var() / mine.mean() ** 2 * (1 / len(mine) + 1 / len(other))
        )
    return Agreement(problem, gap, (len(ours.f), runs), (len(mine), len(other)), log_ratio, variance)


def _pooled(cells: Sequence[Agreement]) -> Row:
    rates = [f"{np.mean([cell.successes[k] / cell.runs[k] for cell in cells]):.0%}" for k in range(2)]
    excess, variance = np.sum([cell.excess for cell in cells], axis=0)
    ratio = math.exp(np.mean([cell.log_ratio for cell in cells]))
    error = ratio * math.sqrt(sum(cell.variance for cell in cells)) / len(cells)
    z = -excess / math.sqrt(variance) if variance else 0.0
    return (
        sum(cell.runs[1] for cell in cells),
        *rates,
        f"{round(z, 1) + 0.0:+.1f}",
        f"{ratio:.3f} ± {error:.3f}",
    )


def _named(name: str, dim: int) -> Problem:
    return pose(functions_named(name)[0], dim)


def _installed(package: str | None) -> bool:
    return package is None or find_spec(package) is not None


def main() -> None:
    sections = {"speed": (speed, (5, 10, 40)), "agreement": (agreement, (2, 5, 10))}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(sections)}; by default the first")
    parser.add_argument("--twin", action="append", choices=[twin.spec for twin in TWINS])
    parser.add_argument("--dim", action="append", type=int)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the samples, and the time")
    parser.add_argument("--quick", action="store_true", help="both sections, for one twin and a few runs")
    given = parser.parse_args()
    use_one_blas_thread()
    if unknown := set(given.sections) - set(sections):
        parser.error(f"unknown section {unknown.pop()}")
    twins = [twin for twin in TWINS if twin.spec in (given.twin or [twin.spec])]
    if not _installed("pygmo"):
        print("pygmo is not installed, so it is left out.\n")
    for name in given.sections or (sections if given.quick else ["speed"]):
        section, dims = sections[name]
        arguments = (twins[:1], [2], 0.05) if given.quick else (twins, given.dim or dims, given.scale)
        for table in section(*arguments):
            print(table.markdown(), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
