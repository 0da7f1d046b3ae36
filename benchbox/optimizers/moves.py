"""Steps and acceptance rules that several optimizers share."""

from benchbox.harness.books import Books
from benchbox.lanes import Mask, Real, Rows, fma
from benchbox.lanes.random import Stream


def metropolis(rise: Real, temperature: Real, rng: Stream, wanted: Mask = True) -> Mask:
    """True if the rise is at most 0, and else with probability exp(−rise / temperature)."""
    return rise <= temperature * rng.exponential(wanted)


def draw_in_box(problem: Books, rng: Stream, out: Rows, wanted: Mask = True) -> None:
    """Fill `out` with a uniform point of the box."""
    for i in range(problem.dim):
        out[i] = problem.clip(i, fma(rng.uniform(wanted), problem.width(i), problem.lower(i)))
