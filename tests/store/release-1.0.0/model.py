"""The functions and the optimizer of the stored study."""

import math

import numpy as np

import benchbox

TIMES = np.array([0.0, 1.0, 2.0, 3.0])
COUNTS = np.array([2.0, 1.2, 0.75, 0.4])


def penalty(v):
    return 0.0 if v < 100 else 1.5


@benchbox.function(bounds=(0, 3))
def looped(a, b):
    total = penalty(a)
    for k in range(4):
        total += (a * math.exp(-b * TIMES[k]) - COUNTS[k]) ** 2
    return total


@benchbox.function(bounds=(0, 3))
def arrays(a, b):
    return np.sum((a * np.exp(-b * TIMES) - COUNTS) ** 2)


@benchbox.function(bounds=(-2, 2), optimum=(1, 0), constraints=[lambda x: x[0] - 1.5])
def plain(x):
    return float(str((x[0] - 1) ** 2)) + x[1] ** 2


def hop(problem, start, rng, *, step=0.1):
    problem(start)
    for _ in range(10):
        problem(start + step * rng.normal(size=len(start)))
