"""`format-1/` was written by release 1.0.0. Every release must open it, so it is never regenerated."""

import shutil
from pathlib import Path

import pandas as pd
from helpers import assert_same_runs, stored_runs

import benchbox

FOLDER = Path(__file__).with_name("format-1")


def test_it_opens_whole(capsys):
    results, stored = benchbox.load(FOLDER), stored_runs(FOLDER)
    assert capsys.readouterr().err == ""
    assert len(stored) == 48 and {"crashed", "converged", "schedule"} <= {*stored["status"]}
    runs = results.runs.sort_values(["function", "optimizer", "run"], ignore_index=True)
    assert_same_runs(stored, runs)
    summary = pd.read_parquet(FOLDER / "summary.parquet")
    sound = summary["failed_runs"] == 0  # The release counted a crashed run as one of no evaluations.
    pd.testing.assert_frame_equal(results.summary[summary.columns][sound], summary[sound])
    assert results.summary["success_1"].equals(summary["success_1"])


def test_it_is_reported_without_the_file_that_it_names():
    shutil.copytree(FOLDER, "old")
    page = benchbox.load("old").report().read_text()
    assert "old.py:root" in page and "sigma-01" in page
    assert Path("old/figures/root-2d-surface.png").exists()
