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
from twin_problems import FUNCTIONS, Sample, pygmo_pso, sample

from benchbox.harness.runs import Target
from benchbox.problems.own import as_function
from benchbox.problems.problem import Problem, pose
from benchbox.study.catalog import functions_named

_PLAIN_LSHADE = f"{Path(__file__).parents[1] / 'tests' / 'plain_lshade.py'}:lshade"
_BUDGET = 2_000  # For each axis.


class Twin(NamedTuple):
    spec: str
    original: str | Callable[..., Any]  # The optimizer that it must agree with.
    needs: str | None  # A package that the original needs.
    timed: bool  # Whether the original's speed is of interest.
    # pygmo's nearest algorithm and its population, given pygmo and the dimension.
    in_pygmo: Callable[[Any, int], tuple[Any, int]] | None = None


def _pygmo_de(pygmo: Any, dim: int) -> tuple[Any, int]:
    return pygmo.de(gen=4000 // dim, ftol=0, xtol=0, seed=0), 15 * dim


def _pygmo_cmaes(pygmo: Any, dim: int) -> tuple[Any, int]:
    algorithm = pygmo.cmaes(gen=500, sigma0=0.25, ftol=0, xtol=0, force_bounds=True, seed=0)
    return algorithm, int(4 + 3 * math.log(dim))


TWINS = (
    Twin("nelder-mead", "scipy-nelder-mead", None, True),
    Twin("bfgs", "scipy-lbfgsb", None, True),
    Twin("de", "scipy-differential-evolution:polish=false", None, True, _pygmo_de),
    Twin("cma-es", "cma", "cma", True, _pygmo_cmaes),
    Twin("pso", pygmo_pso, "pygmo", False, lambda pygmo, dim: (pygmo.pso(gen=3000, seed=0), 20)),
    Twin("lshade", _PLAIN_LSHADE, None, False, _pygmo_de),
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
    problem, budget = _named("rastrigin", dims[0]), _BUDGET * dims[0]
    rows = []
    for twin in twins:
        made = sample(problem, twin.spec, 15, budget, restarts=True, target=Target((0.0,), 1e-8))
        rows.append((f"`{twin.spec}`", made.nanoseconds, f"{made.fullness:.0%}"))
    caption = f"15 runs with restarts on {dims[0]}-D `rastrigin`, which stop at a gap of 1e-8."
    yield Table(caption, ["Twin", "ns", "Lanes full"], rows)


def _speed_row(twin: Twin, name: str, dim: int, scale: float) -> Row:
    problem, budget = _named(name, dim), _BUDGET * dim
    length = sample(problem, twin.spec, 8, budget).evaluations.mean()
    runs = 32 * min(256, math.ceil(scale * 4e6 / dim / length / 32))
    ours, library, compiled = math.inf, math.inf, math.inf
    for _ in range(3 if scale >= 1 else 1):  # Taking turns exposes all to the same load on the machine.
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


def agreement(twins: Sequence[Twin], dims: Sequence[int], scale: float) -> Iterator[Table]:
    heads = [
        "Twin",
        "Function",
        "D",
        "Target",
        "Runs",
        "Success",
        "Original",
        "z",
        "Evaluations",
        "Ratio",
        "±",
    ]
    rows = [
        _agreement_row(twin, pose(as_function(function), dim), scale)
        for twin in twins
        if _installed(twin.needs)
        for function in FUNCTIONS
        for dim in dims
    ]
    caption = (
        f"Runs to a target, under a budget of {_BUDGET} D. `Runs` are the original's. z is the difference "
        "of the success rates in standard errors. The ratio is of the mean evaluations of successful runs, "
        "ours over the original's, with its standard error."
    )
    yield Table(caption, heads, rows)


def _agreement_row(twin: Twin, problem: Problem, scale: float) -> Row:
    """The target is what three quarters of the twin's runs reach with another seed, so every row can tell."""
    budget = _BUDGET * problem.info.dim
    gap = 1.01 * np.quantile(sample(problem, twin.spec, 64, budget, seed=1).f, 0.75) + 1e-6
    target = Target((0.0,), gap)
    ours = sample(problem, twin.spec, 512, budget, target=target)
    runs = min(512, max(2, round(scale * 15_000 / ours.evaluations.mean())))
    if ours.deterministic:  # The same starts leave no sampling error.
        ours = sample(problem, twin.spec, runs, budget, target=target)
    theirs = sample(problem, twin.original, runs, budget, target=target)
    return f"`{twin.spec}`", problem.info.name, problem.info.dim, gap, runs, *_compared(ours, theirs, gap)


def _compared(ours: Sample, theirs: Sample, gap: float) -> Row:
    mine, other = (made.evaluations[made.f <= gap] for made in (ours, theirs))
    rates = len(mine) / len(ours.f), len(other) / len(theirs.f)
    pooled = (len(mine) + len(other)) / (len(ours.f) + len(theirs.f))
    error = math.sqrt(pooled * (1 - pooled) * (1 / len(ours.f) + 1 / len(theirs.f)))
    cells = [f"{rates[0]:.0%}", f"{rates[1]:.0%}", f"{(rates[0] - rates[1]) / error if error else 0:+.1f}"]
    if min(len(mine), len(other)) < 2:
        return [*cells, "", "", ""]
    spread = mine.std(ddof=1) / mine.mean() * math.sqrt(1 / len(mine) + 1 / len(other))
    return [*cells, mine.mean(), mine.mean() / other.mean(), "" if ours.deterministic else f"{spread:.2f}"]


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
