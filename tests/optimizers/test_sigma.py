"""`reference/sigma-runs.csv` and the ranges below come from reruns of ACM TOMS Algorithm 667.

That is the program of Aluffi-Pentini, Parisi and Zirilli (1988). Its own runs meet all the ranges together
more than 99% of the time.
"""

import csv
import ctypes
import math
import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from helpers import outcome, problem_of
from optimizer_support import noted_walkers
from plain_sigma import PlainSigma

from benchbox.harness.runs import Runs
from benchbox.harness.stage import code_of
from benchbox.harness.workspace import Workspace
from benchbox.lanes import SCALAR, portable_exp, struct
from benchbox.lanes.native import native
from benchbox.lanes.random import Stream
from benchbox.optimizers.sigma.search import SIGMA
from benchbox.problems.own import function
from benchbox.problems.starts import starts
from benchbox.study.catalog import functions_named
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support.errors import BenchboxError

TESTS = Path(__file__).parent.parent
RUNS = 20


def plans_of(spec, problem, budget=None):
    return SpecReader(Loader()).read(spec)[0].plans(problem, budget, None)


def statuses(found):
    return [found.statuses[index] for index in found.status]


def measured(region, successes):
    """For each problem: its correct claims, and the evaluations of its runs."""
    correct, evaluations = [], []
    for entry in functions_named("sigma"):
        found = outcome(entry.name, f"sigma:successes={successes}:region={region}", RUNS, mode="standard")
        near = found.f - entry.minimum <= 1e-3 * max(1, abs(entry.minimum))
        correct.append(np.sum(near & (np.array(statuses(found)) == "success-claimed")))
        evaluations.append(found.evaluations)
    return np.array(correct), np.array(evaluations)


def ratios_to_the_original(evaluations, successes):
    with (TESTS / "reference" / "sigma-runs.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if int(row["successes"]) == successes]
    return np.median(evaluations, axis=1) / [float(row["evaluations_median"]) for row in rows]


def within_factor(ratios, factor):
    return np.sum(abs(np.log(ratios)) <= math.log(factor))


def test_one_success_matches_the_original_program():
    correct, evaluations = measured("wide", 1)
    assert 27.0 <= correct.sum() / RUNS <= 30.0
    assert 0.60e6 <= evaluations.sum() / RUNS <= 1.05e6
    ratios = ratios_to_the_original(evaluations, 1)
    assert within_factor(ratios, 2) >= 31
    assert 0.88 <= np.exp(np.log(ratios).mean()) <= 1.22


def test_five_successes_match_the_original_program():
    correct, evaluations = measured("wide", 5)
    assert 34.1 <= correct.sum() / RUNS <= 35.1
    assert 7.0e6 <= evaluations.sum() / RUNS <= 8.3e6
    ratios = ratios_to_the_original(evaluations, 5)
    assert within_factor(ratios, 2.5) == 37
    assert within_factor(ratios, 1.5) >= 33
    assert 0.93 <= np.exp(np.log(ratios).mean()) <= 1.10
    for number, count in enumerate(correct, 1):
        assert count <= 2 if number >= 36 else count >= (10 if number in (27, 28) else 17), number


def test_the_box_as_region_matches_the_original_program():
    correct, evaluations = measured("box", 1)
    assert 27.0 <= correct.sum() / RUNS <= 30.0
    assert 0.60e6 <= evaluations.sum() / RUNS <= 1.05e6


def test_the_config_asks_for_the_published_table():
    config = tomllib.loads((TESTS.parent / "configs" / "sigma.toml").read_text())
    assert (config["func"], config["runmode"], config["runs"]) == ("sigma", "standard", RUNS)
    options = [
        (one.options()["successes"], one.options()["region"])
        for one in SpecReader(Loader()).read(config["optimizer"])
    ]
    assert options == [(count, "wide") for count in range(1, 6)]


@struct
class Request(ctypes.Structure):
    kind: int
    first: float
    second: float


def serve(rng, request):
    if request.kind == 0:
        request.first, request.second = rng.normal_pair()
    elif request.kind == 1:
        request.first, request.second = rng.direction()
    else:
        request.first = portable_exp(request.first)


def idle(problem, rng, options):
    pass


@cache
def idler():
    return replace(SIGMA, search=idle)


class Draws:
    """The random numbers of a run of `sigma`, from a workspace in which an idle stand-in has made it."""

    def __init__(self, problem, plan, x0):
        self._workspace, self._request = Workspace(problem, "python"), Request()
        Runs(self._workspace, [plan._replace(optimizer=idler())], "twin", range(1), x0, False).make()
        self._code = native(serve, (Stream, SCALAR), (Request, SCALAR))

    def _ask(self, kind, argument=0.0):
        self._request.kind, self._request.first = kind, argument
        self._code.call(ctypes.addressof(self._workspace.stream), ctypes.addressof(self._request))
        return self._request.first, self._request.second

    def normal_pair(self):
        return self._ask(0)

    def direction(self):
        return self._ask(1)

    def exp(self, x):
        return self._ask(2, x)[0]


class Enough(Exception):
    pass


def recorded(formula, points, most=math.inf):
    def recording(x):
        if len(points) == most:
            raise Enough
        points.append([float(v) for v in x])
        return float(formula(points[-1]))

    return recording


def pinhole(x):
    """Only the start is low, so trials stop above the best value until they begin to start from it."""
    return 0.0 if x[0] == 0.5 else 1.0 + 1e-9 * x[0]


def crater(x):
    """The rim is highest next to the start, so short descents fail until one is forced."""
    return 0.0 if x[0] == 0.0 else 1e6 * (2 - abs(x[0]))


@pytest.mark.parametrize(
    ("entry", "spec", "budget"),
    [
        ("sigma-03", "sigma:successes=2", None),
        ("sigma-14", "sigma:successes=3:region=wide", None),
        ("sigma-21", "sigma:successes=2", None),
        ("sigma-35", "sigma:successes=1:region=wide", 30_000),
        (function(pinhole, bounds=[(0, 1)], start=[0.5]), "sigma:successes=1", 40_000),
        (function(crater, bounds=[(-1, 1)], start=[0.0]), "sigma:successes=1", 10_000),
    ],
    ids=["line", "rescaled", "bounds", "cusp", "pinhole", "crater"],
)
def test_it_evaluates_the_same_points_as_a_plain_implementation(entry, spec, budget):
    problem = problem_of(entry, None if isinstance(entry, str) else 1)
    ours, plain, formula = [], [], problem.function.formula
    problem = replace(problem, function=replace(problem.function, formula=recorded(formula, ours)))
    [plan], x0 = plans_of(spec, problem, budget), starts(problem, "standard", 0, 1, range(1))
    found = Runs(Workspace(problem, "python"), [plan], "twin", range(1), x0, False).make()
    region = [(-1e4, 1e4)] * x0.size if "wide" in spec else problem.info.bounds
    twin = PlainSigma(recorded(formula, plain, budget), region, Draws(problem, plan, x0))
    try:
        code = twin.run(x0[0].tolist(), plan.options.successes)
        status = {1: "success-claimed", 0: "no-uniform-stop", -1: "lower-value-seen"}[np.sign(code)]
    except Enough:
        status = "budget"
    assert found.evaluations[0] == len(ours) == len(plain) > 1_000
    assert np.array_equal(ours, plain)
    assert statuses(found) == [status]


def test_its_code_needs_neither_numba_nor_a_function_whose_rounding_depends_on_the_cpu():
    assert set(code_of(SIGMA)._code.needs) <= {"sqrt", "fma", "memset", "memcpy", "memmove"}


def test_a_value_that_no_trial_reaches_again_withdraws_the_claim():
    first = iter([-1.0])
    once_lower = function(lambda x: next(first, 0.0), bounds=(-1, 1))
    found = outcome(once_lower, "sigma:successes=1", 1, dim=1, tier="python")
    assert statuses(found) == ["lower-value-seen"]


@pytest.mark.parametrize("budget", [1, 2, 3, 50, 777])
def test_a_budget_ends_the_run_and_is_no_claim(budget):
    found = outcome("sigma-06", "sigma", 3, budget=budget)
    assert found.evaluations.tolist() == [budget] * 3
    assert statuses(found) == ["budget"] * 3


def test_a_budget_that_just_suffices_leaves_the_status():
    free = outcome("sigma-06", "sigma:successes=1", 1)
    needed = int(free.evaluations[0])
    assert statuses(outcome("sigma-06", "sigma:successes=1", 1, budget=needed)) == ["success-claimed"]
    assert statuses(outcome("sigma-06", "sigma:successes=1", 1, budget=needed - 1)) == ["budget"]


@pytest.mark.parametrize("tier", ["lanes", "numba", "python"])
@pytest.mark.parametrize("dim", [1, 30])
def test_it_finds_a_bowls_minimum_on_every_tier(tier, dim):
    found = outcome("sphere", "sigma:successes=1", 1, dim=dim, tier=tier)
    assert statuses(found) == ["success-claimed"]
    assert found.f[0] < 1e-4


def test_a_run_does_not_depend_on_the_runs_before_it():
    together, alone = (outcome("sigma-09", "sigma:successes=1", 4 - first, first=first) for first in (0, 3))
    assert np.array_equal(together.x[3], alone.x[0])
    assert together.evaluations[3] == alone.evaluations[0]


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, 1.7e308])
def test_it_finds_the_minimum_beside_a_region_of_unusable_values(bad):
    holed = function(lambda x: bad if x[0] > 1 else x[0] ** 2 + x[1] ** 2, bounds=(-2, 2), start=[0.9, 1.0])
    found = outcome(holed, "sigma:successes=2", 1, mode="standard", tier="python")
    assert statuses(found) == ["success-claimed"]
    assert found.f[0] < 1e-4


@pytest.mark.parametrize(
    "formula",
    [lambda x: math.nan, lambda x: 0.0, lambda x: 1.7e308 * math.sin(1e15 * x[0])],
    ids=["nowhere-defined", "flat", "slopes-overflow"],
)
def test_it_ends_by_itself_without_a_usable_slope(formula):
    found = outcome(function(formula, bounds=(-1, 1)), "sigma:successes=1", 1, tier="numba", budget=10**8)
    assert statuses(found)[0] in SIGMA.statuses


def test_it_finds_a_feasible_minimum():
    bowl = function(lambda x: x[0] ** 2 + x[1] ** 2, bounds=(-2, 2), constraints=lambda x: 1 - x[0])
    found = outcome(bowl, "sigma:successes=2", 3)
    assert (found.x[:, 0] >= 1).all()
    assert found.f == pytest.approx(1.0, abs=1e-2)


@pytest.mark.parametrize(("region", "leaves"), [("box", False), ("wide", True)])
def test_only_the_wide_region_evaluates_beyond_the_box(region, leaves):
    points = []
    bowl = function(recorded(lambda x: x[0] ** 2, points), bounds=(-0.01, 0.01), defined_outside=True)
    outcome(bowl, f"sigma:region={region}", 1, dim=1, tier="python", budget=5_000)
    assert (np.abs(points).max() > 0.01) == leaves


def test_the_penalty_leads_a_start_beyond_the_wide_region_back():
    found = outcome("sigma-35", "sigma:successes=1:region=wide", 10)
    assert (found.start.min(axis=1) < -1e4).any()
    assert (found.f < 1e-3).all()


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (lambda: problem_of("schwefel"), "beyond its box"),
        (lambda: problem_of(function(sum, bounds=(0, 1e6), defined_outside=True)), "far inside the box"),
        (
            lambda: problem_of(function(sum, bounds=(0, 2e4), optimum=1.5e4, defined_outside=True)),
            "short of the optimum",
        ),
        (lambda: problem_of("sigma-07").shifted(0), "out of its box"),
    ],
)
def test_the_wide_region_is_refused_where_it_would_mislead(problem, cause):
    with pytest.raises(BenchboxError, match=cause):
        plans_of("sigma:region=wide", problem())


@pytest.mark.parametrize("spec", ["sigma:successes=0", "sigma:successes=1.5", "sigma:region=all"])
def test_impossible_options_are_refused(spec):
    with pytest.raises(BenchboxError, match="sigma, option"):
        SpecReader(Loader()).read(spec)


def test_a_trajectory_is_one_walker_until_a_branching_or_a_trial_replaces_it():
    walkers = noted_walkers("sigma-06", "sigma:successes=2")
    assert list(dict.fromkeys(walkers))[:7] == list(range(7))
    for slot in range(7):
        own = [walker for walker in walkers if walker % 7 == slot]
        assert own == sorted(own) and own[-1] > own[0]
