"""The tables of one function, for the terminal and for notebooks."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from benchbox.analysis import wording
from benchbox.analysis.fit import best_fit, is_own, named_point
from benchbox.analysis.grids import Grid, scored
from benchbox.analysis.judging import best_run
from benchbox.analysis.layout import Item, Table, Text
from benchbox.analysis.outcomes import compares_gaps, lowest_mean
from benchbox.analysis.pairwise import EntryStats, factors_of
from benchbox.analysis.problem_results import Block
from benchbox.analysis.summary import rows_of
from benchbox.analysis.tally import Row, rate_of
from benchbox.analysis.wording import (
    amount,
    criterion_label,
    criterion_name,
    digits_for,
    number,
    share_with_margin,
)
from benchbox.problems.criteria import CRITERIA

_TOP_CONFIGS = 10
_COUNTS_SHOWN = 5
_PARAMETERS_SHOWN = 50


def volume_table(block: Block, with_costs: bool = True) -> Table:
    first, *others = map(criterion_name, CRITERIA)
    costs = ["evals", "for 99%", "CPU s", "median gap"] if with_costs else []
    rows = [["optimizer", f"{'success' if with_costs else 'by volume'} {first}", *others, *costs, "mean gap"]]
    for entry in block.singles:
        rates = [share_with_margin(rate_of(entry.row, name)) for name in CRITERIA]
        mean_gap = number(entry.row["f_mean"] - lowest_mean(block.info))
        rows.append([entry.label, *rates, *(_costs(entry.row) if with_costs else []), mean_gap])
    return Table(rows, optional=1 if block.info.gap_says_more else 2 * with_costs)


def value_table(block: Block, compared: Sequence[EntryStats]) -> Table:
    """Success at the tolerance, and at the wider and the tighter one."""
    tolerance = block.info.tolerance or 0
    factors = sorted(factors_of(tolerance), key=lambda factor: factor != 1)
    first, *others = (f"at {number(tolerance * factor)}" for factor in factors)
    with_ert = block.study.folder.record.history and not is_own(block.function)
    rows = [["optimizer", f"success {first}", *others, "evals", "for 99%", "CPU s", "median gap"]]
    rows[0] += ["ERT"] * with_ert
    for stats in compared:
        rates, row = stats.sensitivity, stats.entry.row
        shown = [share_with_margin(rates[f]) if f in rates else wording.NOTHING for f in factors]
        rows.append([stats.label, *shown, *_costs(row), *[amount(row["ert"])] * with_ert])
    return Table(rows, optional=with_ert)


def points_table(block: Block) -> Iterator[Item]:
    if block.function.runs > 1:
        if len(block.info.instances) > 1:  # The lowest value would only show the lowest instance.
            return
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
        rates = [share_with_margin(rate_of(row)) for row in rows_of(own.iloc[places])]
        rows.append([entry.label, *rates, f"{own['cpu_seconds'].sum():,.1f}"])
    yield Table(rows)


def ranking_table(block: Block, grid: Grid) -> Iterator[Item]:
    top = rows_of(grid.ranked.head(_TOP_CONFIGS))
    order = f"by mean {wording.result_name(block.info)}"
    yield Text(f"{grid.name}: the best {len(top)} of {len(grid.rows):,} configurations, {order}.")
    yield _config_table(block, [f"{place:>2} {row['optimizer']}" for place, row in enumerate(top, 1)], top)


def best_configs_table(block: Block, grid: Grid) -> Iterator[Item]:
    best = block.best_configs(grid)
    if not all(entry.held_out for entry in best):
        yield Text(
            "The winner of many looks better than it is, and one run a configuration cannot say by how much."
        )
        return
    yield Text(
        "The winner of many looks better than it is. Chosen on half of the runs, measured on the rest:"
    )
    labels = [f"{wording.listing(entry.aims)}: {entry.label}" for entry in best]
    yield _config_table(block, labels, rows_of(scored(pd.DataFrame([entry.row for entry in best]))))


def best_fit_line(block: Block) -> Iterator[Item]:
    if best := best_fit(block):
        place = named_point(block.info, best.x, most=_PARAMETERS_SHOWN)
        value = number(best.f, digits_for(block.info, 10))
        yield Text(f"Best found: {value} at {place} (run {best.run} of {best.cell.optimizer}).")


def _costs(row: Row) -> list[str]:
    cost = wording.cost(row["cost_99"], row["success"])
    return [amount(row["evaluations_mean"]), cost, f"{row['cpu_seconds']:,.2f}", number(row["gap_median"])]


def _config_table(block: Block, labels: Sequence[str], configs: Sequence[Row]) -> Table:
    tolerance = block.info.tolerance
    success = f"success {criterion_label(block.info) if tolerance is None else f'at {number(tolerance)}'}"
    digits = 6 if compares_gaps(block.info) else digits_for(block.info, 6)
    rows = [["configuration", "mean", "95% ±", "std", "mean+1.645std", success, "evals"]]
    for label, row in zip(labels, configs, strict=True):
        rows.append(
            [
                label,
                number(row["f_mean"], digits),
                number(row["f_margin"], 2),
                number(row["f_std"]),
                number(row["f_bound"], digits),
                share_with_margin(rate_of(row)),
                amount(row["evaluations_mean"]),
            ]
        )
    return Table(rows)
