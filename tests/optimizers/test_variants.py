import math
import random
import tomllib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import plain_variants
import pytest
from helpers import means_agree, outcome, problem_of, ratios_agree
from optimizer_support import noted_walkers
from scipy.stats import mannwhitneyu

import benchbox
from benchbox.harness.runs import Runs
from benchbox.harness.workspace import Workspace
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support.errors import BenchboxError

VARIANTS = ["corana", "asa", "threshold", "path-integral", "quantum"]
FUNCTIONS = ["sphere", "rosenbrock", "rastrigin", "schwefel", "salomon", "keane"]

# The check values, from an independent implementation: 2-D, random starts, success within 0.01% of the box.
# Each has 1,000 runs, and those of `quantum` 2,000.
SUCCESS = {
    "corana": [1.00, 0.56, 0.54, 0.60, 0.14, 0.22],
    "corana:restart=always": [1.00, 1.00, 0.84, 1.00, 0.33, 0.26],
    "asa": [1.00, 0.82, 1.00, 1.00, 0.99, 0.99],
    "threshold": [1.00, 0.51, 0.97, 0.43, 0.97, 1.00],
    "path-integral": [1.00, 0.61, 1.00, 0.82, 1.00, 0.99],
    "quantum": [1.00, 1.00, 0.96, 0.85, 0.96],
    "quantum:iterations=1000": [1.00, 0.75, 0.39, 0.47, 0.30],
}
MEDIAN_GAP = {
    "corana": [4e-8, 2e-4, 0.53, 0.53, 0.1, 0.1],
    "corana:restart=always": [3e-8, 3e-7, 5e-8, 4e-7, 0.1, 0.1],
    "asa": [1e-6, 5e-5, 8e-5, 2e-4, 5e-5, 1e-4],
    "threshold": [2e-6, 3e-4, 4e-4, 26, 1e-4, 3e-4],
    "path-integral": [2e-6, 2e-4, 3e-4, 3e-3, 1e-4, 3e-4],
}
RING_EVALUATIONS = [9820, 9600, 9800, 8690, 9790, 8780]
RUNS = 1000
FOUR_SIGMA = 6.3e-5


@pytest.mark.parametrize(("spec", "column"), [(s, k) for s, row in SUCCESS.items() for k in range(len(row))])
def test_the_check_values_are_met(spec, column):
    name, expected = FUNCTIONS[column], SUCCESS[spec][column]
    runs = outcome(name, spec, RUNS, dim=2)
    info = replace(problem_of(name, 2).info, minimum=benchbox.get_function(name, 2).minimum)
    measured = info.measure(runs.x, runs.f, np.zeros(RUNS, bool), np.arange(RUNS))
    success = measured["success_0p01"].mean()
    assert ratios_agree(success, RUNS, expected, 1000 if spec in MEDIAN_GAP else 2000, slack=0.005)
    assert abs(success - expected) <= 0.07
    if spec in MEDIAN_GAP and abs(expected - 0.5) > 0.1:  # Near one half, the median lies in either minimum.
        assert 0.5 <= np.median(measured["gap"]) / MEDIAN_GAP[spec][column] <= 2
    if spec == "path-integral":
        error = runs.evaluations.std() * math.sqrt(2 / RUNS)
        assert abs(runs.evaluations.mean() - RING_EVALUATIONS[column]) <= 4 * error + 5
    elif spec.startswith("corana"):
        assert runs.evaluations.mean() > 9900
    else:
        assert set(runs.evaluations) == {1000 if "1000" in spec else 10_000}


def test_the_config_holds_every_check_value():
    config = tomllib.loads((Path(__file__).parents[2] / "configs" / "variants.toml").read_text())
    labels = [one.label for spec in config["optimizer"] for one in SpecReader(Loader()).read(spec)]
    assert (config["func"], labels) == (FUNCTIONS, list(SUCCESS))


@benchbox.function(bounds=[(-1, 3), (-20, 5), (0, 0.5)])
def uneven(x):
    """Its axes differ in width and by orders of magnitude in slope, as the adaptive rules need."""
    return 1000 * abs(x[0]) + abs(x[1]) + abs(x[2] - 0.1)


CORANA = {"t0": 0.3, "step": 0.2, "ns": 4, "nt": 2, "cooling": 0.4, "tolerance": 1e-3, "neps": 2}
CONFIGS = [
    ("corana", CORANA | {"restart": "stuck"}),
    ("corana", CORANA | {"restart": "always", "cooling": 0.6, "neps": 3}),
    ("asa", {"t0": 0.5, "ratio": 1e-4, "horizon": 100, "reanneal": 5, "delta": 0.01}),
    ("asa", {"t0": 2.0, "ratio": 1e-3, "horizon": 50, "reanneal": 0, "delta": 0.01}),
    ("threshold", {"t0": 0.5, "rounds": 5, "step": 0.8, "shrink": 0.03}),
    ("path-integral", {"replicas": 5, "temperature": 0.01, "step": 0.3, "shrink": 0.03}),
    ("quantum", {"shrink": 0.01}),
]


def late_steps(points):
    """For each axis, how far apart the late points of a run lie. It shows temperatures and step sizes."""
    return np.abs(np.diff(points[len(points) // 2 :], axis=0)).mean(axis=0)


@pytest.mark.parametrize("function", [uneven, "keane"], ids=["uneven", "keane"])
@pytest.mark.parametrize(("name", "options"), CONFIGS, ids=[name for name, _ in CONFIGS])
def test_the_lanes_agree_with_a_plain_implementation(name, options, function):
    rng, problem = random.Random(0), problem_of(function, 3)
    plain = [plain_variants.Run(problem, rng, 400) for _ in range(250)]
    for run in plain:
        with suppress(plain_variants.Spent):
            getattr(plain_variants, name.replace("-", "_"))(run, **options)
    spec = ":".join([name, "iterations=400", *(f"{key}={value}" for key, value in options.items())])
    runs = outcome(function, spec, 3000, dim=3)
    assert mannwhitneyu(runs.f, [run.result for run in plain]).pvalue > FOUR_SIGMA
    assert means_agree(runs.evaluations, [run.evaluations for run in plain])
    if function is uneven:
        points = []
        watched = problem_of(replace(uneven, formula=lambda x: points.append(x) or uneven(x)))
        plans = SpecReader(Loader()).read(spec)[0].plans(watched, None, None)
        singly = Runs(Workspace(watched, "python"), plans, "", range(100), runs.start[:100], False).make(
            lambda _: 1
        )
        ours = [late_steps(part) for part in np.split(np.array(points), singly.evaluations.cumsum()[:-1])]
        assert mannwhitneyu(ours, [late_steps(run.points) for run in plain]).pvalue.min() > FOUR_SIGMA


def traced(function, spec, start):
    """The temperature, the walker's value and the acceptance of each step of one run."""
    problem, notes = problem_of(function, len(start)), []
    workspace = Workspace(problem, "python")
    workspace.attach("step_observer", lambda _: notes.append(workspace.observed[:3, 0].copy()) or 0)
    plans = SpecReader(Loader()).read(spec)[0].plans(problem, None, None)
    Runs(workspace, plans, "", range(1), np.array([start], dtype=float), False).make()
    return np.array(notes).T


def recording(formula, **more):
    values = []
    return benchbox.function(lambda x: values.append(formula(x)) or values[-1], bounds=(0, 1), **more), values


@pytest.mark.parametrize("scale", [1.0, 1e-250, 1e250])
def test_the_initial_sample_gives_the_deviation_of_its_finite_values(scale):
    function, values = recording(lambda x: math.nan if x[0] > 0.7 else scale * (5 + x[1]))
    temperatures, _, _ = traced(function, "corana:iterations=300:t0=3", [0.5, 0.5])
    assert len(temperatures) == 300 - 1 - 30
    assert temperatures[0] / scale == pytest.approx(3 * np.nanstd(np.array(values[1:31]) / scale, ddof=1))


@pytest.mark.parametrize(("value", "iterations"), [(0.0, 50), (0.1, 50), (math.nan, 50), (0.1, 19), (0.1, 9)])
def test_an_initial_sample_without_a_spread_gives_one(value, iterations):
    function, _ = recording(lambda x: value)
    assert traced(function, f"corana:iterations={iterations}:t0=3", [0.5, 0.5])[0][0] == 3


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("quantum:iterations=5:shrink=0.001", [1, 0.1, 0.01, 0.001]),
        ("threshold:iterations=7:t0=2:rounds=3:shrink=0.01", [2, 2, 0.1, 0.1, 0, 0]),
        ("path-integral:iterations=6:replicas=2:step=0.5:shrink=0.01", [0.5, 0.5, 0.05, 0.05, 0.005]),
        ("corana:iterations=8:ns=1:nt=2:cooling=0.5", [1, 1, 1, 1, 0.5, 0.5, 0.5]),
        ("asa:iterations=6:ratio=0.1:horizon=4", [0.1 ** math.sqrt(k / 4) for k in range(5)]),
    ],
)
def test_the_trace_shows_the_schedule(spec, expected):
    function, _ = recording(lambda x: 0.0)
    assert traced(function, spec, [0.5, 0.5])[0] == pytest.approx(expected)


@pytest.mark.parametrize("name", VARIANTS)
def test_the_scale_of_f_changes_nothing(name):
    plain, scaled = (
        outcome(
            recording(lambda x, a=a: a * abs(x[0] - x[1] ** 2))[0], f"{name}:iterations=500", 2, tier="python"
        )
        for a in (1.0, 2.0**-40)
    )
    assert np.array_equal(plain.x, scaled.x)


@pytest.mark.parametrize("spec", ["corana", "asa", "threshold", "path-integral:replicas=2", "quantum"])
def test_a_walker_takes_any_finite_value_and_never_gives_it_up(spec):
    """Not even for a feasible point, if that has no value."""
    function, _ = recording(lambda x: x[0] if x[0] > 0.5 else math.nan, constraints=lambda x: x[0] - 0.1)
    _, current, accepted = traced(function, f"{spec}:iterations=400", [0.4, 0.5])
    assert np.isfinite(current[accepted == 1]).all()
    assert current[-1] == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(("restart", "temperatures"), [("stuck", 6), ("always", 5)])
def test_corana_returns_to_a_best_point_that_it_has_lost(restart, temperatures):
    """Two hot temperatures lose the needle. Three in a row must then end on it, once the walk is back."""
    needle, values = recording(lambda x: -float(x.tolist() == [0.5, 0.5]))
    spec = f"corana:t0=1e12:cooling=1e-7:ns=1:nt=1:neps=2:restart={restart}"
    _, current, _ = traced(needle, spec, [0.5, 0.5])
    assert (current[0], current[-1], len(values)) == (0, -1, 1 + 100 + 2 * temperatures)


def test_corana_stops_once_enough_temperatures_agree():
    runs = outcome(recording(lambda x: 1.0)[0], "corana:ns=3:nt=2:neps=4", 1, dim=2, tier="python")
    assert (runs.evaluations[0], runs.statuses[runs.status[0]]) == (1 + 100 + 5 * 3 * 2 * 2, "converged")


@pytest.mark.parametrize(
    "spec", ["corana:ns=2:tolerance=0.01:iterations=600", "asa:reanneal=3:iterations=600"]
)
def test_stopping_and_reannealing_leave_the_other_lanes_alone(spec):
    together = outcome("rastrigin", spec, 8, dim=2)
    alone = [outcome("rastrigin", spec, 1, dim=2, first=k) for k in range(8)]
    assert together.f.tolist() == [run.f[0] for run in alone]
    assert together.evaluations.tolist() == [run.evaluations[0] for run in alone]
    assert len(set(together.evaluations)) > 1 if "corana" in spec else set(together.evaluations) == {600}


def planned(spec, dim, budget=None):
    return SpecReader(Loader()).read(spec)[0].plans(problem_of("sphere", dim), budget, None)[0].options


def test_auto_follows_the_length_of_the_run():
    assert [planned("corana", 2).nt, planned("corana", 30).nt, planned("corana", 2, 10**6).nt] == [3, 1, 312]
    assert [planned("asa", 2, 700).horizon, planned("asa:iterations=900", 2, 700).horizon] == [700, 900]


@pytest.mark.parametrize("spec", ["path-integral:replicas=1e9", "corana:neps=1e9"])
def test_options_that_would_fill_the_memory_are_refused(spec):
    with pytest.raises(BenchboxError, match="in memory"):
        planned(spec, 2)


def test_each_replica_of_the_ring_is_a_walker_of_its_own():
    assert noted_walkers("sphere", "path-integral:replicas=3:iterations=9") == [0, 1, 2, 0, 1, 2, 0, 1]


def test_a_return_to_the_best_point_begins_a_new_walker():
    assert noted_walkers("sphere", "corana:restart=always:ns=1:nt=1:iterations=7") == [0, 0, 1, 1, 2, 2]
