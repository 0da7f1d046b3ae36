"""Particle swarm optimization (Kennedy and Eberhart, 1995), with the variants and topologies of pagmo's.

The default is the constricted swarm of Clerc and Kennedy (2002), on a ring. Variant 6 is the fully
informed swarm of Mendes, Kennedy and Neves (2004).
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import CallSite, LibraryCall, Optimizer
from benchbox.harness.options import Context, Options, derived, option, penalty_option
from benchbox.lanes import Mask, Rows, any_of, copy_where, gather, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.external.peers import limit_option
from benchbox.optimizers.library_code import changed, keywords, limited
from benchbox.optimizers.population import draw_index, draw_on_axis
from benchbox.optimizers.twins import planned_limit
from benchbox.support.errors import BenchboxError

_ALL, _RING, _LATTICE, _RANDOM = 1, 2, 3, 4
_CONSTRICTED, _FULLY_INFORMED = 5, 6


@dataclass(frozen=True)
class PsoOptions(Options):
    gen: int | str = limit_option("generations after the first", "500", least=0)
    size: int = option(20, "particles", least=1)
    omega: float = option(0.7298, "constriction factor, or inertia in variants 1 to 4", least=0, most=1)
    eta1: float = option(2.05, "pull toward a particle's own best point", least=0, most=4)
    eta2: float = option(2.05, "pull toward its neighbours' best point", least=0, most=4)
    max_vel: float = option(0.5, "greatest velocity, in box widths", above=0, most=1)
    variant: int = option(5, "1 to 4 with inertia, 5 constricted, 6 fully informed", least=1, most=6)
    neighb_type: int = option(2, "1 all, 2 a ring, 3 a lattice, 4 random links", least=1, most=4)
    neighb_param: int = option(4, "neighbours on the ring, or random links of a particle", least=1)
    penalty: float = penalty_option()
    budget: int = derived()
    limit: int = derived()
    degree: int = derived()  # The links to look at for one particle.
    columns: int = derived()  # Of the lattice.

    def plan(self, context: Context) -> Self:
        size, links = self.size, self.neighb_param
        context.require_state(size * (3 * context.dim + 1 + links * (self.neighb_type == _RANDOM)))
        if self.neighb_type == _RING and not 1 <= links // 2 <= size:
            raise BenchboxError(
                f"on a ring of {size}, neighb_param must be from 2 to {2 * size + 1}, not {links}."
            )
        degree = {_ALL: size, _RING: links // 2 * 2, _LATTICE: 4, _RANDOM: size * links}[self.neighb_type]
        rows = max(count for count in range(1, math.isqrt(size) + 1) if size % count == 0)
        limit = planned_limit(self.gen, 500, context)
        return replace(self, budget=context.budget or 0, limit=limit, degree=degree, columns=size // rows)


class _Swarm(NamedTuple):
    """One particle after another."""

    positions: Rows
    velocities: Rows
    bests: Rows
    values: Rows  # At `bests`.
    links: Rows  # In the random topology, whom each particle informs.


def fly(problem: Evaluator, rng: Stream, options: PsoOptions) -> None:
    dim, size, rewires = problem.dim, options.size, options.neighb_type == _RANDOM
    swarm = _Swarm(
        problem.rows(size * dim),
        problem.rows(size * dim),
        problem.rows(size * dim),
        problem.rows(size),
        problem.rows(size * options.neighb_param * rewires),
    )
    generation = lowest = 0.0
    ended, improved = True, False
    while True:
        fresh, alive = problem.begin(rng, ended, swarm.positions[:dim]), problem.in_budget()
        if not any_of(alive):
            break
        if any_of(fresh):
            _scatter(problem, rng, options, swarm, fresh)
        generation, lowest = where(fresh, 0.0, generation + 1.0), where(fresh, math.inf, lowest)
        if rewires:
            _rewire(rng, options, swarm.links, fresh | ~improved)
        improved = False

        for p in range(size):
            own = slice(p * dim, (p + 1) * dim)
            x, velocity, best = swarm.positions[own], swarm.velocities[own], swarm.bests[own]
            if options.variant == _FULLY_INFORMED:
                _follow_all(rng, options, swarm, p, x, velocity, ~fresh)
            else:
                _follow_best(rng, options, swarm, p, x, velocity, ~fresh)
            _move(problem, options, x, velocity, ~fresh)
            f = problem.penalized(problem.measure_in_box(x))
            accepted = fresh | (f <= swarm.values[p])
            copy_where(accepted, x, best)
            swarm.values[p] = where(accepted, f, swarm.values[p])
            improved, lowest = improved | (f <= lowest), min(lowest, f)
            problem.note(math.nan, swarm.values[p], accepted, p)
        ended = generation >= options.limit


def _scatter(problem: Evaluator, rng: Stream, options: PsoOptions, swarm: _Swarm, wanted: Mask) -> None:
    """Random velocities; and random positions for all but the first particle, which is at the start."""
    dim = problem.dim
    for k in range(len(swarm.positions)):
        j = k % dim
        if k >= dim:
            swarm.positions[k] = where(wanted, draw_on_axis(problem, rng, j, wanted), swarm.positions[k])
        velocity = rng.symmetric(wanted) * (options.max_vel * problem.width(j))
        swarm.velocities[k] = where(wanted, velocity, swarm.velocities[k])


def _rewire(rng: Stream, options: PsoOptions, links: Rows, wanted: Mask) -> None:
    """Each particle informs itself, and others at random (Clerc, 2012)."""
    for k in range(len(links)):
        p, link = divmod(k, options.neighb_param)
        links[k] = where(wanted, draw_index(rng, options.size), links[k]) if link else p


def _neighbour(options: PsoOptions, links: Rows, p: int, k: int) -> tuple[int, Mask]:
    """The particle at link k, and whether that link informs p."""
    size, columns, radius = options.size, options.columns, options.degree // 2
    q, informs = k, True
    if options.neighb_type == _RING:
        q = p + k - radius + (k >= radius)
        q += size * ((q < 0) - (q >= size))
    elif options.neighb_type == _LATTICE:
        side = 2 * (k % 2) - 1
        q = p - p % columns + (p + side) % columns if k < 2 else (p + side * columns) % size
    elif options.neighb_type == _RANDOM:
        q, informs = k // options.neighb_param, links[k] == p
    return q, informs


def _follow_best(
    rng: Stream, options: PsoOptions, swarm: _Swarm, p: int, x: Rows, velocity: Rows, wanted: Mask
) -> None:
    """Variants 2 and 4 weigh both pulls by one random number. Variants 3 and 4 keep theirs for all axes."""
    dim, variant = len(x), options.variant
    guide, lowest = 0.0, math.inf
    for k in range(options.degree):
        q, informs = _neighbour(options, swarm.links, p, k)
        better = informs & (swarm.values[q] <= lowest)
        guide, lowest = where(better, q * dim, guide), where(better, swarm.values[q], lowest)
    own = social = 0.0
    for j in range(dim):
        if j == 0 or not 3 <= variant <= 4:
            own = rng.uniform()
            social = own if variant == 2 or variant == 4 else rng.uniform()
        pull = options.eta1 * own * (swarm.bests[p * dim + j] - x[j])
        pull += options.eta2 * social * (gather(swarm.bests[j:], guide) - x[j])
        pulled = options.omega * velocity[j] + (options.omega if variant == _CONSTRICTED else 1.0) * pull
        velocity[j] = where(wanted, pulled, velocity[j])


def _follow_all(
    rng: Stream, options: PsoOptions, swarm: _Swarm, p: int, x: Rows, velocity: Rows, wanted: Mask
) -> None:
    dim = len(x)
    for j in range(dim):
        pull = count = 0.0
        for k in range(options.degree):
            q, informs = _neighbour(options, swarm.links, p, k)
            pull += where(informs, rng.uniform() * (swarm.bests[q * dim + j] - x[j]), 0.0)
            count += informs
        pulled = options.omega * (velocity[j] + (options.eta1 + options.eta2) * pull / count)
        velocity[j] = where(wanted, pulled, velocity[j])


def _move(problem: Evaluator, options: PsoOptions, x: Rows, velocity: Rows, wanted: Mask) -> None:
    """A particle stops on the axis on which it meets a bound."""
    for j in range(len(x)):
        most = options.max_vel * problem.width(j)
        limited = min(most, max(-most, velocity[j]))
        moved = where(wanted, x[j] + limited, x[j])
        x[j], velocity[j] = problem.clip(j, moved), where(problem.holds(j, moved), limited, 0.0)


def _pygmo_call(options: PsoOptions, site: CallSite) -> LibraryCall:
    most = max(0, options.budget // options.size - 1) if options.budget else options.limit
    settings = limited(options, gen=most)
    settings |= changed(options, "omega", "eta1", "eta2", "max_vel", "variant", "neighb_type", "neighb_param")
    lines = [
        "class Problem:",
        f"    def fitness(self, x): return [{site.f}(x)]",
        "    def get_bounds(self): return tuple(np.array(bounds, float).T)",
        f"swarm = pygmo.population(Problem(), size={options.size - 1})",
        f"swarm.push_back({site.start})",
        f"x = pygmo.algorithm(pygmo.pso({keywords(settings)})).evolve(swarm).champion_x",
    ]
    return LibraryCall("pygmo", lines)


PSO = Optimizer(
    name="pso",
    summary="A particle swarm, each pulled toward its own best point and its neighbours', as pygmo has it.",
    source="Kennedy and Eberhart (1995); Clerc and Kennedy (2002)",
    search=fly,
    options=PsoOptions,
    refills=True,
    library_call=_pygmo_call,
)
