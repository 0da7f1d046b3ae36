import ctypes
import json
import math
import threading
from pathlib import Path

import numpy as np
import pytest
from helpers import means_agree, ratios_agree, study
from scipy import special

import benchbox
from benchbox import BenchboxError


def described(results):
    return json.loads((results.folder / "study.json").read_text())["functions"]


def with_math(x):
    r = math.sqrt(sum(v**2 for v in x))
    return 1 - math.cos(2 * math.pi * r) + 0.1 * r


def with_arrays(x):
    r = np.sqrt(np.sum(np.sort(x) ** 2))
    return 1 - np.cos(2 * np.pi * r) + 0.1 * r


def with_loop(x):
    r = math.sqrt(x[0] ** 2 + x[1] ** 2)
    while r > 1e9:
        r /= 2
    return 1 - math.cos(2 * math.pi * r) + 0.1 * r


def with_scipy(x):
    r = math.hypot(*x)
    return 1 - special.cosdg(360 * r) + 0.1 * r


def test_one_function_gives_statistically_equal_results_on_all_tiers():
    flags = {"bounds": (-4, 4), "optimum": 0, "optimizer": "sa:iterations=600", "runs": 800}
    results = study([with_math, with_arrays, with_loop, with_scipy], **flags)
    assert results.summary["tier"].tolist() == ["lanes", "lanes", "numba", "python"]
    assert [function["traced"] for function in described(results)] == [False, True, False, False]
    assert [bool(function["tier_reason"]) for function in described(results)] == [False, False, True, True]
    first, *others = (runs for _, runs in results.runs.groupby("function"))
    for runs in others:
        assert means_agree(first["f"], runs["f"]) and means_agree(first["evaluations"], runs["evaluations"])
        assert ratios_agree(first["success_1"].mean(), 800, runs["success_1"].mean(), 800)


def test_named_parameters_and_cost_objects_fix_the_dimension_and_label_the_axes():
    from iminuit.cost import LeastSquares

    def nll(mu, sigma, shape):
        return (mu - 1) ** 2 + (sigma - 2) ** 2 + shape**2

    cost = LeastSquares([0, 1, 2], [1, 3, 5], 0.1, lambda t, offset, slope: offset + slope * t)
    results = study([nll, cost, cost + cost], bounds=(-5, 5), optimizer="minuit", runs=3)
    names = [function["target"]["parameters"] for function in described(results)]
    assert names == [["mu", "sigma", "shape"], ["offset", "slope"], ["offset", "slope"]]
    for x in results.runs["x"]:
        assert x[:2] == pytest.approx([1, 2], abs=0.02)


def test_in_one_dimension_the_argument_may_be_a_number_or_a_point():
    functions = [lambda x: (x[0] - 1) ** 2, lambda t: (math.fabs(t) - 1) ** 2]
    runs = study(functions, bounds=(0, 3), dim=1, optimizer="minuit", runs=2).runs
    assert runs["function"].tolist() == ["lambda"] * 2 + ["lambda-2"] * 2
    assert np.concatenate(runs["x"]) == pytest.approx(1, abs=0.01)


def test_an_unknown_optimum_is_null_in_the_runs_and_the_best_point_in_the_summary():
    results = study(with_math, bounds=(-4, 4), optimizer="sa", runs=40)
    assert results.runs[["gap", "distance", "success_1", "success_0p01"]].isna().all().all()
    assert results.summary["success_1"][0] > 0.5


def test_the_result_is_the_best_feasible_point_and_a_run_without_one_says_so():
    disc = benchbox.function(
        lambda x: x[0] + x[1], bounds=(-2, 2), constraints=lambda x: x[0] ** 2 + x[1] ** 2 - 1
    )
    runs = study(disc, optimizer=["sa:tmin=0.01", "sa:iterations=1"], runs=30).runs
    long, short = runs[:30], runs[30:]
    assert long["feasible"].all() and long["f"].between(-math.sqrt(2), -1.38).all()
    assert short["feasible"].tolist() == [math.hypot(*start) <= 1 for start in short["start"]]
    assert np.isinf(short["f"][~short["feasible"]]).all()


@pytest.mark.parametrize(
    "constraint",
    [
        lambda sigma: 0.5 - sigma,
        lambda x, sigma: x - sigma,
        lambda x, mu: x - mu,
        lambda x, mu, most=1: mu - most,
        lambda mu, sigma, other: mu - sigma,
    ],
)
def test_a_constraint_that_names_only_some_parameters_is_refused(constraint):
    own = benchbox.function(lambda x, mu, sigma: mu, bounds=(0, 1), constraints=constraint)
    with pytest.raises(BenchboxError, match=r"A constraint of .* all the parameters, \(x, mu, sigma\)"):
        study(own)


def test_a_constraint_that_names_one_label_of_the_point_is_refused():
    bounds = {"mu": (0, 1), "sigma": (0, 1)}
    with pytest.raises(BenchboxError, match=r"takes \(sigma\)"):
        study(benchbox.function(with_math, bounds=bounds, constraints=lambda sigma: 0.5 - sigma))


def test_a_constraint_may_call_the_point_as_a_parameter_is_called_and_mix_numbers_with_arrays():
    constraints = [lambda x: 1 - x[0] - x[1], lambda p: [0.7 - p[1], p - 0.9]]
    own = benchbox.function(lambda x, y: x + 2 * y, bounds=(0, 1), constraints=constraints)
    results = study(own, optimizer="de", runs=2)
    assert results.runs["f"].min() == pytest.approx(1.7, abs=0.01)
    assert results.summary["tier"].tolist() == ["lanes"]


def test_a_constraint_that_fails_everywhere_is_blamed():
    with pytest.raises(BenchboxError, match="A constraint of with_math fails at every point"):
        study(benchbox.function(with_math, bounds=(0, 1), constraints=lambda x: {"edge": x[0]}))


def bad_on_lanes(x):
    return math.log(x[0]) ** 2 + x[1] ** 2


def bad_when_traced(x):
    if x[0] < 0:
        raise ValueError("negative")
    return (x[0] - 1) ** 2 + x[1] ** 2


def bad_in_python(x):
    return (
        json.loads('[null, NaN, -Infinity, "a"]')[int(x[1] * 50) % 4]
        if x[0] < 0
        else (x[0] - 1) ** 2 + x[1] ** 2
    )


def test_points_without_a_value_are_counted_and_shown_and_the_run_goes_on():
    functions = [bad_on_lanes, bad_when_traced, bad_in_python]
    results = study(functions, bounds=(-2, 2), optimum=(1, 0), optimizer="sa:iterations=2000", runs=20)
    assert results.summary["tier"].tolist() == ["lanes", "lanes", "python"]
    assert (results.summary["invalid_evaluations"] > 20).all() and (results.summary["success_1"] == 1).all()
    messages = results.runs.groupby("function")["message"].first()
    assert "math.log(x[0])" in messages["bad_on_lanes"] and "At (-" in messages["bad_on_lanes"]
    assert 'raise ValueError("negative")' in messages["bad_when_traced"]


@pytest.mark.parametrize(
    ("function", "cause"),
    [(lambda x: x[5], "IndexError.*--dim"), (lambda x: None, "returned None"), (lambda x: math.nan, "nan")],
)
def test_a_function_that_fails_everywhere_is_refused(function, cause):
    with pytest.raises(BenchboxError, match=f"(?s)fails at every point.*{cause}"):
        study(function, bounds=(0, 1))
    assert not list(Path().iterdir())


def test_a_function_with_values_in_a_small_part_of_its_box_is_not_refused():
    def speck(x):
        return x[0] if math.hypot(x[0] - 0.3, x[1] - 0.3) < 0.03 else math.inf

    assert study(speck, bounds=(-1, 1), optimizer="random-search", runs=4).runs["feasible"].any()


def test_a_function_that_changes_its_argument_cannot_move_the_run():
    def careless(x):
        x[0] -= 1.0
        return x[0] ** 2 + x[1] ** 2

    runs = study(careless, bounds=(-3, 3), optimizer="mcmc:iterations=100", runs=5).runs
    assert runs["f"].tolist() == pytest.approx([careless(x.copy()) for x in runs["x"]])


def test_what_cannot_be_pickled_still_runs():
    lock, fabs = threading.Lock(), ctypes.CDLL(None).labs

    def guarded(x):
        with lock:
            return (x[0] - fabs(-1)) ** 2 + x[1] ** 2

    assert (
        study(guarded, bounds=(-2, 2), optimum=(1, 0), optimizer="minuit", runs=9, workers=2)
        .runs["success_1"]
        .all()
    )


@pytest.mark.parametrize(
    ("file", "text"),
    [
        (
            "model.py",
            "from beside import centre\ndef f(x):\n    return (x[0] - centre() - 1) ** 2 + x[1] ** 2\n",
        ),
        ("beside.py", "DATA = float(open('data.txt').read())\ndef centre():\n    return DATA * 2\n"),
        ("data.txt", "2"),
    ],
    ids=["function", "module", "data"],
)
def test_an_edit_never_serves_stale_results_or_code(file, text):
    Path("model.py").write_text(
        "from beside import centre\ndef f(x):\n    return (x[0] - centre()) ** 2 + x[1] ** 2\n"
    )
    Path("beside.py").write_text(
        "DATA = float(open('data.txt').read())\ndef centre():\n    return DATA * 1\n"
    )
    Path("data.txt").write_text("1")
    flags = {"bounds": "-5:5", "optimizer": "minuit", "runs": 2}
    before = study("model.py:f", **flags)
    Path(file).write_text(text)
    after = study("model.py:f", **flags)
    assert after.folder != before.folder and after.summary["tier"][0] == "lanes"
    assert [r.runs["x"][0][0] for r in (before, after)] == pytest.approx([1, 2], abs=0.01)
    with pytest.raises(BenchboxError, match="function f has changed"):
        study("model.py:f", **flags, out=before.folder)


def test_data_read_at_each_call_is_noticed_by_the_probes():
    def reading(x):
        return (x[0] - float(Path("data.txt").read_text())) ** 2

    Path("data.txt").write_text("1")
    study(reading, bounds=(0, 3), optimizer="minuit", runs=1, out="o")
    Path("data.txt").write_text("1.000001")
    with pytest.raises(BenchboxError, match="data that it reads"):
        study(reading, bounds=(0, 3), optimizer="minuit", runs=1, out="o")
