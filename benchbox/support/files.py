"""Atomic writes, safe file names, and the user's cache folder."""

import errno
import grp
import hashlib
import os
import pwd
import re
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

TEMPORARY = ".*.tmp"  # Readers of parquet folders skip names that begin with a dot.

_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EBADF)  # Some network file systems sync no folders.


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
        if durable:
            sync_folder(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """A new, renamed or removed name survives a power cut only once its folder is synced."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # A folder can be writable and not readable.
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise
    finally:
        os.close(descriptor)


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


def read_cached(topic: str, name: str) -> bytes | None:
    """None if there is no such entry, or if another user could have written it."""
    folder = cache_folder() / topic
    try:
        with (folder / name).open("rb") as file:
            trusted = _is_private(os.fstat(file.fileno())) and is_trusted(folder.parent, folder)
            return file.read() if trusted else None
    except OSError:
        return None


def write_cached(topic: str, name: str, data: bytes) -> None:
    """A cache that cannot be written, or is not trusted, only costs time."""
    folder = cache_folder() / topic
    with suppress(OSError):
        for place in (folder.parent, folder):
            place.mkdir(0o700, parents=True, exist_ok=True)
            if not is_trusted(place):
                return
        with atomic(folder / name, durable=False) as file:
            os.fchmod(file.fileno(), 0o600)
            file.write(data)


def is_trusted(*paths: Path) -> bool:
    """Whether no other user, root aside, can write these files or folders."""
    return all(_is_private(path.stat()) for path in paths)


def cache_warning() -> str | None:
    """What to tell the user, once, if the cache or a part of it is not used."""
    with suppress(OSError):
        for place in (cache_folder(), *filter(Path.is_dir, sorted(cache_folder().iterdir()))):
            if not is_trusted(place):
                return (
                    f"Another user can write to {place}, so nothing is loaded from it or kept in it. "
                    "Remove it, or set BENCHBOX_CACHE to a folder that is yours alone."
                )
    return None


def _is_private(status: os.stat_result) -> bool:
    shared = status.st_mode & stat.S_IWGRP and not _is_own_group(status.st_gid)
    return status.st_uid in (os.geteuid(), 0) and not status.st_mode & stat.S_IWOTH and not shared


@cache
def _is_own_group(group: int) -> bool:
    """Many systems give each user a group of their own, and let it write all new files."""
    try:
        user, entry = pwd.getpwuid(os.geteuid()), grp.getgrgid(group)
    except KeyError:
        return False
    return group == user.pw_gid and entry.gr_name == user.pw_name and set(entry.gr_mem) <= {user.pw_name}


def write_note(topic: str, key: str, place: Path) -> None:
    write_cached(topic, key[:32], os.fsencode(place))


def read_note(topic: str, key: str) -> Path | None:
    data = read_cached(topic, key[:32])
    return Path(os.fsdecode(data)) if data else None
