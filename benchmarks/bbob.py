"""BBOB on the lanes, beside ioh and pycma. See docs/bbob.md.

`functions`: the time of one evaluation. `experiment`: a sample of configs/bbob.toml, beside pycma on ioh.
`bipop`: the ERT of `cma-es:restarts=9`, beside that of BIPOP-CMA-ES in the data of BBOB 2009.
"""

import argparse
import csv
import ctypes
import math
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import cma
import ioh
import numpy as np
from timing import use_one_blas_thread

from benchbox.harness import tiers
from benchbox.harness.runs import Runs, Target
from benchbox.harness.workspace import Workspace
from benchbox.lanes import NARROW, WIDTH
from benchbox.problems.problem import pose
from benchbox.problems.starts import starts
from benchbox.study.catalog import functions_named
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support import values
from benchbox.support.types import Bools, Counts, Floats

INSTANCES, TOLERANCE, BUDGET, RESTARTS = 15, 1e-8, 10_000, 9  # The budget is for each dimension.
BIPOP = Path(__file__).parents[1] / "tests/reference/bipop-cma-es-2009.csv"


class Sample(NamedTuple):
    evaluations: Counts
    solved: Bools
    seconds: float

    def ert(self) -> tuple[float, float]:
        """With its standard error as a share of it, by the delta method."""
        if not self.solved.any():
            return math.inf, math.nan
        ert = self.evaluations.sum() / self.solved.sum()
        residuals = self.evaluations - ert * self.solved
        return ert, math.sqrt(residuals @ residuals) / self.evaluations.sum()


class _Finished(Exception):
    pass


def prepared(function: int, dim: int, runs: int, budget: int) -> tuple[Workspace, Runs, Floats]:
    problem = pose(functions_named(f"bbob-{function:02}:instance=1-{INSTANCES}")[0], dim)
    plans = SpecReader(Loader()).read(f"cma-es:restarts={RESTARTS}")[0].plans(problem, budget, None)
    workspace, points = Workspace(problem, "lanes"), starts(problem, "random", 0, runs, range(runs))
    target = Target(tuple(instance.minimum for instance in problem.info.instances), TOLERANCE)
    identity = f"0 {problem.identity} random"
    lanes = NARROW if runs < WIDTH else WIDTH  # As a study chooses.
    made = Runs(
        workspace, plans, identity, range(runs), points, True, restarts=True, target=target, lanes=lanes
    )
    return workspace, made, points


def ours(runs: Runs) -> Sample:
    made = runs.make()
    return Sample(made.evaluations, np.array(made.statuses)[made.status] == "target", made.cpu_seconds)


def theirs(function: int, points: Floats, budget: int) -> Sample:
    began = time.process_time()
    runs = [_pycma_run(function, run, start, budget) for run, start in enumerate(points)]
    evaluations, solved = map(np.array, zip(*runs, strict=True))
    return Sample(evaluations, solved, time.process_time() - began)


def _pycma_run(function: int, run: int, start: Floats, budget: int) -> tuple[int, bool]:
    """With no part of benchbox."""
    problem: Any = ioh.get_problem(function, 1 + run % INSTANCES, len(start))
    count = 0
    minimum, rng, means = problem.optimum.y, np.random.default_rng([function, run]), [(start + 5) / 10]

    def objective(shares: Floats) -> float:
        nonlocal count
        value, count = problem(10 * shares - 5), count + 1
        if value - minimum <= TOLERANCE or count == budget:
            raise _Finished
        return value

    def next_mean() -> Floats:
        return means.pop() if means else rng.random(len(start))

    settings = {"bounds": [0, 1], "maxiter": math.inf, "verbose": -9}
    with suppress(_Finished), warnings.catch_warnings(action="ignore"):
        while True:
            cma.fmin2(
                objective, next_mean, 0.25, settings | {"seed": rng.integers(1, 2**30)}, restarts=RESTARTS
            )
    return count, problem.state.current_best.y - minimum <= TOLERANCE


def nanoseconds(function: Callable[[Any], object], arguments: Sequence[object]) -> float:
    """For one call, in the fastest of five turns."""
    turns = []
    for _ in range(5):
        began = time.process_time()
        for argument in arguments:
            function(argument)
        turns.append(time.process_time() - began)
    return 1e9 * min(turns) / len(arguments)


def time_functions(functions: Sequence[int], dim: int) -> None:
    print(f"\nNanoseconds for an evaluation in {dim} dimensions, with {INSTANCES} instances in the lanes")
    print("| Function | Lanes | ioh, of a list | ioh, of an array | Ratio to the faster |\n|" + " ---: |" * 5)
    points, ratios = np.random.default_rng(0).uniform(-5, 5, (500, dim)), []
    for function in functions:
        workspace, runs, _ = prepared(function, dim, WIDTH, 2)
        runs.make()  # This leaves a point and an instance in each lane.
        evaluator, problem = workspace.evaluator, ioh.get_problem(function, 1, dim)
        lanes = nanoseconds(tiers.Callback(evaluator.objective), [ctypes.addressof(evaluator)] * 500) / WIDTH
        of_list, of_array = nanoseconds(problem, points.tolist()), nanoseconds(problem, list(points))
        ratios.append(min(of_list, of_array) / lanes)
        print(f"| {function} | {lanes:,.0f} | {of_list:,.0f} | {of_array:,.0f} | {ratios[-1]:.1f} |")
    print(f"Median ratio: {np.median(ratios):.1f}")


def compare_with_pycma(functions: Sequence[int], dims: Sequence[int], runs: int) -> None:
    print(f"\n{runs} runs of each: cma-es on the lanes / pycma on ioh")
    print("| Function | D | Solved | ERT | Ratio of ERTs | CPU seconds | Speed for an evaluation |")
    print("|" + " ---: |" * 7)
    pairs = []
    for function, dim in ((function, dim) for function in functions for dim in dims):
        _, made, points = prepared(function, dim, runs, BUDGET * dim)
        pairs.append((a := ours(made), b := theirs(function, points, BUDGET * dim)))
        (first, first_error), (second, second_error) = a.ert(), b.ert()
        speed = b.seconds / b.evaluations.sum() / (a.seconds / a.evaluations.sum())
        print(
            f"| {function} | {dim} | {a.solved.sum()} / {b.solved.sum()} | {first:,.0f} / {second:,.0f} "
            f"| {first / second:.2f} ± {first / second * math.hypot(first_error, second_error):.2f} "
            f"| {a.seconds:.3f} / {b.seconds:.1f} | {speed:,.0f}× |",
            flush=True,
        )
    seconds = [sum(sample.seconds for sample in side) for side in zip(*pairs, strict=True)]
    print(f"In all {seconds[0]:.2f} s / {seconds[1]:.1f} s, a ratio of {seconds[1] / seconds[0]:,.0f}")


def compare_with_bipop(functions: Sequence[int], runs: int) -> None:
    print(f"\nERT to {TOLERANCE:g} in 5 dimensions, from {runs} runs")
    print("| Function | Solved | cma-es | BIPOP-CMA-ES | Ratio |\n|" + " ---: |" * 5)
    for row in csv.DictReader(BIPOP.read_text().splitlines()):
        function, dim, reference = int(row["function"]), int(row["dim"]), int(row["ert"])
        if function in functions:
            sample = ours(prepared(function, dim, runs, BUDGET * dim)[1])
            ert, error = sample.ert()
            ratio = f"{ert / reference:.2f} ± {ert / reference * error:.2f}"
            print(f"| {function} | {sample.solved.mean():.2f} | {ert:,.0f} | {reference:,} | {ratio} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["functions", "experiment", "bipop"], help="default: all")
    parser.add_argument("--functions", help="as in 1,8,10-12")
    parser.add_argument("--dim", default="2,5", help="of the experiment")
    parser.add_argument("--runs", type=int, default=INSTANCES, help="of the experiment")
    parser.add_argument("--quick", action="store_true", help="a check that it works")
    given = parser.parse_args()
    use_one_blas_thread()
    chosen = given.functions or ("1" if given.quick else None)
    every, sample = (values.counts(chosen or default, 1, 24) for default in ("1-24", "1,2,8,10,14,17"))
    if given.part in (None, "functions"):
        time_functions(every, 10)
    if given.part in (None, "experiment"):
        compare_with_pycma(sample, values.counts(given.dim, 2, 40), 2 if given.quick else given.runs)
    if given.part in (None, "bipop"):
        compare_with_bipop(every, INSTANCES if given.quick else 20 * INSTANCES)


if __name__ == "__main__":
    main()
