"""When a search of CMA-ES ends: the tests of pycma, under its names and at its default thresholds."""

import math
from typing import NamedTuple

from benchbox.harness.evaluator import Evaluator
from benchbox.lanes import Mask, Real, Rows, bits_of, floats_at, gather, lane_of, lowest_bit, where, width_of
from benchbox.optimizers.cma_es_algebra import row_start, sort
from benchbox.optimizers.cma_es_state import LONGEST_WINDOW, CmaEsOptions, Search

# Where several hold, the first is the run's status. `reason_to_stop` has them in this order.
REASONS = (
    *("tolfun", "tolfunhist", "tolx", "tolflatfitness", "tolstagnation", "tolxstagnation"),
    *("noeffectaxis", "noeffectcoord", "tolconditioncov", "tolupsigma", "tolfacupx", "maxiter"),
)

# Indices into `Progress.counts`.
_BEST, _BEST_AT, _MOVED_AT, _FLAT_GENERATIONS, _MEDIAN, _PATIENCE, _STAGNANT = range(_COUNTS := 7)

_RING = 2 * LONGEST_WINDOW


class Progress(NamedTuple):
    counts: Rows
    recent: Rows  # The best values of the latest generations, the newest first.
    anchor: Rows  # The mean when it last moved.
    rings: int  # The address of two for each lane: the best and the median value of every fifth generation.
    scratch: int


def new_progress(problem: Evaluator, options: CmaEsOptions) -> Progress:
    n = problem.dim
    recent = problem.rows(10 + 30 * n // options.first_popsize)
    rings, scratch = problem.rows(2 * _RING).address, problem.rows(_RING // width_of(problem) + 1).address
    return Progress(problem.rows(_COUNTS), recent, problem.rows(n), rings, scratch)


def forget(progress: Progress, s: Search, wanted: Mask) -> None:
    for i in range(_COUNTS):
        progress.counts[i] = where(wanted, math.inf if i == _BEST else 0.0, progress.counts[i])
    for i in range(len(s.mean)):
        progress.anchor[i] = where(wanted, s.mean[i], progress.anchor[i])


def reason_to_stop(progress: Progress, s: Search, options: CmaEsOptions, wanted: Mask) -> Real:
    """After a generation: 0 to go on, else the place in `REASONS`, counted from 1."""
    n, popsize, generation, sigma = len(s.mean), s.popsize[0], s.generation[0], s.sigma[0]
    last = where(wanted, popsize - 1.0, 0.0)
    spread, recent_spread = gather(s.ranked, last) - s.ranked[0], _recent_spread(progress, s, wanted)
    widest = longest_path = 0.0
    stuck_axis = stuck_coordinate = degenerate = wanted & False
    for i in range(n):
        # A's diagonal stands in for the principal axes: how far a coordinate moves, given those before it.
        mean, std, own = s.mean[i], s.stds[i], sigma * s.a[row_start(i) + i]
        widest, longest_path = max(widest, std), max(longest_path, sigma * s.p_c[i])
        stuck_axis = stuck_axis | (mean + 0.1 * own == mean)
        stuck_coordinate = stuck_coordinate | (mean + 0.2 * std == mean)
        degenerate = degenerate | ~(std < 1e13 * own)  # pycma rescales C at 10¹², and stops at 10¹⁴ more.
    most_generations = 100.0 + math.floor(150.0 * (n + 3) * (n + 3) / math.sqrt(popsize))
    holding = (
        (spread < options.tolfun) & (recent_spread < options.tolfun),
        (generation > 9.0) & (recent_spread < 1e-12),
        max(widest, longest_path) < 1e-11,
        _is_flat(progress, s, wanted),
        _values_stagnate(progress, s, last, wanted),
        _mean_stagnates(progress, s, wanted),
        stuck_axis & ~stuck_coordinate,
        stuck_coordinate,
        degenerate,
        sigma * sigma > 1e20 * options.sigma * widest,
        widest > 1e3 * options.sigma,
        (generation >= most_generations) & (options.budget == 0),
    )
    reason = 0.0
    for place in range(len(holding), 0, -1):
        reason = where(wanted & holding[place - 1], place, reason)
    return reason


def _recent_spread(progress: Progress, s: Search, wanted: Mask) -> Real:
    kept = min(10.0 + 30.0 * len(s.mean) / s.popsize[0], s.generation[0])
    recent = progress.recent
    low = high = s.ranked[0]
    for k in range(len(recent) - 1, 0, -1):
        recent[k] = where(wanted, recent[k - 1], recent[k])
        value = where(k + 1 <= kept, recent[k], s.ranked[0])
        low, high = min(low, value), max(high, value)
    recent[0] = where(wanted, s.ranked[0], recent[0])
    return high - low


def _is_flat(progress: Progress, s: Search, wanted: Mask) -> Mask:
    """Whether three quarters of the points shared the best value, twice in a row."""
    flat, count = s.ranked[0] == gather(s.ranked, where(wanted, 0.75 * s.popsize[0], 0.0)), progress.counts
    count[_FLAT_GENERATIONS] = where(
        wanted, flat * (count[_FLAT_GENERATIONS] + 1.0), count[_FLAT_GENERATIONS]
    )
    return count[_FLAT_GENERATIONS] > 1.0


def _mean_stagnates(progress: Progress, s: Search, wanted: Mask) -> Mask:
    generation, squares = s.generation[0], 0.0
    for i in range(len(s.mean)):
        squares += (s.mean[i] - progress.anchor[i]) ** 2
    waited = (generation - progress.counts[_MOVED_AT]) / (20.0 + 0.1 * generation)
    moved = wanted & (squares > 1e-18 * max(waited, 1.0))
    for i in range(len(s.mean)):
        progress.anchor[i] = where(moved, s.mean[i], progress.anchor[i])
    progress.counts[_MOVED_AT] = where(moved, generation, progress.counts[_MOVED_AT])
    return ~moved & (waited > 1.0)


def _values_stagnate(progress: Progress, s: Search, last: Real, wanted: Mask) -> Mask:
    """Whether the best value is old, and neither the generations' best nor their medians still fall."""
    n, generation, counts = len(s.mean), s.generation[0], progress.counts
    improved = wanted & (s.ranked[0] < counts[_BEST])
    counts[_BEST] = where(improved, s.ranked[0], counts[_BEST])
    counts[_BEST_AT] = where(improved, generation, counts[_BEST_AT])
    counts[_MEDIAN] = 0.5 * (gather(s.ranked, 0.5 * last) + gather(s.ranked, 0.5 * last + 0.5))
    counts[_PATIENCE] = math.floor(100.0 + 100.0 * n * math.sqrt(n) / s.popsize[0])
    counts[_STAGNANT] = (generation > n * (5.0 + 100.0 / s.popsize[0])) & (
        generation - counts[_BEST_AT] > 0.5 * counts[_PATIENCE]
    )
    due = wanted & (generation == 5.0 * math.floor(generation / 5.0))
    bits = bits_of(due)
    while bits:
        lane, bits = lowest_bit(bits), bits & (bits - 1)
        entries = int(lane_of(s.generation, lane)[0]) // 5
        _extend_rings(progress, lane, entries, lane_of(s.ranked, lane)[0])
    return due & (counts[_STAGNANT] > 0.0)


def _extend_rings(progress: Progress, lane: int, entries: int, best: float) -> None:
    """Also clears `_STAGNANT` unless both rings confirm it."""
    counts = lane_of(progress.counts, lane)
    window = min(max(int(counts[_PATIENCE]), entries) // 10, LONGEST_WINDOW)
    stagnant = counts[_STAGNANT] > 0.0 and entries > max(100, 2 * window)
    for which in range(2):
        ring = floats_at(progress.rings + 8 * _RING * (2 * lane + which), _RING)
        ring[entries % _RING] = best if which else counts[_MEDIAN]
        stagnant = stagnant and not _falls(ring, entries, window, progress.scratch)
    counts[_STAGNANT] = stagnant


def _falls(ring: Rows, newest: int, window: int, scratch: int) -> bool:
    """Whether the median of the latest `window` entries is below that of as many before them."""
    keys, labels = floats_at(scratch, window), floats_at(scratch + 8 * window, window)
    newer = older = 0.0
    for last in (newest, newest - window):
        for k in range(window):
            keys[k] = ring[(last - k) % _RING]
        sort(keys, labels, window)
        newer, older = older, keys[(window - 1) // 2] + keys[window // 2]
    return newer < older
