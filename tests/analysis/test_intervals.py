import math

import numpy as np
import pytest
from scipy import stats

from benchbox.analysis.intervals import Estimate, evaluations_99, restart_cost, success_rate


@pytest.mark.parametrize(("successes", "runs"), [(0, 1), (1, 1), (0, 50), (81, 263), (4999, 5000), (20, 20)])
def test_the_wilson_interval_is_scipys(successes, runs):
    expected = stats.binomtest(successes, runs).proportion_ci(method="wilson")
    assert success_rate(successes, runs) == pytest.approx((successes / runs, *expected), abs=1e-12)


@pytest.mark.parametrize("runs", [50, 500, 5000])
def test_the_wilson_interval_covers_95_percent_on_average(runs):
    _, low, high = np.array([success_rate(successes, runs) for successes in range(runs + 1)]).T
    coverage = [
        stats.binom.pmf(np.flatnonzero((low <= p) & (p <= high)), runs, p).sum()
        for p in np.linspace(0.01, 0.99, 99)
    ]
    assert np.mean(coverage) == pytest.approx(0.95, abs=0.005)


def test_the_cost_counts_restarts_until_success_is_99_percent_sure():
    assert evaluations_99(100, Estimate(0.9)) == pytest.approx(200)  # Two runs both fail once in 100.
    assert evaluations_99(100, Estimate(0.999)) == 100


def test_without_a_success_the_cost_is_a_lower_bound():
    top = 1.959964**2 / (1000 + 1.959964**2)
    assert evaluations_99(10, success_rate(0, 1000)) == pytest.approx(10 * math.log(0.01, 1 - top))
    assert evaluations_99(10, success_rate(0, 1000, exact=True)) == math.inf
    assert evaluations_99(0, success_rate(0, 1000, exact=True)) == math.inf
    assert math.isnan(evaluations_99(math.nan, success_rate(0, 0)))


@pytest.mark.parametrize("p", [0.02, 0.5, 1.0])
def test_the_interval_of_the_cost_covers_at_least_95_percent(p):
    rng, trials, runs = np.random.default_rng(1), 2000, 400
    truth = 100 * (math.log(0.01, 1 - p) if p < 1 else 1)
    covered = 0
    for evaluations in rng.gamma(4, 25, (trials, runs)):
        cost = restart_cost(
            evaluations.mean(),
            evaluations.std(ddof=1) / math.sqrt(runs),
            success_rate(rng.binomial(runs, p), runs),
        )
        covered += cost.low <= truth <= cost.high
    assert covered / trials >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / trials)
