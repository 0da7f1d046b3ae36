"""SciPy's `least_squares` (Branch, Coleman and Li, 1999), with a Jacobian from forward differences."""

import sys
from dataclasses import dataclass
from typing import Self

import numpy as np

from benchbox.harness.counted import CountedObjective
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, option, penalty_option
from benchbox.optimizers.external.peers import CONVERGENCE, limit, limit_option, quietly, status_of
from benchbox.support.errors import BenchboxError
from benchbox.support.types import Floats


@dataclass(frozen=True)
class TrustRegion(Options):
    method: str = option("trf", "trust region reflective, or dogleg in a box", words=("trf", "dogbox"))
    max_nfev: int | str = limit_option("steps tried, without the Jacobian's evaluations", "100 for each axis")
    ftol: float = option(1e-8, "stop at this relative fall of f in a step", least=0)
    xtol: float = option(1e-8, "stop at this relative length of a step", least=0)
    gtol: float = option(1e-8, "stop at this size of the scaled gradient", least=0)
    x_scale: float | str = option(1.0, "unit of x; jac takes it from the Jacobian", above=0, words=("jac",))
    penalty: float = penalty_option()

    def plan(self, context: Context) -> Self:
        if max(self.ftol, self.xtol, self.gtol) < sys.float_info.epsilon:
            raise BenchboxError(f"one of ftol, xtol and gtol must be at least {sys.float_info.epsilon:.2g}.")
        return self


def search(problem: CountedObjective, start: Floats, rng: None, options: TrustRegion) -> str:
    from scipy.optimize import least_squares

    finite = []

    def residuals(x: Floats) -> Floats:
        values = problem._residuals(x)
        finite.append(np.isfinite(values @ values))
        return values

    settings = {name: getattr(options, name) for name in ("method", "ftol", "xtol", "gtol", "x_scale")}
    most = limit(problem, options.max_nfev, 100 * problem.dim)
    try:
        with quietly():
            return status_of(
                least_squares(residuals, start, bounds=problem.bounds.T, max_nfev=most, **settings)
            )
    except ValueError:
        if all(finite):
            raise
        return "gave-up"  # SciPy raises where the start, or a point of the Jacobian, has no finite value.


LEAST_SQUARES = Optimizer(
    name="scipy-least-squares",
    summary="A local trust-region method for sums of squares, as in curve_fit with bounds. Needs residuals.",
    source="Branch, Coleman and Li (1999), through SciPy",
    search=search,
    options=TrustRegion,
    width=None,
    statuses=(*CONVERGENCE, "gave-up"),
    deterministic=True,
    needs_residuals=True,
    library="scipy",
    module="scipy.optimize",
)
