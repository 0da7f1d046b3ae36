"""Where jobs are done, and the threads that keep every slot there busy."""

import os
import queue
import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

from benchbox.runner.process import STARTING, Process, WorkerFailure
from benchbox.runner.serialize import NotSerializable, pack
from benchbox.runner.worker import Job
from benchbox.study.process_state import variables
from benchbox.study.study import Study
from benchbox.support.errors import StudyStopped

_T = TypeVar("_T")
Ask = Callable[..., Any]  # Takes a job and its arguments; returns its answer, or a `WorkerFailure`.
Task = Callable[[Ask], _T]

_TICK = 0.1  # Seconds.
_MOST_FAILURES = 4  # In a row at one job, outside the user's code.


class Pool(Protocol):
    @property
    def copies(self) -> bool:
        """Whether its workers hold copies of the user's objects, and are no forks of this process."""

    def slots(self) -> int:
        """How many jobs it can take at once. That may grow."""

    def cores(self) -> int:
        """How many jobs it works on at once."""

    def ask(self, slot: int, job: Job, *arguments: object) -> Any: ...

    def expect(self, seconds: float) -> None:
        """Hear how much work is left, in seconds of one core."""

    def use_forks(self, function: str) -> None:
        """From here on, since a copy of this function is not the same as the original."""

    def close(self) -> None:
        """End all work at once."""


class LocalPool:
    """Processes on this machine, each started when its slot first has work."""

    def __init__(self, study: Study, workers: int | None) -> None:
        self._study, self._size = study, workers or usable_cores()
        self._processes: dict[int, Process] = {}
        self._lock, self._closed = threading.Lock(), False
        try:
            self._source: bytes | Study = pack(study)
        except NotSerializable:  # An open file, a lock, a C library: only a fork inherits those.
            self._source = study

    @property
    def copies(self) -> bool:
        return isinstance(self._source, bytes)

    def slots(self) -> int:
        return self._size

    def cores(self) -> int:
        return self._size

    def expect(self, seconds: float) -> None:
        """Its size is fixed."""

    def use_forks(self, function: str) -> None:
        with self._lock:
            self._source, ended, self._processes = self._study, self._processes, {}
        for process in ended.values():
            process.close()

    def ask(self, slot: int, job: Job, *arguments: object) -> Any:
        process = self._process(slot)
        try:
            return process.ask(job, *arguments)
        except NotSerializable:
            self._source = self._study
            process.close()
            return self._process(slot).ask(job, *arguments)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for process in self._processes.values():
            process.close()

    def _process(self, slot: int) -> Process:
        with self._lock:
            if self._closed:
                raise StudyStopped("The study was stopped.")
            if slot not in self._processes or not self._processes[slot].alive:
                self._processes[slot] = Process(self._source, variables(self._study.process_state))
            return self._processes[slot]


def usable_cores() -> int:
    """Those that this process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, -(-quota // period))
    return cores


def drive(
    pool: Pool, next_task: Callable[[], Task[_T] | None], meanwhile: Callable[[], object] = lambda: None
) -> Generator[_T | None, None, None]:
    """The results of all tasks as they come, and None at each tick without one.

    `next_task` gives None if there is none just now: a task that is under way may yet bring more.
    """
    threads = _SlotThreads(pool, next_task)
    try:
        threads.grow()
        threads.await_start()
        with STARTING:
            meanwhile()
        while True:
            try:
                result = threads.results.get(timeout=_TICK)
            except queue.Empty:
                result = None
            if result is threads:
                return
            if isinstance(result, BaseException):
                raise result
            yield result
            threads.grow()
    finally:
        threads.stop()


class _SlotThreads:
    """A thread for each slot. It waits while its result is not taken, which bounds the memory."""

    def __init__(self, pool: Pool, next_task: Callable[[], Task[object] | None]) -> None:
        self.results: queue.Queue[Any] = queue.Queue(maxsize=32)  # This object itself marks the end.
        self._pool, self._next_task = pool, next_task
        self._change = threading.Condition()
        self._threads = self._busy = 0
        self._stopped = False

    def grow(self) -> None:
        while self._threads < self._pool.slots():
            threading.Thread(target=self._work, args=[self._threads], daemon=True).start()
            self._threads += 1

    def await_start(self) -> None:
        """Give the threads a moment to hand out their first jobs."""
        with self._change:
            self._change.wait(0.01)

    def stop(self) -> None:
        with self._change:
            self._stopped = True
            self._change.notify_all()

    def _work(self, slot: int) -> None:
        try:
            while task := self._take():
                self._hand_in(task(partial(self._ask, slot)))
                with self._change:
                    self._busy -= 1
                    self._change.notify_all()
        except BaseException as error:
            self._hand_in(error)

    def _take(self) -> Task[object] | None:
        with self._change:
            while not self._stopped:
                if task := self._next_task():
                    self._busy += 1
                    return task
                if not self._busy:
                    break
                self._change.wait()
        self._hand_in(self)
        return None

    def _ask(self, slot: int, job: Job, *arguments: object) -> Any:
        for _ in range(_MOST_FAILURES):
            if self._stopped:  # The slot may have another thread by now.
                raise StudyStopped("The study was stopped.")
            answer = self._pool.ask(slot, job, *arguments)
            if not isinstance(answer, WorkerFailure) or answer.mark:
                return answer
        raise StudyStopped(f"A worker was lost {_MOST_FAILURES} times in a row: {answer.cause}.")

    def _hand_in(self, result: object) -> None:
        while not self._stopped:
            with suppress(queue.Full):
                return self.results.put(result, timeout=_TICK)
