import math

import numpy as np
import pytest
from analysis.folders import build, function, hits, optimizer
from scipy import stats

from benchbox.analysis.problem_results import open_studies, problem_results
from benchbox.analysis.ranks import critical_difference, friedman, mean_ranks, performance_profile, ranks_of
from benchbox.analysis.suite import SuiteResults
from benchbox.analysis.suite_verdict import suite_caveats, suite_verdict

RUNS = 20


def suite_of(*folders):
    return SuiteResults(problem_results(open_studies(folders)))


def first_runs(successes, evaluations=100, gap=None):
    runs = hits(np.arange(RUNS) < successes, evaluations)
    return runs if gap is None else runs | {"f": np.full(RUNS, gap)}


def study(path, optimizers, table):
    """`table` has a row for each function, with each optimizer's runs."""
    functions = [function(f"f{row}", runs=RUNS, tolerance=0.1) for row in range(len(table))]

    def runs(record, cell):
        return table[int(cell.function[1:])][[o.label for o in record.optimizers].index(cell.optimizer)]

    return suite_of(build(path, optimizers, functions, runs, history=False, landscapes=False))


def test_ranks_and_friedmans_test_are_scipys_with_ties():
    scores = np.random.default_rng(0).integers(0, 4, (12, 5)) + np.arange(5) // 2
    ranks = np.array([ranks_of(row) for row in scores])
    np.testing.assert_array_equal(ranks, stats.rankdata(scores, axis=1))
    assert friedman(ranks) == pytest.approx(stats.friedmanchisquare(*scores.T).pvalue)
    assert mean_ranks(ranks)[0] == pytest.approx((ranks[:, 0].mean(), stats.sem(ranks[:, 0])))
    assert friedman(np.full((3, 3), 2.0)) == 1
    assert friedman(np.array([[1.0, 2.0]] * 4 + [[1.5, 1.5]])) == pytest.approx(2 / 2**4)


@pytest.mark.parametrize("optimizers", [2, 3, 10, 40])
def test_the_critical_difference_comes_from_the_studentized_range(optimizers):
    q = stats.studentized_range.ppf(0.95, optimizers, np.inf) / math.sqrt(2)
    expected = q * math.sqrt(optimizers * (optimizers + 1) / (6 * 24))
    assert critical_difference(24, optimizers) == pytest.approx(expected, rel=1e-6)


def test_the_performance_profile_counts_an_unsolved_function_against_everyone():
    factors, shares = performance_profile(np.array([[1, 4], [6, 3], [5, np.inf], [np.inf, np.inf]]))
    assert factors.tolist() == [1, 2, 4]
    assert shares.tolist() == [[0.5, 0.25], [0.75, 0.25], [0.75, 0.5]]


def test_success_ranks_first_then_evaluations_or_the_gap_and_only_significant_leads_win(tmp_path):
    table = [
        [first_runs(20, 900), first_runs(5, 10)],
        [first_runs(11, 900), first_runs(10, 10)],
        [first_runs(20, 900), first_runs(20, 10)],
        [first_runs(0, gap=1.0), first_runs(0, gap=2.0)],
        [first_runs(0, gap=1.0), first_runs(0, gap=1.0 + 1e-9)],
    ]
    (ranking,) = study(tmp_path, ["a", "b"], table).rankings
    assert ranking.ranks[:, 0].tolist() == [1, 1, 2, 1, 1.5]
    a, b = ranking.places
    assert (a.label, a.success.value, a.solved) == ("a", pytest.approx(0.51), 3)
    assert (ranking.score(a, b), ranking.score(b, a)) == ((2, 2, 1), (1, 2, 2))
    assert "no significant difference in rank (sign test, p = 0.62)" in suite_verdict(ranking)[1]


@pytest.mark.parametrize(
    ("functions", "words"),
    [(6, "(1.00); but it has no significant lead over b"), (12, "(1.00), significantly ahead of b (2.00;")],
)
def test_a_lead_in_rank_is_significant_beyond_the_critical_difference(tmp_path, functions, words):
    suite = study(tmp_path, list("cab"), [[first_runs(0), first_runs(20), first_runs(10)]] * functions)
    most, rank = suite_verdict(suite.rankings[0])
    assert most.startswith("Solves most: a, which succeeds in 100% of runs") and "next is b" in most
    assert f"Best mean rank: a {words}" in rank


def test_the_verdict_names_an_optimizer_that_succeeds_less_often_but_on_more_functions(tmp_path):
    suite = study(tmp_path, ["a", "b"], [[first_runs(20), first_runs(1)], [first_runs(0), first_runs(1)]])
    most = suite_verdict(suite.rankings[0])[0]
    assert most.startswith("Solves most: a") and most.endswith("b succeeds at least once on more of them: 2.")


def test_one_config_stands_for_a_grid_on_all_functions_and_is_measured_on_other_runs(tmp_path):
    even, none = hits(np.arange(RUNS) % 2 == 0), first_runs(0)
    table = [
        [first_runs(20), none, even, *[none] * 7],
        [none, first_runs(20), even, *[none] * 7],
    ]
    suite = study(tmp_path, [*(optimizer("fixed", c=c) for c in range(9)), "other"], table)
    place = next(place for place in suite.rankings[0].places if place.label != "other")
    assert (place.label, place.solved) == ("fixed:c=2", 0)
    assert "fixed:c=2 stands for its grid" in next(suite_caveats(suite))


@pytest.mark.parametrize(
    ("problems", "titles"),
    [
        ("f2 f5 g2 g5", ["2 functions in 2-D", "2 functions in 5-D"]),
        ("f2 g2 h5", ["3 functions in 2-D to 5-D"]),
        ("f2 f3", ["2 functions in 2-D to 3-D"]),
        ("f2", []),
    ],
)
def test_dimensions_are_ranked_apart_where_functions_come_in_several(tmp_path, problems, titles):
    functions = [function(name, int(dim), runs=4) for name, dim in problems.split()]
    suite = suite_of(build(tmp_path, ["a"], functions, history=False, landscapes=False))
    assert [ranking.title for ranking in suite.rankings] == titles
    assert all(len(suite_verdict(ranking)) == 1 for ranking in suite.rankings)


def test_a_function_that_not_every_optimizer_has_run_on_is_left_out(tmp_path):
    suite = study(tmp_path, ["a", "b"], [[first_runs(3)] * 2] * 2 + [[first_runs(3), None]])
    assert suite.rankings[0].title == "2 functions in 2-D"
    assert list(suite_caveats(suite)) == ["Left out: 1 function on which not every optimizer has runs."]
