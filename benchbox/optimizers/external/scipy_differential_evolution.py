"""SciPy's `differential_evolution` (Storn and Price, 1997)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from benchbox.harness.counted import CountedObjective
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, option, penalty_option
from benchbox.optimizers.external.peers import CONVERGENCE, limit_option, quietly, status_of, switch_option
from benchbox.support.types import Floats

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
    atol: float = option(0.0, "added to that bound; with tol=0, the stop ignores a constant in f", least=0)
    polish: str = switch_option(True, "end with L-BFGS-B")
    penalty: float = penalty_option()

    def members(self, dim: int) -> int:
        return max(5, self.popsize * dim)

    def plan(self, context: Context) -> Self:
        context.require_state(self.members(context.dim) * context.dim)
        return self


def search(problem: CountedObjective, start: Floats, rng: np.random.Generator, options: Evolution) -> str:
    from scipy.optimize import differential_evolution

    # SciPy rescales the start, and refuses it if that rounds it across a bound. The exact one is evaluated.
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
            atol=options.atol,
            polish=options.polish == "true",
        )
    return status_of(result)


def _generations(problem: CountedObjective, options: Evolution) -> int:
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
    statuses=CONVERGENCE,
    library="scipy",
    module="scipy.optimize",
)
