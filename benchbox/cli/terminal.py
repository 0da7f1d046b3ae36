"""Plain-text tables and paragraphs that fit the terminal and never cut a name."""

import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence

import click
from rich.cells import cell_len

from benchbox.analysis.notes import Note
from benchbox.analysis.wording import printable

_WIDEST = 100
_GUTTER = "  "


def width() -> int:
    return shutil.get_terminal_size((_WIDEST, 24)).columns if sys.stdout.isatty() else _WIDEST


def emit(lines: Iterable[str], **style: bool | str) -> None:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    for line in lines:
        text = printable(line)
        if not "±".encode(encoding, "ignore"):
            text = text.replace("±", "~")
        text = text.encode(encoding, "backslashreplace").decode(encoding)
        click.secho(text, **style) if style else click.echo(text)  # type: ignore[arg-type]


def paragraph(text: str, first: str = "", rest: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text),
        min(width(), _WIDEST),
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def table_width(rows: Sequence[Sequence[str]]) -> int:
    widths = _widths(rows)
    return sum(widths) + len(_GUTTER) * (len(widths) - 1)


def table(rows: Sequence[Sequence[str]], tails: Sequence[str] = ()) -> Iterator[str]:
    """Labels, then right-aligned cells, then free text. A label too long for its row gets its own line."""
    label_width, *widths = _widths(rows)
    room = width() - (table_width(rows) - label_width)
    if label_width > room:
        lengths = [cell_len(printable(row[0])) for row in rows]
        label_width = max([length for length in lengths if length <= room], default=0)
    for (label, *cells), tail in zip(rows, tails or [""] * len(rows), strict=True):
        label = printable(label)
        if cell_len(label) > label_width:
            yield label
            label = ""
        padded = [" " * (size - cell_len(cell)) + cell for cell, size in zip(cells, widths, strict=True)]
        yield _GUTTER.join([label + " " * (label_width - cell_len(label)), *padded, tail]).rstrip()


def print_notes(notes: Iterable[Note]) -> None:
    for note in notes:
        if note.alarm:
            emit(paragraph(note.text, "! ", "  "), bold=True, fg="red")
        else:
            emit(paragraph(note.text, "- ", "  "))
        emit(f"    {line}" for line in note.example.splitlines())


def _widths(rows: Sequence[Sequence[str]]) -> list[int]:
    return [max(cell_len(printable(cell)) for cell in column) for column in zip(*rows, strict=True)]
