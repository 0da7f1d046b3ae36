import math
from dataclasses import replace

import numpy as np
import pytest
from analysis.folders import build, contest_of, function, hits, optimizer

from benchbox.analysis.pairwise import PairwiseComparison
from benchbox.analysis.problem_results import open_studies, problem_results
from benchbox.analysis.verdict import verdict


def first(successes, runs=1000, evaluations=100):
    return hits(np.arange(runs) < successes, evaluations)


def say(path, runs, optimizers=None, **changes):
    return " ".join(
        verdict(PairwiseComparison(contest_of(build(path, optimizers or list(runs), runs=runs, **changes))))
    )


def test_a_cheap_method_with_restarts_can_beat_the_reliable_one(tmp_path):
    text = say(tmp_path, {"local": first(100, evaluations=10), "annealer": first(900, evaluations=1000)})
    assert "Most reliable: annealer, which meets the 0.01% criterion in 90.0% of runs" in text
    assert "its lead over local is real (80.0 points" in text
    assert "Cheapest way to 99% success: local, 437 evaluations with restarts" in text  # 10 ln 0.01 / ln 0.9
    assert "its lead over annealer (2,000) is real" in text


def test_a_small_lead_is_called_no_clear_difference(tmp_path):
    text = say(tmp_path, {"a": first(500), "b": first(503)})
    assert text.count("no clear difference from a") == 2 and "is real" not in text


def test_equal_optimizers_are_named_together(tmp_path):
    assert "Most reliable: a and b, with no difference" in say(tmp_path, {"a": first(1000), "b": first(1000)})


def test_the_cost_has_no_clear_winner_while_one_that_never_succeeded_could_be_cheaper(tmp_path):
    text = say(tmp_path, {"dear": first(20, 20, 10_000), "unlucky": first(0, 20, 10)})
    assert "99% success: dear, 10,000 evaluations in one run" in text
    assert "no clear difference from unlucky" in text


def test_without_any_success_the_gap_decides(tmp_path):
    text = say(tmp_path, {"a": first(0), "b": first(0) | {"f": np.full(1000, 3.0)}})
    assert text.startswith("No run met the 0.01% criterion")
    assert "Closest by the gap: b, with a median of 3; its lead over a (8) is real." in text


def test_deterministic_optimizers_on_a_grid_are_compared_without_a_test(tmp_path):
    optimizers = [optimizer(name, deterministic=True) for name in "ab"]
    text = say(tmp_path, {"a": first(500), "b": first(501)}, optimizers, runmode="grid")
    assert "in 50.1% of runs; its lead over a is real (0.1 points, free of chance)" in text


def test_one_run_each_proves_nothing(tmp_path):
    assert "is real" not in say(tmp_path, {"a": first(1, 1, 10), "b": first(1, 1, 99), "c": first(0, 1)})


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
    comparison = PairwiseComparison(contest_of(old, new))
    (success,), (gap,) = comparison.successes, comparison.gaps
    assert (success.first.label, success.second.label) == ("sa [new]", "sa [old]")
    assert success.paired == gap.paired == (remark is None)
    assert (success.higher is not None) == success.paired  # Ten more wins show only run by run.
    assert (remark or "is real") in " ".join(verdict(comparison))


def test_an_unfinished_optimizer_is_paired_on_the_runs_that_both_have(tmp_path):
    folder = build(tmp_path, ["a", "b"], runs={"a": first(100), "b": first(100, 100)})
    (pair,) = PairwiseComparison(contest_of(folder)).successes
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
            "is real" in " ".join(verdict(comparison)),
        ]
    assert (false / trials <= 0.05 + 3 * math.sqrt(0.05 * 0.95 / trials)).all()
