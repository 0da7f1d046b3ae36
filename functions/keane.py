"""Keane's bump (1994), negated, with its two constraints."""

from math import cos, inf, sqrt

from benchbox.lanes import Real, Rows, where
from benchbox.problems.function import Function
from benchbox.problems.modes import VOLUME

_LARGE = 1e300  # In some hundred dimensions a product of coordinates would overflow.


def bump(x: Rows) -> Real:
    """Bumps that flatten away from the origin. A constraint cuts through the deepest."""
    weighted = 0.0
    for i in range(len(x)):
        weighted += (i + 1) * x[i] ** 2
    # Dividing first lets the CPU work on the cosines meanwhile. The value at the origin is 0.
    scale = 1 / where(weighted > 0.0, sqrt(weighted), inf)
    total, product = 0.0, 2 * scale
    for v in x:
        square = cos(v) ** 2
        total += square**2
        product *= square
    return -abs(scale * total - product)


def product_too_small(x: Rows) -> Real:
    product = 1.0
    for v in x:
        product = min(product * v, _LARGE)
    return 0.75 - product


def sum_too_large(x: Rows) -> Real:
    total = 0.0
    for v in x:
        total += v
    return total - 7.5 * len(x)


keane = Function(
    name="keane",
    formula=bump,
    bounds=((0.0, 10.0),),
    optimum=((1.600860437285313, 0.4684980542537647),),  # On x₁x₂ = 0.75. Known in two dimensions only.
    constraints=(product_too_small, sum_too_large),
    summary=bump.__doc__ or "",
    criterion=VOLUME,
    source="Keane (1994)",
)
