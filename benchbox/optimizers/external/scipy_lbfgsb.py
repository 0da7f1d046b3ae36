"""SciPy's L-BFGS-B (Byrd, Lu, Nocedal and Zhu, 1995), with gradients from forward differences."""

from dataclasses import dataclass

from benchbox.harness.counted import CountedObjective
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Options, option, penalty_option
from benchbox.optimizers.external.peers import CONVERGENCE, limit, limit_option, quietly, status_of
from benchbox.support.types import Floats


@dataclass(frozen=True)
class QuasiNewton(Options):
    maxfun: int | str = limit_option("evaluations, checked between steps", "15000")
    ftol: float = option(2.220446049250313e-09, "stop at this relative fall of f in a step", least=0)
    gtol: float = option(1e-5, "stop at this size of the projected gradient", least=0)
    eps: float = option(1e-8, "length of a finite difference, in units of x", above=0)
    maxcor: int = option(10, "past steps that model the curvature", least=1, most=1000)
    penalty: float = penalty_option()


def search(problem: CountedObjective, start: Floats, rng: None, options: QuasiNewton) -> str:
    from scipy.optimize import minimize

    most = limit(problem, options.maxfun, 15_000)
    settings = {name: getattr(options, name) for name in ("ftol", "gtol", "eps", "maxcor")}
    settings |= {"maxfun": most, "maxiter": most}
    with quietly():
        return status_of(minimize(problem, start, method="L-BFGS-B", bounds=problem.bounds, options=settings))


LBFGSB = Optimizer(
    name="scipy-lbfgsb",
    summary="L-BFGS-B, a local quasi-Newton method, with gradients from finite differences.",
    source="Byrd, Lu, Nocedal and Zhu (1995), through SciPy",
    search=search,
    options=QuasiNewton,
    width=None,
    statuses=CONVERGENCE,
    deterministic=True,
    library="scipy",
    module="scipy.optimize",
)
