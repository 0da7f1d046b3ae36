"""From flags to a study that is checked before any work begins."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any, NamedTuple

from benchbox.problems.formulas import is_function
from benchbox.problems.function import DEFAULT_DIM, Function
from benchbox.problems.own import as_function, with_lmfit
from benchbox.problems.problem import Problem, pose
from benchbox.problems.starts import run_count
from benchbox.study.catalog import functions_named
from benchbox.study.flags import FLAGS, Flags, read_flags
from benchbox.study.lists import function_specs, optimizer_specs
from benchbox.study.loading import Loader, split_path, within
from benchbox.study.optimizer_config import OptimizerConfig
from benchbox.study.specs import Names, SpecReader
from benchbox.study.study import Study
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


class Request(NamedTuple):
    study: Study
    flags: Flags  # With their defaults filled in. They also say where and how the study is run and stored.


def read_request(given: Mapping[str, object]) -> Request:
    """The study that these flags describe; or a refusal that lists every fault."""
    faults, loader = Faults(), Loader()
    flags = _with_lists_split(_with_defaults(read_flags(given, faults), faults))
    study = Study(
        tuple(_problems(flags, _functions(flags, loader, faults), faults)),
        _configs(flags, loader, faults),
        _iterations(flags, faults),
        process_state=loader.state,
        **{field.name: getattr(flags, field.name) for field in fields(Study) if field.name in FLAGS},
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
    if flags.guess and flags.runmode != "standard":
        warnings.warn("No run begins at --guess: it is the start of --runmode standard.", stacklevel=3)
    return Request(study, flags)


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
    if flags.restarts and not flags.budget and "budget" not in flags.unreadable:
        faults.add("--restarts needs --budget, which is what ends a run.")
    return replace(flags, **{key: value for key, value in defaults.items() if getattr(flags, key) is None})


def _with_lists_split(flags: Flags) -> Flags:
    return replace(
        flags,
        func=function_specs(flags.func or (), flags.func_base),
        optimizer=optimizer_specs(flags.optimizer or (), flags.optimizer_base),
    )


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
                        own.append((place, _described(entry, flags)))
            else:
                own.append((place, _described(_own_function(spec, flags, loader), flags)))
    if named and not own and len(faults) == before:
        named = [(place, _built_in(entry, flags, faults)) for place, entry in named]
    names = Names()
    found = [(place, replace(entry, name=names.of(entry.name, entry.name))) for place, entry in named]
    if "bounds" not in flags.unreadable:
        found += [(place, replace(entry, name=names.of(entry.name, entry))) for place, entry in own]
    return list({entry.name: entry for _, entry in sorted(found, key=lambda pair: pair[0])}.values())


def _built_in(function: Function, flags: Flags, faults: Faults) -> Function:
    """In a study without a function of one's own, for which the flags could be meant."""
    dims = flags.dim or (function.dim or DEFAULT_DIM,)
    is_known = function.instances or any(len(point) in (1, *dims) for point in function.optimum)
    unfit = [name for name in ("bounds", "optimum", "guess", "args") if getattr(flags, name)]
    unfit += ["residuals"] * (flags.residuals and not function.residuals)
    unfit += ["minimum"] * bool(flags.minimum is not None and is_known)
    for name in unfit:
        faults.add(f"--{name} is for one's own function: a built-in one brings all that it needs.")
    return function if flags.minimum is None else replace(function, minimum=flags.minimum)


def _described(function: Function, flags: Flags) -> Function:
    """With all that the flags say about one's own function."""
    function = replace(
        function,
        residuals=flags.residuals or function.residuals,
        args=flags.args or function.args,
        spec=None if flags.args else function.spec,
    )
    return with_lmfit(function, flags.given_bounds).placed(
        flags.bounds or (), flags.optimum or (), flags.guess, flags.minimum
    )


def _own_function(spec: object, flags: Flags, loader: Loader) -> Function:
    if is_function(spec):
        return as_function(spec)
    file = split_path(spec) if isinstance(spec, str) else None
    if file is None:
        raise BenchboxError(
            f"{shown(spec)} is not a function. Give a name such as 'salomon', or model.py:name."
        )
    path = within(flags.func_base, file[0])
    loaded = loader.load(path, file[1].strip())
    return replace(as_function(loaded.object, loaded.name), spec=f"{path}:{loaded.name}")


def _problems(flags: Flags, functions: list[Function], faults: Faults) -> Iterator[Problem]:
    for function in functions:
        for dim in flags.dim or (None,):
            with faults.collect():
                problem = pose(function, dim).with_start_checked(
                    bool(flags.guess) or flags.runmode == "standard"
                )
                if not flags.unreadable & {"runs", "dim"}:
                    run_count(problem, flags.runmode, flags.runs)
                if flags.stop_on_success and problem.info.minimum is None and not problem.info.minimizers:
                    raise BenchboxError(
                        f"--stop-on-success needs the minimum of {function.name}. "
                        "Give --minimum or --optimum."
                    )
                yield problem.shifted(flags.seed) if flags.shift else problem


def _configs(flags: Flags, loader: Loader, faults: Faults) -> tuple[OptimizerConfig, ...]:
    reader = SpecReader(loader, flags.optimizer_base)
    configs: dict[str, OptimizerConfig] = {}
    for spec in flags.optimizer or ():
        with faults.collect():
            configs |= {config.label: config for config in reader.read(spec)}
    return tuple(configs.values())


def _iterations(flags: Flags, faults: Faults) -> range:
    if not (flags.start and flags.stop and flags.step) or flags.unreadable & {"start", "stop", "step"}:
        return range(0)
    if flags.stop < flags.start:
        faults.add(f"--stop, {flags.stop:,}, is below --start, {flags.start:,}.")
    return range(flags.start, flags.stop + 1, flags.step)


def _check_plans(study: Study, faults: Faults) -> None:
    for config in study.configs:
        for problem in study.problems:
            with faults.collect(f"{config.label}: "):
                for count in study.counts:
                    study.plans(config, problem, count)
