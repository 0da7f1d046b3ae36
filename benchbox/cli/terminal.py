"""Writes to the terminal, whatever its width and encoding."""

import shutil
import sys
from collections.abc import Iterable

import click

from benchbox.analysis.evidence import Note
from benchbox.analysis.layout import WIDEST, Item, Text, lines_of, wrapped
from benchbox.analysis.wording import printable

_IN_ASCII = {"±": "~", "≤": "<=", "×": "x"}


def width() -> int:
    return shutil.get_terminal_size((WIDEST, 24)).columns if sys.stdout.isatty() else WIDEST


def emit(lines: Iterable[str], bold: bool = False, dim: bool = False, fg: str | None = None) -> None:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    missing = {ord(sign): plain for sign, plain in _IN_ASCII.items() if not sign.encode(encoding, "ignore")}
    for line in lines:
        text = printable(line).translate(missing).encode(encoding, "backslashreplace").decode(encoding)
        click.echo(click.style(text, fg, bold=bold or None, dim=dim or None) if bold or dim or fg else text)


def paragraph(text: str) -> list[str]:
    return wrapped(text, width())


def print_items(items: Iterable[Item]) -> None:
    for item in items:
        style = item.style if isinstance(item, Text) else ""
        alarm = isinstance(item, Note) and item.alarm
        emit(lines_of(item, width()), alarm or style == "heading", style == "key", "red" if alarm else None)


def print_notes(notes: Iterable[Note]) -> None:
    print_items(notes)
