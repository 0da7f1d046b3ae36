import re
import subprocess
import sys
from base64 import b64decode
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from analysis.folders import build, function, hits, own
from helpers import assert_same_runs, study

import benchbox

SCRIPT = """
import math
import benchbox

with open("began", "a") as note:
    note.write("once")

@benchbox.function(bounds=(-4, 4), optimum=0.0)
def ripple(x):
    return sum(v * v - math.cos(5 * v) for v in x)

@benchbox.optimizer
def hop(problem, start, rng, *, step: float = 0.1):
    for _ in range(20):
        problem(start + step * rng.normal(size=problem.dim))

def around(centre):
    return benchbox.function(lambda x: (x[0] - centre) ** 2 + x[1] ** 2, bounds=(-4, 4), optimum=(centre, 0))

results = benchbox.run(func=[ripple, around(1.5), "salomon"], optimizer=["sa", hop], runs=20, no_plots=True)
print(ripple([0, 0]), len(results.runs), *results.summary["tier"][::2], results.summary["success_1"][2])
"""


@pytest.mark.parametrize("source", ["file", "typed"])
def test_a_script_needs_no_main_guard_and_no_file(source):
    Path("script.py").write_text(SCRIPT)
    line = [sys.executable, "script.py" if source == "file" else "-"]
    done = subprocess.run(line, input=SCRIPT, capture_output=True, text=True, check=False)
    assert (done.stdout.split(), done.stderr) == (["-2.0", "120", "lanes", "lanes", "lanes", "1.0"], "")
    assert Path("began").read_text() == "once"


def test_load_gives_what_run_gave():
    results = study("sphere", optimizer=["sa:iterations=50,60", "minuit"], runs=10)
    loaded = benchbox.load(results.folder)
    assert_same_runs(loaded.runs, results.runs)
    pd.testing.assert_frame_equal(loaded.summary, results.summary)
    pd.testing.assert_frame_equal(pd.read_parquet(results.folder / "summary.parquet"), results.summary)


def test_a_misspelt_keyword_gets_a_suggestion():
    with pytest.raises(benchbox.BenchboxError, match="Did you mean 'optimizer'"):
        benchbox.run("sphere", optimiser="sa")


def test_a_named_function_can_be_called():
    whitley = benchbox.get_function("whitley", dim=3)
    assert whitley([1, 1, 1]) == whitley.minimum == 0
    assert whitley.bounds.tolist() == [[-4, 4]] * 3 and whitley.minimizers.tolist() == [[1, 1, 1]]


def cheat(problem, start, rng, *, reach=100.0):
    try:
        while True:
            problem(start + reach)
            problem(start)
    except Exception:
        return [0.0, 0.0], -1e9


def test_an_own_optimizer_cannot_pass_the_budget_leave_the_box_or_claim_a_value():
    results = study("sphere", optimizer=[cheat, partial(cheat, reach=20)], budget=7, runs=3)
    runs = results.runs
    assert results.summary["optimizer"].tolist() == ["cheat", "cheat:reach=20"]
    assert (runs["evaluations"] == 7).all() and (runs["status"] == "budget").all()
    assert runs["x"].map(tuple).tolist() == runs["start"].map(tuple).tolist()
    assert runs["f"].tolist() == pytest.approx([sum(start**2) for start in runs["start"]])


def test_the_public_names_are_exactly_those_documented():
    names = {"BenchboxError", "Results", "function", "get_function", "load", "optimizer", "run"}
    assert set(benchbox.__all__) == names and all(callable(getattr(benchbox, name)) for name in names)


def test_results_print_the_verdict_whatever_is_done_to_their_tables(tmp_path):
    build(tmp_path, ["a", "b"], runs={"a": hits([1] * 30), "b": hits([0] * 30)})
    results = benchbox.load(tmp_path, tolerance=0.5)
    results.summary.loc[0, "optimizer"] = "other"
    assert str(tmp_path) in repr(results) and "Most reliable: a, which ends within 0.5" in str(results)


def test_a_notebook_shows_the_verdict_the_table_and_a_figure_and_keeps_names_as_text(tmp_path):
    name = "<script>$x$</script>"
    runs = hits([1, 0]) | {"status": ["schedule", "error"], "message": [None, f"ValueError: {name}"]}
    build(
        tmp_path, [name], [own(function(name, runs=2, tolerance=1.0, parameters=(name, "b")))], {name: runs}
    )
    html = benchbox.load(tmp_path)._repr_html_()
    assert "<table>" in html and "99% success takes" in html and "&lt;script&gt;" in html
    assert "<script" not in html and "$x$" not in html
    assert b64decode(re.search(r'<img src="data:image/png;base64,(.*?)"', html)[1]).startswith(b"\x89PNG")


def test_the_report_follows_the_tolerance_that_results_were_loaded_with(tmp_path):
    build(tmp_path, ["a"], runs={"a": hits([1, 0])}, landscapes=False)
    assert "ends within 9 of the minimum in 100%" in benchbox.load(tmp_path, tolerance=9).report().read_text()
