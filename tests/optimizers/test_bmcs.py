import numpy as np
import pytest
from helpers import outcome
from optimizer_support import assert_matches, planned, reference, watched

from benchbox.optimizers.bmcs import _rank, _sort
from benchbox.support.errors import BenchboxError


def weights(cells, pressure):
    rank = np.arange(1, cells + 1)
    return np.maximum(0, pressure * (cells + 1 - 2 * rank) + 2 * (rank - 1))


@pytest.mark.parametrize("row", reference("bmcs"), ids=lambda row: row["optimizer"])
def test_the_mean_result_matches_the_reference(row):
    assert_matches(row)


@pytest.mark.parametrize("cells", [2, 4, 9, 225])
@pytest.mark.parametrize("pressure", [1, 1.25, 2, 3, 16, 1e12])
def test_a_rank_is_drawn_in_proportion_to_its_weight(cells, pressure):
    shares = (np.arange(997) + 0.37) / 997
    edges = np.cumsum(weights(cells, pressure)) / weights(cells, pressure).sum()
    assert [_rank(share, cells, pressure) for share in shares] == np.searchsorted(edges, shares).tolist()


@pytest.mark.parametrize("cells", [1, 2, 3, 8, 9, 100])
def test_cells_are_ranked_by_mean_and_then_by_number(cells):
    means = np.random.default_rng(cells).choice([-1.0, 0.0, 2.0, np.inf], cells)
    ranking = list(range(cells))
    _sort(means.tolist(), ranking)
    assert ranking == np.argsort(means, kind="stable").tolist()


def test_the_initial_samples_fill_every_cell_and_each_batch_follows_the_ranking_before_it():
    trace = watched("keane", "bmcs:regions=5:initial=3:penalty=0.5:pressure=16", budget=3500)
    cell, value = ((trace.x[1:] // 2) @ [1, 5]).astype(int), (trace.f + 0.5 * trace.violation)[1:]
    assert np.bincount(cell[:75]).tolist() == [3] * 25
    chances = weights(25, 16) / weights(25, 16).sum()
    for first in range(75, 3499, 1000):
        means = np.bincount(cell[:first], value[:first]) / np.bincount(cell[:first])
        drawn = np.bincount(cell[first : first + 1000], minlength=25)[np.argsort(means)]
        expected = chances * drawn.sum()
        assert (np.abs(drawn - expected) <= 4 * np.sqrt(expected)).all()


@pytest.mark.parametrize(("dim", "regions"), [(3, 15), (4, 8), (5, 5), (8, 2), (12, 2), (13, 1), (1000, 1)])
def test_the_grid_is_as_fine_as_the_budget_can_sample(dim, regions):
    assert planned("keane", "bmcs", dim)[1][0].options.regions == regions


@pytest.mark.parametrize(("budget", "regions"), [(1, 1), (225, 14), (226, 15)])
def test_the_start_is_left_out_of_the_budget_for_the_initial_samples(budget, regions):
    assert planned("keane", "bmcs", budget=budget)[1][0].options.regions == regions


@pytest.mark.parametrize("spec", ["bmcs:initial=1000", "bmcs:regions=1:pressure=1", "bmcs:pressure=1e300"])
def test_extreme_options_spend_the_budget_exactly(spec):
    assert set(outcome("keane", spec, 3, budget=300).evaluations) == {300}


def test_more_cells_than_memory_allows_are_refused():
    with pytest.raises(BenchboxError, match="numbers in memory"):
        planned("keane", "bmcs", 6, budget=10**8)
