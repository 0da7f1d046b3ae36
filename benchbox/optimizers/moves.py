"""Steps and acceptance rules that several optimizers share."""

import math

from benchbox.harness.evaluator import Evaluator, copy
from benchbox.lanes import (
    Mask,
    Real,
    Rows,
    bits_of,
    copy_where,
    count_of,
    fma,
    lane_of,
    log_of_normal,
    lowest_bit,
    portable_exp,
    where,
)
from benchbox.lanes.random import Stream

_MOST_SAMPLES = 100
_LONG, _FEW = 8, 4  # Axes and lanes. They affect only the speed.


def metropolis(rise: Real, temperature: Real, rng: Stream, wanted: Mask = True) -> Mask:
    """True if the rise is at most 0, and else with probability exp(−rise / temperature)."""
    return rise <= temperature * rng.exponential(wanted)


def copy_accepted(accepted: Mask, source: Rows, target: Rows) -> None:
    """`copy_where`, but lane by lane if the points are long and few runs move."""
    if len(source) < _LONG or count_of(bits_of(accepted)) > _FEW:
        copy_where(accepted, source, target)
        return
    bits = bits_of(accepted)
    while bits:
        copy(lane_of(source, lowest_bit(bits)), lane_of(target, lowest_bit(bits)))
        bits &= bits - 1


def draw_in_box(problem: Evaluator, rng: Stream, out: Rows, wanted: Mask = True) -> None:
    """Fill `out` with a uniform point of the box."""
    for i in range(problem.dim):
        out[i] = problem.clip(i, fma(rng.uniform(wanted), problem.width(i), problem.lower(i)))


def draw_near(problem: Evaluator, rng: Stream, axis: int, centre: Real, step: Real) -> Real:
    """A uniform coordinate of the box, at most `step` widths from `centre`."""
    reach = step * problem.width(axis)
    low, high = max(problem.lower(axis), centre - reach), min(problem.upper(axis), centre + reach)
    return min(high, fma(rng.uniform(), high - low, low))


def estimate_sigma(problem: Evaluator, rng: Stream, iterations: int) -> tuple[Real, int]:
    """σ, the standard deviation of f in an initial sample of the box; and the iterations left after it."""
    size = min(_MOST_SAMPLES, iterations // 10)
    x, values = problem.rows(problem.dim), problem.rows(size)
    for k in range(size):
        draw_in_box(problem, rng, x)
        values[k] = problem.measure(x)[0]
    sigma = _deviation(values)
    return where(sigma > 0.0, sigma, 1.0), iterations - 1 - size


def _deviation(values: Rows) -> Real:
    """The sample standard deviation of the finite values; 0 or NaN if there are fewer than two."""
    count = unit = total = squares = 0.0
    for f in values:
        count += f < math.inf
        unit = max(unit, where(f < math.inf, abs(f), 0.0))  # In this unit no square overflows.
    for f in values:
        total += where(f < math.inf, f / unit, 0.0)
    for f in values:
        squares += where(f < math.inf, f / unit - total / count, 0.0) ** 2
    return unit * math.sqrt(squares / (count - 1.0))


def ranked(measured: tuple[Real, Real]) -> tuple[Real, Real]:
    """f and the violation, both +inf if either is, so that `feasibility_rule` ranks such a point last."""
    f, violation = measured
    finite = max(f, violation) < math.inf
    return where(finite, f, math.inf), where(finite, violation, math.inf)


def feasibility_rule(proposed_violation: Real, violation: Real, by_rule: Mask) -> Mask:
    """The lower violation wins. Between equals, the method's own rule decides."""
    return (proposed_violation < violation) | ((proposed_violation == violation) & by_rule)


def power(base: float, exponent: float) -> float:
    """`base ** exponent` for a positive base. The last bit of `**` itself would depend on the CPU."""
    return portable_exp(log_of_normal(base) * exponent)
