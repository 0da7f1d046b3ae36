"""The Metropolis sampler of the Bayesian Analysis Toolkit, used as a minimizer in Brachem (2009)."""

from dataclasses import dataclass
from typing import Self

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, option, penalty_option
from benchbox.lanes import Real, Rows, fma, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.moves import draw_in_box, metropolis


@dataclass(frozen=True)
class McmcOptions(Options):
    iterations: int = option(10_000, "visits to every axis, while the scales adapt", least=1)
    chains: int = option(1, "number of chains; all but the first begin at random points", least=1)
    frozen: int = option(0, "further iterations with the scales fixed", least=0)
    penalty: float = penalty_option()

    def plan(self, context: Context) -> Self:
        context.require_state(self.chains * (4 * context.dim + 1))
        return super().plan(context)


def sample(problem: Evaluator, rng: Stream, options: McmcOptions) -> None:
    dim, size = problem.dim, problem.dim * options.chains
    points, values = problem.rows(size), problem.rows(options.chains)
    scales, tried, taken = problem.rows(size), problem.rows(size), problem.rows(size)
    for k in range(size):
        scales[k] = 1.0
    _begin(problem, rng, points, values)
    period = min(1000 * (dim + 1), 10_000)
    adjust_at = period
    for iteration in range(1, options.iterations + options.frozen + 1):
        if not problem.running():
            break
        for chain in range(options.chains):
            x, f = points[chain * dim : (chain + 1) * dim], values[chain]
            for i in range(dim):
                k = chain * dim + i
                kept, moved = x[i], fma(rng.symmetric() * scales[k], problem.width(i), x[i])
                x[i] = problem.clip(i, moved)
                inside = x[i] == moved
                tried[k] += inside
                proposed = problem.penalized(problem.measure_in_box(x, inside))
                accepted = metropolis(proposed - f, 1.0, rng)
                x[i], f = where(accepted, x[i], kept), where(accepted, proposed, f)
                taken[k] += accepted
                problem.note(1.0, f, accepted, chain)
            values[chain] = f
        if iteration == adjust_at and iteration <= options.iterations:
            adjust_at += period
            for k in range(size):
                scales[k] = _adjusted(scales[k], taken[k] / tried[k])
                tried[k] = taken[k] = 0.0


def _begin(problem: Evaluator, rng: Stream, points: Rows, values: Rows) -> None:
    x = problem.start()
    for chain in range(len(values)):
        if chain:
            draw_in_box(problem, rng, x)
        values[chain] = problem.evaluate(x)
        for i in range(problem.dim):
            points[chain * problem.dim + i] = x[i]


def _adjusted(scale: Real, rate: Real) -> Real:
    smaller = where(rate < 0.075, scale / 4, scale / 2)
    larger = where((rate > 0.5) & (scale < 1.0), scale * 2, scale)
    return where((rate <= 0.15) & (scale > 0.01), smaller, larger)


MCMC = Optimizer(
    name="mcmc",
    summary="Metropolis sampling at T = 1, one axis at a time, with adaptive step sizes.",
    source="Brachem (2009)",
    search=sample,
    options=McmcOptions,
)
