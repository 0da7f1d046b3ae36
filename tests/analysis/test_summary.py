from pathlib import Path

import numpy as np
import pandas as pd
from analysis.folders import build, function, hits, optimizer, search

from benchbox.analysis.notes import study_notes
from benchbox.analysis.summary import summarize
from benchbox.store import folder as store
from benchbox.store.folder import Folder


def alarms(folder):
    return " ".join(note.text for note in study_notes(folder, summarize(folder)) if note.alarm)


def test_the_streamed_summary_equals_pandas_on_all_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "BATCH", 64)
    summary = summarize(build(tmp_path, ["a", "b"], cut=37)).set_index("optimizer")
    runs = pd.read_parquet(tmp_path / "runs").groupby("optimizer")
    expected = {
        "runs": runs.size(),
        "success_0p01": runs["success_0p01"].mean(),
        "evaluations_total": runs["evaluations"].sum(),
        "f_mean": runs["f"].mean(),
        "f_std": runs["f"].std(),
        "distance_mean": runs["distance"].mean(),
        "distance_error": runs["distance"].sem(),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(summary[name], values, rtol=1e-12, err_msg=name)


def test_the_summary_does_not_depend_on_how_the_runs_were_cut(tmp_path):
    whole, cut = (summarize(build(tmp_path / str(size), ["a"], cut=size)) for size in (200, 7))
    pd.testing.assert_frame_equal(whole, cut, check_exact=True)


def test_a_run_that_ended_in_an_error_is_a_failure(tmp_path):
    folder = build(tmp_path, ["a"], runs={"a": hits([1, 1, 1, 0]) | {"status": ["error"] + ["schedule"] * 3}})
    assert summarize(folder).loc[0, ["runs", "success_1", "failed_runs"]].tolist() == [4, 0.5, 1]
    assert "1 run ended in an error" in alarms(folder)


def test_only_a_deterministic_optimizer_on_a_grid_has_no_interval(tmp_path):
    optimizers = [optimizer("fixed", deterministic=True), "random"]
    for mode, expected in (("grid", [True, False]), ("random", [False, False])):
        summary = summarize(build(tmp_path / mode, optimizers, runmode=mode))
        assert summary["success_1_low"].isna().tolist() == expected


def test_an_unknown_optimum_is_replaced_by_the_best_point_and_the_notes_say_so(tmp_path):
    runs = {"a": hits([0, 0, 0, 0]), "b": hits([1, 0, 1, 1])}
    folder = build(tmp_path, ["a", "b"], [function(runs=4, known=False)], runs)
    summary = summarize(folder)
    assert summary["success_0p01"].tolist() == [0, 0.75]
    assert any("best point found" in note.text for note in study_notes(folder, summary))


def test_options_that_vary_become_columns_that_parquet_accepts(tmp_path):
    configs = [optimizer("sa", step=step, rule=rule, n=5) for step in (1, 2) for rule in ("white", 0.5)]
    summary = summarize(build(tmp_path, configs))
    summary.to_parquet(tmp_path / "summary.parquet")
    assert summary.filter(like="option_").to_dict("list") == {
        "option_step": [1, 1, 2, 2],
        "option_rule": ["white", "0.5", "white", "0.5"],
    }


def test_damaged_and_missing_parts_are_named(tmp_path):
    damaged, missing, *_ = build(tmp_path, ["a"], runs=search, cut=50).parts
    (tmp_path / "runs" / damaged).write_bytes(b"PAR1")
    (tmp_path / "runs" / missing).unlink()
    text = alarms(Folder(tmp_path))
    assert damaged in text and missing in text and "100 of 200 runs" in text


def test_the_released_columns_keep_their_places(tmp_path):
    released = pd.read_parquet(Path(__file__).parents[1] / "store/format-1/summary.parquet")
    names = [name for name in released if not name.startswith("option_")]
    assert list(summarize(build(tmp_path, ["a"])))[: len(names)] == names
