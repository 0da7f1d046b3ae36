"""Whether a value of compiled code is Python's, but for rounding."""

import math
from collections.abc import Callable

import numpy as np

from benchbox.lanes.random import random_uniforms
from benchbox.problems.info import ProblemInfo
from benchbox.support.types import Floats

RELATIVE = 1e-9  # Of the value.
_NUDGES = (1e-15, 1e-13, 1e-11, 1e-9)  # Shares of the box.


def agrees(
    value: float, python: Callable[[Floats], float], info: ProblemInfo, point: Floats, slack: float
) -> bool:
    """At an edge, or where terms cancel, the last bit of `exp` decides. So allow for the scatter nearby."""
    wanted = python(point)
    return _among(value, [wanted], slack) or _among(
        value, [wanted, *map(python, around(info, point, _NUDGES, 4))], slack
    )


def disagreement(compiled: float, python: float, point: Floats) -> str:
    first, second = ("no value" if math.isnan(value) else f"{value:.15g}" for value in (compiled, python))
    place = np.array2string(point, threshold=6, separator=", ")
    return f"compiled, it gives {first} where Python gives {second}, at {place}"


def around(info: ProblemInfo, point: Floats, radii: tuple[float, ...], each: int) -> Floats:
    """Opposite pairs of points of the box, so that one of each lies beyond any edge through `point`."""
    steps = 2.0 * random_uniforms("neighbours", range(each // 2), info.dim) - 1.0
    moves = np.concatenate([sign * radius * steps for radius in radii for sign in (1, -1)])
    return info.at(np.clip(info.shares(point) + moves, 0.0, 1.0))


def _among(value: float, others: list[float], slack: float) -> bool:
    numbers = [other for other in others if not math.isnan(other)]
    if math.isnan(value) or not numbers:
        return math.isnan(value) and len(numbers) < len(others)
    slack += RELATIVE * abs(value) + max(numbers) - min(numbers)
    return min(numbers) - slack <= value <= max(numbers) + slack
