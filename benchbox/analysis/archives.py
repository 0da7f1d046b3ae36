"""Archives of solutions. They watch a run and never steer it.

Each is offered the points in their order, and gives the positions of those that it keeps, best first.
"""

import numpy as np

from benchbox.support.types import Bools, Counts, Floats

SIZE = 25
APART, SIMILAR = 0.1, 0.01  # Distances, with the box scaled to the unit cube.

_BLOCK = 256
_DROPPED = -1


def best(f: Floats, size: int = SIZE) -> Counts:
    """The lowest values; of equal ones, the earlier."""
    return np.argsort(f, kind="stable")[:size]


def dissimilar(
    x: Floats, f: Floats, size: int = SIZE, apart: float = APART, similar: float = SIMILAR
) -> Counts:
    """Good points that lie apart. The best of all is always among them."""
    kept, first, block = np.arange(len(f))[:1], 1, 1
    while first < len(f):
        # Most points are dropped, so they are judged in blocks, as far as the first that is not.
        offered = slice(first, first + block)
        distances = np.linalg.norm(x[offered, None] - x[kept], axis=2)
        places = _places(f[offered], f[kept], distances, size, apart, similar)
        if len(taken := np.flatnonzero(places != _DROPPED)):
            first, place = first + int(taken[0]), places[taken[0]]
            kept, block = np.concatenate([kept[:place], [first], kept[place + 1 :]]), 1
        first, block = first + block, min(2 * block, _BLOCK)
    kept.sort()
    return kept[best(f[kept], size)]


def _places(f: Floats, held: Floats, distances: Floats, size: int, apart: float, similar: float) -> Counts:
    """Where in the archive each point would go. The first rule that fits decides."""
    far, beaten = (distances > apart).all(axis=1), (distances < similar) & (f[:, None] < held)
    rules: list[tuple[Bools | np.bool_, Counts | int]] = [
        (far & (len(held) < size), len(held)),
        (far & (f < held.max()), int(held.argmax())),
        (f < held.min(), distances.argmin(axis=1)),
        (beaten.any(axis=1), beaten.argmax(axis=1)),
    ]
    return np.select([fits for fits, _ in rules], [place for _, place in rules], _DROPPED)
