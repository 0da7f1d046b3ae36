"""Ranks of optimizers over several functions, after Demšar (2006), and performance profiles.

`scipy.stats` is left out, since its import would slow `run`. The tests hold these figures against it.
"""

import math
from typing import NamedTuple

import numpy as np

from benchbox.analysis.intervals import LEVEL
from benchbox.analysis.significance import paired_successes
from benchbox.support.types import Floats


class Rank(NamedTuple):
    mean: float
    error: float  # The standard error, over functions. NaN if there is one.


def ranks_of(keys: Floats) -> Floats:
    """The lowest key ranks 1, and ties share their places. Keys that are rows compare as tuples do."""
    _, place, tied = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    return (np.cumsum(tied) - (tied - 1) / 2)[place.ravel()]


def mean_ranks(ranks: Floats) -> list[Rank]:
    """Of each column of functions × optimizers."""
    errors = ranks.std(axis=0, ddof=1) / math.sqrt(len(ranks)) if len(ranks) > 1 else ranks[0] * math.nan
    return [Rank(*pair) for pair in zip(ranks.mean(axis=0).tolist(), errors.tolist(), strict=True)]


def friedman(ranks: Floats) -> float:
    """The p-value of Friedman's test, corrected for ties. For two optimizers it is the exact sign test."""
    from scipy.special import chdtrc

    count = ranks.shape[1]
    if count == 2:
        return paired_successes(ranks[:, 0] < ranks[:, 1], ranks[:, 1] < ranks[:, 0]).p
    centred = ranks - (count + 1) / 2
    if not centred.any():
        return 1.0
    statistic = (count - 1) * np.square(centred.sum(axis=0)).sum() / np.square(centred).sum()
    return float(chdtrc(count - 1, statistic))


def critical_difference(functions: int, optimizers: int) -> float:
    """Nemenyi's: two mean ranks differ significantly if they are further apart than this."""
    return _normal_range(optimizers) * math.sqrt(optimizers * (optimizers + 1) / (12 * functions))


def performance_profile(costs: Floats) -> tuple[Floats, Floats]:
    """Factors, and for each factor and column the share of rows within that factor of their cheapest."""
    solved = np.isfinite(costs)
    ratios = np.divide(
        costs, costs.min(axis=1, keepdims=True), out=np.full(costs.shape, np.inf), where=solved
    )
    factors = np.unique([1.0, *ratios[solved]])
    return factors, (ratios <= factors[:, None, None]).mean(axis=1)


def _normal_range(count: int) -> float:
    """The range that so many standard normal values exceed with probability `LEVEL`, by bisection."""
    from scipy.special import ndtr

    z = np.linspace(-9, 9, 361)  # The largest of the values.
    density, low, high = np.exp(-z * z / 2) / math.sqrt(2 * math.pi), 0.0, 16.0
    while high - low > 1e-9:
        middle = (low + high) / 2
        within = count * np.trapezoid(density * (ndtr(z) - ndtr(z - middle)) ** (count - 1), z)
        low, high = (middle, high) if within < 1 - LEVEL else (low, middle)
    return high
