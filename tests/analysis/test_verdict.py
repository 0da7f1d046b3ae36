import math
from dataclasses import replace

import numpy as np
import pytest
from analysis.folders import build, ending_at, function, hits, optimizer, own, results_of

from benchbox.analysis.library_calls import library_calls
from benchbox.analysis.pairwise import PairwiseComparison
from benchbox.analysis.problem_results import open_studies, problem_results
from benchbox.analysis.suite import SuiteResults
from benchbox.analysis.suite_verdict import suite_caveats
from benchbox.analysis.verdict import verdict
from benchbox.store.record import OptimizerRecord


def first(successes, runs=1000, evaluations=100):
    return hits(np.arange(runs) < successes, evaluations)


def say(path, runs, optimizers=None, **changes):
    return " ".join(
        verdict(PairwiseComparison(results_of(build(path, optimizers or list(runs), runs=runs, **changes))))
    )


def test_a_cheap_method_with_restarts_can_beat_the_reliable_one(tmp_path):
    text = say(tmp_path, {"local": first(100, evaluations=10), "annealer": first(900, evaluations=1000)})
    assert "Most reliable: annealer, which meets the 0.01% criterion in 90.0% of runs" in text
    assert "its lead over local is statistically significant (80.0 points" in text
    assert "Cheapest way to 99% success: local, 437 evaluations with restarts" in text  # 10 ln 0.01 / ln 0.9
    assert "its lead over annealer (2,000) is statistically significant" in text


def test_a_small_lead_is_called_no_clear_difference(tmp_path):
    text = say(tmp_path, {"a": first(500), "b": first(503)})
    assert text.count("no clear difference from a") == 2 and "is statistically significant" not in text


def test_equal_optimizers_are_named_together(tmp_path):
    assert "Most reliable: a and b, with no difference" in say(tmp_path, {"a": first(1000), "b": first(1000)})


def test_the_cost_has_no_clear_winner_while_one_that_never_succeeded_could_be_cheaper(tmp_path):
    text = say(tmp_path, {"dear": first(20, 20, 10_000), "unlucky": first(0, 20, 10)})
    assert "99% success: dear, 10,000 evaluations in one run" in text
    assert "no clear difference from unlucky, whose runs never succeeded" in text


def test_without_any_success_the_gap_decides(tmp_path):
    text = say(tmp_path, {"a": first(0), "b": first(0) | {"f": np.full(1000, 3.0)}})
    assert text.startswith("No run met the 0.01% criterion")
    assert (
        "Closest by the gap: b, with a median of 3; its lead over a (8) is statistically significant." in text
    )


def test_deterministic_optimizers_on_a_grid_are_compared_without_a_test(tmp_path):
    optimizers = [optimizer(name, deterministic=True) for name in "ab"]
    text = say(tmp_path, {"a": first(500), "b": first(501)}, optimizers, runmode="grid")
    assert "in 50.1% of runs; its lead over a is exact (0.1 points; both are deterministic)" in text


def test_one_run_each_proves_nothing(tmp_path):
    assert "is statistically significant" not in say(
        tmp_path, {"a": first(1, 1, 10), "b": first(1, 1, 99), "c": first(0, 1)}
    )


@pytest.mark.parametrize(
    ("changes", "remark"),
    [
        ({}, None),
        ({"seed": 1}, "different starts"),
        ({"functions": [replace(function(runs=1000), fingerprint="edited")]}, "different functions"),
    ],
)
def test_folders_are_paired_only_on_the_same_function_and_starts(tmp_path, changes, remark):
    old = build(tmp_path / "old", ["sa"], runs={"sa": first(500)})
    new = build(tmp_path / "new", ["sa"], runs={"sa": first(510)}, **changes)
    comparison = PairwiseComparison(results_of(old, new))
    (success,), (gap,) = comparison.successes, comparison.gaps
    assert (success.first.label, success.second.label) == ("sa [new]", "sa [old]")
    assert success.paired == gap.paired == (remark is None)
    assert (success.higher is not None) == success.paired  # Ten more wins show only run by run.
    assert (remark or "is statistically significant") in " ".join(verdict(comparison))


def test_an_unfinished_optimizer_is_paired_on_the_runs_that_both_have(tmp_path):
    folder = build(tmp_path, ["a", "b"], runs={"a": first(100), "b": first(100, 100)})
    (pair,) = PairwiseComparison(results_of(folder)).successes
    assert (pair.paired, pair.size.value, pair.higher) == (True, 0, None)


def test_copies_of_one_optimizer_are_called_different_no_more_often_than_the_level(tmp_path):
    rng, trials, runs = np.random.default_rng(6), 200, 200
    ease = rng.random(runs)  # Shared starts make the copies' outcomes depend on each other.

    def copy(record, cell):
        columns = hits(rng.random(runs) < ease, rng.integers(50, 150, runs))
        return columns | {"f": columns["f"] + rng.random(runs)}

    functions = [function(f"f{trial}", runs=runs) for trial in range(trials)]
    folder = build(tmp_path, ["a", "b", "c"], functions, copy, landscapes=False, history=False)
    false = np.zeros(3)
    for results in problem_results(open_studies([folder])):
        comparison = PairwiseComparison(results)
        false += [
            any(pair.higher for pair in comparison.successes),
            any(pair.higher for pair in comparison.gaps),
            "is statistically significant" in " ".join(verdict(comparison)),
        ]
    assert (false / trials <= 0.05 + 3 * math.sqrt(0.05 * 0.95 / trials)).all()


def test_an_optimizer_whose_runs_all_failed_is_no_rival_in_cost(tmp_path):
    broken = first(0, evaluations=0) | {"status": ["error"] * 1000}
    text = say(tmp_path, {"broken": broken, "sa": first(500)})
    assert "99% success: sa" in text and "no other ever succeeded" in text and "no clear" not in text


def by_value(path, runs, entry=None, optimizers=None, **changes):
    functions = [entry or function(runs=100, tolerance=0.1)]
    folder = build(path, optimizers or list(runs), functions, runs, **changes)
    return PairwiseComparison(results_of(folder))


def test_the_verdict_names_the_tolerance_and_the_winners_at_the_other_two(tmp_path):
    runs = {
        "rough": ending_at([5] * 100, evaluations=1),
        "good": ending_at([0.05] * 80 + [50] * 20),
        "precise": ending_at([0] * 40 + [50] * 60, evaluations=1000),
    }
    text = " ".join(verdict(by_value(tmp_path, runs)))
    assert "Most reliable: good, which ends within 0.1 of the minimum in 80.0% of runs" in text
    assert "at gap ≤ 10, rough is the most reliable (100%) and the cheapest" in text
    assert "at gap ≤ 0.001, precise is the most reliable (40.0%)" in text


def test_a_tie_at_another_tolerance_is_called_one(tmp_path):
    runs = {"a": ending_at([5] * 30), "b": ending_at([6] * 30), "c": ending_at([50] * 30)}
    text = " ".join(verdict(by_value(tmp_path, runs)))
    assert "at gap ≤ 10, a is the most reliable (100%, with no clear lead over b)." in text


def test_a_winner_that_changes_by_chance_is_not_announced(tmp_path):
    runs = {"a": ending_at([0] * 50 + [0.05] * 2 + [50] * 48), "b": ending_at([0] * 51 + [50] * 49)}
    assert "winner changes" not in " ".join(verdict(by_value(tmp_path, runs)))


def test_runs_stopped_at_the_tolerance_are_not_judged_by_a_hundredth_of_it(tmp_path):
    comparison = by_value(tmp_path, {"a": ending_at([0.05] * 100)}, stop_on_success=True)
    assert list(comparison.listed[0].sensitivity) == [100, 1]


@pytest.mark.parametrize(
    ("successes", "answer"),
    [
        (100, "One call of iminuit is enough"),
        (40, "misses the best fit from 60.0% of starts, and takes 10 random starts"),  # ln 0.01 / ln 0.6
        (0, "iminuit never found the best fit."),
    ],
)
def test_a_fitter_first_learns_whether_minuit_is_enough(tmp_path, successes, answer):
    runs = {"sa": first(100, 100), "iminuit": first(successes, 100)}
    assert answer in verdict(by_value(tmp_path, runs, own(function(runs=100, tolerance=0.1))))[0]


def test_the_call_of_a_winning_twin_runs_as_printed(tmp_path):
    chain = OptimizerRecord("de:popsize=7+bfgs", "de+bfgs", {"popsize": 7}, "de:popsize=7+bfgs", False, "")
    runs = {chain.label: first(100, 100), "nelder-mead": first(1, 100)}
    [(sentence, code)] = library_calls(by_value(tmp_path, runs, optimizers=[chain, "nelder-mead"]))
    scope = {"f": lambda x: (x[0] - 1) ** 2 + x[1] ** 2}
    exec(code, scope)
    assert (
        "x1 and x2" in sentence and f"# {chain.label}" in code and "popsize=7" in code and "L-BFGS-B" in code
    )
    assert scope["x"] == pytest.approx([1, 0], abs=1e-4)


@pytest.mark.parametrize("log_axes", [(), (1,)])
@pytest.mark.parametrize("no_value", [lambda: math.nan, lambda: -math.inf, lambda: math.log(-1)])
def test_the_call_avoids_points_without_a_value_as_the_twin_did(tmp_path, log_axes, no_value):
    entry = function(runs=100, tolerance=0.1, known=False, bounds=((0, 10), (0.1, 20)), log_axes=log_axes)
    runs = {"de": ending_at([0] * 100, invalid_evaluations=[3] * 100)}
    [(_, code)] = library_calls(by_value(tmp_path, runs, entry))
    scope = {"f": lambda x: no_value() if x[0] > 6 else (x[0] - 1) ** 2 + (x[1] - 3) ** 2}
    np.random.seed(0)
    exec(code, scope)
    assert scope["x"] == pytest.approx([1, 3], abs=1e-3)


def test_the_call_of_a_winner_that_needs_restarts_says_how_many(tmp_path):
    runs = {"de": first(100, 100, evaluations=9000), "bfgs": first(40, 100)}
    [(_, code)] = library_calls(by_value(tmp_path, runs))
    assert "# de\n" in code and "# bfgs: to be 99% sure, repeat from 10 random starts" in code


def test_a_suites_verdict_names_the_iteration_count(tmp_path):
    functions = [function(name, runs=4) for name in "abcdef"]
    folder = build(tmp_path, ["x", "y"], functions, runmode="iterate", iterations=(10, 20), history=False)
    suite = SuiteResults(problem_results(open_studies([folder])))
    assert list(suite_caveats(suite)) == ["The verdict across functions holds at 20 iterations."]


def test_two_winners_share_the_imports_and_the_logarithms(tmp_path):
    entry = function(runs=100, tolerance=0.1, known=False, bounds=((0.0, 10.0), (0.1, 20.0)), log_axes=(1,))
    runs = {"de": ending_at([0] * 100, evaluations=9000), "bfgs": ending_at([0, 1] * 50)}
    [(_, code)] = library_calls(by_value(tmp_path, runs, entry))
    assert "bounds = [(0, 10), (np.log(0.1), np.log(20))]" in code and "np.log(1.4)" in code
    assert (code.count("import"), code.count("np.exp"), code.count("x = values(x)")) == (2, 1, 2)
    for part in (code, code.partition("# bfgs")[0]):
        scope = {"f": lambda x: (x[0] - 1) ** 2 + (x[1] - 3) ** 2}
        exec(part, scope)
        assert scope["x"] == pytest.approx([1, 3], abs=1e-3)


def test_an_own_optimizer_with_the_name_of_a_twin_gets_no_call_and_is_not_loaded(tmp_path):
    (tmp_path / "mine.py").write_text("raise SystemExit")
    mine = OptimizerRecord("de", "de", {}, f"{tmp_path}/mine.py:de", False, "")
    assert library_calls(by_value(tmp_path / "study", {"de": first(100, 100)}, optimizers=[mine])) == []


@pytest.mark.parametrize(("miss", "narrow"), [(0.5, True), (5.0, False)])
def test_minuit_stopping_short_is_told_from_minuit_going_astray(tmp_path, miss, narrow):
    fit = own(function(runs=100, criterion="value", tolerance=0.01))
    text = say(tmp_path, {"iminuit": ending_at([0] * 30 + [miss] * 70)}, functions=[fit])
    assert "misses the best fit from 70.0% of starts" in text
    assert ("narrow: it reaches gap ≤ 1 from 100% of starts" in text) == narrow
