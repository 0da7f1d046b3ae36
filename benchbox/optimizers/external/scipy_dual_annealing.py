"""SciPy's `dual_annealing`: generalized simulated annealing (Xiang et al., 1997) with a local search."""

import math
from dataclasses import dataclass

import numpy as np

from benchbox.harness.counted import CountedObjective
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Options, option, penalty_option
from benchbox.optimizers.external.peers import limit, limit_option, quietly, switch_option
from benchbox.support.types import Floats


@dataclass(frozen=True)
class DualAnnealing(Options):
    maxiter: int | str = limit_option("temperatures", "1000")
    initial_temp: float = option(5230.0, "first temperature", above=0.01, most=5e4)
    visit: float = option(2.62, "weight of the steps' tails", above=1, below=3)
    accept: float = option(-5.0, "lower values accept fewer uphill moves", above=-1e4, most=-5)
    local_search: str = switch_option(True, "refine with L-BFGS-B")
    penalty: float = penalty_option()


def search(problem: CountedObjective, start: Floats, rng: np.random.Generator, options: DualAnnealing) -> str:
    from scipy.optimize import dual_annealing

    try:
        with quietly():
            dual_annealing(
                problem,
                problem.bounds,
                x0=start,
                rng=rng,
                maxiter=limit(problem, options.maxiter, 1000),
                maxfun=math.inf,  # SciPy would also count the points that the harness turns away.
                initial_temp=options.initial_temp,
                visit=options.visit,
                accept=options.accept,
                no_local_search=options.local_search == "false",
            )
    except ValueError as error:
        if "infinity values" not in str(error):
            raise
        return "gave-up"  # A thousand random points in a row had no finite value.
    return "schedule"


DUAL_ANNEALING = Optimizer(
    name="scipy-dual-annealing",
    summary="Generalized simulated annealing with restarts, refined by L-BFGS-B.",
    source="Xiang, Sun, Fan and Gong (1997), through SciPy",
    search=search,
    options=DualAnnealing,
    width=None,
    statuses=("schedule", "gave-up"),
    library="scipy",
    module="scipy.optimize",
)
