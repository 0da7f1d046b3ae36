"""Distances and single linkage in numpy. Importing SciPy's would slow every short `run`."""

import numpy as np

from benchbox.support.types import Counts, Floats

_AT_ONCE = 2**15  # Distances, so that they stay in the processor's cache.


def cdist(first: Floats, second: Floats) -> Floats:
    """From each row of `first` to each of `second`."""
    if len(first) > len(second):  # numpy is fastest along long rows.
        return cdist(second, first).T
    squares, columns = np.zeros((len(first), len(second))), np.ascontiguousarray(second.T)
    size = max(1, _AT_ONCE // max(1, len(second)))
    for start in range(0, len(first), size):
        rows = slice(start, start + size)
        for own, others in zip(first[rows].T, columns, strict=True):
            offsets = own[:, None] - others
            squares[rows] += np.square(offsets, out=offsets)
    return np.sqrt(squares, out=squares)


def spanning_tree(points: Floats) -> tuple[Counts, Floats]:
    """The order in which Prim's algorithm joins the points, and the edge that joins each; 0 for the first.

    The clusters of single linkage are the stretches of this order between edges that are too long.
    """
    order, edges = np.zeros(len(points), np.int64), np.zeros(len(points))
    columns, nearest = points.T.copy(), np.full(len(points), np.inf)
    for step in range(1, len(points)):
        latest = order[step - 1]
        offsets = columns - columns[:, latest, None]
        np.minimum(nearest, np.einsum("ij,ij->j", offsets, offsets), out=nearest)
        columns[:, latest] = nearest[latest] = np.inf
        order[step] = nearest.argmin()
        edges[step] = nearest[order[step]]
    return order, np.sqrt(edges)
