"""When one of our twins wins: the call of the library that it stands for, ready to paste."""

import math

import numpy as np

from benchbox.analysis.fit import is_own
from benchbox.analysis.intervals import attempts_99
from benchbox.analysis.pairwise import EntryStats, PairwiseComparison
from benchbox.analysis.problem_results import Entry
from benchbox.analysis.verdict import by_cost
from benchbox.analysis.wording import listing, printable
from benchbox.harness.plan import Plan
from benchbox.optimizers.library_code import script
from benchbox.problems.function import Function
from benchbox.problems.info import ProblemInfo
from benchbox.problems.problem import Problem
from benchbox.store.record import OptimizerRecord
from benchbox.study.catalog import named_optimizers
from benchbox.study.optimizer_config import OptimizerConfig, Stage
from benchbox.support.errors import BenchboxError

_NEAR_THE_CENTRE = 0.01  # Of an axis.


def library_calls(comparison: PairwiseComparison) -> list[tuple[str, str]]:
    """A sentence and the code for the most reliable and the cheapest. Nothing unless one is a twin."""
    if not comparison.ranked or not comparison.ranked[0].rate.value:
        return []
    winners = [comparison.ranked[0], by_cost(comparison.ranked)[0]]
    chains = {_title(stats): plans for stats in winners if (plans := _plans(stats.entry))}
    if not chains:
        return []
    info, start = winners[0].entry.function.info, winners[0].entry.function.guess
    guarded = any(stats.entry.row["invalid_evaluations"] for stats in comparison.ranked)
    sentence = f"To do the same with the libraries, where f takes an array of {listing(info.parameters, 5)}:"
    return [(sentence, script(info, start or _round_centre(info), chains, guarded))]


def _title(stats: EntryStats) -> str:
    label, record = printable(stats.entry.label), stats.entry.study.folder.record
    if record.restarts:
        return f"{label}: repeat from random starts until the budget is spent, and keep the best"
    calls = attempts_99(stats.rate.value)
    if 1 < calls < math.inf and record.runmode not in ("center", "standard"):
        return f"{label}: to be 99% sure, repeat from {math.ceil(calls):,} random starts and keep the best"
    return label


def _plans(entry: Entry) -> list[Plan]:
    record, info = entry.study.folder.record, entry.function.info
    problem = Problem(Function(info.name, np.sum), info)  # Planning never calls the formula.
    budget = record.budget.of(info.dim) if record.budget else None
    try:
        return OptimizerConfig(_stages(entry.optimizer)).plans(problem, budget, entry.cell.iterations)
    except (BenchboxError, TypeError):  # Options that this version does not take have no call in it.
        return []


def _round_centre(info: ProblemInfo) -> list[float]:
    """With as few digits as keep it near the centre of the box."""
    centre = info.at(np.full(info.dim, 0.5))
    points = (np.array([float(f"{value:.{digits}g}") for value in centre]) for digits in range(1, 17))
    near = (x for x in points if np.abs(info.shares(x) - 0.5).max() < _NEAR_THE_CENTRE)
    return list(next(near, centre))


def _stages(stored: OptimizerRecord) -> tuple[Stage, ...]:
    """Empty unless all are twins. They are looked up by name: no code that a folder names is loaded."""
    known, names, stages = {} if is_own(stored) else named_optimizers(), stored.name.split("+"), []
    for place, name in enumerate(names, 1):
        if name not in known or not known[name].library_call:
            return ()
        prefix, given = f"{name}{place if names.count(name) > 1 else ''}", {}
        for option, declared in known[name].declared.items():
            value = stored.options.get(f"{prefix}.{option}", stored.options.get(option, declared.default))
            if value != declared.default:
                given[option] = value
        stages.append(Stage(known[name], given, name, name))
    return tuple(stages)
