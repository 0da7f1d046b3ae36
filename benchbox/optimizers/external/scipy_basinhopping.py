"""SciPy's `basinhopping` (Wales and Doye, 1997), with L-BFGS-B as its local search."""

from dataclasses import dataclass

import numpy as np

from benchbox.harness.counted import CountedObjective
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Options, option, penalty_option
from benchbox.optimizers.external.peers import CONVERGENCE, limit, limit_option, quietly, status_of
from benchbox.support.types import Floats


@dataclass(frozen=True)
class Hopping(Options):
    niter: int | str = limit_option("hops", "100")
    stepsize: float = option(0.5, "first length of a hop, in units of x; it adapts", above=0)
    temperature: float = option(1.0, "for accepting a higher minimum, in units of f", least=0)
    interval: int = option(50, "hops between adjustments of stepsize", least=1)
    penalty: float = penalty_option()


@dataclass
class _Hop:
    """SciPy's uniform hop, kept in the box, of which its own knows nothing. SciPy adapts `stepsize`."""

    bounds: Floats
    rng: np.random.Generator
    stepsize: float

    def __call__(self, x: Floats) -> Floats:
        lower, upper = self.bounds.T
        return self.rng.uniform(np.fmax(lower, x - self.stepsize), np.fmin(upper, x + self.stepsize))


def search(problem: CountedObjective, start: Floats, rng: np.random.Generator, options: Hopping) -> str:
    from scipy.optimize import basinhopping

    with quietly():
        result = basinhopping(
            problem,
            start,
            rng=rng,
            niter=limit(problem, options.niter, 100),
            T=options.temperature,
            interval=options.interval,
            take_step=_Hop(problem.bounds, rng, options.stepsize),
            minimizer_kwargs={"method": "L-BFGS-B", "bounds": problem.bounds},
        )
    return status_of(result)


BASINHOPPING = Optimizer(
    name="scipy-basinhopping",
    summary="Random hops between local minima, each found by L-BFGS-B.",
    source="Wales and Doye (1997), through SciPy",
    search=search,
    options=Hopping,
    width=None,
    statuses=CONVERGENCE,
    library="scipy",
    module="scipy.optimize",
)
