import math

import numpy as np
import pytest
from helpers import outcome
from optimizer_support import assert_matches, noted_walkers, reference, watched

import benchbox


@pytest.mark.parametrize("row", reference("sa-levels"), ids=lambda row: row["optimizer"])
def test_the_mean_result_matches_the_reference(row):
    assert_matches(row)


@pytest.mark.parametrize("length", [1, 7, 50])
def test_a_level_ends_after_its_trials_or_three_fifths_as_many_acceptances(length):
    trace = watched("keane", f"sa-levels:t0=0.5:cooling=0.9:length={length}")
    temperature, trials, accepts, expected = 0.5, 0, 0, []
    for accepted in trace.accepted[1:]:
        expected.append(temperature)
        trials, accepts = trials + 1, accepts + accepted
        if trials == length or accepts == max(1, math.floor(3 * length / 5)):
            temperature, trials, accepts = max(0.9 * temperature, 1e-100), 0, 0
    assert trace.temperature[1:].tolist() == expected


def test_huang_cools_by_the_spread_of_the_level():
    trace = watched("keane", "sa-levels:t0=0.02:cooling=huang:length=20:step=0.3", budget=500)
    ends = np.flatnonzero(np.diff(trace.temperature))
    factors = []
    for before, end in zip([0, *ends], ends, strict=False):
        level = slice(before + 1, end + 1)
        energies = [trace.current[before], *trace.current[level][trace.accepted[level]]]
        spread = np.std(energies, ddof=1) if len(energies) > 1 else 0
        factors.append(max(0.5, math.exp(-0.7 * trace.temperature[end] / spread)) if spread else 0.5)
    assert trace.temperature[ends + 1] / trace.temperature[ends] == pytest.approx(factors, rel=1e-9)
    assert min(factors) == 0.5 < max(factors)


@pytest.mark.parametrize("rule", ["kirkpatrick", "white"])
def test_the_random_walk_reaches_the_feasible_set_and_finds_the_temperature(rule):
    trace = watched("keane", f"sa-levels:t0={rule}", start=(9.5, 9.5))
    changes = np.diff(trace.f[:501])
    expected = changes.std(ddof=1) if rule == "white" else changes[changes > 0].mean() / -math.log(0.8)
    assert trace.temperature[501] == pytest.approx(expected, rel=1e-12)
    assert np.isinf(trace.temperature[:501]).all() and trace.accepted[:501].all()
    assert (np.diff(trace.violation[:501]) <= 0).all() and trace.feasible[500]


def test_the_penalty_is_divided_by_the_temperature_and_kept_when_that_changes():
    trace = watched("keane", "sa-levels:penalty=0.02:length=10:cooling=0.99", budget=500, start=(1.5, 0.3))
    inside = trace.accepted & ((trace.x > 0) & (trace.x < 10)).all(axis=1)
    energy = trace.f + 0.02 * trace.violation / trace.temperature
    assert trace.current[inside] == pytest.approx(energy[inside], abs=1e-14)
    assert (trace.violation[inside] > 0).any()
    rejected = np.flatnonzero(~trace.accepted)
    assert (trace.current[rejected] == trace.current[rejected - 1]).all()


def test_a_walker_outside_the_box_pays_for_its_distance_and_is_evaluated_at_the_bound():
    trace = watched("sphere", "sa-levels:t0=1000:cooling=1:step=5:penalty=1000", budget=400)
    at_bound = trace.accepted & (np.abs(trace.x) == 5).any(axis=1)
    assert np.abs(trace.x).max() == 5
    assert at_bound.any() and (trace.current[at_bound] > trace.f[at_bound]).all()


def test_the_walker_returns_to_the_best_point_after_501_evaluations_without_a_better_one():
    trace = watched("sphere", "sa-levels:moves=uniform:step=0.1:t0=1e9:cooling=1", start=(0, 0), budget=1600)
    jumps = np.flatnonzero(np.abs(np.diff(trace.x, axis=0)).max(axis=1) > 0.1) + 1
    assert jumps.tolist() == [502, 1003, 1504]
    assert np.abs(trace.x[jumps]).max() <= 0.1


def test_parks_adapts_each_step_size_to_the_accepted_steps():
    trace = watched("sphere", "sa-levels:moves=parks:step=0.1:t0=1:cooling=1", start=(1, 1), budget=500)
    x, sizes, shares = trace.x[0], np.full(2, 0.1), []
    for y, accepted in zip(trace.x[1:], trace.accepted[1:], strict=True):
        shares.append(np.abs(y - x) / sizes)
        if accepted:
            x, sizes = y, 0.9 * sizes + 0.21 * np.abs(y - x)
    assert 0.99 < np.max(shares) <= 1
    assert np.mean(shares) == pytest.approx(0.5, abs=4 / math.sqrt(12 * np.size(shares)))


def test_a_walker_leaves_a_region_without_values():
    holed = benchbox.function(lambda x: math.sqrt(x[0]) + x[1], bounds=[(-9, 1), (0, 1)])
    trace = watched(holed, "sa-levels:penalty=0.1", start=(-5, 0.5), tier="python")
    assert np.isinf(trace.f[:10]).all() and np.isfinite(trace.best[-1])


@pytest.mark.parametrize("budget", [1, 2, 500, 501, 502])
def test_a_budget_may_end_within_the_random_walk_and_no_run_depends_on_its_neighbours(budget):
    spec = "sa-levels:moves=parks:t0=white:cooling=huang:step=3"
    together, alone = (
        outcome("keane", spec, 32, budget=budget),
        outcome("keane", spec, 1, budget=budget, first=9),
    )
    assert set(together.evaluations) == {budget}
    assert together.x[9].tobytes() == alone.x[0].tobytes()


def test_a_return_to_the_best_point_begins_a_new_walker():
    walkers = noted_walkers("sphere", "sa-levels", budget=1100)  # It starts at the minimum.
    assert walkers == [0] * 502 + [1] * 501 + [2] * 97
