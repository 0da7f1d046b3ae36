"""The answer for a suite: who solves most, and whose lead in the ranks is statistically significant."""

from collections.abc import Iterator, Sequence

from benchbox.analysis.intervals import LEVEL
from benchbox.analysis.suite import Place, Ranking, SuiteResults
from benchbox.analysis.wording import counted, listing, p_value, percent, span

_NAMES_SHOWN = 3

RANKS_KEY = (
    "On each function, optimizers are ranked by success rate; equal rates by their evaluations, and rates of "
    "0 by the median gap. A win or a loss is a function on which that difference is significant."
)


def suite_verdict(ranking: Ranking) -> list[str]:
    """Its sentences. They need only the summary."""
    return [_solves_most(ranking) + _solves_more(ranking), *([_best_rank(ranking)] if ranking.tested else [])]


def suite_caveats(suite: SuiteResults) -> Iterator[str]:
    """What all rankings rest on, if that is out of the ordinary."""
    if suite.overall is None:
        return
    entries = suite.overall.rows[0].values()
    if counts := sorted({entry.cell.iterations for entry in entries if entry.cell.iterations}):
        yield f"The verdict across functions holds at {listing([f'{n:,}' for n in counts])} iterations."
    for entry in entries:
        if entry.aims:
            check = (
                "It was chosen on half of the runs, and these figures come from the other half."
                if entry.held_out
                else "One run a configuration is too few to check that choice, so it looks better than it is."
            )
            yield f"{entry.label} stands for its grid on every function. {check}"
    if suite.left_out:
        yield f"Left out: {counted(suite.left_out, 'function')} on which not every optimizer has runs."


def rank_test(ranking: Ranking) -> str:
    """The test of the ranks, with its p-value."""
    p = p_value(ranking.friedman_p)
    name = "sign test" if len(ranking.series) == 2 else "Friedman's test"
    return f"{name}, p {p.replace('<', '< ')}" if "<" in p else f"{name}, p = {p}"


def _solves_most(ranking: Ranking) -> str:
    leader, *rivals = sorted(ranking.places, key=lambda place: (-place.success.value, -place.solved))
    if not leader.solved:
        return "No run succeeded on any function."
    interval = span(leader.success, percent)
    figure = (
        f"in {percent(leader.success.value)} of runs{f' ({interval})' if interval else ''}, "
        f"and at least once on {leader.solved} of {counted(len(ranking.rows), 'function')}"
    )
    if not rivals:
        return f"{leader.label} succeeds {figure}."
    if level := [r for r in rivals if (r.success.value, r.solved) == (leader.success.value, leader.solved)]:
        return f"Solve most: {_names([leader, *level])}, which each succeed {figure}."
    head = f"Solves most: {leader.label}, which succeeds {figure}"
    if close := [rival for rival in rivals if rival.success.high >= leader.success.low]:
        return f"{head}; but there is no clear difference from {_names(close)}."
    return f"{head}; next is {rivals[0].label}, with {percent(rivals[0].success.value)}."


def _solves_more(ranking: Ranking) -> str:
    """An optimizer that seldom succeeds may still be the one that solves most functions, given restarts."""
    leader = max(ranking.places, key=lambda place: (place.success.value, place.solved))
    widest = max(ranking.places, key=lambda place: place.solved)
    if widest.solved == leader.solved:
        return ""
    return f" {widest.label} succeeds at least once on more of them: {widest.solved}."


def _best_rank(ranking: Ranking) -> str:
    leader, *rivals = ranking.places
    test = rank_test(ranking)
    level = [rival for rival in rivals if rival.rank.mean == leader.rank.mean]
    head = f"Best mean rank: {_names([leader, *level])} ({leader.rank.mean:.2f})"
    if ranking.friedman_p > LEVEL:
        return f"{head}; but these functions show no significant difference in rank ({test})."
    if len(rivals) > 1:
        test += f"; critical difference {ranking.critical_difference:.2f}"
    if close := [rival for rival in rivals if rival not in level and not ranking.differ(leader, rival)]:
        return f"{head}; but it has no significant lead over {_names(close)} ({test})."
    second = rivals[len(level)]
    return f"{head}, significantly ahead of {second.label} ({second.rank.mean:.2f}; {test})."


def _names(places: Sequence[Place]) -> str:
    return listing([place.label for place in places], _NAMES_SHOWN)
