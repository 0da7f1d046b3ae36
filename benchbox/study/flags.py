"""The flags of a study, each declared once. The command line, a TOML file and Python's keywords follow.

`benchbox --help` imports this, and so nothing slow.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchbox.problems.bounds import GivenPoint, Range, read_bounds, read_point, read_points
from benchbox.problems.modes import VALUE, VOLUME, mode_named
from benchbox.study.config import read_config
from benchbox.support import limits, values
from benchbox.support.errors import BenchboxError, Faults, unknown
from benchbox.support.values import Budget

WHAT, FIT, RUNS, SUCCESS, ITERATE, OUTPUT, MACHINE = GROUPS = (
    "What to compare",
    "One's own function",
    "The runs",
    "Success",
    "In iterate",
    "Output",
    "Where it runs",
)


class Flag(NamedTuple):
    read: Callable[[Any], object]
    metavar: str  # Empty for a switch. It ends in `...` if the flag can be repeated.
    help: str
    group: str | None  # Its heading in `--help`. None if only Python and a config can give it.
    identity: bool  # A stored study goes on only with the same value, which its record has under this name.


def _flag(
    group: str | None,
    metavar: str,
    read: Callable[[Any], object],
    help: str,
    default: object = None,
    identity: bool = False,
) -> Any:
    single = metavar and group and not metavar.endswith("...") and read is not read_point
    flag = Flag(partial(_one, read) if single else read, metavar, help, group, identity)
    return field(default=default, metadata={"flag": flag})


def _switch(group: str, help: str, default: bool | None = False, identity: bool = False) -> Any:
    return _flag(group, "", values.switch, help, default, identity)


def _one(read: Callable[[Any], object], value: object) -> object:
    return read(value[0] if isinstance(value, list) and len(value) == 1 else value)


def _count(least: int, most: int) -> Callable[[object], int]:
    return partial(values.count, least=least, most=most)


def _word(kind: str, words: tuple[str, ...], value: object) -> str:
    text = value.strip().lower() if isinstance(value, str) else values.shown(value)
    if text not in words:
        raise unknown(kind, text, words)
    return text


def _several(value: object) -> tuple[Any, ...]:
    items = [value] if callable(value) else values.listed(value)  # A sum of iminuit's costs is a sequence.
    if not items:
        raise BenchboxError("the list is empty.")
    return tuple(item.strip() if isinstance(item, str) else item for item in items)


def _path(value: object) -> Path:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise BenchboxError(f"{values.shown(value)} is not a path.")
    return Path(os.path.expanduser(text))


def _address(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise BenchboxError(f"{values.shown(value)} is not an address such as tcp://127.0.0.1:8786.")
    return value.strip()


def _seconds(value: object) -> float:
    seconds = values.number(value)
    if not 0 < seconds <= limits.TIMEOUT:
        raise BenchboxError(f"it must be above 0 and at most {limits.TIMEOUT:,} seconds, not {seconds:g}.")
    return seconds


_iterations = _count(1, limits.ITERATIONS)


@dataclass(frozen=True)
class Flags:
    """Each value is valid by itself. None stands for a default that depends on the others."""

    func: tuple[Any, ...] | None = _flag(
        WHAT,
        "NAME...",
        _several,
        "A name, a group (thesis, sigma, nist, bbob), model.py:name or module:name.",
    )
    optimizer: tuple[Any, ...] | None = _flag(
        WHAT,
        "SPEC...",
        _several,
        "As sa, sa:tmin=1,0.1 (a grid), sa+minuit (a chain), mine.py:search, or the group shortlist.",
    )
    dim: tuple[int, ...] | None = _flag(
        WHAT,
        "D...",
        partial(values.counts, least=1, most=limits.DIM),
        "As 2,5,10 or 2-5. Default: 2, or the function's own.",
    )
    config: Path | None = _flag(
        WHAT, "FILE", _path, "A TOML file whose keys are these flags' names. Flags win over it."
    )

    bounds: tuple[Range, ...] | None = _flag(
        FIT,
        "BOX...",
        read_bounds,
        "By place or by name, as --bounds=a=0:10,tau=1e-3:1e3:log,c=3. One range serves all axes, :log makes "
        "an axis logarithmic, and one number fixes a parameter.",
    )
    residuals: bool = _switch(FIT, "It returns residuals, and their sum of squares is minimized.")
    guess: GivenPoint | None = _flag(
        FIT, "POINT", read_point, "The start of the mode standard, as --guess=3,1.5."
    )
    optimum: tuple[GivenPoint, ...] | None = _flag(
        FIT, "POINT...", read_points, "A known minimizer, as --optimum=1,2. Default: the best point found."
    )
    minimum: float | None = _flag(
        FIT, "F", values.number, "The known lowest value, where its place is unknown."
    )
    args: tuple[object, ...] | None = _flag(None, "", values.arguments, "Further arguments, as in SciPy.")

    runmode: str = _flag(
        RUNS,
        "MODE",
        mode_named,
        "center, grid, random (the default) or iterate, or 0 to 3; or standard.",
        "random",
        identity=True,
    )
    runs: int | None = _flag(
        RUNS,
        "N",
        _count(1, limits.RUNS),
        "Runs of each optimizer on each function. Default: 5,000; iterate 2,000; center, standard 1.",
    )
    budget: Budget | None = _flag(
        RUNS,
        "N",
        values.budget,
        "A hard cap on a run's evaluations; 1000d is 1000 for each dimension. A schedule is planned to fit.",
        identity=True,
    )
    restarts: bool = _switch(
        RUNS, "An optimizer that ends with budget left starts again from a random point.", identity=True
    )
    stop_on_success: bool = _switch(
        RUNS, "A run ends at the evaluation that meets the tolerance. Needs a known minimum.", identity=True
    )
    shift: bool = _switch(RUNS, "Move the optimum to a seeded random place in the box.", identity=True)
    seed: int = _flag(RUNS, "N", _count(0, limits.SEED), "Default: 0.", 0, identity=True)

    criterion: str | None = _flag(
        SUCCESS,
        "volume|value",
        partial(_word, "criterion", (VOLUME, VALUE)),
        "What decides: ending near the optimum, or near its value. Default: the function's own.",
    )
    tolerance: float | None = _flag(
        SUCCESS,
        "GAP",
        values.tolerance,
        "A run succeeds if it ends at most this far above the minimum. Implies --criterion value.",
    )

    start: int | None = _flag(ITERATE, "N", _iterations, "The first iteration count. Default: 100.")
    stop: int | None = _flag(ITERATE, "N", _iterations, "The last. Default: 15,000.")
    step: int | None = _flag(ITERATE, "N", _iterations, "The distance between them. Default: 100.")

    out: Path | None = _flag(
        OUTPUT, "DIR", _path, "The study's folder. Default: results/<func>-<runmode>-<hash>."
    )
    redo: bool = _switch(OUTPUT, "Make the runs again. The stored ones stay until the new are complete.")
    history: bool | None = _switch(
        OUTPUT, "Record each run's improvements. Default: on, but off in iterate.", None, identity=True
    )
    plots: bool = _switch(OUTPUT, "Draw the maps or curves. Default: on.", True)
    json: bool = _switch(OUTPUT, "Print the summary as JSON, and nothing else.")

    workers: int | None = _flag(
        MACHINE, "N", _count(1, limits.WORKERS), "Local worker processes. Default: all usable cores."
    )
    scheduler: str | None = _flag(
        MACHINE, "ADDRESS", _address, "Run on a Dask cluster, as tcp://127.0.0.1:8786."
    )
    timeout: float | None = _flag(
        MACHINE, "SECONDS", _seconds, "A run that takes longer is ended, and marked."
    )
    tier: str | None = _flag(
        MACHINE,
        "lanes|numba|python",
        partial(_word, "tier", ("lanes", "numba", "python")),
        "The fastest back end to use. A stored study goes on in its own.",
    )

    func_base: Path = Path()  # What the files in these specs are relative to.
    optimizer_base: Path = Path()
    given_bounds: object = None  # Before they were read, since lmfit's bring more than ranges.
    unreadable: frozenset[str] = frozenset()  # Given, but refused. Nothing that depends on them is checked.


FLAGS: dict[str, Flag] = {entry.name: entry.metadata["flag"] for entry in fields(Flags) if entry.metadata}
NEGATED = {f"no_{name}": name for name, flag in FLAGS.items() if flag.group and not flag.metavar}


def read_flags(given: Mapping[str, object], faults: Faults) -> Flags:
    """The flags that are given, and else those of the file that `config` names. None is not given."""
    flags = {key: value for key, value in given.items() if value is not None}
    read: dict[str, Any] = {}
    if "config" in flags:
        path = _path(flags.pop("config"))
        read = _read(read_config(path), lambda key: f"{path}, {key}: ", faults)
        if read.get("config"):
            faults.add(f"{path}, config: a config cannot name another.")
        if read.get("out"):
            read["out"] = path.parent / read["out"]
        read |= {f"{key}_base": path.parent for key in ("func", "optimizer") if key not in flags}
        if flags.get("criterion") == VOLUME:
            read.pop("tolerance", None)
    read |= _read(flags, lambda key: f"--{key.replace('_', '-')}: ", faults)
    unreadable = frozenset(key for key, value in read.items() if value is None)
    read = {key: value for key, value in read.items() if value is not None}
    if "tolerance" in read:
        if read.get("criterion") == VOLUME:
            faults.add("--tolerance belongs to --criterion value, not to volume. Give one of the two.")
        read["criterion"] = VALUE
    return Flags(**read, given_bounds=flags.get("bounds"), unreadable=unreadable)


def read_judging(criterion: object = None, tolerance: object = None) -> tuple[str | None, float | None]:
    """`--criterion` and `--tolerance` alone, for the commands that read a stored study."""
    faults = Faults()
    flags = read_flags({"criterion": criterion, "tolerance": tolerance}, faults)
    faults.raise_any()
    return flags.criterion, flags.tolerance


def _read(given: Mapping[str, object], place: Callable[[str], str], faults: Faults) -> dict[str, Any]:
    read: dict[str, Any] = {}
    for typed, value in given.items():
        key = typed.strip().lower().replace("-", "_").lstrip("_")
        name = NEGATED.get(key, key)
        with faults.collect(place(typed)):
            if isinstance(value, dict) and name not in FLAGS:
                raise BenchboxError(f"a config has no sections. Remove the line [{typed}].")
            if name not in FLAGS:
                keys = [*FLAGS, "no_history", "no_plots"]
                raise unknown("key", typed, [key.replace("_", "-") for key in keys])
            if name in read:
                raise BenchboxError(f"{name} is given twice.")
            read[name] = None
            read[name] = not values.switch(value) if key in NEGATED else FLAGS[name].read(value)
    return read
