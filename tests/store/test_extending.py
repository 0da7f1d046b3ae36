import json
import shutil
from pathlib import Path

import pytest
from helpers import assert_same_study, study
from stores import contents

from benchbox import BenchboxError, load

FLAGS = {"func": "sphere", "optimizer": ["sa:iterations=200"], "runs": 50}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return study(**FLAGS, out=tmp_path_factory.mktemp("stored")).folder


def test_more_runs_and_optimizers_compute_only_what_is_new(stored):
    shutil.copytree(stored, "o")
    larger = FLAGS | {"optimizer": ["minuit", *FLAGS["optimizer"]], "runs": 90}
    study(**larger, out="o")
    assert contents(stored / "runs").items() < contents("o/runs").items()
    assert_same_study("o", study(**larger).folder)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "--seed: stored 0, now 1"),
        ({"budget": 99}, "--budget: stored none, now 99"),
        ({"runs": 49}, "--runs: stored 50, now 49"),
        ({"runmode": "grid"}, "--runmode: stored random, now grid"),
        ({"dim": 3}, "now sphere in dimension 3"),
        ({"history": False}, "--history"),
        ({"shift": True}, "--shift"),
        ({"stop_on_success": True}, "--stop-on-success"),
        ({"restarts": True, "budget": 99}, "--restarts"),
        ({"seed": 1, "redo": True}, "--seed: stored 0, now 1"),
        ({"optimizer": "sa:iterations=201"}, "also has sa:iterations=200"),
    ],
)
def test_any_other_change_is_refused_by_name(stored, change, named):
    before = contents(stored)
    with pytest.raises(BenchboxError, match=named):
        study(**FLAGS | change, out=stored)
    assert contents(stored) == before


def test_a_finer_grid_is_another_study():
    study(**FLAGS, runmode="grid", out="o")
    with pytest.raises(BenchboxError, match="finer grid"):
        study(**FLAGS | {"runs": 64}, runmode="grid", out="o")


def test_a_newer_format_is_refused(stored):
    shutil.copytree(stored, "o")
    Path("o/study.json").write_text(json.dumps({"format": 3}))
    for attempt in (lambda: load("o"), lambda: study(**FLAGS, out="o")):
        with pytest.raises(BenchboxError, match=r"format 3.*upgrade"):
            attempt()
