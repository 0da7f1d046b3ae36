"""The models of NIST's nonlinear regression problems, as plain numpy. Each takes the parameters and the data.

What depends on the data alone is computed with sums and products only, which round alike on every CPU.
"""

import math
from collections.abc import Callable

import numpy as np

from benchbox.support.types import Floats

# cos(2π k / 12) for k = 0 to 11.
_QUARTER = (1.0, math.sqrt(3) / 2, 0.5)
_HALF = (*_QUARTER, 0.0, -_QUARTER[2], -_QUARTER[1])
_MONTHLY_COSINE = np.array([*_HALF, *(-value for value in _HALF)])


def bennett(b: Floats, x: Floats) -> Floats:
    return b[0] * (b[1] + x) ** (-1 / b[2])


def saturation(b: Floats, x: Floats) -> Floats:
    return b[0] * (1 - np.exp(-b[1] * x))


def chwirut(b: Floats, x: Floats) -> Floats:
    return np.exp(-b[0] * x) / (b[1] + b[2] * x)


def power_law(b: Floats, x: Floats) -> Floats:
    return b[0] * x ** b[1]


def enso(b: Floats, x: Floats) -> Floats:
    month = x.astype(int)
    annual = b[1] * _MONTHLY_COSINE[month % 12] + b[2] * _MONTHLY_COSINE[(month - 3) % 12]
    return b[0] + annual + _cycle(b[3:6], x) + _cycle(b[6:9], x)


def _cycle(b: Floats, x: Floats) -> Floats:
    phase = 2 * np.pi * x / b[0]
    return b[1] * np.cos(phase) + b[2] * np.sin(phase)


def eckerle(b: Floats, x: Floats) -> Floats:
    return b[0] / b[1] * np.exp(-0.5 * ((x - b[2]) / b[1]) ** 2)


def gauss(b: Floats, x: Floats) -> Floats:
    return b[0] * np.exp(-b[1] * x) + _peak(b[2:5], x) + _peak(b[5:8], x)


def _peak(b: Floats, x: Floats) -> Floats:
    return b[0] * np.exp(-((x - b[1]) ** 2) / b[2] ** 2)


def cubic_ratio(b: Floats, x: Floats) -> Floats:
    return (b[0] + x * (b[1] + x * (b[2] + x * b[3]))) / (1 + x * (b[4] + x * (b[5] + x * b[6])))


def quadratic_ratio(b: Floats, x: Floats) -> Floats:
    return (b[0] + x * (b[1] + x * b[2])) / (1 + x * (b[3] + x * b[4]))


def lanczos(b: Floats, x: Floats) -> Floats:
    return b[0] * np.exp(-b[1] * x) + b[2] * np.exp(-b[3] * x) + b[4] * np.exp(-b[5] * x)


def mgh09(b: Floats, x: Floats) -> Floats:
    return b[0] * (x * x + x * b[1]) / (x * x + x * b[2] + b[3])


def mgh10(b: Floats, x: Floats) -> Floats:
    return b[0] * np.exp(b[1] / (x + b[2]))


def mgh17(b: Floats, x: Floats) -> Floats:
    return b[0] + b[1] * np.exp(-x * b[3]) + b[2] * np.exp(-x * b[4])


def misra1b(b: Floats, x: Floats) -> Floats:
    return b[0] * (1 - (1 + b[1] * x / 2) ** -2)


def misra1c(b: Floats, x: Floats) -> Floats:
    return b[0] * (1 - 1 / np.sqrt(1 + 2 * b[1] * x))


def misra1d(b: Floats, x: Floats) -> Floats:
    return b[0] * b[1] * x / (1 + b[1] * x)


def nelson(b: Floats, x1: Floats, x2: Floats) -> Floats:
    """Of the response's logarithm."""
    return b[0] - b[1] * x1 * np.exp(-b[2] * x2)


def logistic(b: Floats, x: Floats) -> Floats:
    return b[0] / (1 + np.exp(b[1] - b[2] * x))


def richards(b: Floats, x: Floats) -> Floats:
    return b[0] / (1 + np.exp(b[1] - b[2] * x)) ** (1 / b[3])


def roszman(b: Floats, x: Floats) -> Floats:
    return b[0] - b[1] * x - np.arctan(b[2] / (x - b[3])) / np.pi


MODELS: dict[str, Callable[..., Floats]] = {
    "Bennett5": bennett,
    "BoxBOD": saturation,
    "Chwirut1": chwirut,
    "Chwirut2": chwirut,
    "DanWood": power_law,
    "ENSO": enso,
    "Eckerle4": eckerle,
    "Gauss1": gauss,
    "Gauss2": gauss,
    "Gauss3": gauss,
    "Hahn1": cubic_ratio,
    "Kirby2": quadratic_ratio,
    "Lanczos1": lanczos,
    "Lanczos2": lanczos,
    "Lanczos3": lanczos,
    "MGH09": mgh09,
    "MGH10": mgh10,
    "MGH17": mgh17,
    "Misra1a": saturation,
    "Misra1b": misra1b,
    "Misra1c": misra1c,
    "Misra1d": misra1d,
    "Nelson": nelson,
    "Rat42": logistic,
    "Rat43": richards,
    "Roszman1": roszman,
    "Thurber": cubic_ratio,
}
