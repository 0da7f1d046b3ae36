"""Replaces a folder's study by one that was made within it, so that a kill at any moment leaves one whole.

The new study is made in `redo/`. Renaming that to `.redone/` is the moment at which it counts. Its files then
move up one by one, and until they have, a reader finds them where they are.
"""

import os
import shutil
from pathlib import Path

from benchbox.support.files import sync_folder

STAGE = "redo"
_COMPLETE = ".redone"
_SWAPPED = ("runs", "landscapes", "parts.txt", "study.json")
_STALE = "summary.parquet"


def located(folder: Path, name: str) -> Path:
    newer = folder / _COMPLETE / name
    return newer if os.path.exists(newer) else folder / name


def swap(folder: Path) -> None:
    (folder / STAGE / "landscapes").mkdir(exist_ok=True)
    sync_folder(folder / STAGE)
    (folder / _STALE).unlink(missing_ok=True)
    (folder / STAGE).rename(folder / _COMPLETE)
    sync_folder(folder)
    finish_swap(folder)


def finish_swap(folder: Path) -> None:
    complete = folder / _COMPLETE
    if not complete.is_dir():
        return
    for name in _SWAPPED:
        if (complete / name).exists():
            if (folder / name).is_dir():  # Aside in one step, so that pandas never reads half of it.
                (folder / name).rename(complete / f"old-{name}")
            (complete / name).replace(folder / name)
    sync_folder(folder)
    shutil.rmtree(complete)
