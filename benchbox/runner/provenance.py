"""What `study.json` says of a study: what it is computed from, with what, and where."""

import os
import platform
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import Optimizer
from benchbox.harness.tiers import TRACED
from benchbox.lanes.random import Stream
from benchbox.problems.problem import Problem
from benchbox.runner.probing import Assessment
from benchbox.store.latest import RESULTS
from benchbox.store.record import FunctionRecord, OptimizerRecord, Record
from benchbox.study.command import command_of
from benchbox.study.flags import FLAGS, Flags
from benchbox.study.loading import split_path
from benchbox.study.optimizer_config import OptimizerConfig
from benchbox.study.study import Study
from benchbox.support.files import digest
from benchbox.support.fingerprint import fingerprint
from benchbox.support.version import __version__

_LIBRARIES = ("numpy", "numba", "llvmlite", "iminuit", "scipy", "cma", "ioh")


def describe(study: Study, flags: Flags, assessments: Sequence[Assessment]) -> Record:
    fingerprints = cache(optimizer_fingerprint)
    return Record(
        **{name: getattr(flags, name) for name, flag in FLAGS.items() if flag.identity},
        criterion=flags.criterion,
        tolerance=flags.tolerance,
        iterations=tuple(study.iterations),
        functions=tuple(_function(study, *pair) for pair in zip(study.problems, assessments, strict=True)),
        optimizers=tuple(
            _optimizer(setting, "+".join(fingerprints(stage.optimizer) for stage in setting.stages))
            for setting in study.configs
        ),
        command=command_of(study, flags),
        timeout=flags.timeout,
        versions=versions(),
        machine={"cpu": _cpu_model(), "cores": str(os.cpu_count()), "system": platform.platform(terse=True)},
    )


def default_folder(flags: Flags, record: Record) -> Path:
    """The same study gets the same folder, and any other gets another."""
    functions = [(f.info, f.runs, f.fingerprint, f.tier, f.probes) for f in record.functions]
    optimizers = [(optimizer.label, optimizer.fingerprint) for optimizer in record.optimizers]
    plan = record.runmode, record.seed, record.budget, record.shift, record.history, record.iterations
    key = digest(repr((functions, optimizers, plan, __version__)))[:8]
    [first, *others] = flags.func or ()
    title = first if isinstance(first, str) and not split_path(first) else record.functions[0].info.name
    plain = re.sub(r"[^a-z0-9_]+", "-", title.lower()).strip("-")[:40] or "function"
    return RESULTS / f"{plain}{'-etc' if others else ''}-{record.runmode}-{key}"


def function_fingerprint(problem: Problem) -> str:
    function = problem.function
    return fingerprint(function.formula, function.constraints, function.start, *function.args)[:24]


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
        runs=study.run_count(problem),
        fingerprint=function_fingerprint(problem),
        tier="lanes" if assessment.tier == TRACED else assessment.tier,
        traced=assessment.tier == TRACED,
        tier_reason=assessment.reason,
        probes=assessment.probes,
        shift=problem.shift or (),
    )


def _optimizer(setting: OptimizerConfig, code: str) -> OptimizerRecord:
    deterministic = all(stage.optimizer.deterministic for stage in setting.stages)
    return OptimizerRecord(setting.label, setting.name, setting.options(), setting.spec, deterministic, code)


def _cpu_model() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.machine()
