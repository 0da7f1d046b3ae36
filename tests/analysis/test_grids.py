import math

import numpy as np
import pytest
from analysis.folders import build, function, hits, optimizer, results_of


def constant(values):
    return {
        "x": np.full((len(values), 2), 3.0),
        "f": np.array(values, float),
        "evaluations": [9] * len(values),
    }


def test_profiles_hold_the_best_config_at_each_value(tmp_path):
    means = {(1, "u"): 4, (1, "g"): 2, (10, "u"): 1, (10, "g"): 3, (2, "u"): 6, (2, "g"): 5}
    configs = [optimizer("sa", step=step, moves=moves) for step, moves in means]
    runs = {s.label: constant([mean - 1, mean + 1]) for s, mean in zip(configs, means.values(), strict=True)}
    (grid,) = results_of(build(tmp_path, configs, runs=runs)).blocks[0].grids
    step, moves = grid.options
    assert (step.values, moves.values) == (["1", "2", "10"], ["g", "u"])
    assert grid.profile(step)["f_mean"].tolist() == [2, 5, 1]
    assert grid.pair_profile(step, moves).tolist() == [[2, 5, 3], [4, 6, 1]]
    best = grid.ranked.iloc[0]
    assert (best["f_bound"], best["f_margin"]) == pytest.approx((1 + 1.645 * math.sqrt(2), 1.96), abs=1e-3)


def test_a_config_gains_nothing_by_losing_its_bad_runs(tmp_path):
    lucky, steady = optimizer("sa", n=1), optimizer("sa", n=2)
    runs = {lucky.label: constant([0.1, np.inf]), steady.label: constant([1, 2])}
    (grid,) = results_of(build(tmp_path, [lucky, steady], runs=runs)).blocks[0].grids
    assert grid.ranked["optimizer"].tolist() == [steady.label, lucky.label]


def test_even_runs_choose_and_odd_runs_measure(tmp_path):
    configs = [optimizer("sa", n=n) for n in range(9)]
    runs = {config.label: hits([0, 1, 0, 1, 0, 1]) for config in configs}
    runs["sa:n=4"] = hits([1, 0, 1, 0, 1, 1], 1000)
    runs["sa:n=7"] = hits([1, 0, 1, 0, 0, 0], 10)
    entries = results_of(build(tmp_path, configs, runs=runs)).entries
    assert [(e.label, e.aims, e.row["runs"], e.row["success_0p01"]) for e in entries] == [
        ("sa:n=4", ("best", "most reliable"), 3, 1 / 3),
        ("sa:n=7", ("cheapest",), 3, 0),
    ]


def test_among_equal_configs_the_quoted_figure_is_unbiased_and_the_winners_own_is_not(tmp_path):
    rng, functions, runs = np.random.default_rng(5), 12, 40
    configs = [optimizer("sa", n=n) for n in range(20)]
    blocks = [
        results_of(
            build(tmp_path / str(i), configs, [function(runs=runs)], lambda *_: hits(rng.random(runs) < 0.5))
        ).blocks[0]
        for i in range(functions)
    ]
    error = math.sqrt(0.25 / (functions * runs / 2))
    assert np.mean([block.entries[0].row["success_1"] for block in blocks]) == pytest.approx(
        0.5, abs=3 * error
    )
    assert np.mean([block.grids[0].ranked["success_1"].iloc[0] for block in blocks]) > 0.5 + 3 * error
