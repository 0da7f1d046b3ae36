"""SciPy's simplex search (Nelder and Mead, 1965), within the box."""

from dataclasses import dataclass

from benchbox.harness.counted import CountedObjective
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Options, option, penalty_option
from benchbox.optimizers.external.peers import (
    CONVERGENCE,
    limit,
    limit_option,
    quietly,
    status_of,
    switch_option,
)
from benchbox.support.types import Floats


@dataclass(frozen=True)
class Simplex(Options):
    maxfev: int | str = limit_option("evaluations", "200 for each axis")
    xatol: float = option(1e-4, "size of a converged simplex, in units of x", least=0)
    fatol: float = option(1e-4, "spread of its values, in units of f", least=0)
    adaptive: str = switch_option(False, "coefficients that suit many dimensions")
    penalty: float = penalty_option()


def search(problem: CountedObjective, start: Floats, rng: None, options: Simplex) -> str:
    from scipy.optimize import minimize

    settings = {
        "maxfev": limit(problem, options.maxfev, 200 * problem.dim),
        "xatol": options.xatol,
        "fatol": options.fatol,
        "adaptive": options.adaptive == "true",
    }
    with quietly():
        return status_of(
            minimize(problem, start, method="Nelder-Mead", bounds=problem.bounds, options=settings)
        )


NELDER_MEAD = Optimizer(
    name="scipy-nelder-mead",
    summary="The downhill simplex, a local search without derivatives.",
    source="Nelder and Mead (1965), through SciPy",
    search=search,
    options=Simplex,
    width=None,
    statuses=CONVERGENCE,
    deterministic=True,
    library="scipy",
    module="scipy.optimize",
)
