"""reference/bipop-cma-es-2009.csv has the ERTs of N. Hansen's BIPOP-CMA-ES, from the data of BBOB 2009."""

import csv
import math
from dataclasses import replace
from pathlib import Path

import cma
import numpy as np
import pytest
from helpers import means_agree, outcome, problem_of, ratios_agree

import benchbox
from benchbox.harness.runs import Runs, Target
from benchbox.harness.workspace import Workspace
from benchbox.lanes import NARROW
from benchbox.optimizers.cma_es import CMA_ES
from benchbox.optimizers.cma_es_algebra import sort
from benchbox.optimizers.external.cma import CMA
from benchbox.optimizers.library_code import script
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support.errors import BenchboxError

with open(Path(__file__).parents[1] / "reference/bipop-cma-es-2009.csv") as file:
    BIPOP = {int(row["function"]): int(row["ert"]) for row in csv.DictReader(file)}


def plan_of(spec, problem, budget=None):
    return SpecReader(Loader()).read(spec)[0].plans(problem, budget, None)[0]


def watched(formula, start, spec, budget, box=(0, 1), search=CMA_ES.search):
    """The points that one run evaluates, and its status."""
    points = []

    def function(x):
        points.append(x.copy())
        return formula(x)

    problem = problem_of(benchbox.function(function, bounds=[box]), len(start))
    plan = plan_of(spec, problem, budget)
    plan = plan if search is CMA_ES.search else plan._replace(optimizer=replace(CMA_ES, search=search))
    run = Runs(Workspace(problem, "python"), [plan], "", range(1), np.array([start]), False).make()
    return np.array(points), run.statuses[run.status[0]]


def draw_normals(problem, rng, options):
    """Under the name cma-es, it shows which random numbers that gets."""
    z, ended = problem.rows(problem.dim), True
    problem.begin(rng, ended, z)
    while problem.running():
        rng.normals(z)
        problem.evaluate(z)
    problem.begin(rng, ended, z)


def pycma_with(normals, formula, start, sigma, popsize):
    """pycma's points and stops, if it draws these numbers and takes the Cholesky factor as the root of C."""
    settings = {"bounds": [0, 1], "popsize": popsize, "tolfun": 1e-6, "verbose": -9, "seed": math.nan}
    settings["randn"] = lambda *shape: normals[len(points)][None]  # For the length of a mirrored step.
    es, points = cma.CMAEvolutionStrategy(start, sigma, settings), []
    sampler = es.sm
    sampler.C[:], sampler.D[:] = np.eye(len(start)), 1.0

    def sample(count):
        sampler.update_now(0)
        return normals[len(points) : len(points) + popsize][-count:] @ np.linalg.cholesky(sampler.C).T

    sampler.sample = sample
    sampler.transform_inverse = lambda y: np.linalg.solve(np.linalg.cholesky(sampler.C), y)
    while len(points) + popsize <= len(normals) and not es.stop():
        generation = es.ask()
        es.tell(generation, [formula(x) for x in generation])
        points += generation
    return np.array(points), es.stop()


def valley(x):
    """Tilted, and of condition about 10⁴. Its lowest point is close to the bounds."""
    offsets = x - np.resize([0.98, 0.3, 0.01], len(x))
    return 1e4 * offsets.sum() ** 2 + offsets @ offsets


def beyond(x):
    return ((x - 1.2) ** 2).sum()


def cone(x):
    return 1e12 * math.dist(x, [0.4] * len(x))


@pytest.mark.parametrize(
    ("formula", "dim", "sigma", "popsize", "status"),
    [
        (valley, 2, 0.25, 6, "tolfun"),
        (valley, 5, 0.25, 8, "tolfun"),
        (valley, 3, 0.25, 60, "tolfun"),
        (valley, 3, 0.25, 5, "tolfun"),
        (valley, 2, 0.1, 3, "tolfun"),
        (beyond, 4, 0.3, 7, "tolfun"),
        (cone, 3, 0.25, 7, "tolx"),
        (cone, 2, 1e-6, 6, "tolfacupx"),
    ],
)
def test_with_the_same_random_numbers_it_evaluates_pycmas_points_and_stops_with_it(
    formula, dim, sigma, popsize, status
):
    """With a lower `tolfun`, rounding would reorder two points, and the runs would part."""
    spec, start = f"cma-es:sigma={sigma}:popsize={popsize}:tolfun=1e-6", np.resize([0.02, 0.6, 1.0], dim)
    ours, ending = watched(formula, start, spec, 10_000)
    normals, _ = watched(sum, start, spec, len(ours) + popsize, (-9, 9), draw_normals)
    theirs, stops = pycma_with(normals, formula, start, sigma, popsize)
    assert ending == status
    assert status in stops
    np.testing.assert_allclose(ours[1:], theirs, rtol=0, atol=1e-10)


@pytest.mark.parametrize(("function", "dim"), [("bbob-10", 2), ("bbob-01", 10), ("bbob-22", 2)])
def test_it_succeeds_as_often_and_as_soon_as_the_peer(function, dim):
    target = Target((problem_of(function, dim).info.minimum,), 1e-8)
    solved = []
    for spec, count in (("cma-es", 400), ("cma", 40 // dim + 4)):
        runs = outcome(function, spec, count, dim=dim, target=target)
        solved.append((runs.evaluations[np.array(runs.statuses)[runs.status] == "target"], count))
    (ours, our_runs), (theirs, their_runs) = solved
    assert ratios_agree(len(ours) / our_runs, our_runs, len(theirs) / their_runs, their_runs)
    assert means_agree(ours, theirs)


@pytest.mark.parametrize("function", [1, 2, 8, 10, 13, 15, 17])
def test_its_ert_is_near_that_of_bipop_cma_es_in_2009(function):
    name = f"bbob-{function:02}:instance=1-15"
    target = Target(tuple(instance.minimum for instance in problem_of(name, 5).info.instances), 1e-8)
    runs = outcome(name, "cma-es:restarts=9", 60, dim=5, budget=50_000, target=target)
    ert = runs.evaluations.sum() / (np.array(runs.statuses)[runs.status] == "target").sum()
    assert ert <= BIPOP[function] * (1.5 if function < 15 else 3)


def test_it_has_the_options_and_statuses_of_the_peer():
    assert (CMA_ES.declared, CMA_ES.statuses) == (CMA.declared, CMA.statuses)


def test_each_restart_doubles_the_population():
    points, status = watched(lambda x: 0.0, [0.5, 0.5], "cma-es:restarts=3", None)
    assert (len(points), status) == (1 + 6 + 12 + 24 + 48, "tolfun")


@pytest.mark.parametrize("spec", ["cma-es:restarts=5", "cma-es:restarts=4:popsize=3"])
def test_runs_whose_populations_differ_do_not_depend_on_their_neighbours_or_the_width(spec):
    def made(count, **more):
        return outcome("bbob-24:instance=1-15", spec, count, dim=3, budget=20_000, restarts=True, **more)

    def bits(runs):
        return [column.tobytes() for column in (runs.x, runs.evaluations, runs.status, *runs.history)]

    whole = made(40)
    assert bits(made(40, lanes=NARROW)) == bits(whole)
    assert all(bits(made(1, first=run)) == bits(whole.part(run, run + 1)) for run in (0, 17, 39))


def test_noise_ends_a_search_by_stagnation_under_a_budget_and_by_the_generations_without_one():
    noise = np.random.default_rng(0)
    points, status = watched(lambda x: noise.random(), [0.5] * 10, "cma-es", 10**6)
    assert status == "tolstagnation"
    assert len(points) > 500 * 10
    points, status = watched(
        lambda x: x @ x + 1e3 * noise.random(), [0.5], "cma-es:popsize=64:sigma=0.01", None
    )
    assert (status, len(points)) == ("maxiter", 1 + 64 * (100 + 150 * 16 // 8))


def test_it_solves_a_tilted_valley_whose_condition_is_beyond_double_precision():
    def narrow(x):
        return 1e18 * (x[0] - x[1]) ** 2 + (x[0] + x[1] - 0.6) ** 2

    points, _ = watched(narrow, [0.45, 0.4], "cma-es:sigma=0.01", None)
    assert min(map(narrow, points)) < 1e-10


def test_it_converges_in_one_dimension():
    runs = outcome("sphere", "cma-es", 64, dim=1)
    assert runs.f.max() < 1e-11


@pytest.mark.parametrize("count", [1, 2, 3, 7, 8, 12, 33, 96])
def test_the_sorting_network_is_a_stable_sort(count):
    values = np.random.default_rng(count).integers(0, 1 + count // 2, count).astype(float)
    keys, labels = values.copy(), np.arange(count)
    sort(keys, labels, count)
    assert labels.tolist() == np.argsort(values, kind="stable").tolist()
    assert keys.tolist() == sorted(values)


@pytest.mark.parametrize(("spec", "dim"), [("cma-es:restarts=20", 2), ("cma-es:popsize=5000", 500)])
def test_a_state_that_cannot_fit_is_refused(spec, dim):
    with pytest.raises(BenchboxError, match=f"in dimension {dim} a run would keep"):
        plan_of(spec, problem_of("sphere", dim))


@pytest.mark.parametrize("bounds", [[(-1, 4)], [(0, 3), (0.01, 100, "log")]])
def test_the_call_of_pycma_runs_as_printed_and_writes_no_file(bounds, tmp_path):
    def f(x):
        return float(((x - 2) ** 2).sum())

    problem = problem_of(benchbox.function(f, bounds=bounds), len(bounds))
    for spec in ("cma-es", "cma-es:restarts=1"):
        scope = {"f": f}
        exec(script(problem.info, [1] * len(bounds), {spec: [plan_of(spec, problem, 2000)]}), scope)
        assert scope["x"] == pytest.approx([2] * len(bounds), abs=1e-3)
    assert not list(tmp_path.iterdir())
