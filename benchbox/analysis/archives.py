"""Archives of solutions. They watch a run and never steer it.

Each is offered the points in their order, and gives the positions of those that it keeps, best first.
"""

import numpy as np

from benchbox.analysis.outcomes import Counts
from benchbox.target import Floats

SIZE = 25
APART, SIMILAR = 0.1, 0.01  # Distances, with the box scaled to the unit cube.


def best(f: Floats, size: int = SIZE) -> Counts:
    """The lowest values; of equal ones, the earlier."""
    return np.argsort(f, kind="stable")[:size]


def dissimilar(
    x: Floats, f: Floats, size: int = SIZE, apart: float = APART, similar: float = SIMILAR
) -> Counts:
    """Good points that lie apart. The best of all is always among them."""
    kept: list[int] = []
    worst = np.inf
    for offered, value in enumerate(f.tolist()):
        if len(kept) == size and value >= worst:
            continue
        values, distances = f[kept], np.linalg.norm(x[kept] - x[offered], axis=1)
        far = (distances > apart).all()
        if far and len(kept) < size:
            kept.append(offered)
        elif far:
            kept[values.argmax()] = offered
        elif value < values.min():
            kept[distances.argmin()] = offered
        elif (beaten := (distances < similar) & (value < values)).any():
            kept[beaten.argmax()] = offered
        worst = f[kept].max()
    places = np.sort(np.array(kept, dtype=np.int64))
    return places[best(f[places], size)]
