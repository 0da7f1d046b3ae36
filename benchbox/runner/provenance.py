"""What `study.json` says of a study: what it is computed from, with what, and where."""

import os
import platform
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.lanes.random import Stream
from benchbox.problems.formulas import name_of
from benchbox.problems.problem import Problem
from benchbox.runner.probing import Assessment
from benchbox.store.latest import RESULTS
from benchbox.store.record import FunctionRecord, OptimizerRecord, Record
from benchbox.study.loading import split_path
from benchbox.study.optimizer_config import OptimizerConfig
from benchbox.study.study import Study
from benchbox.support.files import digest
from benchbox.support.fingerprint import fingerprint
from benchbox.support.values import written
from benchbox.support.version import __version__

_LIBRARIES = ("numpy", "numba", "llvmlite", "iminuit", "scipy", "cma", "ioh")


def describe(study: Study, assessments: Sequence[Assessment]) -> Record:
    flags = study.flags
    fingerprints = cache(optimizer_fingerprint)
    return Record(
        runmode=flags.runmode,
        seed=flags.seed,
        budget=flags.budget,
        shift=flags.shift,
        history=bool(flags.history),
        iterations=tuple(study.iterations),
        functions=tuple(_function(study, *pair) for pair in zip(study.problems, assessments, strict=True)),
        optimizers=tuple(
            _optimizer(setting, "+".join(fingerprints(stage.optimizer) for stage in setting.stages))
            for setting in study.configs
        ),
        command=_command(study),
        timeout=flags.timeout,
        versions=versions(),
        machine={"cpu": _cpu_model(), "cores": str(os.cpu_count()), "system": platform.platform(terse=True)},
    )


def default_folder(study: Study, record: Record) -> Path:
    """The same study gets the same folder, and any other gets another."""
    functions = [(f.info, f.runs, f.fingerprint, f.tier, f.probes) for f in record.functions]
    optimizers = [(optimizer.label, optimizer.fingerprint) for optimizer in record.optimizers]
    plan = record.runmode, record.seed, record.budget, record.shift, record.history, record.iterations
    key = digest(repr((functions, optimizers, plan, __version__)))[:8]
    [first, *others] = study.flags.func or ()
    title = first if isinstance(first, str) and not split_path(first) else record.functions[0].info.name
    plain = re.sub(r"[^a-z0-9_]+", "-", title.lower()).strip("-")[:40] or "function"
    return RESULTS / f"{plain}{'-etc' if others else ''}-{record.runmode}-{key}"


def function_fingerprint(problem: Problem) -> str:
    function = problem.function
    return fingerprint(function.formula, function.constraints, function.start)[:24]


def optimizer_fingerprint(optimizer: Optimizer) -> str:
    library = optimizer.library and _version(optimizer.library)
    return fingerprint(optimizer.search, optimizer.options, Evaluator, Stream, library)[:24]


def versions() -> dict[str, str]:
    found = {name: version for name in _LIBRARIES if (version := _version(name))}
    return {"benchbox": __version__, "python": platform.python_version(), **found}


def _version(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None


def _function(study: Study, problem: Problem, assessment: Assessment) -> FunctionRecord:
    info = (problem.spread_out() if assessment.spread else problem).info
    return FunctionRecord(
        info=replace(info, minimum=assessment.minimum),
        spec=problem.function.spec,
        runs=study.runs(problem),
        fingerprint=function_fingerprint(problem),
        tier=assessment.tier,
        tier_reason=assessment.reason,
        probes=assessment.probes,
        shift=problem.shift or (),
    )


def _optimizer(setting: OptimizerConfig, code: str) -> OptimizerRecord:
    deterministic = all(stage.optimizer.deterministic for stage in setting.stages)
    return OptimizerRecord(setting.label, setting.name, setting.options(), setting.spec, deterministic, code)


def _command(study: Study) -> str:
    """With the config written out, since it may change or go."""
    given = list(_given(study))
    if any(callable(value) for _, value in given):
        keywords: dict[str, list[str]] = {}
        for key, value in given:
            keywords.setdefault(key, []).append(_python_name(value) if callable(value) else repr(value))
        texts = (f"{k}={v[0] if len(v) == 1 else '[' + ', '.join(v) + ']'}" for k, v in keywords.items())
        return f"benchbox.run({', '.join(texts)})"
    words = ["benchbox", "run"]
    for key, value in given:
        if isinstance(value, bool):
            words.append(f"--{key}" if value else f"--no-{key}")
        else:
            text = written(value)
            words += [f"--{key}={text}"] if text.startswith("-") else [f"--{key}", text]
    return shlex.join(words)


def _given(study: Study) -> Iterator[tuple[str, Any]]:
    flags = study.flags
    for spec in flags.func or ():
        is_file = isinstance(spec, str) and split_path(spec)
        yield "func", str(flags.func_base / os.path.expanduser(spec)) if is_file else spec
    yield "runmode", flags.runmode
    specs = flags.optimizer or ()
    if flags.optimizer_base != Path() and any(map(split_path, specs)):
        specs = tuple(setting.spec for setting in study.configs)
    yield from (("optimizer", spec) for spec in specs)
    yield from (("dim", dim) for dim in flags.dim or ())
    optional = {key: getattr(flags, key) for key in ("runs", "budget", "start", "stop", "step", "timeout")}
    optional["bounds"] = ",".join(":".join(map(written, ends)) for ends in flags.bounds or ())
    optional["optimum"] = ";".join(",".join(map(written, point)) for point in flags.optimum or ())
    yield from ((key, value) for key, value in (optional | {"shift": flags.shift}).items() if value)
    yield "seed", flags.seed
    if flags.history == bool(study.iterations):
        yield "history", flags.history


def _python_name(thing: Any) -> str:
    return name_of(getattr(thing, "formula", thing))


def _cpu_model() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.machine()
