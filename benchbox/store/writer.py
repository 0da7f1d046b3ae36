"""The one process that may write to a results folder."""

import fcntl
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from benchbox.store.changes import differences
from benchbox.store.folder import Folder
from benchbox.store.parts import JOURNAL, Span, holds_failed_runs, write_part
from benchbox.store.record import FILE_NAME, Record, read_record
from benchbox.support.errors import BenchboxError
from benchbox.support.files import TEMPORARY, atomic

SUMMARY = "summary.parquet"

_DIFFERENCES_SHOWN = 10


class Writer:
    """Opens a folder for a study, and clears away whatever must be computed again."""

    def __init__(self, path: Path, record: Record, say: Callable[[str], None]) -> None:
        self.path = path
        with atomic(path / FILE_NAME) as file:
            file.writelines(line.encode() for line in record.lines())
        (path / "runs").mkdir(exist_ok=True)
        failed = [part for part in (path / "runs").iterdir() if holds_failed_runs(part.name)]
        for leftover in [*failed, path / SUMMARY, *(path / "runs").glob(TEMPORARY)]:
            leftover.unlink(missing_ok=True)
        self.folder = Folder(path)
        for name in self.folder.damaged:  # pandas could not read `runs/` with it there.
            (path / "damaged").mkdir(exist_ok=True)
            (path / "runs" / name).replace(path / "damaged" / name)
            say(f"runs/{name} is damaged. It is moved to damaged/, and its runs are made again.")
        for name in self.folder.missing:
            if not holds_failed_runs(name):
                say(f"runs/{name} is missing. Its runs are made again.")
        if failed:
            say("The runs that failed are tried again.")
        with atomic(path / JOURNAL) as file:
            file.writelines(f"{name}\n".encode() for name in self.folder.parts)

    def add_part(self, order: str, table: pa.Table, spans: Sequence[Span]) -> None:
        name = write_part(self.path / "runs", order, table, spans)
        with (self.path / JOURNAL).open("a") as journal:
            journal.write(f"{name}\n")

    def write_summary(self, table: pa.Table) -> None:
        with atomic(self.path / SUMMARY) as file:
            pq.write_table(table, file)


@contextmanager
def writing(path: Path, record: Record, say: Callable[[str], None]) -> Iterator[Writer]:
    """A refusal leaves the disk as it was."""
    try:
        _check(path, record)
        path.mkdir(parents=True, exist_ok=True)
        lock = os.open(path / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise BenchboxError(f"Cannot write to {path}: {error.strerror}. Choose another --out.") from None
    try:
        _lock(lock, path)
        _check(path, record)  # Another process may have had it in between.
        yield Writer(path, record, say)
    finally:
        os.close(lock)


def _check(path: Path, record: Record) -> None:
    if (path / FILE_NAME).exists():
        found = list(dict.fromkeys(differences(read_record(path), record)))[:_DIFFERENCES_SHOWN]
        if found:
            lines = "".join(f"\n  - {difference}" for difference in found)
            raise BenchboxError(f"{path} holds a different study. Choose another --out.{lines}")
    elif path.exists() and any(not entry.name.startswith(".") for entry in path.iterdir()):
        raise BenchboxError(f"{path} is not empty, and holds no study. Give --out a new or empty folder.")


def _lock(descriptor: int, path: Path) -> None:
    """The system lifts this lock when its process dies, so none is ever stale."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise BenchboxError(
            f"Another benchbox process is writing to {path}. Wait for it, or choose another --out."
        ) from None
    except OSError as error:  # Some cluster file systems have no locks.
        warnings.warn(f"Cannot lock {path} ({error.strerror}). Start no second process on it.", stacklevel=2)
