"""A worker process: it holds the study, and does one job after another."""

import mmap
import os
import signal
import struct
import sys
import threading
import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, wraps
from multiprocessing.connection import Connection
from typing import Any, NoReturn

import numpy as np

from benchbox.harness.workspace import Workspace
from benchbox.problems.problem import Problem
from benchbox.runner.serialize import NotSerializable, serve_child_processes, unpack
from benchbox.study import process_state
from benchbox.study.loading import is_built_in
from benchbox.study.study import Study
from benchbox.support.errors import BenchboxError, StudyStopped
from benchbox.support.files import cache_folder

# What a worker is doing with the user's code, in memory that its parent can still read once it has died.
MARK = struct.Struct("3q")
NO_MARK = (-1, 0, 0)


class WorkerContext:
    """What a job works with."""

    def __init__(self, study: Study, mark: mmap.mmap) -> None:
        os.environ["BENCHBOX_CACHE"] = str(cache_folder().absolute())  # Before the directory changes.
        sys.path[:] = map(os.path.abspath, sys.path)
        process_state.enter(study.process_state)
        if errors := process_state.numpy_errors(study.process_state):
            study = replace(study, problems=tuple(_raising(problem, errors) for problem in study.problems))
        self.study, self._mark = study, mark
        self.workspace = lru_cache(maxsize=4)(self._workspace)

    def problem(self, index: int, spread: bool) -> Problem:
        problem = self.study.problems[index]
        return problem.spread_out() if spread else problem

    def begin(self, mark: tuple[int, int, int], seconds: float | None) -> None:
        """If what follows takes longer, the alarm ends the process. Nothing else can stop foreign code."""
        MARK.pack_into(self._mark, 0, *mark)
        signal.setitimer(signal.ITIMER_REAL, seconds or 0)

    def end(self) -> None:
        self.begin(NO_MARK, None)

    def _workspace(self, index: int, spread: bool, tier: str) -> Workspace:
        return Workspace(self.problem(index, spread), tier)


def _raising(problem: Problem, errors: tuple[str, ...]) -> Problem:
    """numpy raises on these errors within the user's function alone: optimizers do not expect that."""

    def strict(formula: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(formula, updated=())
        def call(*arguments: object, **keywords: object) -> object:
            with np.errstate(**dict.fromkeys(errors, "raise")):  # type: ignore[arg-type]
                return formula(*arguments, **keywords)

        vars(call)["__benchbox_formula__"] = formula
        if hasattr(formula, "_parameters"):  # iminuit's protocol for cost objects.
            vars(call)["_parameters"] = formula._parameters
        return call

    function = problem.function
    if is_built_in(function):
        return problem
    constraints = tuple(map(strict, function.constraints))
    return replace(
        problem, function=replace(function, formula=strict(function.formula), constraints=constraints)
    )


Job = Callable[..., Any]  # Takes the `WorkerContext`, and then its own arguments.


def serve(channel: int, lifeline: int, mark: int, study: Study | None = None) -> NoReturn:
    """The arguments are file descriptors. Without a study, the first message brings it."""
    try:
        _settle_in(channel, lifeline, mark)
        _answer_jobs(Connection(channel), mmap.mmap(mark, MARK.size), study)
    except (EOFError, ConnectionError):
        pass  # The parent is gone.
    except BaseException:
        traceback.print_exc()
    os._exit(1)


def _settle_in(channel: int, lifeline: int, mark: int) -> None:
    for descriptor in (channel, lifeline, mark):
        os.set_inheritable(descriptor, False)
    for number in (signal.SIGALRM, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # It may print, though it is not in the foreground.
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGALRM])
    os.dup2(2, 1)  # What a function prints must not mix with --json.
    sys.stdout = sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    np.seterr(all="ignore")  # Invalid values are counted, and reported once.
    serve_child_processes()
    threading.Thread(target=_die_with_parent, args=[lifeline], daemon=True).start()


def _die_with_parent(lifeline: int) -> None:
    os.read(lifeline, 1)
    os.killpg(os.getpid(), signal.SIGKILL)


def _answer_jobs(channel: Connection, mark: mmap.mmap, study: Study | None) -> NoReturn:
    payload = b"" if study else channel.recv_bytes()
    worker = None
    while True:
        job, arguments = channel.recv()
        try:
            worker = worker or WorkerContext(study or unpack(payload), mark)
            payload = b""
            answer = job(worker, *arguments)
        except (BenchboxError, NotSerializable) as error:
            answer = error
        except MemoryError:
            answer = StudyStopped("A worker ran out of memory. Try fewer --workers.")
        except Exception:
            answer = RuntimeError(f"A worker failed:\n{traceback.format_exc()}")
        if worker:
            worker.end()
        channel.send(answer)
