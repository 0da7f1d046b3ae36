from pathlib import Path

import pytest
from helpers import assert_same_study, command, study

from benchbox.study.reading import read_request

CONFIGS = Path(__file__).parents[2] / "configs"
OPTIMIZERS = ["bmcs", "sa-levels", "sa-levels:moves=parks:t0=white:cooling=huang"]


@pytest.mark.parametrize(("name", "configs", "runs"), [("bmcs", 1_620, 1_000), ("sa-levels", 16_800, 3_000)])
def test_the_configs_hold_the_full_grids(name, configs, runs):
    grid = read_request({"config": CONFIGS / f"bump-{name}.toml"}).study
    [keane] = grid.problems
    assert (keane.identity, len(grid.configs), grid.run_count(keane)) == ("keane 2", configs, runs)
    assert (grid.budget.evaluations, grid.history) == (5_000, False)


def test_code_for_haswell_gives_the_runs_of_native_code():
    flags = [f"--optimizer={spec}" for spec in OPTIMIZERS]
    done = command(
        *["run", "--func=keane", *flags, "--runs=64", "--workers=1", "--no-plots", "--out=haswell"],
        env={"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""},
    )
    assert done.returncode == 0, done.stderr
    assert_same_study(study("keane", optimizer=OPTIMIZERS, runs=64).folder, "haswell")
