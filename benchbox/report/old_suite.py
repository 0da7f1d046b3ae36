"""Optimizers across several functions: mean ranks, performance profiles and pooled curves."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from benchbox.analysis.histories import Curve, Progress
from benchbox.analysis.outcomes import STRICTEST
from benchbox.analysis.problem_results import Entry
from benchbox.support.types import Floats


class Result(NamedTuple):
    entry: Entry
    progress: Progress | None


class Rank(NamedTuple):
    mean: float
    error: float  # The standard error, over functions.


class SuiteResults:
    """The functions that every optimizer has run on. A large grid is there with its best setting on each."""

    def __init__(self, results: Sequence[Sequence[Result]]) -> None:
        rows = [{r.entry.series: r for r in row if r.entry.followed} for row in results]
        self.series = list(dict.fromkeys(name for row in rows for name in row))
        self.rows: list[Mapping[str, Result]] = [row for row in rows if len(row) == len(self.series)]
        self.left_out = len(rows) - len(self.rows)

    @property
    def has_histories(self) -> bool:
        return all(result.progress for row in self.rows for result in row.values())

    def column(self, name: str) -> Floats:
        """A column of the summary, as functions × optimizers."""
        return np.array([[row[series].entry.row[name] for series in self.series] for row in self.rows], float)

    def costs(self) -> Floats:
        """The evaluations for 99% success; infinite without a success."""
        return np.where(self.column(STRICTEST) > 0, self.column("evaluations_99"), np.inf)

    def dims(self) -> list[int]:
        return [next(iter(row.values())).entry.info.dim for row in self.rows]

    def progress(self, series: str, dim: int | None = None) -> list[Progress]:
        rows = [row for row, own in zip(self.rows, self.dims(), strict=True) if dim in (None, own)]
        return list(filter(None, (row[series].progress for row in rows)))


def mean_ranks(scores: Floats) -> list[Rank]:
    """Of each column, where the lowest score in a row ranks 1 and ties share their places."""
    from scipy.stats import rankdata

    ranks = rankdata(scores, axis=1)
    errors = ranks.std(axis=0, ddof=1) / math.sqrt(len(ranks))
    return [Rank(*pair) for pair in zip(ranks.mean(axis=0).tolist(), errors.tolist(), strict=True)]


def performance_profile(costs: Floats) -> tuple[Floats, Floats]:
    """Factors, and for each factor and column the share of rows within that factor of their cheapest."""
    solved = np.isfinite(costs)
    ratios = np.divide(
        costs, costs.min(axis=1, keepdims=True), out=np.full(costs.shape, np.inf), where=solved
    )
    factors = np.unique([1.0, *ratios[solved]])
    return factors, (ratios <= factors[:, None, None]).mean(axis=1)


def pooled(curves: Sequence[Curve]) -> Curve:
    """Every function has the same weight. Their runs are independent, so the variances add."""
    shares, variances = zip(*curves, strict=True)
    return Curve(np.mean(shares, axis=0), np.sum(variances, axis=0) / len(curves) ** 2)
