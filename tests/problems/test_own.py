"""A fit as people have it: how it is called, and what is said when it cannot be."""

import math
from functools import partial
from typing import Annotated

import lmfit
import numpy as np
import pytest
from helpers import outcome
from iminuit import Minuit, cost

import benchbox
from benchbox.problems.axes import from_linear, to_linear
from benchbox.problems.formulas import attempt
from benchbox.study.reading import read_request
from benchbox.support.errors import BenchboxError

T = np.array([0.0, 1.0, 2.0])


def posed(function, **flags):
    [problem] = read_request({"func": function, **flags}).study.problems
    return problem


def value(problem, *x):
    return problem.objective()(np.array(x, dtype=float))


def digits(a, b, c=7.0, d=8.0, *, e=9.0):
    return (((a * 10 + b) * 10 + c) * 10 + d) * 10 + e


def of_point(p):
    return float(p @ 10.0 ** np.arange(len(p))[::-1])


def line(t, a, b):
    return a + b * t


@pytest.mark.parametrize(
    ("function", "bounds", "x", "names", "expected"),
    [
        (digits, "0:9", (1, 2), "a b", 12789),
        (digits, "0:9,0:9,0:9", (1, 2, 3), "a b c", 12389),
        (digits, "b=0:9,a=0:5", (1, 2), "a b", 12789),
        (digits, "a=4,b=0:9", (2,), "b", 42789),
        (digits, "0:9,4:4", (1,), "a", 14789),
        (digits, "0:9,d=0:9", (1, 2, 3), "a b d", 12739),
        (digits, "0:9,e=0:9,c=5", (1, 2, 3), "a b e", 12583),
        (partial(digits, b=6), "a=0:9,c=0:9", (1, 2), "a c", 16289),
        (of_point, "0:9,5,0:9", (1, 2), "x1 x3", 152),
        (of_point, {"u": (0, 9), "v": 5, "w": (0, 9)}, (1, 2), "u w", 152),
        (lambda *p: of_point(np.array(p)), "0:9,5,0:9", (1, 2), "x1 x3", 152),
        (lambda **p: 10 * p["u"] + p["a b"], {"a b": (0, 9), "u": (0, 9)}, (1, 2), "a b u", 21),
        (lambda a, b=0.0: 10 * a + b, "a=0:9,b=0:9", (1, 2), "a b", 12),
        (lambda p, scale=2.0: scale * p[1], "0:9,0:9", (1, 2), "x1 x2", 4),
    ],
)
def test_each_parameter_gets_its_own_number(function, bounds, x, names, expected):
    problem = posed(function, bounds=bounds)
    assert (" ".join(problem.info.parameters), value(problem, *x)) == (names, expected)


def test_args_follow_the_parameters_as_in_scipy():
    def whole(p, t, y):
        return np.sum((y - line(t, *p)) ** 2)

    def named(a, b, t, y):
        return whole((a, b), t, y)

    for function in (whole, named):
        assert value(posed(function, bounds=[(0, 9), (0, 9)], args=(T, 2 * T)), 1, 2) == 3
        assert value(posed(benchbox.function(function, bounds=[(0, 9), 2], args=(T, 2 * T))), 1) == 3
    assert value(posed(lambda p, t: p[0] * t.sum(), bounds=(0, 9), args=T), 2, 0) == 6


def test_residuals_are_squared_and_summed_and_a_nan_among_them_counts():
    import pandas as pd

    problem = posed(lambda a, b: pd.Series([a, b, math.nan if a > 5 else 0]), bounds=(0, 9), residuals=True)
    assert value(problem, 3, 4) == 25 and math.isnan(value(problem, 6, 4))
    assert "--residuals" in attempt(posed(lambda p: p, bounds=(0, 1)).objective(), np.zeros(2))[1]


@pytest.mark.parametrize("kind", [np.int32, np.uint16, np.float16])
def test_residuals_are_squared_as_doubles(kind):
    own = posed(lambda p: np.full(2, 60_000, kind), bounds=(0, 1), residuals=True)
    assert own.objective()(np.zeros(2)) == 2 * 60_000**2


def test_residuals_that_are_no_array_are_named():
    own = posed(lambda p: {"first": p}, bounds=(0, 1), residuals=True)
    assert "the residuals are {'first'" in attempt(own.objective(), np.zeros(2))[1]


def test_constraints_see_fixed_parameters_and_args_and_may_return_arrays():
    constraints = [lambda a, b: a - b, lambda p: p - 1, lambda a, b, t: b - t.sum()]
    own = benchbox.function(lambda a, b, t: a, bounds="0:9,4", constraints=constraints, args=T)
    assert posed(own).violation()(np.array([6.0])) == 2 + (5 + 3) + 1


@pytest.mark.parametrize(
    "truth", [lambda a, b: a + b <= 1, lambda p: p <= 1, lambda p: True, lambda a, b: [a - 2, b < 1]]
)
def test_a_constraint_that_answers_true_or_false_is_told_what_to_write(truth):
    violation = posed(benchbox.function(digits, bounds=(0, 1), constraints=truth)).violation()
    assert "a + b - 1" in attempt(violation, np.zeros(2))[1]


@pytest.mark.parametrize("point", ["2,3", "1,2,3", "c=3,b=2", {"a": 1, "b": 2, "c": 3}])
def test_a_guess_and_an_optimum_go_with_or_without_the_fixed_parameters(point):
    problem = posed(digits, bounds="a=1,b=0:9,c=1:9:log", guess=point, optimum=point)
    assert (problem.start, problem.info.minimizers, problem.info.log_axes) == ((2, 3), ((2, 3),), (1,))


def test_bounds_by_name_change_only_those_that_they_name():
    own = benchbox.function(digits, bounds=[(0, 5), (0, 6)], start=(1, 2))
    assert posed(own, bounds="b=1:7").info.bounds == ((0, 5), (1, 7))
    fixed = posed(own, bounds="a=3")
    assert (fixed.info.bounds, fixed.start, value(fixed, 4)) == (((0, 6),), (2,), 34789)
    assert posed(benchbox.function(digits, bounds="a=3,b=0:1"), bounds="a=0:9").info.dim == 2


def test_a_minuit_brings_its_cost_names_limits_fixed_parameters_and_start():
    squares = cost.LeastSquares(T, 2 * T, 1.0, line)
    minuit = Minuit(squares, a=1, b=3)
    minuit.fixed["a"], minuit.limits["b"] = True, (0, None)
    with pytest.raises(BenchboxError, match=r"two finite ends for b\. .*b=0:HIGH"):
        posed(minuit)
    problem = posed(minuit, bounds="b=0:5")
    assert (problem.info.parameters, problem.start, value(problem, 2)) == (("b",), (3,), squares(1, 2))
    assert (minuit.nfcn, minuit.limits["b"]) == (0, (0, math.inf))


@pytest.mark.parametrize("start", [[(1, 2)], [1, 2]], ids=["array", "numbers"])
def test_a_minuit_may_rename_the_parameters(start):
    minuit = Minuit(of_point if len(start) == 1 else lambda x, y: 10 * x + y, *start, name=("u", "v"))
    minuit.limits = (0, 9)
    assert (posed(minuit).info.parameters, value(posed(minuit), 3, 4)) == (("u", "v"), 34)


def test_a_minuit_keeps_its_errordef():
    minuit = Minuit(lambda a, b: a + b, 1, 2)
    minuit.limits, minuit.errordef = (0, 9), Minuit.LIKELIHOOD
    assert (posed(minuit).function.formula.errordef, value(posed(minuit), 3, 4)) == (0.5, 7)


def test_an_iminuit_cost_of_one_parameter_has_one_dimension():
    def slope(t, b: Annotated[float, 0:4]):
        return b * t

    squares = cost.LeastSquares(T, 2 * T, 1.0, slope)
    for problem in (posed(squares), posed(squares, bounds=(0, 4))):
        assert (problem.info.bounds, value(problem, 1)) == (((0, 4),), 5)


def test_lmfits_parameters_serve_as_bounds_for_any_form_of_function():
    given = lmfit.create_params(a={"value": 1, "vary": False}, b={"value": 2, "min": 0, "max": 9})
    named = posed(digits, bounds=given)
    assert (named.start, value(named, 3)) == ((2,), 13789)
    assert value(posed(of_point, bounds=given), 3) == 13
    given.add("c", expr="2 * b")
    theirs = posed(lambda params, t: params["c"].value * t, bounds=given, args=(T,), residuals=True)
    assert value(theirs, 3) == value(theirs.spread_out(), 3) == 180 and [
        f.name for f in theirs.info.fixed
    ] == ["a"]
    assert given["b"].value == 2
    with pytest.raises(BenchboxError, match="c is tied"):
        posed(digits, bounds=given)


@pytest.mark.parametrize(
    ("function", "flags", "cause"),
    [
        (digits, {"bounds": "a=0:1,bb=0:1"}, "Unknown parameter of digits: 'bb'. Did you mean 'b'"),
        (digits, {"bounds": "a=0:1"}, "two finite ends for b"),
        (digits, {"bounds": "-5,5"}, "All parameters of digits are fixed.*low:high"),
        (of_point, {"bounds": "3"}, "All parameters"),
        (of_point, {"bounds": [(0, 1), (0, None)]}, "finite ends for axis 2"),
        (of_point, {}, "needs a box"),
        (digits, {"bounds": "0:1", "guess": "0.5,2"}, "start of digits lies outside.*b = 2 is not in 0:1"),
        (digits, {"bounds": "0:1", "guess": "0,0,0"}, "2 parameters in its bounds but 3 coordinates"),
        (digits, {"bounds": "0:1", "guess": "a=0"}, "lacks b"),
        (digits, {"bounds": "0:1,3", "optimum": "0,4"}, "b = 4, which is fixed at 3"),
        (line, {"bounds": "0:1,0:1"}, r"3 named parameters \(t, a, b\).*functools.partial.*args="),
        (
            benchbox.function(digits, defined_outside=True),
            {"bounds": "1:9:log", "optimum": 2, "shift": True},
            "logarithmic",
        ),
    ],
)
def test_what_does_not_fit_is_refused_with_its_cause(function, flags, cause):
    with pytest.raises(BenchboxError, match=cause):
        posed(function, **flags)


def test_scipys_constraints_are_not_taken_for_ours():
    with pytest.raises(BenchboxError, match="opposite of SciPy's 'ineq'"):
        benchbox.function(of_point, constraints=[{"type": "ineq", "fun": of_point}])


def test_starts_are_uniform_in_the_logarithm_and_in_the_users_values():
    study = read_request({"func": of_point, "bounds": "1e-3:1e3:log,0:1", "runmode": "grid", "runs": 9}).study
    starts = study.starts(study.problems[0], range(9))
    assert starts[::3, 0] == pytest.approx([1e-2, 1, 1e2], rel=1e-14)
    assert study.problems[0].info.shares(starts)[::4] == pytest.approx(np.array([[1, 1], [3, 3], [5, 5]]) / 6)


def test_our_logarithm_and_exponential_are_numpys_but_for_rounding():
    x = np.geomspace(1e-300, 1e300, 10_001)[:, None]
    np.testing.assert_allclose(to_linear(x, [0]), np.log(x), rtol=5e-16, atol=1e-16)
    np.testing.assert_allclose(from_linear(np.log(x), [0]), np.exp(np.log(x)), rtol=5e-16)


def test_args_go_to_parameters_with_a_default_if_the_bounds_name_the_others():
    def fit(a, b, t=None):
        return 10 * a + b + t

    assert value(posed(fit, bounds="a=0:9,b=0:9", args=(100,)), 1, 2) == 112


def test_a_constraint_with_as_many_arguments_as_axes_is_told_apart_by_its_names():
    constraints = [lambda p, t: p[0] + p[1] - t, lambda a, b: 10 * a - b]
    own = benchbox.function(lambda p, t: t, bounds=[(0, 9)] * 2, constraints=constraints, args=(1.0,))
    assert posed(own).violation()(np.array([2.0, 3.0])) == 4 + 17


@pytest.mark.parametrize("name", ["in", "lambda", "None", "a.b", "\N{MICRO SIGN}"])
def test_any_name_reaches_a_function_of_keywords(name):
    assert value(posed(lambda **p: 10 * p[name] + p["u"], bounds={name: (0, 9), "u": (0, 9)}), 1, 2) == 12


def test_the_micro_sign_names_the_parameter_that_python_reads_as_mu():
    function, micro = eval("lambda \N{MICRO SIGN}, s: s"), "\N{MICRO SIGN}"
    assert posed(function, bounds=f"s=0:9,{micro}=0:5", guess=f"s=7,{micro}=1").start == (1, 7)


@pytest.mark.parametrize(
    "residuals",
    [
        lambda a, b: np.ma.masked_greater([a, 1000, b], 100),
        lambda a, b: np.array([a + 1j * b]),
        lambda a, b: [np.array([a, 0]), np.array([b])],
        lambda a, b: (np.ma.masked_invalid([a, math.nan]), b),
    ],
    ids=["masked", "complex", "data sets", "mixed"],
)
def test_residuals_may_be_masked_complex_or_of_several_data_sets(residuals):
    assert value(posed(residuals, bounds=(0, 9), residuals=True), 3, 4) == 25


def test_a_point_with_labels_goes_by_them():
    import pandas as pd

    for guess in (pd.Series({"b": 2, "a": 1}), pd.Series([1, 2]), Minuit(lambda b, a: a, b=2, a=1).values):
        assert posed(digits, bounds=(0, 9), guess=guess).start == (1, 2)
    for guess in ("x2=2,x1=1", pd.Series({"u": 1, "v": 2})):
        assert posed(of_point, bounds=(0, 9), guess=guess).start == (1, 2)


def test_its_own_start_must_lie_in_the_box_only_if_it_is_used():
    minuit = Minuit(lambda a, b: a + b, 1, 2)
    assert posed(minuit, bounds=(5, 9)).start is None
    with pytest.raises(BenchboxError, match="a = 1 is not in 5:9"):
        posed(minuit, bounds=(5, 9), runmode="standard")


@pytest.mark.parametrize(
    ("declared", "given", "minimizers", "start"),
    [
        ("0:9", "c=3", ((1, 2),), (4, 5)),
        ("0:9", "c=4", (), (4, 5)),
        ("0:9,0:9,3", "a=0:8", ((1, 2),), (4, 5)),
        ("0:9,0:9,3", "a=1", ((2,),), (5,)),
        ("0:9,0:9,3", "c=4", (), (4, 5)),
        ("0:9,0:9,3", "c=0:9", (), (4, 5, 3)),
        (None, "0:9,0:9,3", ((1, 2),), (4, 5)),
        (None, "0:9,0:9,4", (), (4, 5)),
    ],
)
def test_other_fixed_values_void_the_functions_own_minimum(declared, given, minimizers, start):
    own = benchbox.function(lambda a, b, c: a, bounds=declared, optimum=(1, 2, 3), minimum=1, start=(4, 5, 3))
    problem = posed(own, bounds=given)
    assert (problem.info.minimizers, problem.start) == (minimizers, start)
    assert problem.info.minimum == (1 if minimizers else None)
    assert posed(own, bounds=given, minimum=0).info.minimum == 0


def test_a_value_with_its_gradient_is_not_taken_for_residuals():
    advice = attempt(lambda p: (p @ p, 2 * p), np.ones(2))[1]
    assert "jac=True" in advice and "--residuals" not in advice


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("tier", ["lanes", "traced", "numba", "python"])
def test_a_constraint_of_minus_infinity_is_met_and_one_of_nan_is_not(tier):
    def edges(a, b):
        return -math.inf * np.sqrt(0.5 - a)

    own = benchbox.function(lambda a, b: -a, bounds=(0, 1), constraints=edges)
    assert outcome(own, "random-search", 2, budget=200, tier=tier).f == pytest.approx(-0.45, abs=0.05)
    several = benchbox.function(digits, bounds=(0, 9), constraints=lambda p: p - [1, math.inf])
    assert posed(several).violation()(np.array([3.0, 3.0])) == 2
