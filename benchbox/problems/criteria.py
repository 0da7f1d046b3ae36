"""What counts as success: a ball around the optimum, or a value close to the minimum."""

import math
import statistics
from collections.abc import Iterable

# Column name → the share of the box's volume that counts as success.
CRITERIA = {"success_1": 1e-2, "success_0p1": 1e-3, "success_0p01": 1e-4}

LOOSE_FROM_DIM = 5  # From here on, even the strictest ball is wide enough to hold local minima.


def radius(share: float, dim: int) -> float:
    """The radius of the ball that holds `share` of the unit cube's volume."""
    log_unit_ball = dim / 2 * math.log(math.pi) - math.lgamma(dim / 2 + 1)
    return math.exp((math.log(share) - log_unit_ball) / dim)


def default_tolerance(minimum: float, values: Iterable[float]) -> float:
    """The largest gap that succeeds, for a function that takes these `values` at probe points or starts."""
    gaps = [value - minimum for value in values if minimum < value < math.inf]
    scale = statistics.median(gaps) if gaps else 1.0
    return max(min(1e-3 * abs(minimum), 0.01), 1e-5 * min(1.0, scale), 1e-12 * abs(minimum))
