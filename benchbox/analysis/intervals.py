"""95% intervals of rates, and the cost of restarts. Free of SciPy, whose import would slow `run`."""

import math
from statistics import NormalDist
from typing import NamedTuple

LEVEL = 0.05
Z = NormalDist().inv_cdf(1 - LEVEL / 2)

_RISK = 0.01  # Restarts go on until failure is this unlikely.


class Estimate(NamedTuple):
    """A figure and its interval, whose ends are NaN where sampling error does not apply."""

    value: float
    low: float = math.nan
    high: float = math.nan


def success_rate(successes: int, runs: int, exact: bool = False) -> Estimate:
    """With Wilson's score interval, unless the count is `exact`: deterministic."""
    if runs == 0:
        return Estimate(math.nan)
    if exact:
        return Estimate(successes / runs)
    centre = (successes + Z * Z / 2) / (runs + Z * Z)
    half = Z * math.sqrt(successes * (runs - successes) / runs + Z * Z / 4) / (runs + Z * Z)
    # The ends are 0 and 1 exactly, which rounding would miss.
    low = centre - half if successes else 0.0
    high = centre + half if successes < runs else 1.0
    return Estimate(successes / runs, low, high)


def attempts_99(rate: float) -> float:
    """How many independent runs make at least one success 99% sure."""
    if rate >= 1 - _RISK:
        return 1.0
    return math.log(_RISK) / math.log1p(-rate) if rate > 0 else math.inf


def evaluations_99(evaluations_mean: float, rate: Estimate) -> float:
    """The cost of 99% success. With no success it is a lower bound, from the top of the interval."""
    attempts = attempts_99(rate.value or rate.high)
    return evaluations_mean * attempts if math.isfinite(attempts) or math.isnan(rate.value) else math.inf


def restart_cost(evaluations_mean: float, evaluations_error: float, rate: Estimate) -> Estimate:
    """`evaluations_99`, with an interval that joins the extremes of both factors, and so errs wide."""
    value = evaluations_99(evaluations_mean, rate)
    if math.isnan(rate.low):
        return Estimate(value)
    if math.isnan(evaluations_error):  # One run says nothing of the spread.
        return Estimate(value, 0.0, math.inf)
    low, high = (evaluations_mean + side * Z * evaluations_error for side in (-1, 1))
    highest = high * attempts_99(rate.low) if rate.low else math.inf
    return Estimate(value, max(low, 0.0) * attempts_99(rate.high), highest)
