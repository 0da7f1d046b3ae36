import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import study
from stores import edit, made_with

import benchbox
from benchbox.cli import commands
from benchbox.store.folder import Folder
from benchbox.support.errors import BenchboxError
from benchbox.trace.replay import replay, stored_row
from benchbox.trace.select import select

# `str` keeps the functions in plain Python, which spares the compiler.
MODEL = """
import benchbox, random
open("loaded", "w").close()

@benchbox.function(defined_outside=True)
def bowl(x):
    return float(str((x - 1) ** 2))

def noisy(x):
    return x[0] + random.SystemRandom().random()

def hop(problem, start, rng, *, step=0.1):
    problem(start)
    for _ in range(30):
        problem(start + step * rng.normal(size=len(start)))
"""


def trace(*arguments):
    return CliRunner().invoke(commands, ["trace", *map(str, arguments)])


def refusal(*arguments):
    result = trace(*arguments)
    assert result.exit_code == 2, result.output
    return result.stderr


def replayed(path, **flags):
    folder = Folder(Path(path))
    selection = select(folder.path, folder.record, flags)
    row = stored_row(folder, selection)
    return replay(folder.record, selection, row), row


@pytest.fixture(scope="module")
def bump(tmp_path_factory):
    optimizers = ["sa-levels:step=0.5,1", "bmcs", "sa-levels+minuit", "scipy-nelder-mead"]
    return study(
        "keane", optimizer=optimizers, runs=40, budget=900, out=tmp_path_factory.mktemp("bump") / "s"
    )


def test_the_command_writes_the_path_the_archives_and_their_figures(bump):
    result = trace(bump.folder, "--optimizer", "sa-levels:step=1", "--run", 37)
    assert result.exit_code == 0, result.output
    [home] = (bump.folder / "traces").glob("*sa-levels*run-37")
    stored = bump.runs.query("optimizer == 'sa-levels:step=1' and run == 37").iloc[0]
    path, kept = (pd.read_parquet(home / f"{name}.parquet") for name in ("path", "archives"))

    assert path["evaluation"].tolist() == list(range(1, 901))
    assert path["x"][0].tolist() == stored["start"].tolist()
    assert path["f"].tolist() == pytest.approx(
        [benchbox.get_function("keane")(x) for x in path["x"]], abs=1e-12
    )
    assert path["feasible"].tolist() == [a * b >= 0.75 and a + b <= 15 for a, b in path["x"]]
    assert path["best"][stored["history_evaluations"] - 1].tolist() == stored["history_f"].tolist()
    assert path["temperature"][0] == 0.07 > path["temperature"].iloc[-1]

    best, dissimilar = (kept[kept["archive"] == name] for name in ("best", "dissimilar"))
    assert best["f"].tolist() == sorted(path["f"][path["feasible"]])[:25]
    assert best["x"].iloc[0].tolist() == dissimilar["x"].iloc[0].tolist() == stored["x"].tolist()
    assert path["f"][kept["evaluation"] - 1].tolist() == kept["f"].tolist()
    assert sorted(p.stem for p in (home / "figures").glob("*.png")) == [
        "archives",
        "curves",
        "path",
        "phases",
    ]


@pytest.mark.parametrize(
    ("optimizer", "stages"), [("bmcs", {1}), ("sa-levels+minuit", {1, 2}), ("scipy-nelder-mead", {1})]
)
def test_every_evaluation_of_any_kind_of_optimizer_is_seen(bump, optimizer, stages):
    seen, row = replayed(bump.folder, optimizer=optimizer, run="33")
    assert (len(seen.f), seen.best[-1], set(seen.stage)) == (row["evaluations"], row["f"], stages)
    assert seen.x[np.argmax(seen.best == row["f"])].tolist() == row["x"]
    assert seen.regions == (15 if optimizer == "bmcs" else None)


@pytest.mark.parametrize("typed", ["sa-levels", "SA-Levels:step=.50", "sa-levels:length=200:step=0.5"])
def test_a_spec_finds_the_setting_with_the_same_options(bump, typed):
    folder = Folder(bump.folder)
    assert select(folder.path, folder.record, {"optimizer": typed}).optimizer.label == "sa-levels:step=0.5"


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("", "several optimizers"),
        ("--optimizer bmsc", "Did you mean 'bmcs'?"),
        ("--optimizer sa-levels:step=2", "the study has sa-levels:step=0.5 and sa-levels:step=1, not"),
        ("--optimizer mcmc", "Unknown optimizer in this study"),
        ("--optimizer sa-levels:stp=1", "Did you mean 'step'?"),
        ("--optimizer sa-levels:step=0.5,1", "a grid of 2 configurations"),
        ("--optimizer bmcs --run 40", "numbered 0 to 39"),
        ("--optimizer bmcs --run -1", "at least 0"),
        ("--optimizer bmcs --func salomon", "Valid names: keane"),
        ("--optimizer bmcs --dim 3", "in dimension 2, not 3"),
        ("--optimizer bmcs --iterations 100", "made by iterate"),
        ("--optimizer bmcs --format jpg", "png, pdf, svg"),
    ],
)
def test_a_run_that_the_study_lacks_is_refused_with_the_reason(bump, flags, reason):
    assert reason in refusal(bump.folder, *flags.split())


def test_a_replay_that_ends_otherwise_is_refused(bump):
    folder = Folder(bump.folder)
    selection = select(folder.path, folder.record, {"optimizer": "bmcs"})
    row = stored_row(folder, selection)
    with pytest.raises(BenchboxError, match=r"differs from the stored run in f\."):
        replay(folder.record, selection, row | {"f": np.nextafter(row["f"], 0)})


def test_iterate_needs_the_dimension_and_the_count():
    study(
        "keane", optimizer="bmcs", runmode="iterate", dim=[2, 3], start=50, stop=100, step=50, runs=2, out="s"
    )
    assert "Choose one with --dim" in refusal("s")
    assert "Choose one with --iterations" in refusal("s", "--dim", 3)
    assert replayed("s", dim="3", iterations="100", run="1")[0].x.shape == (100, 3)


def test_the_files_of_a_foreign_folder_are_loaded_only_when_named_and_refused_once_edited():
    model = Path("my model.py")
    model.write_text(MODEL)
    flags = {"bounds": "-3:3", "optimum": "1", "dim": 1, "shift": True, "runs": 3, "out": "mine"}
    study(f"{model}:bowl", optimizer=f"bmcs+{model}:hop:step=0.2", budget=100, **flags)
    assert "equals the stored run" in trace("mine", "--run", 1).stdout
    shutil.copytree("mine", "s", ignore=shutil.ignore_patterns("traces"))
    Path("loaded").unlink()

    command = shlex.split(refusal("s", "--run", 2, "--format", "svg").splitlines()[-1])
    assert not Path("loaded").exists()
    assert command[:2] == ["benchbox", "trace"]
    assert "run 2" in trace(*command[2:]).stdout
    assert len(list(Path("s").glob("traces/*/figures/*.svg"))) == 4

    model.write_text(MODEL.replace("(x - 1)", "(x - 1.5)").replace("range(30)", "range(31)"))
    message = refusal(*command[2:])
    assert (
        "function bowl has changed: its code" in message and "optimizer hop has changed: its code" in message
    )


def test_a_folder_cannot_smuggle_a_file_in_under_a_built_in_name(bump):
    Path("model.py").write_text(MODEL)
    record = json.loads((bump.folder / "study.json").read_text())
    record["functions"][0]["spec"] = "model.py:noisy"
    for entry in record["optimizers"]:
        entry["spec"] = "bmcs+model.py:hop"
    Path("study.json").write_text(json.dumps(record))
    for typed in ("bmcs", "BMCS:regions=15"):
        assert "--func=model.py:noisy" in refusal(".", "--func", "keane", "--optimizer", typed)
    assert not Path("loaded").exists()


def test_a_function_that_cannot_be_loaded_or_repeated_is_refused():
    Path("model.py").write_text(MODEL)
    scope = {}
    exec(MODEL, scope)
    study(scope["noisy"], bounds=(0, 1), optimizer="bmcs", budget=20, runs=1, out="s")
    assert "noisy was passed from Python" in refusal("s")
    assert "different values at one point" in refusal("s", "--func", "model.py:noisy")


FIT = """
import numpy as np
from iminuit import Minuit

T = np.array([1.0, 2.0, 3.0])

def residuals(a, tau, c=0.0):
    return a * np.exp(-T / tau) + c - 1 / T

def cost(a, tau, c):
    return np.sum(residuals(a, tau, c) ** 2)

minuit = Minuit(cost, a=1, tau=2, c=0.1)
minuit.limits["a", "tau"] = (0.1, 5)
minuit.fixed["c"] = True
"""


@pytest.mark.parametrize(
    "flags",
    [
        {"func": "fit:residuals", "bounds": "tau=0.1:100:log,a=0:5,c=0.1", "residuals": True, "guess": "1,3"},
        {"func": "fit.py:minuit", "minimum": 0, "stop_on_success": True, "tolerance": 0.01},
    ],
    ids=["module", "minuit"],
)
def test_a_fit_is_traced_as_the_flags_of_its_study_described_it_from_any_directory(flags, monkeypatch):
    Path("fit.py").write_text(FIT)
    more = {"runmode": "standard", "restarts": True, "budget": 400, "tier": "python", "runs": 2}
    folder = study(optimizer="scipy-nelder-mead", **flags, **more).folder
    monkeypatch.chdir(folder)
    seen, row = replayed(folder, run="1")
    assert seen.x[0].tolist() == row["start"] == [1, 3 if "guess" in flags else 2]
    assert seen.x[np.argmax(seen.best == row["f"])].tolist() == row["x"]
    if "minimum" in flags:
        assert row["status"] == "target" and seen.best[-2] > 0.01 >= seen.best[-1]
    else:
        assert len(seen.f) == 400 and len(set(seen.walker)) > 1


def test_a_run_is_traced_on_its_own_instance():
    study("bbob-01:instance=1-3", optimizer="bmcs", budget=30, runs=3, out="s")
    seen, row = replayed("s", run="2", func="bbob-01")
    function = benchbox.get_function("bbob-01:instance=3")
    assert row["instance"] == 3 and seen.f.tolist() == pytest.approx([function(x) for x in seen.x])
    assert "part of bbob-01:instance=1-3. Give that, and --run 1 " in refusal(
        "s", "--func=bbob-01:instance=2"
    )
    assert "has bbob-01:instance=1-3, not bbob-01:instance=7" in refusal("s", "--func=bbob-01:instance=7")


def test_an_upgrade_alone_is_blamed_where_nothing_is_the_users_own():
    folder = study("sphere", optimizer="scipy-nelder-mead", budget=9, runs=1, tier="python").folder
    made_with(folder, benchbox="0.1")
    edit(folder / "study.json", '"budget": 9', '"budget": 8')
    assert re.search(r"evaluations.*\. An upgrade has changed its runs\. .* 0\.1 then", refusal(folder))


def test_a_module_that_a_foreign_folder_names_is_not_imported(bump):
    Path("model.py").write_text(MODEL)
    record = json.loads((bump.folder / "study.json").read_text())
    record["functions"][0]["spec"] = "model:noisy"
    Path("study.json").write_text(json.dumps(record))
    assert "--func=model:noisy" in refusal(".", "--optimizer", "bmcs")
    assert not Path("loaded").exists()
