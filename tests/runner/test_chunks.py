"""What a worker makes of a study's flags, and what of that is stored."""

import mmap
import os

import numpy as np
import pytest
from helpers import problem_of, stored_runs, study

import benchbox
from benchbox.runner.chunks import lanes_for, target_of
from benchbox.runner.landscape import sample_landscape
from benchbox.runner.worker import MARK, WorkerContext
from benchbox.study.study import Study
from benchbox.support.errors import BenchboxError
from benchbox.support.values import budget


@pytest.mark.parametrize(
    ("given", "own", "expected"), [(0.5, 0.25, 0.5), (None, 0.25, 0.25), (None, None, 0.003)]
)
def test_the_target_has_the_studys_tolerance_else_the_functions_else_the_default(given, own, expected):
    info = problem_of(benchbox.function(lambda x: 3.0, bounds=[(0, 1)] * 2, tolerance=own)).info
    assert target_of(Study((), (), stop_on_success=True, tolerance=given), info, 3.0, [4.0]) == (
        (3.0,),
        expected,
    )


def test_a_target_needs_a_minimum():
    with pytest.raises(BenchboxError, match="--minimum"):
        target_of(Study((), (), stop_on_success=True), problem_of("sphere").info, None, [])


@pytest.mark.parametrize(("runs", "cap", "lanes"), [(15, "5000d", 8), (15, "100", 32), (500, "5000d", 32)])
def test_only_few_long_runs_get_fewer_lanes(runs, cap, lanes):
    assert lanes_for(Study((), (), runs=runs, budget=budget(cap)), problem_of("sphere")) == lanes


def test_rows_name_their_instance_and_count_requests_outside_the_box():
    def strays(problem, start, rng):
        problem([start, start + 99])

    flags = {"budget": 2000, "restarts": True, "stop_on_success": True, "tolerance": 0.5}
    study("bbob-01:instance=2,7", optimizer=["random-search", strays], runs=3, out="here", **flags)
    runs = stored_runs("here")
    assert runs["instance"].tolist() == [2, 7, 2] * 2
    assert (runs["status"] == "target").all() and runs["gap"].between(0, 0.5).all()
    assert runs["outside_requests"][:3].isna().all()
    assert (runs["outside_requests"][3:] == runs["evaluations"][3:] - 1).all()


def test_a_crash_among_refilled_lanes_costs_only_the_runs_that_cause_it():
    @benchbox.function(bounds=[(0, 1)] * 2)
    def fragile(x):
        return os._exit(1) if 0.6 < x[0] < 0.62 else float(x @ x)

    study(fragile, optimizer="nelder-mead", budget=20, runs=40, out="here", tier="python")
    crashed = stored_runs("here")["status"] == "crashed"
    assert len(crashed) == 40 and 0 < crashed.sum() < 20


def test_a_landscape_is_even_in_the_logarithm_and_in_the_users_values():
    problem = problem_of(benchbox.function(lambda x: x[0] + x[1], bounds=[(1e-3, 1e3, "log"), (0, 1)]))
    worker = WorkerContext(Study((problem,), ()), mmap.mmap(-1, MARK.size))
    try:
        grid = sample_landscape(0, False, "python", (1.0, 0.5), 0.0, lambda job, *given: job(worker, *given))
    finally:
        worker.end()
    assert grid.x == pytest.approx(np.logspace(-3, 3, 5), rel=1e-14)
    assert np.array_equal(grid.f, grid.x + grid.y[:, None])
