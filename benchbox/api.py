"""`benchbox.run`, `benchbox.load`, and the results that they return."""

import inspect
import os
import sys
from base64 import b64encode
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from benchbox.run_study import run_study
from benchbox.study.flags import FLAGS, Flags, read_judging
from benchbox.study.reading import read_request

if TYPE_CHECKING:
    import pandas as pd

    from benchbox.analysis.layout import Item


class Results:
    """A study's folder, finished or not. `run` and `load` return one. Print it to see the verdict."""

    def __init__(
        self, folder: str | os.PathLike[str], criterion: str | None = None, tolerance: float | None = None
    ) -> None:
        from benchbox.store.folder import Folder

        self.folder: Path = Path(folder).expanduser().absolute()
        self._stored = Folder(self.folder, *read_judging(criterion, tolerance))

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """One row per run, in the order of the summary and then of `run`."""
        from benchbox.analysis.summary import runs_table

        return runs_table(self._stored)

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """One row per function, dimension, optimizer and iteration count."""
        return self._summary.copy()  # What the user does to it must not change the verdict.

    @cached_property
    def minima(self) -> "pd.DataFrame":
        """One row for each distinct minimum and optimizer that ended there, the lowest first."""
        from benchbox.analysis.minima import minima_table

        return minima_table(self._stored, self._summary)

    def report(self, format: str = "png", func: str | Sequence[str] = ()) -> Path:
        """Draw the figures, as png, pdf or svg, and return the path of `report.html`.

        In a large study, `func` names the functions that get all of their figures; `"all"` is every one.
        """
        from benchbox.report.page import write_report

        return write_report([self._stored], format, [func] if isinstance(func, str) else func)

    def __repr__(self) -> str:
        from benchbox.analysis.layout import as_text

        return f"<benchbox results in {self.folder}>\n\n{as_text(self._outline)}"

    def _repr_html_(self) -> str:
        """For Jupyter: the same, and the main figure."""
        from benchbox.analysis.layout import Text, as_html

        place = Text(f"Results: {self.folder}", "key")
        return "\n".join([as_html(self._outline), self._figure, as_html([place])])

    @cached_property
    def _figure(self) -> str:
        from benchbox.report.maps import main_figure

        png = main_figure(self._stored, self._summary)
        source = f"data:image/png;base64,{b64encode(png or b'').decode()}"
        return f'<img src="{source}" alt="The main figure" style="width: 100%; max-width: 900px">' * bool(png)

    @cached_property
    def _outline(self) -> "list[Item]":
        from benchbox.analysis.outline import outline

        return list(outline(self._stored, self._summary))

    @cached_property
    def _summary(self) -> "pd.DataFrame":
        from benchbox.analysis.summary import summarize

        return summarize(self._stored)


def run(func: object = None, **keywords: object) -> Results:
    """Run a study, or resume it. The keywords are the flags of `benchbox run`, with `_` for `-`.

    `func` and `optimizer` also take Python functions, and lists. Bad input raises `BenchboxError`.
    """
    study, flags = read_request({"func": func, **keywords})
    folder, summary = run_study(study, flags, _say)
    from benchbox.analysis.notes import study_alarms

    for note in study_alarms(folder, summary):
        _say(f"{note.text}\n{note.example}".rstrip())
    if flags.plots:
        from benchbox.report.maps import draw_run_figures

        draw_run_figures(folder, summary)
    results = Results(folder.path, folder.record.criterion, folder.record.tolerance)
    results._summary = summary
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


def load(
    folder: str | os.PathLike[str], criterion: str | None = None, tolerance: float | None = None
) -> Results:
    """Open a stored study. No code that the folder names is run.

    `criterion` (`"volume"` or `"value"`) and `tolerance` judge the stored runs anew, and change no file.
    """
    results = Results(folder, criterion, tolerance)
    if lost := [*results._stored.damaged, *results._stored.missing]:
        _say(f"{folder} lacks the runs of damaged or missing parts: {', '.join(lost)}. Run the study again.")
    return results


def _say(text: str) -> None:
    print(text, file=sys.stderr)
