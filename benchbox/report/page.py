"""`report.html`: one file that holds the verdicts, the tables and the figures, and works offline."""

import base64
import hashlib
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from pathlib import Path

import jinja2

from benchbox.analysis import wording
from benchbox.analysis.histories import Histories
from benchbox.analysis.judging import stop_tolerance
from benchbox.analysis.notes import Note, study_notes
from benchbox.analysis.problem_results import (
    ProblemResults,
    StoredStudy,
    folder_names,
    open_studies,
    problem_results,
)
from benchbox.analysis.suite import SuiteResults
from benchbox.analysis.suite_verdict import suite_caveats
from benchbox.report import charts, tables
from benchbox.report.chapter import Chapter, write_chapter
from benchbox.report.gallery import Gallery, Viewer, check_format
from benchbox.report.inline import Inliner
from benchbox.report.naming import short_names
from benchbox.report.style import figure_style, line_css
from benchbox.report.suite_section import RankingSection, overall_views, write_ranking
from benchbox.store.folder import Folder
from benchbox.support.errors import BenchboxError, unknown
from benchbox.support.files import atomic, digest, slug

FILE_NAME = "report.html"

# A study is large if its functions' figures would take more than about twenty seconds. Those of one
# function take about as long as six optimizers add to them.
_MOST_WORK, _WORK_OF_A_FUNCTION = 120, 6
_LARGE = (
    "In a study this large, each function has small charts in the page in place of its figures. "
    "`benchbox report --func NAME` draws all of a function's figures, and `--func all` those of every one."
)


class Report:
    """The report of some folders. That of several gets a folder of its own, inside the first."""

    def __init__(
        self, folders: Sequence[Path | Folder], format: str = "png", func: Sequence[str] = ()
    ) -> None:
        """In a large study, only the functions named in `func` get all their figures."""
        self._format = check_format(format)
        self._folders = _open(folders)
        self._names = folder_names(self._folders)
        self._studies = open_studies(self._folders)
        self._functions = problem_results(self._studies)
        self._named = _named(self._functions, func)
        self._suite = SuiteResults(self._functions)
        work = sum(_WORK_OF_A_FUNCTION + len(own.entries) for own in self._functions if own.entries)
        self.large = work > _MOST_WORK and len(self._functions) > 1
        self.notes = [*self._study_notes(), *_folder_differences(self._studies, self._functions)]
        self.caveats = list(suite_caveats(self._suite))
        self.chapters: list[Chapter] = []
        self.rankings: list[RankingSection] = []
        if self.large and len(self._named) < len(self._functions):
            self.caveats.append(_LARGE)

    @property
    def size(self) -> int:
        return len(self._functions) + len(self._suite.rankings) + 1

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

    def steps(self) -> Iterator[None]:
        """Writes everything, in `size` steps."""
        try:
            gallery, histories = Gallery(self.path.parent, self._studies, self._format), Histories()
            for results in self._functions:
                figures = not self.large or results in self._named
                with figure_style():
                    self.chapters.append(write_chapter(gallery, histories, results, figures))
                yield
            for ranking in self._suite.rankings:
                with figure_style():
                    self.rankings.append(write_ranking(gallery, histories, ranking))
                yield
            with figure_style():
                self._write_page(Viewer("", list(overall_views(gallery, histories, self._suite))))
            yield
        except OSError as error:
            raise BenchboxError(
                f"Cannot write the report into {self.path.parent}: {error.strerror}."
            ) from None

    def verdicts(self) -> list[tuple[str, list[str]]]:
        """Titles and sentences, once all is written. Of a large study, only those of the suite."""
        functions = (
            [] if self.large and self.rankings else [(own.title, own.verdict) for own in self.chapters]
        )
        return [*functions, *((own.title, own.verdict) for own in self.rankings)]

    def _study_notes(self) -> Iterator[Note]:
        for study, name in zip(self._studies, self._names, strict=True):
            for note in study_notes(study.folder, study.summary, study.infos):
                yield note._replace(text=f"{name}: {note.text}") if study.tag else note

    def _write_page(self, overall: Viewer) -> None:
        viewers = [overall, *(section.viewer for section in self.rankings)]
        viewers += [viewer for chapter in self.chapters for viewer in chapter.viewers]
        names = short_names([results.info for results in self._functions])
        script = _asset("page.js")
        text = _template().generate(
            title=wording.listing(list(names.values()), 3),
            studies=list(zip(self._names, self._studies, strict=True)),
            report=self,
            contents=_contents(self._functions, names),
            summary=tables.summary_table([row for chapter in self.chapters for row in chapter.summary]),
            overall=overall,
            plot=(charts.WIDTH, charts.HEIGHT),
            inliner=Inliner([view.picture for viewer in viewers for view in viewer.views]),
            style=_asset("page.css") + line_css(),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
        with atomic(self.path, durable=False) as file:
            file.writelines(piece.encode("utf-8", "backslashreplace") for piece in text)


def write_report(folders: Sequence[Path | Folder], format: str = "png", func: Sequence[str] = ()) -> Path:
    return Report(folders, format, func).write()


def _open(given: Sequence[Path | Folder]) -> list[Folder]:
    if not given:
        raise BenchboxError("A report needs a results folder.")
    folders = [folder if isinstance(folder, Folder) else Folder(folder) for folder in given]
    resolved = [folder.path.resolve() for folder in folders]
    for folder, place in zip(folders, resolved, strict=True):
        if resolved.count(place) > 1:
            raise BenchboxError(f"{folder.path} is named twice. Name each folder once.")
    return folders


def _named(functions: Sequence[ProblemResults], typed: Sequence[str]) -> set[ProblemResults]:
    """A name covers all dimensions and instances of a function, and a comma makes a list."""
    known: dict[str, set[ProblemResults]] = defaultdict(set, all=set(functions))
    for results in functions:
        for name in (results.info.name, results.info.name.partition(":instance=")[0]):
            known[name.lower()].add(results)
    texts = [typed] if isinstance(typed, str) else typed
    lists = [[text] if text.lower() in known else text.split(",") for text in texts]
    names = [name.strip() for own in lists for name in own]
    if missing := [name for name in names if name.lower() not in known]:
        raise unknown("function of the study", missing[0], known)
    return {results for name in names for results in known[name.lower()]}


def _contents(functions: Sequence[ProblemResults], names: Mapping[str, str]) -> dict[str, dict[int, int]]:
    """For each function's short name, the number of its chapter in each dimension."""
    contents: dict[str, dict[int, int]] = defaultdict(dict)
    for number, results in enumerate(functions, 1):
        contents[names[results.info.name]][results.info.dim] = number
    return contents


def _folder_differences(
    studies: Sequence[StoredStudy], functions: Sequence[ProblemResults]
) -> Iterator[Note]:
    if partial := [results.title for results in functions if len(results.blocks) < len(studies)]:
        names = wording.listing([f"“{title}”" for title in partial])
        yield Note(f"The folders hold different functions. Only some have {names}.", alarm=True)
    budgets = [study.folder.record.budget for study in studies]
    if len(set(budgets)) > 1:
        limits = wording.listing(
            ["none" if budget is None else f"{budget:,}" for budget in budgets], len(budgets)
        )
        yield Note(
            f"The folders have different budgets ({limits}): compare costs, not success rates.", alarm=True
        )
    if any(len({stop_tolerance(b.study.folder, b.function) for b in own.blocks}) > 1 for own in functions):
        yield Note(
            "--stop-on-success did not end the runs of all folders at the same gap, so those that went on "
            "look more costly. Compare the ERT, not the evaluations of a run or the cost of 99% success.",
            alarm=True,
        )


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
    names, dims = map(set, zip(*study.infos, strict=True))
    parts = [
        wording.counted(len(names), "function"),
        *([wording.counted(len(dims), "dimension")] if len(names) < len(record.functions) else []),
        wording.counted(len(record.optimizers), "optimizer"),
        *([wording.counted(len(record.iterations), "iteration count")] if record.iterations else []),
        ("up to " if fewest < most else "") + wording.starts(record, most),
    ]
    budget = f", at most {record.budget:,} evaluations a run" if record.budget else ""
    switches = {
        "optimum shifted": record.shift,
        "restarts": record.restarts,
        "stop on success": record.stop_on_success,
    }
    return ", ".join(
        [f"{' × '.join(parts)}, seed {record.seed}{budget}", *(name for name, on in switches.items() if on)]
    )
