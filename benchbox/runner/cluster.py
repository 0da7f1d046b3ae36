"""A Dask cluster as a pool. Each of its threads keeps a worker process, like those of a local study.

A function that crashes or hangs then costs that process and never a Dask worker, and the runs are made
by the very same code as on this machine.
"""

import logging
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from benchbox.runner.process import Process, WorkerFailure
from benchbox.runner.provenance import versions
from benchbox.runner.serialize import NotSerializable, pack
from benchbox.runner.worker import Job
from benchbox.study.study import Study
from benchbox.support.errors import BenchboxError, StudyStopped, require_extra
from benchbox.support.files import digest

_CONNECT_SECONDS = 5
_RECOUNT_SECONDS = 2  # Workers come and go.
_QUEUED = 2  # Tasks in flight for each thread of the cluster, so that none waits for the network.
_MATCHED = ("benchbox", "numpy", "numba", "llvmlite", "iminuit", "scipy")


class Cluster:
    def __init__(self, study: Study, address: str, say: Callable[[str], None]) -> None:
        require_extra("distributed", "cluster", "--scheduler")
        try:
            payload = pack(study)
        except NotSerializable as error:
            raise _not_serializable(error) from None
        self._address, self._token, self._stack = address, uuid.uuid4().hex, _stack(_libraries(study))
        self._client = _connect(address)
        self._threads, self._counted_at = 0, time.monotonic() - _RECOUNT_SECONDS
        try:
            self._check_workers()
            # A task, not scattered data: the scheduler can then make it again when its worker is lost.
            self._payload = self._client.submit(bytes, payload, key=f"benchbox-study-{self._token}")
            if not self._client.nthreads():
                say(f"The scheduler at {address} has no workers yet. Waiting for one.")
        except BaseException:
            self._client.close()
            raise

    def slots(self) -> int:
        if time.monotonic() - self._counted_at >= _RECOUNT_SECONDS:
            if self._client.status != "running":
                raise self._lost()
            try:
                self._threads = sum(self._client.nthreads().values())
            except (OSError, AttributeError):  # Dask drops its scheduler attribute while it reconnects.
                raise self._lost() from None
            self._counted_at = time.monotonic()
        return _QUEUED * max(1, self._threads)

    def ask(self, slot: int, job: Job, *arguments: Any) -> Any:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        request = _Request(self._token, self._stack, job, arguments)
        try:
            return self._client.submit(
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


def _connect(address: str) -> Any:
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


def _libraries(study: Study) -> tuple[str, ...]:
    optimizers = {stage.optimizer.library for setting in study.configs for stage in setting.stages}
    has_bbob = any(problem.info.name.startswith("bbob-") for problem in study.problems)
    return tuple(sorted({*_MATCHED, *filter(None, optimizers), *["ioh"] * has_bbob}))


@cache
def _stack(libraries: tuple[str, ...]) -> dict[str, str]:
    """What must be equal on both sides for the results to be."""
    found = versions()
    sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    stack = {name: found.get(name, "none") for name in libraries}
    return stack | {"python": found["python"].rpartition(".")[0], "benchbox's source": digest(*sources)[:8]}


def _check_stack(wanted: dict[str, str]) -> None:
    own = _stack(tuple(wanted))
    if unequal := [
        f"{name} is {own[name]} there and {wanted[name]} here" for name in own if own[name] != wanted[name]
    ]:
        raise BenchboxError(f"A Dask worker has other versions than this machine: {'; '.join(unequal)}.")


# On a Dask worker: the process of each thread, with the study that it holds.
_PROCESSES: dict[int, tuple[str, Process]] = {}
_ENDED: set[str] = set()


class _Request:
    """An object, since Dask would search tuples and dicts for tasks."""

    def __init__(self, token: str, stack: dict[str, str], job: Job, arguments: tuple[Any, ...]) -> None:
        self._token, self._stack, self._job, self._arguments = token, stack, job, arguments

    def answer(self, payload: bytes) -> Any:
        if self._token in _ENDED:
            return WorkerFailure("its study has ended")
        token, process = _PROCESSES.get(threading.get_ident(), ("", None))
        if process is None or token != self._token or not process.alive:
            if process:
                process.end()
            _check_stack(self._stack)
            process = Process(payload)
            _PROCESSES[threading.get_ident()] = self._token, process
        return process.ask(self._job, *self._arguments)


def _end_processes(ended: str) -> None:
    _ENDED.add(ended)
    for token, process in list(_PROCESSES.values()):
        if token == ended:
            process.end()
