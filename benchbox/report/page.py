"""`report.html`: one file that holds the verdicts, the tables and the figures, and works offline."""

import base64
import hashlib
import math
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path

import jinja2

from benchbox.analysis import wording
from benchbox.analysis.notes import Note, study_notes
from benchbox.analysis.problem_results import (
    ProblemResults,
    StoredStudy,
    folder_names,
    open_studies,
    problem_results,
)
from benchbox.report import tables
from benchbox.report.chapter import Chapter, Viewer, write_chapter
from benchbox.report.convergence import draw_league
from benchbox.report.gallery import Gallery, View, check_format
from benchbox.report.inline import Inliner
from benchbox.report.old_suite import SuiteResults
from benchbox.report.overview import draw_overview
from benchbox.report.style import figure_style
from benchbox.store.folder import Folder
from benchbox.support.errors import BenchboxError
from benchbox.support.files import atomic, digest, slug

FILE_NAME = "report.html"


class Report:
    """The report of some folders. That of several gets a folder of its own, inside the first."""

    def __init__(self, paths: Sequence[Path], format: str = "png") -> None:
        self._format = check_format(format)
        self._folders = _open(paths)
        self._names = folder_names(self._folders)
        self._studies = open_studies(self._folders)
        self._contests = problem_results(self._studies)
        self.notes = [*self._study_notes(), *_folder_differences(self._studies, self._contests)]
        self.chapters: list[Chapter] = []

    @property
    def size(self) -> int:
        return len(self._contests)

    def write(self) -> Path:
        for _ in self.steps():
            pass
        return self.path

    @property
    def path(self) -> Path:
        first, *others = self._folders
        if not others:
            return first.path / FILE_NAME
        key = digest(*(str(folder.path.resolve()) for folder in others))[:6]
        return first.path / "comparisons" / f"{slug(others[0].path.resolve().name)}-{key}" / FILE_NAME

    def steps(self) -> Iterator[Chapter]:
        """Writes everything, and hands over each chapter as soon as it is drawn."""
        try:
            gallery = Gallery(self.path.parent, self._studies, self._format)
            for results in self._contests:
                with figure_style():
                    self.chapters.append(write_chapter(gallery, results))
                yield self.chapters[-1]
            with figure_style():
                self._write_page(gallery)
        except OSError as error:
            raise BenchboxError(
                f"Cannot write the report into {self.path.parent}: {error.strerror}."
            ) from None

    def _study_notes(self) -> Iterator[Note]:
        for study, name in zip(self._studies, self._names, strict=True):
            for note in study_notes(study.folder, study.summary):
                yield note._replace(text=f"{name}: {note.text}") if study.tag else note

    def _write_page(self, gallery: Gallery) -> None:
        begun = [chapter for chapter in self.chapters if chapter.results]
        suite = SuiteResults([chapter.results for chapter in begun])
        ranked = len(suite.rows) > 1 and len(suite.series) > 1
        views = draw_league(gallery, suite) if ranked else []
        if len(begun) > 1:
            entries = {chapter.title: [result.entry for result in chapter.results] for chapter in begun}
            views.insert(0, View("Success", draw_overview(gallery, entries)))
        across = Viewer("", views)
        viewers = [across, *(viewer for chapter in begun for viewer in chapter.viewers)]
        script = _asset("page.js")
        text = _template().generate(
            title=wording.listing(list(dict.fromkeys(results.info.name for results in self._contests)), 3),
            studies=list(zip(self._names, self._studies, strict=True)),
            notes=self.notes,
            chapters=self.chapters,
            summary=tables.summary_table([row for chapter in begun for row in chapter.summary]),
            ranks=tables.rank_table(suite) if ranked else None,
            across=across,
            inliner=Inliner([view.picture for viewer in viewers for view in viewer.views]),
            style=_asset("page.css"),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
        with atomic(self.path, durable=False) as file:
            file.writelines(piece.encode("utf-8", "backslashreplace") for piece in text)


def write_report(folders: Sequence[Path], format: str = "png") -> Path:
    return Report(folders, format).write()


def _open(paths: Sequence[Path]) -> list[Folder]:
    if not paths:
        raise BenchboxError("A report needs a results folder.")
    resolved = [path.resolve() for path in paths]
    for path, place in zip(paths, resolved, strict=True):
        if resolved.count(place) > 1:
            raise BenchboxError(f"{path} is named twice. Name each folder once.")
    return [Folder(path) for path in paths]


def _folder_differences(
    studies: Sequence[StoredStudy], all_contests: Sequence[ProblemResults]
) -> Iterator[Note]:
    if partial := [results.title for results in all_contests if len(results.blocks) < len(studies)]:
        names = wording.listing([f"“{title}”" for title in partial])
        yield Note(f"The folders hold different functions. Only some have {names}.", alarm=True)
    budgets = [study.folder.record.budget for study in studies]
    if len(set(budgets)) > 1:
        limits = wording.listing(
            ["none" if budget is None else f"{budget:,}" for budget in budgets], len(budgets)
        )
        yield Note(f"The folders have different budgets ({limits}): compare costs, not ratios.", alarm=True)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"sort_key": _sort_key, "plan": _plan}
    return environment.from_string(_asset("page.html"))


def _asset(name: str) -> str:
    return files("benchbox.report").joinpath(name).read_text("utf-8")


def _sort_key(value: float) -> str:
    """As JavaScript's `Number` reads it."""
    return "NaN" if math.isnan(value) else repr(float(value)).replace("inf", "Infinity")


def _plan(study: StoredStudy) -> str:
    record = study.folder.record
    fewest, most = (pick(function.runs for function in record.functions) for pick in (min, max))
    parts = [
        wording.counted(len(record.functions), "function"),
        wording.counted(len(record.optimizers), "optimizer"),
        *([wording.counted(len(record.iterations), "iteration count")] if record.iterations else []),
        ("up to " if fewest < most else "") + wording.starts(record, most),
    ]
    budget = f", at most {record.budget:,} evaluations a run" if record.budget else ""
    return f"{' × '.join(parts)}, seed {record.seed}{budget}{', optimum shifted' if record.shift else ''}"
