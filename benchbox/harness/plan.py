"""One stage of a run, fitted to its problem; and what its random numbers are keyed by."""

from typing import NamedTuple

from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Options

# Release 1.0.0 keyed its seeds by all of these options, at their defaults too. Never add to this table.
_ALWAYS_IN_SEED = {
    "asa": "iterations t0 ratio horizon reanneal delta",
    "bmcs": "evaluations penalty regions initial pressure",
    "cma": "sigma popsize restarts tolfun",
    "corana": "iterations t0 step ns nt cooling tolerance neps restart",
    "mcmc": "iterations chains frozen",
    "minuit": "tol ncall strategy",
    "path-integral": "iterations replicas temperature step shrink",
    "quantum": "iterations shrink",
    "random-search": "iterations",
    "sa": "schedule t0 tmin iterations",
    "sa-levels": "evaluations moves step penalty t0 length cooling",
    "scipy-basinhopping": "niter stepsize temperature interval",
    "scipy-differential-evolution": "maxiter strategy popsize recombination tol polish",
    "scipy-dual-annealing": "maxiter initial_temp visit accept local_search",
    "scipy-lbfgsb": "maxfun ftol gtol eps maxcor",
    "scipy-nelder-mead": "maxfev xatol fatol adaptive",
    "sigma": "successes region",
    "threshold": "iterations t0 rounds step shrink",
}


class Plan(NamedTuple):
    optimizer: Optimizer
    options: Options
    cap: int | None  # The run's evaluations, those of earlier stages included, end here.
    changed: frozenset[str] = frozenset()  # The options that the spec sets to other than their defaults.

    @property
    def identity(self) -> str:
        """An option at its default is left out, so that adding one to an optimizer reseeds nothing."""
        resolved, name = self.options.resolved(), self.optimizer.name
        keys = {*self.changed, *([] if self.options.all_in_seed else _ALWAYS_IN_SEED.get(name, "").split())}
        return f"{name} {sorted(item for item in resolved.items() if item[0] in keys)}"
