"""What `study.json` says of a study: what it is computed from, with what, and where."""

import os
import platform
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from benchbox.harness.tiers import TRACED
from benchbox.problems.problem import Problem
from benchbox.runner.identity import StudyCode
from benchbox.runner.probing import Assessment
from benchbox.store.record import SOURCE, FunctionRecord, OptimizerRecord, Record
from benchbox.study.command import command_of
from benchbox.study.flags import FLAGS, Flags
from benchbox.study.optimizer_config import OptimizerConfig
from benchbox.study.study import Study
from benchbox.support.libraries import own_source, version_of

_ALWAYS = ("benchbox", "python", "numpy", "numba", "llvmlite", "iminuit", "scipy", "cma", "ioh")


def describe(study: Study, flags: Flags, code: StudyCode) -> Record:
    """All that is known before the functions are tried. `assessed` adds the rest."""
    fingerprint = cache(code.optimizer_hash)
    return Record(
        **{name: getattr(flags, name) for name, flag in FLAGS.items() if flag.identity},
        criterion=flags.criterion,
        tolerance=flags.tolerance,
        iterations=tuple(study.iterations),
        functions=tuple(_function(study, problem, code) for problem in study.problems),
        optimizers=tuple(_optimizer(config, fingerprint(config.name)) for config in study.configs),
        optimizer_marks={name: own.marks for name, own in code.optimizers.items()},
        defaults_in_seed=study.defaults_in_seed,
        command=command_of(study, flags),
        timeout=flags.timeout,
        versions=versions(code),
        machine={"cpu": _cpu_model(), "cores": str(os.cpu_count()), "system": platform.platform(terse=True)},
    )


def assessed(record: Record, study: Study, assessments: Sequence[Assessment]) -> Record:
    functions = [
        replace(
            entry,
            info=replace((problem.spread_out() if found.spread else problem).info, minimum=found.minimum),
            tier="lanes" if found.tier == TRACED else found.tier,
            traced=found.tier == TRACED,
            tier_reason=found.reason,
            probes=found.probes,
        )
        for entry, problem, found in zip(record.functions, study.problems, assessments, strict=True)
    ]
    return replace(record, functions=tuple(functions))


def tier_of(entry: FunctionRecord) -> str:
    """As the harness names it."""
    return TRACED if entry.traced else entry.tier


def versions(code: StudyCode) -> dict[str, str]:
    theirs = sorted(code.peers.union(*(own.used | own.imported for own in code)))
    found = {name: version for name in (*_ALWAYS, *theirs) if (version := version_of(name))}
    return found | {SOURCE: own_source()}


def _function(study: Study, problem: Problem, code: StudyCode) -> FunctionRecord:
    own = code.functions.get(problem.info.name)
    return FunctionRecord(
        info=problem.info,
        spec=problem.function.spec,
        runs=study.run_count(problem),
        fingerprint=code.hashes.get(problem.info.name, ""),
        tier="",
        tier_reason="",
        shift=problem.shift or (),
        guess=problem.start if own else None,
        marks=own.marks if own else {},
    )


def _optimizer(config: OptimizerConfig, fingerprint: str) -> OptimizerRecord:
    deterministic = all(stage.optimizer.deterministic for stage in config.stages)
    return OptimizerRecord(
        config.label, config.name, config.options(), config.spec, deterministic, fingerprint
    )


def _cpu_model() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.machine()
