"""Hands a study to other tools."""

import csv
import io
import math
import re
from pathlib import Path

import pandas as pd

from benchbox.analysis.notes import Note, study_alarms
from benchbox.analysis.problem_results import StoredStudy, open_studies
from benchbox.report.coco import coco_notes, write_coco
from benchbox.report.iohprofiler import write_ioh
from benchbox.report.latex import latex_table
from benchbox.report.leaders import LEADS, leaders
from benchbox.store.folder import Folder
from benchbox.store.parts import JOURNAL
from benchbox.store.record import FILE_NAME
from benchbox.support.errors import BenchboxError, unknown
from benchbox.support.files import atomic

FORMATS = ("coco", "csv", "ioh", "latex")

_FOLDERS = {"coco": write_coco, "ioh": write_ioh}
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_OWN = (FILE_NAME, JOURNAL, "summary.parquet", "runs", "landscapes")


def export_study(folder: Path | Folder, format: str, out: Path) -> list[Note]:
    """Returns the warnings that the reader of the export would otherwise miss."""
    if format.lower() not in FORMATS:
        raise unknown("export format", format, FORMATS)
    (study,) = open_studies([folder if isinstance(folder, Folder) else Folder(folder)])
    path = study.folder.path
    if not study.summary["runs"].any():
        raise BenchboxError(f"{path} holds no runs yet. Repeat the study's command to compute them.")
    if any(out.resolve().is_relative_to(path.resolve() / name) for name in _OWN):
        raise BenchboxError(f"{out} is part of the study's own data. Choose another --out.")
    try:
        _write(study, format.lower(), out)
    except OSError as error:
        raise BenchboxError(f"Cannot write {out}: {error.strerror}.") from None
    alarms = study_alarms(study.folder, study.summary)
    return [*alarms, *(coco_notes(study) if format.lower() == "coco" else ())]


def csv_table(summary: pd.DataFrame) -> str:
    """Spreadsheets need a byte-order mark to read UTF-8, and plain ASCII is safer without one."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(summary.columns)
    writer.writerows(map(_cell, row.values()) for row in summary.to_dict("records"))
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def with_best(summary: pd.DataFrame) -> pd.DataFrame:
    """Adds columns that mark the leading optimizers on each function: `best_success` and so on."""
    groups = summary.groupby(["function", "dim", "iterations"], dropna=False).ngroup()
    marks = {f"best_{name}": leaders(summary, name, groups) for name in LEADS}
    return summary.assign(**marks)


def _write(study: StoredStudy, format: str, out: Path) -> None:
    if format in _FOLDERS:
        _FOLDERS[format](study, out)
        return
    if out.is_dir():
        raise BenchboxError(f"{out} is a folder, and --format {format} writes one file. Name the file.")
    text = csv_table(with_best(study.summary)) if format == "csv" else latex_table(study)
    data = text.encode("utf-8", "backslashreplace")
    if out.exists() and not out.is_file():  # A pipe or a device must be written to, not replaced.
        out.write_bytes(data)
        return
    out.parent.mkdir(parents=True, exist_ok=True)
    with atomic(out.resolve()) as file:
        file.write(data)


def _cell(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return None if value is pd.NA or (isinstance(value, float) and math.isnan(value)) else value
