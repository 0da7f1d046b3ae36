"""Simulated annealing as in Brachem (2009), after Szu and Hartley (1987) and Geman and Geman (1984)."""

import math
from dataclasses import dataclass, replace
from typing import Self

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, option
from benchbox.lanes import Real, Rows, copy_where, fma, log_of_normal, where
from benchbox.lanes.random import Stream
from benchbox.support import limits
from benchbox.support.errors import BenchboxError


@dataclass(frozen=True)
class SaOptions(Options):
    """Any two of `t0`, `tmin` and `iterations` fix the third."""

    schedule: str = option("cauchy", "T = t0 / t, or T = t0 / ln(t + 1)", words=("cauchy", "boltzmann"))
    t0: float | str = option(
        "auto", "first temperature; auto ends the schedule at tmin", above=0, words=("auto",)
    )
    tmin: float = option(0.1, "last temperature", above=0)
    iterations: int = option(10_000, "proposals, the start included", least=1)

    def plan(self, context: Context) -> Self:
        planned = super().plan(context)
        fall = planned._fall(planned.iterations)
        if isinstance(self.t0, str):
            if math.isinf(self.tmin * fall):
                raise BenchboxError(f"tmin={self.tmin:g} would need a t0 too large for a float.")
            return replace(planned, t0=self.tmin * fall)
        if "tmin" not in context.given and ("iterations" in context.given or context.budget):
            return replace(planned, tmin=self.t0 / fall)
        length = self._length(self.t0)
        agree = length == self.iterations or math.isclose(self.t0, self.tmin * fall, rel_tol=1e-6)
        if "iterations" not in context.given:
            return replace(self, iterations=length)
        if not agree:
            raise BenchboxError(
                f"cooling from t0={self.t0:g} to tmin={self.tmin:g} takes {length:,} iterations, "
                f"not {self.iterations:,}. Give only two of the three."
            )
        return self

    def _fall(self, iterations: int) -> float:
        """t0 / tmin for a schedule of this length."""
        return iterations if self.schedule == "cauchy" else math.log(iterations + 1)

    def _length(self, t0: float) -> int:
        fall = t0 / self.tmin
        if fall < 1:
            raise BenchboxError(f"t0={t0:g} is below tmin={self.tmin:g}, and the temperature must fall.")
        if fall > self._fall(limits.ITERATIONS):
            length = f"{fall:g}" if self.schedule == "cauchy" else f"e^{fall:g}"
            raise BenchboxError(
                f"{self.schedule.title()} cooling from t0={t0:g} to tmin={self.tmin:g} would take {length} "
                f"iterations, beyond the limit of {limits.ITERATIONS:,}. Give iterations in place of t0."
            )
        return round(fall if self.schedule == "cauchy" else math.expm1(fall))


def anneal(problem: Evaluator, rng: Stream, options: SaOptions) -> None:
    cauchy = options.schedule == "cauchy"
    x, y, ahead = problem.start(), problem.rows(problem.dim), problem.rows(3)
    f = problem.evaluate(x)
    if in_plane := cauchy and problem.dim == 2:
        ahead[0], ahead[1] = rng.cauchy_pair()
        ahead[2] = rng.exponential()
    for t in range(1, options.iterations):
        if not problem.running():
            break
        temperature = float(options.t0) / (t if cauchy else log_of_normal(t + 1.0))
        if in_plane:
            threshold = _propose_in_plane(problem, rng, x, y, temperature / 2, ahead)
        else:
            threshold = _propose(problem, rng, x, y, temperature / 2, cauchy)
        proposed = problem.evaluate(y)
        accepted = proposed - f <= temperature * threshold  # The Metropolis test.
        copy_where(accepted, y, x)
        f = where(accepted, proposed, f)
        problem.note(temperature, f, accepted)


def _propose(problem: Evaluator, rng: Stream, x: Rows, y: Rows, length: Real, cauchy: bool) -> Real:
    """y = x + an isotropic Cauchy or normal step, of `length` times the box's width.

    Returns the exponential variate for the Metropolis test.
    """
    dim = len(x)
    scale = length
    if cauchy:
        z, w = rng.normal_pair()
        scale = length / abs(w)
        y[0] = fma(scale * z, problem.width(0), x[0])
    for i in range(1 if cauchy else 0, dim, 2):
        first, second = rng.normal_pair()
        y[i] = fma(scale * first, problem.width(i), x[i])
        if i + 1 < dim:
            y[i + 1] = fma(scale * second, problem.width(i + 1), x[i + 1])
    return rng.exponential()


def _propose_in_plane(problem: Evaluator, rng: Stream, x: Rows, y: Rows, length: Real, ahead: Rows) -> Real:
    """The same for Cauchy steps in two dimensions.

    So short a step would mostly wait for its random numbers, so they are drawn one step ahead.
    """
    first, second = rng.cauchy_pair()
    for i in range(2):
        y[i] = fma(ahead[i], length * problem.width(i), x[i])
    threshold, ahead[2] = ahead[2], rng.exponential()
    ahead[0], ahead[1] = first, second
    return threshold


SA = Optimizer(
    name="sa",
    summary="Simulated annealing with Cauchy or normal steps that shrink with the temperature.",
    source="Brachem (2009)",
    search=anneal,
    options=SaOptions,
)
