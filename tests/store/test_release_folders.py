"""`release-1.0.0/results` was written by that release, from the `model.py` beside it. Never regenerate it."""

import platform
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import assert_same_runs, stored_runs, study
from stores import contents, edit, made_with, record_of

from benchbox import BenchboxError, function
from benchbox.cli import commands
from benchbox.runner.identity import StudyCode, edits
from benchbox.store.parts import SCHEMA
from benchbox.store.record import read_record
from benchbox.store.writer import Writer
from benchbox.study.reading import read_request

OWN, BBOB, ITERATE = (
    Path("results", name)
    for name in (
        "looped-etc-random-00f3d9ad",
        "bbob-15-instance-2-etc-random-4b31e761",
        "salomon-iterate-e2371ba3",
    )
)
FLAGS = {
    OWN: {
        "func": ["model.py:looped", "model.py:arrays", "model.py:plain", "salomon"],
        "optimizer": ["sa", "model.py:hop:step=0.2", "minuit"],
        "runs": 6,
        "budget": 40,
    },
    BBOB: {
        "func": ["bbob-15:instance=2", "bbob-01"],
        "optimizer": ["sa", "scipy-nelder-mead"],
        "runs": 4,
        "budget": 40,
        "shift": True,
    },
    ITERATE: {
        "func": "salomon",
        "optimizer": "sa",
        "runmode": "iterate",
        "start": 10,
        "stop": 30,
        "step": 10,
        "runs": 4,
    },
}


@pytest.fixture(autouse=True)
def _copied(_in_an_empty_folder):
    shutil.copytree(Path(__file__).with_name("release-1.0.0"), ".", dirs_exist_ok=True)


@pytest.mark.parametrize("folder", FLAGS, ids=["own", "bbob", "iterate"])
def test_the_same_command_finds_its_folder_and_more_runs_extend_it(folder):
    old, parts, tiers = stored_runs(folder), contents(folder / "runs"), record_of(folder)["functions"]
    assert study(**FLAGS[folder]).folder == folder.absolute()
    study(**FLAGS[folder] | {"runs": 8}, out=folder)
    runs, record = stored_runs(folder), record_of(folder)
    assert parts.items() < contents(folder / "runs").items()
    assert list(pd.read_parquet(folder / "runs").columns) == SCHEMA.names and runs["run"].max() == 7
    assert_same_runs(old, runs[runs["run"] <= old["run"].max()])
    assert [(f["tier"], f["traced"]) for f in record["functions"]] == [(f["tier"], False) for f in tiers]
    assert [versions["benchbox"] for versions in record["earlier_versions"]] == ["1.0.0"]


@pytest.mark.parametrize(
    "arguments",
    [
        f"{OWN} --func model.py:arrays --optimizer model.py:hop:step=0.2 --run 5",
        f"{BBOB} --func bbob-15:instance=2 --optimizer sa --run 3",
    ],
    ids=["own", "bbob"],
)
def test_its_runs_are_traced(arguments, monkeypatch):
    monkeypatch.setattr("benchbox.trace.output.write_trace", lambda folder, *_: folder.path)
    result = CliRunner().invoke(commands, ["trace", *arguments.split()])
    assert "The replay equals the stored run" in result.stdout, result.output


def test_under_the_same_versions_an_edit_that_no_run_notices_is_refused():
    import numpy

    made_with(OWN, python=platform.python_version(), numpy=numpy.__version__)
    edit("model.py", "else 1.5", "else 2.5")
    with pytest.raises(BenchboxError, match="function looped has changed"):
        study(**FLAGS[OWN], out=OWN)


@pytest.mark.skipif(platform.python_version() != "3.11.7", reason="The folder's hashes are of that Python.")
def test_an_edit_to_an_optimizer_is_refused_though_no_run_changes_and_a_comment_is_not(capsys):
    import numpy

    made_with(OWN, numpy=numpy.__version__)
    edit("model.py", "range(10):", "range(5 + int(5)):")
    with pytest.raises(BenchboxError, match="optimizer hop has changed: its code"):
        study(**FLAGS[OWN], out=OWN)
    edit("model.py", "range(5 + int(5)):", "range(10):  # Ten steps.")
    study(**FLAGS[OWN], out=OWN)
    assert "cannot tell" not in capsys.readouterr().err


def test_under_another_python_an_edited_optimizer_is_found_by_replaying_all_of_its_runs(monkeypatch, capsys):
    made_with(OWN, python="3.11.0")
    monkeypatch.setattr("benchbox.runner.verification._MOST_RUNS", 1)
    [x, _] = stored_runs(OWN).query("function == 'plain' and run == 5")["start"].iloc[0].tolist()
    edit("model.py", "range(10)", f"range(10 - (start[0] == {x!r}) * 5)")
    before = contents(OWN / "runs")
    with pytest.raises(BenchboxError, match=r"(?s)Run 5 of hop:step=0\.2 on plain.*hop has changed"):
        study(**FLAGS[OWN], out=OWN)
    count = 24 if sys.version_info[:2] == (3, 11) else 60  # With other bytecode, the functions' runs too.
    assert f"{count} stored runs are replayed" in capsys.readouterr().err
    assert contents(OWN / "runs") == before and record_of(OWN)["format"] == 1


@pytest.mark.parametrize("then", ["the same", "older", "unknown"])
def test_a_data_frame_whose_old_hash_differs_was_edited_only_if_pandas_is_the_same(then):
    version = pd.__version__ if then == "the same" else "1.5.3"
    if then != "unknown":
        (ITERATE / "summary.parquet").write_text(f'"pandas_version": "{version}"')
    else:
        (ITERATE / "summary.parquet").unlink(missing_ok=True)
    frame = pd.DataFrame({"y": [1.0]})
    found = with_another_old_hash(lambda x: frame["y"][0] * x[0])
    assert (bool(found.causes), bool(found.undecided)) == (then == "the same", then != "the same")


def test_a_function_that_calls_a_decorated_one_is_left_to_the_replay():
    """Its old hash covers a class of the release."""
    inner = function(bounds=[(0, 1)])(lambda x: x[0])
    found = with_another_old_hash(lambda x: inner(x) + 1)
    assert found.undecided and not found.causes


def with_another_old_hash(func):
    record, code = read_record(ITERATE), StudyCode(read_request({"func": func, "bounds": "0:1"}).study)
    [name], [entry] = code.own, record.functions
    stored = replace(record, functions=(replace(entry, info=replace(entry.info, name=name)),))
    return edits(stored, code, record.versions | {"pandas": pd.__version__})


def test_files_that_a_kill_left_half_written_are_removed_and_those_of_a_report_are_not():
    for name in ("study.json", "report.html"):
        (ITERATE / f".1-2-{name}.tmp").touch()
    Writer(ITERATE, read_record(ITERATE), print)
    assert [file.name for file in ITERATE.glob("*.tmp")] == [".1-2-report.html.tmp"]
