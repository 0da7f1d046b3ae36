"""The tables of the page, as text with a number behind each figure to sort by."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from benchbox.analysis import wording
from benchbox.analysis.grids import Grid, scored
from benchbox.analysis.histories import TARGETS, Progress
from benchbox.analysis.intervals import Estimate
from benchbox.analysis.outcomes import STRICTEST
from benchbox.analysis.pairwise import Pair, PairwiseComparison, Standing
from benchbox.analysis.problem_results import Block, Entry
from benchbox.analysis.summary import Row, ratio_of, rows_of
from benchbox.analysis.wording import amount, counted, criterion_name, number, share
from benchbox.problems.criteria import CRITERIA
from benchbox.report.old_suite import SuiteResults, mean_ranks

MOST_SETTINGS = 100

_ERT_TARGETS = (10, 15, 20, 25, 35, 50)  # Places in TARGETS: 1, 0.1, 0.01, 1e-3, 1e-5 and 1e-8.
_SUCCESS = f"success {criterion_name(STRICTEST)}"
_SETTING_COLUMNS = ["mean result", "std", "mean + 1.645 std", _SUCCESS, "evaluations", "runs"]

SUMMARY_COLUMNS = [
    *("function", "optimizer", "runs", *(f"success {criterion_name(name)}" for name in CRITERIA)),
    *("evaluations", "for 99%", "median gap", "CPU s"),
]


class Field(NamedTuple):
    text: str
    key: float | None = None  # None for words.
    detail: str = ""  # The interval, in small type.


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Field]]


def summary_table(rows: Sequence[Sequence[Field]]) -> Table:
    note = (
        "Success is the share of runs that end in a ball around the optimum that holds 1%, 0.1% or 0.01% of "
        "the box. Evaluations are the mean of a run. “For 99%” counts restarts too, until success at 0.01% "
        "is 99% sure. Small figures are 95% intervals."
    )
    return Table("Summary", note, SUMMARY_COLUMNS, rows)


def summary_rows(comparison: PairwiseComparison) -> Iterator[list[Field]]:
    for standing in comparison.listed:
        entry, row = standing.entry, standing.entry.row
        cost = Field(wording.cost(standing.cost.value, 0), math.inf, "no success")
        yield [
            Field(comparison.results.title),
            Field(entry.title, detail=_role(entry)),
            _plain(row["runs"], amount),
            *(_estimate(ratio_of(row, name), share) for name in CRITERIA),
            _plain(row["evaluations_mean"], amount),
            _estimate(standing.cost, amount) if standing.ratio.value else cost,
            _estimate(standing.median_gap, number),
            _plain(row["cpu_seconds"], "{:,.2f}".format),
        ]


def rank_table(suite: SuiteResults) -> Table:
    ranks = mean_ranks(-suite.column(STRICTEST)), mean_ranks(suite.costs())
    solved = (suite.column(STRICTEST) > 0).sum(axis=0)
    rows = [
        [
            Field(series),
            *(Field(f"{r.mean:.2f}", r.mean, f"± {r.error:.2f}") for r in own),
            _plain(count, amount),
        ]
        for series, count, *own in zip(suite.series, solved, *ranks, strict=True)
    ]
    note = f"Over {counted(len(suite.rows), 'function')}; 1 is best, ties share their places, and ± is one "
    note += "standard error over functions."
    if suite.left_out:
        note += f" Left out: {counted(suite.left_out, 'function')} on which not every optimizer has runs."
    columns = ["optimizer", f"rank by {_SUCCESS}", "rank by cost of 99%", "functions ever solved"]
    return Table("Mean ranks", note, columns, sorted(rows, key=lambda row: row[1].key or 0))


def pair_tables(comparison: PairwiseComparison) -> list[Table]:
    if not comparison.successes:
        return []
    common = (
        "Each row is the first optimizer minus the second. p has Holm's correction over all rows, and the "
    )
    common += "95% intervals have none."
    success = _pair_table(
        comparison.successes, "points", wording.points, "more reliable", ("McNemar", "Fisher")
    )
    gap = _pair_table(comparison.gaps, "median", number, "ends higher", ("Wilcoxon", "Mann–Whitney"))
    return [
        Table(f"Differences in success at {criterion_name(STRICTEST)}", common, *success),
        Table("Differences in the gap", f"{common} The test uses the ranks of all differences.", *gap),
    ]


def _pair_table(
    pairs: Sequence[Pair], size: str, show: Callable[[float], str], higher: str, tests: tuple[str, str]
) -> tuple[list[str], list[list[Field]]]:
    rows = [
        [
            Field(pair.first.label),
            Field(pair.second.label),
            _estimate(pair.size, show),
            _plain(pair.p, wording.p_value),
            Field("no clear difference" if pair.higher is None else pair.higher.label),
            Field("none: no chance" if math.isnan(pair.p) else tests[not pair.paired] + _kind(pair)),
        ]
        for pair in pairs
    ]
    return ["first", "second", f"difference, {size}", "p", higher, "test"], rows


def _kind(pair: Pair) -> str:
    return ", paired" if pair.paired else ", unpaired"


def ert_table(followed: Sequence[tuple[Entry, Progress]]) -> Table:
    note = (
        "Expected evaluations until the gap falls to a target, restarting after each miss, with 95% "
        "bootstrap intervals. Where no run got there, all the evaluations spent are a lower bound."
    )
    rows = [[Field(entry.label), *(_ert(own, place) for place in _ERT_TARGETS)] for entry, own in followed]
    return Table(
        "Expected running time", note, ["optimizer", *(f"{TARGETS[p]:g}" for p in _ERT_TARGETS)], rows
    )


def _ert(progress: Progress, place: int) -> Field:
    if progress.hits[place]:
        return _estimate(progress.ert[place], amount)
    return Field(f">{amount(progress.evaluations)}", math.inf, "no hit")


def ending_table(comparison: Sequence[Standing]) -> Table:
    rows = [
        [Field(s.label), Field(status), *(_plain(n, amount) for n in (runs, successes, runs - successes))]
        for s in comparison
        for status, (runs, successes) in sorted(s.endings().items())
    ]
    note = (
        f"Why each run ended, against whether it met the {criterion_name(STRICTEST)} criterion. A run that "
        "converged or claimed success, and missed, would mislead you."
    )
    return Table("How the runs ended", note, ["optimizer", "status", "runs", "succeeded", "missed"], rows)


def grid_tables(block: Block, grid: Grid) -> list[Table]:
    name, top = grid.name + block.study.tag, rows_of(grid.ranked.head(MOST_SETTINGS))
    rows = [
        [
            _plain(place + 1, amount),
            *(_option(option.values[option.index[place]]) for option in grid.options),
            *_setting(row),
        ]
        for place, row in enumerate(top)
    ]
    note = "By mean result over all runs, after the share of runs without one. The leaders look better here "
    note += "than they are."
    if len(top) < len(grid.rows):
        note += f" These are the best {len(top)} of {len(grid.rows):,}; the CSV export has all."
    columns = ["rank", *(option.name for option in grid.options), *_SETTING_COLUMNS]
    return [
        _champion_table(name, block.best_configs(grid)),
        Table(f"Settings of {name}", note, columns, rows),
    ]


def _champion_table(name: str, best_configs: Sequence[Entry]) -> Table:
    settings = rows_of(scored(pd.DataFrame([entry.row for entry in best_configs])))
    rows = [
        [Field(entry.label, detail=wording.listing(entry.aims)), *_setting(row)]
        for entry, row in zip(best_configs, settings, strict=True)
    ]
    note = (
        "Chosen on the even runs and measured on the odd ones, so luck in the choice does not flatter them."
        " “Best” has the lowest mean result."
    )
    if not all(entry.held_out for entry in best_configs):
        note = "One run a setting is too few to check the choice: these look better than they are."
    return Table(f"Best settings of {name}", note, ["setting", *_SETTING_COLUMNS], rows)


def _setting(row: Row) -> list[Field]:
    mean, margin = row["f_mean"], row["f_margin"]
    return [
        Field(number(mean, 6), mean, "" if math.isnan(margin) else f"± {number(margin, 2)}"),
        _plain(row["f_std"], number),
        Field(number(row["f_bound"], 6), row["f_bound"]),
        _estimate(ratio_of(row, STRICTEST), share),
        _plain(row["evaluations_mean"], amount),
        _plain(row["runs"], amount),
    ]


def _option(text: str) -> Field:
    try:
        return Field(text, float(text))
    except ValueError:
        return Field(text, math.inf)


def _role(entry: Entry) -> str:
    half = ", on the runs that did not choose it" if entry.held_out else ""
    return f"{wording.listing(entry.aims)} of its grid{half}" if entry.aims else ""


def _plain(value: float, show: Callable[[float], str]) -> Field:
    return Field(show(value), float(value))


def _estimate(estimate: Estimate, show: Callable[[float], str]) -> Field:
    return Field(show(estimate.value), float(estimate.value), wording.span(estimate, show))
