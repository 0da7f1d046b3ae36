import numpy as np
import pytest

from benchbox.analysis import archives

# The worked example of the method: each point offered, and the archive afterwards, best first.
EXAMPLE = [
    ((0, 5), [0]),
    ((0.5, 4), [1]),
    ((3, 6), [1, 2]),
    ((3.5, 5), [1, 2]),
    ((3.05, 5.5), [1, 4]),
    ((7, 5.8), [1, 4]),
    ((7, 4.5), [1, 6]),
]


@pytest.mark.parametrize("count", range(1, len(EXAMPLE) + 1))
def test_the_dissimilar_archive_follows_the_worked_example(count):
    offered = np.array([point for point, _ in EXAMPLE[:count]], float)
    kept = archives.dissimilar(offered[:, :1], offered[:, 1], size=2, apart=1, similar=0.1)
    assert kept.tolist() == EXAMPLE[count - 1][1]


def test_a_new_best_replaces_the_nearest_entry_and_an_equal_point_replaces_none():
    x, f = np.array([[0.0], [1.5], [0.9], [0.9], [0.01]]), np.array([2.0, 1.0, 0.5, 0.5, 2.0])
    assert archives.dissimilar(x, f, size=5, apart=1, similar=0.1).tolist() == [2, 0]


def test_both_archives_hold_the_best_point_first():
    rng = np.random.default_rng(0)
    x, f = rng.random((3000, 2)), rng.random(3000)
    best, dissimilar = archives.best(f), archives.dissimilar(x, f)
    assert f[best].tolist() == sorted(f)[:25]
    assert (dissimilar[0], len(dissimilar)) == (f.argmin(), 25)


def test_of_equal_values_the_earlier_is_better():
    assert archives.best(np.array([1.0, 0.0, 1.0, 0.0, 1.0]), size=3).tolist() == [1, 3, 0]


def test_nothing_offered_leaves_the_archives_empty():
    assert len(archives.best(np.empty(0))) == len(archives.dissimilar(np.empty((0, 2)), np.empty(0))) == 0
