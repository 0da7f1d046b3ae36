"""Sections that time whole commands. Only what a user waits for is judged by the wall clock."""

import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from findings import Finding, Row, Table, at_least, at_most
from timing import Size

BENCHBOX = Path(sys.executable).with_name("benchbox")

_HERE = Path(__file__).resolve().parent
_IMPORTS = "import numba, pandas, matplotlib.pyplot, iminuit"
_IMPORTING = (sys.executable, "-c", _IMPORTS)
_HEADS = ("", "Seconds", "CPU seconds", "Peak MB")

# A peak on a falling background, fitted to a histogram by a Poisson likelihood.
_FIT = """
import numpy as np

MASS = np.linspace(0.1, 9.9, 50)


def expected(signal, mean, width, background, slope):
    return signal * np.exp(-0.5 * ((MASS - mean) / width) ** 2) + background * np.exp(-slope * MASS)


COUNTS = np.random.default_rng(1).poisson(expected(40, 6.2, 0.4, 120, 0.3))


def nll(signal, mean, width, background, slope):
    rate = expected(signal, mean, width, background, slope)
    return np.sum(rate - COUNTS * np.log(rate))
"""

Command = Sequence[object]


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # The peak of its largest process.


def cost_of(command: Command, cache: Path | None = None) -> Cost:
    """In an empty folder, so that no study is resumed."""
    variables = os.environ | ({"BENCHBOX_CACHE": str(cache)} if cache else {})
    words = [sys.executable, str(_HERE / "_stopwatch.py"), *map(str, command)]
    with tempfile.TemporaryDirectory() as folder:
        return Cost(*map(float, subprocess.check_output(words, cwd=folder, env=variables).split()))


def thesis_study(size: Size) -> Command:
    fewer = ("--func", *size.functions, "--optimizer", "sa") if size.quick else ()
    return _study("--config", _HERE.parent / "configs" / "thesis.toml", *fewer)


def _study(*flags: object) -> Command:
    return BENCHBOX, "run", "--no-plots", *flags


def _annealing(size: Size) -> Command:
    return _study(*(f"--func={name}" for name in size.functions), "--optimizer=sa", "--optimizer=mcmc")


def _warm_up(size: Size, study: Command) -> None:
    if not size.quick:
        cost_of((*study, "--runs", 1))


def _in_turns(size: Size, *commands: Command, cache: Path | None = None) -> list[Cost]:
    """The least of each figure, over the turns of each command."""
    turns = [[cost_of(command, cache) for command in commands] for _ in range(size.repeats)]
    return [Cost(*map(min, zip(*costs, strict=True))) for costs in zip(*turns, strict=True)]


@contextmanager
def _empty_cache(size: Size) -> Iterator[Path | None]:
    with tempfile.TemporaryDirectory() as folder:
        yield None if size.quick else Path(folder)


def _shortened(size: Size) -> Command:
    return ("--runs", 2, "--no-plots", "--workers", 1) if size.quick else ()


def start(size: Size) -> Iterator[Finding]:
    """The README's command, cold and warm, and `--help`."""
    headline = BENCHBOX, "run", "--func", "salomon", "--runmode", "random", *_shortened(size)
    with _empty_cache(size) as cache:
        cold = cost_of(headline, cache)
        warm, imports = _in_turns(size, headline, _IMPORTING, cache=cache)
    asking, click = _in_turns(size, (BENCHBOX, "--help"), (sys.executable, "-c", "import click"))
    rows = [
        ("The command, with an empty cache", *cold),
        ("The command, warm", *warm),
        (f"`{_IMPORTS}`", *imports),
        ("`benchbox --help`", *asking),
        ("`import click`", *click),
    ]
    yield Table("The command is `benchbox run --func salomon --runmode random`.", _HEADS, rows)
    yield at_most("The README's command, the first time", 20, cold.seconds, " s")
    yield at_most("The README's command, warm, against the imports", 3, warm.seconds / imports.seconds)
    yield at_most("`benchbox --help` against `import click`", 3, asking.cpu_seconds / click.cpu_seconds)


def first(size: Size) -> Iterator[Finding]:
    """What compiling adds to the first run of `shortlist` on one's own numpy fit."""
    with _empty_cache(size) as cache, tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.py")
        fit = "--func", f"{model}:nll", "--bounds=0:100,0:10,0.1:3,1:300,0:1", "--optimizer", "shortlist"
        command = BENCHBOX, "run", *fit, *(_shortened(size) or ("--runs", 200, "--workers", 2))
        model.write_text(_FIT)
        cold = cost_of(command, cache)
        warm, imports = _in_turns(size.at_most(3), command, _IMPORTING, cache=cache)
        costs = {"With an empty cache": cold, "Warm": warm}
        if not size.quick:
            model.write_text(_FIT.replace("np.sum(", "2 * np.sum("))
            costs["After an edit to the function"] = cost_of(command, cache)
    rows: list[Row] = [
        (label, *cost[:2], (cost.seconds - warm.seconds) / imports.seconds) for label, cost in costs.items()
    ]
    caption = "`--optimizer shortlist` on a likelihood of 5 parameters and 50 bins, 200 runs, two workers."
    heads = [*_HEADS[:3], "Beyond a warm run, in units of the imports"]
    yield Table(caption, heads, [*rows, (f"`{_IMPORTS}`", *imports[:2], "")])
    extra = (cold.seconds - warm.seconds) / imports.seconds
    yield at_most("A first run on one's own fit, less a warm one, against the imports", 20, extra)


def workers(size: Size) -> Iterator[Finding]:
    """Two workers against one, on a long study."""
    study, runs = _annealing(size), size.of(60_000)
    _warm_up(size, study)
    half = shlex.join(map(str, (*study, "--runs", runs // 2, "--workers", 1)))
    control = "/bin/sh", "-c", f"{half} --seed 1 & {half} --seed 2 && wait $!"
    commands = [(*study, "--runs", runs, "--workers", count) for count in (1, 2)]
    one, two, apart = _in_turns(size.at_most(2), *commands, control)
    caption = f"`sa` and `mcmc` on the thesis's functions, {runs:,} runs each."
    rows = [
        ("One worker", *one),
        ("Two workers", *two),
        ("Two separate studies of half the runs, at once", *apart),
    ]
    yield Table(f"{caption} The last row shows what the machine's second core is worth.", _HEADS, rows)
    yield at_least("Two workers against one", 1.8, one.seconds / two.seconds)


def recording(size: Size) -> Iterator[Finding]:
    """The cost of histories to a whole command, which also writes them."""
    study, runs = (*_annealing(size), "--workers", 1), size.of(10_000)
    _warm_up(size, study)
    flags = "--no-history", "--history"
    off, on = _in_turns(size.at_most(3), *((*study, "--runs", runs, flag) for flag in flags))
    caption = f"`sa` and `mcmc` on the thesis's functions, {runs:,} runs each, with one worker."
    yield Table(caption, _HEADS, [(f"`{flags[0]}`", *off), (f"`{flags[1]}`", *on)])
    yield at_most("Recording histories, in a whole command", 1.25, on.cpu_seconds / off.cpu_seconds)


def thesis(size: Size) -> Iterator[Finding]:
    """Every table of the thesis."""
    study, runs = thesis_study(size), size.of(5000)
    _warm_up(size, study)
    caption = f"`configs/thesis.toml` with {runs:,} runs, warm and without figures."
    yield Table(caption, _HEADS, [("All tables", *cost_of((*study, "--runs", runs)))])


def scaling(size: Size) -> Iterator[Finding]:
    """CPU time and memory for ten times the runs, and for ten times the grid."""
    salomon, runs, configs = _study("--func", "salomon", "--optimizer"), size.of(100_000), size.of(200)
    _warm_up(size, (*salomon, "sa"))

    def grid(count: int) -> Command:
        return *salomon, "sa:tmin=" + ",".join(f"{k / count:g}" for k in range(1, count + 1)), "--runs", 500

    studies: dict[str, dict[str, Command]] = {
        "runs": {f"{n:,} runs": (*salomon, "sa", "--runs", n) for n in (runs, 10 * runs)},
        "grid": {f"A grid of {n:,}, with 500 runs each": grid(n) for n in (configs, 10 * configs)},
    }
    rows: list[Row] = []
    for what, pair in studies.items():
        small, large = costs = [cost_of(command) for command in pair.values()]
        rows += [(label, *cost) for label, cost in zip(pair, costs, strict=True)]
        yield at_most(f"Ten times the {what}: CPU time", 11, large.cpu_seconds / small.cpu_seconds)
        yield at_most(f"Ten times the {what}: peak memory", 1.5, large.megabytes / small.megabytes)
    yield Table("`sa` on 2-D Salomon, with histories and without figures.", _HEADS, rows)
