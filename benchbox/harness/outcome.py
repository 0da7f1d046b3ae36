"""What runs leave behind."""

import math
from typing import Any, NamedTuple

import numpy as np

from benchbox.support.types import Counts, Floats


class History(NamedTuple):
    """The improvements of run i are the entries from `offsets[i]` up to `offsets[i + 1]`."""

    offsets: Counts
    evaluations: Counts
    f: Floats

    @classmethod
    def from_log(cls, log: Floats, runs: int) -> "History":
        rows = log[:, 0].astype(np.uint16)
        order = np.argsort(rows, kind="stable")
        offsets = np.concatenate([[0], np.bincount(rows, minlength=runs).cumsum()])
        return cls(offsets, log[order, 1].astype(np.int64), log[order, 2])

    def part(self, first: int, stop: int) -> "History":
        entries = slice(self.offsets[first], self.offsets[stop])
        return History(
            self.offsets[first : stop + 1] - entries.start, self.evaluations[entries], self.f[entries]
        )


class Outcome(NamedTuple):
    """Consecutive runs, one a row."""

    start: Floats
    x: Floats
    f: Floats
    evaluations: Counts
    invalid: Counts
    status: Counts  # An index into `statuses`.
    statuses: tuple[str, ...]
    messages: dict[int, str]
    history: History | None
    cpu_seconds: float
    outside: Counts | None = None  # Requests outside the box. Only optimizers written in Python have them.

    def part(self, first: int, stop: int) -> "Outcome":
        columns: dict[str, Any] = {
            name: column[first:stop]
            for name, column in self._asdict().items()
            if isinstance(column, np.ndarray)
        }
        messages = {row - first: self.messages[row] for row in range(first, stop) if row in self.messages}
        history = self.history and self.history.part(first, stop)
        seconds = self.cpu_seconds * (stop - first) / len(self.f)
        return self._replace(**columns, messages=messages, history=history, cpu_seconds=seconds)


def lost_run(start: Floats, status: str, message: str) -> Outcome:
    """The outcome of a run whose process died: no result and no counts."""
    zero, nowhere = np.zeros(1, dtype=np.int64), np.full_like(start, math.nan)
    return Outcome(start, nowhere, np.full(1, math.inf), zero, zero, zero, (status,), {0: message}, None, 0.0)
