import numpy as np
import pytest
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import distance

from benchbox.analysis.distances import cdist, spanning_tree


@pytest.mark.parametrize("sizes", [(1, 1), (300, 200), (0, 3), (2, 40_000)])
def test_distances_are_scipys(sizes):
    first, second = (np.random.default_rng(size).random((size, 3)) for size in sizes)
    np.testing.assert_allclose(cdist(first, second), distance.cdist(first, second), rtol=1e-14)


def test_the_spanning_tree_gives_the_clusters_of_single_linkage():
    points = np.random.default_rng(0).random((200, 2)).round(2)  # Some coincide.
    (order, edges), tree = spanning_tree(points), linkage(points, "single")
    np.testing.assert_allclose(np.sort(edges)[1:], tree[:, 2], rtol=1e-14)
    ours, theirs = np.cumsum(edges > 0.055), fcluster(tree, 0.055, "distance")[order]
    assert len({*zip(ours, theirs, strict=True)}) == len({*ours}) == len({*theirs}) > 5
