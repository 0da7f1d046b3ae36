"""`sa` and `mcmc`, one run at a time, with numpy's generator and libm. Nothing is shared with benchbox."""

import math

import numba
import numpy as np


@numba.njit
def rastrigin(x):
    total = 10.0 * len(x)
    for v in x:
        total += v * v - 10 * math.cos(2 * math.pi * v)
    return total


REACH = 5.0  # Rastrigin's box is ±5.


@numba.njit
def sa(rng, x, iterations, t0, cauchy):
    x, y = x.copy(), x.copy()
    f = best = rastrigin(x)
    evaluations = 1
    for t in range(1, iterations):
        temperature = t0 / t if cauchy else t0 / math.log(t + 1)
        w = abs(rng.standard_normal()) if cauchy else 1.0
        inside = True
        for i in range(len(x)):
            y[i] = x[i] + temperature * REACH * rng.standard_normal() / w
            inside = inside and abs(y[i]) <= REACH
        if inside:
            proposed = rastrigin(y)
            evaluations += 1
            best = min(best, proposed)
            if proposed <= f or rng.random() < math.exp((f - proposed) / temperature):
                x, y, f = y, x, proposed
    return best, evaluations


@numba.njit
def mcmc_chain(rng, x, iterations, frozen):
    x, dim = x.copy(), len(x)
    scale, tried, taken = np.ones(dim), np.zeros(dim), np.zeros(dim)
    f = best = rastrigin(x)
    evaluations = 1
    for iteration in range(1, iterations + frozen + 1):
        for i in range(dim):
            old = x[i]
            x[i] += (2 * rng.random() - 1) * scale[i] * 2 * REACH
            if abs(x[i]) > REACH:
                x[i] = old
                continue
            proposed = rastrigin(x)
            evaluations += 1
            tried[i] += 1
            best = min(best, proposed)
            if proposed <= f or rng.random() < math.exp(f - proposed):
                f = proposed
                taken[i] += 1
            else:
                x[i] = old
        if iteration <= iterations and iteration % min(1000 * (dim + 1), 10_000) == 0:
            for i in range(dim):
                rate = taken[i] / tried[i]
                if rate <= 0.15 and scale[i] > 0.01:
                    scale[i] /= 4 if rate < 0.075 else 2
                elif rate > 0.5 and scale[i] < 1:
                    scale[i] *= 2
                tried[i] = taken[i] = 0
    return best, evaluations


def mcmc(rng, x, iterations, chains=1, frozen=0):
    starts = [x, *rng.uniform(-REACH, REACH, (chains - 1, len(x)))]
    bests, counts = zip(*(mcmc_chain(rng, start, iterations, frozen) for start in starts), strict=True)
    return min(bests), sum(counts)
