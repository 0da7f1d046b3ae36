import json

import numpy as np
from analysis.folders import build, function, hits, optimizer

from benchbox.analysis.summary import summarize
from benchbox.cli.table import print_summary, summary_json


def printed(folder, capsys):
    print_summary(folder, summarize(folder))
    return capsys.readouterr().out


def test_the_table_has_ratios_costs_and_the_verdict(tmp_path, capsys):
    text = printed(build(tmp_path, ["a"], runs={"a": hits(np.arange(100) < 90, 1500)}), capsys)
    assert text.splitlines()[2].split() == ["a", *["0.900±0.074"] * 3, "1,500", "3,000", "0.10", "0.8"]
    assert "99% success takes 3,000 evaluations with restarts" in " ".join(text.split())


def test_a_run_from_the_centre_prints_its_point(tmp_path, capsys):
    text = printed(build(tmp_path, ["a"], runs={"a": hits([0], 7)}, runmode="center"), capsys)
    assert text.splitlines()[2].split() == ["a", "8", "7", "(2,", "2)"]


def test_a_grid_prints_its_ranking_and_the_held_out_figure(tmp_path, capsys):
    text = printed(build(tmp_path, [optimizer("sa", n=n) for n in (*range(2, 13), 300)]), capsys)
    assert "the best 10 of 12 settings" in text and " 1 sa:n=300" in text and "measured on the rest" in text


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
