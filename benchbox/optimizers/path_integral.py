"""Path-integral simulated quantum annealing (Stella, Santoro and Tosatti, 2006)."""

import math
from dataclasses import dataclass
from typing import Self

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.options import Context, Options, option
from benchbox.lanes import Rows, copy_where, fma, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.moves import estimate_sigma, feasibility_rule, metropolis, power, ranked


@dataclass(frozen=True)
class PathIntegralOptions(Options):
    iterations: int = option(
        10_000, "proposals of all replicas, with the start and the initial sample", least=1
    )
    replicas: int = option(8, "points of the ring", least=2)
    temperature: float = option(1e-4, "fixed temperature, in standard deviations of f", above=0)
    step: float = option(0.5, "first length of the ring's links, in box widths", above=0)
    shrink: float = option(0.01, "last length over the first", above=0, most=1)

    def plan(self, context: Context) -> Self:
        context.require_state(self.replicas * (context.dim + 2))
        return super().plan(context)


def anneal_ring(problem: Evaluator, rng: Stream, options: PathIntegralOptions) -> None:
    dim, replicas, y = problem.dim, options.replicas, problem.start()
    ring, values, violations = problem.rows(replicas * dim), problem.rows(replicas), problem.rows(replicas)
    f, violation = ranked(problem.measure(y))
    for k in range(replicas):
        copy_where(True, y, _replica(ring, k, dim))
        values[k], violations[k] = f, violation
    sigma, moves = estimate_sigma(problem, rng, options.iterations)
    temperature = replicas * options.temperature * sigma
    last_sweep = max(1, (moves - 1) // replicas)
    for move in range(moves):
        if not problem.running():
            break
        sweep, k = divmod(move, replicas)
        link = options.step * power(options.shrink, sweep / last_sweep)
        before, after = _replica(ring, (k - 1) % replicas, dim), _replica(ring, (k + 1) % replicas, dim)
        # This is a replica's exact distribution under its two springs, so the Metropolis test omits them.
        rng.normals(y)
        for i in range(dim):
            y[i] = fma(link * y[i], problem.width(i) * math.sqrt(0.5), 0.5 * before[i] + 0.5 * after[i])
        proposed, new_violation = ranked(problem.measure(y))
        accepted = feasibility_rule(
            new_violation, violations[k], metropolis(proposed - values[k], temperature, rng)
        )
        copy_where(accepted, y, _replica(ring, k, dim))
        values[k] = where(accepted, proposed, values[k])
        violations[k] = where(accepted, new_violation, violations[k])
        problem.note(link, values[k], accepted, k)  # The link length is what is annealed.


def _replica(ring: Rows, k: int, dim: int) -> Rows:
    return ring[k * dim : (k + 1) * dim]


PATH_INTEGRAL = Optimizer(
    name="path-integral",
    summary="Simulated quantum annealing: a ring of replicas on springs, which tighten.",
    source="Stella, Santoro and Tosatti (2006)",
    search=anneal_ring,
    options=PathIntegralOptions,
)
