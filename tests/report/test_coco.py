"""COCO's figures and its format, held against `cocopp`, which reads the same runs from our export."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from analysis.folders import build, function
from offline_cocopp import cocopp
from report.figures import Spy
from report.suites import NUMBERS, bbob, descents, experiment

from benchbox.analysis.histories import BUDGETS, TARGETS, Histories
from benchbox.analysis.problem_results import open_studies, problem_results
from benchbox.analysis.suite import SuiteResults
from benchbox.report.coco_figures import draw_ecdfs, draw_scaling
from benchbox.report.export import export_study
from benchbox.report.style import figure_style
from benchbox.store.folder import Folder
from benchbox.support.errors import BenchboxError

SAMPLES = 3000


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = experiment(tmp_path_factory.mktemp("coco") / "study")
    assert export_study(folder, "coco", folder.path.with_name("coco")) == []
    return folder


@pytest.fixture(scope="module")
def figures(study):
    gallery, histories = Spy(study, render=False), Histories()
    suite = SuiteResults(gallery.functions)
    with figure_style():
        draw_ecdfs(gallery, histories, suite.by_dimension[5])
        draw_scaling(gallery, histories, suite)
    return gallery.drawn


def read_back(folder):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = cocopp().load(str(folder))
    assert [
        str(w.message) for w in caught if "disagree" in str(w.message) or "Missing" in str(w.message)
    ] == []
    return {(data.funcId, data.dim): data for data in found}


def test_cocopp_reads_every_run_with_its_instance_and_gives_our_ert_at_all_targets(study):
    theirs, histories = read_back(study.path.with_name("coco") / "quick"), Histories()
    assert sorted(theirs) == [(1, 2), (1, 5), (15, 2), (15, 5)]
    for results in problem_results(open_studies([study])):
        entry, data = results.entries[0], theirs[int(results.info.name[5:7]), results.info.dim]
        assert data.instancenumbers == list(NUMBERS) * 3
        assert data.maxevals.sum() == entry.row["evaluations_total"]
        assert 0 < entry.row["success"] < 1
        np.testing.assert_allclose(data.detERT(TARGETS), [ert.value for ert in histories[entry].ert])
        assert data.detERT([1e-8])[0] == pytest.approx(entry.row["ert"])
        np.testing.assert_allclose(np.median(data.finalfunvals), entry.row["gap_median"])


@pytest.mark.parametrize(
    ("name", "panel", "numbers"),
    [("ecdf-restarts-5d", 0, [1, 15]), ("ecdf-groups-5d", 1, [15]), ("ecdf-functions-5d", 0, [1])],
)
def test_the_ecdf_that_is_drawn_is_cocopps_with_simulated_restarts(study, figures, name, panel, numbers):
    theirs = read_back(study.path.with_name("coco") / "slow")
    cocopp().set_seed(0)
    samples = [own for n in numbers for own in theirs[n, 5].evals_with_simulated_restarts(TARGETS, SAMPLES)]
    budgets, ours = figures[name].axes[panel].lines[2].get_data()
    expected = np.mean([[np.mean(own <= 5 * budget) for budget in budgets] for own in samples], axis=0)
    assert np.array_equal(budgets, BUDGETS[: len(budgets)]) and expected[-1] - expected[0] > 0.5
    # Our 1,000 samples serve all targets, so their errors may add up. cocopp's are independent.
    error = np.sqrt(0.25 / 1000 + 0.25 / SAMPLES / len(samples))
    assert np.abs(ours - expected).max() < error


def test_the_ert_that_is_drawn_against_the_dimension_is_cocopps(study, figures):
    theirs = read_back(study.path.with_name("coco") / "quick")
    for axes, number in zip(figures["ert-dimension"].axes, (1, 15), strict=True):
        expected = [theirs[number, dim].detERT([1e-8])[0] / dim for dim in (2, 5)]
        np.testing.assert_allclose(axes.lines[0].get_ydata(), expected)


def test_cocopp_sets_the_export_beside_the_best_of_2009(study, tmp_path, monkeypatch):
    coco = cocopp()
    monkeypatch.chdir(tmp_path)
    for switch in ("isFig", "isRLDistr", "isLogLoss", "isScatter"):  # Only the tables, which are quick.
        monkeypatch.setattr(coco.genericsettings, switch, False)
    with warnings.catch_warnings(action="ignore"), figure_style():
        coco.main(["-o", "out", *map(str, sorted(study.path.with_name("coco").iterdir()))])
    (table,) = Path("out").glob("*/pptables_f015_05D.tex")
    assert all(words in table.read_text() for words in ("f15", "algAtables", "algBtables", "21359"))


def test_iohprofiler_files_have_bbobs_numbers_and_instances(tmp_path):
    functions = [function("own", runs=4), bbob(15, 2, 4, (3, 71)), bbob(15, 2, 2, (9,)), bbob(2, 2, 1)]
    export_study(build(tmp_path / "study", ["a"], functions, descents), "ioh", tmp_path / "ioh")
    found = [json.loads(path.read_text()) for path in (tmp_path / "ioh").glob("*/*.json")]
    instances = {
        own["function_id"]: [run["instance"] for run in own["scenarios"][0]["runs"]] for own in found
    }
    assert instances == {25: [1] * 4, 15: [3, 71, 3, 71, 9, 9], 2: [1]}


def test_a_failed_run_is_exported_as_a_miss_that_costs_as_much_as_the_others(tmp_path):
    runs = {"x": np.zeros((3, 2)), "f": [-90.0, np.inf, -70.0], "evaluations": [10, 0, 30]}
    runs |= {"history_evaluations": [[10], None, [1, 30]], "history_f": [[-90.0], None, [0.0, -70.0]]}
    runs["status"] = ["target", "crashed", "target"]
    folder = build(tmp_path / "study", ["a"], [bbob(1, 2, 3)], lambda *_: runs)
    export_study(folder, "coco", tmp_path / "coco")
    ours = open_studies([folder])[0].summary["ert"][0]
    assert read_back(tmp_path / "coco" / "a")[1, 2].detERT([1e-8]) == [ours] == [30]


def test_names_become_harmless_and_distinct_folders(tmp_path):
    folder = experiment(tmp_path / "study", [1], [2], ["sa:t=1", "SA:t=1", "../x'\n", "de:pop=5"])
    export_study(folder, "coco", tmp_path / "coco")
    assert sorted(path.name[:8] for path in (tmp_path / "coco").iterdir())[::3] == ["de-pop-5", "x"]
    assert all(len(read_back(path)) == 1 for path in (tmp_path / "coco").iterdir())


def test_what_is_not_cocos_experiment_is_named_or_refused(tmp_path):
    folder = experiment(tmp_path / "study", [1], [4], others=[function("own", runs=4)], shift=True)
    notes = " ".join(note.text for note in export_study(folder, "coco", tmp_path / "coco"))
    assert all(words in notes for words in ("only BBOB's functions: own", "and none in 4", "--shift"))
    with pytest.raises(BenchboxError, match="no runs on BBOB's functions"):
        export_study(build(tmp_path / "other", ["a"], [function("bbob-01", runs=4)]), "coco", tmp_path / "no")
    assert not (tmp_path / "no").exists()


@pytest.mark.parametrize(("stopped", "judged", "warned"), [(0.01, 1e-8, True), (1e-8, 0.01, False)])
def test_the_warning_of_an_early_stop_follows_the_runs_not_the_judging(tmp_path, stopped, judged, warned):
    experiment(tmp_path / "study", [1], [2], stop_on_success=True, criterion="value", tolerance=stopped)
    notes = export_study(Folder(tmp_path / "study", "value", judged), "coco", tmp_path / "coco")
    assert any("before COCO's last target" in note.text for note in notes) == warned
