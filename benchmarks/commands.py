"""Sections that time whole commands by the wall clock, as a user waits for them."""

import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import report as report_benchmark
from findings import Finding, Row, Table, at_least, at_most
from timing import Size

_BENCHBOX = Path(sys.executable).with_name("benchbox")
_HEADLINE = (_BENCHBOX, "run", "--func", "salomon", "--runmode", "random")
_IMPORTS = "import numba, pandas, matplotlib.pyplot, iminuit"
_STOPWATCH = Path(__file__).resolve().with_name("stopwatch.py")


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # The peak of its largest process.


_HEADS = ("", "Seconds", "CPU seconds", "Peak MB")


def _cost(command: Sequence[object], cold: bool = False) -> Cost:
    """In an empty folder, so that no study is resumed."""
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | ({"BENCHBOX_CACHE": str(Path(folder, "cache"))} if cold else {})
        words = [sys.executable, str(_STOPWATCH), *map(str, command)]
        return Cost(*map(float, subprocess.check_output(words, cwd=folder, env=variables).split()))


def _in_turns(repeats: int, *commands: Sequence[object]) -> list[Cost]:
    return list(
        map(min, zip(*([_cost(command) for command in commands] for _ in range(repeats)), strict=True))
    )


def _study(*flags: object) -> tuple[object, ...]:
    return _BENCHBOX, "run", "--no-plots", *flags


def start(size: Size) -> Iterator[Finding]:
    """The headline command, cold and warm, and `--help`."""
    cold, _ = _cost(_HEADLINE, cold=True), _cost(_HEADLINE)
    warm, imports = _in_turns(size.repeats, _HEADLINE, (sys.executable, "-c", _IMPORTS))
    asking, click = _in_turns(3 * size.repeats, (_BENCHBOX, "--help"), (sys.executable, "-c", "import click"))
    rows = [
        ("The headline command, with an empty cache", *cold[:2]),
        ("The headline command, warm", *warm[:2]),
        (f"`{_IMPORTS}`", *imports[:2]),
        ("`benchbox --help`", *asking[:2]),
        ("`import click`", *click[:2]),
    ]
    yield Table("The headline command is `benchbox run --func salomon --runmode random`.", _HEADS[:3], rows)
    yield at_most("The headline command, the first time", 20, cold.seconds, " s")
    yield at_most("The headline command, warm, against the imports", 3, warm.seconds / imports.seconds)
    yield at_most("`benchbox --help` against `import click`", 3, asking.seconds / click.seconds)


def workers(size: Size) -> Iterator[Finding]:
    """Two workers against one, on a long study."""
    study, runs = _study("--func", "thesis", "--optimizer", "sa", "--optimizer", "mcmc"), size.of(60_000)
    _cost((*study, "--runs", 1))
    half = shlex.join(map(str, (*study, "--runs", runs // 2, "--workers", 1)))
    control = "/bin/sh", "-c", f"{half} --seed 1 & {half} --seed 2 && wait $!"
    commands = [(*study, "--runs", runs, "--workers", count) for count in (1, 2)]
    one, two, apart = _in_turns(min(size.repeats, 2), *commands, control)
    caption = f"`sa` and `mcmc` on the seven functions, {runs:,} runs each."
    rows = [
        ("One worker", *one),
        ("Two workers", *two),
        ("Two separate studies of half the runs, at once", *apart),
    ]
    yield Table(f"{caption} The last row shows what the machine's second core is worth.", _HEADS, rows)
    yield at_least("Two workers against one", 1.8, one.seconds / two.seconds)


def recording(size: Size) -> Iterator[Finding]:
    """The cost of histories to a whole command, which also writes them."""
    study = _study("--func", "thesis", "--optimizer", "sa", "--optimizer", "mcmc", "--workers", 1)
    _cost((*study, "--runs", 1))
    runs, flags = size.of(10_000), ("--no-history", "--history")
    off, on = _in_turns(min(size.repeats, 3), *((*study, "--runs", runs, flag) for flag in flags))
    caption = f"`sa` and `mcmc` on the seven functions, {runs:,} runs each, with one worker."
    yield Table(caption, _HEADS, [(f"`{flags[0]}`", *off), (f"`{flags[1]}`", *on)])
    yield at_most("Recording histories, in a whole command", 1.25, on.seconds / off.seconds)


def thesis(size: Size) -> Iterator[Finding]:
    """Every table of the thesis."""
    study, runs = _study("--config", report_benchmark.CONFIG), size.of(5000)
    _cost((*study, "--runs", 1))
    caption = f"`configs/thesis.toml` with {runs:,} runs, warm and without figures."
    yield Table(caption, _HEADS, [("All tables", *_cost((*study, "--runs", runs)))])


def scaling(size: Size) -> Iterator[Finding]:
    """Time and memory for ten times the runs, and for ten times the grid."""
    salomon, runs, settings = _study("--func", "salomon", "--optimizer"), size.of(100_000), size.of(200)
    _cost((*salomon, "sa", "--runs", 1))

    def grid(count: int) -> tuple[object, ...]:
        return *salomon, "sa:tmin=" + ",".join(f"{k / count:g}" for k in range(1, count + 1)), "--runs", 500

    studies = {
        "runs": {f"{n:,} runs": (*salomon, "sa", "--runs", n) for n in (runs, 10 * runs)},
        "grid": {f"{n:,} settings of 500 runs": grid(n) for n in (settings, 10 * settings)},
    }
    rows: list[Row] = []
    for what, pair in studies.items():
        small, large = costs = [_cost(command) for command in pair.values()]
        rows += [(label, *cost) for label, cost in zip(pair, costs, strict=True)]
        yield at_most(f"Ten times the {what}: time", 11, large.seconds / small.seconds)
        yield at_most(f"Ten times the {what}: peak memory", 1.5, large.megabytes / small.megabytes)
    yield Table("`sa` on 2-D Salomon, with histories and without figures.", _HEADS, rows)


def report(size: Size) -> Iterator[Finding]:
    """The report of the thesis's study, and of one with ten times the runs."""
    costs = {}
    for runs in (size.of(5000), 10 * size.of(5000)):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "study")
            _cost(_study("--config", report_benchmark.CONFIG, "--runs", runs, "--out", folder))
            costs[f"{runs:,} runs"] = report_benchmark.measure(folder)
    rows = [(label, *cost) for label, cost in costs.items()]
    yield Table("`benchbox report` on `configs/thesis.toml`.", [*_HEADS[:3], "MB of HTML"], rows)
    small, large = costs.values()
    yield at_most("The thesis's report: time", 30, small.seconds, " s")
    yield at_most("The thesis's report: size", 15, small.megabytes, " MB")
    yield at_most("The report of ten times the runs: time", 2, large.seconds / small.seconds)
