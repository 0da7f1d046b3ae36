"""A chunk of runs, as a worker makes it."""

import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from benchbox.harness.outcome import Outcome
from benchbox.harness.queue import refill_code
from benchbox.harness.runs import Runs, Target
from benchbox.harness.stage import code_of
from benchbox.harness.tiers import ON_LANES
from benchbox.harness.workspace import Workspace
from benchbox.lanes import NARROW, WIDTH
from benchbox.problems.criteria import default_tolerance
from benchbox.problems.info import ProblemInfo
from benchbox.problems.problem import Problem
from benchbox.runner.worker import WorkerContext
from benchbox.study.study import Study
from benchbox.support.errors import BenchboxError

_BLOCK_SECONDS = 0.25  # Off the lanes, runs share a block only while it stays this short.
_LONG_RUN = 10_000  # Evaluations.
_REFILLS = 64  # The most runs that a lane makes in one block. Lanes fall idle only during the last of them.


class Piece(NamedTuple):
    """Consecutive runs of one cell, which is given by its places in the study."""

    problem: int
    config: int
    iterations: int
    runs: range


def compile_optimizer(worker: WorkerContext, config: int, stage: int) -> None:
    study = worker.study
    refill_code()
    for lanes in {lanes_for(study, problem) for problem in study.problems}:
        code_of(study.configs[config].stages[stage].optimizer, lanes)


def target_of(
    study: Study, info: ProblemInfo, minimum: float | None, probe_values: Iterable[float]
) -> Target | None:
    """Where `--stop-on-success` ends a run. `minimum` is the assessed one, which `info` may lack."""
    if not study.stop_on_success:
        return None
    if minimum is None:
        raise BenchboxError(
            f"--stop-on-success needs the minimum of {info.name}. Give --minimum or --optimum."
        )
    given = study.tolerance if study.tolerance is not None else info.tolerance
    tolerance = default_tolerance(minimum, probe_values) if given is None else given
    return Target(tuple(instance.minimum for instance in info.instances) or (minimum,), tolerance)


def runs_of(study: Study, workspace: Workspace, piece: Piece, target: Target | None, history: bool) -> Runs:
    """The runs as the study makes them, and as a replay must."""
    problem = workspace.problem
    plans = study.plans(study.configs[piece.config], problem, study.counts[piece.iterations])
    return Runs(
        workspace,
        plans,
        study.identity(problem),
        piece.runs,
        study.starts(problem, piece.runs),
        history,
        restarts=study.restarts,
        target=target,
        lanes=lanes_for(study, problem),
    )


def lanes_for(study: Study, problem: Problem) -> int:
    """For optimizers that refill. Few runs keep few lanes full; only long ones repay a second compilation."""
    is_long = study.budget and study.budget.of(problem.info.dim) >= _LONG_RUN
    return NARROW if is_long and study.run_count(problem) <= WIDTH else WIDTH


def make_chunk(
    worker: WorkerContext,
    pieces: Sequence[Piece],
    spread: bool,
    tier: str,
    seconds: float,
    target: Target | None = None,
) -> tuple[list[Outcome], float]:
    """The pieces, all of one problem, as far as it gets in about that time; and the time taken."""
    study, workspace = worker.study, worker.workspace(pieces[0].problem, spread, tier)
    outcomes, spent = [], 0.0
    for place, piece in enumerate(pieces):
        runs, config = runs_of(study, workspace, piece, target, study.history), study.configs[piece.config]
        least = WIDTH if config.on_lanes and tier in ON_LANES else 1
        refills = any(stage.optimizer.refills for stage in config.stages)
        pace = _Pace(worker, place, least, refills, seconds - spent)
        outcomes.append(runs.make(pace.next_block))
        worker.end()
        spent += pace.elapsed()
        if spent >= seconds:
            break
    return outcomes, spent


class _Pace:
    """Sizes the blocks. A block shares one alarm, and after a crash each of its runs is made alone."""

    def __init__(self, worker: WorkerContext, place: int, least: int, refills: bool, seconds: float) -> None:
        self._worker, self._place, self._seconds, self._timeout = worker, place, seconds, worker.study.timeout
        self._least, self._most = least, least * _REFILLS if refills and least > 1 else WIDTH
        self._first = least if self._timeout else self._most if least > 1 else 1
        self._block_seconds = min(_BLOCK_SECONDS, self._timeout / 4) if self._timeout else _BLOCK_SECONDS
        self._began = time.perf_counter()

    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def next_block(self, done: int) -> int:
        elapsed, size = self.elapsed(), self._first
        if done and elapsed > self._seconds:
            return 0
        if done and size < self._most:
            size = max(self._least, min(self._most, int(done * self._block_seconds / (elapsed + 1e-9))))
        self._worker.begin((self._place, done, size), self._timeout)
        return size
