"""`study.json`: the study as resolved, and what it was computed from."""

import json
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from benchbox.problems.info import Fixed, Instance, ProblemInfo
from benchbox.store.format_1 import upgraded
from benchbox.store.swap import located
from benchbox.support import values
from benchbox.support.errors import BenchboxError
from benchbox.support.marks import Mark, Marks, compare
from benchbox.support.types import Point
from benchbox.support.values import Budget

FORMAT = 2
FILE_NAME = "study.json"
SOURCE = "benchbox source"  # Among the versions: a hash of its files.

_PROBE_TOLERANCE = 1e-9  # Of the largest value at the probe points.


class Cell(NamedTuple):
    """One row of the summary. Its runs are numbered from 0."""

    function: str
    dim: int
    optimizer: str
    iterations: int | None


@dataclass(frozen=True)
class FunctionRecord:
    info: ProblemInfo
    spec: str | None  # What `--func` takes to load it again; None for an object passed from Python.
    runs: int
    fingerprint: str  # The exact hash of one's own code, as format 1 has it. Empty for a built-in function.
    tier: str  # lanes, numba or python
    tier_reason: str  # Why not a faster tier; empty on the lanes.
    probes: tuple[str | None, ...] = ()  # Its values at fixed points; None where that could not be learnt.
    shift: Point = ()  # With --shift, the function is evaluated at x − shift.
    traced: bool = False  # It reached the lanes by tracing, and not through numba.
    guess: Point | None = None  # Of one's own function.
    marks: Marks | None = None  # Of one's own code and data. None in format 1.

    @property
    def probe_values(self) -> list[float]:
        return [float(probe.split()[0]) for probe in self.probes if probe]

    def same_code(self, other: "FunctionRecord") -> bool:
        """As far as two records can show it."""
        if self.marks and other.marks:
            is_same = not compare(self.marks, other.marks, ()).edited
        else:
            is_built_in = "" in (self.fingerprint, other.fingerprint)
            is_same = self.spec == other.spec if is_built_in else self.fingerprint == other.fingerprint
        return is_same and self.same_probes(other, exactly=False)

    def same_probes(self, other: "FunctionRecord", exactly: bool) -> bool:
        """Another version of a library may round the values otherwise."""
        pairs = [(a, b) for a, b in zip(self.probes, other.probes, strict=False) if a and b and a != b]
        if exactly or not pairs:
            return not pairs
        slack = _PROBE_TOLERANCE * max((abs(f) for f in self.probe_values if math.isfinite(f)), default=0.0)
        numbers = (pair for a, b in pairs for pair in zip(a.split(), b.split(), strict=True))
        return all(a == b or abs(float(a) - float(b)) <= slack for a, b in numbers)


@dataclass(frozen=True, slots=True)
class OptimizerRecord:
    label: str
    name: str  # Without options: `sa`, `sa+minuit`. The configs of one grid share it.
    options: dict[str, Any]  # Given or default. Where two stages share a name, `stage.option`.
    spec: str | None  # What `--optimizer` takes to load it again; None for an object passed from Python.
    deterministic: bool
    fingerprint: str  # A hash of its stages' marks.


@dataclass(frozen=True)
class Record:
    runmode: str
    seed: int
    budget: Budget | None
    shift: bool
    history: bool
    iterations: tuple[int, ...]  # The counts of `iterate`; empty in other modes.
    functions: tuple[FunctionRecord, ...]
    optimizers: tuple[OptimizerRecord, ...]
    command: str  # Reproduces the study.
    versions: dict[str, str]  # Of the latest command.
    machine: dict[str, str]
    timeout: float | None = None  # Of the latest command. It is no part of what the runs depend on.
    restarts: bool = False
    stop_on_success: bool = False
    criterion: str | None = None  # As given. Without them, each function's own decide.
    tolerance: float | None = None
    earlier_versions: tuple[dict[str, str], ...] = ()  # Of the commands before it, where they differed.
    optimizer_marks: dict[str, Marks] = field(
        default_factory=dict
    )  # Of own ones, by name. Format 1 has none.
    defaults_in_seed: bool = False  # As in format 1, all keywords of an own optimizer key its random numbers.

    def cells(self) -> Iterator[Cell]:
        counts: tuple[int | None, ...] = self.iterations or (None,)
        for function in self.functions:
            for optimizer in self.optimizers:
                for count in counts:
                    yield Cell(function.info.name, function.info.dim, optimizer.label, count)

    def function(self, name: str, dim: int) -> FunctionRecord:
        return self._functions[name, dim]

    @cached_property
    def _functions(self) -> dict[tuple[str, int], FunctionRecord]:
        return {(entry.info.name, entry.info.dim): entry for entry in self.functions}

    def lines(self) -> Iterator[str]:
        """The JSON text, a line per function and optimizer, so that a large grid streams to disk."""
        yield f'{{\n "format": {FORMAT}'
        for key in self.__dataclass_fields__:
            value = getattr(self, key)
            if isinstance(value, Budget):
                value = str(value) if value.per_dim else value.evaluations
            if key in ("functions", "optimizers"):
                yield f',\n "{key}": ['
                for index, entry in enumerate(value):
                    yield f"{',' if index else ''}\n  {json.dumps(entry, default=_fields)}"
                yield "\n ]"
            else:
                yield f',\n "{key}": {json.dumps(value)}'
        yield "\n}\n"


def _fields(entry: Any) -> dict[str, Any]:
    return {"target" if key == "info" else key: getattr(entry, key) for key in entry.__dataclass_fields__}


def stored_record(folder: Path) -> Record | None:
    """None if the folder holds no study."""
    return read_record(folder) if os.path.exists(located(folder, FILE_NAME)) else None


def read_record(folder: Path) -> Record:
    path = located(folder, FILE_NAME)
    try:
        data = json.loads(path.read_bytes())
        version = data.pop("format")
        if version in (1, FORMAT):
            return _from_json(upgraded(data, folder) if version == 1 else data)
        newer = version > FORMAT
    except (FileNotFoundError, NotADirectoryError):
        raise BenchboxError(f"{folder} is not a results folder: it has no {FILE_NAME}.") from None
    except OSError as error:
        raise BenchboxError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise BenchboxError(
            f"{path} is damaged ({type(error).__name__}: {error}). Restore it, or use a new folder."
        ) from None
    advice = "A newer benchbox wrote it: upgrade to open it." if newer else "No benchbox writes that format."
    raise BenchboxError(f"{folder} has format {version}, and this benchbox reads format {FORMAT}. {advice}")


def _from_json(data: dict[str, Any]) -> Record:
    data["budget"] = data["budget"] and values.budget(data["budget"])
    data["iterations"] = tuple(data["iterations"])
    data["optimizers"] = tuple(OptimizerRecord(**entry) for entry in data["optimizers"])
    data["functions"] = tuple(map(_function, data["functions"]))
    data["earlier_versions"] = tuple(data.get("earlier_versions", ()))
    data["optimizer_marks"] = {name: _marks(marks) for name, marks in data.get("optimizer_marks", {}).items()}
    return Record(**data)


def _marks(data: dict[str, Any]) -> Marks:
    return {name: Mark(digest, bytecode, tuple(tied)) for name, (digest, bytecode, tied) in data.items()}


def _function(data: dict[str, Any]) -> FunctionRecord:
    data |= {key: tuple(value) for key, value in data.items() if isinstance(value, list)}
    data["info"] = _info(data.pop("target"))
    data["marks"] = data.get("marks") and _marks(data["marks"])
    return FunctionRecord(**data)


def _info(data: dict[str, Any]) -> ProblemInfo:
    data["bounds"] = tuple(map(tuple, data["bounds"]))
    data["minimizers"] = tuple(map(tuple, data["minimizers"]))
    data["parameters"] = tuple(data["parameters"])
    data["log_axes"] = tuple(data.get("log_axes", ()))
    data["fixed"] = tuple(Fixed(*entry) for entry in data.get("fixed", ()))
    data["instances"] = tuple(Instance(n, f, tuple(map(tuple, at))) for n, f, at in data.get("instances", ()))
    return ProblemInfo(**data)
