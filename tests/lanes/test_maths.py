"""The lanes' operators and functions, against the C library through numpy and `math`."""

import itertools
import math
import sys
from functools import cache

import numpy as np
import pytest
from lanes_support import tabulate

from benchbox import lanes
from benchbox.lanes.maths import REDUCTION_REACH

NAMES = {"math": math, "np": np}
SIZES = [0.0, 5e-324, 1e-310, sys.float_info.min, 1e-200, 1e-9, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, math.pi, 709.7]
SIZES += [709.8, 745.0, 746.0, 1.6e9, 2.0**39, 2.0**52, 2.0**63, 1e200, sys.float_info.max, math.inf]
SPECIAL = np.array([*SIZES, *(-size for size in SIZES), math.nan])

SHARED = "sqrt fabs floor ceil trunc tan sinh cosh tanh expm1 log1p log2 log10 exp2 cbrt radians degrees"
INVERSES = ["sin", "cos", "tan", "sinh", "cosh", "tanh"]

# An expression, and numpy's for the same value: numpy goes on where Python raises.
REFERENCES = {
    **{f"{home}.{name}(a)": f"np.{name}(a)" for home in NAMES for name in SHARED.split()},
    **{f"{home}.{name}(a)": f"np.{name}(a)" for home in NAMES for name in ("sin", "cos", "exp", "log")},
    **{f"{home}.{name}(a)": f"np.{name}(a)" for home in NAMES for name in ("isnan", "isinf", "isfinite")},
    **{
        f"{home}.{name}(a, b)": f"np.{name}(a, b)" for home in NAMES for name in ("copysign", "fmod", "hypot")
    },
    **{f"math.a{name}(a)": f"np.arc{name}(a)" for name in INVERSES},
    "math.atan2(a, b)": "np.arctan2(a, b)",
    "math.hypot(a, b, 2)": "np.hypot(np.hypot(a, b), 2)",
    "math.log(a, b)": "np.log(a) / np.log(b)",
    "math.pow(a, b)": "a ** b",
    "pow(a, 3)": "a ** 3",
    "round(a)": "np.rint(a)",
    "int(a)": "np.trunc(a)",
    "float(a)": "a",
    "divmod(a, b)[1]": "a % b",
    "min(a, b)": "np.where(b < a, b, a)",
    "max(a, b, 1)": "np.where(1 > np.where(b > a, b, a), 1, np.where(b > a, b, a))",
}
OPERATORS = "+ - * / // % ** < <= > >= == !="
UNARY = "abs negative square sign rint round fix reciprocal deg2rad rad2deg"
BINARY = "add subtract multiply divide mod floor_divide power arctan2 minimum maximum fmin fmax heaviside"
AS_IN_NUMPY = [
    *(f"a {sign} b" for sign in OPERATORS.split()),
    *(f"a ** {exponent}" for exponent in (0, 1, 2, 3, 6, -1, -2, 2.0, 0.5, 1.5, -0.5, 17.0)),
    *(f"(a > 0) {sign} (b > 1)" for sign in "&|^"),
    *(f"np.arc{name}(a)" for name in INVERSES),
    *(f"np.{name}(a)" for name in UNARY.split()),
    *(f"np.{name}(a, b)" for name in BINARY.split()),
    *["-a", "+a", "abs(a)", "~(a > b)", "2 ** a", "3 - a", "1 / a", "(a > 0) * b", "np.where(a > b, a, 1)"],
    *["np.clip(a, -1, b)", "np.logical_and(a > 0, np.logical_not(b > 0))", "np.logical_or(a > 0, b > 0)"],
]
REFERENCES |= {expression: expression for expression in AS_IN_NUMPY}
MATH_ONLY = ["math.erf(a)", "math.erfc(a)", "math.gamma(a)", "math.lgamma(a)", "math.remainder(a, b)"]
ABSOLUTE = ["np.logaddexp(a, b)", "np.sinc(a)"]
EXPRESSIONS = [*REFERENCES, *MATH_ONLY, *ABSOLUTE]

ELEMENTARY = [f"math.{name}(a)" for name in ("sin", "cos", "exp", "log")]


def any_doubles(rng, count):
    return rng.integers(0, 2**64, count, dtype=np.uint64).view(float)


@cache
def arguments():
    rng = np.random.default_rng(1)
    pairs = np.array(list(itertools.product(SPECIAL, repeat=2))).T
    near = [rng.uniform(-reach, reach, (2, 2000)) for reach in (1, 30)]
    return np.hstack([pairs, *near, any_doubles(rng, (2, 2000))])


@cache
def table():
    return tabulate(EXPRESSIONS, NAMES)(*arguments())


@cache
def elementary(width=lanes.WIDTH):
    return tabulate(ELEMENTARY, NAMES, width=width)


def ulps(found, exact):
    """`exact` may have more digits than a double. Where the two are no finite numbers, 0 or infinity."""
    with np.errstate(all="ignore"):
        nearest = exact.astype(float)
        error = abs(found - exact) / np.spacing(np.minimum(abs(nearest), 1e308))
    alike = (found == nearest) | (np.isnan(found) & np.isnan(nearest))
    return np.where(np.isfinite(error), error, np.where(alike, 0, np.inf))


def by_numpy(expression):
    with np.errstate(all="ignore"):
        return eval(expression, NAMES | dict(zip("ab", arguments(), strict=True))).astype(float)


@pytest.mark.parametrize("expression", REFERENCES)
def test_an_operation_agrees_with_numpy_everywhere(expression):
    found, expected = table()[expression], by_numpy(REFERENCES[expression])
    errors = ulps(found, expected)
    if "** -" in expression:  # A reciprocal power is 0 where it should be subnormal.
        errors[(found == 0) & (abs(expected) < sys.float_info.min)] = 0
    assert errors.max() <= 5, arguments()[:, errors.argmax()]


@pytest.mark.parametrize("expression", MATH_ONLY)
def test_a_function_agrees_with_python_and_is_not_finite_where_that_raises(expression):
    code = compile(expression, "", "eval")
    for a, b, found in zip(*arguments().tolist(), table()[expression], strict=True):
        try:
            expected = eval(code, NAMES | {"a": a, "b": b})
        except (ValueError, OverflowError):
            assert not math.isfinite(found), (a, b)
        else:
            assert found == pytest.approx(expected, rel=1e-13, abs=1e-14, nan_ok=True), (a, b)


@pytest.mark.parametrize("expression", ABSOLUTE)
def test_a_function_that_cancels_is_close_to_numpys(expression):
    np.testing.assert_allclose(table()[expression], by_numpy(expression), rtol=1e-15, atol=5e-16)


def hard_angles():
    rng = np.random.default_rng(2)
    turns = np.concatenate([np.arange(20_000), np.floor(2 ** rng.uniform(14, 38, 50_000))])
    zeros = (turns.astype(np.longdouble) * np.arccos(np.longdouble(0))).astype(float)
    beside = [np.nextafter(zeros, side) for side in (-np.inf, np.inf)]
    even = [rng.uniform(-reach, reach, 100_000) for reach in (1, 10, 1e4, 1.6e9, 2 * REDUCTION_REACH)]
    return np.concatenate([zeros, *beside, *even, any_doubles(rng, 100_000), SPECIAL])


def hard_exponents():
    rng = np.random.default_rng(3)
    even = [rng.uniform(-reach, reach, 100_000) for reach in (1e-8, 1, 40, 760)]
    return np.concatenate(
        [*even, (np.arange(-1100, 1100) + 0.5) * math.log(2), any_doubles(rng, 10**5), SPECIAL]
    )


def hard_logarithms():
    rng = np.random.default_rng(4)
    near_one = [1 + rng.uniform(-reach, reach, 100_000) for reach in (1e-14, 1e-6, 0.5, 1)]
    return np.concatenate([*near_one, rng.uniform(0, 1e-308, 10_000), any_doubles(rng, 200_000), SPECIAL])


HARD = {"sin": hard_angles, "cos": hard_angles, "exp": hard_exponents, "log": hard_logarithms}


@pytest.mark.parametrize(("name", "most"), [("sin", 2.5), ("cos", 2.5), ("exp", 1.5), ("log", 3)])
def test_a_polynomial_is_within_a_few_units_of_the_last_place(name, most):
    x = HARD[name]()
    with np.errstate(all="ignore"):
        errors = ulps(elementary()(x)[f"math.{name}(a)"], getattr(np, name)(x.astype(np.longdouble)))
    assert errors.max() <= most, x[errors.argmax()]


def test_exact_values_are_exact():
    sine, cosine, exponential, logarithm = elementary()([0.0, -0.0, 1.0, math.pi / 2, 2 * math.pi]).values()
    assert [*np.signbit(sine[:2]), *sine[:2], sine[3]] == [False, True, 0, 0, 1]
    assert [*cosine[:2], cosine[4], *exponential[:2], logarithm[2]] == [1, 1, 1, 1, 1, 0]


def test_sine_and_cosine_never_pass_one():
    rng = np.random.default_rng(5)
    x = rng.integers(-8, 8, 200_000) * math.pi / 2 + rng.uniform(-3e-8, 3e-8, 200_000)
    found = elementary()(x)
    assert abs(found["math.sin(a)"]).max() == abs(found["math.cos(a)"]).max() == 1


@pytest.mark.parametrize("width", [1, 8])
def test_the_bits_do_not_depend_on_the_width_or_the_neighbours(width):
    x = np.random.default_rng(6).permutation(np.concatenate([hard()[::20] for hard in HARD.values()]))
    for narrow, wide in zip(elementary(width)(x).values(), elementary()(x).values(), strict=True):
        np.testing.assert_array_equal(narrow, wide)
