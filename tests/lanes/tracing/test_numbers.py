"""Traced arithmetic against numpy and SciPy, NaN and infinities included."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy import special
from tracing_support import OVER_DATA, OVER_POINTS, compiled_values, traced

from benchbox.harness.traced import REQUEST
from benchbox.lanes.tracing import kernel
from benchbox.lanes.tracing.program import Layout
from benchbox.lanes.tracing.rules import RULES

EDGES = [0.0, -0.0, 1.0, -1.0, 0.5, 2.0, -2.0, 3.0, -3.0, 10.0, 1e-300, 5e-324, 1e300, -1e300, 709.9, 101.0]
EDGES += [math.inf, -math.inf, math.nan]
rng = np.random.default_rng(0)
SPREAD = np.concatenate([rng.uniform(-1, 1, 300), rng.normal(0, 8, 300), 10 ** rng.uniform(-20, 20, 100)])

# In units of 2⁻⁵², where it is more than 4. SciPy's own error is in there too: its erfc rounds x².
ULPS = {"erfc": 500, "ndtr": 800, "log_ndtr": 800, "erfcx": 500, "gamma": 2000, "power": 40, "exp10": 160}
ULPS |= {"float_power": 40, "rel_entr": 100, "poch": 2000}
# These have zeros, beside which the error is absolute.
ABSOLUTE = {"gammaln": 2e-14, "loggamma": 2e-14, "logaddexp": 1e-15, "betaln": 1e-12}


def ufunc_named(name):
    return getattr(np, name, None) or getattr(special, name)


NAMES = [name for name in RULES if name not in ("clip", "invert") and not name.startswith("bitwise")]


@pytest.mark.parametrize("group", range(4))
def test_ufuncs_agree_with_numpy_and_scipy(group):
    names = NAMES[group::4]
    ufuncs = [ufunc_named(name) for name in names]
    pairs = np.array([*itertools.product(EDGES, EDGES), *zip(SPREAD, rng.permutation(SPREAD), strict=True)])
    points = np.array([(*pair, which) for which in range(len(names)) for pair in pairs])
    values = compiled_values(
        lambda p: np.array([ufunc(*p[: ufunc.nin]) for ufunc in ufuncs], dtype=float)[int(p[2])], points
    )
    for name, ufunc, found in zip(names, ufuncs, values.reshape(len(names), -1), strict=True):
        sensible = (np.abs(pairs) < 100).all(axis=1) & (pairs > 1e-9).all(axis=1) | (
            name not in ("betaln", "poch")
        )
        sensible &= (pairs[:, 0] != 5e-324) | (name not in ("gammaln", "loggamma"))  # SciPy's overflow there.
        with np.errstate(all="ignore"):
            wanted = ufunc(*pairs.T[: ufunc.nin]).astype(float)
        rtol, atol = ULPS.get(name, 4) * 2.0**-52, ABSOLUTE.get(name, 1e-307)
        wrong = ~np.isclose(found, wanted, rtol, atol, equal_nan=True) & sensible
        assert not wrong.any(), (name, np.column_stack([pairs, found, wanted])[wrong][:6].tolist())


def test_whole_powers_and_their_logarithms_are_exact():
    points = np.array([(base, exponent) for base in (2.0, 10.0) for exponent in range(16)])
    formula = lambda p: np.where(p[0] == 2, np.log2(p[0] ** p[1]), np.log10(p[0] ** p[1])) + p[0] ** p[1]  # noqa: E731
    assert compiled_values(formula, points).tolist() == [n + base**n for base, n in points]


# Operations that IEEE 754 defines exactly, so that every bit must agree, even where terms cancel.
UNARY = ["-{}", "abs({})", "np.sqrt({})", "np.floor({})", "({}) ** 2", "np.sign({})", "np.nan_to_num({})"]
BINARY = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "np.maximum({}, {})", "np.fmin({}, {})"]
BINARY += ["(({} < {}) * 1.0)", "np.where(np.isfinite({}), A, {})", "({} % {})"]
OF_VECTORS = ["({})[::-1]", "np.roll({}, 3)", "np.cumsum({})", "np.sort({})", "({})[ORDER]", "np.max({})"]
OF_VECTORS += ["np.min(({})[:, None] * B, axis=0)", "np.concatenate([({})[:7], A[7:]])"]
SCOPE = {"np": np, "A": rng.normal(size=21), "B": rng.integers(-2, 3, 21), "ORDER": rng.integers(0, 21, 21)}
SCOPE["C"] = np.where(np.arange(21) % 7, SCOPE["A"][::-1], [math.inf, math.nan, 0.0] * 7)


def expression(choose, depth):
    if depth == 0:
        return choose(["p[0]", "p[1]", "(p[0] * A)", "(B - p[1])", "(C * p[1])", "A", "np.float64(0.5)"])
    form = choose(choose([UNARY, BINARY, BINARY, OF_VECTORS]))
    parts = [expression(choose, depth - 1) for _ in range(form.count("{}"))]
    text = form.format(*(f"({part} + 0 * A)" if form in OF_VECTORS else part for part in parts))
    return f"({text} + 0.0)"  # Which of two zeros is numpy's maximum depends on the CPU.


@pytest.mark.parametrize("seed", range(24))
def test_generated_expressions_have_numpys_bits(seed):
    text = f"lambda p: ({expression(random.Random(seed).choice, 4)} + 0 * A)[int(p[2])]"
    formula, numbers = eval(text, dict(SCOPE)), [0.0, 1.5, -0.3, 1e200, math.inf, math.nan]
    points = np.array(list(itertools.product(numbers, numbers, range(0, 21, 2))))
    with np.errstate(all="ignore"):
        wanted = [formula(point.copy()) for point in points]
    np.testing.assert_array_equal(compiled_values(formula, points), wanted, text)


@pytest.mark.parametrize("count", [5, 33, 1000])
def test_a_sum_has_one_order_in_every_layout(count):
    data, points = rng.normal(size=count) * 10 ** rng.uniform(-8, 8, count), rng.normal(size=(37, 1))
    layouts = [
        Layout(16, 1, packs=False),
        Layout(32, 1),
        Layout(16, 1, least=9),
        OVER_POINTS,
        OVER_DATA,
        Layout(1, 16),
        Layout(1, 32),
    ]

    def in_that_order(terms):
        s = [sum(map(np.float64, terms[first::8])) for first in range(8)]
        return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]))

    found = compiled_values(lambda p: np.sum(data * p[0]), points, layouts)
    assert found.tolist() == [in_that_order(data * a) for [a] in points]


def test_a_cpu_without_vectors_or_fma_gives_the_same_bits(monkeypatch):
    from benchbox.lanes import machine

    data, points = rng.uniform(0.1, 5, 50), rng.uniform(0.1, 3, (20, 2))

    def formula(p):
        return np.sum(special.erfc(data * p[0]) + special.gammaln(data ** p[1]) * np.tan(p[0] / data))

    here = compiled_values(formula, points, [OVER_DATA])
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_CPU_NAME", "generic")
        for cached in (machine.cpu, machine.has_mask_registers):
            cached.cache_clear()
        try:
            generic = compiled_values(formula, points, [OVER_DATA])
        finally:
            for cached in (machine.cpu, machine.has_mask_registers):
                cached.cache_clear()
    assert generic.tolist() == here.tolist()


def likelihood_of(events, offset):
    return lambda p: offset - np.sum(np.log(np.exp(-0.5 * ((events - p[0]) / p[1]) ** 2) / p[1] + 0.01))


def test_other_data_compile_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("BENCHBOX_CACHE", str(tmp_path / "cache"))
    point = np.array([[0.3, 1.2]])
    for formula in (likelihood_of(rng.normal(size=500), 1.5), likelihood_of(rng.normal(size=777), 2.5)):
        assert compiled_values(formula, point, [OVER_DATA]) == pytest.approx(formula(point[0]))
    assert len(list((tmp_path / "cache" / "compiled").iterdir())) == 1


def test_memory_stays_near_the_size_of_the_data():
    events = rng.normal(size=100_000)
    program = traced(likelihood_of(events, 0.0), [0.3, 1.2]).value
    code = kernel.Kernel(program, kernel.layout_for(program, 32), REQUEST)
    assert events.nbytes < sum(array.nbytes for array in code.arrays) < 1.01 * events.nbytes
