"""Cuts the pending runs into chunks of a fraction of a second, and finds the run that killed a worker."""

import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial

from benchbox.harness.runs import MOST_RUNS, Outcome, lost_run
from benchbox.harness.tiers import ON_LANES
from benchbox.lanes import WIDTH
from benchbox.runner.chunks import Piece, make_chunk
from benchbox.runner.pool import Ask, Pool, Task
from benchbox.runner.probing import Assessment
from benchbox.runner.process import WorkerFailure
from benchbox.study.study import Study

Made = list[tuple[Piece, Outcome]]

# A chunk's seconds: short at first, so that a short study ends evenly on all workers.
_SHORTEST, _LONGEST, _SHARE_OF_ELAPSED = 0.05, 0.5, 0.05
_CHUNKS_A_SECOND = 100  # What the parent and a scheduler can handle with ease.
_MOST_PIECES = 256
_MOST_COORDINATES = 2**20


class Dispatcher:
    def __init__(self, study: Study, assessments: Sequence[Assessment], pending: Iterator[Piece], pool: Pool):
        self._study, self._assessments, self._pending, self._pool = study, assessments, pending, pool
        self._returned: deque[Piece] = deque()
        self._suspects: deque[Piece] = deque()  # Single runs, which were under way when a worker died.
        self._seconds_a_run: dict[tuple[int, str], float] = {}
        self._lock, self._began = threading.Lock(), time.monotonic()

    def next_task(self) -> Task[Made] | None:
        with self._lock:
            if self._suspects:
                return partial(self._make, [self._suspects.popleft()], 0.0)
            seconds = min(_LONGEST, max(_SHORTEST, _SHARE_OF_ELAPSED * (time.monotonic() - self._began)))
            seconds = max(seconds, self._pool.slots() / _CHUNKS_A_SECOND)
            chunk = self._cut(seconds)
            return partial(self._make, chunk, 2 * seconds) if chunk else None

    def _cut(self, seconds: float) -> list[Piece]:
        chunk: list[Piece] = []
        while piece := self._returned.popleft() if self._returned else next(self._pending, None):
            if not chunk:
                room = self._size(piece, seconds)
            elif not room or len(chunk) == _MOST_PIECES or self._family(piece) != self._family(chunk[0]):
                self._returned.appendleft(piece)
                break
            chunk.append(piece._replace(runs=piece.runs[:room]))
            if len(piece.runs) > room:
                self._returned.appendleft(piece._replace(runs=piece.runs[room:]))
            room -= len(chunk[-1].runs)
            if self._in_step(piece):
                room -= room % WIDTH
        return chunk

    def _size(self, piece: Piece, seconds: float) -> int:
        """In runs. The first chunk of an optimizer on a function is as small as can be, to learn its pace."""
        most = min(MOST_RUNS, _MOST_COORDINATES // self._study.problems[piece.problem].info.dim)
        size = min(most, int(seconds / self._seconds_a_run.get(self._family(piece), 2 * seconds)))
        return max(WIDTH, size - size % WIDTH) if self._in_step(piece) else max(1, size)

    def _family(self, piece: Piece) -> tuple[int, str]:
        return piece.problem, self._study.configs[piece.setting].name

    def _in_step(self, piece: Piece) -> bool:
        return (
            self._study.configs[piece.setting].on_lanes and self._assessments[piece.problem].tier in ON_LANES
        )

    def _make(self, chunk: list[Piece], seconds: float, ask: Ask, retried: bool = False) -> Made:
        assessment = self._assessments[chunk[0].problem]
        answer = ask(make_chunk, chunk, assessment.spread, assessment.tier, seconds)
        if isinstance(answer, WorkerFailure):
            return self._after_failure(chunk, answer, ask, retried)
        outcomes, spent = answer
        made = [(p._replace(runs=p.runs[: len(o.f)]), o) for p, o in zip(chunk, outcomes, strict=False)]
        last = chunk[len(made) - 1]
        with self._lock:
            self._give_back([last._replace(runs=last.runs[len(outcomes[-1].f) :]), *chunk[len(made) :]])
            if seconds:
                runs = sum(len(piece.runs) for piece, _ in made)
                self._seconds_a_run[self._family(last)] = max(spent, 1e-6) / runs
        return made

    def _after_failure(self, chunk: list[Piece], failure: WorkerFailure, ask: Ask, retried: bool) -> Made:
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
        if not (failure.timed_out or retried):
            return self._make([piece], 0.0, ask, retried=True)
        return [(piece, self._lost(piece, failure))]

    def _lost(self, piece: Piece, failure: WorkerFailure) -> Outcome:
        timeout, problem = self._study.timeout, self._study.problems[piece.problem]
        start = self._study.starts(problem, piece.runs)
        if failure.timed_out and timeout:
            return lost_run(start, "timeout", f"The run outlasted --timeout {timeout:g}.")
        return lost_run(start, "crashed", f"The run was tried twice alone, and {failure.cause}.")

    def _give_back(self, pieces: list[Piece]) -> None:
        self._returned.extendleft(piece for piece in reversed(pieces) if piece.runs)
