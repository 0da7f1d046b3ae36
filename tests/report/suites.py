"""A small study in the shape of COCO's experiment, without the runner."""

import numpy as np
from analysis.folders import build, function, optimizer

from benchbox.problems.info import Instance

NUMBERS = (1, 2, 3, 71, 72)
PACES = {"quick": 0.5, "slow": 0.3}  # Decades an improvement.


def bbob(number, dim, runs=15, instances=NUMBERS):
    known = tuple(Instance(n, 10.0 * n - 100, ((0.0,) * dim,)) for n in instances)
    name = f"bbob-{number:02}:instance={','.join(map(str, instances))}"
    box = ((-5.0, 5.0),) * dim
    return function(name, dim, runs, tolerance=1e-8, instances=known, minimum=known[0].minimum, bounds=box)


def descents(record, cell):
    """Runs that stop at the target or give up, after unequal numbers of evaluations."""
    entry = record.function(cell.function, cell.dim)
    rng = np.random.default_rng([*cell.function.encode(), cell.dim, *cell.optimizer.encode()])
    runs = {"history_evaluations": [], "history_f": [], "evaluations": []}
    for minimum in entry.info.minima(np.arange(entry.runs)):
        gaps = 10 ** (3 - np.cumsum(rng.exponential(PACES.get(cell.optimizer, 0.4), rng.integers(2, 45))))
        gaps = gaps[: np.count_nonzero(gaps > 1e-8) + 1]
        when = np.cumsum([1, *rng.integers(1, 9 * cell.dim, len(gaps) - 1)])
        runs["history_evaluations"].append(when)
        runs["history_f"].append(minimum + gaps)
        runs["evaluations"].append(when[-1] + (gaps[-1] > 1e-8) * rng.integers(0, 300))
    return runs | {"f": [f[-1] for f in runs["history_f"]], "x": np.zeros((entry.runs, cell.dim))}


def experiment(path, numbers=(1, 15), dims=(2, 5), optimizers=PACES, others=(), **changes):
    functions = [*(bbob(number, dim) for number in numbers for dim in dims), *others]
    return build(
        path, [optimizer(name) for name in optimizers], functions, descents, landscapes=False, **changes
    )
