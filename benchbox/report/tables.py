"""The page's tables that compare optimizers on one function."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import pandas as pd

from benchbox.analysis import wording
from benchbox.analysis.grids import Grid, scored
from benchbox.analysis.histories import TARGETS, Progress
from benchbox.analysis.intervals import Estimate
from benchbox.analysis.pairwise import EntryStats, Pair, PairwiseComparison
from benchbox.analysis.problem_results import Block, Entry
from benchbox.analysis.summary import rows_of
from benchbox.analysis.tally import Row, rate_of
from benchbox.analysis.wording import amount, criterion_label, criterion_name, number, share, shows_volume
from benchbox.problems.criteria import CRITERIA
from benchbox.problems.info import ProblemInfo
from benchbox.report.fields import Field, Table, estimated, plain

MOST_CONFIGS = 100

_ERT_TARGETS = (10, 15, 20, 25, 35, 50)  # Places in TARGETS: 1, 0.1, 0.01, 1e-3, 1e-5 and 1e-8.
_VOLUMES = {f"success {criterion_name(name)}": name for name in CRITERIA}
_MULTIPLES = {"at 100× tolerance": 100.0, "at tolerance / 100": 0.01}
_SUMMARY_COLUMNS = [
    *("function", "optimizer", "runs", "tolerance", "success", *_MULTIPLES, *_VOLUMES),
    *("evaluations", "for 99%", "ERT", "median gap", "CPU s"),
]


def summary_table(rows: Sequence[Mapping[str, Field]]) -> Table:
    sentences = {
        "success": "Success is the share of runs whose gap, f − f*, is within the tolerance.",
        "success 1%": "Success at 1%, 0.1% or 0.01% is the share of runs that end in a ball around the "
        "optimum that holds so much of the box. The last decides where there is no tolerance.",
        "evaluations": "Evaluations are the mean of a run.",
        "for 99%": "“For 99%” counts restarts too, until success is 99% sure.",
        "ERT": "The ERT is the expected evaluations until the tolerance is first met, with restarts.",
        "runs": "Small figures are 95% intervals.",
    }
    note = " ".join(text for column, text in sentences.items() if any(column in row for row in rows))
    return Table.of("Summary", note, _SUMMARY_COLUMNS, rows)


def summary_rows(
    comparison: PairwiseComparison, histories: Mapping[Entry, Progress]
) -> Iterator[dict[str, Field]]:
    for stats in comparison.listed:
        entry, row = stats.entry, stats.entry.row
        cost = Field(wording.cost(stats.cost.value, 0), math.inf, "no success")
        fields = {
            "function": Field(comparison.results.title),
            "optimizer": Field(entry.title, detail=_role(entry)),
            "runs": plain(row["runs"], amount),
            "evaluations": plain(row["evaluations_mean"], amount),
            "for 99%": estimated(stats.cost, amount) if row["success"] else cost,
            "median gap": estimated(stats.median_gap, number),
            "CPU s": plain(row["cpu_seconds"], "{:,.2f}".format),
        }
        if shows_volume(entry.function, entry.info):
            fields |= {title: estimated(rate_of(row, name), share) for title, name in _VOLUMES.items()}
        yield fields | _by_value(stats, histories.get(entry))


def _by_value(stats: EntryStats, progress: Progress | None) -> dict[str, Field]:
    if (tolerance := stats.entry.info.tolerance) is None:
        return {}
    fields = {
        "tolerance": plain(tolerance, number),
        "success": estimated(rate_of(stats.entry.row), share),
    }
    fields |= {
        title: estimated(stats.sensitivity[f], share)
        for title, f in _MULTIPLES.items()
        if f in stats.sensitivity
    }
    return fields | ({"ERT": _ert(progress.ert_of_success, progress)} if progress else {})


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
        Table(f"Differences in success at {criterion_label(comparison.results.info)}", common, *success),
        Table("Differences in the gap", f"{common} The test uses the ranks of all differences.", *gap),
    ]


def _pair_table(
    pairs: Sequence[Pair], size: str, show: Callable[[float], str], higher: str, tests: tuple[str, str]
) -> tuple[list[str], list[list[Field]]]:
    rows = [
        [
            Field(pair.first.label),
            Field(pair.second.label),
            estimated(pair.size, show),
            plain(pair.p, wording.p_value),
            Field("no clear difference" if pair.higher is None else pair.higher.label),
            Field("none: deterministic" if math.isnan(pair.p) else tests[not pair.paired] + _kind(pair)),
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
    rows = [
        [Field(entry.label), *(_ert(own.ert[place], own) for place in _ERT_TARGETS)]
        for entry, own in followed
    ]
    return Table(
        "Expected running time", note, ["optimizer", *(f"{TARGETS[p]:g}" for p in _ERT_TARGETS)], rows
    )


def _ert(ert: Estimate, progress: Progress) -> Field:
    if math.isfinite(ert.value):
        return estimated(ert, amount)
    return Field(f">{amount(progress.evaluations)}", math.inf, "no hit")


def ending_table(compared: Sequence[EntryStats]) -> Table:
    rows = [
        [Field(s.label), Field(status), *(plain(n, amount) for n in (runs, successes, runs - successes))]
        for s in compared
        for status, (runs, successes) in sorted(s.endings().items())
    ]
    note = (
        f"Why each run ended, against whether it succeeded at {criterion_label(compared[0].entry.info)}. "
        "A run that converged or claimed success, and missed, would mislead you."
    )
    return Table("How the runs ended", note, ["optimizer", "status", "runs", "succeeded", "missed"], rows)


def grid_tables(block: Block, grid: Grid) -> list[Table]:
    name, top = grid.name + block.study.tag, rows_of(grid.ranked.head(MOST_CONFIGS))
    rows = [
        [
            plain(place + 1, amount),
            *(_option(option.values[option.index[place]]) for option in grid.options),
            *_config_cells(row),
        ]
        for place, row in enumerate(top)
    ]
    note = "By mean result over all runs, after the share of runs without one. The leaders look better here "
    note += "than they are."
    if len(top) < len(grid.rows):
        note += f" These are the best {len(top)} of {len(grid.rows):,}; the CSV export has all."
    columns = ["rank", *(option.name for option in grid.options), *_config_columns(block.info)]
    return [
        _best_table(name, block.best_configs(grid)),
        Table(f"Configurations of {name}", note, columns, rows),
    ]


def _best_table(name: str, best_configs: Sequence[Entry]) -> Table:
    configs = rows_of(scored(pd.DataFrame([entry.row for entry in best_configs])))
    rows = [
        [Field(entry.label, detail=wording.listing(entry.aims)), *_config_cells(row)]
        for entry, row in zip(best_configs, configs, strict=True)
    ]
    note = (
        "Chosen on the even runs and measured on the odd ones, so chance in the choice does not flatter them."
        " “Best” has the lowest mean result."
    )
    if not all(entry.held_out for entry in best_configs):
        note = "One run a configuration is too few to check the choice: these look better than they are."
    return Table(
        f"Best configurations of {name}",
        note,
        ["configuration", *_config_columns(best_configs[0].info)],
        rows,
    )


def _config_columns(info: ProblemInfo) -> list[str]:
    success, mean = f"success {criterion_label(info)}", f"mean {wording.result_name(info)}"
    return ["median gap", mean, "std", "mean + 1.645 std", success, "evaluations", "runs"]


def _config_cells(row: Row) -> list[Field]:
    mean, margin = row["f_mean"], row["f_margin"]
    return [
        plain(row["gap_median"], number),
        Field(number(mean, 6), mean, "" if math.isnan(margin) else f"± {number(margin, 2)}"),
        plain(row["f_std"], number),
        Field(number(row["f_bound"], 6), row["f_bound"]),
        estimated(rate_of(row), share),
        plain(row["evaluations_mean"], amount),
        plain(row["runs"], amount),
    ]


def _option(text: str) -> Field:
    try:
        return Field(text, float(text))
    except ValueError:
        return Field(text, math.inf)


def _role(entry: Entry) -> str:
    half = ", on the runs that did not choose it" if entry.held_out else ""
    return f"{wording.listing(entry.aims)} of its grid{half}" if entry.aims else ""
