"""A suite on about one screen, for the terminal and for notebooks."""

from collections.abc import Iterator, Sequence

import numpy as np

from benchbox.analysis import wording
from benchbox.analysis.layout import Item, Table, Text
from benchbox.analysis.outcomes import STRICTEST
from benchbox.analysis.pairwise import FACTORS, EntryStats
from benchbox.analysis.problem_results import ProblemResults
from benchbox.analysis.suite import Ranking, SuiteResults
from benchbox.analysis.suite_verdict import RANKS_KEY, suite_caveats, suite_verdict
from benchbox.analysis.wording import amount, criterion_name, number, share, share_with_margin
from benchbox.problems.info import ProblemInfo

Rates = dict[float, dict[str, float]]  # By multiple of the tolerance, then by series.

_OTHER_FACTORS = {100.0: "100×", 0.01: "1/100"}
_FEW_DIMENSIONS = 2  # With more, they share one table.
_DIMENSIONS_ACROSS = 6  # With more, they run down the page.
_UNSOLVED_SHOWN = 8
_KEY = "Success: the mean rate over the functions. Solved: those with at least one success."
_FACTORS_KEY = "100× and 1/100: the rate at those multiples of the tolerance."


def suite_outline(results: Sequence[ProblemResults], alone: bool) -> Iterator[Item]:
    """`alone`: the functions' own tables are not shown."""
    suite = SuiteResults(results)
    rankings, block = suite.rankings, results[0].blocks[0]
    if not rankings and not alone:
        return
    runs = {own.blocks[0].function.runs for own in results}
    starts = wording.starts(block.study.folder.record, max(runs))
    title = suite.overall.title if suite.overall else wording.counted(len(results), "function")
    if len(rankings) > 1:
        names, dims = {own.info.name for own in results}, [str(ranking.dims[0]) for ranking in rankings]
        title = f"{wording.counted(len(names), 'function')} in {wording.listing(dims, 6)} dimensions"
    yield Text(f"{title}: {'up to ' * (len(runs) > 1)}{starts} each" if alone else f"Over {title}", "heading")
    if alone:
        yield Text(_criteria([own.info for own in results]))
    rates = [_other_rates(ranking) if alone else {} for ranking in rankings]
    if len(rankings) > _FEW_DIMENSIONS:
        yield from (*_table_by_dimension(rankings, rates), Text())
        if leaders := [_leaders(r, own) for r, own in zip(rankings, rates, strict=True) if r.tested]:
            yield from (*leaders, Text())
    for ranking, own in zip(rankings, rates, strict=True) if len(rankings) <= _FEW_DIMENSIONS else ():
        if len(rankings) > 1:
            yield Text(f"{ranking.title}:")
        sentences = [*suite_verdict(ranking), *_changes(ranking, own), *(_unsolved(ranking) if alone else ())]
        yield _table(ranking, own)
        yield from map(Text, ["", *sentences, ""])
    if caveats := " ".join(suite_caveats(suite)):
        yield from (Text(caveats), Text())
    if alone:
        keys = [_KEY, *[_FACTORS_KEY] * any(rates), *[RANKS_KEY] * any(r.tested for r in rankings)]
        yield Text(" ".join([*keys, "Each function's table is in the report."]), "key")


def _criteria(infos: Sequence[ProblemInfo]) -> str:
    tolerances = sorted(info.tolerance for info in infos if info.tolerance is not None)
    volume = f"ends in the ball around the optimum that holds {criterion_name(STRICTEST)} of the box"
    if not tolerances:
        return f"A run succeeds if it {volume}."
    ends = " to ".join(dict.fromkeys(map(number, (tolerances[0], tolerances[-1]))))
    limit = f"its function's tolerance ({ends})" if " to " in ends else ends
    if others := len(infos) - len(tolerances):
        return (
            f"On {wording.counted(others, 'function')} a run succeeds if it {volume}; on the other "
            f"{len(tolerances):,}, if it ends within {limit} of the minimum."
        )
    return f"A run succeeds if it ends within {limit} of the minimum."


def _other_rates(ranking: Ranking) -> Rates:
    """Mean success rates at the other tolerances. A function that is judged by volume keeps its rate."""
    if all(info.tolerance is None for info in ranking.infos):
        return {}
    rates = {series: [_rates(EntryStats(row[series])) for row in ranking.rows] for series in ranking.series}
    means = {f: {s: float(np.mean([r[f] for r in own])) for s, own in rates.items()} for f in _OTHER_FACTORS}
    return {factor: own for factor, own in means.items() if not np.isnan(list(own.values())).any()}


def _rates(stats: EntryStats) -> dict[float, float]:
    if not stats.sensitivity:
        return dict.fromkeys(FACTORS, stats.rate.value)
    return dict.fromkeys(FACTORS, np.nan) | {f: rate.value for f, rate in stats.sensitivity.items()}


def _table(ranking: Ranking, rates: Rates) -> Table:
    leader, evaluations = ranking.places[0], np.ma.masked_invalid(ranking.column("evaluations_mean"))
    means = dict(zip(ranking.series, evaluations.mean(axis=0).filled(np.nan).tolist(), strict=True))
    rows = [["optimizer", "success", *map(_OTHER_FACTORS.__getitem__, rates), "solved", "evals"]]
    rows[0] += ["mean rank", "won-tied-lost to 1st"] * ranking.tested
    for place in ranking.places:
        row = [place.label, share_with_margin(place.success)]
        row += [share(own[place.series]) for own in rates.values()]
        row += [f"{place.solved} of {len(ranking.rows)}", amount(means[place.series])]
        if ranking.tested:
            score = "" if place is leader else "-".join(map(str, ranking.score(place, leader)))
            row += [f"{place.rank.mean:.2f}", score]
        rows.append(row)
    return Table(rows, optional=ranking.tested)


def _table_by_dimension(rankings: Sequence[Ranking], rates: Sequence[Rates]) -> Iterator[Item]:
    factors = [factor for factor in _OTHER_FACTORS if all(factor in own for own in rates)]
    tested = any(ranking.tested for ranking in rankings)
    yield Text(f"Success{' (and mean rank)' * tested} in each dimension, then over all:")
    rows = [["optimizer", *(f"{ranking.dims[0]}-D" for ranking in rankings), "solved"]]
    rows[0] += map(_OTHER_FACTORS.__getitem__, factors)
    sizes = [len(ranking.rows) for ranking in rankings]
    for series, label in rankings[0].labels.items():
        places = [next(place for place in r.places if place.series == series) for r in rankings]
        row = [label, *(f"{p.success.value:.2f}" + f" ({p.rank.mean:.1f})" * tested for p in places)]
        row.append(f"{sum(place.solved for place in places)} of {sum(sizes)}")
        row += [f"{np.average([own[f][series] for own in rates], weights=sizes):.2f}" for f in factors]
        rows.append(row)
    yield Table(rows if len(rankings) <= _DIMENSIONS_ACROSS else list(zip(*rows, strict=True)))


def _leaders(ranking: Ranking, rates: Rates) -> Text:
    """The verdict of one dimension, in short."""
    first, *rivals = ranking.places
    most = max(ranking.places, key=lambda place: (place.success.value, place.solved))
    close = [rival.label for rival in rivals if not ranking.differ(first, rival)]
    lead = (
        f"not significantly ahead of {wording.listing(close, 1)}" if close else "significantly ahead of all"
    )
    text = f"{most.label} solves most{' and' if first is most else f'; {first.label}'} ranks first, {lead}"
    text = text if most.solved else "no run succeeded"
    return Text(" ".join([f"{ranking.dims[0]}-D: {text}.", *_changes(ranking, rates)]))


def _changes(ranking: Ranking, rates: Rates) -> Iterator[str]:
    """Where another optimizer leads by more than the uncertainty of the two."""
    leader = max(ranking.places, key=lambda place: place.success.value)
    for factor, own in rates.items():
        best = max(ranking.places, key=lambda place: own[place.series])
        doubt = np.nan_to_num([wording.margin(place.success) for place in (best, leader)])
        if own[best.series] - own[leader.series] > np.hypot(*doubt):
            yield f"The winner changes at {_OTHER_FACTORS[factor]} the tolerance, to {best.label}."


def _unsolved(ranking: Ranking) -> Iterator[str]:
    never = ranking.column("success").max(axis=1) == 0
    names = [info.name for info, missed in zip(ranking.infos, never, strict=True) if missed]
    if 0 < len(names) < len(never):
        yield f"Never solved: {wording.listing(names, _UNSOLVED_SHOWN)}."
