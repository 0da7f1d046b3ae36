"""A Dask cluster as a pool. Each of its threads keeps a worker process, like those of a local study.

A function that crashes or hangs then costs that process and never a Dask worker, and the runs are made
by the very same code as on this machine.
"""

import logging
import math
import threading
import time
import uuid
from contextlib import suppress
from importlib import metadata
from typing import TYPE_CHECKING, Any

from benchbox.runner.identity import StudyCode
from benchbox.runner.process import Process, WorkerFailure
from benchbox.runner.serialize import NotSerializable, pack
from benchbox.runner.worker import Job
from benchbox.study.process_state import variables
from benchbox.study.study import Study
from benchbox.support.errors import BenchboxError, StudyStopped, require_extra
from benchbox.support.libraries import own_source, source_of, version_of
from benchbox.support.progress import Say

if TYPE_CHECKING:
    from distributed import Client, Future

_CONNECT_SECONDS = 5
_RECOUNT_SECONDS = 2  # Workers come and go.
_QUEUED = 2  # Tasks in flight for each thread of the cluster, so that none waits for the network.
_MATCHED = ("benchbox", "numpy", "numba", "llvmlite", "iminuit", "scipy")
_SOURCE_OF = "the source of "

# By Dask's defaults, an adaptive cluster wants a thread for each 5 s of waiting tasks, and takes a task that
# has never run to need 0.5 s.
_SECONDS_A_THREAD, _PLACEHOLDERS_A_THREAD = 5.0, 10
_GROWTH, _MOST_PLACEHOLDERS = 4, 50_000


class Cluster:
    copies = True

    def __init__(self, study: Study, code: StudyCode, address: str, say: Say) -> None:
        require_extra("distributed", "cluster", "--scheduler")
        try:
            payload = pack(study)
        except NotSerializable as error:
            raise _not_serializable(error) from None
        self._address, self._token, self._say = address, uuid.uuid4().hex, say
        self._stack, self._variables = _stack(_matched(study, code)), variables(study.process_state)
        self._client = _connect(address)
        self._threads: int | None = None
        self._counted_at, self._counting = -math.inf, threading.Lock()
        self._placeholders: list[Future[int]] = []
        try:
            self._check_workers()
            # A task, not scattered data: the scheduler can then make it again when its worker is lost.
            self._payload = self._client.submit(bytes, payload, key=f"benchbox-study-{self._token}")
        except BaseException:
            self._client.close()
            raise

    def slots(self) -> int:
        return _QUEUED * max(1, self.cores())

    def cores(self) -> int:
        with self._counting:
            if time.monotonic() - self._counted_at >= _RECOUNT_SECONDS:
                self._recount()
            return self._threads or 0

    def expect(self, seconds: float) -> None:
        """A cluster under `adapt()` grows with its waiting tasks, and chunks are cut only as they are needed.

        So tasks that no worker can take stand for the work that is left.
        """
        threads = min(seconds / _SECONDS_A_THREAD, _GROWTH * max(1, self.cores()))
        wanted = min(_MOST_PLACEHOLDERS, int(threads) * _PLACEHOLDERS_A_THREAD)
        del self._placeholders[wanted:]
        if (lacking := wanted - len(self._placeholders)) > 0 and self._client.status == "running":
            keys = [f"benchbox_pending-{uuid.uuid4().hex}" for _ in range(lacking)]
            self._placeholders += self._client.map(id, range(lacking), key=keys, resources={self._token: 1})

    def use_forks(self, function: str) -> None:
        raise BenchboxError(
            f"{function} has other values on the cluster's workers than here. It depends on something that "
            "does not travel with it: a file there, an environment variable, or what its module does to a "
            "library when it is imported. Set that inside the function, or leave out --scheduler."
        )

    def _recount(self) -> None:
        if self._client.status != "running":
            raise self._lost()
        try:
            before, self._threads = self._threads, sum(self._client.nthreads().values())
        except (OSError, AttributeError):  # Dask drops its scheduler attribute while it reconnects.
            raise self._lost() from None
        self._counted_at = time.monotonic()
        if not self._threads and before is None:
            self._say(f"The scheduler at {self._address} has no workers yet. Waiting for one.")
        elif not self._threads and before:
            self._say(
                f"The last worker has left the scheduler at {self._address}. Waiting for one. The runs that "
                "finished are stored, so Ctrl-C loses nothing."
            )
        elif self._threads and before == 0:
            self._say("A worker has joined, and the study goes on.")

    def ask(self, slot: int, job: Job, *arguments: object) -> Any:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        request = _Request(self._token, self._stack, self._variables, job, arguments)
        try:
            answer = self._client.submit(
                request.answer, self._payload, key=f"benchbox-{uuid.uuid4().hex}"
            ).result()
        except KilledWorker:
            return WorkerFailure("its Dask worker died")
        except NotSerializable as error:
            raise _not_serializable(error) from None
        except (CancelledError, OSError):
            raise self._lost() from None
        except Exception as error:
            if self._client.status != "running":
                raise self._lost() from None
            if isinstance(error, ImportError) or "deserialization" in str(error):
                raise BenchboxError(
                    f"The cluster at {self._address} cannot read benchbox's tasks. Start the scheduler and "
                    "the workers from an environment like this one, with benchbox-opt installed."
                ) from None
            raise
        with self._counting:
            if self._threads == 0:  # One has joined, and the study may end before the next count.
                self._recount()
        return answer

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # A worker that is gone has no process left to end.
                self._client.run(_end_processes, self._token, on_error="ignore", callback_timeout=1)
        with suppress(Exception):
            self._client.close(timeout=1)

    def _check_workers(self) -> None:
        """Before any work. Each task checks again, for the workers that join later."""
        for worker, version in self._client.run(metadata.version, "benchbox-opt", on_error="return").items():
            if isinstance(version, ImportError):
                raise BenchboxError(f"The Dask worker {worker} has no benchbox-opt. Install it there.")
        for worker, error in self._client.run(_check_stack, self._stack, on_error="return").items():
            if error is not None:
                raise BenchboxError(f"{worker}: {error}")

    def _lost(self) -> StudyStopped:
        return StudyStopped(f"The scheduler at {self._address} is lost.")


def _connect(address: str) -> "Client":
    from distributed import Client

    logging.getLogger("distributed.client").addFilter(_is_news)
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False, name="benchbox")
    except (OSError, ValueError, RuntimeError, ImportError) as error:
        raise BenchboxError(
            f"Cannot reach a Dask scheduler at {address}: {str(error).splitlines()[0]}. "
            "`dask scheduler` starts one, and prints its address."
        ) from None


def _is_news(record: logging.LogRecord) -> bool:
    """A lost scheduler reaches the user as a fault of ours, and a lost answer is made again."""
    return not record.exc_info and not str(record.msg).startswith(("Failed to reconnect", "Couldn't gather"))


def _not_serializable(error: NotSerializable) -> BenchboxError:
    return BenchboxError(
        f"The functions or optimizers cannot be copied to the cluster's workers: {error}. Install there what "
        "they import; and open files, locks and C libraries inside the function, not beside it."
    )


def _matched(study: Study, code: StudyCode) -> list[str]:
    """What must be equal on both sides for the results to be. The user's own files travel with the study."""
    used = code.peers.union(*(own.used for own in code)) - {"python"}
    if any(type(problem.function.instances).__name__ == "_FromIoh" for problem in study.problems):
        used.add("ioh")  # It computes BBOB on the Python tier.
    plug_ins = {"benchbox"}.union(*(own.homes for own in code))
    return ["python", *sorted({*_MATCHED, *used}), *(f"{_SOURCE_OF}{name}" for name in sorted(plug_ins))]


def _stack(names: list[str]) -> dict[str, str]:
    def found(name: str) -> str:
        if name.startswith(_SOURCE_OF):
            package = name.removeprefix(_SOURCE_OF)
            return own_source() if package == "benchbox" else source_of(package)
        version = version_of(name) or "none"
        return version.rpartition(".")[0] if name == "python" else version

    return {name: found(name) for name in names}


def _check_stack(wanted: dict[str, str]) -> None:
    own = _stack(list(wanted))
    if unequal := [
        f"{name} is {own[name]} there and {wanted[name]} here" for name in own if own[name] != wanted[name]
    ]:
        raise BenchboxError(f"A Dask worker has other versions than this machine: {'; '.join(unequal)}.")


# On a Dask worker: the process of each thread, with the study that it holds.
_PROCESSES: dict[int, tuple[str, Process]] = {}
_ENDED: set[str] = set()


class _Request:
    """An object, since Dask would search tuples and dicts for tasks."""

    def __init__(
        self,
        token: str,
        stack: dict[str, str],
        variables: dict[str, str],
        job: Job,
        arguments: tuple[object, ...],
    ) -> None:
        self._token, self._stack, self._job, self._arguments = token, stack, job, arguments
        self._variables = variables

    def answer(self, payload: bytes) -> object:
        if self._token in _ENDED:
            return WorkerFailure("its study has ended")
        token, process = _PROCESSES.get(threading.get_ident(), ("", None))
        if process is None or token != self._token or not process.alive:
            if process:
                process.close()
            _check_stack(self._stack)
            process = Process(payload, self._variables)
            _PROCESSES[threading.get_ident()] = self._token, process
        return process.ask(self._job, *self._arguments)


def _end_processes(ended: str) -> None:
    _ENDED.add(ended)
    for token, process in list(_PROCESSES.values()):
        if token == ended:
            process.close()
