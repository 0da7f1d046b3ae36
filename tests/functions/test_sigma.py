"""The values in `reference/sigma-problems.csv` and below are those of ACM TOMS Algorithm 667.

That is the program of Aluffi-Pentini, Parisi and Zirilli (1988).
"""

import csv
from pathlib import Path

import numpy as np
import pytest
from helpers import problem_of

from benchbox.harness.workspace import Workspace
from benchbox.problems.starts import starts
from benchbox.study.catalog import functions_named, get_function

NAMES = [f"sigma-{number:02}" for number in range(1, 38)]

# On the walls beyond the boxes, and on the sides of the narrow wells.
OFF_THE_TABLE = {
    "sigma-03": ([12.5], 618.4258253792283),
    "sigma-07": ([-11, 12], 499.98591355740996),
    "sigma-17": ([-6, 17], 529.4592723059701),
    "sigma-18": ([-1, 4, 12, 4], 499.9546813277586),
    "sigma-21": ([-0.5, 0.5, 1.25], 31.223604559585763),
    "sigma-23": ([12, -11], 1733.870295796515),
    "sigma-29": ([12, -11], 1726.5),
    "sigma-32": ([6, 1, 1, -7, 1], 1708.9),
    "sigma-36": ([100.5, 0.25], 3746.600946407779),
    "sigma-37": ([10, 0.5, 0, 0, -0.25], 30.491493916569),
}


def reference(name):
    """Kind of point → the point and its value."""
    with (Path(__file__).parent.parent / "reference" / "sigma-problems.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if NAMES[int(row["problem"]) - 1] == name]
    return {row["kind"]: ([float(v) for v in row["x"].split()], float(row["f"])) for row in rows}


def test_the_group_holds_the_37_in_order():
    assert [entry.name for entry in functions_named("sigma")] == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_values_match_the_original_program_in_python_and_on_the_lanes(name):
    known = [*reference(name).values(), *([OFF_THE_TABLE[name]] if name in OFF_THE_TABLE else [])]
    points, values = np.array([x for x, _ in known]), [f for _, f in known]
    expected = pytest.approx(values, rel=1e-12, abs=1e-12)
    assert [get_function(name)(x) for x in points] == expected
    assert Workspace(problem_of(name), "lanes").sample(points)[0].tolist() == expected


@pytest.mark.parametrize("name", NAMES)
def test_the_start_and_the_optimum_are_those_of_the_original_program(name):
    known, problem = reference(name), problem_of(name)
    assert starts(problem, "standard", 0, 1, range(1))[0].tolist() == known["start"][0]
    assert problem.info.minimum == pytest.approx(known["minimum"][1], rel=1e-12, abs=1e-12)
    assert any(known["minimum"][0] == pytest.approx(x, abs=1e-12) for x in problem.info.minimizers)


def test_every_global_minimizer_is_listed_once():
    several = {2: 2, 3: 3, 6: 2, 7: 18, 17: 3} | dict.fromkeys(range(10, 16), 2)
    counts = [len(set(problem_of(name).info.minimizers)) for name in NAMES]
    assert counts == [several.get(number, 1) for number in range(1, 38)]


@pytest.mark.parametrize("x1", [9.0, 11.0, 11.0001, 9.0 + 1e-9])
def test_the_narrow_wells_rim_is_no_pole(x1):
    assert get_function("sigma-37")([x1, 0, 0, 0, 0]) == x1**2
