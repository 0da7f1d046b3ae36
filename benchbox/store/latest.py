"""Which study a command means when it names no folder."""

import os
from pathlib import Path

from benchbox.store.record import FILE_NAME
from benchbox.support.errors import BenchboxError
from benchbox.support.files import digest, read_note, write_note

RESULTS = Path("results")


def remember(folder: Path) -> None:
    """Note the study just run from this directory, since `--out` can put it anywhere."""
    write_note("latest", _here(), folder.resolve())


def latest_folder() -> Path:
    records = list(RESULTS.glob(f"*/{FILE_NAME}"))
    if noted := read_note("latest", _here()):
        records.append(noted / FILE_NAME)
    records = [record for record in records if record.is_file()]
    if not records:
        raise BenchboxError(
            f"There is no study in {RESULTS}/. Name a folder, or make one: benchbox run --func salomon"
        )
    return max(records, key=lambda record: record.stat().st_mtime_ns).parent


def _here() -> str:
    return digest(os.fsencode(Path.cwd()))
