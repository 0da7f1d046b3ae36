"""The tables of one function, for the terminal and for notebooks."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from benchbox.analysis import wording
from benchbox.analysis.fit import best_fit, is_own, named_point
from benchbox.analysis.grids import Grid, scored
from benchbox.analysis.judging import best_run
from benchbox.analysis.layout import Item, Table, Text
from benchbox.analysis.minima import find_minima
from benchbox.analysis.outcomes import lowest
from benchbox.analysis.pairwise import Standing, factors_of
from benchbox.analysis.problem_results import Block, Entry
from benchbox.analysis.summary import rows_of
from benchbox.analysis.tally import Row, ratio_of
from benchbox.analysis.wording import (
    amount,
    criterion_label,
    criterion_name,
    digits_for,
    number,
    share_with_margin,
)
from benchbox.problems.criteria import CRITERIA

_TOP_SETTINGS = 10
_COUNTS_SHOWN = 5
_MINIMA_SHOWN = 4
_PARAMETERS_SHOWN = 50
_ROOM_FOR_OPTIMIZERS, _ROOM_FOR_A_ROW = 60, 80  # Characters, in the table of minima.


def volume_table(block: Block, with_costs: bool = True) -> Table:
    first, *others = map(criterion_name, CRITERIA)
    costs = ["evals", "for 99%", "CPU s", "median gap"] if with_costs else []
    rows = [["optimizer", f"{'success' if with_costs else 'by volume'} {first}", *others, *costs, "mean gap"]]
    for entry in block.singles:
        rates = [share_with_margin(ratio_of(entry.row, name)) for name in CRITERIA]
        mean_gap = number(entry.row["f_mean"] - lowest(block.info)) if len(block.info.instances) < 2 else "-"
        rows.append([entry.label, *rates, *(_costs(entry.row) if with_costs else []), mean_gap])
    return Table(rows, optional=1 if block.info.gap_says_more else 2 * with_costs)


def value_table(block: Block, standings: Sequence[Standing]) -> Table:
    """Success at the tolerance, and at the wider and the tighter one."""
    tolerance = block.info.tolerance or 0
    factors = sorted(factors_of(tolerance), key=lambda factor: factor != 1)
    first, *others = (f"at {number(tolerance * factor)}" for factor in factors)
    with_ert = block.study.folder.record.history and not is_own(block.function)
    rows = [["optimizer", f"success {first}", *others, "evals", "for 99%", "CPU s", "median gap"]]
    rows[0] += ["ERT"] * with_ert
    for standing in standings:
        rates, row = standing.sensitivity, standing.entry.row
        shown = [share_with_margin(rates[f]) if f in rates else wording.NOTHING for f in factors]
        rows.append([standing.label, *shown, *_costs(row), *[amount(row["ert"])] * with_ert])
    return Table(rows, optional=with_ert)


def points_table(block: Block) -> Iterator[Item]:
    if block.function.runs > 1:
        yield Text("The best run of each:")
    rows, found = [["optimizer", "value", "evaluations"]], ["point found"]
    for entry in block.singles:
        run = best_run(entry.study.folder, entry.cell)
        has_result = math.isfinite(run.f)
        rows.append(
            [
                entry.label,
                number(run.f, digits_for(block.info, 10)) if has_result else "-",
                f"{run.evaluations:,}",
            ]
        )
        found.append(wording.point(run.x) if has_result else "none")
    yield Table(rows, found)


def iterate_table(block: Block) -> Iterator[Item]:
    planned = block.study.folder.record.iterations
    places = sorted({math.ceil(len(planned) * (k + 1) / _COUNTS_SHOWN) - 1 for k in range(_COUNTS_SHOWN)})
    shown = f"{len(places)} of {len(planned):,} iteration counts"
    yield Text(f"Success at {criterion_label(block.info)}, at {shown}:")
    rows = [["optimizer", *(f"{planned[place]:,}" for place in places), "CPU s"]]
    for entry in block.singles:
        own = block.planned[block.planned["optimizer"] == entry.cell.optimizer]
        rates = [share_with_margin(ratio_of(row)) for row in rows_of(own.iloc[places])]
        rows.append([entry.label, *rates, f"{own['cpu_seconds'].sum():,.1f}"])
    yield Table(rows)


def ranking_table(block: Block, grid: Grid) -> Iterator[Item]:
    top = rows_of(grid.ranked.head(_TOP_SETTINGS))
    yield Text(f"{grid.name}: the best {len(top)} of {len(grid.rows):,} settings, by mean result.")
    yield _settings(block, [f"{place:>2} {row['optimizer']}" for place, row in enumerate(top, 1)], top)


def best_configs_table(block: Block, grid: Grid) -> Iterator[Item]:
    best = block.best_configs(grid)
    if not all(entry.held_out for entry in best):
        yield Text(
            "The winner of many looks better than it is, and one run a setting cannot say by how much."
        )
        return
    yield Text(
        "The winner of many looks better than it is. Chosen on half of the runs, measured on the rest:"
    )
    labels = [f"{wording.listing(entry.aims)}: {entry.label}" for entry in best]
    yield _settings(block, labels, rows_of(scored(pd.DataFrame([entry.row for entry in best]))))


def best_fit_line(block: Block) -> Iterator[Item]:
    if best := best_fit(block):
        place = named_point(block.info, best.x, most=_PARAMETERS_SHOWN)
        value = number(best.f, digits_for(block.info, 10))
        yield Text(f"Best found: {value} at {place} (run {best.run} of {best.cell.optimizer}).")


def minima_table(block: Block, ranked: Sequence[Entry]) -> Iterator[Item]:
    """The first few minima, with a column for as many optimizers as fit. Nothing if there is only one."""
    found, elsewhere, _ = find_minima(block)
    if len(found) < 2 and not any(minimum.flat for minimum in found):
        return
    shown, rest = found[:_MINIMA_SHOWN], found[_MINIMA_SHOWN:]
    entries, used = _fitting(ranked, block.entries)
    rows, tails = [["minimum", "rise", *(entry.label for entry in entries)]], ["at"]
    for minimum in shown:
        rise = number(minimum.f - found[0].f)
        if minimum.equal_to < minimum.rank:
            rise = f"equal to {minimum.equal_to}"
        rows.append([str(minimum.rank), rise, *_shares(entries, [minimum.runs])])
        tails.append(_place(block, minimum.x, minimum.flat, _ROOM_FOR_A_ROW - used))
    if rest:
        equal = sum(minimum.equal for minimum in rest)
        rows.append([f"{len(rest):,} more", "", *_shares(entries, [minimum.runs for minimum in rest])])
        tails.append(f"{equal:,} of them equal to 1" if equal else "")
    if any(elsewhere[entry.label] for entry in entries):
        rows.append(["elsewhere", "", *_shares(entries, [elsewhere])])
        tails.append("")
    yield Text("The distinct minima, their rise above the best, and the share of runs that end in each:")
    yield Table(rows, tails)


def _costs(row: Row) -> list[str]:
    cost = wording.cost(row["cost_99"], row["success"])
    return [amount(row["evaluations_mean"]), cost, f"{row['cpu_seconds']:,.2f}", number(row["gap_median"])]


def _settings(block: Block, labels: Sequence[str], settings: Sequence[Row]) -> Table:
    tolerance = block.info.tolerance
    success = f"success {criterion_label(block.info) if tolerance is None else f'at {number(tolerance)}'}"
    rows = [["setting", "mean", "95% ±", "std", "mean+1.645std", success, "evals"]]
    for label, row in zip(labels, settings, strict=True):
        rows.append(
            [
                label,
                number(row["f_mean"], digits_for(block.info, 6)),
                number(row["f_margin"], 2),
                number(row["f_std"]),
                number(row["f_bound"], digits_for(block.info, 6)),
                share_with_margin(ratio_of(row)),
                amount(row["evaluations_mean"]),
            ]
        )
    return Table(rows)


def _fitting(ranked: Sequence[Entry], listed: Sequence[Entry]) -> tuple[list[Entry], int]:
    """The most reliable that fit, in the order of the other tables; and the characters that they take."""
    chosen, used = list[Entry](), 0
    for entry in ranked:
        size = max(len(entry.label), len("100.0%")) + 2
        if not chosen or used + size <= _ROOM_FOR_OPTIMIZERS:
            chosen, used = [*chosen, entry], used + size
    return [entry for entry in listed if entry in chosen], used


def _shares(entries: Sequence[Entry], counts: Sequence[dict[str, int]]) -> list[str]:
    return [wording.percent(sum(runs.get(e.label, 0) for runs in counts) / e.row["runs"]) for e in entries]


def _place(block: Block, x: Sequence[float], flat: Sequence[int], room: int) -> str:
    names = [block.info.parameters[axis] for axis in flat]
    remark = f"; flat along {wording.listing(names, 2)}" if names else ""
    texts = (named_point(block.info, x, 4, most) + remark for most in range(min(len(x), 10), 0, -1))
    return next((text for text in texts if len(text) < room - 4), named_point(block.info, x, 4, 1) + remark)
