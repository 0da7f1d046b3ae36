"""What `bmcs` and `sa-levels` share: their source, their budget and their penalty."""

import math
from dataclasses import dataclass, replace
from typing import Self

from benchbox.harness.options import Context, Options, derived
from benchbox.lanes import Real

SOURCE = "Stochastic Optimisation, a coursework report (2011)"


@dataclass(frozen=True)
class FixedBudget(Options):
    """The run makes exactly `evaluations`, and has no other rule for stopping."""

    evaluations: int = derived(5_000)

    def plan(self, context: Context) -> Self:
        return replace(self, evaluations=context.budget or self.evaluations)


def worst_if_nan(value: Real) -> Real:
    """A weight of 0 times an infinite violation is NaN, which no comparison would ever replace."""
    return min(math.inf, value)
