"""COCO's simulated restarts: after each run that misses a target, another is drawn, until one reaches it."""

from functools import cache

import numpy as np

from benchbox.support.types import Floats

_SAMPLES = 1000
_MISSES_DRAWN = 8  # The sum of more misses is that of so many, scaled to the right mean and variance.


def restarted_ecdf(times: Floats, evaluations: Floats, budgets: Floats) -> Floats:
    """The share of targets reached within each of `budgets`.

    `times` is runs × targets: the evaluation of the first hit, or infinity. Each target is harder than the
    one before it. A run that misses costs its `evaluations`.
    """
    reached = np.isfinite(times).sum(axis=1)
    shares, done = np.zeros(len(budgets) + 1), 0

    def add(samples: Floats, weight: float) -> None:
        places = np.searchsorted(budgets, samples.ravel())
        shares[:] += np.bincount(places, minlength=len(shares)) * weight / len(samples)

    for level in np.unique(reached[reached > 0]):  # The targets up to it are hit by the same runs.
        hit = reached >= level
        rate, first = float(hit.mean()), times[hit, done:level]
        add(first, rate)
        if rate < 1:
            last = first[(_uniform()[0] * len(first)).astype(int)]
            add(last + _misses(evaluations[~hit], rate)[:, None], 1 - rate)
        done = level
    return shares.cumsum()[:-1] / times.shape[1]


def _misses(lengths: Floats, rate: float) -> Floats:
    """Samples of the evaluations spent before the run that hits, given that the first run missed."""
    count = np.ceil(np.log(_uniform()[1]) / np.log1p(-rate))
    drawn = np.minimum(count, _MISSES_DRAWN).astype(int)
    sums = lengths[(_uniform()[2:] * len(lengths)).astype(int)].cumsum(axis=0)[drawn - 1, np.arange(_SAMPLES)]
    return count * lengths.mean() + np.sqrt(count / drawn) * (sums - drawn * lengths.mean())


@cache
def _uniform() -> Floats:
    """A Latin hypercube: a row for the run that hits, one for the number of misses, and one for each miss."""
    strata = np.tile((np.arange(_SAMPLES) + 0.5) / _SAMPLES, (2 + _MISSES_DRAWN, 1))
    return np.random.default_rng(0).permuted(strata, axis=1)
