"""The runs that `golden/` holds. A release adds a file there for its new optimizers, and changes none."""

import hashlib

from helpers import outcome

import benchbox


# Sums and products round alike on every tier and CPU, as libm's cosine need not.
@benchbox.function(bounds=[(-1.3, 2.1), (0.1, 0.7), (-3.0, 3.0)])
def wells(x):
    return (x[0] * x[0] - 1.0) * (x[0] * x[0] - 1.0) + 0.3 * x[0] + (x[1] - 0.3) * (x[1] - x[2]) + x[2] * x[2]


@benchbox.function(bounds=[(-2.0, 2.0), (-2.0, 2.0)], constraints=lambda x: x[0] * x[0] + x[1] * x[1] - 1.0)
def disc(x):
    return 3.0 * x[0] + 4.0 * x[1] * x[1] * x[1]


OWN = {"wells": wells, "disc": disc}


def made(spec, function, dim, tier, budget):
    """Three runs in full precision, and a hash of their histories."""
    runs = outcome(OWN.get(function, function), spec, 3, dim=dim, tier=tier, budget=budget, seed=5, first=31)
    history = hashlib.sha256(b"".join(column.tobytes() for column in runs.history))
    return {
        "f": [value.hex() for value in runs.f.tolist()],
        "x": hashlib.sha256(runs.start.tobytes() + runs.x.tobytes()).hexdigest()[:16],
        "evaluations": runs.evaluations.tolist(),
        "status": [runs.statuses[index] for index in runs.status],
        "history": history.hexdigest()[:16],
    }
