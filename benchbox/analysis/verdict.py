"""The answer for one function: who is most reliable, who is cheapest, and whether either lead is real."""

import math
from collections.abc import Callable, Iterator, Sequence

from benchbox.analysis.intervals import Estimate
from benchbox.analysis.judging import same_function
from benchbox.analysis.outcomes import STRICTEST
from benchbox.analysis.pairwise import Pair, PairwiseComparison, Standing, share_starts
from benchbox.analysis.wording import amount, criterion_name, listing, number, p_value, percent, points, span

_CRITERION = f"the {criterion_name(STRICTEST)} criterion"
_NAMES_SHOWN = 3


def verdict(comparison: PairwiseComparison) -> list[str]:
    """Its sentences: the findings, then what they rest on if that is out of the ordinary."""
    if not comparison.ranked:
        return ["No runs are stored yet."]
    return [*_findings(comparison), *_caveats(comparison)]


def _findings(comparison: PairwiseComparison) -> Iterator[str]:
    info, succeeded = comparison.results.info, comparison.ranked[0].ratio.value > 0
    if succeeded:
        yield _reliability(comparison)
        yield _cost(comparison.ranked)
    else:
        yield f"No run met {_CRITERION}, so the cost of success is unknown."
    if not succeeded:
        yield _closest(comparison)
    elif info.gap_says_more:
        doubt = f"is loose in {info.dim}-D" if info.loose else "knows only some of the global minimizers"
        yield f"The criterion {doubt}. {_closest(comparison)}"


def _reliability(comparison: PairwiseComparison) -> str:
    leader, *rivals = comparison.ranked
    figure = f"{_CRITERION} in {percent(leader.ratio.value)} of runs{_within(leader.ratio, percent)}"
    if not rivals:
        return f"{leader.label} meets {figure}."
    pairs = [pair for pair in comparison.successes if pair.first is leader]
    close = [pair for pair in pairs if pair.higher is not leader]
    level = [pair.second for pair in close if pair.second.ratio.value == leader.ratio.value]
    if close and len(level) == len(close):
        return f"Most reliable: {_names([leader, *level])}, with no difference: each meets {figure}."
    head = f"Most reliable: {leader.label}, which meets {figure}"
    if not close:
        return f"{head}; its lead over {pairs[0].second.label} is real ({_evidence(pairs[0])})."
    nearest = next(pair for pair in close if pair.second not in level)
    over = f"over {nearest.second.label}: " if len(close) > 1 else "lead: "
    unclear = _names([pair.second for pair in close])
    return f"{head}; but there is no clear difference from {unclear} ({over}{_evidence(nearest)})."


def _evidence(pair: Pair) -> str:
    size = f"{points(pair.size.value)} points"
    if math.isnan(pair.p):
        return f"{size}, free of chance"
    p = p_value(pair.p)
    relation = p.replace("<", "< ") if "<" in p else f"= {p}"
    return f"{size}, interval {span(pair.size, points)}, adjusted p {relation}"


def _cost(ranked: Sequence[Standing]) -> str:
    cheapest, *rivals = sorted(ranked, key=lambda s: (s.ratio.value == 0, s.cost.value))
    how = "in one run" if cheapest.cost.value == cheapest.entry.row["evaluations_mean"] else "with restarts"
    figure = f"{amount(cheapest.cost.value)} evaluations {how}{_within(cheapest.cost, amount)}"
    if not rivals:
        return f"99% success takes {figure}."
    head = f"Cheapest way to 99% success: {cheapest.label}, {figure}"
    if close := [rival for rival in rivals if _ends(rival.cost)[0] <= _ends(cheapest.cost)[1]]:
        return f"{head}; but there is no clear difference from {_names(close)}."
    if rivals[0].ratio.value == 0:
        return f"{head}; no other ever succeeded."
    return f"{head}; its lead over {rivals[0].label} ({amount(rivals[0].cost.value)}) is real."


def _closest(comparison: PairwiseComparison) -> str:
    leader, *rivals = sorted(comparison.ranked, key=lambda s: s.median_gap.value)
    if leader.median_gap.value == math.inf:
        return "Most runs of every optimizer failed or found no feasible point."
    median = f"{number(leader.median_gap.value)}{_within(leader.median_gap, number)}"
    if not rivals:
        return f"The median gap is {median}."
    head = f"Closest by the gap: {leader.label}, with a median of {median}"
    beaten = [pair.higher for pair in comparison.gaps if leader in (pair.first, pair.second)]
    if close := [rival for rival in rivals if rival not in beaten]:
        return f"{head}; but it has no clear lead over {_names(close)}."
    second = number(rivals[0].median_gap.value)
    if second == number(leader.median_gap.value):
        return f"{head}; its lead over {rivals[0].label} is real, but too small to show in the medians."
    return f"{head}; its lead over {rivals[0].label} ({second}) is real."


def _caveats(comparison: PairwiseComparison) -> Iterator[str]:
    entries = [standing.entry for standing in comparison.listed]
    if counts := sorted({entry.cell.iterations for entry in entries if entry.cell.iterations}):
        yield f"This holds at {listing([f'{count:,}' for count in counts])} iterations."
    if any(entry.held_out for entry in entries):
        yield "A grid's settings were chosen on half of the runs, and these figures come from the other half."
    if any(entry.aims and not entry.held_out for entry in entries):
        yield "One run a setting is too few to check a grid's winner, so it looks better than it is."
    first, *others = comparison.listed
    strangers = [other for other in others if other.entry.study is not first.entry.study]
    if not all(same_function(first.entry.function, other.entry.function) for other in strangers):
        yield "The folders hold different functions under this name, so no test between them is paired."
    elif not all(share_starts(first, other) for other in strangers):
        yield "The folders have different starts, so no test between them is paired."


def _within(estimate: Estimate, show: Callable[[float], str]) -> str:
    telling = span(estimate, show) and (estimate.low, estimate.high) != (0, math.inf)
    return f" ({span(estimate, show)})" if telling else ""


def _ends(estimate: Estimate) -> tuple[float, float]:
    return (estimate.value,) * 2 if math.isnan(estimate.low) else (estimate.low, estimate.high)


def _names(comparison: Sequence[Standing]) -> str:
    return listing([standing.label for standing in comparison], _NAMES_SHOWN)
