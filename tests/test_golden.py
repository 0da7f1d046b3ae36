"""The files in `golden/` were written by the releases that they are named for. Never regenerate one."""

import json
from pathlib import Path

import pytest
from golden_runs import made
from helpers import problem_of

from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader

GOLDEN = Path(__file__).with_name("golden")
CASES = [
    json.loads(line) for file in sorted(GOLDEN.glob("*.jsonl")) for line in file.read_text().splitlines()
]
SEEDS = {
    name: seed
    for file in sorted(GOLDEN.glob("*-seeds.json"))
    for name, seed in json.loads(file.read_text()).items()
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: "{spec}-{function}-{tier}".format(**case))
def test_a_released_optimizer_makes_the_runs_that_it_made_then(case):
    assert made(**{key: value for key, value in case.items() if key != "runs"}) == case["runs"]


@pytest.mark.parametrize("name", SEEDS)
def test_a_released_optimizer_keeps_its_seeds(name):
    [config] = SpecReader(Loader()).read(name)
    assert config.plans(problem_of("salomon"), 1000, None)[0].identity == SEEDS[name]
