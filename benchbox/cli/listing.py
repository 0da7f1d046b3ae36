"""`benchbox list`."""

import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from benchbox.cli.options import Command
from benchbox.support.errors import unknown

if TYPE_CHECKING:
    from benchbox.problems.function import Function

_WIDTH = 110


@click.command("list", cls=Command)
@click.argument("kind", required=False, metavar="[functions|optimizers]")
def list_(kind: str | None) -> None:
    """Show the functions and the optimizers, with options, defaults and sources."""
    sections = {"functions": _functions, "optimizers": _optimizers}
    chosen = [name for name in sections if kind is None or kind.lower() in (name, name[:-1])]
    if not chosen:
        raise unknown("list", str(kind), sections)
    click.echo("\n\n".join("\n".join(sections[name]()) for name in chosen))


def _functions() -> Iterator[str]:
    from benchbox.study.catalog import suites

    yield click.style("Functions, for --func. One's own is model.py:name.", bold=True)
    for group, members in sorted((s for s in suites() if s.functions), key=lambda s: s.group != "thesis"):
        sources = "; ".join(dict.fromkeys(entry.source for entry in members if entry.source))
        yield ""
        if heading := ". ".join(filter(None, [group and f"Group {group}", sources and f"Source: {sources}"])):
            yield from _wrapped(heading, "", 2)
        rows = [(", ".join([entry.name, *entry.aliases]), _dims(entry), _box(entry)) for entry in members]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row, entry in zip(rows, members, strict=True):
            head = "  " + "".join(cell.ljust(width + 2) for cell, width in zip(row, widths, strict=True))
            yield from _wrapped(entry.summary, head, len(head))


def _dims(entry: "Function") -> str:
    return (
        f"dim {entry.dim}"
        if entry.dim
        else "any dim"
        if entry.least_dim == 1
        else f"dim >= {entry.least_dim}"
    )


def _box(entry: "Function") -> str:
    ranges = [f"{r.low:g}:{r.high:g}{':log' * r.log}" for r in entry.ranges]
    if len(set(ranges)) == 1:
        return ranges[0]
    return ",".join(ranges[:2]) + (",..." if len(ranges) > 2 else "") or "needs --bounds"


def _optimizers() -> Iterator[str]:
    from benchbox.study.catalog import named_optimizers
    from benchbox.study.shortlist import SHORTLIST
    from benchbox.support.values import written

    yield click.style("Optimizers, for --optimizer. One's own is mine.py:name.", bold=True)
    yield "Set options as sa:tmin=0.01:iterations=5000. A comma list is a grid, and sa+minuit is a chain."
    yield f"The group shortlist, to try on one's own function, is {', '.join(SHORTLIST)}."
    for optimizer in named_optimizers().values():
        source = f" Source: {optimizer.source}." if optimizer.source else ""
        extra = f" Needs benchbox-opt[{optimizer.extra}]." if optimizer.extra else ""
        yield ""
        yield from _wrapped(f"{optimizer.summary}{source}{extra}", f"{optimizer.name}: ", 2)
        for name, option in optimizer.declared.items():
            head = f"    {name}={written(option.default)}  ".ljust(28)
            yield from _wrapped(f"{option.help} ({option.allowed()})".strip(), head, 28)


def _wrapped(text: str, head: str, indent: int) -> list[str]:
    lines = textwrap.wrap(text, max(_WIDTH, indent + 40), initial_indent=head, subsequent_indent=" " * indent)
    return lines or [head.rstrip()]
