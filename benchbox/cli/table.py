"""The summary as `run` prints it."""

import json
import math
import shlex

import click
import pandas as pd

from benchbox.analysis import wording
from benchbox.analysis.notes import study_alarms
from benchbox.analysis.outline import outline
from benchbox.analysis.summary import rows_of
from benchbox.cli.terminal import emit, print_items
from benchbox.store.folder import Folder


def print_outcome(folder: Folder, summary: pd.DataFrame, plots: bool, as_json: bool) -> None:
    """The table comes before the figures are drawn, since they take longer."""
    if as_json:
        click.echo(summary_json(summary))
        for note in study_alarms(folder, summary):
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
    print_items(outline(folder, summary))


def summary_json(summary: pd.DataFrame) -> str:
    """A list of records in strict JSON: what is missing or infinite is null."""
    records = [{name: _json_value(value) for name, value in row.items()} for row in rows_of(summary)]
    return "[\n" + ",\n".join(json.dumps(record, allow_nan=False) for record in records) + "\n]"


def _json_value(value: object) -> object:
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value
