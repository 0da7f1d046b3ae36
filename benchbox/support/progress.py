"""A progress bar on standard error, if that is a terminal and the work lasts."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_DELAY = 0.4  # Seconds. Shorter work needs no bar.


class Bar:
    def __init__(self, title: str, total: int, done: int) -> None:
        self._title, self._total, self._done = title, total, done
        self._due = time.monotonic() + _DELAY if sys.stderr and sys.stderr.isatty() else None
        self._shown: Any = None

    def advance(self, steps: int) -> None:
        self._done += steps
        if self._shown is None and self._due and time.monotonic() > self._due:
            self._show()
        if self._shown:
            self._shown.update(self._task, completed=self._done)

    def close(self) -> None:
        if self._shown:
            self._shown.stop()

    def _show(self) -> None:
        from rich import console, progress

        self._shown = progress.Progress(
            "{task.description}",
            progress.BarColumn(),
            "{task.completed:,} of {task.total:,}",
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._shown.add_task(self._title, total=self._total, completed=self._done)
        self._shown.start()


@contextmanager
def progress(title: str, total: int, done: int = 0) -> Iterator[Bar]:
    bar = Bar(title, total, done)
    try:
        yield bar
    finally:
        bar.close()
