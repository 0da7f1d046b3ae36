"""Is a difference between two optimizers more than chance? Each test comes with the difference's size.

SciPy is imported late: `scipy.stats` alone would add a third to the time of a short `run`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchbox.analysis.intervals import LEVEL, Estimate, Z
from benchbox.support.types import Bools, Floats

_EXACT_UP_TO = 50  # Pairs; beyond this, the signed-rank sum is as good as normal.


class Difference(NamedTuple):
    """The first sample minus the second."""

    size: Estimate
    p: float
    sign: int  # The side that the test leans to; a median can be 0 where the ranks are clear.


def paired_successes(first: Bools, second: Bools) -> Difference:
    """McNemar's exact test, and the Wald interval after adding one run to each kind of disagreement."""
    runs, wins, losses = len(first), int((first & ~second).sum()), int((second & ~first).sum())
    p = 1.0 if wins == losses else min(1.0, 2 * float(_fair_tails(min(wins, losses), wins + losses)[0]))
    won, lost = (wins + 1) / (runs + 2), (losses + 1) / (runs + 2)
    variance = (won + lost - (won - lost) ** 2) / (runs + 2)
    return _of_shares((wins - losses) / runs, won - lost, variance, p)


def independent_successes(first: Bools, second: Bools) -> Difference:
    """Fisher's exact test, and the Wald interval after adding a success and a failure to each sample."""
    from scipy.stats import fisher_exact

    p = fisher_exact([[flags.sum(), (~flags).sum()] for flags in (first, second)]).pvalue
    runs = np.array([len(first), len(second)]) + 2
    shares = (np.array([first.sum(), second.sum()]) + 1) / runs
    variance = (shares * (1 - shares) / runs).sum()
    return _of_shares(float(first.mean() - second.mean()), shares[0] - shares[1], variance, float(p))


def paired_gaps(first: Floats, second: Floats) -> Difference:
    """Wilcoxon's signed-rank test, and the median of the differences. Two infinite gaps are a tie."""
    from scipy.stats import rankdata, wilcoxon

    differences = np.subtract(first, second, out=np.zeros(len(first)), where=first != second)
    unequal = differences[differences != 0]
    if not len(unequal):
        return Difference(median(differences), 1.0, 0)
    ranks = np.sign(unequal) * rankdata(np.abs(unequal))
    p = wilcoxon(ranks, method="exact" if len(ranks) <= _EXACT_UP_TO else "asymptotic").pvalue
    return Difference(median(differences), float(p), int(np.sign(ranks.sum())))


def independent_gaps(first: Floats, second: Floats) -> Difference:
    """The test of Mann and Whitney, and the difference of the medians, their margins added in quadrature."""
    from scipy.stats import mannwhitneyu

    result, a, b = mannwhitneyu(first, second), median(first), median(second)
    size = 0.0 if a.value == b.value else a.value - b.value
    below, above = (
        math.hypot(a.value - a.low, b.high - b.value),
        math.hypot(a.high - a.value, b.value - b.low),
    )
    sign = int(np.sign(result.statistic - len(first) * len(second) / 2))
    return Difference(Estimate(size, size - below, size + above), float(result.pvalue), sign)


def median(values: Floats) -> Estimate:
    """With an interval between order statistics, which holds for any distribution but needs six values."""
    ordered, count = np.sort(values), len(values)
    safe = count // 2 - np.flatnonzero(_fair_tails(count // 2, count) <= LEVEL / 2)
    if not len(safe):
        return Estimate(middle(ordered))
    return Estimate(middle(ordered), float(ordered[safe[0]]), float(ordered[-1 - safe[0]]))


def middle(values: Floats) -> float:
    """The median, also of values that are huge or infinite."""
    places = [(len(values) - 1) // 2, len(values) // 2]
    lower, upper = np.partition(values, places)[places].tolist()
    return 0.0 if lower == -upper else float(lower / 2 + upper / 2)


def holm(p: Sequence[float]) -> list[float]:
    """The p-values adjusted so that the chance of any false finding among them stays at the level."""
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(np.asarray(p)[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1.0).tolist()


def _fair_tails(heads: int, tosses: int) -> Floats:
    """The chances of at most `heads`, `heads` − 1, ... in fair tosses. `heads` is at most half of them."""
    ways = math.lgamma(tosses + 1) - math.lgamma(heads + 1) - math.lgamma(tosses - heads + 1)
    k = np.arange(heads, max(0, heads - 5 * math.isqrt(tosses) - 5), -1)  # Further terms are below e^−50.
    terms = np.cumprod(np.append(math.exp(ways - tosses * math.log(2)), k / (tosses - k + 1)))
    return np.cumsum(terms[::-1])[::-1]


def _of_shares(size: float, centre: float, variance: float, p: float) -> Difference:
    half = Z * math.sqrt(variance)
    interval = max(-1.0, float(centre - half)), min(1.0, float(centre + half))
    return Difference(Estimate(size, *interval), p, int(np.sign(size)))
