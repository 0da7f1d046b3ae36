"""Which folders this user made, and from where. Only those may name files that `trace` loads unasked."""

import os
from pathlib import Path

from benchbox.store.record import Record
from benchbox.support.files import digest, read_note, write_note


def note_origin(folder: Path, record: Record) -> None:
    write_note("origins", _key(folder, record), Path.cwd())


def origin(folder: Path, record: Record) -> Path | None:
    """The directory that the specs are relative to. None if the folder, or a spec, came from elsewhere."""
    return read_note("origins", _key(folder, record))


def _key(folder: Path, record: Record) -> str:
    specs = [*(function.spec for function in record.functions), *(entry.spec for entry in record.optimizers)]
    return digest(os.fsencode(folder.resolve()), repr(specs))
