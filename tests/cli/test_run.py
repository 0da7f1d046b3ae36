import json
import os
import pty
import re
import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import COMMAND, assert_same_study, command, stored_runs

import benchbox
from benchbox.cli import commands
from benchbox.study.catalog import named_optimizers

BOTH = {"function", "dim", "runmode", "optimizer", "iterations"}
SUCCESS = {"success_1", "success_0p1", "success_0p01"}
RUNS = {"run", "start", "x", "f", "gap", "distance", "evaluations", "feasible", "status"}
SUMMARY = {
    "runs",
    "evaluations_mean",
    "evaluations_total",
    "evaluations_99",
    "cpu_seconds",
    "f_mean",
    "f_std",
}


def invoke(line):
    result = CliRunner().invoke(commands, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_run_prints_the_table_and_writes_the_folder_of_the_contract():
    done = command("run", "--func", "Salomon", "--runmode", "RANDOM", "--runs", "200")
    assert (done.returncode, done.stderr) == (0, "")
    [folder] = Path("results").iterdir()
    assert folder.name.startswith("salomon-random-") and str(folder) in done.stdout
    assert [line.split()[0] for line in done.stdout.splitlines()[4:7]] == ["minuit", "mcmc", "sa"]
    assert json.loads((folder / "study.json").read_text())["format"] == 2
    runs, summary = pd.read_parquet(folder / "runs"), pd.read_parquet(folder / "summary.parquet")
    assert BOTH | SUCCESS | RUNS | {"history_evaluations", "history_f"} <= set(runs)
    ends = {f"{name}_{end}" for name in SUCCESS for end in ("low", "high")}
    assert BOTH | SUCCESS | SUMMARY | ends | {"distance_mean", "distance_error"} <= set(summary)
    assert runs["run"].tolist() == [*range(200)] * 3
    by_optimizer = runs.groupby("optimizer", sort=False)
    assert by_optimizer["success_0p01"].mean().tolist() == summary["success_0p01"].tolist()
    assert [history[-1] for history in runs["history_f"]] == runs["f"].tolist()
    assert {path.stem.split("-")[-1] for path in folder.glob("figures/*.png")} >= {"minima", *SUCCESS}


def test_json_is_all_that_standard_output_holds_even_if_the_function_prints():
    Path("model.py").write_text(
        "print('loading')\ndef f(x):\n    print('called', flush=True)\n    return x[0] ** 2\n"
    )
    flags = "--func model.py:f --bounds=-1:1 --optimizer sa:tmin=1,2:iterations=9 --runs 2 --json --no-plots"
    done = command("run", *flags.split())
    assert [row["option_tmin"] for row in json.loads(done.stdout)] == [1, 2]
    assert "loading" in done.stderr and "called" in done.stderr


def test_center_prints_the_point_found():
    text = invoke("run --func rosenbrock --runmode 0 --no-plots --out c")
    runs = stored_runs("c")
    assert runs["start"].map(tuple).tolist() == [(0, 0)] * 3
    assert "point found" in text
    assert all(f"{f:.10g}" in text for f in runs["f"])


def test_a_grid_starts_at_the_centres_of_its_cells():
    invoke("run --func sphere --runmode grid --dim 3 --runs 1000 --optimizer minuit --no-plots --out g")
    starts = np.stack(stored_runs("g")["start"])
    assert len({*map(tuple, starts)}) == 1000
    assert np.unique(starts) == pytest.approx(np.arange(-4.5, 5))


def test_iterate_equals_run_in_that_mode_and_draws_the_curves():
    invoke("iterate --stop 300 --runs 50 --out a")
    invoke("run --runmode 3 --stop 300 --runs 50 --out b --no-plots")
    assert_same_study("a", "b")
    assert sorted({*stored_runs("a")["iterations"]}) == [100, 200, 300]
    assert list(Path("a/figures").glob("*iterate-success_0p01.png"))


def test_the_stored_command_reproduces_a_study_that_came_from_a_config():
    Path("my study").mkdir()
    Path("my study/mödel.py").write_text(
        "def f(x):\n    return (x[0] - 1) ** 2 + x[1] ** 2\n"
        "def jump(problem, start, rng, *, size=1.0):\n    problem(start + size * rng.normal(size=2))\n"
    )
    Path("my study/s.toml").write_text(
        'func = "mödel.py:f"\noptimizer = ["mödel.py:jump:size=0.1,0.2", "sa"]\nbounds = [[-2, 2], [-3, 3]]\n'
        'optimum = [1, 0]\nruns = 5\nbudget = 80\nseed = 3\nno-history = true\nout = "first"\n'
    )
    invoke("run --config 'my study/s.toml' --no-plots")
    stored = json.loads(Path("my study/first/study.json").read_text())["command"]
    invoke(f"{stored.removeprefix('benchbox')} --no-plots --out second")
    assert_same_study("my study/first", "second")


def test_shift_moves_the_optimum_and_keeps_its_value():
    invoke("run --func sphere --shift --optimizer minuit --runs 20 --no-plots --out s")
    [function] = json.loads(Path("s/study.json").read_text())["functions"]
    [optimum], runs = function["target"]["minimizers"], stored_runs("s")
    assert 0 < np.abs(optimum).max() <= 4
    assert np.stack(runs["x"]) == pytest.approx(np.tile(optimum, (20, 1)), abs=0.01)
    assert runs["success_0p01"].all() and (runs["gap"] == runs["f"]).all()


def test_list_shows_every_optimizer_with_its_options_and_defaults():
    text = invoke("list")
    assert "salomon, f6" in text and "Group thesis" in text and "tmin=0.1" in text
    for optimizer in named_optimizers().values():
        assert f"\n{optimizer.name}: " in text
        assert all(f" {option}=" in text for option in optimizer.declared)
    assert "tmin" not in invoke("list Functions")


def test_help_imports_nothing_heavy():
    script = "import sys, benchbox.cli; print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert not {"numpy", "numba", "pandas", "matplotlib", "rich"} & set(modules.split())


def test_a_terminal_gets_a_progress_bar():
    Path("slow.py").write_text("import time\ndef f(x):\n    time.sleep(0.02)\n    return x[0]\n")
    ours, theirs = pty.openpty()
    flags = (
        "--func slow.py:f --bounds=0:1 --optimizer random-search --budget 2 --runs 30 --workers 1 --no-plots"
    )
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [*COMMAND, "run", *flags.split()], stdout=subprocess.DEVNULL, stderr=theirs, env=environment
    ):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while data := os.read(ours, 4096):
                shown += data
    os.close(ours)
    assert b"Running" in shown and b"of 30" in shown


FITS = """
import numpy as np
T = np.linspace(0, 10, 20)
def peaks(m1, m2):
    return np.exp(-((T - m1) ** 2) / 4) + np.exp(-((T - m2) ** 2) / 4)
DATA = peaks(3, 7) + np.random.default_rng(0).normal(0, 0.05, 20)
def mirrored(m1, m2):
    return np.sum((DATA - peaks(m1, m2)) ** 2) / 0.05**2
def tiny(m1, m2):
    return 1e-7 * mirrored(m1, m2)
"""


def fit(line):
    Path("fits.py").write_text(FITS)
    return " ".join(
        invoke(f"run {line} --bounds=0:10 --runs 24 --tier python --workers 1 --no-plots").split()
    )


def test_every_perfect_fit_succeeds_and_its_mirror_image_is_an_equal_minimum():
    text = fit("--func fits.py:mirrored --optimizer iminuit --out m")
    results = benchbox.load("m")
    runs = results.runs
    assert (runs["success"] == (runs["f"] < runs["f"].min() + 0.01)).all()
    assert results.summary.loc[0, "success"] > 0.8 > results.summary.loc[0, "success_0p01"]
    assert sorted(tuple(x.round()) for x in results.minima["x"][:2]) == [(3, 7), (7, 3)]
    assert "Parameters: m1, m2 in [0, 10]" in text and "2 equal to 1" in text


def test_the_option_that_a_note_suggests_mends_the_fit():
    [spec] = re.findall(r"Use (minuit:tol=\S+)\.", fit("--func fits.py:tiny --optimizer minuit --out a"))
    assert "stopped short" not in fit(f"--func fits.py:tiny --optimizer {spec} --out b")
    before, after = (benchbox.load(folder).summary.loc[0, "success"] for folder in "ab")
    assert before < 0.5 and after > 0.9
