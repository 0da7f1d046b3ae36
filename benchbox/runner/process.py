"""A worker process as its parent sees it. Whatever a function does to that process, the parent lives."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Mapping
from contextlib import suppress
from multiprocessing.connection import Pipe
from typing import Any, NamedTuple, cast

from benchbox.runner.worker import MARK, NO_MARK, Job, serve
from benchbox.study.study import Study

# Held while a process starts. A fork in the middle of an import would leave the child stuck in it.
STARTING = threading.Lock()

# Unlike multiprocessing, this never runs the user's script again. Imports leave no garbage to collect.
_BOOT = (
    "import gc, sys; gc.disable(); sys.path[:] = sys.argv[4:]; "
    "from benchbox.runner.worker import serve; gc.freeze(); gc.enable(); serve(*map(int, sys.argv[1:4]))"
)

# Each worker has one core. Sums then also come out the same on any machine's number of cores.
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}


class WorkerFailure(NamedTuple):
    """The answer of a worker that died at its job."""

    cause: str
    timed_out: bool = False
    mark: tuple[int, ...] | None = None  # What it had begun; None if it was not in the user's code.


class Process:
    """Starts afresh from a packed study; or, given the study itself, as a fork of this process."""

    def __init__(self, study: bytes | Study, variables: Mapping[str, str], hash_seed: str = "0") -> None:
        """The hash seed orders sets of strings. It is never inherited, since Dask sets one of its own."""
        self.alive, self._ending = True, threading.Lock()
        self._payload = study if isinstance(study, bytes) else None
        self._mark = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._mark.write(MARK.pack(*NO_MARK))
        environment = {**_ENVIRONMENT, **os.environ, **variables, "PYTHONHASHSEED": hash_seed}
        with STARTING:
            self._channel, theirs = Pipe()
            lifeline, self._lifeline = os.pipe()
            descriptors = theirs.fileno(), lifeline, self._mark.fileno()
            try:
                self._child = _spawn(descriptors, environment) if isinstance(study, bytes) else None
                self._pid = self._child.pid if self._child else self._fork(descriptors, cast(Study, study))
            finally:
                theirs.close()
                os.close(lifeline)

    def ask(self, job: Job, *arguments: object) -> Any:
        """The job's answer, or a `WorkerFailure`."""
        try:
            if self._payload:
                self._channel.send_bytes(self._payload)
                self._payload = None
            self._channel.send((job, arguments))
            answer = self._channel.recv()
        except (EOFError, OSError):
            status = self.close()
            mark = MARK.unpack(os.pread(self._mark.fileno(), MARK.size, 0))
            return WorkerFailure(_cause(status), status == -signal.SIGALRM, None if mark == NO_MARK else mark)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> int:
        """Kill it, with all that it has started, and return its exit status. Any thread may call this."""
        with self._ending:
            if self.alive:
                self.alive = False
                for kill in (os.killpg, os.kill):  # A young fork has no group of its own yet.
                    with suppress(ProcessLookupError, PermissionError):
                        kill(self._pid, signal.SIGKILL)
                os.close(self._lifeline)
                self._status = self._wait()
            return self._status

    def __del__(self) -> None:
        if hasattr(self, "_mark"):
            self._mark.close()

    def _wait(self) -> int:
        return self._child.wait() if self._child else os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])

    def _fork(self, descriptors: tuple[int, int, int], study: Study) -> int:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            if pid := os.fork():
                return pid
        os.setpgid(0, 0)
        os.close(self._lifeline)
        serve(*descriptors, study)


def _spawn(descriptors: tuple[int, int, int], environment: dict[str, str]) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-c", _BOOT, *map(str, descriptors), *map(str, sys.path)],
        stdin=subprocess.DEVNULL,
        pass_fds=descriptors,
        env=environment,
        process_group=0,  # Ctrl-C is for the parent to answer.
    )


def _cause(status: int) -> str:
    if status >= 0:
        return f"its process exited with status {status}"
    return f"its process was ended by signal {-status} ({signal.strsignal(-status)})"
