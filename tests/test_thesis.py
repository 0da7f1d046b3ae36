"""reference/tester-published.csv holds the tables of C. Brachem's bachelor's thesis (Göttingen, 2009)."""

import csv
from pathlib import Path

import pytest
from helpers import ratios_agree, study

from benchbox.problems.criteria import CRITERIA

HERE = Path(__file__).parent
CONFIGS = HERE.parent / "configs"

# Success at 0.01% on Salomon, from an independent implementation with 2,000 runs a point.
CURVES = {
    "sa:tmin=0.01": {1000: 0.18, 2000: 0.35, 5000: 0.68, 7000: 0.81, 10000: 0.91, 15000: 0.97},
    "sa:tmin=0.1": {5000: 0.51, 10000: 0.73, 15000: 0.84},
    "sa:tmin=1": {15000: 0.19},
    "mcmc": {5000: 0.41, 10000: 0.64, 15000: 0.79},
}


def test_the_thesis_config_reproduces_every_reproducible_table():
    summary = study(None, config=CONFIGS / "thesis.toml", history=False, workers=2).summary
    measured = summary.set_index(["function", "optimizer"])
    published = list(csv.DictReader((HERE / "reference" / "tester-published.csv").read_text().splitlines()))
    checked = [row for row in published if row["reproducible"] != "none"]
    assert len(checked) == 21
    for row in checked:
        ours = measured.loc[row["function"], row["optimizer"]]
        for name in CRITERIA:
            assert ratios_agree(ours[name], ours["runs"], float(row[name]), int(row["runs"]), 0.002), (
                row,
                name,
            )
        if row["reproducible"] == "all":
            assert ours["evaluations_mean"] == pytest.approx(float(row["evaluations_mean"]), rel=0.01), row
    # What Minuit2 gives where the thesis, with TMinuit, has other figures.
    assert ratios_agree(measured.loc["step", "minuit"]["success_1"], 5000, 0.22, 5000, 0.005)
    assert ratios_agree(measured.loc["schwefel", "minuit"]["success_1"], 5000, 0.056, 5000, 0.0005)


def test_iterate_gives_the_reference_curves():
    results = study(None, config=CONFIGS / "iterate.toml", start=1000, step=1000, workers=2)
    measured = results.summary.set_index(["optimizer", "iterations"])["success_0p01"]
    assert len(measured) == 4 * 15
    for optimizer, curve in CURVES.items():
        for iterations, ratio in curve.items():
            assert ratios_agree(measured[optimizer, iterations], 2000, ratio, 2000, 0.005), (
                optimizer,
                iterations,
            )
    assert results.runs["history_f"].isna().all()


def test_six_dimensional_rosenbrock_needs_a_lower_tmin():
    summary = study("rosenbrock", dim=6, optimizer=["sa", "sa:tmin=0.001"], runs=2000, history=False).summary
    default, colder = summary["success_0p01"]
    assert default < 0.1 and colder > 0.7
