"""Notes on where the optimum lies in the box: at its centre, on a bound, or in a sliver of one axis."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from benchbox.analysis.evidence import CELLS_SEARCHED, Evidence, Note, names
from benchbox.analysis.fit import best_fit, is_own
from benchbox.analysis.outcomes import HISTORY, lowest, points
from benchbox.analysis.problem_results import Block, Entry
from benchbox.analysis.summary import rows_of
from benchbox.analysis.wording import listing, number
from benchbox.problems.info import ProblemInfo
from benchbox.support.types import Floats

_SLIVER = 1e-3  # Of an axis.
_EXACTLY = 1e-12
_BEST_RUNS = 8  # If they agree on a small value, it is no bound that they approach.
_RELIABLE = 0.99


def centred(evidence: Evidence) -> Iterator[Note]:
    """An optimum at the centre is a gift to whatever starts or looks there."""
    blocks = [block for block in evidence.blocks if _is_centred(block.info)]
    advice = "Add --shift, which moves the optimum"
    if any(is_own(block.function) for block in blocks):
        advice += ", or give bounds that are not symmetric about it"
    if blocks and evidence.folder.record.runmode == "center":
        yield Note(
            f"The optimum of {names(block.info.name for block in blocks)} is the centre of the box, where "
            f"every run starts, so success and cost say nothing of a search. {advice}."
        )
        return
    own = evidence.own_optimizers
    favoured = [
        (row["optimizer"], block.info.name)
        for block in blocks
        for row in rows_of(
            block.final[block.final["optimizer"].isin(own)].nlargest(CELLS_SEARCHED, "success")
        )
        if _jumps_to_the_centre(Entry(block.study, row), evidence.tolerance(block))
    ]
    if favoured:
        optimizers, functions = zip(*favoured, strict=True)
        yield Note(
            f"The optimum of {names(functions)} is the centre of the box, and {names(optimizers)} evaluated "
            f"that very point, so this success will not carry over to other functions. {advice}."
        )


def at_the_edge(evidence: Evidence) -> Iterator[Note]:
    """For one's own functions. A built-in one has its box from its authors."""
    on_bounds, slivers = defaultdict(list), defaultdict(list)
    for block in evidence.blocks:
        if is_own(block.function) and (best := best_fit(block)):
            info, leaders = block.info, _leading_points(block)
            for axis, share in enumerate(info.shares(np.array(best.x)).tolist()):
                if _is_small(info, axis, leaders):
                    if (block.final["success"] < _RELIABLE).any():
                        slivers[info.name].append((info, axis, best.x[axis]))
                elif min(share, 1 - share) < _SLIVER and not block.function.info.minimizers:
                    on_bounds[info.name].append(_bound_text(info, axis, best.x[axis], share))
    if on_bounds:
        places = listing([f"of {name} lies {listing(texts)}" for name, texts in on_bounds.items()], 2)
        yield Note(f"The best point {places}. The minimum may be beyond: widen --bounds if the model allows.")
    if slivers:
        found = [entry for entries in slivers.values() for entry in entries]
        values = names(f"{info.parameters[axis]} = {number(value)}" for info, axis, value in found)
        yield Note(
            f"The best point of {names(slivers)} has {values}, in the lowest thousandth of "
            f"{'its axis' if len(found) == 1 else 'their axes'}, where few starts and steps fall. Make the "
            f"axis logarithmic in --bounds, as in {_log_range(*found[0])}."
        )


def _is_centred(info: ProblemInfo) -> bool:
    if not info.minimizers or len(info.instances) > 1:
        return False
    return bool((np.abs(info.shares(np.array(info.minimizers)) - 0.5).max(axis=1) < _SLIVER).any())


def _jumps_to_the_centre(entry: Entry, tolerance: float) -> bool:
    """Whether most runs end exactly there. A history tells that from converging on it."""
    info, has_history = entry.info, entry.study.folder.record.history
    table = next(entry.stream(("x", *HISTORY[1:] * has_history))).table[:1000]
    there = np.abs(info.shares(points(table, "x", info.dim)) - 0.5).max(axis=1) < _EXACTLY
    if has_history:
        before = [own[-2] if own and len(own) > 1 else math.inf for own in table["history_f"].to_pylist()]
        there &= np.array(before) - lowest(info) > tolerance
    return bool(there.mean() > 0.5)


def _leading_points(block: Block) -> Floats:
    """Those of the best few runs of the optimizer that found the best, in order."""
    [row] = rows_of(block.rows.nsmallest(1, "f_best"))
    f, x = np.empty(0), np.empty((0, block.info.dim))
    for outcomes, table in Entry(block.study, row).stream(("x",)):
        f, x = np.append(f, outcomes.f), np.vstack([x, points(table, "x", block.info.dim)])
        best = np.argsort(f, kind="stable")[:_BEST_RUNS]
        f, x = f[best], x[best]
    return x[np.isfinite(f)]


def _spans_decades(info: ProblemInfo, axis: int) -> bool:
    low, high = info.bounds[axis]
    return axis not in info.log_axes and 0 <= low < high * _SLIVER


def _is_small(info: ProblemInfo, axis: int, leaders: Floats) -> bool:
    """Whether the best value is in the lowest sliver of an axis that could be logarithmic, off its bound."""
    low, high = info.bounds[axis]
    offsets = leaders[:, axis] - low
    if not _spans_decades(info, axis) or not _EXACTLY < offsets[0] / (high - low) < _SLIVER:
        return False
    return len(offsets) > 2 and bool(np.median(np.abs(offsets[1:] - offsets[0])) < offsets[0] / 2)


def _bound_text(info: ProblemInfo, axis: int, value: float, share: float) -> str:
    side = int(share > 0.5)
    name, bound = info.parameters[axis], info.bounds[axis][side]
    text = f"on the {('lower', 'upper')[side]} bound of {name}, {bound:.10g}"
    if not side and share > _SLIVER**2 and _spans_decades(info, axis):
        text += f" (or, if {name} = {number(value)} is small but right, use {_log_range(info, axis, value)})"
    return text


def _log_range(info: ProblemInfo, axis: int, value: float) -> str:
    low, high = info.bounds[axis]
    return f"{info.parameters[axis]}={low or 10.0 ** math.floor(math.log10(value) - 2):g}:{high:g}:log"
