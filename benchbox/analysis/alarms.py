"""Notes on runs that are missing, that failed, or that contradict what is known of the function."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa

from benchbox.analysis.evidence import CELLS_SEARCHED, Evidence, Note, names
from benchbox.analysis.fit import named_point
from benchbox.analysis.judging import is_noisy, stop_tolerance
from benchbox.analysis.outcomes import failed_runs, lowest, lowest_of
from benchbox.analysis.problem_results import Block
from benchbox.analysis.summary import cell_of, rows_of
from benchbox.analysis.wording import counted, function_title, listing, number
from benchbox.store.folder import Folder

_ROUNDING = 1e-12  # Relative to the minimum. No tolerance, however tight, makes so little an alarm.
_PARAMETERS_SHOWN = 10
_EXCEPTION_SIGNS = ("Error", "Exception", "raised", ", line ")


def _lost_parts(evidence: Evidence) -> Iterator[Note]:
    for kind, parts in (("damaged", evidence.folder.damaged), ("missing", evidence.folder.missing)):
        if parts:
            yield Note(
                f"{counted(len(parts), f'{kind} part')} in runs/, left out of every figure: "
                f"{listing(parts, 20)}. Repeat the study's command to compute those runs again.",
                alarm=True,
            )


def _unfinished(evidence: Evidence) -> Iterator[Note]:
    stored = int(evidence.summary["runs"].sum())
    planned = sum(map(evidence.folder.planned, evidence.folder.record.cells()))
    if stored < planned:
        yield Note(
            f"The study is unfinished: {stored:,} of {planned:,} runs are stored, and the figures cover "
            "only those. Repeat its command to resume.",
            alarm=True,
        )


def _beaten(evidence: Evidence) -> Iterator[Note]:
    found = {
        function_title(block.info): finding
        for block in evidence.blocks
        if block.function.info.minimum is not None and not is_noisy(block.function)
        if (finding := _below_minimum(block, evidence.tolerance(block)))
    }
    if found:
        (title, finding), *others = found.items()
        also = f" So was that of {listing([title for title, _ in others])}." if others else ""
        yield Note(
            f"THE LISTED MINIMUM OF {title} WAS BEATEN: {finding}.{also} Success rates and gaps still refer "
            "to the listed optimum: check it and the constraints.",
            alarm=True,
        )


def _below_minimum(block: Block, tolerance: float) -> str:
    """The run that lies furthest below the minimum, if that is by more than the tolerance."""
    info, rows = block.info, block.rows
    furthest, finding = max(tolerance, _ROUNDING * abs(lowest(info))), ""
    highest = max((instance.minimum for instance in info.instances), default=lowest(info))
    suspects = rows[rows["f_best"] < highest - furthest]
    for row in rows_of(suspects if len(info.instances) > 1 else suspects.nsmallest(1, "f_best")):
        for table in block.study.folder.batches(cell_of(row), ("run", "f", "x")):
            minima = lowest_of(info, table["run"].to_numpy())
            below = minima - table["f"].to_numpy()
            if below[place := int(below.argmax())] > furthest:
                furthest, [run] = below[place], table.slice(place, 1).to_pylist()
                finding = (
                    f"run {run['run']} of {row['optimizer']} found {run['f']:.12g} at "
                    f"{named_point(info, run['x'], most=_PARAMETERS_SHOWN)}, which is {number(furthest)} "
                    f"below {minima[place]:.12g}"
                )
    return finding


def _failed(evidence: Evidence) -> Iterator[Note]:
    hit = evidence.summary[evidence.summary["failed_runs"] > 0]
    if len(hit):
        yield Note(
            f"{counted(hit['failed_runs'].sum(), 'run')} ended in an error, a crash or a timeout "
            f"({_where(hit)}). Each counts as a failure, and does not lower the cost. Repeat the study's "
            "command to try again.",
            _example(evidence.folder, hit, failed=True),
            alarm=True,
        )


def _stopped_short(evidence: Evidence) -> Iterator[Note]:
    """Runs that ended at their target cannot be judged by more than they were asked for."""
    cut = [
        (block.info.name, stop)
        for block in evidence.blocks
        if (stop := stop_tolerance(evidence.folder, block.function)) and (block.info.tolerance or 0) < stop
        for entry in evidence.failing(block, 1)
        if any(((runs.gap <= stop) & ~runs.succeeded).any() for runs, _ in entry.stream())
    ]
    if cut:
        yield Note(
            f"The runs on {names(name for name, _ in cut)} were stopped at a gap of {number(cut[0][1])} "
            "(--stop-on-success). By this criterion some of them fail, though they might have gone on to "
            "succeed.",
            alarm=True,
        )


KINDS = (_lost_parts, _unfinished, _beaten, _failed, _stopped_short)


def invalid_evaluations(evidence: Evidence) -> Iterator[Note]:
    hit = evidence.summary[evidence.summary["invalid_evaluations"] > 0]
    if len(hit):
        example = _example(evidence.folder, hit, failed=False)
        redo = " If the cause lies outside your code, mend it and add --redo, or the stored runs are reused."
        yield Note(
            f"{hit['invalid_evaluations'].sum():,} of {evidence.summary['evaluations_total'].sum():,} "
            f"evaluations gave NaN, infinity, an exception or no number ({_where(hit)}). Each counted as "
            f"worse than any number, and its run went on.{redo * _shows_exception(example)}",
            example,
        )


def no_result(evidence: Evidence) -> Iterator[Note]:
    rows = evidence.summary
    hit = rows[rows["infeasible_runs"] > rows["failed_runs"]]  # The note on failed runs covers the others.
    if len(hit):
        yield Note(
            f"{counted(hit['infeasible_runs'].sum(), 'run')} ended with no feasible point of finite value "
            f"({_where(hit)}). Each counts as a failure, and is not in the means of value and distance."
            f"{_why_no_result(evidence, hit)}"
        )


def _why_no_result(evidence: Evidence, hit: pd.DataFrame) -> str:
    if len(idle := hit[hit["evaluations_total"] == 0]):
        return f" {names(idle['optimizer'])} evaluated nothing: only points given to problem(x) count."
    if any(b.info.constrained and b.rows["f_best"].isna().all() for b in evidence.blocks):
        return " No point meets an equality exactly: solve it for one parameter, or write abs(h) - 1e-6."
    return ""


def _where(rows: pd.DataFrame) -> str:
    return f"{names(rows['optimizer'])} on {names(rows['function'])}"


def _shows_exception(message: str) -> bool:
    return any(sign in message for sign in _EXCEPTION_SIGNS)


def _example(folder: Folder, rows: pd.DataFrame, failed: bool) -> str:
    """The first message that shows an exception, or else the first of all."""
    first = ""
    for row in rows_of(rows.head(CELLS_SEARCHED)):
        for table in islice(folder.batches(cell_of(row), ("status", "message")), 1 if first else None):
            messages = table["message"].filter(pa.array(np.equal(failed_runs(table), failed)))
            for message in filter(None, messages.to_pylist()):
                if _shows_exception(message):
                    return str(message)
                first = first or message
    return first
