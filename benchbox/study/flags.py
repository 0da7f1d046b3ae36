"""The flags of a study, read alike from the command line, a TOML file and Python's keywords."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from benchbox.problems.starts import mode_named
from benchbox.study.config import read_config
from benchbox.support import limits, values
from benchbox.support.errors import BenchboxError, Faults, unknown
from benchbox.support.types import Box, Point


@dataclass(frozen=True)
class Flags:
    """Each value is valid by itself. None stands for a default that depends on the others."""

    func: tuple[Any, ...] | None = None
    runmode: str = "random"
    optimizer: tuple[Any, ...] | None = None
    runs: int | None = None
    dim: tuple[int, ...] | None = None
    seed: int = 0
    budget: int | None = None
    bounds: Box | None = None
    optimum: tuple[Point, ...] | None = None
    shift: bool = False
    start: int | None = None
    stop: int | None = None
    step: int | None = None
    history: bool | None = None
    out: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    timeout: float | None = None
    plots: bool = True
    json: bool = False

    func_base: Path = Path()  # What the files in these specs are relative to.
    optimizer_base: Path = Path()
    unreadable: frozenset[str] = frozenset()  # Given, but refused. Nothing that depends on them is checked.


def read_flags(given: Mapping[str, Any], faults: Faults) -> Flags:
    """The flags that are given, and else those of the file that `config` names. None is not given."""
    flags = {key: value for key, value in given.items() if value is not None}
    read: dict[str, Any] = {}
    if "config" in flags:
        path = _path(flags.pop("config"))
        read = _read(read_config(path), lambda key: f"{path}, {key}: ", faults)
        if read.get("out"):
            read["out"] = path.parent / read["out"]
        read |= {f"{key}_base": path.parent for key in ("func", "optimizer") if key not in flags}
    read |= _read(flags, lambda key: f"--{key.replace('_', '-')}: ", faults)
    unreadable = frozenset(key for key, value in read.items() if value is None)
    return Flags(**{key: value for key, value in read.items() if value is not None}, unreadable=unreadable)


def _read(given: Mapping[str, Any], place: Callable[[str], str], faults: Faults) -> dict[str, Any]:
    read: dict[str, Any] = {}
    for typed, value in given.items():
        key = typed.strip().lower().replace("-", "_").lstrip("_")
        name = _NEGATED.get(key, key)
        with faults.collect(place(typed)):
            if isinstance(value, dict) and name not in _READERS:
                raise BenchboxError(f"a config has no sections. Remove the line [{typed}].")
            if name not in _READERS:
                raise unknown("key", typed, [key.replace("_", "-") for key in (*_READERS, *_NEGATED)])
            if name in read:
                raise BenchboxError(f"{name} is given twice.")
            read[name] = None
            read[name] = not values.switch(value) if key in _NEGATED else _READERS[name](value)
    return read


def _one(reader: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: reader(value[0] if isinstance(value, list) and len(value) == 1 else value)


def _count(least: int, most: int) -> Callable[[Any], int]:
    return _one(partial(values.count, least=least, most=most))


def _several(value: Any) -> tuple[Any, ...]:
    items = [value] if callable(value) else values.listed(value)  # A sum of iminuit's costs is a sequence.
    if not items:
        raise BenchboxError("the list is empty.")
    return tuple(item.strip() if isinstance(item, str) else item for item in items)


def _dims(value: Any) -> tuple[int, ...]:
    return tuple(dict.fromkeys(values.count(item, 1, limits.DIM) for item in _several(value)))


def _path(value: Any) -> Path:
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text.strip() or "\0" in text:
        raise BenchboxError(f"{values.shown(value)} is not a path.")
    return Path(os.path.expanduser(text))


def _address(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise BenchboxError(f"{values.shown(value)} is not an address such as tcp://127.0.0.1:8786.")
    return value.strip()


def _seconds(value: Any) -> float:
    seconds = values.number(value)
    if not 0 < seconds <= limits.TIMEOUT:
        raise BenchboxError(f"it must be above 0 and at most {limits.TIMEOUT:,} seconds, not {seconds:g}.")
    return seconds


_NEGATED = {"no_history": "history", "no_plots": "plots"}
_READERS: dict[str, Callable[[Any], Any]] = {
    "func": _several,
    "runmode": _one(mode_named),
    "optimizer": _several,
    "runs": _count(1, limits.RUNS),
    "dim": _dims,
    "seed": _count(0, limits.SEED),
    "budget": _count(1, limits.ITERATIONS),
    "bounds": values.box,
    "optimum": values.points,
    "shift": values.switch,
    "start": _count(1, limits.ITERATIONS),
    "stop": _count(1, limits.ITERATIONS),
    "step": _count(1, limits.ITERATIONS),
    "history": values.switch,
    "out": _one(_path),
    "workers": _count(1, limits.WORKERS),
    "scheduler": _one(_address),
    "timeout": _one(_seconds),
    "plots": values.switch,
    "json": values.switch,
}
