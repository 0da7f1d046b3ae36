"""The options of CMA-ES, the constants that follow from them, and what it keeps of a search."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.options import Context, derived
from benchbox.lanes import Real, Rows, log_of_normal, portable_exp, where
from benchbox.optimizers.cma_es_algebra import row_start
from benchbox.optimizers.external.cma import Strategy

MIRRORS_BELOW = 6  # In a smaller population, one point mirrors the worst step of the generation before.
LONGEST_WINDOW = 2000  # Of the test for stagnation, in entries of a history.


@dataclass(frozen=True)
class CmaEsOptions(Strategy):
    """Those of the peer `cma`."""

    first_popsize: int = derived()
    last_popsize: int = derived()
    expected_norm: float = derived()  # Of a standard normal vector.
    budget: int = derived()  # 0 if there is none. Only then are generations limited.

    def plan(self, context: Context) -> Self:
        n = context.dim
        first = int(4 + 3 * math.log(n)) if isinstance(self.popsize, str) else self.popsize
        last = first * 2**self.restarts
        context.require_state(last * (n + 5) + n * (n + 20) + 6 * LONGEST_WINDOW)
        norm = math.sqrt(2 / math.pi)
        for k in range(1, n):
            norm = k / norm
        return replace(
            self,
            popsize=first,
            first_popsize=first,
            last_popsize=last,
            expected_norm=norm,
            budget=context.budget or 0,
        )


class Search(NamedTuple):
    """The distribution N(mean, σ² C) in the unit cube, with C = A Aᵀ, and the points drawn from it."""

    popsize: Rows  # These four hold one number each.
    generation: Rows
    sigma: Rows
    fading: Rows  # (1 − c_σ)^(2 × generation)
    mean: Rows
    a: Rows
    stds: Rows  # Of the coordinates.
    p_c: Rows
    p_sigma: Rows
    mirror: Rows  # The step that the next generation begins with; 0 if there is none.
    z: Rows  # For each slot, the standard normal vector of a point, its value and its weight.
    values: Rows
    weights: Rows
    ranked: Rows  # The values of the latest generation in rising order, and their places in it.
    order: Rows
    vector: Rows  # For intermediate results.
    matrix: Rows


def new_search(problem: Evaluator, options: CmaEsOptions) -> Search:
    n, slots = problem.dim, options.last_popsize
    return Search(
        popsize=problem.rows(1),
        generation=problem.rows(1),
        sigma=problem.rows(1),
        fading=problem.rows(1),
        mean=problem.rows(n),
        a=problem.rows(row_start(n)),
        stds=problem.rows(n),
        p_c=problem.rows(n),
        p_sigma=problem.rows(n),
        mirror=problem.rows(n),
        z=problem.rows(slots * n),
        values=problem.rows(slots),
        weights=problem.rows(2 * slots),
        ranked=problem.rows(slots),
        order=problem.rows(slots),
        vector=problem.rows(n),
        matrix=problem.rows(row_start(n)),
    )


class Rates(NamedTuple):
    """Named as in the tutorial."""

    mu_eff: Real
    c_c: Real
    c_1: Real
    c_mu: Real
    c_sigma: Real
    d_sigma: Real
    middle: Real  # The weight of rank i is (middle − ln i) times one of the next two.
    positive_scale: Real
    negative_scale: Real


def rates_for(popsize: Real, largest: int, n: int) -> Rates:
    """The defaults of pycma 4, for populations up to the `largest`."""
    middle = log_of_normal((popsize + 1.0) * 0.5)
    positive = negative = positive_squares = negative_squares = 0.0 * popsize
    for rank in range(1, largest + 1):
        weight = where(rank <= popsize, middle - log_of_normal(float(rank)), 0.0)
        above, below = max(weight, 0.0), max(-weight, 0.0)
        positive, positive_squares = positive + above, positive_squares + above * above
        negative, negative_squares = negative + below, negative_squares + below * below
    mu_eff, mu_eff_negative = positive * positive / positive_squares, negative * negative / negative_squares

    c_c = (4.0 + mu_eff / n) / (n + 4.0 + 2.0 * mu_eff / n)
    c_1 = min(popsize / 6.0, 1.0) * 2.0 / ((n + 1.3) * (n + 1.3) + mu_eff)
    c_mu = min(1.0 - c_1, 2.0 * (mu_eff + 1.0 / mu_eff - 1.75) / ((n + 2.0) * (n + 2.0) + mu_eff))
    c_sigma = min((mu_eff + 2.0) / (n + mu_eff + 3.0), 0.5)

    unmirrored = where(popsize < MIRRORS_BELOW, min((1.0 / (0.159 * popsize) - 1.0) ** 2, 1.0), 1.0)
    slowing = max(3.0 * (1.0 - portable_exp(log_of_normal(0.5) * n / 9.0)), 1.0)
    excess = max(slowing * math.sqrt(max(mu_eff - 1.0, 0.0) / (n + 1.0)) - 1.0, 0.0)
    d_sigma = 0.5 + 0.5 * unmirrored + 2.0 * excess + c_sigma

    # The last of these limits on the sum of the negative weights keeps C positive definite.
    limit = min(
        1.0 + c_1 / c_mu, 1.0 + 2.0 * mu_eff_negative / (mu_eff + 2.0), (1.0 - c_1 - c_mu) / (n * c_mu)
    )
    return Rates(mu_eff, c_c, c_1, c_mu, c_sigma, d_sigma, middle, 1.0 / positive, limit / negative)


def weight_of(rank: int, rates: Rates) -> Real:
    """Ranks count from 1."""
    weight = rates.middle - log_of_normal(float(rank))
    return weight * where(weight > 0.0, rates.positive_scale, rates.negative_scale)
