"""Ordinary Python on the compiled tiers, against plain Python."""

import functools
import math
import types
from math import cos

import numpy as np
import pytest
import scipy.special
from helpers import problem_of
from numba.core.runtime import _nrt_python

import benchbox
from benchbox.harness.traced import TracedCode
from benchbox.harness.workspace import Workspace
from benchbox.lanes.native import CompileError
from benchbox.problems.formulas import attempt

POINTS = np.vstack([np.zeros(3), np.ones(3), np.random.default_rng(0).uniform(-4, 4, (40, 3))])

DATA, MATRIX = np.linspace(0, 1, 50), np.arange(9.0).reshape(3, 3)
WEIGHTS, PAIRS, ORDER = [1.0, 2, 3], [(1, 2.0), (3, 4.0)], 3
SETTINGS, TABLE = types.SimpleNamespace(scale=2.5), {"a": 2.0}


def sin(v):
    """Its own name in its body is an attribute, and no recursion."""
    return math.sin(v)


def power(v, exponent=2, *, shift=0.5):
    return v**exponent + shift


def unpacking(x, weights=WEIGHTS, helper=power):
    a, b, c = x
    i, total = 0, 0
    while i < len(x):
        total += x[-1 - i] % 1.5 * weights[i]
        i += 1
    for v in x[::-2]:
        last = v
    return a * sin(b) - helper(c, shift=last) + total * SETTINGS.scale


def lists(x):
    def series(v):
        return sum(v**k / math.factorial(k) for k in range(4))

    terms = []
    for v in x:
        terms.append(series(v))
    squares = [v * v for v in x]
    return sum(terms) + sum(squares, 2) * squares[0] + max(squares) + np.mean(squares)


def earlier_list(x):
    total, before = 0.0, [x[0]]
    for i in range(3):
        current = [v * i for v in x]
        total += sum(before)
        before = current
    return total


def closure(centre):
    return lambda x: sum((v - c) ** 2 for v, c in zip(x, centre, strict=True))


def case(text):
    """Made by `eval`, the function has no source text, as in `python -c` or on another machine."""
    return pytest.param(eval(f"lambda x: {text}", globals() | {"cos": cos}), id=text[:40])


def values(formula, tier):
    problem = problem_of(benchbox.function(formula, bounds=(-4, 4)), 3)
    found, _, intact = Workspace(problem, tier).sample(POINTS)
    assert intact
    with np.errstate(all="ignore"):
        return found, np.array([attempt(problem.objective(), x.copy())[0] for x in POINTS])


FORMULAS = [
    case("sum(v * v - math.cos(5 * v) for v in x)"),
    case("sum(sum(a * b for a in x) for b in x[1:]) + sum(x[i] for i in range(len(x)) if i % 2)"),
    case("math.fsum(v for v in x) + math.prod(cos(v / math.sqrt(i)) for i, v in enumerate(x, 1))"),
    case("np.sum([np.exp(v) for v in x]) * np.prod([x[0], np.float64(x[1]), 2]) + sum(v > 0 for v in x)"),
    case("max(abs(v) for v in x) + min(x) + np.max(x) + sum(x) + math.prod(x) + math.dist(x, (1, 2, 3))"),
    case("sum((x[0] * t + x[-1]) ** 2 for t in DATA) + sum(a * x[0] + b for a, b in PAIRS)"),
    case("sum(MATRIX[i, j] * x[i] * x[j] for i in reversed(range(ORDER)) for j in range(x.size))"),
    case("sum(2**-i * (-1) ** i * abs(v) ** 1.5 for i, v in enumerate(reversed(x)))"),
    case("1 / (1 + np.exp(300 * x[0])) ** 2 + np.exp(-1 / x[1] ** 2)"),  # numpy's floats only warn.
    unpacking,
    lists,
    pytest.param(functools.partial(lambda k, x, f: k * f(x), 2.0, f=closure(np.ones(3))), id="partial"),
    pytest.param(lambda mu, sigma, k: mu / (1 + sigma**2) + k, id="named parameters"),
]


@pytest.mark.parametrize("formula", [*FORMULAS, earlier_list])
def test_a_formula_reaches_the_lanes(formula):
    found, expected = values(formula, "lanes")
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("formula", [*FORMULAS, earlier_list])
def test_tracing_never_takes_a_formula_from_numbas_lanes_whose_bits_stored_runs_have(formula):
    assert not TracedCode(problem_of(benchbox.function(formula, bounds=(-4, 4)), 3)).is_beyond_numba()


@pytest.mark.parametrize("formula", [*FORMULAS[1:5], lists])
def test_a_formula_also_compiles_for_scalar_numba(formula):
    np.testing.assert_allclose(*values(formula, "numba"), rtol=1e-12, atol=1e-12)


def changing(x):
    x[0] = 1.0
    return x[0] + x[1]


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (lambda x: np.sum(x**2 - np.cos(x)), "it applies 'pow' to a whole array (test_users.py, line"),
        (lambda x: sum(v for v in x if v > 0), "it branches on a value"),
        (lambda x: DATA[int(x[0])], "it takes an index from a value"),
        (changing, "it changes its argument"),
    ],
)
def test_what_the_lanes_refuse_with_a_reason_runs_in_scalar_numba(formula, reason):
    with pytest.raises(CompileError) as refusal:
        values(formula, "lanes")
    assert str(refusal.value).startswith(reason)
    np.testing.assert_allclose(*values(formula, "numba"), rtol=1e-12)


def catching(x):
    try:
        return math.log(x[0])
    except Exception:
        return 1e9


def recursive(x, depth=2):
    return recursive(x, depth - 1) if depth else x[0]


class Model:
    def __call__(self, x):
        return x[0]


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (catching, "catching catches exceptions"),
        (recursive, "recursive is recursive"),
        (Model(), "it is not a function written in Python but of the type Model"),
        (lambda x: TABLE["a"] * x[0], "numba cannot compile 'TABLE', of the type dict"),
        (lambda x: scipy.special.j0(x[0]), "numba does not know 'j0' there"),
        (lambda x: print(x[0]) or x[0], "it prints"),
        (lambda x: x[0] + 1j, "it does not always return a real number"),
    ],
)
def test_what_numba_refuses_has_a_short_reason(formula, reason):
    with pytest.raises(CompileError) as refusal:
        values(formula, "numba")
    assert str(refusal.value).startswith(reason)
    assert len(str(refusal.value)) < len(reason) + 40


# In each, a later step would hide the infinity or the NaN.
@pytest.mark.parametrize("tier", ["lanes", "traced", "numba"])
@pytest.mark.parametrize(
    "formula",
    [
        case("max(0, math.log(x[0])) + (math.sqrt(x[1] + 2) > 1) + min(1, math.acos(x[2] / 3))"),
        case("1 / (1 + math.exp(400 * x[0])) + 1 / (1 + float(x[1]) ** 800)"),
        case("math.atan(1 / math.floor(x[0])) + min(1, 5 % round(x[1]))"),
        case("min(1, float(x[0]) ** 0.5) + min(1, math.ceil(np.sqrt(x[1])))"),
        case("math.log(2, abs(2 * math.floor(x[0])))"),
    ],
)
def test_where_python_raises_there_is_no_value(formula, tier):
    found, expected = values(formula, tier)
    assert 0 < np.isnan(expected).sum() < len(POINTS)
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


def too_few(x):
    a, b = x
    return a + b


@pytest.mark.parametrize(
    "formula",
    [
        case("x[3]"),
        case("x[1:][-3]"),
        case("x[10**12]"),
        case("DATA[50] * x[0]"),
        case("x[0] + 1 // (len(x) - 3)"),
        case("sum(a * b for a, b in zip(x, x[1:], strict=True))"),
        too_few,
    ],
)
def test_an_error_in_an_index_or_a_length_gives_no_value_on_the_lanes(formula):
    assert np.isnan(values(formula, "lanes")).all()


def unassigned(x):
    if x[0] > 0:
        y = 1.0
    if x[1] > 2:
        raise ValueError("too large")
    if x[2] > -2:
        return y + DATA[int(20 * x[0])]


def test_an_error_in_one_branch_gives_no_value_there():
    found, expected = values(unassigned, "numba")
    assert np.isfinite(expected).any()
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    "formula",
    [case("math.floor(x[0]) ** 41"), case("int(1e19 * x[0])"), case("int(2e9 * x[0]) * int(2e9 * x[1])")],
)
def test_an_integer_too_large_for_numba_gives_no_wrong_value(formula):
    found, expected = values(formula, "numba")
    known = np.isfinite(found)
    assert 0 < known.sum() < len(POINTS)
    np.testing.assert_allclose(found[known], expected[known])


def checked(v):
    if v > 0:
        raise ValueError("too large", v)
    return v


def squared(x):
    return x**2


def holding_arrays(x):
    squares = squared(x)
    return checked(x[0]) + DATA[int(30 * x[1])] + squares.sum()


def test_an_exception_leaks_no_array():
    values(holding_arrays, "numba")  # Starts numba's runtime.
    _nrt_python.memsys_enable_stats()
    before = _nrt_python.memsys_get_stats_alloc(), _nrt_python.memsys_get_stats_free()
    found, expected = values(holding_arrays, "numba")
    made, freed = (
        _nrt_python.memsys_get_stats_alloc() - before[0],
        _nrt_python.memsys_get_stats_free() - before[1],
    )
    _nrt_python.memsys_disable_stats()
    assert made == freed == len(POINTS)
    np.testing.assert_allclose(found, expected, rtol=1e-12)
