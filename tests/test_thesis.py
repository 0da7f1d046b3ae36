"""reference/tester-published.csv holds the tables of C. Brachem's bachelor's thesis (Göttingen, 2009)."""

import csv
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ratios_agree, study

from benchbox.harness.runs import Runs
from benchbox.harness.workspace import Workspace
from benchbox.problems.criteria import CRITERIA
from benchbox.study.reading import read_request

HERE = Path(__file__).parent
CONFIGS = HERE.parent / "configs"

# Success at 0.01% on Salomon, from an independent implementation with 2,000 runs a point.
CURVES = {
    "mcmc": {5000: 0.41, 10000: 0.64, 15000: 0.79},
    "sa:tmin=1": {15000: 0.19},
    "sa:tmin=0.1": {5000: 0.51, 10000: 0.73, 15000: 0.84},
    "sa:tmin=0.01": {1000: 0.18, 2000: 0.35, 5000: 0.68, 7000: 0.81, 10000: 0.91, 15000: 0.97},
}


def test_the_thesis_config_reproduces_every_reproducible_table():
    config = CONFIGS / "thesis.toml"
    asked = tomllib.loads(config.read_text())["optimizer"]
    chains, single = ([spec for spec in asked if ("+" in spec) == chained] for chained in (True, False))
    parts = {"optimizer": single}, {"optimizer": chains, "func": "salomon"}  # No other chain is published.
    summaries = [study(**{"func": None} | part, config=config, history=False).summary for part in parts]
    measured = pd.concat(summaries).set_index(["function", "optimizer"])
    published = list(csv.DictReader((HERE / "reference" / "tester-published.csv").read_text().splitlines()))
    checked = [row for row in published if row["reproducible"] != "none"]
    assert len(checked) == 21
    for row in checked:
        ours = measured.loc[row["function"], row["optimizer"]]
        for name in CRITERIA:
            agree = ratios_agree(ours[name], ours["runs"], float(row[name]), int(row["runs"]), 0.002)
            assert agree, (row, name)
        if row["reproducible"] == "all":
            assert ours["evaluations_mean"] == pytest.approx(float(row["evaluations_mean"]), rel=0.01), row
    # What Minuit2 gives where the thesis, with TMinuit, has other figures.
    assert ratios_agree(measured.loc["step", "minuit"]["success_1"], 5000, 0.22, 5000, 0.005)
    assert ratios_agree(measured.loc["schwefel", "minuit"]["success_1"], 5000, 0.056, 5000, 0.0005)


def test_iterate_gives_the_reference_curves():
    """The study makes a few runs at every count, and ties them to the full cells, which are made here."""
    flags = {"config": CONFIGS / "iterate.toml", "start": 1000, "step": 1000}
    full, few = read_request(flags).study, study(None, **flags, runs=8)
    assert len(few.summary) == 4 * 15 and few.runs["history_f"].isna().all()
    [problem], runs = full.problems, range(2000)
    workspace, starts = Workspace(problem, "lanes"), full.starts(problem, runs)
    assert [config.label for config in full.configs] == list(CURVES) and full.run_count(problem) == len(runs)
    for config in full.configs:
        for iterations, expected in CURVES[config.label].items():
            plans = full.plans(config, problem, iterations)
            made = Runs(workspace, plans, full.identity(problem), runs, starts, False).make()
            stored = few.runs.query("optimizer == @config.label and iterations == @iterations")
            success = success_of(problem, made)
            assert stored["f"].tolist() == made.f[:8].tolist()
            assert stored["success_0p01"].tolist() == success[:8].tolist()
            assert ratios_agree(success.mean(), 2000, expected, 2000, 0.005), (config.label, iterations)


def success_of(problem, made):
    info, runs = replace(problem.info, minimum=0.0), len(made.f)
    return info.measure(made.x, made.f, np.zeros(runs, bool), np.arange(runs))["success_0p01"]


def test_six_dimensional_rosenbrock_needs_a_lower_tmin():
    flags = {"optimizer": ["sa", "sa:tmin=0.001"], "runs": 2000, "history": False, "criterion": "volume"}
    summary = study("rosenbrock", dim=6, **flags).summary
    default, colder = summary["success"]
    assert default < 0.1 and colder > 0.7
    assert summary["success_0p01"].tolist() == [default, colder]
