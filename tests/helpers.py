"""Ways to make runs that several test modules share."""

import math
import os
import subprocess
import sys
import time

import numpy as np

from benchbox.harness.runs import Runs
from benchbox.harness.workspace import Workspace
from benchbox.problems.own import as_function
from benchbox.problems.problem import pose
from benchbox.problems.starts import starts
from benchbox.study.catalog import functions_named
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader

COMMAND = [sys.executable, "-m", "benchbox"]


def problem_of(function, dim=None):
    found = functions_named(function)[0] if isinstance(function, str) else as_function(function)
    return pose(found, dim)


def outcome(
    function, spec, runs, *, dim=None, mode="random", seed=0, budget=None, tier="lanes", first=0, **more
):
    """The runs that a study would make, in this process and without a folder."""
    problem = problem_of(function, dim)
    [setting] = SpecReader(Loader()).read(spec)
    numbers = range(first, first + runs)
    points = starts(problem, mode, seed, first + runs, numbers)
    plans = setting.plans(problem, budget, None, more.get("restarts", False))
    return Runs(
        Workspace(problem, tier), plans, f"{seed} {problem.identity} {mode}", numbers, points, True, **more
    ).make()


def command(*arguments, cwd=None, env=None, timeout=300):
    """The real command, in a process of its own."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )


def ratios_agree(first, first_runs, second, second_runs, slack=0.0):
    """Within four standard errors of the difference."""
    error = math.sqrt(first * (1 - first) / first_runs + second * (1 - second) / second_runs)
    return abs(first - second) <= 4 * error + slack


def means_agree(first, second):
    """Of two samples, within four standard errors of the difference."""
    error = math.sqrt(np.var(first, ddof=1) / len(first) + np.var(second, ddof=1) / len(second))
    return abs(np.mean(first) - np.mean(second)) <= 4 * error


def stored_runs(folder):
    """The runs as pandas reads them from the folder, in a fixed order."""
    import pandas as pd

    runs = pd.read_parquet(os.path.join(folder, "runs"))
    return runs.sort_values(["function", "dim", "optimizer", "iterations", "run"], ignore_index=True)


def assert_same_runs(first, second):
    """To the bit, in every column."""
    import pyarrow as pa

    assert len(first) == len(second) > 0
    for name in first.columns:
        cells = [repr(pa.array(runs[name]).to_pylist()) for runs in (first, second)]
        assert hash(cells[0]) == hash(cells[1]), f"column {name} differs"


def assert_same_study(first, second):
    import pandas as pd

    assert_same_runs(stored_runs(first), stored_runs(second))
    summaries = [pd.read_parquet(os.path.join(f, "summary.parquet")) for f in (first, second)]
    pd.testing.assert_frame_equal(*(s.drop(columns="cpu_seconds") for s in summaries), check_exact=True)


def study(func, **flags):
    import benchbox

    return benchbox.run(func, **{"no_plots": True, "workers": 1} | flags)


def wait_for(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found
