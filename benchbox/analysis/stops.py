"""Notes on runs that fail because an optimizer's defaults do not suit the scale of the function."""

import math
from collections.abc import Callable, Iterator
from statistics import median_low
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchbox.analysis.evidence import Evidence, Note, names, stage_option
from benchbox.analysis.outcomes import lowest
from benchbox.analysis.problem_results import Block, Entry
from benchbox.analysis.wording import number, percent
from benchbox.problems.info import ProblemInfo

_AFFECTED = 0.1  # The share of runs from which an early stop is worth a note.
_BEYOND = 3  # A stopping rule only estimates the gap, and may leave so many times as much.
_MARGIN = 100  # A suggested option is stricter than it needs to be by this factor.
_OWN_PENALTY = ("bmcs", "sa-levels")  # Their method is to cross the constraints under a weak one.
_NOT_BY_A_RULE = pa.array(["budget", "target", "not-converged", "error", "crashed", "timeout"])


class _Stop(NamedTuple):
    """A stopping rule, which leaves a gap of about its option times `scale`."""

    stages: tuple[str, ...]
    option: str
    scale: Callable[[ProblemInfo], float]
    cause: str
    instead: str = ""  # The absolute option that replaces a relative one.
    floor: float = 0.0  # The gap that it leaves however small the option is.


_ABSOLUTE = "is absolute, and too coarse for the scale of this function"
_STOPS = (
    # MIGRAD stops at an estimated gap of 0.002 × tol × errordef. Minuit2 raises tol × errordef to 6e-8.
    _Stop(("minuit",), "tol", lambda info: 0.001, _ABSOLUTE, floor=1.2e-10),
    _Stop(("iminuit",), "tol", lambda info: 0.002, _ABSOLUTE, floor=1.2e-10),
    _Stop(
        ("de", "scipy-differential-evolution"),
        "tol",
        lambda info: abs(lowest(info)),
        "is relative to the mean value, so a constant in the function ends it early",
        "atol",
    ),
    _Stop(
        ("bfgs", "scipy-lbfgsb"),
        "ftol",
        lambda info: max(1.0, abs(lowest(info))),
        "is relative to the larger of |f| and 1, and too coarse for this function",
    ),
    _Stop(("bfgs", "scipy-lbfgsb"), "gtol", lambda info: 1.0, _ABSOLUTE),
    _Stop(("cma-es", "cma"), "tolfun", lambda info: 1.0, _ABSOLUTE),
)


class _Finding(NamedTuple):
    function: str
    share: float  # Of the runs.
    value: float  # That the option should have.
    tolerance: float


def early_stops(evidence: Evidence) -> Iterator[Note]:
    """One note, with a sentence for each rule that ended runs short of the minimum."""
    found: dict[tuple[str, _Stop], list[_Finding]] = {}
    for block in evidence.blocks:
        tolerance = evidence.tolerance(block)
        # No stopping rule can promise a gap of 0.
        for entry in evidence.failing(block, 1 - _AFFECTED) if tolerance else ():
            stages = entry.optimizer.name.split("+")
            for stop in _STOPS:
                # A later stage makes up for an absolute stop, but not for a population that ended too soon.
                for stage in set(stages if stop.instead else stages[-1:]) & set(stop.stages):
                    scale = stop.scale(block.info)
                    gap = max((stage_option(entry.optimizer, stage, stop.option) or 0) * scale, stop.floor)
                    if gap > tolerance and (share := _stopped_within(entry, _BEYOND * gap)) >= _AFFECTED:
                        value = tolerance / _MARGIN / (1 if stop.instead else scale)
                        finding = _Finding(block.info.name, share, value, tolerance)
                        found.setdefault((stage, stop), []).append(finding)
    if found:
        stages = list(dict.fromkeys(stage for stage, _ in found))
        rules = ({stop: own for (name, stop), own in found.items() if name == stage} for stage in stages)
        yield Note(" ".join(map(_stop_text, stages, rules)))


def weak_penalty(evidence: Evidence) -> Iterator[Note]:
    found = []
    for block in evidence.blocks:
        if block.info.constrained and (slope := _fall_per_violation(block)):
            for entry in evidence.failing(block, 0.5):
                for stage in entry.optimizer.name.split("+"):
                    penalty = (
                        None if stage in _OWN_PENALTY else stage_option(entry.optimizer, stage, "penalty")
                    )
                    if penalty is not None and penalty < slope:
                        found.append((stage, block.info.name, penalty, slope))
    if found:
        stages, functions, penalties, slopes = zip(*found, strict=True)
        yield Note(
            f"The penalty for violated constraints is too weak for {names(functions)}, which falls by about "
            f"{number(max(slopes), 1)} for each unit of violation. {names(stages)} minimized f + "
            f"{penalties[0]:g} × violation, and so sought points that are not feasible. Set the option "
            f"penalty, as in {stages[0]}:penalty={_power_of_ten(10 * _MARGIN * max(slopes))}."
        )


def _stopped_within(entry: Entry, gap: float) -> float:
    """The share of the first runs that failed, though they ended by themselves within this gap."""
    runs, table = next(entry.stream())
    by_a_rule = ~pc.is_in(table["status"], _NOT_BY_A_RULE).to_numpy() | entry.study.folder.record.restarts
    return float(np.mean(by_a_rule & ~runs.succeeded & (runs.gap <= gap)))


def _stop_text(stage: str, rules: dict[_Stop, list[_Finding]]) -> str:
    findings = [finding for own in rules.values() for finding in own]
    functions, stop = {finding.function: None for finding in findings}, next(iter(rules))
    share = f"{'up to ' * (len(functions) > 1)}{percent(max(finding.share for finding in findings))}"
    options = "".join(
        f":{f'{rule.option}=0:{rule.instead}' if rule.instead else rule.option}"
        f"={_power_of_ten(median_low(finding.value for finding in own))}"
        for rule, own in rules.items()
    )
    advice, tolerance = f"Use {stage}{options}", median_low(finding.tolerance for finding in findings)
    if tolerance < stop.floor:
        factor = _power_of_ten(0.1 / tolerance)
        advice = f"No {stop.option} takes it below a gap of {stop.floor:.0e}, so multiply f by {factor}"
    where = names(functions) if len(functions) < 3 else f"{len(functions):,} functions"
    return (
        f"{stage} stopped short of the minimum of {where} in {share} of runs: its tolerance "
        f"{stop.option} {stop.cause}. {advice}."
    )


def _fall_per_violation(block: Block) -> float:
    """Roughly, from the probe points. 0 if no infeasible point is known to be below the minimum."""
    probes = np.array([probe.split() for probe in block.function.probes if probe], float).reshape(-1, 2)
    f, violation = probes[np.isfinite(probes).all(axis=1)].T
    best, outside = lowest(block.info), violation > 0
    if (lower := outside & (f < best)).any():
        return float(((best - f[lower]) / violation[lower]).max())
    grid = block.study.folder.landscape(block.info.name, block.info.dim)
    if grid is None or not outside.any() or not (below := grid.f[~grid.feasible & (grid.f < best)]).size:
        return 0.0
    return float((best - below.min()) / violation.max())


def _power_of_ten(value: float) -> str:
    return f"1e{math.floor(math.log10(min(max(value, 1e-300), 1e300)))}"
