"""Finds the distinct minima among the points where runs ended, without evaluating the function.

A minimum is where runs from different starts agree, in place or in value, far more closely than chance
would have it. Runs that stopped on a slope do not. docs/minima.md gives the rules in full.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchbox.analysis.distances import cdist, spanning_tree
from benchbox.support.types import Bools, Counts, Floats

NEAR = 100  # A run has ended at a minimum if it is at most so many tolerances above it.

_FALSE_MINIMA = 0.02  # The chance that either test finds any among runs that agree by chance alone.
_SAME_PLACE = 1e-4  # Distances are in the unit cube.
_APART = 5  # Distinct minima lie so many times as far apart as the runs within one.
_MOST_AGREEING = 6  # Values that the test of a shared value looks at.
_COMMON = 0.05  # A value that this share of an optimizer's runs reach is no tie on a slope.
_FAR = 0.02  # Nearer groups are two minima only if their values agree to a thousandth of the tolerance.
_FEW = 4  # So many lone runs of one value are too few to show a valley.
_ROWS = 256  # Of the distance matrix, at a time.


class Ends(NamedTuple):
    """Where some runs ended."""

    shares: Floats  # The points in the unit cube, one a row.
    x: Floats
    f: Floats
    run: Counts
    optimizer: Counts
    succeeded: Bools
    cut_off: Bools  # A deterministic search that the budget ended: where it stood says nothing.

    def take(self, chosen: Bools | Counts | slice) -> "Ends":
        return Ends._make(column[chosen] for column in self)


def equal_minima(ends: Ends, tolerance: float) -> Iterator[list[Ends]]:
    """For each value at which there are minima, from the lowest up, the runs that mark each of them.

    `ends` are sorted by value.
    """
    seeds, common = _agree_in_value(ends, tolerance)
    seeds |= _agree_in_place(ends, tolerance)
    seeds[0], done = True, 0
    for seed in np.flatnonzero(seeds).tolist():
        if seed >= done:
            first, stop = _equal_to(ends.f, seed, tolerance)
            first, done = max(first, done), stop
            marks = first + np.flatnonzero(_settled(ends, first, stop) | (seeds | common)[first:stop])
            # Optimizers that share a start can agree on any point of a valley.
            marks = marks[np.sort(np.unique(ends.run[marks], return_index=True)[1])]
            yield _split(ends.take(marks), seeds[marks], tolerance)


def _equal_to(f: Floats, place: int, tolerance: float) -> tuple[int, int]:
    first, stop = np.searchsorted(f, f[place] - tolerance), np.searchsorted(f, f[place] + tolerance, "right")
    return int(first), int(stop)


def _agree_in_place(ends: Ends, tolerance: float) -> Bools:
    """The runs around which others of about their value crowd, with no lower run nearby."""
    seeds, places = np.zeros(len(ends.f), bool), np.arange(len(ends.f))
    stops = np.searchsorted(ends.f, ends.f + NEAR * tolerance, "right")
    for first in range(1, len(seeds), _ROWS):
        rows = places[first : first + _ROWS]
        distances = cdist(ends.shares[rows], ends.shares[: stops[rows[-1]]])
        lower = np.where(places[: distances.shape[1]] < rows[:, None], distances, np.inf).min(axis=1)
        for row, around, radius in zip(rows, distances, lower, strict=True):
            if radius > _APART * _SAME_PLACE:
                peers = slice(row + 1, stops[row])
                inside = (around[peers] < radius) & (ends.run[peers] != ends.run[row])
                if inside.any():
                    nearest = np.argsort(around[peers][inside], kind="stable")
                    once = np.sort(np.unique(ends.run[peers][inside][nearest], return_index=True)[1])
                    seeds[row] = _crowding(around[peers][inside][nearest][once] / radius) < _log_level(ends)
    return seeds


def _crowding(radii: Floats) -> float:
    """The logarithm of Chernoff's bound on the chance of such small radii, were they uniform from 0 to 1."""
    count = np.flatnonzero(radii * _APART < 1) + 1
    expected = len(radii) * np.maximum(radii[count - 1], 1e-300)
    return float((count * np.log(math.e * expected / count)).min(initial=0.0))


def _agree_in_value(ends: Ends, tolerance: float) -> tuple[Bools, Bools]:
    """The lowest run of each value that an optimizer reaches again and again, as along a flat valley.

    And all runs of those values that are common.
    """
    seeds, common = np.zeros((2, len(ends.f)), bool)
    for optimizer in np.unique(ends.optimizer):
        own = np.flatnonzero(ends.optimizer == optimizer)
        for place in _pile_ups(ends.f[own], ends.f[0], tolerance, _log_level(ends)):
            first, stop = _equal_to(ends.f, own[place], tolerance)
            level = own[place : np.searchsorted(own, stop)]
            common[level] |= len(level) > max(_COMMON * len(own), 2 * _FEW)
            factor = 2 if len(level) > _FEW else _APART**2  # A few runs are near each other by chance.
            seeds[level[0]] = (
                common[level[0]] or _settled(ends, first, stop, factor)[level - first].mean() > 0.5
            )
    return seeds, common


def _pile_ups(f: Floats, lowest: float, tolerance: float, log_level: float) -> Counts:
    """The places in sorted values where the next few lie far closer together than the step up to them."""
    step, sharp = np.diff(f, prepend=lowest), np.zeros(len(f), bool)
    for count in range(1, _MOST_AGREEING + 1):
        spread = f[count:] - f[:-count]
        sharp[:-count] |= (spread <= tolerance) & (spread < step[:-count] * math.exp(log_level / count))
    places = np.arange(len(f))
    above, below = (
        np.searchsorted(f, f + tolerance, "right") - places,
        places - np.searchsorted(f, f - tolerance),
    )
    return np.flatnonzero(sharp & (above > _APART * below) & (f > lowest + tolerance))


def _log_level(ends: Ends) -> float:
    return math.log(_FALSE_MINIMA / len(ends.f))


def _settled(ends: Ends, first: int, stop: int, factor: float = 2) -> Bools:
    """Which of these runs are so many times nearer to another of them than to any lower run."""
    if not first:
        return np.ones(stop, bool)
    settled = []
    for start in range(first, stop, _ROWS):
        rows = slice(start, min(start + _ROWS, stop))
        distances = cdist(ends.shares[rows], ends.shares[:stop])
        others = np.where(ends.run[rows, None] == ends.run[first:stop], np.inf, distances[:, first:])
        settled.append(
            distances[:, :first].min(axis=1) > factor * np.maximum(others.min(axis=1), _SAME_PLACE)
        )
    return np.concatenate(settled)


def _split(ends: Ends, seeds: Bools, tolerance: float) -> list[Ends]:
    """Runs of one value, by single linkage. They stay one group unless they fall into tight, distant ones."""
    if len(ends.f) < 2:
        return [ends]
    order, edges = spanning_tree(ends.shares)
    lengths = np.maximum(np.sort(edges), _SAME_PLACE)
    for place in np.flatnonzero(lengths[1:] > _APART * lengths[:-1]):
        labels = np.cumsum(edges > lengths[place])[np.argsort(order)]
        groups = [np.flatnonzero(labels == label) for label in dict.fromkeys(labels.tolist())]
        widest = max(float(np.ptp(ends.shares[group], axis=0).max()) for group in groups)
        lone, apart = sum(len(group) == 1 for group in groups), lengths[place + 1]
        # Along a valley most runs are lone, and some are close.
        if widest < apart and (lone <= _FEW or (lone <= 3 * (len(groups) - lone) and apart > _FAR)):
            return [ends.take(group) for group in _distinct(ends, groups, seeds, tolerance)]
    return [ends]


def _distinct(ends: Ends, groups: list[Counts], seeds: Bools, tolerance: float) -> list[Counts]:
    """Without the groups that have only stopped short of a lower one's minimum."""
    rise, kept = ends.f - ends.f[0], groups[:1]
    for group in groups[1:]:
        best = group[0]
        is_far = cdist(ends.shares[[best]], ends.shares[[other[0] for other in kept]]).min() > _FAR
        is_proven = len(group) > 2 or seeds[group].any() or rise[best] <= tolerance / 100
        if (is_far and is_proven) or rise[best] <= tolerance / 1000:
            kept.append(group)
    return kept
