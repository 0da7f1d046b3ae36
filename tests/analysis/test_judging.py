import math
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from analysis.folders import build, ending_at, function, hits, optimizer, results_of

import benchbox
from benchbox.analysis import tally
from benchbox.analysis.histories import TARGETS, progress
from benchbox.analysis.judging import judging_infos
from benchbox.analysis.problem_results import open_studies
from benchbox.analysis.summary import summarize
from benchbox.problems.info import Instance
from benchbox.store import folder as store
from benchbox.store.folder import Folder


def row_of(folder):
    return summarize(folder).iloc[0]


def test_a_mirror_image_succeeds_by_value_and_a_bad_fit_near_the_optimum_fails(tmp_path):
    runs = ending_at([0, 0, 0.1, 0.5], [(0, 0), (3, 3), (3, 3), (0, 0)])
    row = row_of(build(tmp_path, ["a"], [function(runs=4, tolerance=0.1)], {"a": runs}))
    assert row[["criterion", "tolerance", "success", "success_0p01"]].tolist() == ["value", 0.1, 0.75, 0.5]
    assert row["cost_99"] == pytest.approx(100 * math.log(0.01) / math.log(0.25))
    assert row["evaluations_99"] == pytest.approx(100 * math.log(0.01) / math.log(0.5))
    assert row["gap_median"] == 0.05 and math.isnan(row["ert"])


def test_by_volume_the_deciding_columns_repeat_the_strictest(tmp_path):
    row = row_of(build(tmp_path, ["a"]))
    deciding = row[["success", "success_low", "success_high", "cost_99"]].tolist()
    assert (
        deciding == row[["success_0p01", "success_0p01_low", "success_0p01_high", "evaluations_99"]].tolist()
    )
    assert row["criterion"] == "volume" and math.isnan(row["tolerance"]) and math.isnan(row["ert"])


@pytest.mark.parametrize(
    ("remembered", "given", "expected"),
    [
        ({}, (), ("value", 0.5)),
        ({"criterion": "value", "tolerance": 2.0}, (), ("value", 2.0)),
        ({"criterion": "value", "tolerance": 2.0}, ("value", 3.0), ("value", 3.0)),
        ({"criterion": "value", "tolerance": 2.0}, ("volume",), ("volume", None)),
        ({"criterion": "volume"}, ("value",), ("value", 0.5)),
    ],
)
def test_what_is_given_wins_over_the_study_and_that_over_the_function(tmp_path, remembered, given, expected):
    build(tmp_path, ["a"], [function(runs=2, tolerance=0.5)], {"a": hits([1, 0])}, **remembered)
    [info] = judging_infos(Folder(tmp_path, *given)).values()
    assert (info.criterion, info.tolerance) == expected


@pytest.mark.parametrize(("best", "probe", "expected"), [(2, 9, 0.002), (500, 900, 0.01), (0, 1e-6, 1e-11)])
def test_the_default_tolerance_follows_the_best_value_and_the_probes(tmp_path, best, probe, expected):
    unknown = replace(function(runs=2, known=False, criterion="value"), probes=(f"{probe} 0",))
    row = row_of(build(tmp_path, ["a"], [unknown], {"a": ending_at([best + 2 * expected, best])}))
    assert (row["tolerance"], row["success"]) == (pytest.approx(expected), 0.5)


def test_without_probes_the_starts_give_the_scale(tmp_path):
    runs = ending_at([0, 0], history_evaluations=[[1, 2]] * 2, history_f=[[1e-3, 0]] * 2)
    folder = build(tmp_path, ["a"], [function(runs=2, criterion="value")], {"a": runs}, history=True)
    assert row_of(folder)["tolerance"] == pytest.approx(1e-8)


def test_a_known_minimum_needs_no_minimizer(tmp_path):
    known = function(runs=2, known=False, minimum=-1.0, tolerance=0.1)
    row = row_of(build(tmp_path, ["a"], [known], {"a": hits([1, 0])}))
    assert row[["success", "success_0p01", "gap_median"]].tolist() == [0, 0.5, 5]


def test_each_run_is_judged_against_its_own_instance(tmp_path):
    instances = (Instance(1, 0.0, ((0.0, 0.0),)), Instance(2, 100.0, ((1.0, 1.0),)))
    runs = ending_at([0, 100, 100, 101], history_evaluations=[[1, 10]] * 4)
    runs["history_f"] = [[f + 50, f] for f in runs["f"]]
    build(tmp_path, ["a"], [function(runs=4, tolerance=0.1, instances=instances)], {"a": runs}, history=True)
    results = benchbox.load(tmp_path)
    assert results.runs["success"].tolist() == [True, True, False, False]
    assert results.summary.loc[0, ["gap_median", "ert"]].tolist() == [0.5, (10 + 10 + 100 + 100) / 2]
    assert results.minima.empty


def test_the_minima_of_instances_do_not_enter_a_grids_means_or_pick_the_best_run(tmp_path):
    instances = (Instance(1, -500.0, ((0.0, 0.0),)), Instance(2, 100.0, ((1.0, 1.0),)))
    entry = function(runs=4, minimum=-500.0, tolerance=0.1, instances=instances)
    runs = {"a:n=1": ending_at([-499, 101, -499, 105]), "a:n=2": ending_at([-500, 100, -500, 100])}
    build(tmp_path, [optimizer("a", n=n) for n in (1, 2)], [entry], runs, runmode="center")
    results = benchbox.load(tmp_path)
    assert results.summary["f_mean"].tolist() == [-198, -200]
    assert re.search(r"2 a:n=1 +2 +2 +2 ", str(results)), "the gap's mean, margin and deviation"
    assert "by mean gap" in str(results) and "The best run" not in str(results)


def test_the_ert_equals_a_plain_loop_and_that_of_the_curves(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "BATCH", 64)
    target = 15
    folder = build(tmp_path, ["a"], [function(tolerance=float(TARGETS[target]))], cut=37)
    runs, spent = pd.read_parquet(tmp_path / "runs"), 0
    for when, values, total in runs[["history_evaluations", "history_f", "evaluations"]].to_numpy():
        spent += next((n for n, f in zip(when, values, strict=True) if f <= TARGETS[target]), total)
    row = row_of(folder)
    assert 0 < row["success"] < 1 and row["gap_median"] == pytest.approx(runs["f"].median())
    assert row["ert"] == spent / (runs["f"] <= TARGETS[target]).sum()
    assert row["ert"] == progress(results_of(folder).entries[0]).ert[target].value


@pytest.mark.parametrize(("status", "counted", "cost"), [("crashed", 0, 100), ("timeout", 500, 300)])
def test_a_run_that_failed_never_lowers_the_cost(tmp_path, status, counted, cost):
    runs = ending_at([0, 0], evaluations=[100, counted], status=["schedule", status])
    runs |= {"history_evaluations": [[40]] * 2, "history_f": [[0.0]] * 2}
    row = row_of(build(tmp_path, ["a"], [function(runs=2, tolerance=1.0)], {"a": runs}, history=True))
    assert row[["success", "evaluations_mean", "ert"]].tolist() == [0.5, cost, 40 + max(cost, counted)]
    assert row["cost_99"] == pytest.approx(cost * math.log(0.01) / math.log(0.5))


def test_one_huge_value_leaves_the_median_gap_alone(tmp_path):
    assert row_of(build(tmp_path, ["a"], runs={"a": ending_at([1, 2, 1.7e308])}))["gap_median"] == 2


def test_the_median_of_a_cell_too_large_for_memory_comes_from_an_even_sample(tmp_path, monkeypatch):
    monkeypatch.setattr(tally, "MOST_MEDIAN_RUNS", 400)
    median = row_of(build(tmp_path, ["a"], runs={"a": ending_at(np.arange(4000))}))["gap_median"]
    assert median == pytest.approx(2000, abs=40) and median != 1999.5


@pytest.mark.parametrize(
    ("changes", "noisy", "has_interval"),
    [({}, False, False), ({}, True, True), ({"restarts": True}, False, True)],
)
def test_noise_and_restarts_give_a_deterministic_optimizer_an_interval(
    tmp_path, changes, noisy, has_interval
):
    functions = [replace(function(runs=2), tier="python" if noisy else "lanes")]
    optimizers = [optimizer("a", deterministic=True)]
    folder = build(tmp_path, optimizers, functions, {"a": hits([1, 0])}, runmode="center", **changes)
    assert math.isnan(row_of(folder)["success_low"]) != has_interval


def test_folders_that_are_compared_are_judged_as_the_first(tmp_path):
    first = build(tmp_path / "first", ["a"], criterion="value", tolerance=0.3)
    studies = open_studies([first, build(tmp_path / "second", ["a"])])
    assert [study.summary.loc[0, "tolerance"] for study in studies] == [0.3, 0.3]


def test_the_most_reliable_config_of_a_grid_follows_the_deciding_criterion(tmp_path):
    configs = [optimizer("sa", n=n) for n in range(9)]
    runs = {config.label: ending_at([5] * 4) for config in configs}
    runs |= {"sa:n=1": ending_at([1] * 4, (0, 0)), "sa:n=2": ending_at([0, 0, 4, 4])}
    build(tmp_path, configs, runs=runs)
    for judging, expected in ((("volume",), "sa:n=1"), (("value", 0.1), "sa:n=2")):
        entries = results_of(Folder(tmp_path, *judging)).entries
        assert [entry.label for entry in entries if "most reliable" in entry.aims] == [expected]


def test_a_folder_of_format_1_is_judged_by_value_without_a_run(tmp_path):
    stored = next((Path(__file__).parents[1] / "store" / "format-1").glob("**/study.json")).parent
    folder = shutil.copytree(stored, tmp_path / "old")
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    results = benchbox.load(folder, tolerance=0.15)
    runs = results.runs
    lowest = (runs["f"] - runs["gap"]).fillna(runs.groupby("function")["f"].transform("min"))
    assert (runs["success"] == (runs["f"] - lowest <= 0.15)).all() and runs["success"].nunique() == 2
    rates = runs.groupby(["function", "optimizer"], sort=False)["success"].mean()
    assert results.summary["success"].tolist() == rates.tolist()
    assert runs["instance"].isna().all() and runs["outside_requests"].isna().all()
    assert before == {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "keywords", [{"criterion": "ball"}, {"tolerance": -1}, {"criterion": "volume", "tolerance": 1}]
)
def test_load_refuses_a_bad_criterion_or_tolerance(tmp_path, keywords):
    build(tmp_path, ["a"], runs={"a": hits([1])})
    with pytest.raises(benchbox.BenchboxError, match=list(keywords)[-1]):
        benchbox.load(tmp_path, **keywords)
