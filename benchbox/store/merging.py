"""Merges the many small parts that a long study writes into a few large ones."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import pyarrow as pa

from benchbox.store.folder import Folder
from benchbox.store.parts import SCHEMA, Span, holds_failed_runs, read_part, write_part
from benchbox.store.writer import append_to_journal, write_journal
from benchbox.support.files import sync_folder
from benchbox.support.progress import progress

_LEAST_PARTS = 16  # A function with fewer small ones is left as it is.
_MOST_BYTES, _MOST_ROWS = 2**23, 2**17  # Of a merged part. A part is small up to a quarter of them.


def merge_parts(folder: Folder) -> bool:
    """Returns whether there were any to merge. A merged part names those that it replaces."""
    names, runs = set(folder.parts), folder.path / "runs"
    groups = list(_groups(folder))
    with progress("Merging parts", sum(map(len, groups))) as bar:
        for group in groups:
            names.add(_merge(folder, group))
            names.difference_update(group)
            bar.advance(len(group))
    if names == folder.parts.keys():
        return False
    sync_folder(runs)
    write_journal(folder.path, sorted(names))
    return True


def _merge(folder: Folder, group: Sequence[str]) -> str:
    runs, spans = folder.path / "runs", [span for name in group for span in folder.parts[name].spans]
    table, spans = _in_order(folder, spans, [read_part(runs / name, SCHEMA.names) for name in group])
    merged = write_part(runs, group[0].rpartition("-")[0], table, spans, replaces=group)
    append_to_journal(folder.path, merged)
    for name in group:
        (runs / name).unlink()
    return merged


def _groups(folder: Folder) -> Iterator[list[str]]:
    """Each of one function, in the order of their names, which is that of their runs."""
    small = defaultdict(list)
    for name, contents in folder.parts.items():
        share = max(contents.size / _MOST_BYTES, sum(span.runs for span in contents.spans) / _MOST_ROWS)
        if contents.spans and share <= 0.25 and not holds_failed_runs(name):
            small[contents.spans[0].cell[:2]].append((name, share))
    for parts in (parts for parts in small.values() if len(parts) >= _LEAST_PARTS):
        filled = itertools.accumulate(share for _, share in parts)
        for _, pairs in itertools.groupby(zip(parts, filled, strict=True), lambda pair: int(pair[1])):
            if len(group := [name for (name, _), _ in pairs]) > 1:
                yield group


def _in_order(folder: Folder, spans: Sequence[Span], tables: list[pa.Table]) -> tuple[pa.Table, list[Span]]:
    table = pa.concat_tables(tables).combine_chunks()
    places = {optimizer.label: place for place, optimizer in enumerate(folder.record.optimizers)}
    rows = itertools.accumulate((span.runs for span in spans), initial=0)
    ordered = sorted(
        zip(spans, rows, strict=False),
        key=lambda pair: (places.get(pair[0].cell.optimizer, 0), pair[0].cell.iterations or 0, pair[0].first),
    )
    joined: list[Span] = []
    for span, _ in ordered:
        if joined and (last := joined[-1]).cell == span.cell and last.first + last.runs == span.first:
            span = Span(last.cell, last.first, last.runs + span.runs, last.cpu_seconds + span.cpu_seconds)
            joined.pop()
        joined.append(span)
    return pa.concat_tables(table.slice(row, span.runs) for span, row in ordered).combine_chunks(), joined
