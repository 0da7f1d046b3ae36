import pytest
from helpers import assert_same_runs, assert_same_study, command, stored_runs, study

FUNCTIONS = ["salomon", "whitley", "schwefel"]
OPTIMIZERS = [
    "minuit",
    "mcmc:iterations=4000",
    "sa:iterations=2000",
    "sa:iterations=500:schedule=boltzmann+minuit",
]
FLAGS = {"optimizer": OPTIMIZERS, "dim": [2, 3], "runs": 150, "seed": 7}


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    return study(FUNCTIONS, **FLAGS, out=tmp_path_factory.mktemp("baseline")).folder


def test_two_workers_give_the_runs_of_one(baseline):
    assert_same_study(baseline, study(FUNCTIONS, **FLAGS, workers=2).folder)


def test_an_optimizer_alone_gives_the_runs_that_it_gives_among_others(baseline):
    alone = stored_runs(study("whitley", optimizer=OPTIMIZERS[2], dim=3, runs=41, seed=7).folder)
    among = stored_runs(baseline).query(
        f"function == 'whitley' and dim == 3 and optimizer == {OPTIMIZERS[2]!r}"
    )
    assert_same_runs(alone, among[:41])


def test_code_for_haswell_gives_the_runs_of_native_code(baseline):
    flags = [*(f"--func={f}" for f in FUNCTIONS), *(f"--optimizer={o}" for o in OPTIMIZERS)]
    done = command(
        *["run", *flags, "--dim=2", "--dim=3", "--runs=150", "--seed=7", "--no-plots", "--out=haswell"],
        env={"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""},
    )
    assert done.returncode == 0, done.stderr
    assert_same_study(baseline, "haswell")


def test_run_i_of_every_optimizer_begins_at_the_same_point(baseline):
    runs = stored_runs(baseline).assign(start=lambda table: table["start"].map(tuple))
    assert (runs.groupby(["function", "dim", "run"])["start"].nunique() == 1).all()
    assert runs["start"].nunique() == 3 * 2 * 150


def test_another_seed_gives_other_runs(baseline):
    other = study("salomon", optimizer="minuit", runs=150, seed=8).runs
    assert not {*other["start"].map(tuple)} & {*stored_runs(baseline)["start"].map(tuple)}
