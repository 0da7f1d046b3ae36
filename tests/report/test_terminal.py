import json
import re
from dataclasses import replace

import numpy as np
import pytest
from analysis.folders import build, ending_at, function, hits, optimizer, own

from benchbox.analysis.summary import summarize
from benchbox.cli.table import print_summary, summary_json
from benchbox.problems.info import Fixed
from benchbox.store.record import OptimizerRecord


def printed(folder, capsys):
    print_summary(folder, summarize(folder))
    return capsys.readouterr().out


def test_the_table_has_rates_costs_and_the_verdict(tmp_path, capsys):
    text = printed(build(tmp_path, ["a"], runs={"a": hits(np.arange(100) < 90, 1500)}), capsys)
    assert text.splitlines()[2].split() == ["a", *["0.900±0.074"] * 3, "1,500", "3,000", "0.10", "0", "0.8"]
    assert "99% success takes 3,000 evaluations with restarts" in " ".join(text.split())


def test_a_run_from_the_centre_prints_its_point(tmp_path, capsys):
    text = printed(build(tmp_path, ["a"], runs={"a": hits([0], 7)}, runmode="center"), capsys)
    assert text.splitlines()[2].split() == ["a", "8", "7", "(2,", "2)"]


def test_a_grid_prints_its_ranking_and_the_held_out_figure(tmp_path, capsys):
    text = printed(build(tmp_path, [optimizer("sa", n=n) for n in (*range(2, 13), 300)]), capsys)
    assert (
        "the best 10 of 12 configurations" in text
        and " 1 sa:n=300" in text
        and "measured on the rest" in text
    )


def test_a_name_cannot_steer_the_terminal(tmp_path, capsys):
    text = printed(build(tmp_path, ["\x1b[2Ja"], [function("f\x07", runs=4)]), capsys)
    assert r"\x1b[2Ja" in text and text.replace("\n", "").isprintable()


def test_json_is_strict(tmp_path):
    folder = build(tmp_path, ["a", "b"], runs={"a": hits([1, 0]), "b": None})
    begun, waiting = json.loads(summary_json(summarize(folder)), parse_constant=int)
    assert (begun["success_1"], begun["iterations"], waiting["runs"], waiting["f_mean"]) == (
        0.5,
        None,
        0,
        None,
    )


def fit(**changes):
    bounds = ((0.0, 10.0), (1e-3, 1e3))
    entry = function("decay", runs=40, known=False, tolerance=0.01, bounds=bounds, parameters=("a", "tau"))
    return own(replace(entry, info=replace(entry.info, **changes)))


def test_a_fit_shows_its_parameters_the_tolerance_the_best_point_and_the_minima(tmp_path, capsys):
    runs = ending_at(
        np.repeat([30, 30, 45], [20, 10, 10]), np.repeat([(3, 7), (7, 3), (5, 50)], [20, 10, 10], 0)
    )
    entry = fit(log_axes=(1,), fixed=(Fixed(1, "c", 3.0),))
    lines = printed(build(tmp_path, ["a"], [entry], {"a": runs}), capsys).splitlines()
    assert lines[1] == "Parameters: a in [0, 10]; c fixed at 3; tau in [0.001, 1000] (log axis)"
    assert lines[2].split()[1:8] == ["success", "at", "0.01", "at", "1", "at", "0.0001"]
    assert lines[5] == "Best found: 30 at a = 3, tau = 7 (run 0 of a)."
    assert [" ".join(line.split()) for line in lines[8:11]] == [
        "1 0 50.0% a = 3, tau = 7",
        "2 equal to 1 25.0% a = 7, tau = 3",
        "3 15 25.0% a = 5, tau = 50",
    ]


def test_long_labels_cost_the_minima_neither_minuit_nor_their_coordinates(tmp_path, capsys):
    names = ["de+bfgs", *(f"optimizer-{k}" for k in range(5)), "iminuit"]
    labels = [f"{names[0]}:{'option=1:' * 6}last=1", *names[1:]]
    configs = [
        OptimizerRecord(label, name, {}, name, False, "") for label, name in zip(labels, names, strict=True)
    ]
    runs = dict.fromkeys(labels, ending_at([30] * 40, (3.25, 7.5))) | {
        "iminuit": ending_at([45] * 40, (5, 50))
    }
    entry = fit(parameters=("amplitude_of_peak", "lifetime"))
    lines = printed(build(tmp_path, configs, [entry], runs), capsys).splitlines()
    head, first, second = [line.split() for line in lines if re.match(r"minimum|\d ", line)][:3]
    assert (head[2], head[-3:]) == ("de+bfgs", ["iminuit", "amplitude_of_peak", "lifetime"])
    assert (first[-2:], second[-3:]) == (["3.25", "7.5"], ["100%", "5", "50"])


def test_a_large_offset_hides_no_digit_that_matters(tmp_path, capsys):
    entry = fit(bounds=((5e8, 5e8 + 1), (0.0, 9.0)))
    text = printed(
        build(tmp_path, ["a"], [entry], {"a": ending_at([1e9 + 0.25] * 40, (5e8 + 0.5, 1))}), capsys
    )
    assert "Best found: 1000000000.25 at a = 500000000.5, tau = 1" in text


@pytest.mark.parametrize(("name", "shown"), [("salomon", True), ("other", False)])
def test_the_thesis_functions_keep_the_volume_columns_when_judged_by_value(tmp_path, capsys, name, shown):
    text = printed(build(tmp_path, ["a"], [function(name, runs=20, tolerance=0.1)]), capsys)
    assert "success at 0.1" in text and ("0.01%" in text) == shown


def test_iterate_follows_the_deciding_criterion(tmp_path, capsys):
    functions, runs = [function(runs=4, tolerance=9.0)], {"a": hits([0] * 4)}
    text = printed(build(tmp_path, ["a"], functions, runs, runmode="iterate", iterations=(5, 10)), capsys)
    assert "Success at gap ≤ 9" in text and text.splitlines()[3].split()[1:3] == ["1.000±0.490"] * 2


@pytest.mark.parametrize("dims", [(2,), (2, 3, 5, 10, 20)])
def test_a_suite_takes_about_one_screen(tmp_path, capsys, dims):
    functions = [function(f"f{k}", dim, 12, tolerance=1e-8) for k in range(8) for dim in dims]

    def runs(record, cell):
        return ending_at([{"good": 0, "close": 1e-7, "bad": 1}[cell.optimizer]] * 12, [1] * cell.dim)

    folder = build(tmp_path, ["bad", "close", "good"], functions, runs, landscapes=False, history=False)
    lines = printed(folder, capsys).splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 100 and "within 1e-08 of the minimum" in lines[1]
    solved = f"{8 * len(dims)} of {8 * len(dims)}"
    assert [line.split()[0] for line in lines[3:7] if solved in line] == ["good"]


def test_the_thesis_keeps_a_table_for_each_function(tmp_path, capsys):
    names = ["sphere", "rosenbrock", "step", "rastrigin", "schwefel", "salomon", "whitley"]
    folder = build(tmp_path, ["a"], [function(name, runs=4) for name in names], landscapes=False)
    assert printed(folder, capsys).count("success 1%") == 7
