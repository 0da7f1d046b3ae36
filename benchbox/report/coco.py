"""The histories of BBOB's functions in the format of COCO's `bbob` logger, which `cocopp` processes."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchbox.analysis.histories import BUDGETS, TARGETS
from benchbox.analysis.judging import stop_tolerance
from benchbox.analysis.notes import Note
from benchbox.analysis.problem_results import Entry, StoredStudy
from benchbox.analysis.wording import listing
from benchbox.report.naming import bbob_number
from benchbox.report.run_logs import RunLog, by_function, new_folder, run_logs
from benchbox.support.errors import BenchboxError
from benchbox.support.files import slug
from benchbox.support.types import Counts
from benchbox.support.version import __version__

_DIMENSIONS = (2, 3, 5, 10, 20, 40)  # cocopp draws no others.
_NO_VALUE = 1e300  # cocopp rounds a gap up to its next target, which must be finite too.
_TARGETS_A_DECADE = 20
_HEADER = (
    "% f evaluations | g evaluations | best noise-free fitness - Fopt ({!r}) + sum g_i+ | measured fitness | "
    "best measured fitness or single-digit g-values\n"
)


def write_coco(study: StoredStudy, out: Path) -> None:
    """A folder for each optimizer, since cocopp takes each folder for one algorithm and names it so."""
    numbers = {info.name: number for info in study.infos.values() if (number := bbob_number(info))}
    if not (functions := by_function(study, numbers)):
        raise BenchboxError(
            f"{study.folder.path} holds no runs on BBOB's functions, and cocopp would take any other for one "
            "of them. Export as ioh, or run the study with --func bbob:instance=1-15."
        )
    folders = _folder_names(list(dict.fromkeys(algorithm for algorithm, _ in functions)))
    with new_folder(study, out, "COCO") as scratch:
        for (algorithm, number), dimensions in functions.items():
            folder = scratch / folders[algorithm]
            (folder / f"data_f{number}").mkdir(parents=True)
            index = [_write_runs(folder, number, entries) for entries in dimensions.values()]
            (folder / f"bbobexp_f{number}.info").write_text("".join(index), "ascii")


def coco_notes(study: StoredStudy) -> Iterator[Note]:
    """Where the study departs from the experiment that cocopp assumes."""
    record, bbob = study.folder.record, [info for info in study.infos.values() if bbob_number(info)]
    if others := list(dict.fromkeys(info.name for info in study.infos.values() if info not in bbob)):
        yield Note(f"Left out, since cocopp knows only BBOB's functions: {listing(others)}.", alarm=True)
    if odd := sorted({info.dim for info in bbob} - set(_DIMENSIONS)):
        dims, known = (listing(list(map(str, own)), 6) for own in (odd, _DIMENSIONS))
        yield Note(f"cocopp has reference data in the dimensions {known}, and none in {dims}.", alarm=True)
    if record.shift:
        yield Note("With --shift, these are not the problems of COCO's archive.", alarm=True)
    stops = (stop_tolerance(study.folder, record.function(info.name, info.dim)) for info in bbob)
    if any(stop and stop > TARGETS[-1] for stop in stops):
        yield Note("The runs were stopped before COCO's last target, 1e-08, and so miss it.", alarm=True)


def _folder_names(algorithms: Sequence[str]) -> dict[str, str]:
    """They end up in cocopp's legends, so they get a checksum only where two would be alike."""
    plain = {name: re.sub(r"[^a-z0-9+.]+", "-", name.lower())[:60].strip("-.") for name in algorithms}
    uses = Counter(plain.values())
    return {name: own if own and uses[own] == 1 else slug(name) for name, own in plain.items()}


def _write_runs(folder: Path, number: int, entries: Sequence[Entry]) -> str:
    """Those of one dimension. Returns their three lines of the index."""
    dim, runs = entries[0].info.dim, []
    name = f"data_f{number}/bbobexp_f{number}_DIM{dim}"
    with (folder / f"{name}.dat").open("w") as by_target, (folder / f"{name}.tdat").open("w") as by_budget:
        for run in run_logs(entries, _NO_VALUE):
            run = run._replace(gaps=np.maximum(run.gaps, 0))  # Below 0 lies only rounding.
            by_target.write(_block(run, _at_targets(run)))
            by_budget.write(_block(run, _at_budgets(run, dim)))
            runs.append(f"{run.instance}:{run.evaluations}|{run.gaps[-1]:.1e}")
    return (
        f"suite = 'bbob', funcId = {number}, DIM = {dim}, Precision = 1.000e-08, algId = '{folder.name}', "
        "logger = 'bbob', data_format = 'bbob-new2'\n"
        f"% benchbox {__version__}: {entries[0].title!a}\n"
        f"{name}.dat, {', '.join(runs)}\n"
    )


def _at_targets(run: RunLog) -> Counts:
    """The first evaluation, and each that passes one of twenty targets a decade."""
    with np.errstate(divide="ignore"):
        level = np.ceil(np.log10(run.gaps) * _TARGETS_A_DECADE)
    return run.when[np.append(True, level[1:] < level[:-1])]


def _at_budgets(run: RunLog, dim: int) -> Counts:
    """Twenty evaluations a decade, and 1, 2 and 5 times the dimension times a power of ten."""
    budgets = np.append(BUDGETS.astype(np.int64), np.outer(10 ** np.arange(12), (dim, 2 * dim, 5 * dim)))
    return budgets[budgets < run.evaluations]


def _block(run: RunLog, evaluations: Counts) -> str:
    """Only improvements are stored, so the best value stands for the measured one too."""
    when = np.union1d(evaluations, run.evaluations)
    gaps = run.gaps[np.searchsorted(run.when, when, side="right") - 1].tolist()
    values = (f"{gap + run.minimum:+.9e}" for gap in gaps)
    rows = (f"{at} 0 {gap!r} {f} {f}\n" for at, gap, f in zip(when.tolist(), gaps, values, strict=True))
    return _HEADER.format(run.minimum) + "".join(rows)
