"""What `Minuit(cost, *start).migrad()` does in iminuit, with the box as limits."""

from dataclasses import dataclass, replace
from typing import Self

from benchbox.harness.counted import CountedObjective
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, option, penalty_option
from benchbox.optimizers.external.peers import CONVERGENCE
from benchbox.support.types import Floats


@dataclass(frozen=True)
class Defaults(Options):
    tol: float = option(0.1, "stop at an estimated f − f* of 0.002 × tol × errordef", above=0)
    errordef: float | str = option(
        "auto", "1 for χ², 0.5 for −log L; auto is the function's own, or 1", above=0, words=("auto",)
    )
    strategy: int = option(1, "0 is fast, 2 is careful", least=0, most=2)
    ncall: int | str = option(
        "auto", "approximate limit on calls; auto is Minuit2's", least=1, most=2**31 - 1, words=("auto",)
    )
    iterate: int = option(5, "most calls of MIGRAD, with SIMPLEX between, until one converges", least=1)
    penalty: float = penalty_option()

    def plan(self, context: Context) -> Self:
        own = getattr(context.problem.function.formula, "errordef", 1.0)
        return replace(self, errordef=float(own)) if self.errordef == "auto" else self


def search(problem: CountedObjective, start: Floats, rng: None, options: Defaults) -> str:
    from iminuit import Minuit

    function, box = problem._for_c()
    minuit = Minuit(function, start, name=[f"x{axis}" for axis in range(len(start))])
    minuit.print_level = -1  # Else Minuit2 writes its errors to standard output.
    minuit.limits = box
    minuit.errordef, minuit.tol, minuit.strategy = float(options.errordef), options.tol, options.strategy
    minuit.migrad(None if isinstance(options.ncall, str) else options.ncall, iterate=options.iterate)
    return "converged" if minuit.valid else "not-converged"


IMINUIT = Optimizer(
    name="iminuit",
    summary="Minuit.migrad() with iminuit's defaults: MIGRAD, retried after SIMPLEX if it fails.",
    source="James and Roos (1975), through iminuit",
    search=search,
    options=Defaults,
    width=None,
    statuses=CONVERGENCE,
    deterministic=True,
    library="iminuit",
)
