"""From what is typed to a study, and back."""

import inspect
import shlex
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import benchbox
from benchbox.cli import commands
from benchbox.cli.run import request_of
from benchbox.study.command import command_of
from benchbox.study.flags import FLAGS
from benchbox.support.errors import BenchboxError

MODEL = (
    "def f(a, b):\n    return a + b\n\ndef search(problem, start, rng, *, step=0.1, inner='x'):\n    pass\n"
)


@pytest.fixture(autouse=True)
def _files():
    for name in ("model.py", "a,b.py"):
        Path(name).write_text(MODEL)


def typed(words):
    words = shlex.split(words) if isinstance(words, str) else words
    return request_of(commands.commands["run"].make_context("run", words).params)


def essence(request):
    study, flags = request
    problems = [(p.info, p.start, p.shift, study.run_count(p)) for p in study.problems]
    plain = {name: value for name, value in vars(study).items() if name not in ("problems", "configs")}
    return problems, [config.label for config in study.configs], plain, flags.criterion, flags.tier


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("--func salomon,rastrigin", "--func salomon --func rastrigin"),
        (
            "--func 'f1, model.py:f,a,b.py:f,' --bounds=0:1",
            "--func f1 --func model.py:f --func a,b.py:f --bounds=0:1",
        ),
        ("--func f1 --dim 2,5,10", "--func f1 --dim 2 --dim 5 --dim 10"),
        ("--func f1 --dim 2-4", "--func f1 --dim 2,3,4"),
        ("--func f1 --runs 10k", "--func f1 --runs 10,000"),
        ("--func model:f --bounds=0:1", "--func model.py:f --bounds=0:1"),
        ("--func model.py:f --bounds=0:1 --bounds=2:3", "--func model.py:f --bounds=0:1,2:3"),
        (
            "--func model.py:f --bounds=0:9 --optimum=1,2 --optimum '(3, 4)'",
            "--func model.py:f --bounds=0:9 --optimum '1,2;3,4'",
        ),
    ],
)
def test_two_ways_to_type_one_study(short, long):
    assert essence(typed(short)) == essence(typed(long))


@pytest.mark.parametrize(
    ("spec", "labels"),
    [
        ("sa,mcmc", ["sa", "mcmc"]),
        ("sa:tmin=1,0.1", ["sa:tmin=1", "sa:tmin=0.1"]),
        ("sa:tmin=1e+1,2,mcmc:chains=2,3", ["sa:tmin=10", "sa:tmin=2", "mcmc:chains=2", "mcmc:chains=3"]),
        (
            "sa:schedule=cauchy,boltzmann:tmin=1",
            ["sa:schedule=cauchy:tmin=1", "sa:schedule=boltzmann:tmin=1"],
        ),
        ("sa:tmin=1+minuit,mcmc", ["sa:tmin=1+minuit", "mcmc"]),
        ("sa:tmin=1,model.py:search:step=1,sa", ["sa:tmin=1", "search:step=1", "sa"]),
        ("model.py:search:inner=y,sa", ["search:inner=y", "search:inner=sa"]),
        ("sa+a,b.py:search,model:search:step=2", ["sa+search", "search-2:step=2"]),
    ],
)
def test_a_comma_lists_optimizers_or_an_options_values(spec, labels):
    assert essence(typed(["--func=f1", "--optimizer", spec]))[1] == labels


def test_a_module_of_a_package_is_imported_as_such_and_read_anew():
    Path("fits").mkdir()
    Path("fits/__init__.py").touch()
    Path("fits/peak.py").write_text("from .data import C\n\ndef nll(a, b):\n    return a + b + C\n")
    for constant in (1, 2):
        Path("fits/data.py").write_text(f"C = {constant}\n")
        [problem] = typed("--func fits.peak:nll --bounds=0:1").study.problems
        assert (problem.function(0, 0), problem.function.spec) == (constant, "fits.peak:nll")
    assert "fits" not in sys.modules


def test_a_repeated_flag_that_takes_one_value_is_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="--runs is given 2 times"):
        assert typed("--func f1 --runs 5 --runs 7").study.runs == 7


def test_a_guess_that_no_run_begins_at_is_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="--runmode standard"):
        typed("--func model.py:f --bounds=0:9 --guess=1,2")


def test_a_config_takes_bounds_by_name_and_calls_a_dotted_count_ambiguous():
    Path("s.toml").write_text(
        'func = "model.py:f"\ntimeout = 1.500\n[bounds]\na = [1, 100, "log"]\nb = 2.000\n'
    )
    [problem] = typed("--config s.toml").study.problems
    assert list(map(str, problem.info.ranges)) == ["a=1:100:log", "b=2:2"]
    Path("s.toml").write_text('func = "f1"\nruns = 1.000\n')
    with pytest.raises(BenchboxError, match="ambiguous"):
        typed("--config s.toml")


def test_every_flag_is_in_the_help_in_the_signature_and_in_the_manual():
    output = CliRunner().invoke(commands, ["run", "--help"]).output
    manual = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text()
    assert FLAGS.keys() <= inspect.signature(benchbox.run).parameters.keys()
    for name in (name.replace("_", "-") for name, flag in FLAGS.items() if flag.group):
        assert name in output and (f"`--{name}" in manual or f"`--no-{name}" in manual)
    assert output.index("What to compare:") < output.index("--func N") < output.index("Where it runs:")


CHOICES = {
    "func": ["salomon,f1", "model.py:f", "model:f", "a,b.py:f", "nist-misra1a", "keane"],
    "optimizer": ["sa:tmin=1,0.1,mcmc", "sa+minuit", "model.py:search:step=1e-3"],
    "bounds": ["-pi:pi", "a=1:1e3:log,b=-3", "[(0,9),(1,2)]"],
    "optimum": ["(1, 2)", "1.5", "a=2,b=1"],
    "guess": ["1,1", "a=2"],
    "minimum": ["0", "-1e-30"],
    "budget": ["1k", "100*dim"],
    "runs": ["1,000", "4"],
    "dim": ["2-3", "2"],
    "seed": ["0", "7"],
    "runmode": ["1", "standard", "iterate"],
    "tolerance": ["0", "1e-3"],
    "criterion": ["volume", "value"],
    "tier": ["python"],
    "timeout": ["1.5"],
}
SWITCHES = ["--restarts", "--stop-on-success", "--shift", "--residuals", "--no-history", "--history"]


@settings(
    derandomize=True, deadline=None, database=None, max_examples=400, suppress_health_check=list(HealthCheck)
)
@given(st.data())
def test_the_stored_command_makes_the_same_study(data):
    names = {"func", *data.draw(st.sets(st.sampled_from(sorted(CHOICES)), max_size=4))}
    chosen = {name: data.draw(st.sampled_from(CHOICES[name])) for name in sorted(names)}
    chosen = {"bounds": "0:9"} | chosen if ":f" in chosen["func"] else chosen
    switches = data.draw(st.lists(st.sampled_from(SWITCHES), max_size=1))
    request = None
    with suppress(BenchboxError):
        request = typed([*(f"--{name}={text}" for name, text in chosen.items()), *switches])
    assert request is None or essence(typed(shlex.split(command_of(*request))[2:])) == essence(request)
