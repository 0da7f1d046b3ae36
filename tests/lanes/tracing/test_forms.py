"""The ways in which people write a fit. Each is traced, and gives Python's values in both directions."""

import copy
import dataclasses
import functools
import math
import sys
from collections import namedtuple
from math import erf, exp, sqrt
from pathlib import Path

import lmfit
import numba
import numpy as np
import pandas as pd
import pytest
from iminuit import cost
from numpy import array, zeros
from scipy import integrate, linalg, special, stats
from tracing_support import OVER_DATA, assert_as_in_python, compiled_values, points_in

from benchbox.problems.formulas import of_lmfit

rng = np.random.default_rng(0)
X = np.linspace(0.1, 5, 37)
Y = 2 * np.exp(-X) + rng.normal(0, 0.1, 37)
EVENTS = rng.normal(1, 1, 90)
COUNTS, EDGES = np.histogram(EVENTS, 12, (-2, 4))
MATRIX = rng.normal(size=(37, 37))
WEIGHTS = MATRIX @ MATRIX.T
DESIGN = np.column_stack([np.ones(37), X, X**2])
TABLE = pd.DataFrame({"x": X, "y": Y, "gaps": np.where(X > 4, np.nan, Y)}, index=np.arange(37) * 2 + 5)
FACTOR, RECORDS = linalg.cho_factor(WEIGHTS + np.eye(37)), np.array(TABLE.to_records(index=False))
LOOKUP = {"x": X, "both": (X, [Y])}
BUFFER = np.empty(37)
GAUSSIAN = stats.norm.pdf
POINTS = points_in(0.2, 3, 3)


def decay(x, a, k, c=0.0):
    return a * np.exp(-k * x) + c


def density(x, mu, sigma):
    return np.exp(-0.5 * ((x - mu) / sigma) ** 2) / (sigma * math.sqrt(2 * math.pi))


def cumulative(x, mu, sigma):
    return special.ndtr((x - mu) / sigma)


def in_place(p):
    total = np.zeros_like(X)
    alias = total[::2]
    for k in range(3):
        total += p[k] * X**k
    total[3:9] *= p[0]
    total[X > 4] = p[1]
    return np.sum(alias**2) + total[-1]


def into_a_copy_of_data(p):
    r = Y.copy()
    r[5:] -= decay(X[5:], *p)
    r[0] = p[0]
    return float(r.dot(r)) + r[0] + r.mean()


def into_a_buffer(p):
    np.subtract(Y, decay(X, *p), out=BUFFER)
    return np.sum(BUFFER**2)


def element_by_element(p):
    out = zeros(len(X))
    for i, x in enumerate(X):
        out[i] = p[0] * exp(-p[1] * x)
    return sqrt(np.sum((out - Y) ** 2)) + erf(p[2])


def masked_by_a_parameter(p):
    early, model = p[0] > X, np.empty_like(X)
    model[early] = p[1] * X[early]
    model[~early] = p[2]
    return np.sum((Y - model) ** 2) + np.mean(Y[early]) + len(Y[early]) + X[np.where(early)].max()


def narrows_a_mask(p):
    mask = alias = X > 1
    mask &= p[0] + 2 > X
    mask[p[1] > X] = False
    mask[0] = True
    return np.sum(Y[alias] ** 2) + alias[20]


def changes_its_argument(p):
    p[0] -= 1
    p /= 2
    return p @ p


def with_a_prior(p):
    a, k, c = p
    if not (0.5 < a < 2.5 and k > 0.4):
        return np.inf
    if c > 2:
        return 1e6 + c
    model = decay(X, a, k, c - 1)
    if np.any(model <= 0) or not np.isfinite(model).all():
        return 1e3
    return np.sum(model - Y * np.log(model))


def raises(p):
    assert p[0] < 2.5, f"{p[0]:.2f} is too large"
    if p[1] > 2:
        raise ValueError(p)
    if p[2] < 2:
        return np.sum(p * p)


def catches(p):
    try:
        return math.log(p[0] - 1) + 1 / (int(p[1]) - 1)
    except ValueError:
        return -5.0
    except ZeroDivisionError:
        return 7.0


def imports(p):
    import math as m
    from math import cos

    import numpy

    return m.sin(p[0]) + cos(p[1]) + numpy.asarray([p[2], 1.0]).sum()


@dataclasses.dataclass(frozen=True)
class Parameters:
    a: float
    k: float
    c: float

    @property
    def lifetime(self):
        return 1 / self.k


class Model:
    __slots__ = ("a", "k", "x")

    def __init__(self, x):
        self.x = x

    def update(self, p):
        self.a, self.k = float(p[0]), float(p[1])

    @staticmethod
    def loss(r):
        return math.fsum(r * r)

    def __call__(self, p):
        self.update(p)
        return self.loss(self.a * np.exp(-self.k * self.x[self.x < p[2] + 1]))


class Counting:
    def __init__(self):
        self.nfev, self.history, self.totals = 0, [], {"value": 0.0}

    def fun(self, p):
        self.nfev += 1
        self.history.append((p, value := np.sum(p**2)))
        self.totals["value"] += 1.5
        return value


def series_in_place(p):
    r = TABLE.y - p[0]
    r /= p[1]
    r[r > 0] = 0.0
    r[TABLE.x > 4] = p[2]
    return r @ r


def updates_a_selection(p):
    kept = Y[p[0] < X]
    alias = np.asarray(kept)
    alias *= p[1]
    np.square(kept, out=kept)
    kept.astype(float, copy=False)[kept > 1] = p[2]
    return kept.sum()


def lennard_jones(p):
    distances, weights = np.abs(p[:, None] - p), np.ones((3, 3))
    np.fill_diagonal(distances, np.inf)
    np.fill_diagonal(weights, p)
    return np.sum((distances + 1) ** -6) + weights.sum()


def by_places(p):
    model = decay(X, *p[:2])
    low, (rows, columns) = np.where(model < 0.5)[0], np.nonzero(p[2] < MATRIX)
    model[low] = 0.5
    counts = len(low) + np.flatnonzero(p[0] < X).size + np.sum(low + 1) + np.sum(rows - 2 * columns)
    return counts + model.sum() + np.sum(Y[low] * X[low - 1]) + MATRIX[rows, columns].sum()


STEP = np.vectorize(lambda x, a: 0 if x < a - 1 else a * x)  # Integers, wherever the first result is 0.


@numba.njit
def jitted(x, a, k):
    return a * np.exp(-k * x)


@functools.cache
def loaded():
    Path("data.txt").write_text("1 2 3")
    return np.loadtxt("data.txt")


Pair = namedtuple("Pair", "a k")
MASKED = cost.BinnedNLL(COUNTS, EDGES, cumulative)
MASKED.mask = np.arange(12) != 4


def of_cost(function):
    return lambda p: function(*map(float, p[: function.npar]))


FORMS = {
    **{f.__name__: f for f in (in_place, into_a_copy_of_data, into_a_buffer, element_by_element, imports)},
    **{f.__name__: f for f in (masked_by_a_parameter, changes_its_argument, with_a_prior, raises, catches)},
    "keywords": lambda p: np.sum((Y - decay(LOOKUP["x"], **dict(zip("akc", p, strict=True)))) ** 2),
    "partial": functools.partial(lambda x, p, y: np.abs(y - decay(x, *p))[x > p[0] / 2].sum(), X, y=Y),
    "dataclass": lambda p: Parameters(*p).lifetime + sum(dataclasses.asdict(Parameters(*p)).values()),
    "tuples": lambda p: Pair(*p[:2]).k * LOOKUP["both"][1][0][p[2] < X].sum() + copy.deepcopy(p)[0],
    "object": Model(X),
    "narrows a mask": narrows_a_mask,
    "heavy tails": lambda p: np.sum(
        stats.t.logpdf(Y, *p) + stats.cauchy.logpdf(Y, p[0]) + stats.lognorm.pdf(X, p[1])
    ),
    "updates a selection": updates_a_selection,
    "places": by_places,
    "vectorized integers": lambda p: np.sum(STEP(X[::12], p[0])),
    "integer division": lambda p: np.sum(7 // (X * p[0]).astype(int)) + np.dot(p[0] < X, p[1] < X),
    "series by place": lambda p: (r := TABLE.gaps * p[0]).iloc[3:].std() + r.T.sum() + r.iloc[int(p[1])],
    "series of steps": lambda p: (r := TABLE.gaps * p[0]).diff().abs().sum() + r.shift(-2).mean() + (7 in r),
    "factors": lambda p: (
        (r := Y - decay(X, *p)) @ linalg.cho_solve(FACTOR, r)
        + linalg.solve_triangular(FACTOR[0], r, trans="T") @ X
    ),
    "inverse": lambda p: (
        linalg.inv(DESIGN[:3]).dot(p) @ linalg.solve(DESIGN[::18], p) + np.linalg.multi_dot([Y, DESIGN, p])
    ),
    "reweighted": lambda p: (
        np.histogram(EVENTS, EDGES, weights=np.exp(-p[0] * EVENTS))[0] @ COUNTS
        + np.histogram(X, 4, weights=decay(X, *p), density=True)[0] @ Y[:4]
        + np.bincount(COUNTS, p[1] * EDGES[1:], 40)[:37] @ X
    ),
    "running integral": lambda p: (
        integrate.cumulative_trapezoid(decay(X, *p), X, initial=0) @ Y
        + integrate.cumulative_trapezoid(p, dx=0.5)[1]
    ),
    "logaddexp": lambda p: np.logaddexp.reduce(np.outer(p, X)) @ Y,
    "records": lambda p: (
        RECORDS["y"][RECORDS["x"] > p[0]].sum() + COUNTS.astype("i4")[EDGES[1:] > p[1]].sum()
    ),
    "located": lambda p: TABLE.loc[TABLE.x > p[0], "gaps"].sum() + TABLE.y.loc[TABLE.x > p[1]].mean(),
    "bounded columns": lambda p: TABLE.gaps.clip(upper=p[0]).sum() + TABLE.y.where(TABLE.x > p[1], 2).sum(),
    "median": lambda p: (TABLE.gaps - p[0] * TABLE.x).abs().median() + (TABLE.y * p[1]).median(),
    "exits": lambda p: sys.exit("too large") if p[0] > 2 else p[1],
    "asks for a sequence": lambda p: p[0] + hasattr(p[1], "__iter__") + 2 * hasattr(p, "__iter__"),
    "pairs": lennard_jones,
    "skipna": lambda p: (r := TABLE.gaps * p[0]).sum(skipna=True) + np.isnan(r.mean(skipna=False)),
    "counters": Counting().fun,
    "series in place": series_in_place,
    "vectorize": functools.partial(
        lambda f, p: f(X, *p[:2]).sum(), np.vectorize(lambda x, a, k: a * exp(k * x))
    ),
    "numba": lambda p: np.sum((Y - jitted(X, p[0], p[1])) ** 2),
    "cached data": lambda p: np.sum((loaded() - p) ** 2),
    "seeded generator": lambda p: np.sum((np.random.default_rng(1).normal(size=3) - p) ** 2),
    "python loop": lambda p: sum((y - p[0] * math.exp(-p[1] * x)) ** 2 for x, y in zip(X, Y, strict=True)),
    "comprehension": lambda p: np.sum((Y - array([decay(x, *p) for x in X])) ** 2) + np.mean([p[0], 2]),
    "builtins": lambda p: max(p[0], 1) + min(p) + max(abs(v - 1) for v in p) + round(p[1]) + round(p[2], 1),
    "python floats": lambda p: float(p[0] - 1) ** 0.5 * 0 if p[0] > 1 else 1 / (1 / float(int(p[1]))),
    "hidden faults": lambda p: math.exp(-math.exp(400 * p[0])) + min(1.0, math.sqrt(p[1] - 1)),
    "whole numbers": lambda p: int(p[0]) % 2 + p[1] // 0.7 + 2 ** (int(p[2]) - 2) + X[int(p[0] * 20) - 10],
    "types": lambda p: isinstance(p, np.ndarray) + np.isscalar(p[0]) * np.float64(p[1]) + p.astype(int).sum(),
    "slices": lambda p: np.sum(100 * (p[1:] - p[:-1] ** 2) ** 2) + np.diff(decay(X, *p), 2)[::-3].prod(),
    "mixture": lambda p: -np.log((p * density(EVENTS[:, None], p, 1.0)).sum(axis=1)).sum(),
    "both axes": lambda p: np.sum(
        np.exp(-np.outer(X, X) * p[0]).mean(0) ** 2 + (np.outer(p, X) ** 2).max(1)[1]
    ),
    "covariance": lambda p: (r := Y - decay(X, *p)) @ WEIGHTS @ r + r.T @ np.linalg.solve(WEIGHTS, r),
    "design": lambda p: np.linalg.norm(DESIGN @ p - Y) + np.dot(p, DESIGN.T @ Y) + np.inner(p, p),
    "einsum": lambda p: np.einsum("i,ij,j", p, np.diag(p) + 1, p) + np.trace(np.outer(p, p) @ np.eye(3)),
    "moments": lambda p: (r := Y - decay(X, *p)).std() + np.var(r, ddof=1) + np.median(r) + np.ptp(r),
    "weighted": lambda p: np.average(decay(X, *p), weights=X) + np.nansum(np.log(X - p[0])) + np.cumsum(p)[1],
    "joining": lambda p: np.sum(np.r_[0, p, X * p[0]] * np.append(np.roll(X, 2) + p[1], [p[2], 1, 2, 3])),
    "stacking": lambda p: np.vstack([X * p[0], np.full(37, p[1])]).T.ravel() @ np.tile(np.sort(X * p[2]), 2),
    "polynomials": lambda p: np.sum(np.polyval(p, X) - np.polynomial.polynomial.polyval(X, p) / 2),
    "integrals": lambda p: np.trapezoid(decay(X, *p), X) + integrate.trapezoid(np.linspace(0, p[0], 9) ** 2),
    "choosing": lambda p: np.sum(np.where(p[0] > X, Y, p[1]) + np.select([p[1] < X, X > 1], [X, p[2]], 3)),
    "piecewise": lambda p: np.piecewise(X, [p[0] > X], [lambda x: x * p[1], p[2]]).clip(0.5, p[0] + 1).sum(),
    "interp": lambda p: np.sum(np.interp(X * p[0] - 1, X, Y) + np.interp(X, [0, p[1], 4], p)),
    "convolve": lambda p: np.convolve(decay(X, *p), Y[:4], "same") @ X + np.nan_to_num(np.log(p[0] - 1)),
    "logsumexp": lambda p: special.logsumexp([p[0] * X, -p[1] * X], axis=0, b=[[0.3], [0.7]]).sum(),
    "poisson": lambda p: np.sum((m := 90 * np.diff(cumulative(EDGES, *p[:2]))) - special.xlogy(COUNTS, m)),
    "norm": lambda p: stats.norm.logpdf(EVENTS, p[0], p[1] - 1).sum() + GAUSSIAN(p[2]) + stats.norm.cdf(p[0]),
    "frozen": lambda p: np.sum(stats.norm(p[0], scale=p[1]).cdf(X) + stats.expon(scale=p[2]).logpdf(X)),
    "expon": lambda p: np.sum(stats.expon.pdf(X, p[0], p[1]) + stats.expon.cdf(X, loc=p[2])),
    "others": lambda p: stats.poisson.logpmf(COUNTS, p[0]).sum() + stats.gamma.pdf(X, p[1], scale=p[2]).sum(),
    "table": lambda p: ((TABLE.y - decay(TABLE["x"], *p)) ** 2).sum() + (TABLE.x * p[0]).loc[7],
    "missing": lambda p: np.sum(r := TABLE.gaps - p[0]) + r.pow(2).mean() + r.std() + r.abs().iloc[3],
    "rows": lambda p: (TABLE.y[TABLE.x > p[0]] * p[1]).sum() + (TABLE[["x", "y"]] @ p[:2]).values[2],
    "series masks": lambda p: (r := TABLE.y.sub(p[0]))[r < 0].sum() + TABLE.x.values[p[1] > X].sum(),
    "least squares": of_cost(cost.LeastSquares(X, Y, 0.1, decay) + cost.NormalConstraint("k", 1, 0.1)),
    "soft_l1": of_cost(cost.LeastSquares(X, Y, 0.1, decay, loss="soft_l1") + 3),
    "own loss": of_cost(
        cost.LeastSquares((X, Y), Y, 0.1, lambda xy, a, b: a * xy[0] + b * xy[1], loss=np.log1p)
    ),
    "constraint": of_cost(cost.NormalConstraint("ab", [1, 2], [[1, 0.2], [0.2, 1]])),
    "unbinned": of_cost(
        cost.UnbinnedNLL(EVENTS, density) + cost.UnbinnedNLL(X, lambda x, mu: -x * mu, log=True)
    ),
    "extended": of_cost(
        cost.ExtendedUnbinnedNLL(EVENTS, lambda x, n, mu, s: (n, n * stats.norm.pdf(x, mu, s)))
    ),
    "binned": of_cost(MASKED + cost.BinnedNLL(COUNTS, EDGES, density, use_pdf="approximate")),
    "weighted bins": of_cost(
        cost.ExtendedBinnedNLL(np.c_[COUNTS, COUNTS * 2], EDGES, lambda x, n, mu: n * cumulative(x, mu, 2))
    ),
    "template": of_cost(cost.Template(COUNTS, EDGES, [COUNTS[::-1], COUNTS + 1])),
}


@pytest.mark.parametrize("name", FORMS)
def test_a_form_gives_pythons_values(name):
    assert_as_in_python(FORMS[name], POINTS, rtol=1e-10)


PEAK = lmfit.models.GaussianModel()


@pytest.mark.parametrize(
    "function",
    [
        lambda p: np.sum((p["amplitude"] * np.exp(-((X - p["center"]) ** 2) / p["fwhm"]) - Y) ** 2),
        lambda p: (
            math.exp(p["sigma"]) / p["height"] + np.log(p["fwhm"]) + max(p["center"], 1) + float(p["fwhm"])
        ),
        lambda p: p.valuesdict()["height"] * p["center"].value,
        lambda p: np.sum((PEAK.eval(p, x=X) - Y) ** 2),
    ],
    ids=["with arrays", "with scalars", "values", "a model"],
)
def test_lmfits_parameters_and_their_ties_give_pythons_values(function):
    formula = of_lmfit(function, PEAK.make_params(), ["amplitude", "center", "sigma"], ())
    assert_as_in_python(formula, POINTS, rtol=1e-10)


def test_a_helper_in_another_module_is_traced_and_left_as_it_was(monkeypatch):
    Path("beside_fit.py").write_text(
        "from math import exp\nimport numpy as np\nDATA = np.arange(3.0)\nclass Last: value = 0\n"
        "def model(p):\n    Last.value = p[0]\n"
        "    return float(np.sum(np.array(list(p)) * DATA)) + exp(p[0])\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    import beside_fit

    before = dict(vars(beside_fit))
    formula = lambda p: beside_fit.model(p)  # noqa: E731
    values = compiled_values(formula, POINTS, [OVER_DATA])
    assert vars(beside_fit).keys() == before.keys()
    assert all(member is before[name] for name, member in vars(beside_fit).items())
    assert beside_fit.Last.value == 0 and type(math.exp) is type(np.array) is type(len)
    assert values == pytest.approx([formula(point) for point in POINTS])
    del sys.modules["beside_fit"]
