"""The runs that `golden/` holds. A release adds a file there for its new optimizers, and changes none."""

import hashlib

import numpy as np
from helpers import outcome
from scipy import special

import benchbox


# Sums and products round alike on every tier and CPU, as libm's cosine need not.
@benchbox.function(bounds=[(-1.3, 2.1), (0.1, 0.7), (-3.0, 3.0)])
def wells(x):
    return (x[0] * x[0] - 1.0) * (x[0] * x[0] - 1.0) + 0.3 * x[0] + (x[1] - 0.3) * (x[1] - x[2]) + x[2] * x[2]


@benchbox.function(bounds=[(-2.0, 2.0), (-2.0, 2.0)], constraints=lambda x: x[0] * x[0] + x[1] * x[1] - 1.0)
def disc(x):
    return 3.0 * x[0] + 4.0 * x[1] * x[1] * x[1]


EVENTS = np.arange(701) * 37 % 101 / 25 - 1.5  # Exact operations, so the data are the same on any CPU.


@benchbox.function(bounds={"mean": (-2, 2), "width": (0.01, 10, "log"), "share": (0, 1)})
def peak(mean, width, share):
    if share > 0.95:
        return np.inf
    z = (EVENTS - mean) / width
    tail = np.where(z < 0, np.cos(z) ** 2, special.erfc(z)) / (1 + np.abs(z) ** 1.5)
    return -np.sum(np.log(share * np.exp(-0.5 * z**2) / width + (1 - share) * (0.1 + tail)))


OWN = {"wells": wells, "disc": disc, "peak": peak}


def made(spec, function, dim, tier, budget, **more):
    """Three runs in full precision, and a hash of their histories."""
    function = OWN.get(function, function)
    runs = outcome(function, spec, 3, dim=dim, tier=tier, budget=budget, seed=5, first=31, **more)
    history = hashlib.sha256(b"".join(column.tobytes() for column in runs.history))
    return {
        "f": [value.hex() for value in runs.f.tolist()],
        "x": hashlib.sha256(runs.start.tobytes() + runs.x.tobytes()).hexdigest()[:16],
        "evaluations": runs.evaluations.tolist(),
        "status": [runs.statuses[index] for index in runs.status],
        "history": history.hexdigest()[:16],
    }
