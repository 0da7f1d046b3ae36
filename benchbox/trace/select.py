"""Finds the stored run that a user means, and loads its function and optimizer again.

A folder is data. A file of code is loaded only if the user names it: now, or when making that folder.
"""

import shlex
from collections.abc import Callable, Mapping, Sequence
from contextlib import chdir, nullcontext
from dataclasses import fields, replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from benchbox.analysis.wording import listing, printable
from benchbox.problems.function import Function
from benchbox.problems.own import as_function
from benchbox.problems.problem import Problem
from benchbox.runner.identity import StudyCode, exact_hash, function_code
from benchbox.store.origin import origin
from benchbox.store.record import Cell, FunctionRecord, OptimizerRecord, Record
from benchbox.study.catalog import functions_named
from benchbox.study.flags import FLAGS
from benchbox.study.loading import Loaded, Loader, is_built_in, split_path, within
from benchbox.study.optimizer_config import OptimizerConfig
from benchbox.study.process_state import DIRECTORY, current
from benchbox.study.specs import SpecReader
from benchbox.study.study import Study
from benchbox.support import limits, values
from benchbox.support.errors import BenchboxError, Faults, unknown

_T = TypeVar("_T")
_NAMES_SHOWN = 8
_STORED = FLAGS.keys() & Record.__dataclass_fields__.keys()
_COUNTS = {"dim": (1, limits.DIM), "iterations": (1, limits.ITERATIONS), "run": (0, limits.RUNS)}


class Selection(NamedTuple):
    function: FunctionRecord
    optimizer: OptimizerRecord
    iterations: int | None
    run: int
    study: Study  # Of this function and this optimizer alone.

    @property
    def cell(self) -> Cell:
        info = self.function.info
        return Cell(info.name, info.dim, self.optimizer.label, self.iterations)


def select(folder: Path, record: Record, flags: Mapping[str, str | None]) -> Selection:
    """`flags` are those of `trace`, as typed. One that would leave a single possibility may be None."""
    numbers, loader = _numbers(flags), Loader()
    entry, own_function = _function(record, flags.get("func"), numbers.get("dim"), loader)
    optimizer, typed = _optimizer(record, flags.get("optimizer"), loader)
    iterations, run = _iterations(record, numbers.get("iterations")), numbers.get("run", 0)
    if run >= entry.runs:
        raise BenchboxError(f"--run: the runs are numbered 0 to {entry.runs - 1:,}, so there is no {run:,}.")
    home = origin(folder, record)
    home = home if home and home.is_dir() else None
    with (
        chdir(home) if home else nullcontext()
    ):  # Modules, and the data that files read, are found from there.
        function = own_function or _stored_function(entry, home, loader)
        names_file = split_path(flags.get("optimizer") or "")
        config = typed if names_file else _stored_config(optimizer, home, loader) or typed
    if function is None or config is None:
        lacking = [("func", entry.info.name, entry.spec)] if function is None else []
        lacking += [("optimizer", optimizer.label, optimizer.spec)] if config is None else []
        raise _not_named(folder, flags, lacking)
    started_in = {DIRECTORY: str(home)} if home and not own_function else {}
    study = Study(
        (_problem(entry, function),),
        (_named_as(config, optimizer.name),),
        range(iterations, iterations + 1) if iterations else range(0),
        runs=entry.runs,
        process_state=current(started_in | loader.state),
        defaults_in_seed=record.defaults_in_seed,
        **{field.name: getattr(record, field.name) for field in fields(Study) if field.name in _STORED},
    )
    return Selection(entry, optimizer, iterations, run, study)


def _numbers(flags: Mapping[str, str | None]) -> dict[str, int]:
    numbers, faults = {}, Faults()
    for key, ends in _COUNTS.items():
        if flags.get(key) is not None:
            with faults.collect(f"--{key}: "):
                numbers[key] = values.count(flags[key], *ends)
    faults.raise_any()
    return numbers


def _function(
    record: Record, typed: str | None, dim: int | None, loader: Loader
) -> tuple[FunctionRecord, Function | None]:
    """The stored function; and its code, if the user names a file."""
    names = list(dict.fromkeys(entry.info.name for entry in record.functions))
    file, own = split_path(typed or ""), None
    if typed is None:
        name = _only(names, "--func", "functions")
    elif file:
        loaded = loader.load(file[0], file[1].strip())
        own = as_function(loaded.object, loaded.name)
        marks, exact = function_code(own).marks, exact_hash(own)
        traits = {
            f.info.name: (f.fingerprint == exact or marks == f.marks, f.spec == typed)
            for f in record.functions
        }
        name = _likeliest(names, lambda name: (*traits[name], name == own.name), "function", typed)
    else:
        meant = {typed.strip().lower(), *_catalog_names(typed)}
        signs = {n: (n == typed, n.lower() in meant, n.lower().partition(":")[0] in meant) for n in names}
        if not any(map(any, signs.values())):
            _refuse_other_instances(record, typed)
        name = _likeliest(names, signs.__getitem__, "function", typed)
    dims = [entry.info.dim for entry in record.functions if entry.info.name == name]
    if dim is not None and dim not in dims:
        raise BenchboxError(
            f"--dim: the study has {printable(name)} in dimension {_listed(dims)}, not {dim}."
        )
    return record.function(name, dim or _only(dims, "--dim", "dimensions")), own


def _refuse_other_instances(record: Record, typed: str) -> None:
    """Of a function that the study has. The nearest spelling could be that of another function."""
    base, _, options = typed.strip().lower().partition(":")
    infos = [f.info for f in record.functions if f.info.instances and f.info.name.partition(":")[0] == base]
    for info in infos:
        for run, instance in enumerate(info.instances):
            if options == f"instance={instance.number}":
                raise BenchboxError(
                    f"--func: the study has {typed} as a part of {info.name}. Give that, and --run {run} "
                    f"plus any multiple of {len(info.instances)}."
                )
    if names := list(dict.fromkeys(info.name for info in infos)):
        raise BenchboxError(f"--func: the study has {_listed(names)}, not {printable(typed)}.")


def _catalog_names(typed: str) -> list[str]:
    try:
        return [function.name.lower() for function in functions_named(typed)]
    except BenchboxError:
        return []


def _optimizer(
    record: Record, typed: str | None, loader: Loader
) -> tuple[OptimizerRecord, OptimizerConfig | None]:
    """By its label; or by a spec that comes to the same options, which is then also loaded."""
    stored = {entry.label: entry for entry in record.optimizers}
    labels = list(stored)
    if typed is None or (typed in stored and not split_path(typed)):
        return stored[typed or _only(labels, "--optimizer", "optimizers")], None
    try:
        configs = SpecReader(loader).read(typed)
    except BenchboxError:
        if split_path(typed) or typed.partition(":")[0] in {entry.name for entry in record.optimizers}:
            raise
        return stored[_likeliest(labels, lambda o: (o.lower() == typed.lower(),), "optimizer", typed)], None
    if len(configs) > 1:
        raise BenchboxError(f"--optimizer: {typed} is a grid of {len(configs):,} configurations. Name one.")
    [config] = configs
    code, options = StudyCode(Study((), (config,))).optimizer_hash(config.name), config.options()

    def likeness(label: str) -> tuple[bool, ...]:
        entry = stored[label]
        alike = all(options.get(key, value) == value for key, value in entry.options.items())
        alike &= all(key in entry.options for stage in config.stages for key in stage.given if key in options)
        same_label = label == config.label
        return (
            alike and bool(code) and entry.fingerprint == code,
            same_label,
            alike and entry.name == config.name,
        )

    namesakes = [label for label in labels if stored[label].name == config.name]
    if namesakes and not any(any(likeness(label)) for label in labels):
        raise BenchboxError(
            f"--optimizer: the study has {_listed(namesakes)}, not {printable(config.label)}."
        )
    return stored[_likeliest(labels, likeness, "optimizer", config.label)], config


def _iterations(record: Record, count: int | None) -> int | None:
    if not record.iterations:
        if count is not None:
            raise BenchboxError("--iterations belongs to a study made by iterate. Leave it out.")
        return None
    if count is not None and count not in record.iterations:
        raise BenchboxError(f"--iterations: the study has {_listed(record.iterations)}, but not {count}.")
    return count or _only(record.iterations, "--iterations", "iteration counts")


def _only(candidates: Sequence[_T], flag: str, kind: str) -> _T:
    if len(candidates) > 1:
        raise BenchboxError(f"The study has several {kind}: {_listed(candidates)}. Choose one with {flag}.")
    return candidates[0]


def _likeliest(
    names: Sequence[str], likeness: Callable[[str], tuple[bool, ...]], kind: str, typed: str
) -> str:
    """`likeness` gives the signs that a name is meant, the strongest first."""
    signs = {name: likeness(name) for name in names}
    most = max(signs.values())
    if not any(most):
        raise unknown(f"{kind} in this study:", typed, map(printable, names), shown=[_listed(names)])
    found = [name for name in names if signs[name] == most]
    if len(found) > 1:
        raise BenchboxError(f"{typed} could mean {_listed(found)}. Name one of them.")
    return found[0]


def _listed(things: Sequence[object]) -> str:
    return listing([printable(str(thing)) for thing in things], _NAMES_SHOWN)


def _stored_function(entry: FunctionRecord, home: Path | None, loader: Loader) -> Function | None:
    """None unless it has a name, or the user ran its file from `home`."""
    file = split_path(entry.spec or "")
    if file and home:
        return as_function(loader.load(within(home, file[0]), file[1]).object)
    return None if entry.spec is None or file else functions_named(entry.spec)[0]


class _FileNeeded(Exception):
    pass


class _NoFiles(Loader):
    def load(self, file: str, name: str) -> Loaded:
        raise _FileNeeded


def _stored_config(entry: OptimizerRecord, home: Path | None, loader: Loader) -> OptimizerConfig | None:
    """None unless every stage has a name, or the user ran its file from `home`."""
    reader = SpecReader(loader, home) if home else SpecReader(_NoFiles())
    try:
        return None if entry.spec is None else reader.read(entry.spec)[0]
    except _FileNeeded:
        return None


def _not_named(
    folder: Path, flags: Mapping[str, str | None], lacking: list[tuple[str, str, str | None]]
) -> BenchboxError:
    """`lacking` holds the flag, the name and the stored spec of each thing that cannot be loaded."""
    given = {**flags, **{flag: spec or f"FILE.py:{name}" for flag, name, spec in lacking}}
    words = [f"--{flag}={value}" for flag, value in given.items() if value is not None]
    command = shlex.join(["benchbox", "trace", str(folder), *words])
    lines = [
        f"{name} comes from a file, and trace runs no code that only a folder names."
        if spec
        else f"{name} was passed from Python, so the folder cannot say where its code is."
        for _, name, spec in lacking
    ]
    known = all(spec for *_, spec in lacking)
    lines += [
        "If you trust the code, name it yourself:" if known else "If a file defines it, name that file:"
    ]
    return BenchboxError("\n".join(map(printable, [*lines, f"  {command}"])))


def _named_as(config: OptimizerConfig, name: str) -> OptimizerConfig:
    """In the study, a stage may have had a number to tell it from another of the same name."""
    names = name.split("+")
    if len(names) != len(config.stages):
        return config
    return OptimizerConfig(tuple(s._replace(name=name) for s, name in zip(config.stages, names, strict=True)))


def _problem(entry: FunctionRecord, function: Function) -> Problem:
    """With all that the study's flags said of it, and the name on which its random numbers depend."""
    info = entry.info
    if not is_built_in(function):
        start = function.start if entry.marks is None else entry.guess  # Format 1 had no --guess.
        function = replace(function, bounds=info.ranges, dim=info.dim, start=start, residuals=info.residuals)
    elif entry.tier == "python":
        function = function.on_python_tier()
    return Problem(replace(function, name=info.name), info, entry.shift or None)
