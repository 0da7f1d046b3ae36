"""Moves runs into the lanes and out again, in compiled code: to the next stage, a restart, or their end.

A run's state is a row of a table. A search is one pass through all its stages, from one start.
"""

import ctypes
import math
from functools import cache

from benchbox.harness.evaluator import copy
from benchbox.lanes import SCALAR, WIDTH, Rows, floats_at, fma, struct, uniform_of, xoroshiro
from benchbox.lanes.native import Native, native

# The first fields of `Evaluator`. Those before `BUDGET` are also the first columns of the table.
ASKED, BEST, INVALID, STATUS, EARLIER_BEST, MINIMUM, BUDGET, ROW, FRESH = range(LANE_FIELDS := 9)

# The other columns. `GENERATOR` takes two: the state of the generator of restart points.
ENDED, INSTANCE, RESTARTS, BEFORE_SEARCH, EMPTY_SEARCHES, GENERATOR = range(BUDGET, BUDGET + 6)
COLUMNS = GENERATOR + 2

# The harness's statuses follow the optimizer's own, and are counted from the end.
STATUSES = ("budget", "target", "error")
_OUT_OF_BUDGET, _ON_TARGET, FAILED = range(-len(STATUSES), 0)

_MOST_EMPTY_SEARCHES = 100  # In a row. Without evaluations, no budget would end the restarts.


@struct
class Queue(ctypes.Structure):
    next: int  # The rows from `next` up to `stop` wait for a lane.
    stop: int
    dim: int
    tolerance: float
    restarting: int
    total: float  # The budget of all stages.

    # Of the present stage.
    cap: float
    is_first: int
    is_last: int
    seeds: int

    # Addresses.
    lanes: int
    stream: int
    box: int
    table: int
    starts: int
    results: int  # The best point of the present search.
    found: int  # That of all searches.

    # What the function needs of a run: the source, with a row for each instance or run, and the lanes' copy.
    instances: int
    instance_data: int
    instance_size: int
    origins: int
    origin_data: int


@cache
def refill_code() -> Native:
    return native(_refill, (Queue, SCALAR))


def _refill(queue: Queue) -> None:
    for k in range(WIDTH):
        lane = floats_at(queue.lanes + 8 * k, LANE_FIELDS * WIDTH)[::WIDTH]
        if lane[FRESH]:
            row = int(lane[ROW])
            stays = lane[BUDGET] > 0.0 and _store(queue, lane, row) and queue.is_first
            row = row if stays else _next_row(queue)
            if row < queue.stop:
                _load(queue, lane, row)
                _load_data(queue, k, row)
            else:
                lane[ASKED], lane[BUDGET], lane[FRESH] = math.inf, 0.0, 0.0


def _next_row(queue: Queue) -> int:
    while queue.next < queue.stop:
        queue.next += 1
        if not _row(queue.table, queue.next - 1, COLUMNS)[ENDED]:
            return queue.next - 1
    return queue.stop


def _load(queue: Queue, lane: Rows, row: int) -> None:
    run = _row(queue.table, row, COLUMNS)
    for field in range(BUDGET):
        lane[field] = run[field]
    lane[STATUS], lane[ROW], lane[BUDGET] = 0.0, row, queue.cap
    if run[RESTARTS]:  # The stages share what is left as they shared the whole.
        left = queue.total - run[BEFORE_SEARCH]
        lane[BUDGET] = queue.total - math.floor(left * (queue.total - queue.cap) / queue.total)
        seeds = _row(queue.seeds, row, 2)
        seeds[0], seeds[1] = _next_word(seeds), _next_word(seeds)


def _load_data(queue: Queue, k: int, row: int) -> None:
    _to_lane(_row(queue.seeds, row, 2), queue.stream, k)
    instance = int(_row(queue.table, row, COLUMNS)[INSTANCE])
    _to_lane(_row(queue.instances, instance, queue.instance_size), queue.instance_data, k)
    if queue.origins:
        _to_lane(_row(queue.origins, row, 2 * queue.dim), queue.origin_data, k)


def _store(queue: Queue, lane: Rows, row: int) -> bool:
    """Returns whether the run restarts."""
    run, result = _row(queue.table, row, COLUMNS), _row(queue.results, row, queue.dim)
    run[ASKED], run[BEST], run[INVALID] = min(lane[ASKED], lane[BUDGET]), lane[BEST], lane[INVALID]
    run[STATUS] = _OUT_OF_BUDGET if lane[ASKED] > lane[BUDGET] else lane[STATUS]
    if run[BEST] < run[EARLIER_BEST]:
        run[EARLIER_BEST] = run[BEST]
        copy(result, _row(queue.found, row, queue.dim))
    if run[BEST] - run[MINIMUM] <= queue.tolerance:
        run[STATUS] = _ON_TARGET
    if run[STATUS] == _ON_TARGET or run[STATUS] == FAILED:
        run[ENDED] = 1.0
    elif not queue.is_last:
        if run[BEST] < math.inf:  # Else the next stage has the same start.
            copy(result, _row(queue.starts, row, queue.dim))
    else:
        run[EMPTY_SEARCHES] = run[EMPTY_SEARCHES] + 1.0 if run[ASKED] == run[BEFORE_SEARCH] else 0.0
        if queue.restarting and run[ASKED] < queue.total and run[EMPTY_SEARCHES] < _MOST_EMPTY_SEARCHES:
            _restart(queue, run, _row(queue.starts, row, queue.dim))
            return True
        run[ENDED] = 1.0
    return False


def _restart(queue: Queue, run: Rows, start: Rows) -> None:
    run[BEST], run[BEFORE_SEARCH], run[RESTARTS] = math.inf, run[ASKED], run[RESTARTS] + 1.0
    generator = floats_at(run.address + 8 * GENERATOR, 2)
    for axis in range(queue.dim):
        ends = _row(queue.box, axis, 2)
        start[axis] = min(ends[1], fma(uniform_of(_next_word(generator)), ends[1] - ends[0], ends[0]))


def _next_word(state: Rows) -> float:
    state[0], state[1], word = xoroshiro(state[0], state[1])
    return word


def _row(table: int, row: int, length: int) -> Rows:
    return floats_at(table + 8 * length * row, length)


def _to_lane(source: Rows, rows: int, k: int) -> None:
    target = floats_at(rows + 8 * k, len(source) * WIDTH)
    for i in range(len(source)):
        target[i * WIDTH] = source[i]
