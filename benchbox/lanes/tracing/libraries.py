"""Substitutes for the parts of SciPy, pandas and lmfit that would turn a symbolic value into an array."""

import math
import sys
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NoReturn

import numpy as np

from benchbox.lanes.tracing import reductions
from benchbox.lanes.tracing.data import Substitute, as_data
from benchbox.lanes.tracing.refusals import unknown
from benchbox.lanes.tracing.series import Series
from benchbox.lanes.tracing.symbolic import FUNCTIONS, NUMBER_HOLDERS, as_array, is_symbolic, refusing
from benchbox.lanes.tracing.ufuncs import choose

# A method's value outside the support; or its values below and above the support.
_DENSITIES = {"pdf": 0.0, "logpdf": -math.inf}
_MASSES = {"pmf": 0.0, "logpmf": -math.inf}
_TAILS = {"cdf": (0.0, 1.0), "sf": (1.0, 0.0), "logcdf": (-math.inf, 0.0), "logsf": (0.0, -math.inf)}


_SERIES_METHODS = (
    "add",
    "sub",
    "subtract",
    "mul",
    "multiply",
    "div",
    "divide",
    "truediv",
    "pow",
    "clip",
    "where",
)
_NO_COLUMN = refusing(
    "it stores a value that depends on the parameters in a DataFrame", "keep it in a variable"
)
_NO_ROWS = refusing(
    "it selects a DataFrame's rows by a parameter", "select from each column, as in df.y[mask]"
)


def substitutes() -> dict[Any, Any]:
    """By the original, of the libraries that are loaded."""
    found: dict[Any, Any] = {}
    if special := sys.modules.get("scipy.special"):
        found[special.logsumexp] = Substitute(special.logsumexp, reductions.logsumexp)
        found[special.softmax] = Substitute(special.softmax, _softmax)
    if integrate := sys.modules.get("scipy.integrate"):
        found[integrate.trapezoid] = Substitute(integrate.trapezoid, np.trapezoid)
        found[integrate.cumulative_trapezoid] = Substitute(integrate.cumulative_trapezoid, _running_integral)
    if linalg := sys.modules.get("scipy.linalg"):
        found[linalg.norm] = Substitute(linalg.norm, np.linalg.norm)
        for solver in (linalg.solve, linalg.solve_triangular, linalg.cho_solve, linalg.lu_solve):
            found[solver] = Substitute(solver, partial(_solved, solver), gives_data=True)
        for function in (linalg.inv, linalg.pinv, linalg.cholesky):
            found[function] = Substitute(function, partial(_in_lapack, function), gives_data=True)
    for home in ("scipy._lib.array_api_extra", "scipy._external.array_api_extra"):  # The latter from 1.18 on.
        if apply_where := getattr(sys.modules.get(home), "apply_where", None):
            found[apply_where] = Substitute(apply_where, _apply_where)
    if lazy_where := getattr(sys.modules.get("scipy._lib._util"), "_lazywhere", None):  # Up to SciPy 1.15.
        found[lazy_where] = Substitute(
            lazy_where,
            lambda mask, arrays, f, fillvalue=None, f2=None: _apply_where(
                mask, tuple(arrays), f, f2, fillvalue
            ),
        )
    if stats := sys.modules.get("scipy.stats"):
        for name in (*_DENSITIES, *_TAILS):
            found |= _method(stats.rv_continuous, name, partial(_continuous, name))
        for name in _MASSES:
            found |= _method(stats.rv_discrete, name, partial(_discrete, name))
    if pandas := sys.modules.get("pandas"):
        found |= _method(pandas.Series, "__getitem__", lambda series, key: _as_series(series)[key])
        for kind in (pandas.Series, pandas.DataFrame):
            found |= _method(kind, "dot", FUNCTIONS[np.matmul])
        for name in _SERIES_METHODS:
            found |= _method(pandas.Series, name, partial(_of_series, name))
        for name in ("__setitem__", "assign"):
            found |= _method(pandas.DataFrame, name, _NO_COLUMN)
        found |= _method(pandas.DataFrame, "__getitem__", _NO_ROWS)
        found |= _method(type(pandas.Series().loc), "__getitem__", _located)
        _give_data(pandas.Series)
    if lmfit := sys.modules.get("lmfit"):
        NUMBER_HOLDERS.add(lmfit.Parameter)
    return found


def _method(kind: type, name: str, traced: Callable[..., object]) -> dict[Any, Any]:
    """Replace a method in its class."""
    original = getattr(kind, name)
    substitute = Substitute(original, traced)
    setattr(kind, name, lambda *arguments, **keywords: substitute(*arguments, **keywords))
    return {original: getattr(kind, name)}


def _give_data(kind: Any) -> None:
    values, to_numpy = kind.values, kind.to_numpy
    kind.values = property(lambda series: as_data(values.__get__(series)))
    kind.to_numpy = lambda *arguments, **keywords: as_data(to_numpy(*arguments, **keywords))


def _as_series(series: Any) -> Series:
    array = as_array(series)
    return Series(array.cells, array.dtype, series.index)


def _of_series(name: str, series: object, *arguments: object, **keywords: object) -> Any:
    return getattr(_as_series(series), name)(*arguments, **keywords)


def _located(indexer: Any, key: Any) -> Any:
    """`series.loc[rows]`, or `table.loc[rows, column]`."""
    rows, *column = key if type(key) is tuple else (key,)
    owner = indexer.obj[column[0]] if column else indexer.obj
    return _as_series(owner).loc[rows] if owner.ndim == 1 else _NO_ROWS()


def _solved(solver: Any, a: Any, b: Any, *options: Any, **keywords: Any) -> Any:
    """With a fixed matrix, the solution is linear in `b`."""
    if is_symbolic(a):
        _in_lapack(solver)
    return FUNCTIONS[np.matmul](solver(a, np.eye(len(b)), *options, **keywords), as_array(b))


def _in_lapack(function: Any, *arguments: object, **keywords: object) -> NoReturn:
    raise unknown(f"scipy.linalg.{function.__name__}")


def _running_integral(y: Any, x: Any = None, dx: Any = 1.0, initial: Any = None) -> Any:
    y = as_array(y)
    widths = dx if x is None else np.diff(np.asarray(x))
    areas = np.cumsum(widths * (y[..., 1:] + y[..., :-1]) / 2.0, axis=-1)
    return areas if initial is None else np.concatenate([np.zeros((*y.shape[:-1], 1)), areas], axis=-1)


def _apply_where(
    condition: Any, arrays: Any, then: Any, otherwise: Any = None, fill_value: Any = None
) -> Any:
    """The `if` in the formulas of many distributions."""
    arrays = arrays if isinstance(arrays, tuple) else (arrays,)
    return choose(condition, then(*arrays), otherwise(*arrays) if otherwise else fill_value)


def _softmax(x: Any, axis: Any = None) -> Any:
    terms = np.exp(as_array(x) - np.max(x, axis=axis, keepdims=True))
    return terms / np.sum(terms, axis=axis, keepdims=True)


def _standardized(distribution: Any, x: object, arguments: Any, keywords: Any) -> tuple[Any, ...]:
    """The standard variable, the shape parameters, the scale, and whether the parameters are valid."""
    shapes, *place = distribution._parse_args(*arguments, **keywords)
    x, loc, scale, *shapes = (as_data(np.asarray(each)) for each in (x, *place, *shapes))
    z = (x - loc) / scale
    return z, shapes, scale, np.logical_and(distribution._argcheck(*shapes), scale > 0) & (z == z)


def _continuous(name: str, distribution: Any, x: object, *arguments: object, **keywords: object) -> Any:
    """From the formulas that SciPy has each distribution define: `_pdf`, `_cdf` and the like."""
    z, shapes, scale, valid = _standardized(distribution, x, arguments, keywords)
    value = getattr(distribution, f"_{name}")(z, *shapes)
    if name in _DENSITIES:
        value = value / scale if name == "pdf" else value - np.log(scale)
        value = choose(distribution._support_mask(z, *shapes), value, _DENSITIES[name])
    else:
        (low, high), (below, above) = distribution._get_support(*shapes), _TAILS[name]
        value = choose(z <= low, below, choose(z >= high, above, value))
    return choose(valid, value, math.nan)


def _discrete(name: str, distribution: Any, k: object, *arguments: object, **keywords: object) -> Any:
    k, shapes, _, valid = _standardized(distribution, k, arguments, keywords)
    low, high = distribution._get_support(*shapes)
    possible = reduce(np.logical_and, [k >= low, k <= high, np.floor(k) == k])
    return choose(
        valid, choose(possible, getattr(distribution, f"_{name}")(k, *shapes), _MASSES[name]), math.nan
    )
