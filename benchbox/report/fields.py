"""A table of the page: text, with a number behind each figure to sort by."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from benchbox.analysis.intervals import Estimate
from benchbox.analysis.wording import NOTHING, span


class Field(NamedTuple):
    text: str
    key: float | None = None  # None for words.
    detail: str = ""  # The interval, in small type.


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Field]]

    @classmethod
    def of(cls, title: str, note: str, order: Sequence[str], rows: Sequence[Mapping[str, Field]]) -> "Table":
        """With those columns of `order` that any row has."""
        columns = [name for name in order if any(name in row for row in rows)]
        missing = Field(NOTHING, math.nan)
        return cls(title, note, columns, [[row.get(name, missing) for name in columns] for row in rows])


def plain(value: float, show: Callable[[float], str]) -> Field:
    return Field(show(value), float(value))


def estimated(estimate: Estimate, show: Callable[[float], str]) -> Field:
    return Field(show(estimate.value), float(estimate.value), span(estimate, show))
