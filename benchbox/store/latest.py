"""Which study a command means when it names no folder."""

import os
from contextlib import suppress
from pathlib import Path

from benchbox.errors import BenchboxError
from benchbox.files import atomic, cache_folder, digest
from benchbox.store.record import FILE_NAME

RESULTS = Path("results")


def remember(folder: Path) -> None:
    """Note the study just run from this directory, since `--out` can put it anywhere."""
    with suppress(OSError):
        _note().parent.mkdir(parents=True, exist_ok=True)
        with atomic(_note(), durable=False) as file:
            file.write(os.fsencode(folder.resolve()))


def latest_folder() -> Path:
    records = list(RESULTS.glob(f"*/{FILE_NAME}"))
    with suppress(OSError):
        records.append(Path(os.fsdecode(_note().read_bytes()), FILE_NAME))
    records = [record for record in records if record.is_file()]
    if not records:
        raise BenchboxError(
            f"There is no study in {RESULTS}/. Name a folder, or make one: benchbox run --func salomon"
        )
    return max(records, key=lambda record: record.stat().st_mtime_ns).parent


def _note() -> Path:
    return cache_folder() / "latest" / digest(os.fsencode(Path.cwd()))[:32]
