import math

import numpy as np
import plain
import pytest
from helpers import means_agree, outcome, problem_of
from optimizer_support import noted_walkers
from scipy.stats import ks_2samp, norm

from benchbox.problems.own import function
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support.errors import BenchboxError

FOUR_SIGMA = 2 * norm.sf(4)


def assert_alike(spec, dim, runs, one_run):
    made, rng = outcome("rastrigin", spec, runs, dim=dim), np.random.default_rng(1)
    best, evaluations = np.array([one_run(rng, x) for x in rng.uniform(-5, 5, (runs, dim))]).T
    assert ks_2samp(made.f, best).pvalue > FOUR_SIGMA
    assert ks_2samp(made.evaluations, evaluations).pvalue > FOUR_SIGMA
    assert means_agree(made.evaluations, evaluations)


@pytest.mark.parametrize("dim", [1, 2, 3, 6])
def test_cauchy_annealing_agrees_with_a_plain_implementation(dim):
    assert_alike("sa:iterations=2000:tmin=0.02", dim, 2000, lambda rng, x: plain.sa(rng, x, 2000, 40.0, True))


@pytest.mark.parametrize("dim", [1, 2, 3, 6])
def test_boltzmann_annealing_agrees_with_a_plain_implementation(dim):
    t0 = 0.1 * math.log(1001)
    spec = "sa:schedule=boltzmann:iterations=1000"
    assert_alike(spec, dim, 2000, lambda rng, x: plain.sa(rng, x, 1000, t0, False))


@pytest.mark.parametrize("dim", [1, 2, 3, 6])
def test_mcmc_agrees_with_a_plain_implementation(dim):
    assert_alike("mcmc:iterations=9000", dim, 400, lambda rng, x: plain.mcmc(rng, x, 9000))


def test_mcmc_with_chains_and_frozen_scales_agrees_with_a_plain_implementation():
    spec = "mcmc:iterations=3500:chains=2:frozen=3000"
    assert_alike(spec, 2, 400, lambda rng, x: plain.mcmc(rng, x, 3500, 2, 3000))


def planned(spec, budget=None, iterations=None):
    [config] = SpecReader(Loader()).read(spec)
    return config.plans(problem_of("sphere"), budget, iterations)


@pytest.mark.parametrize(
    ("spec", "t0", "tmin", "iterations"),
    [
        ("sa", 1000, 0.1, 10_000),
        ("sa:t0=50", 50, 0.1, 500),
        ("sa:t0=50:tmin=0.5", 50, 0.5, 100),
        ("sa:t0=50:iterations=200", 50, 0.25, 200),
        ("sa:tmin=2:iterations=30", 60, 2, 30),
        ("sa:t0=60:tmin=2:iterations=30", 60, 2, 30),
        ("sa:schedule=boltzmann", 0.1 * math.log(10_001), 0.1, 10_000),
        ("sa:schedule=boltzmann:t0=0.5", 0.5, 0.1, 147),
    ],
)
def test_any_two_of_t0_tmin_and_iterations_fix_the_third(spec, t0, tmin, iterations):
    options = planned(spec)[0].options
    assert (options.t0, options.tmin, options.iterations) == pytest.approx((t0, tmin, iterations))


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ("sa:t0=60:tmin=2:iterations=31", "only two"),
        ("sa:t0=0.01", "below tmin"),
        ("sa:schedule=boltzmann:t0=1000:tmin=0.1", r"e\^10000"),
    ],
)
def test_impossible_schedules_are_refused(spec, reason):
    with pytest.raises(BenchboxError, match=reason):
        planned(spec)


def test_a_schedule_fits_the_budget_unless_its_spec_fixes_it():
    assert planned("sa", budget=500)[0].options.iterations == 500
    assert planned("sa:iterations=9000", budget=500)[0].options.iterations == 9000
    first, second = planned("sa+minuit", budget=1000)
    assert (first.options.iterations, first.cap, second.cap) == (900, 900, 1000)


def test_iterate_sets_the_budget_of_an_optimizer_without_iterations():
    assert planned("minuit", iterations=70)[0].cap == 70
    [plan] = planned("sa:tmin=0.01", iterations=700)
    assert (plan.cap, plan.options.t0) == (None, pytest.approx(7))


def test_a_chain_begins_with_exactly_the_run_that_its_first_stage_makes_alone():
    alone, chain = outcome("salomon", "sa", 40), outcome("salomon", "sa+minuit", 40)
    assert (chain.f <= alone.f).all() and (chain.f < alone.f).any()
    assert (chain.evaluations > alone.evaluations).all()
    for run in range(40):
        first, both = alone.history.part(run, run + 1), chain.history.part(run, run + 1)
        assert both.f[: len(first.f)].tolist() == first.f.tolist()
        assert (both.evaluations[len(first.f) :] > alone.evaluations[run]).all()


def test_minuit_makes_the_calls_of_one_plain_migrad():
    from iminuit import Minuit

    made = outcome("rosenbrock", "minuit", 20, tier="python")
    formula = problem_of("rosenbrock").objective()
    for start, f, evaluations in zip(made.start, made.f, made.evaluations, strict=True):
        seen = []
        minuit = Minuit(lambda x, seen=seen: seen.append(formula(x)) or seen[-1], start)
        minuit.errordef, minuit.errors, minuit.limits, minuit.tol = 0.5, [0.04] * 2, [(-2, 2)] * 2, 0.01
        minuit.migrad(20_000, iterate=1, use_simplex=False)
        assert (f, evaluations) == (min(seen), len(seen))


def test_each_chain_of_mcmc_is_a_walker_of_its_own():
    assert noted_walkers("sphere", "mcmc:chains=2:iterations=2") == [0, 0, 1, 1] * 2


@pytest.mark.parametrize("spec", ["sa:iterations=1500", "sa:schedule=boltzmann:iterations=500:tmin=0.15"])
@pytest.mark.parametrize("dim", [9, 30])
def test_work_that_sa_skips_for_a_whole_block_changes_no_run(spec, dim):
    together = outcome("salomon", spec, 32, dim=dim)
    for run in (0, 13, 31):
        alone = outcome("salomon", spec, 1, dim=dim, first=run)
        assert alone.evaluations[0] == together.evaluations[run] > 1
        assert alone.x[0].tobytes() == together.x[run].tobytes()


@pytest.mark.parametrize("spec", ["sa:tmin=0.01", "mcmc", "sigma:successes=1"])
def test_a_smaller_penalty_lets_the_search_leave_the_feasible_set(spec):
    """The slope of f at the constraint is 2, so a weight below that does not hold the search there."""
    bowl = function(lambda x: x[0] ** 2 + x[1] ** 2, bounds=(-2, 2), constraints=lambda x: 1 - x[0])
    held, let_go = (outcome(bowl, spec + more, 32).f for more in ("", ":penalty=0.001"))
    assert 1 <= np.median(held) < np.median(let_go)
