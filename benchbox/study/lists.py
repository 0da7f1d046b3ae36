"""Lists of functions and of optimizers, as in `--optimizer sa,mcmc`. An option's values keep their commas."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from benchbox.study.catalog import named_optimizers
from benchbox.study.loading import split_path, within
from benchbox.study.shortlist import SHORTLIST

GROUP = "shortlist"

# No spec is a number. Passing over the commas between numbers keeps a long grid from taking quadratic time.
_COMMA = re.compile(r"(?<!\d),|,(?! *-?[\d.]+(?:[eE]-?\d+)? *(?:,|$))")


def function_specs(given: Sequence[object], base: Path) -> tuple[object, ...]:
    return tuple(_split(given, base, lambda before, after: "=" in before and after.strip()[:1].isdigit()))


def optimizer_specs(given: Sequence[object], base: Path) -> tuple[object, ...]:
    specs = _split(given, base, _continues_grid)
    return tuple(
        member
        for spec in specs
        for member in (SHORTLIST if isinstance(spec, str) and spec.lower() == GROUP else [spec])
    )


def _continues_grid(before: str, after: str) -> bool:
    """Whether a comma between these texts separates two values of an option."""
    values = re.search(r"=(?:[^:=+]|(?<=[=,eE])\+(?=[\d.]))*$", before)
    if not values:
        return False
    following = re.split(r"[,+]", after)[0].strip()
    name = following.partition(":")[0].strip().lower().replace("_", "-")
    is_optimizer = name in (*named_optimizers(), GROUP) or (split_path(following) and "=" not in name)
    takes_any_text = split_path(before) and not re.search(r"[=,] *[-+]?[\d.]+([eE][-+]?\d+)? *$", before)
    return not is_optimizer or bool(takes_any_text)


def _split(given: Sequence[object], base: Path, joins: Callable[[str, str], bool]) -> Iterator[object]:
    for spec in given:
        if not isinstance(spec, str):
            yield spec
            continue
        first = 0
        for comma in _COMMA.finditer(spec):
            before, after = spec[first : comma.start()], spec[comma.end() :]
            if not (joins(before, after) or _is_in_path(before, after, base)):
                yield before.strip()
                first = comma.end()
        if spec[first:].strip() or not first:  # A comma may trail.
            yield spec[first:].strip()


def _is_in_path(before: str, after: str, base: Path) -> bool:
    rest = re.match(r".*?\.py", after, re.IGNORECASE | re.DOTALL)
    heads = [before[link.end() :].lstrip() for link in re.finditer(r"^|\+", before)]
    return rest is not None and any(os.path.isfile(within(base, f"{head},{rest[0]}")) for head in heads)
