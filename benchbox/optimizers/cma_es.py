"""CMA-ES with the active update (Hansen, 2016), and the restarts of IPOP-CMA-ES (Auger and Hansen, 2005).

The twin of the peer `cma`. Where the tutorial decomposes C = B D² Bᵀ, this keeps the Cholesky factor A of
C = A Aᵀ (Krause, Arbonès and Igel, 2016). It gives the same distribution, takes a fixed n³/3 operations in
a generation, and stays accurate where C is too ill-conditioned to decompose.
"""

import math

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import CallSite, LibraryCall, Optimizer
from benchbox.lanes import Mask, Real, Rows, any_of, fma, gather, portable_exp, scatter, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.cma_es_algebra import (
    add_outer_product,
    factorize,
    multiply_by,
    row_start,
    row_times,
    set_diagonal,
    solve,
    sort,
    squared_norm,
)
from benchbox.optimizers.cma_es_state import (
    MIRRORS_BELOW,
    CmaEsOptions,
    Rates,
    Search,
    new_search,
    rates_for,
    weight_of,
)
from benchbox.optimizers.cma_es_stops import REASONS, forget, new_progress, reason_to_stop
from benchbox.optimizers.library_code import changed

_MARGIN = 0.05  # The search space bends into the unit cube within this distance of a bound.
_LARGEST_STD = 1 / 3


def evolve(problem: Evaluator, rng: Stream, options: CmaEsOptions) -> None:
    """Points are drawn into numbered slots, the same in all lanes.

    A generation of λ points begins at a slot that λ divides. So lanes with different λ end their
    generations together as often as they can, and share the work of the update.
    """
    s, progress, x = new_search(problem, options), new_progress(problem, options), problem.rows(problem.dim)
    sampling = restarting = s.popsize[0] > 0.0  # Nowhere yet.
    ended, slot = ~sampling, 0
    while True:
        fresh = problem.begin(rng, ended, x)
        if not problem.running():
            return
        if any_of(fresh | restarting):
            problem.evaluate(x, fresh)
            _begin(problem, rng, s, x, options, fresh, restarting & ~fresh)
            forget(progress, s, fresh | restarting)

        sampling = sampling & problem.in_budget() & ~fresh
        slot = slot if any_of(sampling) else 0
        sampling = sampling | (problem.in_budget() & _divides(s.popsize[0], slot))
        for k in range(options.first_popsize):
            z = _z_of(s, slot + k)
            rng.normals(z, sampling)
            if k == 0 and options.first_popsize < MIRRORS_BELOW:
                _take_mirror(s, z)
            for i in range(problem.dim):
                share = _into_cube(fma(s.sigma[0], row_times(s.a, i, z), s.mean[i]))
                x[i] = problem.clip(i, fma(share, problem.width(i), problem.lower(i)))
            s.values[slot + k] = problem.evaluate(x, sampling)
        slot += options.first_popsize

        complete, reason = sampling & _divides(s.popsize[0], slot), 0.0
        if any_of(complete):
            _update(s, options, slot, complete)
            reason = reason_to_stop(progress, s, options, complete)
        sampling, restarting = sampling & ~complete, (reason > 0.0) & (s.popsize[0] < options.last_popsize)
        ended = (reason > 0.0) & ~restarting
        problem.status = where(ended, reason, problem.status)


def _begin(
    problem: Evaluator, rng: Stream, s: Search, x: Rows, options: CmaEsOptions, fresh: Mask, again: Mask
) -> None:
    """The `fresh` lanes begin at `x`; the others that begin `again` at a random point."""
    wanted = fresh | again
    s.popsize[0] = where(fresh, options.first_popsize, where(again, 2.0 * s.popsize[0], s.popsize[0]))
    s.generation[0] = where(wanted, 0.0, s.generation[0])
    s.sigma[0] = where(wanted, options.sigma, s.sigma[0])
    s.fading[0] = where(wanted, 1.0, s.fading[0])
    set_diagonal(s.a, problem.dim, min(1.0, _LARGEST_STD / options.sigma), wanted)
    for i in range(problem.dim):
        share = where(fresh, (x[i] - problem.lower(i)) / problem.width(i), rng.uniform(again))
        s.mean[i] = where(wanted, _out_of_cube(share), s.mean[i])
        s.p_c[i] = where(wanted, 0.0, s.p_c[i])
        s.p_sigma[i] = where(wanted, 0.0, s.p_sigma[i])
        s.mirror[i] = where(wanted, 0.0, s.mirror[i])


def _update(s: Search, options: CmaEsOptions, stop: int, wanted: Mask) -> None:
    """From the generations that end before the slot `stop`."""
    n, size = len(s.mean), options.first_popsize
    while any_of(wanted & (s.popsize[0] > size)):
        size *= 2
    rates, first = rates_for(s.popsize[0], size, n), stop - size
    weight_sum = _weigh(s, rates, first, size, wanted)
    if options.first_popsize < MIRRORS_BELOW:
        weight_sum += _renew_mirror(s, first, size, wanted)

    # The weighted mean of the best z, and of the steps y = A z.
    z_mean = s.vector
    for i in range(n):
        total = 0.0
        for k in range(size):
            total = fma(max(s.weights[k], 0.0), s.z[(first + k) * n + i], total)
        z_mean[i] = total
    _accumulate(s.p_sigma, z_mean, rates.c_sigma, rates.mu_eff, wanted)
    y_mean = z_mean
    for i in range(n - 1, -1, -1):
        y_mean[i] = row_times(s.a, i, z_mean)
        s.mean[i] = where(wanted, fma(s.sigma[0], y_mean[i], s.mean[i]), s.mean[i])

    s.generation[0] += wanted
    s.fading[0] *= where(wanted, (1.0 - rates.c_sigma) ** 2, 1.0)
    squares = squared_norm(s.p_sigma)
    h_sigma = squares < n * (2.0 + 4.0 / (n + 1)) * (1.0 - s.fading[0])
    _accumulate(s.p_c, y_mean, rates.c_c, h_sigma * rates.mu_eff, wanted)

    stalled = where(h_sigma, 0.0, rates.c_c * (2.0 - rates.c_c))
    _adapt_covariance(
        s, rates, 1.0 - rates.c_1 * (1.0 - stalled) - rates.c_mu * weight_sum, first, size, wanted
    )
    growth = rates.c_sigma / rates.d_sigma * (math.sqrt(squares) / options.expected_norm - 1.0)
    s.sigma[0] *= where(wanted, portable_exp(min(growth, 1.0)), 1.0)
    _limit_stds(s, wanted)


def _weigh(s: Search, rates: Rates, first: int, size: int, wanted: Mask) -> Real:
    """Rank `size` slots and give each its weight: 0 if it is from an earlier generation. Returns the sum."""
    for k in range(size):
        own = size - k <= s.popsize[0]
        s.ranked[k], s.order[k] = where(own, s.values[first + k], math.inf), where(own, k, size + k)
        s.weights[k] = 0.0
    sort(s.ranked, s.order, size)
    total = 0.0
    for k in range(size):
        weight = where(wanted & (k < s.popsize[0]), weight_of(k + 1, rates), 0.0)
        scatter(s.weights, s.order[k], weight)
        total += weight
    return total


def _accumulate(path: Rows, step: Rows, rate: Real, mu_eff: Real, wanted: Mask) -> None:
    factor = math.sqrt(rate * (2.0 - rate) * mu_eff)
    for i in range(len(path)):
        path[i] = where(wanted, fma(factor, step[i], (1.0 - rate) * path[i]), path[i])


def _adapt_covariance(s: Search, rates: Rates, decay: Real, first: int, size: int, wanted: Mask) -> None:
    """C ← decay C + c_1 p_c p_cᵀ + c_μ Σ w y yᵀ. That is A M Aᵀ, with z and A⁻¹ p_c in M."""
    n, m = len(s.mean), s.matrix
    set_diagonal(m, n, decay, True)
    solve(s.a, s.p_c, s.vector)
    add_outer_product(m, rates.c_1, s.vector)
    for k in range(size):
        z, weight = _z_of(s, first + k), s.weights[k]
        shortening = where(weight < 0.0, n / (math.sqrt(squared_norm(z)) + 1e-9) ** 2, 1.0)
        add_outer_product(m, rates.c_mu * weight * shortening, z)
    factorize(m, n)
    multiply_by(s.a, m, n, wanted)


def _limit_stds(s: Search, wanted: Mask) -> None:
    for i in range(len(s.mean)):
        row = s.a[row_start(i) : row_start(i + 1)]
        std = s.sigma[0] * math.sqrt(squared_norm(row))
        s.stds[i], too_wide = min(std, _LARGEST_STD), wanted & (std > _LARGEST_STD)
        if any_of(too_wide):
            factor = where(too_wide, _LARGEST_STD / std, 1.0)
            s.p_c[i] *= factor
            for j in range(i + 1):
                row[j] *= factor


def _renew_mirror(s: Search, first: int, size: int, wanted: Mask) -> Real:
    """Selective mirroring (Auger, Brockhoff and Hansen, 2011). Returns what it adds to the sum of weights.

    A mirrored point gets no negative weight, and is not mirrored back.
    """
    n, small = len(s.mean), wanted & (s.popsize[0] < MIRRORS_BELOW)
    head, worst = (
        where(small, size - s.popsize[0], 0.0),
        gather(s.order, where(small, s.popsize[0] - 1.0, 0.0)),
    )
    had_mirror, weight = small & (squared_norm(s.mirror) > 0.0), gather(s.weights, head)
    dropped = where(had_mirror, min(weight, 0.0), 0.0)
    scatter(s.weights, head, weight - dropped)
    mirrors = small & ~(had_mirror & (worst == head))
    for i in range(n):
        s.vector[i] = gather(s.z, (first + where(small, worst, 0.0)) * n + i)
        s.mirror[i] = where(mirrors, -s.sigma[0] * row_times(s.a, i, s.vector), 0.0)
    return -dropped


def _take_mirror(s: Search, z: Rows) -> None:
    """Put the mirrored step in place of z. If it is long, it gets the length of z."""
    solve(s.a, s.mirror, s.vector)
    squares, mirrors = squared_norm(s.vector), squared_norm(s.mirror) > 0.0
    is_long = squares > len(z) * s.sigma[0] ** 2
    factor = where(is_long, math.sqrt(squared_norm(z) / squares), 1.0 / s.sigma[0])
    for i in range(len(z)):
        z[i] = where(mirrors, factor * s.vector[i], z[i])


def _into_cube(u: Real) -> Real:
    """pycma's bounds: the identity, which turns back along a parabola at 0 and at 1, again and again."""
    period = 2.0 + 4.0 * _MARGIN
    u -= period * round((u - 0.5) * (1.0 / period))
    u = max(min(u, 2.0 + 2.0 * _MARGIN - u), -2.0 * _MARGIN - u)
    below, above = max(_MARGIN - u, 0.0), max(u - (1.0 - _MARGIN), 0.0)
    return fma((below - above) * (below + above), 0.25 / _MARGIN, u)


def _out_of_cube(share: Real) -> Real:
    low = 2.0 * math.sqrt(_MARGIN * max(share, 0.0)) - _MARGIN
    high = 1.0 + _MARGIN - 2.0 * math.sqrt(_MARGIN * max(1.0 - share, 0.0))
    return where(share < _MARGIN, low, where(share > 1.0 - _MARGIN, high, share))


def _z_of(s: Search, slot: int) -> Rows:
    return s.z[slot * len(s.mean) : (slot + 1) * len(s.mean)]


def _divides(popsize: Real, slot: int) -> Mask:
    return popsize * math.floor(slot / popsize) == slot


def _pycma_call(options: CmaEsOptions, site: CallSite) -> LibraryCall:
    settings = {"bounds": [0, 1], "popsize": options.first_popsize, "verb_log": 0} | changed(
        options, "tolfun"
    )
    if options.budget:
        settings |= {"maxfevals": options.budget, "maxiter": "inf"}
    start, shares = f"({site.start} - low) / (high - low)", "u"
    if site.dim == 1:  # pycma needs two axes, so it gets one that does not matter.
        start, shares = f"np.append({start}, 0.5)", "u[:1]"
    lines = [
        "low, high = np.array(bounds).T",
        f"def scaled(u): return np.minimum(low + {shares} * (high - low), high)",
    ]
    if options.restarts:
        lines += [
            f"starts = [{start}]",
            f"def start(): return starts.pop() if starts else np.random.rand({max(2, site.dim)})",
        ]
        start = "start"
    restarts = f", restarts={options.restarts}" if options.restarts else ""
    lines += [
        f"x = scaled(cma.fmin2(lambda u: {site.f}(scaled(u)), {start}, {options.sigma},",
        f"                     {settings}{restarts})[0])",
    ]
    return LibraryCall("cma", lines)


CMA_ES = Optimizer(
    name="cma-es",
    summary="CMA-ES: an evolution strategy that learns the covariance of its steps. The twin of cma.",
    source="Hansen (2016); Auger and Hansen (2005)",
    search=evolve,
    options=CmaEsOptions,
    statuses=("stopped", *REASONS),
    refills=True,
    library_call=_pycma_call,
)
