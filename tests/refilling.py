"""The smallest optimizer that refills its lanes."""

from benchbox.harness.optimizer import Optimizer
from benchbox.lanes import copy_where, where


def shrinking_search(problem, rng, options):
    x, y = problem.rows(problem.dim), problem.rows(problem.dim)
    f, step, ended = 0.0, 0.0, True
    while True:
        fresh = problem.begin(rng, ended, x)
        if not problem.running():
            break
        for i in range(problem.dim):
            y[i] = where(fresh, x[i], x[i] + step * problem.width(i) * rng.symmetric())
        value = problem.evaluate(y)
        better = fresh | (value < f)
        copy_where(better, y, x)
        f, step = where(better, value, f), where(fresh, 0.2, step * where(better, 1.5, 0.8))
        ended = step < 1e-3


SHRINKING = Optimizer("shrinking", "", "", shrinking_search, refills=True)
