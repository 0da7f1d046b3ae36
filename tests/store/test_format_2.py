"""`release-1.1.0/results` was written by that release, from the `model.py` beside it. Never regenerate it."""

import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from helpers import assert_same_runs, stored_runs, study
from stores import contents, edit, made_with

import benchbox
from benchbox.cli import commands

FIT, BBOB = Path("results/decay-random-3de3d2c3"), Path("results/bbob-15-instance-1-2-random-b9b173d2")
FLAGS = {
    FIT: {
        "func": "model.py:decay",
        "residuals": True,
        "bounds": "a=0:3,rate=0.01:3:log,offset=0",
        "minimum": 0,
        "optimizer": ["de+bfgs", "model.py:hop"],
        "runs": 4,
        "budget": 60,
        "restarts": True,
        "stop_on_success": True,
        "tolerance": 0.01,
    },
    BBOB: {"func": "bbob-15:instance=1-2", "optimizer": "cma-es", "runs": 4, "budget": "30d"},
}


@pytest.fixture(autouse=True)
def _copied(_in_an_empty_folder):
    shutil.copytree(Path(__file__).with_name("release-1.1.0"), ".", dirs_exist_ok=True)


def test_it_opens_with_its_tolerance_instances_and_outside_requests():
    fit, bbob = benchbox.load(FIT), benchbox.load(BBOB)
    assert fit.summary["tolerance"].tolist() == [0.01, 0.01] and fit.runs["outside_requests"].sum() == 6
    assert "rate in [0.01, 3] (log axis); offset fixed at 0" in str(fit)
    assert bbob.runs["instance"].tolist() == [1, 2, 1, 2]


@pytest.mark.parametrize("folder", FLAGS, ids=["fit", "bbob"])
def test_the_same_command_finds_its_folder_and_more_runs_extend_it_as_if_made_now(folder):
    made_with(folder, benchbox_source="another")  # So that stored runs are replayed.
    parts = contents(folder / "runs")
    assert study(**FLAGS[folder]).folder == folder.absolute()
    study(**FLAGS[folder] | {"runs": 6}, out=folder)
    assert parts.items() < contents(folder / "runs").items()
    assert_same_runs(stored_runs(folder), stored_runs(study(**FLAGS[folder] | {"runs": 6}).folder))


def test_its_runs_are_traced(monkeypatch):
    monkeypatch.setattr("benchbox.trace.output.write_trace", lambda folder, *_: folder.path)
    result = CliRunner().invoke(commands, f"trace {FIT} --func model.py:decay --optimizer de+bfgs --run 3")
    assert "The replay equals the stored run" in result.stdout, result.output


def test_an_edit_that_no_run_notices_is_refused():
    edit("model.py", "1.5", "2.5")
    with pytest.raises(benchbox.BenchboxError, match="function decay has changed"):
        study(**FLAGS[FIT], out=FIT)
