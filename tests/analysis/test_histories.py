import math

import numpy as np
import pandas as pd
import pytest
from analysis.folders import build, function, hits, results_of
from report.suites import experiment

from benchbox.analysis import histories
from benchbox.analysis.histories import BUDGETS, TARGETS, Curve, pooled, progress
from benchbox.analysis.restarts import restarted_ecdf
from benchbox.store import folder as store

AT_1 = 10  # The place of the gap 1 among the targets.


def progress_of(path, evaluations, when, values, **columns):
    runs = hits(np.zeros(len(when)), evaluations) | {"history_evaluations": when, "history_f": values}
    return progress(results_of(build(path, ["a"], runs={"a": runs | columns}, history=True)).entries[0])


def test_the_targets_are_cocos():
    np.testing.assert_allclose(TARGETS, np.logspace(2, -8, 51))


def test_ert_charges_a_hit_its_first_hit_and_a_miss_all_its_evaluations(tmp_path):
    result = progress_of(tmp_path, [100, 200, 70], [[1, 10, 50], [1, 30], [1]], [[5, 1, 0.5], [5, 0.9], [5]])
    assert (result.ert[AT_1].value, result.hits[AT_1]) == ((10 + 30 + 70) / 2, 2)
    assert result.ert[AT_1 + 1].value == 50 + 200 + 70  # The gap 0.63.
    assert (result.ert[-1].value, result.evaluations) == (math.inf, 370)


def test_runs_that_failed_or_found_nothing_reach_no_target(tmp_path):
    status = ["schedule", "error", "crashed", "schedule"]
    result = progress_of(tmp_path, [9, 20, 0, 30], [[4], [1], None, []], [[0], [0], None, []], status=status)
    ert = 4 + 20 + (9 + 30) / 2 + 30  # The crash costs as much as a completed run.
    assert (result.ert[-1].value, result.ecdf.share[-1], result.solved.share[-1]) == (ert, 0.25, 0.25)


def test_each_run_is_measured_from_its_instances_minimum_and_gives_the_summarys_ert(tmp_path):
    entry = results_of(experiment(tmp_path, [1], [2])).entries[0]
    result = progress(entry)
    assert 0 < result.hits[-1] == round(15 * entry.row["success"]) < 15
    assert result.ert_of_success == result.ert[-1] and result.ert[-1].value == pytest.approx(entry.row["ert"])


@pytest.mark.parametrize("winners", [1, 30, 99])
def test_simulated_restarts_wait_a_geometric_number_of_misses(winners):
    times = np.where(np.arange(100) < winners, 3.0, np.inf)[:, None]
    misses = np.array([0, 1, 5, 50, 500])
    shares = restarted_ecdf(times, np.full(100, 10.0), 3.5 + 10 * misses)
    assert shares == pytest.approx(1 - (1 - winners / 100) ** (misses + 1), abs=1e-3)  # One of 1,000 strata.


def test_every_curve_equals_a_plain_loop_over_the_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "BATCH", 64)
    monkeypatch.setattr(histories, "_GROUPS", 30)
    result = progress(results_of(build(tmp_path, ["a"], cut=37)).entries[0])
    runs = pd.read_parquet(tmp_path / "runs")
    steps = list(zip(runs["history_evaluations"], runs["history_f"], strict=True))
    hit = np.array([[min(when[f <= target], default=np.inf) for target in TARGETS] for when, f in steps])
    solved = np.array([min(when[f <= 1e-3 * f[0]], default=np.inf) for when, f in steps])
    spent = np.where(np.isfinite(hit), hit, runs[["evaluations"]]).sum(axis=0)
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose([ert.value for ert in result.ert], spent / np.isfinite(hit).sum(axis=0))
    assert 0 < np.isfinite(solved).mean() < 1
    for place, budget in enumerate(BUDGETS[:40]):
        best = [f[when <= budget].min() for when, f in steps]
        assert result.ecdf.share[place] == pytest.approx((hit <= budget).mean())
        assert result.solved.share[place] == pytest.approx((solved <= 3 * budget).mean())
        assert (
            result.quartiles[:, place] == np.quantile(best, [0.25, 0.5, 0.75], method="inverted_cdf")
        ).all()


def test_the_intervals_of_ert_and_ecdf_cover_95_percent(tmp_path, monkeypatch):
    """A run hits with probability 0.3, at an evaluation uniform in 2 … 100, and else spends 100."""
    monkeypatch.setattr(histories, "_GROUPS", 100)
    rng, trials, runs = np.random.default_rng(7), 200, 300

    def draw(record, cell):
        when = [[1, rng.integers(2, 101)] if rng.random() < 0.3 else [1] for _ in range(runs)]
        values = [[500.0, 0.0][: len(steps)] for steps in when]
        return hits(np.zeros(runs)) | {"history_evaluations": when, "history_f": values}

    folder = build(tmp_path, [f"copy{trial}" for trial in range(trials)], [function(runs=runs)], draw)
    results = [progress(entry) for entry in results_of(folder).entries]
    ert = [r.ert[AT_1].low <= 51 + 100 * 0.7 / 0.3 <= r.ert[AT_1].high for r in results]
    ecdf = [abs(r.ecdf.share[-1] - 0.3) <= 1.96 * math.sqrt(r.ecdf.variance[-1]) for r in results]
    assert np.mean([ert, ecdf], axis=1) == pytest.approx(0.95, abs=3 * math.sqrt(0.05 * 0.95 / trials))


def test_pooling_weighs_functions_equally():
    curve = pooled([Curve(np.array([0.2]), np.array([0.01])), Curve(np.array([0.6]), np.array([0.03]))])
    assert (curve.share[0], curve.variance[0]) == pytest.approx((0.4, 0.01))
