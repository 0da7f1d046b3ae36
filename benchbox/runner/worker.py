"""The life of a worker process: it holds the study, and does one job after another."""

import mmap
import os
import signal
import struct
import sys
import threading
import traceback
from collections.abc import Callable
from functools import lru_cache
from multiprocessing.connection import Connection
from typing import Any, NoReturn

import numpy as np

from benchbox.harness.workspace import Workspace
from benchbox.problems.problem import Problem
from benchbox.runner.serialize import NotSerializable, unpack
from benchbox.study.study import Study
from benchbox.support.errors import BenchboxError, StudyStopped

# What a worker is doing with the user's code, in memory that its parent can still read after its death.
MARK = struct.Struct("3q")
NO_MARK = (-1, 0, 0)


class WorkerContext:
    """What a job works with."""

    def __init__(self, study: Study, mark: mmap.mmap) -> None:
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


Job = Callable[..., Any]  # Takes the bench, and then its own arguments.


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
