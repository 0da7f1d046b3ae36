"""Reads a TOML file, however an editor saved it."""

import codecs
import re
import tomllib
from pathlib import Path

from benchbox.support import limits
from benchbox.support.errors import BenchboxError
from benchbox.support.values import AMBIGUOUS_COUNT

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_config(path: Path) -> dict[str, object]:
    try:
        with path.open("rb") as file:
            data = file.read(limits.CONFIG_BYTES + 1)
    except (OSError, ValueError) as error:
        raise BenchboxError(f"Cannot read the config {path}: {getattr(error, 'strerror', error)}.") from None
    if len(data) > limits.CONFIG_BYTES:
        raise BenchboxError(f"The config {path} is beyond the limit of {limits.CONFIG_BYTES:,} bytes.")
    try:
        text = _decoded(data)
    except UnicodeError:
        raise BenchboxError(f"The config {path} is not text. Save it as UTF-8.") from None
    lines = re.split(r"\r*\n|\r", text.lstrip("\ufeff").rstrip("\x1a\0"))
    try:
        return tomllib.loads("\n".join([*lines, ""]), parse_float=_float)
    except tomllib.TOMLDecodeError as error:
        raise BenchboxError(_syntax_fault(path, lines, str(error))) from None
    except (RecursionError, ValueError):
        raise BenchboxError(f"The config {path} has a value that is too deep or too long to read.") from None


def _float(text: str) -> float | str:
    """`1.000` stays text, which a count refuses as ambiguous and any other number takes."""
    return text if AMBIGUOUS_COUNT.fullmatch(text) else float(text)


def _decoded(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    if 0 in data[:2]:  # TOML begins with an ASCII character, so this is UTF-16 without its mark.
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    # Byte by byte, since a Windows editor may have added a comment to a UTF-8 file.
    text = data.decode("utf-8", "surrogateescape")
    return re.sub(
        "[\udc80-\udcff]", lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text
    )


def _syntax_fault(path: Path, lines: list[str], complaint: str) -> str:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", complaint)
    last = max((number for number, line in enumerate(lines, 1) if line.strip()), default=1)
    number = min(int(place[1]), last) if place and place[1] else last
    line = lines[number - 1].strip()
    hint = ""
    if "\N{NO-BREAK SPACE}" in line:
        hint = " It holds a no-break space: type an ordinary one."
    elif "\\" in line:
        hint = " Write a path with / or in 'single quotes'."
    elif complaint.startswith("Invalid value"):
        hint = ' Text goes in straight "quotes", and a switch is true or false.'
    elif complaint.startswith("Cannot overwrite"):
        hint = " Give each key once; several values go in a [list]."
    return f"{path}, line {number}: {complaint[: place.start() if place else None]}: {line[:80]!r}.{hint}"
