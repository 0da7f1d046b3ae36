"""How an edit to the user's code is told from an upgrade of what it runs on."""

from collections.abc import Collection, Mapping
from typing import NamedTuple


class Mark(NamedTuple):
    """The hashes of one function or one value."""

    digest: str  # Of a value, or of a function's syntax tree. Empty for a function without source.
    bytecode: str  # Of a function.
    tied: tuple[str, ...]  # What could change the hashes without an edit: `python`, or a library.

    def equals(self, other: "Mark") -> bool:
        return any(mine and mine == theirs for mine, theirs in zip(self[:2], other[:2], strict=True))


Marks = Mapping[str, Mark]


class Comparison(NamedTuple):
    edited: tuple[str, ...] = ()  # The names of what was edited for certain.
    undecided: bool = False  # The hashes differ, and an upgrade may be the only cause.


def compare(old: Marks, new: Marks, upgraded: Collection[str]) -> Comparison:
    unequal = [name for name in new if name in old and not new[name].equals(old[name])]
    edited = [name for name in unequal if not {*old[name].tied, *new[name].tied}.intersection(upgraded)]
    if unequal:
        return Comparison(tuple(edited), not edited)
    return Comparison(tuple(sorted(old.keys() ^ new.keys())))
