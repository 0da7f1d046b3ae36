"""Carries a study from its flags to its folder: try the functions, make the pending runs, summarize."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from benchbox.runner.chunks import Piece, compile_optimizer
from benchbox.runner.dispatch import Dispatcher
from benchbox.runner.landscape import sample_landscape
from benchbox.runner.pool import Ask, LocalPool, Pool, Task, drive
from benchbox.runner.probing import Assessment, assess
from benchbox.runner.provenance import default_folder, describe
from benchbox.store.disk_space import cell_size, check_disk_space, size_text
from benchbox.store.landscape import landscape_path, read_landscape, write_landscape
from benchbox.store.latest import RESULTS, remember
from benchbox.store.origin import note_origin
from benchbox.study.flags import Flags
from benchbox.study.study import Study
from benchbox.support.progress import progress

# pandas and pyarrow are imported late, while the workers are already busy.
if TYPE_CHECKING:
    import pandas as pd

    from benchbox.store.folder import Folder
    from benchbox.store.writer import Writer

Say = Callable[[str], None]

_LONG_STUDY = 10**6  # Runs.

# The maps' backgrounds may cost this share of the runs' time, or at least so many seconds in all.
_SURVEY_SHARE, _SURVEY_SECONDS = 0.05, 2.0


class Finished(NamedTuple):
    folder: "Folder"
    summary: "pd.DataFrame"


def run_study(study: Study, flags: Flags, say: Say, chatty: bool = False) -> Finished:
    """`say` is told what a user must know, and if `chatty` the size of even a short study."""
    cells = len(study.configs) * len(study.counts)
    size = cells * sum(cell_size(study.run_count(p), p.info.dim, study.history) for p in study.problems)
    place = flags.out or RESULTS  # The default folder's name is not known until the functions are tried.
    check_disk_space(place, size, place.glob("**/runs/*.parquet"))
    with closing(_pool(study, flags, say)) as pool:
        assessments = _prepare(study, flags.tier or "lanes", pool)
        from benchbox.store.writer import writing

        record = describe(study, flags, assessments)
        path = flags.out or default_folder(flags, record)
        check_disk_space(path, size, path.glob("runs/*.parquet"))
        with writing(path, record, say) as writer:
            remember(path)
            note_origin(path, record)
            total = sum(writer.folder.planned(cell) for cell in record.cells())
            stored = sum(writer.folder.stored(cell) for cell in record.cells())
            if chatty or total - stored >= _LONG_STUDY:
                resumed = f" {stored:,} are already stored." if stored else ""
                say(f"{total:,} run{'s' * (total > 1)}, about {size_text(size)} on disk, in {path}.{resumed}")
            if stored < total and (path / "report.html").exists():
                say(
                    "report.html and its figures will lack the new runs, until `benchbox report` renews them."
                )
            _make_runs(study, assessments, pool, writer, total, stored, flags.plots)
            return _finish(assessments, pool, writer, say)


def _pool(study: Study, flags: Flags, say: Say) -> Pool:
    if flags.scheduler:
        from benchbox.runner.cluster import Cluster

        return Cluster(study, flags.scheduler, say)
    return LocalPool(study, flags.workers)


def _prepare(study: Study, fastest: str, pool: Pool) -> list[Assessment]:
    stages = {
        stage.optimizer: (index, place)
        for index, setting in enumerate(study.configs)
        for place, stage in enumerate(setting.stages)
    }
    tasks: list[Task[Any]] = [partial(assess, index, fastest) for index in range(len(study.problems))]
    tasks += [partial(_compile, *where) for where in stages.values()]
    meanwhile = partial(import_module, "benchbox.runner.rows")
    return _results("Compiling", pool, tasks, meanwhile)[: len(study.problems)]


def _compile(setting: int, stage: int, ask: Ask) -> None:
    ask(compile_optimizer, setting, stage)


def _make_runs(
    study: Study,
    assessments: Sequence[Assessment],
    pool: Pool,
    writer: "Writer",
    total: int,
    stored: int,
    plots: bool,
) -> None:
    from benchbox.runner.rows import Collector

    dispatcher = Dispatcher(study, assessments, _pending(study, writer.folder), pool)
    collector = Collector(writer, writer.folder.record)
    needed_next = "benchbox.report.maps" if plots else "benchbox.analysis.summary"
    try:
        with (
            progress("Running", total, stored) as bar,
            closing(drive(pool, dispatcher.next_task, partial(import_module, needed_next))) as chunks,
        ):
            for made in chunks:
                collector.add(made or [])
                bar.advance(sum(len(piece.runs) for piece, _ in made or []))
    except BaseException:
        pool.close()
        raise
    finally:
        collector.flush()


def _pending(study: Study, folder: "Folder") -> Iterator[Piece]:
    places = itertools.product(*(range(len(axis)) for axis in (study.problems, study.configs, study.counts)))
    for (problem, setting, count), cell in zip(places, folder.record.cells(), strict=True):
        yield from (Piece(problem, setting, count, runs) for runs in folder.pending(cell))


def _finish(assessments: Sequence[Assessment], pool: Pool, writer: "Writer", say: Say) -> Finished:
    import pyarrow as pa

    from benchbox.analysis.outcomes import judging_infos
    from benchbox.analysis.summary import summarize
    from benchbox.store.folder import Folder

    folder = Folder(writer.path)
    infos = judging_infos(folder)
    summary = summarize(folder, infos)
    writer.write_summary(pa.Table.from_pandas(summary, preserve_index=False))
    spent = summary.groupby(["function", "dim"])["cpu_seconds"].sum()
    tasks: dict[tuple[str, int], Task[Any]] = {}
    for index, ((key, info), found) in enumerate(zip(infos.items(), assessments, strict=True)):
        through = (*info.minimizers, tuple((info.lower + info.upper) / 2))[0]
        stored = read_landscape(landscape_path(folder.path, *key))
        if stored is None or (info.dim > 2 and tuple(stored.through) != through):
            seconds = max(_SURVEY_SHARE * spent[key], _SURVEY_SECONDS / len(infos) ** 0.5)
            tasks[key] = partial(sample_landscape, index, found.spread, found.tier, through, seconds)
    for key, landscape in zip(tasks, _results("Surveying", pool, list(tasks.values())), strict=True):
        if landscape is None:
            say(f"The maps of {key[0]} have no background: it crashed or hung at a point of their grid.")
        else:
            write_landscape(landscape_path(folder.path, *key), landscape)
    return Finished(folder, summary)


def _results(
    title: str, pool: Pool, tasks: Sequence[Task[Any]], meanwhile: Callable[[], object] = lambda: None
) -> list[Any]:
    """In the order of the tasks."""
    waiting = (partial(_numbered, *pair) for pair in enumerate(tasks))
    results: dict[int, Any] = {}
    with (
        progress(title, len(tasks)) as bar,
        closing(drive(pool, lambda: next(waiting, None), meanwhile)) as done,
    ):
        for result in done:
            results.update([result] if result else [])
            bar.advance(bool(result))
    return [results[number] for number in range(len(tasks))]


def _numbered(number: int, task: Task[Any], ask: Ask) -> tuple[int, Any]:
    return number, task(ask)
