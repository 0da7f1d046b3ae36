"""For `shortlist.py`: small fits, each with a trap that users meet. Their minima are not given."""

import numpy as np

import benchbox
from benchbox.support.types import Floats

_T = np.linspace(0, 10, 40)
_NOISE = np.random.default_rng(0).normal(size=(3, len(_T)))


def _peak(centre: float) -> Floats:
    return np.exp(-((_T - centre) ** 2) / 4)


_SPECTRUM = _peak(3) + _peak(7) + 0.05 * _NOISE[0]
_COUNTS = 100 * np.exp(-0.4 * _T) + _NOISE[1]
_SIGNAL = 3 * np.exp(-_T / 3) + 0.1 * _NOISE[2]


@benchbox.function(bounds=(0, 10))
def two_peaks(first: float, second: float) -> float:
    """Two equal minima."""
    return np.sum(((_SPECTRUM - _peak(first) - _peak(second)) / 0.05) ** 2)


@benchbox.function(bounds=[(0, 1000), (0, 1)])
def slow_rate(amplitude: float, rate: float) -> float:
    """The best rate is in the lowest thousandth of its axis."""
    return np.sum((_COUNTS - amplitude * np.exp(-2000 * rate * _T)) ** 2)


@benchbox.function(bounds=[(0, 10), (0.1, 10)])
def decay(amplitude: float, tau: float) -> float:
    return np.sum((_SIGNAL - amplitude * np.exp(-_T / tau)) ** 2)


@benchbox.function(bounds=[(0, 10), (0.1, 10)])
def small_units(amplitude: float, tau: float) -> float:
    """Its values are below any absolute tolerance."""
    return 1e-6 * np.sum((_SIGNAL - amplitude * np.exp(-_T / tau)) ** 2)


@benchbox.function(bounds=[(0, 10), (0.1, 1)])
def on_a_bound(amplitude: float, tau: float) -> float:
    return np.sum((_SIGNAL - amplitude * np.exp(-_T / tau)) ** 2)


@benchbox.function(bounds=(-5, 5))
def whole_number(count: float, offset: float) -> float:
    """Flat along one axis, between steps."""
    return (round(count) - 3) ** 2 + (offset - 1) ** 2


FITS = [two_peaks, slow_rate, decay, small_units, on_a_bound, whole_number]
