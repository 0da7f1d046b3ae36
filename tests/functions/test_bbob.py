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
from benchbox.lanes.native import CompileError
from benchbox.store.folder import Folder
from benchbox.study.catalog import functions_named
from benchbox.support import errors
from benchbox.support.errors import BenchboxError
from benchbox.support.fingerprint import fingerprint

NAMES = [f"bbob-{number:02}" for number in range(1, 25)]


def test_the_group_holds_the_24_in_order():
    assert [entry.name for entry in functions_named("bbob")] == NAMES


@pytest.mark.parametrize(("dim", "instance"), [(2, 1), (7, 3), (41, 200_000)])
def test_values_and_optima_are_those_of_ioh(dim, instance):
    points = np.random.default_rng(0).uniform(-5, 5, (4, dim))
    for number, name in enumerate(NAMES, 1):
        ours = benchbox.get_function(f"{name}:instance={instance}", dim)
        theirs = ioh.get_problem(number, instance, dim)
        assert [ours(x) for x in points] == [theirs(x) for x in points]
        assert ours.bounds.tolist() == [[-5, 5]] * dim
        assert ours(ours.minimizers[0]) == pytest.approx(ours.minimum, abs=1e-9)
        assert ours.minimum == theirs.optimum.y


def test_the_name_carries_any_instance_but_the_first_and_loads_it_again():
    [third] = functions_named("BBOB-15:Instance=3.0")
    assert third.name == third.spec == "bbob-15:instance=3"
    assert functions_named(third.spec) == [third]
    assert functions_named("bbob-15:instance=1") == functions_named("bbob-15")
    assert [entry.name for entry in functions_named("bbob:instance=2")] == [f"{n}:instance=2" for n in NAMES]


@pytest.mark.parametrize(
    ("spec", "dim", "message"),
    [
        ("bbob-01", 1, "takes dimensions 2 to"),
        ("bbob-01:instance=0", 2, "instance: it must be at least 1"),
        ("bbob-01:instance=1.5", 2, "not a whole number"),
        ("bbob-01:instance=200001", 2, "beyond the limit"),
        ("bbob-01:instance=2,3", 2, "takes one instance"),
        ("bbob-01:instance=2:INSTANCE=3", 2, "takes one instance"),
        ("bbob-01:instnace=2", 2, "Did you mean 'instance'"),
    ],
)
def test_impossible_choices_are_refused(spec, dim, message):
    with pytest.raises(BenchboxError, match=message):
        problem_of(spec, dim)


def test_a_missing_ioh_gives_the_install_command(monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: None)
    with pytest.raises(BenchboxError, match=r"-m pip install 'benchbox-opt\[bbob\]'"):
        problem_of("bbob-01")


def test_another_process_gets_the_same_value_and_fingerprint():
    formula = problem_of("bbob-15:instance=3", 3).objective()
    expected = f"{formula(np.ones(3))!r} {fingerprint(formula)}"
    script = (
        "import pickle, sys; from benchbox.support.fingerprint import fingerprint;"
        "f = pickle.load(sys.stdin.buffer); mark = fingerprint(f); print(repr(f([1.0] * 3)), mark)"
    )
    answer = subprocess.check_output([sys.executable, "-c", script], input=cloudpickle.dumps(formula))
    assert answer.decode().strip() == expected


def test_the_fingerprint_covers_the_function_the_instance_and_iohs_version(monkeypatch):
    marks = [
        fingerprint(problem_of(spec).objective()) for spec in ("bbob-01", "bbob-02", "bbob-01:instance=2")
    ]
    monkeypatch.setattr("benchbox_functions.bbob.version", lambda package: "0.0")
    assert len({*marks, fingerprint(problem_of("bbob-01").objective())}) == 4


@pytest.mark.parametrize("tier", ["lanes", "numba"])
def test_the_compiled_tiers_refuse_it(tier):
    with pytest.raises(CompileError, match="ioh computes it"):
        Workspace(problem_of("bbob-01"), tier).serve(0)


def test_an_optimizer_reaches_the_listed_optimum():
    runs, info = (
        outcome("bbob-01", "quantum:iterations=2000", 2, tier="python"),
        problem_of("bbob-01").info,
    )
    assert info.measure(runs.x, runs.f, np.zeros(2, bool), np.arange(2))["success_0p01"].all()


def test_the_linear_slope_cannot_be_shifted_as_it_is_flat_beyond_its_optimum():
    slope = benchbox.get_function("bbob-05")
    assert slope(1.5 * slope.minimizers[0]) == slope.minimum
    with pytest.raises(BenchboxError, match="cannot move bbob-05"):
        problem_of("bbob-05").shifted(0)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "bbob-05"])
def test_the_others_stay_above_their_minimum_wherever_a_shift_can_reach(name):
    function = benchbox.get_function(name)
    points = np.random.default_rng(0).uniform(-15, 15, (2000, 2))
    assert min(function(x) for x in points if abs(x).max() > 5) > function.minimum
    moved = problem_of(name).shifted(0)
    at_optimum = moved.objective()(moved.unshifted(np.array(moved.info.minimizers[0])))
    assert at_optimum == pytest.approx(function.minimum, abs=1e-9)


def test_a_study_says_where_only_one_of_many_minimizers_is_known():
    results = study(["bbob-01", "bbob-23"], optimizer="random-search", budget=5, runs=2)
    texts = [note.text for note in study_notes(Folder(results.folder), results.summary)]
    assert any(text.startswith("Not all global minimizers of bbob-23 are") for text in texts)
