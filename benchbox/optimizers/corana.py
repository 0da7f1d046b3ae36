"""Annealing with a step size for each coordinate (Corana, Marchesi, Martini and Ridella, 1987)."""

from dataclasses import dataclass, replace
from typing import Self

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, option
from benchbox.lanes import Mask, Real, Rows, copy_where, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.moves import (
    copy_accepted,
    draw_near,
    estimate_sigma,
    feasibility_rule,
    metropolis,
    ranked,
)

_TEMPERATURES = 80  # `nt=auto` plans for this many. At the default cooling, T then falls by about 10⁻⁶.


@dataclass(frozen=True)
class CoranaOptions(Options):
    iterations: int = option(10_000, "most evaluations, with the start and the initial sample", least=1)
    t0: float = option(1.0, "first temperature, in standard deviations of f", above=0)
    step: float = option(0.5, "first step size, in box widths", above=0, most=1)
    ns: int = option(20, "sweeps between adjustments of the steps", least=1)
    nt: int | str = option(
        "auto", "adjustments at each temperature; auto fits 80 temperatures", least=1, words=("auto",)
    )
    cooling: float = option(0.85, "factor from one temperature to the next", above=0, below=1)
    tolerance: float = option(1e-6, "tolerance of the stop test, in standard deviations of f", least=0)
    neps: int = option(4, "earlier temperatures that the stop test compares", least=1)
    restart: str = option("stuck", "when a temperature begins at the best point", words=("stuck", "always"))

    def plan(self, context: Context) -> Self:
        context.require_state(self.neps + 4 * context.dim)
        planned = super().plan(context)
        if self.nt != "auto":
            return planned
        return replace(planned, nt=max(1, planned.iterations // (_TEMPERATURES * self.ns * context.dim)))


def anneal_by_axis(problem: Evaluator, rng: Stream, options: CoranaOptions) -> None:
    dim, x, best_x = problem.dim, problem.start(), problem.start()
    steps, taken, earlier = problem.rows(dim), problem.rows(dim), problem.rows(options.neps)
    for h in range(dim):
        steps[h] = options.step
    f, violation = ranked(problem.measure(x))
    sigma, moves = estimate_sigma(problem, rng, options.iterations)
    temperature, epsilon = options.t0 * sigma, options.tolerance * sigma
    best, alive, adjustments, ended, restarts = f, True, 0, 0, 0.0
    for move in range(moves):
        if not problem.running(alive):
            break
        h = move % dim
        moved = draw_near(problem, rng, h, x[h], steps[h])
        proposed, new_violation = ranked(problem.measure_move(x, h, moved, alive))
        accepted = feasibility_rule(new_violation, violation, metropolis(proposed - f, temperature, rng))
        # The best point has the walker's violation, since no accepted move raises that.
        new_best = accepted & feasibility_rule(new_violation, violation, proposed < best)
        x[h], f = where(accepted, moved, x[h]), where(accepted, proposed, f)
        best, violation = where(new_best, proposed, best), where(accepted, new_violation, violation)
        copy_accepted(new_best, x, best_x)
        taken[h] += accepted
        problem.note(temperature, f, accepted, restarts)
        if (move + 1) % (options.ns * dim):
            continue

        _adjust(steps, taken, options.ns)
        adjustments += 1
        if adjustments < float(options.nt):
            continue

        stuck = _all_near(earlier, f, epsilon) & (ended >= options.neps)
        converged = alive & stuck & (f - best <= epsilon)
        problem.status = where(converged, 1.0, problem.status)
        earlier[ended % options.neps] = f
        returns = stuck | (options.restart == "always")
        copy_where(returns, best_x, x)
        f, alive, restarts = where(returns, best, f), alive & ~converged, restarts + returns
        temperature, adjustments, ended = temperature * options.cooling, 0, ended + 1


def _adjust(steps: Rows, taken: Rows, sweeps: int) -> None:
    """Steer each axis toward accepting 40% to 60% of its moves."""
    for h in range(len(steps)):
        rate = taken[h] / sweeps
        longer, shorter = 1 + 2 * max(0.0, rate - 0.6) / 0.4, 1 + 2 * max(0.0, 0.4 - rate) / 0.4
        steps[h], taken[h] = min(1.0, steps[h] * longer / shorter), 0.0


def _all_near(earlier: Rows, f: Real, epsilon: Real) -> Mask:
    near = True
    for value in earlier:
        near = near & (abs(f - value) <= epsilon)
    return near


CORANA = Optimizer(
    name="corana",
    summary="Simulated annealing one axis at a time, with step sizes that follow the acceptance rate.",
    source="Corana, Marchesi, Martini and Ridella (1987)",
    search=anneal_by_axis,
    options=CoranaOptions,
    statuses=("schedule", "converged"),
)
