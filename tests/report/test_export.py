import csv
import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from analysis.folders import build, function, hits, optimizer, results_of
from click.testing import CliRunner

from benchbox.analysis.histories import TARGETS, progress
from benchbox.analysis.summary import summarize
from benchbox.cli.export import export
from benchbox.report.export import export_study
from benchbox.support.errors import BenchboxError

NAMES = ["<script>", "a$b_{", "=1+1", "../x"]


def read_back(folder):
    import iohinspector

    manager = iohinspector.DataManager()
    manager.add_folder(str(folder))
    return manager.overview.to_pandas(), manager.load(monotonic=False, include_meta_data=True).to_pandas()


def test_csv_holds_the_summary_to_the_last_digit(tmp_path):
    folder = build(tmp_path / "study", ["a", optimizer("b", step=1), optimizer("b", step=2)])
    result = CliRunner().invoke(
        export, [str(folder.path), "--format", "CSV", "--out", str(tmp_path / "s.csv")]
    )
    assert result.exit_code == 0
    table, summary = pd.read_csv(tmp_path / "s.csv", engine="pyarrow"), summarize(folder)
    assert list(table)[: summary.shape[1]] == list(summary) and table["optimizer"].equals(
        summary["optimizer"]
    )
    for name in summary.select_dtypes("number"):
        np.testing.assert_array_equal(table[name], summary[name].astype(float))


def test_no_name_becomes_a_formula_in_csv(tmp_path):
    configs = [optimizer("@sum", rule=rule) for rule in ("-cmd", -1.5)]
    build(tmp_path, configs, [function(name, runs=4) for name in [*NAMES, "μ"]])
    export_study(tmp_path, "csv", tmp_path / "s.csv")
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text("utf-8-sig").splitlines()))
    assert [row["function"] for row in rows[::2]] == ["<script>", "a$b_{", "'=1+1", "../x", "μ"]
    assert [(row["optimizer"][:5], row["option_rule"]) for row in rows[:2]] == [
        ("'@sum", "'-cmd"),
        ("'@sum", "-1.5"),
    ]


def test_latex_is_a_booktabs_table_of_the_figures(tmp_path):
    build(tmp_path, ["a", "b"], runs={"a": hits(np.arange(100) < 90, 1500), "b": hits(np.zeros(100), 10)})
    export_study(tmp_path, "latex", tmp_path / "t.tex")
    text = (tmp_path / "t.tex").read_text()
    assert all(rule in text for rule in (r"\toprule", r"\midrule", r"\bottomrule"))
    assert r"Optimizer & 1\% & 0.1\% & 0.01\% & a run & for 99\% & gap \\" in text
    best = r"{\boldmath$0.900 \pm 0.074$} & $1\,500$ & {\boldmath$3\,000$} & {\boldmath$0$} \\"
    assert "a & " + r"$0.900 \pm 0.074$ & " * 2 + best in text
    assert r"& $10$ & $>1\,222$ & $8$ \\" in text


def by_value(path):
    """`a` succeeds more often, `b` sooner, and `c` never."""

    def runs(f, evaluations):
        histories = {"history_evaluations": [[evaluations]] * 4, "history_f": [[value] for value in f]}
        return hits(np.zeros(4), evaluations) | histories | {"f": np.array(f)}

    given = {"a": runs([1e-9] * 4, 900), "b": runs([0, 0, 0, 2.0], 30), "c": runs([0.5] * 4, 1)}
    return build(path, list(given), [function(runs=4, tolerance=1e-8)], given, history=True).path


def test_latex_and_csv_have_the_deciding_success_the_median_gap_and_the_ert_with_the_best_marked(tmp_path):
    for format in ("latex", "csv"):
        export_study(by_value(tmp_path / format), format, tmp_path / f"t.{format}")
    *_, about, a, b, c, _, _ = (tmp_path / "t.latex").read_text().splitlines()
    assert about.endswith(r"success at $f - f^* \le 10^{-8}$} \\")
    assert a == r"a & {\boldmath$1.000 \pm 0.490$} & $900$ & $900$ & $900$ & {\boldmath$10^{-9}$} \\"
    assert b.endswith(r"& $30$ & {\boldmath$99.7$} & {\boldmath$40$} & {\boldmath$0$} \\")
    assert c.endswith(r"& $\infty$ & $0.5$ \\") and "boldmath" not in c
    table = pd.read_csv(tmp_path / "t.csv", index_col="optimizer")
    assert table["ert"].tolist() == [900, 40, np.inf]
    marked = {name: "".join(table.index[table[f"best_{name}"]]) for name in ("success", "ert", "gap_median")}
    assert marked == {"success": "a", "ert": "b", "gap_median": "ab"}


@pytest.mark.parametrize(
    ("flags", "success"), [(["--tolerance", "1"], [1, 0.75, 1]), (["--criterion", "volume"], [0, 0, 0])]
)
def test_an_export_follows_another_criterion_or_tolerance(tmp_path, flags, success):
    arguments = [str(by_value(tmp_path / "study")), "--format", "csv", "--out", str(tmp_path / "t.csv")]
    CliRunner().invoke(export, [*arguments, *flags], catch_exceptions=False)
    assert pd.read_csv(tmp_path / "t.csv")["success"].tolist() == success


def test_a_table_as_long_as_the_thesis_s_may_break_across_pages(tmp_path):
    build(tmp_path, list("abcde"), [function(f"f{number}", runs=4) for number in range(7)])
    export_study(tmp_path, "latex", tmp_path / "t.tex")
    assert r"\begin{longtable}" in (tmp_path / "t.tex").read_text()


def hostile_table(path):
    build(path, [r"[1pt]\input{x}%", "*&#~^"], [function(name, runs=4) for name in NAMES])
    export_study(path, "latex", path / "t.tex")
    return (path / "t.tex").read_text()


def test_names_are_escaped_in_latex(tmp_path):
    text = hostile_table(tmp_path)
    for escaped in (r"\textless{}script", r"a\$b\_\{", r"{[}1pt{]}\textbackslash{}input\{x\}\%", r"{*}\&\#"):
        assert escaped in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_the_latex_table_compiles(tmp_path):
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{start}\n{hostile_table(tmp_path)}\\end{{document}}")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, capture_output=True, input=b""
    )
    assert done.returncode == 0, done.stdout.decode()


def test_iohinspector_reads_back_every_run_and_value_and_gives_our_ert(tmp_path):
    functions = [function(runs=30, minimum=-1e-7), function(dim=3, runs=20), function("../x", runs=10)]
    folder = build(tmp_path / "study", ["a", '"<b>/..'], functions)
    export_study(folder.path, "ioh", tmp_path / "ioh")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ioh", "study"]
    overview, data = read_back(tmp_path / "ioh")
    runs = pd.read_parquet(folder.path / "runs").set_index(["function", "dim", "optimizer", "run"])
    groups = data.groupby(["function_name", "dimension", "algorithm_name", "run_id"])
    assert len(overview) == len(groups) == len(runs) == 120
    for (name, dim, label, number), rows in groups:
        run = runs.loc[name, dim, label, number - 1]
        gaps = run["history_f"] - folder.record.function(name, dim).info.minimum
        assert rows["raw_y"].tolist()[: len(gaps)] == gaps.tolist()
        assert rows["evaluations"].tolist() == sorted({*run["history_evaluations"], run["evaluations"]})
        assert (rows["best_y"].iloc[0], rows["evals"].iloc[0]) == (run["gap"], run["evaluations"])
    own = data.query("function_name == 'ripple' and dimension == 2 and algorithm_name == 'a'")
    ours = progress(results_of(folder).entries[0]).ert
    for place in (5, 10, 20):
        hit = own[own["raw_y"] <= TARGETS[place]].groupby("run_id")["evaluations"].min()
        missed = own.groupby("run_id")["evaluations"].max().drop(hit.index)
        assert ours[place].value == pytest.approx((hit.sum() + missed.sum()) / len(hit))


def test_runs_with_an_infeasible_start_or_no_result_stay_in_the_ioh_files(tmp_path):
    columns = {"history_evaluations": [[7], [], [1]], "history_f": [[0.0], [], [8.0]], "f": [0, np.inf, 8]}
    columns["x"] = [[0, 0], [np.nan, np.nan], [2, 2]]
    build(tmp_path / "study", ["a"], runs={"a": hits([1, 0, 0]) | columns}, history=True)
    export_study(tmp_path / "study", "ioh", tmp_path / "ioh")
    _, data = read_back(tmp_path / "ioh")
    assert data.groupby("run_id")["evaluations"].agg(list).tolist() == [[1, 7, 100], [1, 100], [1, 100]]
    assert (data.groupby("run_id")["raw_y"].min() > 1e300).tolist() == [False, True, False]
    (description,) = (tmp_path / "ioh").glob("*/*.json")
    json.loads(description.read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("history", "format", "out", "message"),
    [
        (True, "cvs", "x", "Did you mean 'csv'"),
        (False, "ioh", "x", "need histories"),
        (True, "ioh", ".", "is in use"),
        (True, "csv", ".", "is a folder"),
        (True, "csv", "study/study.json", "the study's own data"),
        (True, "latex", "file/x", "Cannot write"),
    ],
)
def test_a_bad_export_is_refused_and_writes_nothing(tmp_path, history, format, out, message):
    build(tmp_path / "study", ["a"], [function(runs=4)], history=history)
    (tmp_path / "file").touch()
    before = set(tmp_path.rglob("*"))
    with pytest.raises(BenchboxError, match=message):
        export_study(tmp_path / "study", format, tmp_path / out)
    assert set(tmp_path.rglob("*")) == before
