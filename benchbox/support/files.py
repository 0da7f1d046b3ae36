"""Atomic writes, safe file names, and the user's cache folder."""

import hashlib
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

TEMPORARY = ".*.tmp"  # Readers of parquet folders skip names that begin with a dot.


@contextmanager
def atomic(path: Path, durable: bool = True) -> Iterator[BinaryIO]:
    """A file that appears at `path` whole or not at all. A `durable` one also survives a power cut."""
    temporary = path.with_name(f".{os.getpid()}-{threading.get_ident()}-{path.name[:40]}.tmp")
    try:
        with temporary.open("wb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def slug(text: str) -> str:
    """`text` as part of a file name. Texts that differ give different slugs, on case-blind disks too."""
    plain = re.sub(r"[^a-z0-9_]+", "-", text.lower()).strip("-")[:60]
    if plain and plain == text:
        return plain
    return f"{plain}-{digest(text)[:6]}".lstrip("-")


def digest(*parts: str | bytes) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        data = part.encode("utf-8", "backslashreplace") if isinstance(part, str) else part
        hasher.update(len(data).to_bytes(8, "little"))
        hasher.update(data)
    return hasher.hexdigest()


def cache_folder() -> Path:
    if chosen := os.environ.get("BENCHBOX_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "benchbox")


def write_note(topic: str, key: str, place: Path) -> None:
    """Keep a path in the cache folder, if that can be written."""
    with suppress(OSError):
        (cache_folder() / topic).mkdir(parents=True, exist_ok=True)
        with atomic(cache_folder() / topic / key[:32], durable=False) as file:
            file.write(os.fsencode(place))


def read_note(topic: str, key: str) -> Path | None:
    try:
        return Path(os.fsdecode((cache_folder() / topic / key[:32]).read_bytes()))
    except OSError:
        return None
