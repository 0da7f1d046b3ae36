"""What a reader must know before trusting a study's figures."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from benchbox.analysis.judging import best_run, judging_infos
from benchbox.analysis.outcomes import STRICTEST, failed_runs
from benchbox.analysis.summary import cell_of, rows_of
from benchbox.analysis.wording import counted, criterion_name, function_title, listing, point
from benchbox.problems.criteria import CRITERIA, radius
from benchbox.problems.info import ProblemInfo
from benchbox.store.folder import Folder

# A value this far below a listed minimum, relative to max(1, |minimum|), is more than rounding.
_ROUNDING = 1e-9

# The search for a telling message stops after so many cells, since a grid can have thousands.
_CELLS_SEARCHED = 50

_TIERS = {"lanes": "the vector lanes", "numba": "scalar numba", "python": "plain Python"}


class Note(NamedTuple):
    text: str
    example: str = ""  # A stored message, which may span lines.
    alarm: bool = False


def study_notes(folder: Folder, summary: pd.DataFrame) -> list[Note]:
    kinds = (_beaten, _lost_parts, _unfinished, _failed, _invalid, _no_result, _best_point, _loose, _tiers)
    return [note for kind in kinds for note in kind(folder, summary)]


def beats_minimum(info: ProblemInfo, f: float) -> bool:
    return info.minimum is not None and f < info.minimum - _ROUNDING * max(1.0, abs(info.minimum))


def _beaten(folder: Folder, summary: pd.DataFrame) -> Iterator[Note]:
    best = summary["f_best"].fillna(float("inf")).to_numpy().reshape(len(folder.record.functions), -1)
    for index, (function, values) in enumerate(zip(folder.record.functions, best, strict=True)):
        info = function.info
        if beats_minimum(info, values.min()):
            cell = cell_of(rows_of(summary.iloc[[index * len(values) + int(values.argmin())]])[0])
            run = best_run(folder, cell)
            yield Note(
                f"THE LISTED MINIMUM OF {function_title(info)} WAS BEATEN: run {run.run} of "
                f"{cell.optimizer} found {run.f:.12g} at {point(run.x)}, below {info.minimum:.12g}. "
                "Success ratios and gaps still refer to the listed optimum: check it and the constraints.",
                alarm=True,
            )


def _lost_parts(folder: Folder, summary: pd.DataFrame) -> Iterator[Note]:
    for kind, names in (("damaged", folder.damaged), ("missing", folder.missing)):
        if names:
            yield Note(
                f"{counted(len(names), f'{kind} part')} in runs/, left out of every figure: "
                f"{listing(names, 20)}. Repeat the study's command to compute those runs again.",
                alarm=True,
            )


def _unfinished(folder: Folder, summary: pd.DataFrame) -> Iterator[Note]:
    stored = int(summary["runs"].sum())
    planned = sum(map(folder.planned, folder.record.cells()))
    if stored < planned:
        yield Note(
            f"The study is unfinished: {stored:,} of {planned:,} runs are stored, and the figures cover "
            "only those. Repeat its command to resume.",
            alarm=True,
        )


def _failed(folder: Folder, summary: pd.DataFrame) -> Iterator[Note]:
    if (summary["failed_runs"] > 0).any():
        hit = summary[summary["failed_runs"] > 0]
        yield Note(
            f"{counted(hit['failed_runs'].sum(), 'run')} ended in an error, a crash or a timeout "
            f"({_where(hit)}). Each counts as a failure. Repeat the study's command to try again.",
            _example(folder, hit, failed=True),
            alarm=True,
        )


def _invalid(folder: Folder, summary: pd.DataFrame) -> Iterator[Note]:
    if (summary["invalid_evaluations"] > 0).any():
        hit = summary[summary["invalid_evaluations"] > 0]
        yield Note(
            f"{hit['invalid_evaluations'].sum():,} of {summary['evaluations_total'].sum():,} evaluations "
            f"gave NaN, infinity, an exception or no number ({_where(hit)}). Each counted as worse than "
            "any number, and its run went on.",
            _example(folder, hit, failed=False),
        )


def _no_result(folder: Folder, summary: pd.DataFrame) -> Iterator[Note]:
    if (summary["infeasible_runs"] > 0).any():
        hit = summary[summary["infeasible_runs"] > 0]
        yield Note(
            f"{counted(hit['infeasible_runs'].sum(), 'run')} ended with no feasible point of finite value "
            f"({_where(hit)}). Each counts as a failure, and is not in the means of value and distance."
        )


def _best_point(folder: Folder, summary: pd.DataFrame) -> Iterator[Note]:
    for key, info in judging_infos(folder).items():
        if folder.record.function(*key).info.minimum is None and info.minimum is not None:
            yield Note(
                f"The optimum of {function_title(info)} is unknown. Success, gap and distance are "
                f"measured against the best point found, which in this study is {info.minimum:.10g} at "
                f"{point(info.minimizers[0])}. A better one may exist."
            )


def _loose(folder: Folder, summary: pd.DataFrame) -> Iterator[Note]:
    infos = [function.info for function in folder.record.functions]
    if dims := sorted({t.dim for t in infos if t.loose}):
        radii = [f"{radius(CRITERIA[STRICTEST], dim):.2f} in {dim}-D" for dim in dims]
        yield Note(
            f"The success criteria are loose in high dimension: the {criterion_name(STRICTEST)} ball has a "
            f"radius, in box widths, of {listing(radii)}. Judge by the gap there."
        )
    if names := list(dict.fromkeys(info.name for info in infos if info.more_minimizers)):
        yield Note(
            f"Not all global minimizers of {listing(names)} are known, so a run that finds another counts "
            "as a failure. Judge by the gap there."
        )


def _tiers(folder: Folder, summary: pd.DataFrame) -> Iterator[Note]:
    grouped: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for function in folder.record.functions:
        grouped[function.tier, function.tier_reason][function.info.name] = None
    for (tier, reason), names in grouped.items():
        why = f" Why not faster: {reason.rstrip('.')}." if reason else ""
        yield Note(f"{listing(list(names))} ran on {_TIERS.get(tier, tier)}.{why}")


def _where(rows: pd.DataFrame) -> str:
    return f"{listing(list(rows['optimizer'].unique()), 3)} on {listing(list(rows['function'].unique()), 3)}"


def _example(folder: Folder, rows: pd.DataFrame, failed: bool) -> str:
    """The first message that shows an exception, or else the first of all."""
    first = ""
    for row in rows_of(rows.head(_CELLS_SEARCHED)):
        for table in islice(folder.batches(cell_of(row), ("status", "message")), 1 if first else None):
            messages = table["message"].filter(pa.array(failed_runs(table) == failed))
            for message in filter(None, messages.to_pylist()):
                if any(sign in message for sign in ("Error", "Exception", "raised", ", line ")):
                    return message
                first = first or message
    return first
