"""What a reader must know before trusting a study's figures.

A note appears only if it changes what the reader should believe or do, and once for the whole study.
"""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from benchbox.analysis import alarms, placement, stops
from benchbox.analysis.evidence import CELLS_SEARCHED, Evidence, names
from benchbox.analysis.evidence import Note as Note
from benchbox.analysis.fit import is_own
from benchbox.analysis.judging import ProblemInfos, is_noisy
from benchbox.analysis.outcomes import STRICTEST
from benchbox.analysis.summary import cell_of, rows_of
from benchbox.analysis.wording import counted, criterion_name, listing
from benchbox.problems.criteria import CRITERIA, radius
from benchbox.store.folder import Folder
from benchbox.study.shortlist import SHORTLIST

_TIERS = {"numba": "scalar numba", "python": "plain Python"}
_REASONS_SHOWN = 3
_FEW_AT_THE_BEST, _ENOUGH_RUNS = 2, 10
_RARE_STRAYS = 0.01  # Of a library's evaluations: rounding at a bound causes so many.


def study_alarms(folder: Folder, summary: pd.DataFrame) -> list[Note]:
    """The notes which say that figures are wrong or incomplete."""
    evidence = Evidence(folder, summary)
    return [note for kind in alarms.KINDS for note in kind(evidence)]


def study_notes(folder: Folder, summary: pd.DataFrame, infos: ProblemInfos | None = None) -> list[Note]:
    """The most serious first. `infos`: those of a comparison, where another folder may set the criterion."""
    evidence = Evidence(folder, summary, infos)
    kinds = (
        *alarms.KINDS,
        _noisy,
        _instances_left_out,
        placement.centred,
        placement.at_the_edge,
        stops.weak_penalty,
        stops.early_stops,
        alarms.invalid_evaluations,
        alarms.no_result,
        _outside_requests,
        _unsound_volume,
        _unknown_minimum,
        _slow_tiers,
        _shortlist,
    )
    return [note for kind in kinds for note in kind(evidence)]


def _noisy(evidence: Evidence) -> Iterator[Note]:
    if noisy := [block.info for block in evidence.blocks if is_noisy(block.function)]:
        advice = " Judge by place (--criterion volume), or give a --tolerance above the noise."
        yield Note(
            f"{names(info.name for info in noisy)} gave different values at one point. The best of noisy "
            "values is biased low, and more so the more evaluations a run makes, so gaps are too small and "
            f"can be negative.{advice * any(info.tolerance is not None for info in noisy)}"
        )


def _instances_left_out(evidence: Evidence) -> Iterator[Note]:
    if short := [f for f in evidence.folder.record.functions if f.runs < len(f.info.instances)]:
        yield Note(
            f"Each run is on one instance, so the figures for {names(f.info.name for f in short)} leave "
            f"instances out. Use --runs {max(len(f.info.instances) for f in short)}, or a multiple."
        )


def _outside_requests(evidence: Evidence) -> Iterator[Note]:
    rows, found = evidence.summary, dict[str, int]()
    own = evidence.own_optimizers
    for row in rows_of(rows if len(rows) <= CELLS_SEARCHED else rows[rows["optimizer"].isin(own)]):
        tables = evidence.folder.batches(cell_of(row), ("outside_requests",))
        count = sum(int(table["outside_requests"].fill_null(0).to_numpy().sum()) for table in tables)
        if count > (0 if row["optimizer"] in own else _RARE_STRAYS * row["evaluations_total"]):
            found[row["optimizer"]] = found.get(row["optimizer"], 0) + count
    if found:
        yield Note(
            f"{names(found)} asked for {counted(sum(found.values()), 'point')} outside the box (the column "
            "outside_requests). They were not evaluated and are not in the cost, which flatters an optimizer "
            "that strays. Keep its points within problem.bounds."
        )


def _unsound_volume(evidence: Evidence) -> Iterator[Note]:
    infos = [block.info for block in evidence.blocks if block.info.tolerance is None]
    advice = "Judge by the gap there: --criterion value."
    if dims := sorted({info.dim for info in infos if info.loose}):
        radii = [f"{radius(CRITERIA[STRICTEST], dim):.2f} in {dim}-D" for dim in dims]
        yield Note(
            f"The volume criteria are loose in high dimension: the {criterion_name(STRICTEST)} ball has a "
            f"radius, in box widths, of {listing(radii)}. {advice}"
        )
    if partly_known := [info.name for info in infos if info.more_minimizers]:
        yield Note(
            f"Not all global minimizers of {names(partly_known)} are known, so a run that finds another "
            f"counts as a failure. {advice}"
        )


def _unknown_minimum(evidence: Evidence) -> Iterator[Note]:
    blocks = [block for block in evidence.blocks if block.info.minimizers]
    if unknown := [block for block in blocks if block.function.info.minimum is None]:
        rare = [
            block.info.name
            for block in unknown
            if block.rows["runs"].sum() >= _ENOUGH_RUNS
            and round((block.rows["success"] * block.rows["runs"]).sum()) <= _FEW_AT_THE_BEST
        ]
        where = f"On {names(rare)} at" if len(unknown) > 1 else "At"
        doubt = f"{where} most {_FEW_AT_THE_BEST} runs reached it, so a lower one is likely."
        if evidence.folder.record.runmode in ("center", "standard"):
            doubt = "All runs began at one point, so it may well be a local minimum: try --runmode random."
        elif not rare:
            doubt = "A lower one may exist."
        yield Note(
            f"The minimum of {names(block.info.name for block in unknown)} is unknown, so success is "
            f"measured against the best point found. {doubt}"
        )
    by_volume = [block.function.info for block in blocks if block.info.tolerance is None]
    if placeless := [info.name for info in by_volume if info.minimum is not None and not info.minimizers]:
        yield Note(
            f"No minimizer of {names(placeless)} is known, so the volume criteria are measured around the "
            "best point found, whether or not it reaches the minimum."
        )


def _slow_tiers(evidence: Evidence) -> Iterator[Note]:
    """A tier that was asked for has no reason, and needs no note."""
    grouped = defaultdict(list)
    for function in evidence.folder.record.functions:
        if function.tier != "lanes" and function.tier_reason and not is_noisy(function):
            grouped[function.tier, function.tier_reason.rstrip(".")].append(function.info.name)
    sentences = [
        f"{names(own)} ran on {_TIERS.get(tier, tier)}, not on the vector lanes (SIMD): {reason}."
        for (tier, reason), own in grouped.items()
    ]
    if len(sentences) > _REASONS_SHOWN:
        sentences[_REASONS_SHOWN:] = ["study.json has the tier of each other function, with the reason."]
    if sentences:
        yield Note(" ".join(sentences))


def _shortlist(evidence: Evidence) -> Iterator[Note]:
    """For one's own function, unless the study has it or is about one's own optimizer or its options."""
    record = evidence.folder.record
    tried = {optimizer.name for optimizer in record.optimizers}
    is_tuning = len(tried) < len(record.optimizers) or any(map(is_own, record.optimizers))
    has_it = tried >= {"+".join(stage.split(":")[0] for stage in spec.split("+")) for spec in SHORTLIST}
    if any(map(is_own, record.functions)) and not is_tuning and not has_it:
        yield Note("To compare the optimizers that do best on real fits, use --optimizer shortlist.")
