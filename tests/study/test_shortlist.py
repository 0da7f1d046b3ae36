"""The group must work on any function of one's own, with no other flag."""

import pytest
from helpers import outcome

import benchbox
from benchbox.study.shortlist import SHORTLIST


@benchbox.function(bounds=(-3, 5))
def bowl(x):
    return 7 + sum((v - 1.3) ** 2 for v in x)


@pytest.mark.parametrize("spec", SHORTLIST)
@pytest.mark.parametrize(
    ("dim", "flags"), [(1, {}), (2, {"budget": 2000}), (2, {"budget": 2000, "restarts": True})]
)
def test_every_member_finds_the_minimum_of_a_bowl(spec, dim, flags):
    assert outcome(bowl, spec, 2, dim=dim, tier="python", **flags).f == pytest.approx([7, 7], abs=1e-3)


@pytest.mark.parametrize("spec", SHORTLIST)
def test_every_member_accepts_a_hundred_parameters(spec):
    assert outcome("sphere", spec, 1, dim=100, budget=300).evaluations[0] > 100
