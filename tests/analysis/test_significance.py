import itertools
import math

import numpy as np
import pytest
from scipy import stats

from benchbox.analysis import significance


def flags(both, only_first, only_second, neither):
    counts = [both, only_first, only_second, neither]
    return np.repeat([True, True, False, False], counts), np.repeat([True, False, True, False], counts)


def three_errors(trials):
    return 3 * math.sqrt(0.05 * 0.95 / trials)


def test_mcnemar_counts_only_the_runs_that_disagree():
    difference = significance.paired_successes(*flags(50, 9, 1, 40))
    assert difference.p == pytest.approx(2 * (1 + 10) / 2**10)
    assert (difference.size.value, difference.sign) == (pytest.approx(0.08), 1)
    half = 1.959964 * math.sqrt((12 - 8**2 / 102) / 102**2)
    assert difference.size[1:] == pytest.approx((8 / 102 - half, 8 / 102 + half))


@pytest.mark.parametrize(("wins", "losses"), [(0, 1), (3, 4), (0, 900), (1100, 1000), (500_000, 502_000)])
def test_mcnemar_is_the_exact_binomial_test(wins, losses):
    expected = stats.binomtest(wins, wins + losses).pvalue
    assert significance.paired_successes(*flags(5, wins, losses, 5)).p == pytest.approx(expected, rel=1e-6)


def test_unpaired_successes_give_the_p_of_fishers_tea_tasting():
    first, second = np.array([1, 1, 1, 0], bool), np.array([1, 0, 0, 0], bool)
    difference = significance.independent_successes(first, second)
    assert (difference.size.value, difference.p) == pytest.approx((0.5, 34 / 70))


def test_wilcoxon_equals_the_count_over_all_signs():
    differences = np.array([1.5, -0.2, 3.0, 0.7, -1.0, 2.2, 4.0, 0.9])
    ranks = np.abs(differences).argsort().argsort() + 1
    sums = np.array(list(itertools.product([-1, 1], repeat=8))) @ ranks
    expected = np.mean(np.abs(sums) >= abs(np.sign(differences) @ ranks))
    result = significance.paired_gaps(differences + 5, np.full(8, 5.0))
    assert (result.p, result.size.value, result.sign) == pytest.approx((expected, 1.2, 1))


def test_unpaired_gaps_that_do_not_overlap_have_the_p_of_two_orderings():
    result = significance.independent_gaps(np.arange(6.0), np.arange(6.0) + 10)
    assert (result.p, result.size.value, result.sign) == pytest.approx((2 / math.comb(12, 6), -10, -1))


def test_a_run_without_a_result_loses_and_two_of_them_tie():
    first, second = np.full(12, np.inf), np.array([np.inf] * 2 + [1.0] * 10)
    result = significance.paired_gaps(first, second)
    assert (result.size.value, result.sign) == (np.inf, 1)
    assert result.p == pytest.approx(2 / 2**10)
    assert significance.paired_gaps(first, first).p == 1


def test_the_interval_of_a_median_of_20_runs_from_the_6th_to_the_15th():
    assert significance.median(np.arange(20.0, 0, -1)) == (10.5, 6, 15)
    assert significance.median(np.arange(6.0)) == (2.5, 0, 5)
    assert math.isnan(significance.median(np.arange(5.0)).low)


def test_holm_multiplies_by_the_tests_left_and_keeps_the_order():
    assert significance.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert significance.holm([0.9, 0.8]) == [1, 1]


@pytest.mark.parametrize("shares", [(0.5, 0.2, 0.1, 0.2), (0.9, 0.06, 0.02, 0.02)])
def test_the_interval_of_a_paired_difference_covers_95_percent(shares):
    tables = np.random.default_rng(2).multinomial(400, shares, 4000)
    sizes = [significance.paired_successes(*flags(*table)).size for table in tables]
    coverage = np.mean([size.low <= shares[1] - shares[2] <= size.high for size in sizes])
    assert coverage == pytest.approx(0.95, abs=three_errors(4000))


def test_the_intervals_of_unpaired_differences_cover_95_percent():
    rng, trials = np.random.default_rng(3), 500
    ratios = [
        significance.independent_successes(rng.random(200) < 0.5, rng.random(90) < 0.3) for _ in range(trials)
    ]
    gaps = [
        significance.independent_gaps(rng.exponential(2, 400), rng.exponential(1, 300)) for _ in range(trials)
    ]
    for results, truth in ((ratios, 0.2), (gaps, math.log(2))):
        coverage = np.mean([result.size.low <= truth <= result.size.high for result in results])
        assert coverage == pytest.approx(0.95, abs=three_errors(trials))


def test_the_interval_of_a_median_covers_95_percent():
    medians = [
        significance.median(values) for values in np.random.default_rng(4).lognormal(0, 3, (2000, 1000))
    ]
    assert np.mean([m.low <= 1 <= m.high for m in medians]) == pytest.approx(0.95, abs=three_errors(2000))


@pytest.mark.parametrize("count", [1, 5, 6, 7, 30, 1001, 200_000])
def test_the_binomial_tails_are_scipys(count):
    for wins in {0, count // 3, (count - 1) // 2}:
        first = np.arange(count) < wins
        expected = min(1, 2 * stats.binom.cdf(wins, count, 0.5))
        assert significance.paired_successes(first, ~first).p == pytest.approx(expected, rel=1e-8, abs=1e-300)
    safe = np.flatnonzero(stats.binom.cdf(np.arange(count), count, 0.5) <= 0.025)
    ends = (safe[-1], count - 1 - safe[-1]) if len(safe) else (np.nan, np.nan)
    np.testing.assert_array_equal(significance.median(np.arange(float(count)))[1:], ends)
