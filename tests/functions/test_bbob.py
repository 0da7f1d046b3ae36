import math
import os
import subprocess
import sys

import cloudpickle
import ioh
import numpy as np
import pytest
from helpers import outcome, problem_of, study

import benchbox
from benchbox.analysis.notes import study_notes
from benchbox.harness.workspace import Workspace
from benchbox.store.folder import Folder
from benchbox.study.catalog import functions_named
from benchbox.support import errors
from benchbox.support.errors import BenchboxError
from benchbox.support.fingerprint import fingerprint

NUMBERS = range(1, 25)
NAMES = [f"bbob-{number:02}" for number in NUMBERS]


def points_for(theirs):
    """In the box, beyond it, at the optimum, and from 10⁻⁹ to 1 away from it."""
    rng, optimum = np.random.default_rng(0), np.array(theirs.optimum.x)
    near = optimum + np.logspace(-9, 0, 7)[:, None] * rng.standard_normal((7, len(optimum)))
    return np.vstack([rng.uniform(-reach, reach, (4, len(optimum))) for reach in (5, 15)] + [optimum, near])


def test_the_group_holds_the_24_in_order():
    assert [entry.name for entry in functions_named("bbob")] == NAMES


@pytest.mark.parametrize("number", NUMBERS)
def test_values_are_those_of_ioh_in_python_and_on_the_lanes(number):
    for dim, instance in [(2, 1), (7, 80), (41, 200_000), (70, 3)]:
        spec, theirs = f"bbob-{number:02}:instance={instance}", ioh.get_problem(number, instance, dim)
        points, ours = points_for(theirs), benchbox.get_function(spec, dim)
        expected = [theirs(x) for x in points]
        assert [ours(x) for x in points] == pytest.approx(expected, rel=1e-9)
        assert Workspace(problem_of(spec, dim), "lanes").sample(points)[0] == pytest.approx(
            expected, rel=1e-9
        )
        assert theirs(ours.minimizers[0]) == pytest.approx(ours.minimum, abs=1e-10)
        assert ours.bounds.tolist() == [[-5, 5]] * dim


@pytest.mark.parametrize("number", NUMBERS)
def test_optima_are_those_of_ioh(number):
    for ours in problem_of(f"bbob-{number:02}:instance=1-100,199990-200000", 3).info.instances:
        theirs = ioh.get_problem(number, ours.number, 3).optimum
        assert ours.minimum == theirs.y
        assert ours.minimizers[0] == pytest.approx(theirs.x, abs=1e-12)


@pytest.mark.parametrize(("number", "tier"), [(7, "lanes"), (21, "lanes"), (7, "numba"), (15, "python")])
def test_each_run_is_on_its_own_instance(number, tier):
    runs = outcome(
        f"bbob-{number:02}:instance=71,2-3", "random-search", 37, dim=3, budget=5, tier=tier, first=4
    )
    expected = [ioh.get_problem(number, (71, 2, 3)[run % 3], 3)(x) for run, x in enumerate(runs.x, 4)]
    assert runs.f == pytest.approx(expected, rel=1e-9)


def test_points_without_a_finite_value_raise_nothing():
    assert math.isnan(benchbox.get_function("bbob-15")([math.nan, 0]))
    for name in NAMES:
        function = benchbox.get_function(name, 3)
        assert all(not function(x) < function.minimum for x in ([1e9, 1e9, 1e9], [-1e308, 1e308, 1e308]))


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("BBOB-15:Instance=3.0", "bbob-15:instance=3"),
        ("bbob-15:instance=1", "bbob-15"),
        ("bbob-15:instance=1..15", "bbob-15:instance=1-15"),
        ("bbob-15:instance=1,2,3-5, 71-80,2", "bbob-15:instance=1-5,71-80"),
        ("bbob-15:instance=3,2", "bbob-15:instance=3,2"),
    ],
)
def test_a_list_of_instances_has_one_name_which_loads_it_again(typed, name):
    [function] = functions_named(typed)
    assert function.name == function.spec == name
    assert functions_named(name) == [function]


def test_the_group_takes_instances_too():
    assert [entry.name for entry in functions_named("bbob:instance=1-15")] == [
        f"{n}:instance=1-15" for n in NAMES
    ]


@pytest.mark.parametrize(
    ("spec", "dim", "message"),
    [
        ("bbob-01", 1, "takes dimensions 2 to"),
        ("bbob-01:instance=0", 2, "instance: it must be at least 1"),
        ("bbob-01:instance=1.5", 2, "not a whole number"),
        ("bbob-01:instance=200001", 2, "beyond the limit"),
        ("bbob-01:instance=1-1001", 2, "1,001 instances are beyond the limit"),
        ("bbob-01:instance=15-1", 2, "lower end first"),
        ("bbob-01:instance=2:INSTANCE=3", 2, "given twice"),
        ("bbob-01:instnace=2", 2, "Did you mean 'instance'"),
    ],
)
def test_impossible_choices_are_refused(spec, dim, message):
    with pytest.raises(BenchboxError, match=message):
        problem_of(spec, dim)


@pytest.mark.parametrize("number", [9, 15, 19])
def test_the_python_tier_has_iohs_values_and_optima_to_the_bit(number):
    problem = problem_of(f"bbob-{number:02}:instance=3", 20).on_python_tier(0)
    theirs = ioh.get_problem(number, 3, 20)
    assert [problem.objective()(x) for x in points_for(theirs)] == [theirs(x) for x in points_for(theirs)]
    assert problem.info.minimizers == (tuple(theirs.optimum.x),)


def test_only_the_python_tier_needs_ioh_and_it_gives_the_install_command(monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: None)
    monkeypatch.setitem(sys.modules, "ioh", None)
    problem = problem_of("bbob-09")
    assert problem.objective()(problem.info.minimizers[0]) == pytest.approx(problem.info.minimum)
    with pytest.raises(BenchboxError, match=r"-m pip install 'benchbox-opt\[bbob\]'"):
        problem.on_python_tier(0)


def test_a_process_without_numpys_vector_code_or_libms_fma_gets_the_same_instances():
    families = [function.instances for function in functions_named("bbob")]
    script = (
        "import pickle, sys; from benchbox.support.fingerprint import fingerprint;"
        "print(fingerprint([(f, f.data(20, 7)) for f in pickle.load(sys.stdin.buffer)]))"
    )
    plain = {
        "NPY_DISABLE_CPU_FEATURES": " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", [])),
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
    }
    answer = subprocess.check_output(
        [sys.executable, "-c", script], input=cloudpickle.dumps(families), env=os.environ | plain
    )
    assert answer.decode().strip() == fingerprint([(family, family.data(20, 7)) for family in families])


def test_the_fingerprint_covers_the_function_and_its_instances():
    specs = "bbob-10", "bbob-11", "bbob-10:instance=2", "bbob-10:instance=1-2"
    assert len({fingerprint(problem_of(spec).objective()) for spec in specs}) == len(specs)


def test_a_function_that_calls_a_bbob_function_runs_in_python():
    inner = benchbox.get_function("bbob-10")
    results = study(lambda x: inner(x) + 1, bounds=[(-5, 5)] * 2, optimizer="random-search", budget=5, runs=2)
    assert results.runs["f"].tolist() == [inner(x) + 1 for x in results.runs["x"]]


def test_the_linear_slope_cannot_be_shifted_as_it_is_flat_beyond_its_optimum():
    slope = benchbox.get_function("bbob-05")
    assert slope(1.5 * slope.minimizers[0]) == slope.minimum
    with pytest.raises(BenchboxError, match="cannot move bbob-05"):
        problem_of("bbob-05").shifted(0)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "bbob-05"])
def test_the_others_stay_above_their_minimum_wherever_a_shift_can_reach(name):
    function = benchbox.get_function(name)
    points = np.random.default_rng(0).uniform(-15, 15, (400, 2))
    assert min(function(x) for x in points if abs(x).max() > 5) > function.minimum
    moved = problem_of(name).shifted(0)
    at_optimum = moved.objective()(moved.unshifted(np.array(moved.info.minimizers[0])))
    assert at_optimum == pytest.approx(function.minimum, abs=1e-9)


def test_a_study_says_where_only_one_of_many_minimizers_is_known():
    results = study(["bbob-01", "bbob-23"], optimizer="random-search", budget=5, runs=2, criterion="volume")
    texts = [note.text for note in study_notes(Folder(results.folder), results.summary)]
    assert any(text.startswith("Not all global minimizers of bbob-23 are") for text in texts)
