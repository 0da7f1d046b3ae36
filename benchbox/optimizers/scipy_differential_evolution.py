"""SciPy's `differential_evolution` (Storn and Price, 1997)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from benchbox.harness.counted import Counted
from benchbox.optimizers.base import Optimizer
from benchbox.optimizers.options import Context, Options, option
from benchbox.optimizers.peers import CONVERGENCE, limit_option, quietly, switch_option, verdict_of
from benchbox.target import Floats

_STRATEGIES = tuple(
    base + crossover
    for base in ("best1", "rand1", "randtobest1", "currenttobest1")
    for crossover in ("bin", "exp")
)


@dataclass(frozen=True)
class Evolution(Options):
    maxiter: int | str = limit_option("generations after the first", "1000", least=0)
    strategy: str = option("best1bin", "how a trial point is made", words=_STRATEGIES)
    popsize: int = option(15, "members for each axis; there are at least 5 in all", least=1)
    recombination: float = option(0.7, "probability of crossover", least=0, most=1)
    tol: float = option(0.01, "stop when the values' deviation is this share of their mean", least=0)
    polish: str = switch_option(True, "end with L-BFGS-B")

    def members(self, dim: int) -> int:
        return max(5, self.popsize * dim)

    def plan(self, context: Context) -> Self:
        context.require_state(self.members(context.dim) * context.dim)
        return self


def search(problem: Counted, start: Floats, rng: np.random.Generator, options: Evolution) -> str:
    from scipy.optimize import differential_evolution

    # SciPy rescales the start, and refuses it if that rounds it across a wall. The exact one is evaluated.
    bounds, first = problem.bounds, [start]
    margin = 8 * np.spacing(np.abs(bounds).max(axis=1))
    with quietly():
        result = differential_evolution(
            lambda x: problem(first.pop() if first else x),
            bounds,
            x0=np.clip(start, bounds[:, 0] + margin, bounds[:, 1] - margin),
            rng=rng,
            maxiter=_generations(problem, options),
            strategy=options.strategy,
            popsize=options.popsize,
            recombination=options.recombination,
            tol=options.tol,
            polish=options.polish == "true",
        )
    return verdict_of(result)


def _generations(problem: Counted, options: Evolution) -> int:
    if not isinstance(options.maxiter, str):
        return options.maxiter
    if problem.budget is None:
        return 1000
    if options.polish == "false":
        return problem.budget
    # As in a chain, the first stage plans for 90% of the budget.
    return max(0, problem.budget * 9 // 10 // options.members(problem.dim) - 1)


DIFFERENTIAL_EVOLUTION = Optimizer(
    name="scipy-differential-evolution",
    summary="A population that breeds by differences of its members, polished by L-BFGS-B.",
    source="Storn and Price (1997), through SciPy",
    search=search,
    options=Evolution,
    width=None,
    verdicts=CONVERGENCE,
    library="scipy",
    module="scipy.optimize",
)
