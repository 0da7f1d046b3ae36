from pathlib import Path

import pytest
from click.testing import CliRunner
from helpers import command

from benchbox.cli import commands

REFUSALS = [
    ("run", ["--func salomon"]),
    ("run --func salamon", ["Did you mean 'salomon'", "rastrigin", "whitley"]),
    ("run --func bbob-1:instance=2", ["Did you mean 'bbob-01'"]),
    ("run --func BBOB_f8", ["Did you mean 'bbob-08'"]),
    ("run --func sigma3", ["Did you mean 'sigma-03'"]),
    ("run --func f6 --optimizer minut", ["Did you mean 'minuit'", "mcmc"]),
    ("run --func f6 --optimizer sa:tmim=1", ["Did you mean 'tmin'", "iterations"]),
    ("run --func f6 --optimizer sa:schedule=cauchi", ["Did you mean 'cauchy'", "boltzmann"]),
    ("run --func f6 --runmode gird", ["Did you mean 'grid'", "center"]),
    ("run --func f6 --runs 0", ["--runs", "at least 1"]),
    ("run --func f6 --runs 2.5", ["whole number"]),
    ("run --func f6 --optimizer sa:tmin=-1", ["tmin", "> 0"]),
    ("run --func f6 --optimizer sa:tmin=nan", ["tmin", "finite"]),
    ("run --func f6 --optimizer sa:t0=0.01", ["below tmin"]),
    ("run --func f6 --optimizer sa+", ["stage is missing", "'sa+'"]),
    ("run --func f6 --optimizer +sa", ["stage is missing", "'+sa'"]),
    ("run --func f6 --optimizer sa:tmin", ["name=value"]),
    ("run --func f6 --runs 1.000", ["ambiguous", "1000"]),
    ("run --func f6 --restarts", ["needs --budget"]),
    ("run --func keane --dim 3 --stop-on-success", ["needs the minimum", "--minimum"]),
    ("run --func f6 --minimum 3", ["--minimum is for one's own"]),
    ("run --func f6 --criterion volume --tolerance 1", ["--tolerance belongs to"]),
    ("run --func f6 --criterion valu", ["Did you mean 'value'"]),
    ("run --func f6 --tolerance=-1", ["at least 0"]),
    ("run --func f6 --tier gpu", ["Unknown tier"]),
    ("run --func absent:f", ["no module absent"]),
    ("run --func f6 --runmode grid --runs 7 --dim 3", ["at least 8 runs"]),
    ("run --func f6 --runmode standard", ["no standard start"]),
    ("run --func rosenbrock --dim 1", ["dimensions 2 to"]),
    ("run --func f6 --bounds=0:1", ["one's own function"]),
    ("run --func schwefel --shift", ["cannot move schwefel"]),
    ("run --func f6 --stop 500", ["belong to iterate"]),
    ("run --func f6 --timeout 0", ["--timeout", "above 0"]),
    ("run --func f6 --workers 2 --scheduler tcp://127.0.0.1:1", ["one of the two"]),
    ("run --func absent.py:f", ["Cannot read absent.py"]),
    ("run --config absent.toml", ["Cannot read the config"]),
    ("iterate --start 500 --stop 100", ["below --start"]),
    ("iterate --optimizer sa:iterations=5", ["iterate sets iterations"]),
    ("iterate --runmode grid", ["benchbox run"]),
    ("run --func f6 --dim 1000000", ["limit of 1,000"]),
    ("run --func f6 --runs 1e15", ["limit of 1,000,000,000"]),
    ("run --func f6 --optimizer sa:iterations=1e18", ["limit of"]),
    ("iterate --stop 1e12 --step 1", ["limit of 1,000,000"]),
    ("run --func f6 --optimizer " + "+".join(["sa:tmin=1,2,3,4,5,6,7,8,9,10"] * 12), ["limit is 250,000"]),
    ("run --func salamon --runs 0 --optimizer sa:tmin=0", ["3 faults", "salomon", "--runs", "tmin"]),
    ("run --func thesis --runs 1e9 --dim 1000", ["TB", "free"]),
    ("list function_names", ["Did you mean 'functions'"]),
    ("report", ["no study"]),
]


@pytest.mark.parametrize(("line", "phrases"), REFUSALS, ids=[line[:50] for line, _ in REFUSALS])
def test_bad_input_is_refused_with_its_cause_and_leaves_nothing(line, phrases):
    result = CliRunner().invoke(commands, line.split(), catch_exceptions=False)
    assert result.exit_code == 2
    assert result.stdout == ""
    for phrase in phrases:
        assert phrase in result.stderr
    assert not list(Path().iterdir())


def test_the_real_command_refuses_without_a_traceback():
    done = command("run", "--func", "salamon")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("Error: Unknown function") and done.stderr.count("\n") == 1


@pytest.mark.parametrize("out", ["notes", "notes/notes.txt", "notes/notes.txt/study"])
def test_a_place_that_holds_other_things_is_left_alone(out):
    Path("notes").mkdir()
    Path("notes/notes.txt").write_text("mine")
    result = CliRunner().invoke(commands, ["run", "--func=f6", "--optimizer=sa", "--runs=1", "--out", out])
    assert result.exit_code == 2 and "--out" in result.stderr
    assert [path.read_text() for path in Path("notes").iterdir()] == ["mine"]
