import math
import subprocess
import sys

import cma
import numpy as np
import pytest
from helpers import outcome, problem_of
from scipy import optimize

import benchbox
from benchbox.harness.workspace import Workspace
from benchbox.study.catalog import named_optimizers
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support import errors
from benchbox.support.errors import BenchboxError

PEERS = [name for name, entry in named_optimizers().items() if entry.library in ("scipy", "cma")]
BOX = [(-2.0, 2.0), (-1.0, 3.0)]
START = np.array([-1.0, 2.0])


def valley(x):
    return 1 + 10 * (x[0] ** 2 - x[1]) ** 2 + (1 - x[0]) ** 2


def recording():
    points = []
    return lambda x: points.append(np.array(x)) or valley(x), points


def asked_by(spec):
    """The points that the peer evaluates from START with the generator of seed 5, and its verdict."""
    function, points = recording()
    problem = problem_of(benchbox.function(function, bounds=BOX))
    [plan] = SpecReader(Loader()).read(spec)[0].plans(problem, None, None)
    workspace = Workspace(problem, "python")
    workspace.serve(0)
    workspace.open(START[None])
    workspace.evaluator.budget = sys.float_info.max
    workspace.counted._begin()
    return points, plan.optimizer.search(
        workspace.counted, START.copy(), np.random.default_rng(5), plan.options
    )


def minimize(method, **options):
    return lambda f, rng: optimize.minimize(f, START, method=method, bounds=BOX, options=options)


def anneal(**options):
    return lambda f, rng: optimize.dual_annealing(f, BOX, x0=START, rng=rng, **options)


def evolve(**options):
    return lambda f, rng: optimize.differential_evolution(f, BOX, x0=START, rng=rng, **options)


DIRECT_CALLS = {
    "scipy-nelder-mead": minimize("Nelder-Mead"),
    "scipy-nelder-mead:maxfev=30": minimize("Nelder-Mead", maxfev=30),
    "scipy-nelder-mead:xatol=1:fatol=0.01:adaptive=true": minimize(
        "Nelder-Mead", xatol=1, fatol=0.01, adaptive=True
    ),
    "scipy-lbfgsb": minimize("L-BFGS-B"),
    "scipy-lbfgsb:maxfun=10": minimize("L-BFGS-B", maxfun=10),
    "scipy-lbfgsb:ftol=0:gtol=0.1:eps=1e-5:maxcor=2": minimize(
        "L-BFGS-B", ftol=0, gtol=0.1, eps=1e-5, maxcor=2
    ),
    "scipy-dual-annealing": anneal(),
    "scipy-dual-annealing:maxiter=50:initial_temp=99:visit=2:accept=-9:local_search=false": anneal(
        maxiter=50, initial_temp=99, visit=2, accept=-9, no_local_search=True
    ),
    "scipy-differential-evolution": evolve(),
    "scipy-differential-evolution:maxiter=9:tol=0:polish=false": evolve(maxiter=9, tol=0, polish=False),
    "scipy-differential-evolution:strategy=rand1exp:popsize=4:recombination=0.2": evolve(
        strategy="rand1exp", popsize=4, recombination=0.2
    ),
}


@pytest.mark.parametrize("spec", DIRECT_CALLS)
def test_a_scipy_peer_asks_for_the_points_that_a_direct_call_does(spec):
    function, expected = recording()
    result = DIRECT_CALLS[spec](function, np.random.default_rng(5))
    points, verdict = asked_by(spec)
    assert np.array_equal(points, expected)
    assert (verdict in ("converged", "schedule")) == result.success


def test_basinhopping_is_scipys_own_while_no_hop_reaches_a_wall():
    function, expected = recording()
    optimize.basinhopping(
        function,
        START,
        niter=6,
        T=0.5,
        stepsize=0.2,
        interval=2,
        rng=np.random.default_rng(5),
        minimizer_kwargs={"method": "L-BFGS-B", "bounds": BOX},
    )
    points, _ = asked_by("scipy-basinhopping:niter=6:temperature=0.5:stepsize=0.2:interval=2")
    assert np.allclose(points, expected, rtol=0, atol=1e-6)


def test_basinhopping_survives_a_step_that_has_grown_without_bound():
    flat = benchbox.function(lambda x: 0.0, bounds=BOX)
    runs = outcome(flat, "scipy-basinhopping:stepsize=1e308:interval=1", 1, budget=100, tier="python")
    assert runs.statuses[runs.status[0]] == "budget"


def test_cma_asks_for_the_start_and_then_the_points_of_a_direct_call():
    function, expected = recording()
    rng, (lower, upper) = np.random.default_rng(5), np.array(BOX).T
    options = {"bounds": [0, 1], "popsize": 9, "tolfun": 1e-3, "verbose": -9, "seed": math.nan}
    options["randn"] = lambda *shape: rng.standard_normal(shape)
    strategy = cma.CMAEvolutionStrategy((START - lower) / (upper - lower), 0.1, options)
    strategy.optimize(lambda share: function(lower + share * (upper - lower)))
    points, verdict = asked_by("cma:sigma=0.1:popsize=9:tolfun=1e-3")
    assert np.array_equal(points, [START, *expected])
    assert verdict in strategy.stop()


def test_cma_doubles_its_population_at_each_restart():
    flat = benchbox.function(lambda x: 0.0, bounds=BOX)  # Each search stops after one generation.
    assert outcome(flat, "cma:restarts=2", 1, tier="python").evaluations[0] == 1 + 6 + 12 + 24


def test_cma_with_mirrored_samples_neither_reads_nor_moves_the_global_generator():
    results = []
    for seed in (1, 2):
        np.random.seed(seed)
        results.append(outcome("keane", "cma:popsize=4", 1, budget=100).x)
        assert np.random.random() == np.random.RandomState(seed).random()
    assert np.array_equal(*results)


def test_cma_reads_no_options_from_the_working_directory(tmp_path):
    (tmp_path / "cma_signals.in").write_text('{"maxiter": 1}')
    assert outcome("keane", "cma", 1, budget=100).evaluations[0] == 100


@pytest.mark.parametrize("name", PEERS)
def test_a_peer_finds_the_bottom_of_a_valley(name):
    runs = outcome(benchbox.function(valley, bounds=BOX), name, 2, budget=1000, tier="python")
    assert runs.x == pytest.approx(np.ones((2, 2)), abs=1e-3)


@pytest.mark.parametrize(("name", "budget"), [("scipy-dual-annealing", 5000), ("scipy-basinhopping", 500)])
def test_a_budget_lifts_the_librarys_own_limit(name, budget):
    flat = benchbox.function(lambda x: 0.0, bounds=BOX)
    free, planned = (outcome(flat, name, 1, budget=b, tier="python").evaluations[0] for b in (None, budget))
    assert free < planned == budget


def test_differential_evolution_leaves_a_tenth_of_the_budget_for_its_polish():
    runs = outcome("sphere", "scipy-differential-evolution", 2, budget=200, dim=2)
    assert (runs.evaluations > 180).all()
    assert (runs.f < 1e-12).all()


def test_dual_annealing_gives_up_where_nothing_is_finite():
    runs = outcome(
        benchbox.function(lambda x: math.nan, bounds=BOX), "scipy-dual-annealing", 1, tier="python"
    )
    assert runs.statuses[runs.status[0]] == "gave-up"


def test_a_missing_cma_gives_the_install_command(monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: None)
    with pytest.raises(BenchboxError, match=r"-m pip install 'benchbox-opt\[peers\]'"):
        SpecReader(Loader()).read("cma")


def test_listing_the_catalog_imports_no_library():
    script = (
        "import sys; from benchbox.study import catalog; catalog.named_optimizers(); catalog.shelves();"
        "print({'cma', 'ioh', 'scipy.optimize'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_scipy_is_loaded_before_the_first_run_is_timed():
    script = (
        "import sys; from benchbox.study import catalog; from benchbox.harness.runs import code_of;"
        "code_of(catalog.named_optimizers()['scipy-lbfgsb']); print('scipy.optimize' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "True"
