import itertools

import numpy as np
import pytest
from analysis.folders import build, ending_at, function, optimizer, results_of, ripple
from helpers import outcome, problem_of

import benchbox
from benchbox.analysis import minima as module
from benchbox.analysis.minima import find_minima
from benchbox.store.record import FunctionRecord


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def minima_of(path, runs, optimizers=None, **changes):
    count, dim = next(iter(runs.values()))["x"].shape
    functions = [function(runs=count, dim=dim, known=False, criterion="value")]
    folder = build(path, optimizers or list(runs), functions, runs, landscapes=False, **changes)
    return find_minima(results_of(folder).blocks[0])


def wells(rng, places, depths, chosen, scatter):
    """Runs that end about the chosen places, each the bottom of a bowl."""
    offsets = scatter * rng.normal(size=(len(chosen), len(places[0])))
    return ending_at(
        np.take(depths, chosen) + np.square(offsets).sum(axis=1), np.array(places)[chosen] + offsets
    )


def real_minima(path, name, spec, runs):
    made, info = outcome(name, spec, runs, tier="python"), problem_of(name).info
    columns = {"x": made.x, "f": made.f, "evaluations": made.evaluations}
    folder = build(path, [spec], [FunctionRecord(info, name, runs, "", "lanes", "")], {spec: columns})
    return find_minima(results_of(folder).blocks[0])


def test_equal_minima_are_called_equal_and_each_optimizer_is_counted(tmp_path, rng):
    places, depths = [(-2, 2), (2, -2), (3, 3)], [30, 30, 45]
    chosen = {"precise": np.repeat([0, 1, 2], [50, 30, 20]), "rough": np.repeat([0, 1], [10, 90])}
    scatter = {"precise": 1e-4, "rough": 0.05}
    minima_of(tmp_path, {name: wells(rng, places, depths, chosen[name], scatter[name]) for name in chosen})
    table = benchbox.load(tmp_path).minima
    assert list(table) == ["function", "dim", "minimum", "f", "gap", "x", "optimizer", "runs"]
    found = {(*row.x.round(), round(row.gap), row.optimizer): row.runs for row in table.itertuples()}
    assert found == {
        (-2, 2, 0, "precise"): 50,
        (-2, 2, 0, "rough"): 10,
        (2, -2, 0, "precise"): 30,
        (2, -2, 0, "rough"): 90,
        (3, 3, 15, "precise"): 20,
    }
    assert table["minimum"].tolist() == [1, 1, 2, 2, 3] and table["f"].is_monotonic_increasing


def test_every_order_of_four_terms_is_a_minimum_of_its_own(tmp_path, rng):
    places = list(itertools.permutations([-3, -1, 1, 3]))
    chosen = rng.integers(24, size=60)
    found = minima_of(tmp_path, {"a": wells(rng, places, [7] * 24, chosen, 1e-4)}).found
    assert len(found) == len(set(chosen)) and all(minimum.equal and not minimum.flat for minimum in found)


def test_the_minima_of_rastrigin_are_those_of_its_lattice(tmp_path):
    found, elsewhere, _ = real_minima(tmp_path, "rastrigin", "minuit", 400)
    x = np.array([minimum.x for minimum in found])
    assert np.abs(x - x.round()).max() < 0.03 and len({*map(tuple, x.round())}) == len(found) > 50
    assert [minimum.equal_to for minimum in found[:6]] == [1, 2, 2, 2, 2, 6]
    assert sum(sum(minimum.runs.values()) for minimum in found) + elsewhere["minuit"] == 400


def test_each_ring_of_salomon_is_one_minimum(tmp_path):
    rings = real_minima(tmp_path, "salomon", "minuit", 400).found[1:4]
    assert [np.hypot(*ring.x) for ring in rings] == pytest.approx([1, 2, 3], abs=0.01)
    assert all(ring.flat == (0, 1) for ring in rings)


@pytest.mark.parametrize("dim", [2, 8])
def test_a_flat_valley_is_one_minimum_though_optimizers_agree_on_every_start(tmp_path, rng, dim):
    x = rng.uniform(-4, 4, (500, dim))
    x[:, 0] = 1
    runs = {name: ending_at(5 + 1e-9 * rng.random(500), x) for name in "abc"}
    [valley] = minima_of(tmp_path, runs).found
    assert valley.flat == tuple(range(1, dim)) and valley.runs == dict.fromkeys("abc", 500)


@pytest.mark.parametrize("runs", [12, 20, 50])
def test_a_few_runs_along_a_valley_are_one_minimum_though_some_pile_up_at_its_end(tmp_path, rng, runs):
    x = np.c_[np.ones(runs), np.minimum(rng.uniform(1, 4.5, runs), 4)]
    found = minima_of(tmp_path, {"a": ending_at(5 + 1e-12 * rng.random(runs), x)}).found
    assert [minimum.flat for minimum in found] == [(1,)]


@pytest.mark.parametrize("dim", [1, 2, 10])
@pytest.mark.parametrize("reach", [4, 0.02])
def test_runs_that_stop_on_a_slope_make_no_minima(tmp_path, rng, dim, reach):
    x = rng.uniform(-reach, reach, (3000, dim))
    twins = {name: ending_at(np.square(x).sum(axis=1), x) for name in "ab"}
    found, elsewhere, _ = minima_of(tmp_path, twins)
    assert len(found) == 1 and found[0].f == twins["a"]["f"].min()
    assert reach < 1 or elsewhere["a"] > 2900


def test_a_gently_sloping_valley_is_not_cut_into_minima(tmp_path, rng):
    along = rng.uniform(-4, 4, 2000)
    runs = ending_at(100 + 0.05 * along, np.c_[along, np.sin(along)])
    assert len(minima_of(tmp_path, {"a": runs}).found) == 1


def test_values_that_tie_on_a_slope_make_no_minima(tmp_path, rng):
    x = rng.uniform(-4, 4, (2000, 2))
    f = np.square(x).sum(axis=1).round(1)
    found = minima_of(tmp_path, {"a": ending_at(f, x)}).found
    assert len(set(f)) > 200 and {minimum.f for minimum in found} <= {0, 0.1}  # The two widest steps.


def test_a_deterministic_search_that_was_cut_off_marks_no_minimum(tmp_path):
    x = np.repeat([(0.0, 0.0), (1, 1), (2, 2)], 10, axis=0)
    runs = {"a": ending_at(ripple(x), x, status=["budget"] * 30)}
    assert len(minima_of(tmp_path, runs, [optimizer("a", deterministic=True)], runmode="grid").found) == 1


def test_a_sample_finds_rare_minima_and_every_run_is_counted(tmp_path, rng, monkeypatch):
    monkeypatch.setattr(module, "_FIRST_SAMPLE", 5000)
    chosen = rng.permutation(np.repeat([0, 1, 2], [1, 69_799, 200]))
    runs = wells(rng, [(-2, 2), (2, -2), (3, 3)], [1, 2, 3], chosen, 1e-4)
    found = minima_of(tmp_path, {"a": runs}).found
    assert [minimum.runs["a"] for minimum in found] == [1, 69_799, 200]
    assert [minimum.f for minimum in found] == [runs["f"][chosen == place].min() for place in range(3)]


def test_runs_that_failed_or_found_nothing_end_in_no_minimum(tmp_path):
    runs = {"a": ending_at([1, np.inf], [(0, 0), (np.nan, np.nan)], status=["error", "schedule"])}
    assert minima_of(tmp_path, runs)[:2] == ([], {"a": 2})
