"""Headings, paragraphs and tables, laid out as plain text of a given width or as HTML. No name is cut."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import Literal, NamedTuple

from rich.cells import cell_len

from benchbox.analysis.evidence import Note
from benchbox.analysis.wording import printable

WIDEST = 100

_GUTTER = "  "
_UNBROKEN = "\ue000"  # Stands for a space at which no line may end.
_HTML = {
    "heading": "<h4>{}</h4>",
    "code": "<pre>{}</pre>",
    "key": '<p style="opacity: 0.7; font-size: smaller">{}</p>',
    "plain": "<p>{}</p>",
}


class Text(NamedTuple):
    """Without `text`, an empty line."""

    text: str = ""
    style: Literal["plain", "heading", "key", "code"] = "plain"


class Table(NamedTuple):
    """The first row holds the headings. Each row is a label, right-aligned cells, and perhaps a tail."""

    rows: Sequence[Sequence[str]]
    tails: Sequence[str] = ()  # Free text.
    optional: int = 0  # So many of the last columns may go where the table is too wide.


Item = Text | Table | Note


def lines_of(item: Item, width: int = WIDEST) -> list[str]:
    if isinstance(item, Table):
        return list(_table_lines(item, width))
    if isinstance(item, Note):
        example = [f"    {printable(line)}" for line in item.example.splitlines()]
        return wrapped(item.text, width, "! " if item.alarm else "- ", "  ") + example
    if item.style == "code":
        return [f"    {printable(line)}".rstrip() for line in item.text.splitlines()]
    return wrapped(item.text, width) or [""]


def wrapped(text: str, width: int, first: str = "", rest: str = "") -> list[str]:
    lines = textwrap.wrap(
        printable(text).replace(" = ", f"{_UNBROKEN}={_UNBROKEN}"),
        min(width, WIDEST),
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace(_UNBROKEN, " ") for line in lines]


def as_text(items: Iterable[Item]) -> str:
    return "\n".join(line for item in items for line in lines_of(item)).strip()


def as_html(items: Iterable[Item]) -> str:
    return "\n".join(filter(None, map(_html, items)))


def _table_lines(table: Table, width: int) -> Iterator[str]:
    """A label too long for its row gets its own line."""
    rows = [[printable(cell) for cell in row] for row in table.rows]
    for _ in range(table.optional):
        rows = [row[:-1] for row in rows] if _table_width(rows) > width else rows
    label_width, *widths = _widths(rows)
    room = width - (_table_width(rows) - label_width)
    if label_width > room:
        label_width = max([length for row in rows if (length := cell_len(row[0])) <= room], default=0)
    for (label, *cells), tail in zip(rows, table.tails or [""] * len(rows), strict=True):
        if cell_len(label) > label_width:
            yield label
            label = ""
        padded = [" " * (size - cell_len(cell)) + cell for cell, size in zip(cells, widths, strict=True)]
        yield _GUTTER.join([label + " " * (label_width - cell_len(label)), *padded, printable(tail)]).rstrip()


def _table_width(rows: Sequence[Sequence[str]]) -> int:
    widths = _widths(rows)
    return sum(widths) + len(_GUTTER) * (len(widths) - 1)


def _widths(rows: Sequence[Sequence[str]]) -> list[int]:
    return [max(map(cell_len, column)) for column in zip(*rows, strict=True)]


def _html(item: Item) -> str:
    if isinstance(item, Table):
        tails = [[tail] for tail in item.tails] or [[]] * len(item.rows)
        head, *body = ([*row, *tail] for row, tail in zip(item.rows, tails, strict=True))
        left = {0, len(item.rows[0])}
        rows = "".join(_html_row("td", row, left) for row in body)
        return f"<table><thead>{_html_row('th', head, left)}</thead><tbody>{rows}</tbody></table>"
    if isinstance(item, Note):
        text = f"<strong>{_safe(item.text)}</strong>" if item.alarm else _safe(item.text)
        example = f"<pre>{_safe(item.example)}</pre>" if item.example else ""
        return f"<ul><li>{text}{example}</li></ul>"
    return _HTML[item.style].format(_safe(item.text)) if item.text else ""


def _html_row(tag: str, cells: Sequence[str], left: set[int]) -> str:
    row = ""
    for place, cell in enumerate(cells):
        side = "left" if place in left else "right"
        row += f'<{tag} style="text-align: {side}; padding: 0.2em 0.6em">{_safe(cell)}</{tag}>'
    return f"<tr>{row}</tr>"


def _safe(text: str) -> str:
    """A notebook would also typeset what stands between two dollar signs in one element."""
    return "\n".join(escape(printable(line)) for line in text.splitlines()).replace("$", "<span>$</span>")
