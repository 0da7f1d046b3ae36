"""What figures and exports call the criteria and the functions."""

import re
from collections.abc import Sequence

from benchbox.analysis.outcomes import SUCCESS
from benchbox.analysis.wording import criterion_label, criterion_name
from benchbox.problems.criteria import CRITERIA
from benchbox.problems.info import ProblemInfo

# COCO's five groups, by the numbers of their functions.
BBOB_GROUPS = {
    "separable": range(1, 6),
    "moderately conditioned": range(6, 10),
    "ill-conditioned": range(10, 15),
    "multimodal, global structure": range(15, 20),
    "multimodal, weak structure": range(20, 25),
}

_BBOB = re.compile(r"bbob-(0[1-9]|1\d|2[0-4])(:instance=.*)?")


def drawn_criteria(info: ProblemInfo) -> dict[str, str]:
    """The summary's columns that get a figure, with their names. The one that decides is first."""
    if info.tolerance is not None:
        return {SUCCESS: criterion_label(info)}
    return {column: criterion_name(column) for column in reversed(CRITERIA)}


def has_one_optimum(info: ProblemInfo) -> bool:
    """Whether all runs are on the same function. Instances have their optima in different places."""
    return len(info.instances) < 2


def bbob_number(info: ProblemInfo) -> int | None:
    match = _BBOB.fullmatch(info.name)
    return int(match[1]) if match and info.instances else None


def instance_numbers(info: ProblemInfo) -> list[int]:
    """Runs take them in turn."""
    return [instance.number for instance in info.instances] or [1]


def short_names(infos: Sequence[ProblemInfo]) -> dict[str, str]:
    """The functions' names, without their instances if all have the same."""
    parts = {info.name: info.name.partition(":instance=") for info in infos}
    alike = len({instances for *_, instances in parts.values()}) == 1
    return {name: short if alike else name for name, (short, *_) in parts.items()}
