from dataclasses import replace

import numpy as np
import pytest
from analysis.folders import build, ending_at, function, hits, optimizer, own

import benchbox
from benchbox.analysis.notes import study_notes
from benchbox.analysis.summary import summarize
from benchbox.problems.info import Instance
from benchbox.store.folder import Folder
from benchbox.store.record import OptimizerRecord
from benchbox.study.shortlist import SHORTLIST

UNIT = ((0.0, 1.0),) * 2


def notes_of(folder):
    return [note.text for note in study_notes(folder, summarize(folder))]


def said(path, entry, runs, chosen="a", **changes):
    chosen = optimizer(chosen) if isinstance(chosen, str) else chosen
    entry = replace(entry, runs=len(runs["f"]))
    return " ".join(notes_of(build(path, [chosen], [entry], {chosen.label: runs}, **changes)))


def fit(**changes):
    return own(function(known=False, criterion="value", parameters=("a", "rate"), **changes))


def mine(name):
    return OptimizerRecord(name, name, {}, f"mine.py:{name}", False, "")


def test_an_ordinary_study_has_no_note(tmp_path):
    assert notes_of(build(tmp_path, ["a", "b"], [function(), function("other", 6, tolerance=0.1)])) == []


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e9, 1), (0, 1e-12), (-1e6, 1e3)])
@pytest.mark.parametrize(("below", "beaten"), [(0.72, True), (1e-7, False)])
def test_a_minimum_is_beaten_beyond_the_tolerance_at_any_scale(tmp_path, offset, scale, below, beaten):
    entry = function(minimum=offset + scale * below, criterion="value")
    entry = replace(entry, probes=(f"{offset + 20 * scale!r} 0",))
    text = said(tmp_path, entry, ending_at([offset + scale, offset]))
    assert ("WAS BEATEN: run 1 of a" in text and "x1 = 2, x2 = 2" in text) == beaten


@pytest.mark.parametrize(("f", "beaten"), [([100, -5], False), ([99, -5], True)])
def test_an_instance_is_beaten_only_below_its_own_minimum(tmp_path, f, beaten):
    instances = (Instance(1, 100.0, ((0.0, 0.0),)), Instance(2, -5.0, ((0.0, 0.0),)))
    entry = function(minimum=100.0, tolerance=1e-8, instances=instances)
    assert ("BEATEN" in said(tmp_path, entry, ending_at(f))) == beaten


@pytest.mark.parametrize("runs", [2, 3])
def test_fewer_runs_than_instances_get_a_note(tmp_path, runs):
    entry = function(tolerance=1e-8, instances=tuple(Instance(n, 0.0, ((0.0, 0.0),)) for n in (1, 2, 3)))
    text = said(tmp_path, entry, ending_at([0] * runs))
    assert ("leave instances out. Use --runs 3" in text) == (runs < 3)


def test_a_noisy_function_gets_a_note_on_bias_and_no_alarm(tmp_path):
    noisy = replace(function(criterion="value"), tier="python", tier_reason="it gives different values")
    text = said(tmp_path, noisy, ending_at([-0.03, -0.02]))
    assert "biased low" in text and "BEATEN" not in text and "plain Python" not in text


@pytest.mark.parametrize(
    ("rates", "expected", "absent"),
    [
        ([1, 1, 1, 0.5], "on the upper bound of rate, 1.", ":log"),
        ([1e-9, 1e-7, 1e-6, 0.5], "on the lower bound of rate, 0.", ":log"),
        ([2e-4, 2.01e-4, 1.99e-4, 0.5], "as in rate=1e-06:1:log", "bound of"),
        ([2e-4, 0.1, 0.3, 0.5], "is small but right, use rate=1e-06:1:log", "thousandth"),
        ([0.01, 0.01, 0.01, 0.5], "", "best point of"),
    ],
)
def test_the_best_point_on_a_bound_or_in_a_sliver_of_an_axis_is_named(tmp_path, rates, expected, absent):
    text = said(tmp_path, fit(bounds=UNIT), ending_at([1, 1, 1, 9], np.c_[[0.5] * 4, rates]))
    assert expected in text and absent not in text


def test_a_small_value_on_a_logarithmic_axis_needs_no_note(tmp_path):
    entry = fit(bounds=((0.0, 1.0), (1e-6, 1.0)), log_axes=(1,))
    assert "best point of" not in said(tmp_path, entry, ending_at([1, 1, 1, 9], (0.5, 2e-4)))


@pytest.mark.parametrize(
    ("name", "options", "lowest", "gap", "status", "advice"),
    [
        ("minuit", {"tol": 0.01}, 3e-7, 1e-6, "converged", "Use minuit:tol=1e-9."),
        ("minuit", {"tol": 1e-20}, 3e-12, 5e-11, "converged", "so multiply f by 1e13."),
        ("sa+iminuit", {"tol": 0.1}, 3e-7, 1e-6, "converged", "Use iminuit:tol=1e-9."),
        ("minuit", {"tol": 0.01}, 1e-7, 1e-6, "budget", None),
        ("minuit", {"tol": 0.01}, 1e-7, 5, "converged", None),
        ("minuit", {"tol": 1e-9}, 3e-7, 1e-6, "converged", None),
        ("minuit", {"tol": 0.01}, 30, 0.5, "converged", None),
        ("de", {"tol": 0.01}, 1e6, 0.5, "converged", "Use de:tol=0:atol=1e-4."),
        ("de+minuit", {"de.tol": 0.01, "minuit.tol": 0.01}, 1e6, 0.5, "converged", "de:tol=0:atol="),
        ("de", {"tol": 0.01}, 30, 15, "converged", None),
        ("de", {"tol": 0.0}, 1e6, 0.5, "converged", None),
    ],
)
def test_a_stopping_rule_is_blamed_only_where_it_explains_the_gap(
    tmp_path, name, options, lowest, gap, status, advice
):
    runs = ending_at([lowest] + [lowest + gap] * 9, status=[status] * 10)
    entry = replace(fit(), probes=(f"{lowest * 50} 0",))
    text = said(tmp_path, entry, runs, OptimizerRecord(name, name, options, name, False, ""))
    assert advice in text if advice else "stopped short" not in text


@pytest.mark.parametrize(
    ("penalty", "f", "blamed"), [(1e6, -4e7, True), (1e12, -4e7, False), (1e6, -5e7, False)]
)
def test_a_penalty_weaker_than_the_fall_of_the_function_is_blamed_for_failures(tmp_path, penalty, f, blamed):
    steep = replace(function(minimum=-5e7, tolerance=0.01, constrained=True), probes=("-8e7 1.5", "3e7 0"))
    text = said(tmp_path, steep, ending_at([f] * 4), optimizer("de", penalty=penalty))
    assert ("too weak" in text and "de:penalty=1e10" in text) == blamed


@pytest.mark.parametrize(("optimum", "noted"), [((0.0, 0.0), True), ((1.0, 0.0), False)])
def test_starting_on_the_optimum_is_noted(tmp_path, optimum, noted):
    assert (
        "--shift" in said(tmp_path, function(minimizers=(optimum,)), hits([1]), runmode="center")
    ) == noted


@pytest.mark.parametrize(("before", "noted"), [(7.0, True), (1e-20, False)])
def test_an_optimizer_that_looks_at_the_centre_is_told_from_one_that_converges_on_it(tmp_path, before, noted):
    runs = hits([1] * 4) | {"history_evaluations": [[1, 2, 3]] * 4, "history_f": [[9.0, before, 0.0]] * 4}
    assert ("--shift" in said(tmp_path, function(), runs, mine("centre"), history=True)) == noted


def test_points_outside_the_box_are_counted(tmp_path):
    text = said(tmp_path, function(), hits([0, 0]) | {"outside_requests": [3, 4]}, mine("strays"))
    assert "strays asked for 7 points outside the box" in text


@pytest.mark.parametrize(("message", "offered"), [("FileNotFoundError: table.txt", True), ("NaN", False)])
def test_exceptions_in_the_function_offer_redo(tmp_path, message, offered):
    text = said(tmp_path, function(), hits([0]) | {"invalid_evaluations": [5], "message": [message]})
    assert "5 of 100 evaluations" in text and ("--redo" in text) == offered


def test_runs_stopped_at_a_target_cannot_be_judged_by_less(tmp_path):
    runs = ending_at([0.05], (0, 0))
    assert said(tmp_path, function(), runs, stop_on_success=True, criterion="value", tolerance=0.1) == ""
    assert notes_of(Folder(tmp_path, "value", 1.0)) == notes_of(Folder(tmp_path, "volume")) == []
    assert "stopped at a gap of 0.1" in notes_of(Folder(tmp_path, "value", 0.01))[0]


def test_the_volume_criteria_are_called_loose_only_where_they_decide(tmp_path):
    build(tmp_path, ["a"], [function(dim=10, runs=4)])
    assert "loose" in notes_of(Folder(tmp_path))[0] and notes_of(Folder(tmp_path, "value")) == []


def test_a_best_value_that_hardly_a_run_reached_is_doubted(tmp_path):
    assert "a lower one is likely" in said(tmp_path / "rare", fit(), ending_at(np.arange(20)))
    assert "A lower one may exist" in said(tmp_path / "common", fit(), ending_at(np.ones(20)))


def test_the_shortlist_is_suggested_for_an_own_function_until_it_has_run(tmp_path):
    assert "--optimizer shortlist" in said(tmp_path / "before", fit(), ending_at([1]))
    tried = ["+".join(stage.split(":")[0] for stage in spec.split("+")) for spec in SHORTLIST]
    folder = build(tmp_path / "after", tried, [replace(fit(), runs=1)], dict.fromkeys(tried, ending_at([1])))
    assert not any("shortlist" in text for text in notes_of(folder))


def test_each_kind_of_note_comes_once_and_the_most_serious_first(tmp_path):
    functions = [own(function(name, runs=2, minimum=1.0), tier="numba", tier_reason="no") for name in "fgh"]
    runs = hits([1, 0]) | {"status": ["schedule", "error"], "invalid_evaluations": [1, 0]}
    texts = notes_of(build(tmp_path, ["a"], functions, {"a": runs}))
    marks = ["BEATEN", "ended in an error", "gave NaN", "f, g and h ran on scalar numba", "shortlist"]
    assert all(mark in text for mark, text in zip(marks, texts, strict=True))


def test_a_tolerance_of_zero_has_one_column_and_blames_no_stopping_rule(tmp_path):
    minuit = OptimizerRecord("iminuit", "iminuit", {"tol": 0.1}, "iminuit", True, "")
    runs = {"iminuit": ending_at([0, *[1e-12] * 9], status=["converged"] * 10)}
    build(
        tmp_path, [minuit], [function(runs=10, criterion="value")], runs, tolerance=0.0, stop_on_success=True
    )
    text = repr(benchbox.load(tmp_path))
    assert "success at 0  evals" in text and "stopped" not in text


@pytest.mark.parametrize(("runmode", "doubted"), [("center", True), ("standard", True), ("random", False)])
def test_the_best_value_from_a_single_start_is_doubted(tmp_path, runmode, doubted):
    assert ("began at one point" in said(tmp_path, fit(), ending_at([1.0]), runmode=runmode)) == doubted


@pytest.mark.parametrize(
    ("constrained", "evaluations", "cause"), [(False, 0, "a evaluated nothing"), (True, 50, "an equality")]
)
def test_runs_without_a_result_are_given_the_likely_cause(tmp_path, constrained, evaluations, cause):
    runs = ending_at([np.inf] * 3, (np.nan, np.nan), evaluations)
    assert cause in said(tmp_path, fit(constrained=constrained), runs)
