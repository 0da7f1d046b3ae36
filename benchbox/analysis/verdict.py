"""The answer for one function: the most reliable, the cheapest, and whether their leads are significant."""

import math
from collections.abc import Callable, Iterator, Sequence

from benchbox.analysis.fit import YARDSTICKS, is_own
from benchbox.analysis.intervals import Estimate, attempts_99
from benchbox.analysis.judging import same_function
from benchbox.analysis.pairwise import FACTORS, EntryStats, Pair, PairwiseComparison, beats_at, share_starts
from benchbox.analysis.wording import (
    amount,
    criterion_label,
    listing,
    number,
    p_value,
    percent,
    points,
    span,
)

_NAMES_SHOWN = 3
_MOSTLY = 0.9
_NEVER = ", whose runs never succeeded but are so short that a rare success would do"
_SIGNIFICANT = "is statistically significant"


def verdict(comparison: PairwiseComparison) -> list[str]:
    """Its sentences: the findings, then what they rest on if that is out of the ordinary."""
    if not comparison.ranked:
        return ["No runs are stored yet."]
    return [*_findings(comparison), *_other_tolerances(comparison), *_caveats(comparison)]


def by_cost(compared: Sequence[EntryStats], factor: float = 1.0) -> list[EntryStats]:
    """The cheapest first. One whose runs all failed, or evaluated nothing, has no cost and is left out."""
    costed = [stats for stats in compared if stats.entry.row["evaluations_mean"] > 0]
    return sorted(costed, key=lambda s: (s.rates[factor].value == 0, s.cost_at(factor).value))


def _findings(comparison: PairwiseComparison) -> Iterator[str]:
    info = comparison.results.info
    if not comparison.ranked[0].rate.value:
        yield f"No run {_meets(comparison, 'met', 'ended')}, so the cost of success is unknown."
        yield _closest(comparison)
        return
    yield from _is_minuit_enough(comparison)
    yield _reliability(comparison)
    yield _cost(comparison.ranked)
    if info.tolerance is None and info.gap_says_more:
        doubt = f"is loose in {info.dim}-D" if info.loose else "knows only some of the global minimizers"
        yield f"The criterion {doubt}. {_closest(comparison)}"


def _meets(comparison: PairwiseComparison, by_volume: str = "meets", by_value: str = "ends") -> str:
    info = comparison.results.info
    if info.tolerance is None:
        return f"{by_volume} the {criterion_label(info)} criterion"
    is_known = comparison.listed[0].entry.function.info.minimum is not None
    return f"{by_value} within {number(info.tolerance)} of the {'minimum' if is_known else 'best value'}"


def _is_minuit_enough(comparison: PairwiseComparison) -> Iterator[str]:
    """What a fitter came to ask."""
    found = [s for name in YARDSTICKS for s in comparison.ranked if s.entry.optimizer.name == name]
    if not found or not is_own(found[0].entry.function):
        return
    minuit, record = found[0], found[0].entry.study.folder.record
    if record.runmode not in ("random", "grid") or record.restarts:
        return
    rate, calls = minuit.rate.value, attempts_99(minuit.rate.value)
    if not rate:
        yield f"{minuit.label} never found the best fit.{_near_misses(minuit)}"
    elif calls > 1:
        answer = "not always enough" if rate >= _MOSTLY else "not enough"
        yield (
            f"One call of {minuit.label} is {answer}: it misses the best fit from {percent(1 - rate)} of "
            f"starts, and takes {math.ceil(calls):,} random starts to be 99% sure.{_near_misses(minuit)}"
        )
    elif not minuit.rate.low < _MOSTLY:
        yield f"One call of {minuit.label} is enough: it finds the best fit from {percent(rate)} of starts."


def _near_misses(stats: EntryStats) -> str:
    """Stopping short of the minimum has another remedy than ending in the wrong one."""
    rate, wider = stats.rate.value, stats.sensitivity.get(FACTORS[0])
    if not wider or wider.value - rate <= (1 - rate) / 2:
        return ""
    label = criterion_label(stats.entry.info, FACTORS[0])
    return f" Most of its misses are narrow: it reaches {label} from {percent(wider.value)} of starts."


def _reliability(comparison: PairwiseComparison) -> str:
    leader, *rivals = comparison.ranked
    figure = f"{_meets(comparison)} in {percent(leader.rate.value)} of runs{_within(leader.rate, percent)}"
    if not rivals:
        return f"{leader.label} {figure}."
    pairs = [pair for pair in comparison.successes if pair.first is leader]
    close = [pair for pair in pairs if pair.higher is not leader]
    level = [pair.second for pair in close if pair.second.rate.value == leader.rate.value]
    if close and len(level) == len(close):
        return f"Most reliable: {_names([leader, *level])}, with no difference: each {figure}."
    head = f"Most reliable: {leader.label}, which {figure}"
    if not close:
        claim = "is exact" if math.isnan(pairs[0].p) else _SIGNIFICANT
        return f"{head}; its lead over {pairs[0].second.label} {claim} ({_evidence(pairs[0])})."
    nearest = next(pair for pair in close if pair.second not in level)
    over = f"over {nearest.second.label}: " if len(close) > 1 else "lead: "
    unclear = _names([pair.second for pair in close])
    return f"{head}; but there is no clear difference from {unclear} ({over}{_evidence(nearest)})."


def _evidence(pair: Pair) -> str:
    size = f"{points(pair.size.value)} points"
    if math.isnan(pair.p):
        return f"{size}; both are deterministic"
    p = p_value(pair.p)
    relation = p.replace("<", "< ") if "<" in p else f"= {p}"
    return f"{size}, interval {span(pair.size, points)}, adjusted p {relation}"


def _cost(ranked: Sequence[EntryStats]) -> str:
    cheapest, *rivals = by_cost(ranked)
    how = "in one run" if attempts_99(cheapest.rate.value) == 1 else "with restarts"
    count = amount(cheapest.cost.value)
    figure = f"{count} evaluation{'s' * (count != '1')} {how}{_within(cheapest.cost, amount)}"
    if len(ranked) == 1:
        return f"99% success takes {figure}."
    head = f"Cheapest way to 99% success: {cheapest.label}, {figure}"
    if close := [rival for rival in rivals if not _cheaper(cheapest.cost, rival.cost)]:
        doubt = "" if any(rival.rate.value for rival in close) else _NEVER
        return f"{head}; but there is no clear difference from {_names(close)}{doubt}."
    if not rivals or rivals[0].rate.value == 0:
        return f"{head}; no other ever succeeded."
    claim = "is exact" if cheapest.entry.exact and rivals[0].entry.exact else _SIGNIFICANT
    return f"{head}; its lead over {rivals[0].label} ({amount(rivals[0].cost.value)}) {claim}."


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
    claim = "is exact" if leader.entry.exact and rivals[0].entry.exact else _SIGNIFICANT
    if second == number(leader.median_gap.value):
        return f"{head}; its lead over {rivals[0].label} {claim}, but too small to show in the medians."
    return f"{head}; its lead over {rivals[0].label} ({second}) {claim}."


def _other_tolerances(comparison: PairwiseComparison) -> Iterator[str]:
    """Who clearly beats a winner at a wider or a tighter tolerance."""
    ranked, changes = comparison.ranked, []
    factors = [f for f in ranked[0].sensitivity if f != 1 and all(f in s.sensitivity for s in ranked)]
    for factor in factors if len(ranked) > 1 else ():
        best = min(ranked, key=lambda s: -s.rates[factor].value)
        if not (rate := best.rates[factor].value):
            continue
        claims = []
        if not ranked[0].rate.value or beats_at(best, ranked[0], factor):
            close = [rival for rival in ranked if rival is not best and not beats_at(best, rival, factor)]
            doubt = f", with no clear lead over {_names(close)}" if close else ""
            claims.append(f"{best.label} is the most reliable ({percent(rate)}{doubt})")
        cheapest, before = by_cost(ranked, factor)[0], by_cost(ranked)[0]
        cost = cheapest.cost_at(factor)
        clear = _cheaper(cost, before.cost_at(factor)) or not before.rates[factor].value
        if ranked[0].rate.value and cheapest is not before and clear:
            claims.append(f"{cheapest.label} is the cheapest ({amount(cost.value)} evaluations)")
        if claims:
            text = " and ".join(claims).replace(f") and {best.label} is ", ") and ")
            changes.append(f"at {criterion_label(comparison.results.info, factor)}, {text}")
    if changes:
        head = "The winner changes with the tolerance:" if ranked[0].rate.value else "But"
        yield f"{head} {'; '.join(changes)}."


def _caveats(comparison: PairwiseComparison) -> Iterator[str]:
    entries = [stats.entry for stats in comparison.listed]
    if counts := sorted({entry.cell.iterations for entry in entries if entry.cell.iterations}):
        yield f"This holds at {listing([f'{count:,}' for count in counts])} iterations."
    if any(entry.held_out for entry in entries):
        yield (
            "A grid's configurations were chosen on half of the runs, "
            "and these figures come from the other half."
        )
    if any(entry.aims and not entry.held_out for entry in entries):
        yield "One run a configuration is too few to check a grid's winner, so it looks better than it is."
    first, *others = comparison.listed
    strangers = [other for other in others if other.entry.study is not first.entry.study]
    if not all(same_function(first.entry.function, other.entry.function) for other in strangers):
        yield "The folders hold different functions under this name, so no test between them is paired."
    elif not all(share_starts(first, other) for other in strangers):
        yield "The folders have different starts, so no test between them is paired."


def _within(estimate: Estimate, show: Callable[[float], str]) -> str:
    telling = span(estimate, show) and (estimate.low, estimate.high) != (0, math.inf)
    return f" ({span(estimate, show)})" if telling else ""


def _cheaper(first: Estimate, second: Estimate) -> bool:
    """Whether the first interval lies wholly below the second."""
    highest = first.value if math.isnan(first.high) else first.high
    return highest < (second.value if math.isnan(second.low) else second.low)


def _names(compared: Sequence[EntryStats]) -> str:
    return listing([stats.label for stats in compared], _NAMES_SHOWN)
