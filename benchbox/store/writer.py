"""The one process that may write to a results folder."""

import fcntl
import os
import shutil
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from benchbox.store.changes import same_runs
from benchbox.store.folder import Folder
from benchbox.store.parts import JOURNAL, SCHEMA, Span, holds_failed_runs, write_part
from benchbox.store.record import FILE_NAME, Record, read_record
from benchbox.store.swap import STAGE, finish_swap, swap
from benchbox.support.errors import BenchboxError
from benchbox.support.files import TEMPORARY, atomic, sync_folder
from benchbox.support.progress import Say

SUMMARY = "summary.parquet"

# pandas takes the columns of all parts from the one whose name sorts first, as this does.
_ALL_COLUMNS = "0-columns"


class Writer:
    """Opens a folder for a study, and clears away whatever must be computed again."""

    def __init__(self, path: Path, record: Record, say: Say) -> None:
        self.path, runs = path, path / "runs"
        with atomic(path / FILE_NAME) as file:
            file.writelines(line.encode() for line in record.lines())
        runs.mkdir(exist_ok=True)
        failed = [part for part in runs.iterdir() if holds_failed_runs(part.name)]
        ours = (FILE_NAME, JOURNAL, SUMMARY)  # `report` may be writing other files just now.
        unfinished = [file for file in path.glob(TEMPORARY) if file.stem.endswith(ours)]
        for leftover in [*failed, *unfinished, path / SUMMARY, *runs.glob(TEMPORARY)]:
            leftover.unlink(missing_ok=True)
        self.folder = Folder(path)
        for name in self.folder.replaced:
            (runs / name).unlink()
        for name in self.folder.damaged:  # pandas could not read `runs/` with it there.
            (path / "damaged").mkdir(exist_ok=True)
            (runs / name).replace(path / "damaged" / name)
            say(f"runs/{name} is damaged. It is moved to damaged/, and its runs are made again.")
        for name in self.folder.missing:
            if not holds_failed_runs(name) and not name.startswith(_ALL_COLUMNS):
                say(f"runs/{name} is missing. Its runs are made again.")
        if failed:
            say("The runs that failed are tried again.")
        write_journal(path, self.folder.parts)
        _add_all_columns(self.folder)

    def add_part(self, order: str, table: pa.Table, spans: Sequence[Span]) -> None:
        append_to_journal(self.path, write_part(self.path / "runs", order, table, spans))


def write_journal(path: Path, parts: Iterable[str]) -> None:
    with atomic(path / JOURNAL) as file:
        file.writelines(f"{name}\n".encode() for name in parts)


def append_to_journal(path: Path, part: str) -> None:
    with (path / JOURNAL).open("a") as journal:
        journal.write(f"{part}\n")


def write_summary(path: Path, table: pa.Table) -> None:
    with atomic(path / SUMMARY) as file:
        pq.write_table(table, file)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Make the folder if need be, and keep other processes from writing to it."""
    try:
        _check_usable(path)
        made = [folder for folder in (path.absolute(), *path.absolute().parents) if not folder.exists()]
        path.mkdir(parents=True, exist_ok=True)
        for folder in made:
            sync_folder(folder.parent)
        lock = os.open(path / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise BenchboxError(f"Cannot write to {path}: {error.strerror}. Choose another --out.") from None
    try:
        _lock(lock, path)
        finish_swap(path)
        yield
    finally:
        os.close(lock)


def _check_usable(path: Path) -> None:
    is_used = path.exists() and any(not entry.name.startswith(".") for entry in path.iterdir())
    if is_used and not (path / FILE_NAME).exists():
        raise BenchboxError(f"{path} is not empty, and holds no study. Give --out a new or empty folder.")


@contextmanager
def replacing(
    path: Path, record: Record, say: Say, kept: Collection[tuple[str, int]] = ()
) -> Iterator[Writer]:
    """A writer whose runs take the place of those in `path`, once the block has ended without an exception.

    The runs of the `kept` functions stay. What an interrupted block has made is used again.
    """
    stage = path / STAGE
    if stage.exists() and not _is_stage_of(stage, record):
        (stage / FILE_NAME).unlink(missing_ok=True)  # First, so that what a kill leaves of it is never used.
        shutil.rmtree(stage)
    stage.mkdir(exist_ok=True)
    finish_swap(stage)
    if kept and (stage / FILE_NAME).exists():
        write_journal(stage, ())
        for name in _parts_of(Folder(stage), kept):
            (stage / "runs" / name).unlink()
    yield Writer(stage, record, say)
    for name in _parts_of(Folder(path), kept) if kept else ():
        _link(path / "runs" / name, stage / "runs" / name)
        append_to_journal(stage, name)
    if kept:
        _add_all_columns(Folder(stage))
        sync_folder(stage / "runs")
    swap(path)


def _is_stage_of(stage: Path, record: Record) -> bool:
    with suppress(BenchboxError):
        return same_runs(read_record(stage), record)
    return False


def _parts_of(folder: Folder, functions: Collection[tuple[str, int]]) -> list[str]:
    return [name for name, part in folder.parts.items() if part.spans and part.spans[0].cell[:2] in functions]


def _link(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # Not every file system has hard links.
        with atomic(target) as file:
            file.write(source.read_bytes())


def _add_all_columns(folder: Folder) -> None:
    """Beside parts of format 1, an empty one with the columns that they lack."""
    is_mixed = not all(part.has_all_columns for part in folder.parts.values())
    if is_mixed and not any(name.startswith(_ALL_COLUMNS) for name in folder.parts):
        append_to_journal(
            folder.path, write_part(folder.path / "runs", _ALL_COLUMNS, SCHEMA.empty_table(), [])
        )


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
