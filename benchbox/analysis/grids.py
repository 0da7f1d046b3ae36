"""Parameter studies: the configurations of one optimizer on one function, ranked and grouped by option."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from statistics import NormalDist

import numpy as np
import pandas as pd

from benchbox.analysis.intervals import Z
from benchbox.analysis.summary import varying_options
from benchbox.store.record import OptimizerRecord
from benchbox.support.types import Counts, Floats

# An optimizer with more configurations than this is compared with others through its best one.
MOST_CONFIGS_SHOWN = 8

_Z_95 = NormalDist().inv_cdf(0.95)


@dataclass(frozen=True, eq=False)
class Option:
    name: str
    values: list[str]  # Numbers in rising order, then words.
    index: Counts  # Each ranked configuration's place in `values`.


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    configs: Sequence[OptimizerRecord]
    rows: pd.DataFrame  # Summary rows, one per configuration that has runs.

    @property
    def large(self) -> bool:
        return len(self.configs) > MOST_CONFIGS_SHOWN

    @cached_property
    def ranked(self) -> pd.DataFrame:
        return rank_configs(self.rows)

    @cached_property
    def options(self) -> list[Option]:
        given = {config.label: config.options for config in self.configs}
        ranked = [given[label] for label in self.ranked["optimizer"]]
        return [_option(name, [s.get(name) for s in ranked]) for name in varying_options(self.configs)]

    def pairs(self) -> Iterator[tuple[Option, Option]]:
        """The pairs of options that vary independently of each other."""
        for first, second in combinations(self.options, 2):
            filled = len(np.unique(first.index * len(second.values) + second.index))
            if filled > max(len(first.values), len(second.values)):
                yield first, second

    def profile(self, option: Option) -> pd.DataFrame:
        """The best configuration at each of an option's values."""
        return self.ranked.iloc[np.unique(option.index, return_index=True)[1]]

    def pair_profile(self, first: Option, second: Option) -> Floats:
        """The mean result of the best configuration at each pair of values, as second × first."""
        cells, best = np.unique(second.index * len(first.values) + first.index, return_index=True)
        means = np.full((len(second.values), len(first.values)), np.nan)
        means.flat[cells] = self.ranked["f_mean"].to_numpy()[best]
        return means


def rank_configs(rows: pd.DataFrame) -> pd.DataFrame:
    """`scored`, and best first: by the share of runs that failed or have no result, then by the mean."""
    lost = np.maximum(rows["infeasible_runs"], rows["failed_runs"]) / rows["runs"]
    return scored(rows).iloc[np.lexsort((rows["f_mean"], lost))]


def scored(rows: pd.DataFrame) -> pd.DataFrame:
    """Adds `f_margin`, half the interval of the mean, and `f_bound`, which 95% of normal results beat."""
    error = rows["f_std"] / np.sqrt((rows["runs"] - rows["infeasible_runs"]).clip(lower=1))
    return rows.assign(
        f_margin=(Z * error).where(rows["success_1_low"].notna()),
        f_bound=rows["f_mean"] + _Z_95 * rows["f_std"],
    )


def _option(name: str, values: list[object]) -> Option:
    texts = [_text(value) for value in values]
    order = {text: _order(value) for text, value in zip(texts, values, strict=True)}
    distinct = sorted(order, key=order.__getitem__)
    places = {text: place for place, text in enumerate(distinct)}
    return Option(name, distinct, np.array([places[text] for text in texts], dtype=np.int64))


def _text(value: object) -> str:
    if value is None:
        return "default"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _order(value: object) -> tuple[float, str]:
    return (value if isinstance(value, int | float) else math.inf), str(value)
