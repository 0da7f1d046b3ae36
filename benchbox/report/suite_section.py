"""Everything that the page says across functions."""

from collections.abc import Iterator
from dataclasses import dataclass

from benchbox.analysis.histories import Histories
from benchbox.analysis.suite import Place, Ranking, SuiteResults
from benchbox.analysis.suite_verdict import RANKS_KEY, suite_verdict
from benchbox.analysis.wording import amount, criteria_label, number, share
from benchbox.report.coco_figures import draw_ecdfs, draw_scaling
from benchbox.report.convergence import draw_data_profile, draw_pooled_ecdf
from benchbox.report.fields import Field, Table, estimated, plain
from benchbox.report.gallery import Gallery, View, Viewer
from benchbox.report.overview import draw_overview
from benchbox.report.rank_figures import draw_critical_difference, draw_performance_profile


@dataclass(frozen=True)
class RankingSection:
    title: str
    verdict: list[str]
    tables: list[Table]
    viewer: Viewer


def write_ranking(gallery: Gallery, histories: Histories, ranking: Ranking) -> RankingSection:
    views = (
        [View("Critical difference", draw_critical_difference(gallery, ranking))] if ranking.tested else []
    )
    if ranking.has_histories:
        views += draw_ecdfs(gallery, histories, ranking)
    tables = [rank_table(ranking), *([score_table(ranking)] if len(ranking.series) > 1 else [])]
    return RankingSection(ranking.title, suite_verdict(ranking), tables, Viewer("", views))


def overall_views(gallery: Gallery, histories: Histories, suite: SuiteResults) -> Iterator[View]:
    if sum(map(bool, suite.entries.values())) > 1:
        yield View("Success", draw_overview(gallery, suite))
    if (overall := suite.overall) is None:
        return
    if overall.has_histories:
        yield from draw_scaling(gallery, histories, suite)
    if overall.tested:
        yield View("Performance profile", draw_performance_profile(gallery, overall))
    if overall.tested and overall.has_histories:
        yield View("Data profile", draw_data_profile(gallery, histories, overall))
        for dim, ranking in suite.by_dimension.items():
            if ranking.tested:
                yield View(f"ECDF without restarts, {dim}-D", draw_pooled_ecdf(gallery, histories, ranking))


def rank_table(ranking: Ranking) -> Table:
    def rank(mean: float, error: float) -> Field:
        return Field(f"{mean:.2f}", mean, f"± {error:.2f}" * (len(ranking.rows) > 1))

    rows = [
        [
            Field(place.label),
            estimated(place.success, share),
            plain(place.solved, amount),
            rank(*place.rank),
            rank(*place.cost_rank),
        ]
        for place in ranking.places
    ]
    note = (
        f"Success is at {criteria_label(ranking.infos)}. Rank 1 is best, ties share their places, and ± is "
    )
    note += "one standard error over functions."
    if ranking.tested and len(ranking.series) > 2:
        note += f" The critical difference is {number(ranking.critical_difference)}."
    columns = ["optimizer", "mean success rate", "functions ever solved", "mean rank", "rank by cost of 99%"]
    return Table("Mean ranks", note, columns, rows)


def score_table(ranking: Ranking) -> Table:
    def score(first: Place, second: Place) -> Field:
        if first is second:
            return Field("", 0.0)
        wins, ties, losses = ranking.score(first, second)
        return Field(f"{wins} / {ties} / {losses}", wins - losses)

    places = ranking.places
    rows = [[Field(first.label), *(score(first, second) for second in places)] for first in places]
    columns = ["optimizer", *(place.label for place in places)]
    return Table("Wins / ties / losses", f"Of each row against each column. {RANKS_KEY}", columns, rows)
