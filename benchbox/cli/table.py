"""The summary as `run` prints it."""

import json
import math
import shlex
from collections.abc import Iterator, Sequence

import click
import pandas as pd

from benchbox.analysis import wording
from benchbox.analysis.grids import Grid, scored
from benchbox.analysis.judging import best_run
from benchbox.analysis.notes import study_notes
from benchbox.analysis.outcomes import STRICTEST, lowest
from benchbox.analysis.pairwise import PairwiseComparison
from benchbox.analysis.problem_results import Block, StoredStudy, problem_results
from benchbox.analysis.summary import Row, ratio_of, rows_of
from benchbox.analysis.verdict import verdict
from benchbox.analysis.wording import amount, criterion_name, number, share_with_margin
from benchbox.cli.terminal import emit, paragraph, print_notes, table, table_width, width
from benchbox.problems.criteria import CRITERIA
from benchbox.store.folder import Folder

_TOP_SETTINGS = 10
_COUNTS_SHOWN = 5
_FEW_FUNCTIONS = 3  # With more, a small grid is ranked in the report only. Its settings all have a row here.

_KEY = (
    "Success: the share of runs that end in a ball around the optimum that holds 1%, 0.1% or 0.01% of the "
    "box; ± is the longer side of the 95% interval. Evals: mean evaluations a run. For 99%: evaluations, "
    "restarts counted, until success at 0.01% is 99% sure."
)


def print_outcome(folder: Folder, summary: pd.DataFrame, plots: bool, as_json: bool) -> None:
    """The table comes before the figures are drawn, since they take longer."""
    if as_json:
        click.echo(summary_json(summary))
        for note in study_notes(folder, summary):
            if note.alarm:
                click.echo(wording.printable(note.text), err=True)
    else:
        emit([""])
        print_summary(folder, summary)
    figures = []
    if plots:
        from benchbox.report.maps import draw_run_figures

        figures = draw_run_figures(folder, summary)
    if not as_json:
        emit(["", f"Results: {folder.path}"])
        emit([f"Figures: {figures[0].parent}"] if figures else [])
        emit([f"Report:  benchbox report {shlex.quote(str(folder.path))}"])


def print_summary(folder: Folder, summary: pd.DataFrame) -> None:
    brief = len(folder.record.functions) > _FEW_FUNCTIONS
    for results in problem_results([StoredStudy.alone(folder, summary)]):
        block = results.blocks[0]
        emit([f"{results.title}: {wording.starts(folder.record, block.function.runs)}"], bold=True)
        for lines in _sections(block, brief):
            emit([*lines, ""])
        if len(block.rows):
            emit([*paragraph(" ".join(verdict(PairwiseComparison(results)))), ""])
    if folder.record.runmode != "center" or any(function.runs > 1 for function in folder.record.functions):
        emit(paragraph(_KEY), dim=True)
    print_notes(study_notes(folder, summary))


def summary_json(summary: pd.DataFrame) -> str:
    """A list of records in strict JSON: what is missing or infinite is null."""
    records = [{name: _json_value(value) for name, value in row.items()} for row in rows_of(summary)]
    return "[\n" + ",\n".join(json.dumps(record, allow_nan=False) for record in records) + "\n]"


def _json_value(value: object) -> object:
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value


def _sections(block: Block, brief: bool) -> Iterator[Iterator[str]]:
    record = block.study.folder.record
    if not len(block.rows):
        yield iter(["No runs are stored yet."])
    if block.singles:
        if record.iterations:
            yield _iterate_digest(block)
        elif record.runmode != "center" or block.function.runs > 1:
            yield _ratios(block)
        if record.runmode == "center":
            yield _points(block)
    for grid in block.grids:
        if grid.large or not (record.iterations or brief):
            yield _ranking(grid)
            yield _best_configs(block, grid)


def _ratios(block: Block) -> Iterator[str]:
    first, *others = map(criterion_name, CRITERIA)
    rows = [["optimizer", f"success {first}", *others, "evals", "for 99%", "CPU s", "mean gap"]]
    for entry in block.singles:
        row = entry.row
        rows.append(
            [
                entry.label,
                *(share_with_margin(ratio_of(row, name)) for name in CRITERIA),
                amount(row["evaluations_mean"]),
                wording.cost(row["evaluations_99"], row[STRICTEST]),
                f"{row['cpu_seconds']:,.2f}",
                number(row["f_mean"] - lowest(block.info)),
            ]
        )
    if table_width(rows) > width() and not block.info.gap_says_more:
        rows = [row[:-1] for row in rows]
    return table(rows)


def _points(block: Block) -> Iterator[str]:
    if block.function.runs > 1:
        yield "The best run of each:"
    rows, found = [["optimizer", "value", "evaluations"]], ["point found"]
    for entry in block.singles:
        run = best_run(entry.study.folder, entry.cell)
        has_result = math.isfinite(run.f)
        rows.append([entry.label, f"{run.f:.10g}" if has_result else "-", f"{run.evaluations:,}"])
        found.append(wording.point(run.x) if has_result else "none")
    yield from table(rows, found)


def _iterate_digest(block: Block) -> Iterator[str]:
    planned = block.study.folder.record.iterations
    places = sorted({math.ceil(len(planned) * (k + 1) / _COUNTS_SHOWN) - 1 for k in range(_COUNTS_SHOWN)})
    counts = [planned[place] for place in places]
    yield f"Success at {criterion_name(STRICTEST)}, at {len(counts)} of {len(planned):,} iteration counts:"
    rows = [["optimizer", *(f"{count:,}" for count in counts), "CPU s"]]
    for entry in block.singles:
        own = block.planned[block.planned["optimizer"] == entry.cell.optimizer]
        ratios = [share_with_margin(ratio_of(row, STRICTEST)) for row in rows_of(own.iloc[places])]
        rows.append([entry.label, *ratios, f"{own['cpu_seconds'].sum():,.1f}"])
    yield from table(rows)


def _ranking(grid: Grid) -> Iterator[str]:
    top = rows_of(grid.ranked.head(_TOP_SETTINGS))
    yield from paragraph(f"{grid.name}: the best {len(top)} of {len(grid.rows):,} settings, by mean result.")
    yield from _settings([f"{place:>2} {row['optimizer']}" for place, row in enumerate(top, 1)], top)


def _best_configs(block: Block, grid: Grid) -> Iterator[str]:
    best_configs = block.best_configs(grid)
    if not all(entry.held_out for entry in best_configs):
        yield "The winner of many looks better than it is, and one run a setting cannot say by how much."
        return
    yield "The winner of many looks better than it is. Chosen on half of the runs, measured on the rest:"
    labels = [f"{wording.listing(entry.aims)}: {entry.label}" for entry in best_configs]
    yield from _settings(labels, rows_of(scored(pd.DataFrame([entry.row for entry in best_configs]))))


def _settings(labels: Sequence[str], settings: Sequence[Row]) -> Iterator[str]:
    success = f"success {criterion_name(STRICTEST)}"
    rows = [["setting", "mean", "95% ±", "std", "mean+1.645std", success, "evals"]]
    for label, row in zip(labels, settings, strict=True):
        rows.append(
            [
                label,
                number(row["f_mean"], 6),
                number(row["f_margin"], 2),
                number(row["f_std"]),
                number(row["f_bound"], 6),
                share_with_margin(ratio_of(row, STRICTEST)),
                amount(row["evaluations_mean"]),
            ]
        )
    yield from table(rows)
