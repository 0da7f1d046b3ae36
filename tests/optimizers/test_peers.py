import math
import subprocess
import sys
from dataclasses import replace

import cma
import numpy as np
import pytest
from helpers import outcome, problem_of
from iminuit import Minuit
from scipy import optimize

import benchbox
from benchbox.harness.runs import Runs
from benchbox.harness.workspace import Workspace
from benchbox.study.catalog import named_optimizers
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support import errors
from benchbox.support.errors import BenchboxError

PEERS = [name for name, entry in named_optimizers().items() if entry.library in ("scipy", "cma")]
PEERS.remove("scipy-least-squares")
BOX = [(-2.0, 2.0), (-1.0, 3.0)]
START = np.array([-1.0, 2.0])


def valley(x):
    return 1 + 10 * (x[0] ** 2 - x[1]) ** 2 + (1 - x[0]) ** 2


def valley_residuals(x):
    return np.array([1.0, math.sqrt(10) * (x[0] ** 2 - x[1]), 1 - x[0]])


def recording(formula=valley):
    points = []
    return lambda x: points.append(np.array(x)) or formula(x), points


def asked_by(spec, formula=valley, start=START, **more):
    """The points that the peer evaluates from the start with the generator of seed 5, and its status."""
    function, points = recording(formula)
    problem = problem_of(benchbox.function(function, bounds=BOX, **more))
    [plan] = SpecReader(Loader()).read(spec)[0].plans(problem, None, None)

    def search(objective, start, rng, options):
        return plan.optimizer.search(objective, start, np.random.default_rng(5), options)

    seeded = plan._replace(optimizer=replace(plan.optimizer, search=search))
    run = Runs(Workspace(problem, "python"), [seeded], "", range(1), start[None], False).make()
    assert run.evaluations[0] == len(points)
    return points, run.statuses[run.status[0]]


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
    "scipy-differential-evolution:tol=0:atol=0.5": evolve(tol=0, atol=0.5),
    "scipy-differential-evolution:maxiter=9:tol=0:polish=false": evolve(maxiter=9, tol=0, polish=False),
    "scipy-differential-evolution:strategy=rand1exp:popsize=4:recombination=0.2": evolve(
        strategy="rand1exp", popsize=4, recombination=0.2
    ),
}


@pytest.mark.parametrize("spec", DIRECT_CALLS)
def test_a_scipy_peer_asks_for_the_points_that_a_direct_call_does(spec):
    function, expected = recording()
    result = DIRECT_CALLS[spec](function, np.random.default_rng(5))
    points, status = asked_by(spec)
    assert np.array_equal(points, expected)
    assert (status in ("converged", "schedule")) == result.success


def trough(x):
    """MIGRAD fails where a parameter has no effect, and so iminuit tries again."""
    return (x[0] - 0.3) ** 2


@pytest.mark.parametrize("formula", [valley, trough])
@pytest.mark.parametrize("settings", [{}, {"tol": 5.0, "errordef": 0.5, "strategy": 0}])
def test_iminuit_asks_for_the_points_that_a_direct_call_does(formula, settings):
    function, expected = recording(formula)
    minuit = Minuit(lambda a, b: function([a, b]), *START)
    minuit.limits = BOX
    for name, value in settings.items():
        setattr(minuit, name, value)
    minuit.migrad()
    points, status = asked_by(":".join(["iminuit", *(f"{k}={v}" for k, v in settings.items())]), formula)
    assert np.array_equal(points, expected)
    assert (status == "converged") == minuit.valid


def test_iminuit_tries_again_where_migrad_fails():
    assert len(asked_by("iminuit", trough)[0]) > len(asked_by("iminuit:iterate=1", trough)[0])


def test_iminuit_takes_errordef_from_the_cost():
    problem = problem_of(benchbox.function(_Likelihood(), bounds=BOX))
    for spec, errordef in [("iminuit", 0.5), ("iminuit:errordef=2", 2.0)]:
        assert SpecReader(Loader()).read(spec)[0].plans(problem, None, None)[0].options.errordef == errordef


class _Likelihood:
    errordef = 0.5

    def __call__(self, x):
        return valley(x)


@pytest.mark.parametrize("settings", [{}, {"method": "dogbox", "x_scale": "jac", "max_nfev": 4}])
def test_least_squares_asks_for_the_points_that_a_direct_call_does(settings):
    function, expected = recording(valley_residuals)
    result = optimize.least_squares(function, START, bounds=np.transpose(BOX), **settings)
    spec = ":".join(["scipy-least-squares", *(f"{name}={value}" for name, value in settings.items())])
    points, status = asked_by(spec, valley_residuals, residuals=True)
    assert np.array_equal(points, expected)
    assert (status == "converged") == result.success


def test_least_squares_sees_a_constraint_as_one_more_residual():
    fit = benchbox.function(valley_residuals, bounds=BOX, residuals=True, constraints=lambda x: x[0] - 0.5)
    runs = outcome(fit, "scipy-least-squares", 6, tier="python")
    assert (runs.start[:, 0] > 0.5).any() and (runs.x[:, 0] <= 0.5).all()


def test_least_squares_gets_the_same_residuals_beside_compiled_code():
    def residuals(x):
        return np.array([1.0, 2.0, 3.0]) * x[0] - x[1] * np.array([1.0, 0.5, 0.1]) - 1.0

    fit = benchbox.function(residuals, bounds=[(1e-3, 10.0, "log"), (-5.0, 5.0)], residuals=True)
    compiled, plain = (outcome(fit, "scipy-least-squares", 3, tier=tier) for tier in ("traced", "python"))
    assert compiled.evaluations.tolist() == plain.evaluations.tolist()
    assert compiled.f == pytest.approx(plain.f, rel=1e-12)


def test_least_squares_is_refused_without_residuals():
    with pytest.raises(BenchboxError, match="add --residuals"):
        outcome("sphere", "scipy-least-squares", 1)


def test_a_penalty_that_is_steep_enough_finds_the_constrained_minimum():
    steep = benchbox.function(lambda x: -1e9 * x[0], bounds=BOX, constraints=lambda x: x[0] - 1.0)
    weak, strong = (
        outcome(steep, f"scipy-differential-evolution:tol=1e-6{more}", 2, budget=1500, tier="python").x[:, 0]
        for more in ("", ":penalty=1e12")
    )
    assert (1 - weak > 1e-4).all() and (1 - strong < 1e-4).all()


def test_basinhopping_is_scipys_own_while_no_hop_reaches_a_bound():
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
    points, status = asked_by("cma:sigma=0.1:popsize=9:tolfun=1e-3")
    assert np.array_equal(points, [START, *expected])
    assert status in strategy.stop()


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
        "import sys; from benchbox.study import catalog; catalog.named_optimizers(); catalog.suites();"
        "print({'cma', 'ioh', 'scipy.optimize'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_scipy_is_loaded_before_the_first_run_is_timed():
    script = (
        "import sys; from benchbox.study import catalog; from benchbox.harness.stage import code_of;"
        "code_of(catalog.named_optimizers()['scipy-lbfgsb']); print('scipy.optimize' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "True"
