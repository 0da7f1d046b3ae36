"""When one of our twins wins: the call of the library that it stands for, ready to paste."""

from collections.abc import Iterator

import numpy as np

from benchbox.analysis.fit import is_own
from benchbox.analysis.pairwise import PairwiseComparison
from benchbox.analysis.problem_results import Entry
from benchbox.analysis.verdict import by_cost
from benchbox.analysis.wording import listing, printable
from benchbox.problems.function import Function
from benchbox.problems.problem import Problem
from benchbox.store.record import OptimizerRecord
from benchbox.study.catalog import named_optimizers
from benchbox.study.optimizer_config import OptimizerConfig, Stage
from benchbox.support.errors import BenchboxError

_SAID_ONCE = ("import ", "from ", "#", "def ", "    return ")  # Lines that the stages of a chain share.


def library_calls(comparison: PairwiseComparison) -> list[tuple[str, str]]:
    """For the most reliable and the cheapest, if they are twins: a sentence, and the code."""
    if not comparison.ranked or not comparison.ranked[0].ratio.value:
        return []
    winners = dict.fromkeys([comparison.ranked[0], by_cost(comparison.ranked)[0]])
    return [
        (f"{winner.label} in the library that it stands for, with f the function of one array:", code)
        for winner in winners
        if (code := "\n".join(_code(winner.entry)))
    ]


def _code(entry: Entry) -> Iterator[str]:
    record, info = entry.study.folder.record, entry.function.info
    stages = _stages(entry.optimizer)
    if not stages:
        return
    problem = Problem(Function(info.name, np.sum), info)  # Planning never calls the formula.
    budget = record.budget.of(info.dim) if record.budget else None
    try:
        plans = OptimizerConfig(stages).plans(problem, budget, entry.cell.iterations)
    except (BenchboxError, TypeError):  # Options that this version does not take have no call in it.
        return
    start = entry.function.guess or info.at(np.full(info.dim, 0.5)).tolist()
    numbers = ", ".join(f"{value:.10g}" for value in start)
    yield f"x = [{numbers}]  # A start for {printable(listing(info.parameters, 5))}."
    declared = set[str]()
    for plan in plans:
        assert plan.optimizer.library_call
        lines = plan.optimizer.library_call(plan.options, info).splitlines()
        yield from (line for line in lines if line not in declared)
        declared |= {line for line in lines if line.startswith(_SAID_ONCE)}
    if record.restarts:
        yield "# Repeat from random starts until the budget is spent, and keep the best."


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
