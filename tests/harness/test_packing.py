import math

import numpy as np
import pytest
from helpers import outcome

import benchbox
from benchbox.harness import packing


@benchbox.function(bounds=(-4, 4), constraints=[lambda x: x[0] - x[2] - 3])
def patchy(x):
    return max(-9, math.log(x[1] + 3)) + sum(v * v - math.cos(5 * v) for v in x)


@pytest.mark.parametrize("spec", ["sa:iterations=3000", "mcmc:iterations=500+minuit"])
def test_packing_the_lanes_changes_no_bit_of_a_run(spec, monkeypatch):
    packs, packed, found = [], packing.packed, []

    def noting(formula, wide, evaluator, rows):
        code = packed(formula, wide, evaluator, rows)
        packs.append(evaluator.most_packed)
        return code

    monkeypatch.setattr(packing, "packed", noting)
    for cost in (1, 10**6):
        monkeypatch.setattr(packing, "_cost", lambda code, rows, cost=cost: cost)
        found.append(outcome(patchy, spec, 45, dim=3, budget=1200))
    plain, narrow = found
    assert packs == [0, 24]
    assert plain.invalid.any()
    for field in ("x", "f", "evaluations", "invalid", "status"):
        np.testing.assert_array_equal(getattr(narrow, field), getattr(plain, field))
    np.testing.assert_array_equal(narrow.history.f, plain.history.f)
