"""CMA-ES (Hansen and Ostermeier, 2001) through the package `cma`, with restarts as in IPOP-CMA-ES."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from benchbox.harness.counted import CountedObjective
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, option, penalty_option
from benchbox.optimizers.external.peers import quietly
from benchbox.support.types import Floats

# The names that cma gives its reasons to stop. Where several hold, the first is the run's status.
_REASONS = (
    *("tolfun", "tolfunhist", "tolx", "tolflatfitness", "tolstagnation", "tolxstagnation"),
    *("noeffectaxis", "noeffectcoord", "tolconditioncov", "tolupsigma", "tolfacupx", "maxiter"),
)


@dataclass(frozen=True)
class Strategy(Options):
    sigma: float = option(0.25, "first step size, in box widths", above=0, most=1)
    popsize: int | str = option(
        "auto", "points in a generation; auto is 4 + 3 ln(dim)", least=3, words=("auto",)
    )
    restarts: int = option(
        0, "further searches from random points, each with twice the popsize", least=0, most=20
    )
    tolfun: float = option(1e-11, "stop at this spread of recent values, in units of f", least=0)
    penalty: float = penalty_option()

    def plan(self, context: Context) -> Self:
        popsize = int(4 + 3 * math.log(context.dim)) if isinstance(self.popsize, str) else self.popsize
        context.require_state(popsize * 2**self.restarts * context.dim)
        return replace(self, popsize=popsize)


def search(problem: CountedObjective, start: Floats, rng: np.random.Generator, options: Strategy) -> str:
    """cma works in the unit cube, so that one step size suits all axes."""
    from cma import CMAEvolutionStrategy

    lower, upper = problem.bounds.T
    settings = {
        "bounds": [0, 1],
        "tolfun": options.tolfun,
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": math.nan,  # Seed nothing.
        "verbose": -9,  # Print nothing and write no files.
        "signals_filename": "",  # Read no options from the working directory.
    }
    if problem.budget is not None:
        settings["maxiter"] = math.inf
    problem(start)
    for restart in range(options.restarts + 1):
        mean = rng.random(problem.dim) if restart else (start - lower) / (upper - lower)
        popsize = int(options.popsize) * 2**restart
        with _contained():
            strategy = CMAEvolutionStrategy(mean, options.sigma, settings | {"popsize": popsize})
            shares = strategy.ask()
        while shares:
            points = np.minimum(lower + np.array(shares) * (upper - lower), upper)
            values = [problem(x) for x in points]
            with _contained():
                strategy.tell(shares, values)
                reasons = strategy.stop()
                shares = [] if reasons else strategy.ask()
    return next((reason for reason in _REASONS if reason in reasons), "stopped")


@contextmanager
def _contained() -> Iterator[None]:
    """cma sets a global verbosity, and in places draws from numpy's global generator despite `randn`.

    Those draws decide nothing. The function is evaluated outside, since it may use that generator itself.
    """
    from cma.utilities import utils

    state, verbosity = np.random.get_state(), utils.global_verbosity
    utils.global_verbosity = -9
    try:
        with quietly():
            yield
    finally:
        np.random.set_state(state)
        utils.global_verbosity = verbosity


CMA = Optimizer(
    name="cma",
    summary="CMA-ES: an evolution strategy that learns the covariance of its steps.",
    source="Hansen and Ostermeier (2001), through cma",
    search=search,
    options=Strategy,
    width=None,
    statuses=("stopped", *_REASONS),
    least_dim=2,
    library="cma",
    extra="peers",
)
