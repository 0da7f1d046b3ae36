"""The first few minima of one function, for the terminal and for notebooks."""

from collections import Counter
from collections.abc import Iterator, Sequence

from benchbox.analysis.fit import YARDSTICKS, coordinates, named_point
from benchbox.analysis.layout import Item, Table, Text
from benchbox.analysis.minima import Minimum, find_minima
from benchbox.analysis.problem_results import Block, Entry
from benchbox.analysis.wording import listing, number, percent
from benchbox.problems.info import ProblemInfo

_SHOWN = 4
_DIGITS = 4
_ROOM_FOR_OPTIMIZERS, _ROOM_FOR_A_ROW = 48, 77  # Characters, after the rank and the rise.


def minima_listing(block: Block, ranked: Sequence[Entry]) -> Iterator[Item]:
    """With a column for as many optimizers as fit. Nothing if there is only one minimum."""
    found, elsewhere, _ = find_minima(block)
    if len(found) < 2 and not any(minimum.flat for minimum in found):
        return
    shown, rest, headings = found[:_SHOWN], found[_SHOWN:], _headings(block)
    entries, used = _fitting(ranked, block.entries, headings)
    rows = [["minimum", "rise", *(headings[entry] for entry in entries)]]
    tails = _places(block.info, shown, _ROOM_FOR_A_ROW - used)
    for minimum in shown:
        is_first = minimum.equal_to == minimum.rank
        rise = number(minimum.f - found[0].f) if is_first else f"equal to {minimum.equal_to}"
        rows.append([str(minimum.rank), rise, *_shares(entries, [minimum.runs])])
    if rest:
        equal = sum(minimum.equal for minimum in rest)
        rows.append([f"{len(rest):,} more", "", *_shares(entries, [minimum.runs for minimum in rest])])
        tails.append(f"{equal:,} of them equal to 1" if equal else "")
    if any(elsewhere[entry.label] for entry in entries):
        rows.append(["elsewhere", "", *_shares(entries, [elsewhere])])
        tails.append("")
    yield Text("The distinct minima, their rise above the best, and the share of runs that end in each:")
    yield Table(rows, tails)


def _headings(block: Block) -> dict[Entry, str]:
    """Without options, where the name alone tells the optimizer."""
    configs = Counter(optimizer.name for optimizer in block.study.optimizers.values())
    return {e: e.optimizer.name if configs[e.optimizer.name] == 1 else e.label for e in block.entries}


def _fitting(
    ranked: Sequence[Entry], listed: Sequence[Entry], headings: dict[Entry, str]
) -> tuple[list[Entry], int]:
    """The most reliable that fit, in the order of the other tables; and the characters that they take."""
    needed = [ranked[0], *[entry for entry in ranked if entry.optimizer.name in YARDSTICKS][:1]]
    chosen, used = list[Entry](), 0
    for entry in dict.fromkeys([*needed, *ranked]):
        size = max(len(headings[entry]), len("100.0%")) + 2
        if entry in needed or used + size <= _ROOM_FOR_OPTIMIZERS:
            chosen, used = [*chosen, entry], used + size
    return [entry for entry in listed if entry in chosen], used


def _shares(entries: Sequence[Entry], counts: Sequence[dict[str, int]]) -> list[str]:
    return [percent(sum(runs.get(e.label, 0) for runs in counts) / e.row["runs"]) for e in entries]


def _places(info: ProblemInfo, minima: Sequence[Minimum], room: int) -> list[str]:
    """A heading, and a line for each. Where `a = 1, b = 2` is too long, the names head columns."""
    flat = [[info.parameters[axis] for axis in minimum.flat] for minimum in minima]
    remarks = ["", *(f"; flat along {listing(names, 2)}" if names else "" for names in flat)]
    lines = ["at", *(named_point(info, minimum.x, _DIGITS) for minimum in minima)]
    if max(map(len, lines)) > room:
        lines = _columns([info.parameters, *(coordinates(info, m.x, _DIGITS) for m in minima)], room)
    return [
        line + (remark if len(line + remark) <= room else "; flat" * bool(remark))
        for line, remark in zip(lines, remarks, strict=True)
    ]


def _columns(rows: Sequence[Sequence[str]], room: int) -> list[str]:
    """As many as fit, and at least one."""
    lines, room = [""] * len(rows), room - len("  ...")
    for column in zip(*rows, strict=True):
        width = max(map(len, column)) + 2 * bool(lines[0])
        if lines[0] and len(lines[0]) + width > room:
            return [f"{line}  ..." for line in lines]
        lines = [line + cell.rjust(width) for line, cell in zip(lines, column, strict=True)]
    return lines
