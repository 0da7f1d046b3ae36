"""Cuts the pending runs into chunks of a fraction of a second, and finds the run that killed a worker."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterable
from functools import partial

from benchbox.harness.outcome import Outcome, lost_run
from benchbox.harness.runs import MOST_RUNS, Target
from benchbox.harness.tiers import ON_LANES
from benchbox.lanes import WIDTH
from benchbox.runner.chunks import Piece, make_chunk, runs_of, target_of
from benchbox.runner.estimate import Forecast, Paces
from benchbox.runner.pool import Ask, Task
from benchbox.runner.preparation import Prepared
from benchbox.runner.process import WorkerFailure
from benchbox.runner.worker import WorkerContext

Made = list[tuple[Piece, Outcome]]

# A chunk's seconds: short at first, so that a short study ends evenly on all workers.
_SHORTEST, _LONGEST, _SHARE_OF_ELAPSED = 0.05, 0.5, 0.05
_CHUNKS_A_SECOND = 100  # What the parent and a scheduler can handle with ease.
_MOST_PIECES = 256
_MOST_COORDINATES = 2**20

# Lanes that are refilled idle only in a chunk's last round, so such a chunk may be this large and long.
_REFILLED_RUNS, _REFILLED_SECONDS = 8 * WIDTH, 5.0

_SAMPLING_FROM = 0.5  # Seconds. A study that has ended by then needs no forecast.
_START_UP = 1.0  # Seconds of a first run that may have gone into imports and caches.
_WORTH_RESAMPLING = 5.0  # Seconds that a piece would take, at the pace of a first run with its cold caches.


def targets(prepared: Prepared) -> list[Target | None]:
    return [
        target_of(
            prepared.study, problem.info, found.minimum, (float(p.split()[0]) for p in found.probes if p)
        )
        for problem, found in zip(prepared.study.problems, prepared.assessments, strict=True)
    ]


def _warm_up(worker: WorkerContext, piece: Piece, spread: bool, tier: str) -> None:
    """Starts the worker and loads its code, so that the wait for a first run is that for the run alone."""
    runs_of(worker.study, worker.workspace(piece.problem, spread, tier), piece, None, False)


class Dispatcher:
    def __init__(self, prepared: Prepared, pending: Iterable[Piece], forecasts: bool = False) -> None:
        self._study, self._pool, self._assessments = prepared
        self._targets, self._pieces = targets(prepared), list(pending)
        self._reached = 0  # Among the pieces.
        self._paces = Paces(self._study, self._pieces)
        self._returned: deque[Piece] = deque()
        self._suspects: deque[Piece] = deque()  # Single runs, which were under way when a worker died.
        self._samples = deque((place, 0.0) for place in self._paces.samples() if forecasts)
        self._sampling = 0
        self._under_way: dict[Piece, tuple[float, int]] = {}  # First chunks: since when, and how many runs.
        self._is_timed = (
            forecasts and self._pool.slots() == self._pool.cores()
        )  # Else chunks wait in a queue.
        self._lock, self._began = threading.Lock(), time.monotonic()

    @property
    def is_sampled(self) -> bool:
        return not (self._samples or self._sampling or self._under_way)

    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def forecast(self) -> Forecast:
        with self._lock:
            now, family, waits = time.monotonic() - _START_UP, self._paces.family, self._under_way.items()
            return self._paces.forecast(
                {family(p): (now - since) / n for p, (since, n) in waits if now > since}
            )

    def next_task(self) -> Task[Made] | None:
        with self._lock:
            if self._suspects:
                return partial(self._make, [self._suspects.popleft()], 0.0)
            if self.elapsed() > _SAMPLING_FROM and (sample := self._next_sample()):
                return sample
            seconds = min(_LONGEST, max(_SHORTEST, _SHARE_OF_ELAPSED * self.elapsed()))
            seconds = max(seconds, self._pool.slots() / _CHUNKS_A_SECOND)
            chunk = self._cut(seconds)
            return partial(self._make, chunk, 2 * seconds) if chunk else None

    def _next_sample(self) -> Task[Made] | None:
        """The first runs of a piece, ahead of their turn."""
        while self._samples:
            place, pace = self._samples.popleft()
            piece = self._pieces[place]
            if place >= self._reached and piece.runs:
                size = self._size(piece, _SHORTEST, pace)
                self._pieces[place] = piece._replace(runs=piece.runs[size:])
                self._sampling += 1
                return partial(self._sample, place, piece._replace(runs=piece.runs[:size]), not pace)
        return None

    def _sample(self, place: int, piece: Piece, is_first: bool, ask: Ask) -> Made:
        made = self._make([piece], 2 * _SHORTEST, ask, is_sample=True)
        with self._lock:
            pace = self._paces.latest.get(self._paces.family(piece), 0.0)
            is_short = pace * len(piece.runs) < _LONGEST
            if is_first and is_short and pace * len(self._pieces[place].runs) > _WORTH_RESAMPLING:
                self._samples.appendleft((place, pace))
            self._sampling -= 1
        return made

    def _next_piece(self) -> Piece | None:
        if self._returned:
            return self._returned.popleft()
        while self._reached < len(self._pieces):
            self._reached += 1
            if (piece := self._pieces[self._reached - 1]).runs:
                return piece
        return None

    def _cut(self, seconds: float) -> list[Piece]:
        chunk: list[Piece] = []
        family = self._paces.family
        while piece := self._next_piece():
            if not chunk:
                wanted = self._size(piece, seconds, self._paces.latest.get(family(piece), 0.0))
            elif not wanted or len(chunk) == _MOST_PIECES or family(piece) != family(chunk[0]):
                self._returned.appendleft(piece)
                break
            chunk.append(piece._replace(runs=piece.runs[:wanted]))
            if len(piece.runs) > wanted:
                self._returned.appendleft(piece._replace(runs=piece.runs[wanted:]))
            wanted -= len(chunk[-1].runs)
            wanted -= wanted % self._step(piece)
        return chunk

    def _size(self, piece: Piece, seconds: float, pace: float) -> int:
        """In runs. Until its pace is known, a chunk is as small as can be."""
        step, size = self._step(piece), seconds / pace if pace else 0.0
        if pace and step > 1 and any(s.optimizer.refills for s in self._study.configs[piece.config].stages):
            share = math.ceil(self._paces.runs_left / max(1, self._pool.cores()) / step) * step
            size = max(size, min(_REFILLED_RUNS, _REFILLED_SECONDS / pace, share))
        most = min(MOST_RUNS, _MOST_COORDINATES // self._study.problems[piece.problem].info.dim)
        return max(1, int(min(size, most)) // step) * step

    def _step(self, piece: Piece) -> int:
        """How many runs cost about as much as one."""
        on_lanes = self._study.configs[piece.config].on_lanes
        return WIDTH if on_lanes and self._assessments[piece.problem].tier in ON_LANES else 1

    def _make(
        self, chunk: list[Piece], seconds: float, ask: Ask, is_retry: bool = False, is_sample: bool = False
    ) -> Made:
        found, target = self._assessments[chunk[0].problem], self._targets[chunk[0].problem]
        if self._is_timed and self._paces.family(chunk[0]) not in self._paces.latest:
            ask(_warm_up, chunk[0], found.spread, found.tier)
            with self._lock:
                self._under_way[chunk[0]] = time.monotonic(), sum(len(piece.runs) for piece in chunk)
        answer = ask(make_chunk, chunk, found.spread, found.tier, seconds, target)
        with self._lock:
            self._under_way.pop(chunk[0], None)
        if isinstance(answer, WorkerFailure):
            return self._after_failure(chunk, answer, ask, is_retry)
        outcomes, spent = answer
        made = [(p._replace(runs=p.runs[: len(o.f)]), o) for p, o in zip(chunk, outcomes, strict=False)]
        last = chunk[len(made) - 1]
        with self._lock:
            self._give_back([last._replace(runs=last.runs[len(outcomes[-1].f) :]), *chunk[len(made) :]])
            for piece, _ in made:
                self._paces.made(piece)
            if seconds:
                self._paces.note(last, sum(len(piece.runs) for piece, _ in made), spent, is_sample)
        return made

    def _after_failure(self, chunk: list[Piece], failure: WorkerFailure, ask: Ask, is_retry: bool) -> Made:
        """Only a run that was alone is blamed. A crash gets a second try: its cause may lie outside."""
        assert failure.mark
        place, done, size = failure.mark
        piece = chunk[place]
        before, block, after = piece.runs[:done], piece.runs[done : done + size], piece.runs[done + size :]
        with self._lock:
            self._give_back(
                [*chunk[:place], piece._replace(runs=before), piece._replace(runs=after), *chunk[place + 1 :]]
            )
            if len(block) > 1:
                self._suspects.extend(piece._replace(runs=range(run, run + 1)) for run in block)
                return []
        piece = piece._replace(runs=block)
        if not (failure.timed_out or is_retry):
            return self._make([piece], 0.0, ask, is_retry=True)
        with self._lock:
            self._paces.made(piece)
        return [(piece, self._lost(piece, failure))]

    def _lost(self, piece: Piece, failure: WorkerFailure) -> Outcome:
        timeout, problem = self._study.timeout, self._study.problems[piece.problem]
        start = self._study.starts(problem, piece.runs)
        if failure.timed_out and timeout:
            return lost_run(start, "timeout", f"The run outlasted --timeout {timeout:g}.")
        return lost_run(start, "crashed", f"The run was tried twice alone, and {failure.cause}.")

    def _give_back(self, pieces: list[Piece]) -> None:
        self._returned.extendleft(piece for piece in reversed(pieces) if piece.runs)
