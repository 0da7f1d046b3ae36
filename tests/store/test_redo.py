"""--redo, and runs that are made again because compiled code has proved wrong."""

import itertools
import shutil
from pathlib import Path

import pytest
from helpers import assert_same_runs, assert_same_study, stored_runs, study
from stores import HOP, contents, edit, plain_study, record_of

from benchbox import BenchboxError, load
from benchbox.store import swap
from benchbox.store.writer import locked

MODEL = f"""
def f(x):
    return (x[0] - 0.25) ** 2 + (x[1] > 0.999 and float(open("table.txt").read()))

def narrow_well(a, b):
    r = (a - 3) ** 2 + (b + 1) ** 2
    return r - 2 ** (int(4 * r) - 2) if r < 0.04 else r
{HOP}"""


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def _model(_in_an_empty_folder):
    Path("model.py").write_text(MODEL)


def test_redo_replaces_runs_that_a_missing_file_has_spoilt():
    edit("model.py", "x[1] > 0.999", "0.4 < x[1] < 0.6")
    spoilt = plain_study(runs=30)
    assert spoilt.runs["invalid_evaluations"].any()
    Path("table.txt").write_text("0")
    again = plain_study(runs=30, redo=True)
    assert again.folder == spoilt.folder and not again.runs["invalid_evaluations"].any()


def test_a_kill_at_any_step_of_a_redo_leaves_the_old_study_or_the_new_one_whole(monkeypatch):
    opened = plain_study(out="o")
    old = stored_runs("o")
    edit("model.py", "0.25", "0.5")
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr("benchbox.store.writer.swap", _kill)
        plain_study(out="o", redo=True)
    assert_same_runs(old, stored_runs("o"))
    new, staged, seen = stored_runs("o/redo"), contents("o/redo/runs"), set()
    assert not new["f"].equals(old["f"])
    for renames in range(8):
        copy, count = Path(shutil.copytree("o", f"killed-{renames}")), itertools.count()
        with monkeypatch.context() as patch:
            for name in ("rename", "replace"):
                move = getattr(Path, name)
                patch.setattr(
                    Path, name, lambda *p, m=move, c=count, n=renames: _kill() if next(c) == n else m(*p)
                )
            try:
                swap.swap(copy)
            except Killed:
                seen.add(renames)
        assert_same_runs(new if renames else old, load(copy).runs)
        with locked(copy):
            assert_same_runs(new if renames else old, stored_runs(copy))
    assert seen == set(range(7))

    plain_study(out="o", redo=True)
    assert contents("o/runs") == staged and not Path("o/redo").exists()
    with pytest.raises(BenchboxError, match="made again since it was opened"):
        _ = opened.runs


def _kill(*_):
    raise Killed


def test_what_an_interrupted_redo_made_of_other_code_is_not_used(monkeypatch):
    plain_study(out="o")
    shutil.copytree("o", "first")
    edit("model.py", "0.25", "0.5")
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr("benchbox.store.writer.swap", _kill)
        plain_study(out="o", redo=True)
    edit("model.py", "0.5", "0.25")
    plain_study(out="o", redo=True)
    assert_same_study("o", "first")


def test_where_compiled_code_proves_wrong_the_runs_are_made_again_in_python_and_resume(capsys):
    flags = {
        "func": ["model.py:narrow_well", "sphere"],
        "bounds": "-5:5",
        "optimizer": "scipy-nelder-mead",
        "out": "o",
    }
    assert study(**flags, runs=4, tier="numba").runs["f"].min() == pytest.approx(-0.25)
    assert "runs of narrow_well are made again in plain Python" in capsys.readouterr().err
    runs = study(**flags, runs=6).runs
    well, sphere = record_of("o")["functions"]
    assert (well["tier"], sphere["tier"]) == ("python", "numba") and "Python gives" in well["tier_reason"]
    assert runs["f"].tolist() == pytest.approx([-0.25] * 6 + [0] * 6, abs=1e-6)
    assert len(stored_runs("o")) == 12 and "again" not in capsys.readouterr().err
