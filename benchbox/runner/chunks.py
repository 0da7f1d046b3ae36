"""A chunk of runs, as a worker makes it."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from benchbox.harness.runs import Outcome, Runs, code_of
from benchbox.harness.tiers import ON_LANES
from benchbox.lanes import WIDTH
from benchbox.runner.worker import WorkerContext

_BLOCK_SECONDS = 0.25  # Off the lanes, runs share a block only while it stays this short.


class Piece(NamedTuple):
    """Consecutive runs of one cell, which is given by its places in the study."""

    problem: int
    setting: int
    iterations: int
    runs: range


def compile_optimizer(worker: WorkerContext, setting: int, stage: int) -> None:
    code_of(worker.study.configs[setting].stages[stage].optimizer)


def make_chunk(
    worker: WorkerContext, pieces: Sequence[Piece], spread: bool, tier: str, seconds: float
) -> tuple[list[Outcome], float]:
    """The pieces, all of one problem, as far as it gets in about that time; and the time taken."""
    study = worker.study
    workspace = worker.workspace(pieces[0].problem, spread, tier)
    problem, outcomes, spent = workspace.problem, [], 0.0
    for place, piece in enumerate(pieces):
        setting = study.configs[piece.setting]
        plans = study.plans(setting, problem, study.counts[piece.iterations])
        points = study.starts(problem, piece.runs)
        runs = Runs(workspace, plans, study.identity(problem), piece.runs, points, study.history)
        pace = _Pace(worker, place, setting.on_lanes and tier in ON_LANES, seconds - spent)
        outcomes.append(runs.make(pace.next_block))
        worker.end()
        spent += pace.elapsed()
        if spent >= seconds:
            break
    return outcomes, spent


class _Pace:
    def __init__(self, worker: WorkerContext, place: int, in_step: bool, seconds: float) -> None:
        self._worker, self._place, self._in_step, self._seconds = worker, place, in_step, seconds
        self._timeout = worker.study.timeout
        self._block_seconds = min(_BLOCK_SECONDS, self._timeout / 4) if self._timeout else _BLOCK_SECONDS
        self._began = time.perf_counter()

    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def next_block(self, done: int) -> int:
        elapsed = self.elapsed()
        if done and elapsed > self._seconds:
            return 0
        size = (
            WIDTH if self._in_step else max(1, min(WIDTH, int(done * self._block_seconds / (elapsed + 1e-9))))
        )
        self._worker.begin((self._place, done, size), self._timeout)
        return size
