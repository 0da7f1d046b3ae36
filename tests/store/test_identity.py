"""What makes a stored study the same study, and what makes it another."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_study, study
from stores import HOP, contents, edit, made_with, plain_study, record_of

from benchbox import BenchboxError
from benchbox.runner.pool import LocalPool
from benchbox.study.reading import read_request
from benchbox.study.study import Study

MODEL = f"""
import numpy as np
import benchbox
import beside

FAR = np.array([1.0, 2.0])

def limit(a, b, c, weight):
    return a - 50

@benchbox.function(constraints=[limit], args=(3.0,))
def f(a, b, c, weight):
    # A comment.
    if a > 100:  # No run gets here.
        return beside.far(FAR) * weight + 4
    return (a - 0.3) ** 2 + (b - c) ** 2
{HOP}"""
BESIDE = "def far(x):\n    return x[0] * 5\n"
FIT = {"bounds": "a=0:1,b=0.1:1,c=0.5", "guess": "0.5,0.5", "minimum": 0}


def write_model(folder):
    Path(folder, "model.py").write_text(MODEL)
    Path(folder, "beside.py").write_text(BESIDE)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    home = tmp_path_factory.mktemp("made")
    write_model(home)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        return plain_study(**FIT, tolerance=0.05).folder


@pytest.fixture
def stored(made, _in_an_empty_folder):
    write_model(".")
    return shutil.copytree(made, Path("results", made.name))


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("model.py", "weight + 4", "weight + 5", "function f has changed: its code"),
        ("model.py", "1.0, 2.0", "1.0, 2.5", "function f has changed: FAR"),
        ("model.py", "a - 50", "a - 51", "function f has changed: limit"),
        ("model.py", "(3.0,)", "(3.5,)", "function f has changed: args"),
        ("beside.py", "* 5", "* 6", "function f has changed: far"),
        (
            "model.py",
            "    problem(start)\n",
            "    problem(start * 1)\n",
            "optimizer hop has changed: its code",
        ),
    ],
)
def test_an_edit_that_no_run_would_notice_is_refused_by_name_even_beside_an_upgrade(
    stored, file, old, new, cause
):
    made_with(stored, python="3.99.0", numpy="1.0", benchbox_source="other")
    before = contents(stored)
    edit(file, old, new)
    with pytest.raises(BenchboxError, match=f"(?s)--redo.*{cause}"):
        plain_study(**FIT, out=stored)
    assert contents(stored) == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"bounds": "a=0:1,b=0.1:1:log,c=0.5"}, "logarithmic axes of f: stored none, now b"),
        ({"bounds": "a=0:1,b=0.1:1,c=0.6"}, "fixed parameters of f: stored c=0.5, now c=0.6"),
        ({"bounds": "a=0:1,b=0.1:1,c=0:1", "guess": None}, "fixed parameters of f: stored c=0.5, now none"),
        ({"bounds": "a=0:2,b=0.1:1,c=0.5"}, "--bounds of f: stored a=0:1,.* now a=0:2,"),
        ({"residuals": True}, "--residuals of f"),
        ({"minimum": -1}, "--minimum of f: stored 0, now -1"),
        ({"minimum": None}, "--minimum of f: stored 0, now none"),
        ({"optimum": "0.3,0.5"}, "--optimum of f"),
    ],
)
def test_another_description_of_the_fit_is_refused_with_its_cause_alone(stored, change, cause):
    with pytest.raises(BenchboxError, match=cause) as refusal:
        plain_study(**FIT | change, out=stored)
    assert str(refusal.value).count("\n") == 1


def test_after_an_upgrade_and_a_new_comment_the_same_command_goes_on_in_its_folder(stored, capsys):
    first = record_of(stored)["versions"]
    made_with(stored, python="3.99.0", numpy="1.0")
    edit("model.py", "# A comment.", '"""A docstring."""\n\n    # And more.')
    runs = contents(stored / "runs")
    assert plain_study(**FIT, tier=None).folder == stored.absolute()
    said, record = capsys.readouterr().err, record_of(stored)
    assert "numpy 1.0 then" in said and "8 stored runs gave the same bits" in said
    assert contents(stored / "runs") == runs
    assert (record["versions"], [v["numpy"] for v in record["earlier_versions"]]) == (first, ["1.0"])
    assert (record["functions"][0]["tier"], record["tolerance"]) == ("python", 0.05)


@pytest.mark.parametrize("out", [True, False])
def test_an_upgrade_that_changes_the_runs_is_refused(stored, monkeypatch, out):
    made_with(stored, benchbox_source="other")
    before = contents(stored)
    monkeypatch.setattr("benchbox.study.reading.Study", _Reseeded)
    with pytest.raises(BenchboxError, match=r"(?s)upgrade \(another build of benchbox\).*Run 0 of hop on f"):
        plain_study(**FIT, out=stored if out else None)
    assert contents(stored) == before and len(list(Path("results").iterdir())) == 1


def test_a_default_that_an_upgrade_has_changed_is_named(stored, monkeypatch):
    made_with(stored, benchbox_source="other")
    edit(stored / "study.json", '"step": 0.1', '"step": 0.3')
    monkeypatch.setattr("benchbox.study.reading.Study", _Reseeded)
    with pytest.raises(BenchboxError, match=r"option step was 0\.3, and is 0\.1 by default now"):
        plain_study(**FIT, out=stored)


class _Reseeded(Study):
    """What a change to the random generator does."""

    def identity(self, problem):
        return f"{super().identity(problem)} rotated"


def test_another_tolerance_finds_the_same_folder_and_costs_no_run(stored):
    runs = contents(stored / "runs")
    results = plain_study(**FIT, tolerance=10)
    assert results.folder == stored.absolute() and contents(stored / "runs") == runs
    assert results.summary[["tolerance", "success"]].values.tolist() == [[10, 1]]


def test_under_stop_on_success_the_tolerance_is_part_of_the_study(stored):
    flags = FIT | {"stop_on_success": True, "out": "o"}
    plain_study(**flags, tolerance=0.1, runs=4)
    with pytest.raises(BenchboxError, match=r"--tolerance, at which .*: stored 0\.1, now 0\.2"):
        plain_study(**flags, tolerance=0.2)
    assert "target" in set(plain_study(**flags).runs["status"])
    assert_same_study("o", plain_study(**flags | {"out": None}, tolerance=0.1).folder)


def test_the_same_flags_in_another_order_are_the_same_study():
    Path("model.py").write_text(HOP)
    lists = {
        "func": ["sphere", "salomon"],
        "optimizer": ["model.py:hop", "model.py:hop:step=1"],
        "dim": [2, 3],
    }
    first = study(**lists, runs=2, tier="python")
    runs = contents(first.folder / "runs")
    second = study(**{key: values[::-1] for key, values in lists.items()}, runs=2, tier="python")
    assert second.folder == first.folder and contents(first.folder / "runs") == runs
    assert np.array_equal(second.summary["gap_median"], first.summary["gap_median"][::-1])


def test_other_instances_are_named_as_the_cause():
    Path("model.py").write_text(HOP)
    study("bbob-01:instance=1-2", optimizer="model.py:hop", runs=2, tier="python", out="o")
    with pytest.raises(BenchboxError, match=r"instances in --func: stored .*=1-2, now .*=1-3"):
        study("bbob-01:instance=1-3", optimizer="model.py:hop", runs=2, out="o")


def test_the_record_has_the_versions_of_what_the_code_imports():
    import pandas

    Path("model.py").write_text(f"import pandas\ndef f(x):\n    import click\n    return x[0]\n{HOP}")
    versions = record_of(plain_study().folder)["versions"]
    assert versions["pandas"] == pandas.__version__ and "click" in versions


def test_the_guess_counts_only_where_the_runs_start_at_it():
    """As in a notebook, where each `migrad` moves the values of a Minuit object."""
    Path("model.py").write_text(f"def f(a, b): return a * b\n{HOP}")
    assert plain_study(guess="0.5,0.5").folder == plain_study(guess="0.5,0.6").folder
    plain_study(guess="0.5,0.5", runmode="standard", out="standard")
    with pytest.raises(BenchboxError, match="--guess of f"):
        plain_study(guess="0.5,0.6", runmode="standard", out="standard")


def test_each_worker_has_its_own_copy_of_an_open_npz_archive():
    np.savez("data.npz", y=[0.25])
    Path("model.py").write_text(
        "import numpy as np\nDATA = np.load('data.npz')\nwith np.load('data.npz') as SHUT: pass\n"
        "def f(x): return (SHUT, DATA['y'][0] + 0 * x[0])[1]\n"
        f"{HOP}"
    )
    assert LocalPool(read_request({"func": "model.py:f", "bounds": "0:1"}).study, 1).copies
    assert set(plain_study(out="fit").runs["f"]) == {0.25}
