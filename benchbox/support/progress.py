"""A progress bar on standard error, if someone is watching and the work lasts."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

Say = Callable[[str], None]

_DELAY = 0.4  # Seconds. Shorter work needs no bar.
_SCREEN = threading.RLock()
_BARS: list["Bar"] = []


class Bar:
    """In a notebook it is a line of text, since a bar there needs a further package."""

    def __init__(self, title: str, total: int, done: int) -> None:
        self._title, self._total, self._done = title, total, done
        self._is_terminal = bool(sys.stderr and sys.stderr.isatty())
        self._is_watched = self._is_terminal or type(sys.stderr).__module__.startswith("ipykernel")
        self._began = time.monotonic()
        self._shown: Progress | None = None
        self._line = ""

    def advance(self, steps: int, detail: str = "") -> None:
        self._done += steps
        elapsed, title = time.monotonic() - self._began, f"{self._title} {detail}".strip()
        if not self._is_watched or elapsed < _DELAY:
            return
        with _SCREEN:
            if self._is_terminal:
                self._shown = self._shown or self._show()
                self._shown.update(self._shown.task_ids[0], completed=self._done, description=title)
            else:
                self._write(f"{title}: {100 * self._done // max(1, self._total)}%, {elapsed:.0f} s")

    def hide(self) -> None:
        """Until it next advances."""
        with _SCREEN:
            if self._shown:
                self._shown.stop()
            self._shown = None
            self._write("")

    def _write(self, line: str) -> None:
        if line != self._line:
            print(f"\r{line:<{len(self._line)}}", end="" if line else "\r", file=sys.stderr, flush=True)
            self._line = line

    def _show(self) -> "Progress":
        from rich import console, progress

        shown = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            "{task.completed:,} of {task.total:,}",
            progress.TimeElapsedColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            get_time=time.monotonic,
        )
        shown.add_task(self._title, total=self._total, completed=self._done)
        shown.tasks[0].start_time = self._began
        shown.start()
        return shown


@contextmanager
def progress(title: str, total: int, done: int = 0) -> Iterator[Bar]:
    bar = Bar(title, total, done)
    _BARS.append(bar)
    try:
        yield bar
    finally:
        _BARS.remove(bar)
        bar.hide()


def above_bars(say: Say) -> Say:
    """`say`, for use while a bar is shown, and from any thread."""

    def said(text: str) -> None:
        with _SCREEN:
            for bar in list(_BARS):
                bar.hide()
            say(text)

    return said


@contextmanager
def if_slow(seconds: float, act: Callable[[], object]) -> Iterator[None]:
    """Call `act` from another thread, once, if the block lasts that long."""
    timer = threading.Timer(seconds, act)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def duration(seconds: float) -> str:
    for unit, size, least in (("days", 86_400, 2), ("hours", 3_600, 1.5), ("minutes", 60, 1.5)):
        if (amount := seconds / size) >= least:
            return f"{rounded(amount):,g} {unit}" if amount < 1e6 else f"{amount:.0e} {unit}"
    return f"{rounded(seconds):g} seconds"


def rounded(amount: float) -> float:
    """To two digits."""
    return float(f"{amount:.2g}")
