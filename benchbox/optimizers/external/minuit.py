"""One call of MIGRAD (James and Roos, 1975), through iminuit."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from benchbox.harness.counted import CFunction, CountedObjective
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Options, option, penalty_option
from benchbox.optimizers.external.peers import CONVERGENCE
from benchbox.support.types import Box, Floats

if TYPE_CHECKING:
    from iminuit import Minuit


@dataclass(frozen=True)
class Migrad(Options):
    tol: float = option(0.01, "tolerance of the estimated distance to the minimum", above=0)
    ncall: int = option(20_000, "approximate limit on calls", least=1, most=2**31 - 1)
    strategy: int = option(1, "0 is fast, 2 is careful", least=0, most=2)
    penalty: float = penalty_option()


def migrad(problem: CountedObjective, start: Floats, rng: None, options: Migrad) -> str:
    minuit = _minuit(*problem._for_c(), options).reset()
    for axis, value in enumerate(start.tolist()):  # Faster than assigning them all at once.
        minuit.values[axis] = value
    # By default iminuit would retry, and fall back on SIMPLEX, which is another algorithm.
    minuit.migrad(options.ncall, iterate=1, use_simplex=False)
    return "converged" if minuit.valid else "not-converged"


@lru_cache(maxsize=1)  # Making one takes as long as a short run.
def _minuit(function: CFunction, box: Box, options: Migrad) -> "Minuit":
    from iminuit import Minuit

    class WithoutCovariance(Minuit):
        def _make_covariance(self) -> None:
            """iminuit copies the matrix after each fit, which takes a tenth of a short run."""

    minuit = WithoutCovariance(function, [(low + high) / 2 for low, high in box])
    minuit.print_level = -1  # Else Minuit2 writes its errors to standard output.
    minuit.errordef = Minuit.LIKELIHOOD
    minuit.errors = [(high - low) / 100 for low, high in box]
    minuit.limits = box
    minuit.tol = options.tol
    minuit.strategy = options.strategy
    return minuit


MINUIT = Optimizer(
    name="minuit",
    summary="MIGRAD, the local variable-metric method of Minuit2, within the box.",
    source="James and Roos (1975), through iminuit",
    search=migrad,
    options=Migrad,
    width=None,
    statuses=CONVERGENCE,
    deterministic=True,
    library="iminuit",
)
