"""Simulated annealing as in Brachem (2009), after Szu and Hartley (1987) and Geman and Geman (1984)."""

import math
from dataclasses import dataclass, replace
from typing import Self

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, option, penalty_option
from benchbox.lanes import log_of_normal, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.moves import copy_accepted
from benchbox.optimizers.sa_steps import draw_step, first_draws, propose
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
    penalty: float = penalty_option()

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
    x, y, draws = problem.start(), problem.start(), first_draws(problem, rng, cauchy)
    f = problem.evaluate(x)
    for t in range(1, options.iterations):
        if not problem.running():
            break
        temperature = float(options.t0) / (t if cauchy else log_of_normal(t + 1.0))
        inside, threshold = propose(problem, x, y, temperature / 2, cauchy, draws)
        proposed = problem.penalized(problem.measure_in_box(y, inside))
        draw_step(problem, rng, cauchy, draws)
        accepted = proposed - f <= temperature * threshold  # The Metropolis test.
        copy_accepted(accepted, y, x)
        f = where(accepted, proposed, f)
        problem.note(temperature, f, accepted)


SA = Optimizer(
    name="sa",
    summary="Simulated annealing with Cauchy or normal steps that shrink with the temperature.",
    source="Brachem (2009)",
    search=anneal,
    options=SaOptions,
)
