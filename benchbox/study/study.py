"""What to run: functions × dimensions × optimizers × starts, checked before any work begins."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from benchbox.problems.problem import Function, Problem
from benchbox.problems.starts import run_count
from benchbox.study.catalog import as_function, functions_named
from benchbox.study.flags import Flags, read_flags
from benchbox.study.loading import Loader, split_path
from benchbox.study.optimizer_config import OptimizerConfig
from benchbox.study.specs import Names, SpecReader
from benchbox.support import limits
from benchbox.support.errors import BenchboxError, Faults
from benchbox.support.values import shown

_DEFAULT_OPTIMIZERS = ("minuit", "mcmc", "sa")
_ITERATE_DEFAULTS = {
    "func": ("salomon",),
    "optimizer": ("mcmc", "sa:tmin=1,0.1,0.01"),
    "start": 100,
    "stop": 15_000,
    "step": 100,
    "history": False,
}


@dataclass(frozen=True)
class Study:
    flags: Flags  # With their defaults filled in.
    problems: tuple[Problem, ...]
    configs: tuple[OptimizerConfig, ...]
    iterations: range  # The counts of `iterate`; empty in other modes.

    @property
    def counts(self) -> range | tuple[None]:
        return self.iterations or (None,)

    def runs(self, problem: Problem) -> int:
        return run_count(problem, self.flags.runmode, self.flags.runs)

    def identity(self, problem: Problem) -> str:
        """What a run's random numbers are keyed by, beside its optimizer and its number."""
        return f"{self.flags.seed} {problem.identity} {self.flags.runmode}"


def read_study(given: Mapping[str, Any]) -> Study:
    """The study that these flags describe; or a refusal that lists every fault."""
    faults, loader = Faults(), Loader()
    flags = _with_defaults(read_flags(given, faults), faults)
    study = Study(
        flags,
        tuple(_problems(flags, _functions(flags, loader, faults), faults)),
        _settings(flags, loader, faults),
        _iterations(flags, faults),
    )
    cells = len(study.problems) * len(study.configs) * len(study.counts)
    if cells > limits.CELLS:
        faults.add(
            f"Functions × dimensions × optimizers × iteration counts come to {cells:,}, "
            f"beyond the limit of {limits.CELLS:,}."
        )
    elif not flags.unreadable & {"budget", "runmode"}:
        _check_plans(study, faults)
    faults.raise_any()
    return study


def _with_defaults(flags: Flags, faults: Faults) -> Flags:
    defaults: Mapping[str, Any] = _ITERATE_DEFAULTS
    if flags.runmode != "iterate":
        defaults = {"optimizer": _DEFAULT_OPTIMIZERS, "history": True}
        if (flags.start or flags.stop or flags.step) and "runmode" not in flags.unreadable:
            faults.add(
                "--start, --stop and --step belong to iterate. Leave them out, or use --runmode iterate."
            )
        if flags.func is None and not flags.unreadable & {"func", "runmode"}:
            faults.add("Name a function, as in --func salomon. `benchbox list functions` shows them all.")
    if flags.workers and flags.scheduler:
        faults.add("--workers counts local processes, and --scheduler uses a cluster's. Give one of the two.")
    return replace(flags, **{key: value for key, value in defaults.items() if getattr(flags, key) is None})


def _functions(flags: Flags, loader: Loader, faults: Faults) -> list[Function]:
    """Each once. A name stands for one function, so one's own gets a number if its name is taken."""
    named: list[tuple[int, Function]] = []
    own: list[tuple[int, Function]] = []
    before = len(faults)
    for place, spec in enumerate(flags.func or ()):
        with faults.collect():
            if isinstance(spec, str) and not split_path(spec):
                for entry in functions_named(spec):
                    if entry.bounds:
                        named.append((place, entry))
                    else:  # A plug-in that leaves its box to the user.
                        own.append((place, entry.placed(flags.bounds, flags.optimum)))
            else:
                own.append((place, _own_function(spec, flags, loader).placed(flags.bounds, flags.optimum)))
    if (flags.bounds or flags.optimum) and named and not own and len(faults) == before:
        faults.add(f"--bounds and --optimum are for one's own function: {named[0][1].name} has its own.")
    names = Names()
    found = [(place, replace(entry, name=names.of(entry.name, entry.name))) for place, entry in named]
    if "bounds" not in flags.unreadable:
        found += [(place, replace(entry, name=names.of(entry.name, entry))) for place, entry in own]
    return list({entry.name: entry for _, entry in sorted(found, key=lambda pair: pair[0])}.values())


def _own_function(spec: Any, flags: Flags, loader: Loader) -> Function:
    if callable(spec):
        return as_function(spec)
    file = split_path(spec) if isinstance(spec, str) else None
    if file is None:
        raise BenchboxError(
            f"{shown(spec)} is not a function. Give a name such as 'salomon', or model.py:name."
        )
    path = str(flags.func_base / os.path.expanduser(file[0]))
    loaded = loader.load(path, file[1].strip())
    return replace(as_function(loaded.object, loaded.name), spec=f"{path}:{loaded.name}")


def _problems(flags: Flags, functions: list[Function], faults: Faults) -> Iterator[Problem]:
    for function in functions:
        for dim in flags.dim or (None,):
            with faults.collect():
                problem = function.problem(dim)
                if not flags.unreadable & {"runs", "dim"}:
                    run_count(problem, flags.runmode, flags.runs)
                yield problem.shifted(flags.seed) if flags.shift else problem


def _settings(flags: Flags, loader: Loader, faults: Faults) -> tuple[OptimizerConfig, ...]:
    reader = SpecReader(loader, flags.optimizer_base)
    settings: dict[str, OptimizerConfig] = {}
    for spec in flags.optimizer or ():
        with faults.collect():
            settings |= {setting.label: setting for setting in reader.read(spec)}
    return tuple(settings.values())


def _iterations(flags: Flags, faults: Faults) -> range:
    if not (flags.start and flags.stop and flags.step) or flags.unreadable & {"start", "stop", "step"}:
        return range(0)
    if flags.stop < flags.start:
        faults.add(f"--stop, {flags.stop:,}, is below --start, {flags.start:,}.")
    return range(flags.start, flags.stop + 1, flags.step)


def _check_plans(study: Study, faults: Faults) -> None:
    for setting in study.configs:
        for problem in study.problems:
            with faults.collect(f"{setting.label}: "):
                for count in study.counts:
                    setting.plans(problem, study.flags.budget, count)
