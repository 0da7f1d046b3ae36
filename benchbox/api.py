"""`benchbox.run`, `benchbox.load`, and the results that they return."""

import inspect
import os
import sys
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from benchbox.run_study import run_study
from benchbox.study.flags import FLAGS, Flags
from benchbox.study.reading import read_request

if TYPE_CHECKING:
    import pandas as pd


class Results:
    """A study's folder, finished or not. `run` and `load` return one."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        from benchbox.store.folder import Folder

        self.folder: Path = Path(folder).expanduser().absolute()
        self._stored = Folder(self.folder)

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """One row per run, in the order of the summary and then of `run`."""
        import pyarrow as pa

        from benchbox.store.parts import SCHEMA

        cells = self._stored.record.cells()
        return pa.concat_tables([self._stored.read(cell, SCHEMA.names) for cell in cells]).to_pandas()

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """One row per function, dimension, optimizer and iteration count."""
        from benchbox.analysis.summary import summarize

        return summarize(self._stored)

    def report(self, format: str = "png") -> Path:
        """Draw every figure, as png, pdf or svg, and return the path of `report.html`."""
        from benchbox.report.page import write_report

        return write_report([self.folder], format)

    def __repr__(self) -> str:
        return f"<benchbox results in {self.folder}>"


def run(func: object = None, **keywords: object) -> Results:
    """Run a study, or resume it. The keywords are the flags of `benchbox run`, with `_` for `-`.

    `func` and `optimizer` also take Python functions, and lists. Bad input raises `BenchboxError`.
    """
    study, flags = read_request({"func": func, **keywords})
    folder, summary = run_study(study, flags, _say)
    from benchbox.analysis.notes import study_notes

    for note in study_notes(folder, summary):
        if note.alarm:
            _say(f"{note.text}\n{note.example}".rstrip())
    if flags.plots:
        from benchbox.report.maps import draw_run_figures

        draw_run_figures(folder, summary)
    results = Results(folder.path)
    results.summary = summary
    return results


run.__signature__ = inspect.Signature(  # type: ignore[attr-defined]  # For `help` and for completion.
    [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY if place else inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=getattr(Flags, name),
        )
        for place, name in enumerate(FLAGS)
    ]
    + [inspect.Parameter("negated", inspect.Parameter.VAR_KEYWORD)],
    return_annotation=Results,
)


def load(folder: str | os.PathLike[str]) -> Results:
    """Open a stored study. No code that the folder names is run."""
    results = Results(folder)
    if lost := [*results._stored.damaged, *results._stored.missing]:
        _say(f"{folder} lacks the runs of damaged or missing parts: {', '.join(lost)}. Run the study again.")
    return results


def _say(text: str) -> None:
    print(text, file=sys.stderr)
