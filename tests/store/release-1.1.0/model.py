"""The functions and the optimizer of the stored studies."""

import numpy as np

TIMES = np.array([0.0, 1.0, 2.0, 3.0])
COUNTS = np.array([2.0, 1.2, 0.75, 0.4])


def decay(a, rate, offset):
    if a > 100:
        return np.full(4, 1.5)
    return a * np.exp(-rate * TIMES) + offset - COUNTS


def hop(problem, start, rng, *, step=0.1):
    problem(start)
    for _ in range(10):
        problem(start + step * rng.normal(size=len(start)))
