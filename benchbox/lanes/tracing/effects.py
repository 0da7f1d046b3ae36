"""Stops a traced call that reads or writes the world outside, since compiled code would not do so again."""

import io
import os
import random
import sys
import time
from collections.abc import Callable
from types import FrameType
from typing import Any

from benchbox.lanes.tracing.refusals import Untraceable

_FILES = "it uses a file at each call", "read the file once, outside the function"
_PROCESSES = "it uses other processes or the network", ""
_CLOCK = "it reads the clock", ""
RANDOM = "it draws random numbers", "draw them once, outside the function"

_EVENTS = {
    **dict.fromkeys(["open", "os.listdir", "os.scandir", "sqlite3.connect", "mmap.__new__"], _FILES),
    **dict.fromkeys([f"os.{name}" for name in ("remove", "rename", "mkdir", "rmdir", "truncate")], _FILES),
    **dict.fromkeys([f"os.{name}" for name in ("link", "symlink", "chmod", "chown", "utime")], _FILES),
    **dict.fromkeys(["os.putenv", "os.unsetenv", "os.chdir"], ("it changes its environment", "")),
    **dict.fromkeys(["os.kill", "os.killpg", "os.exec"], _PROCESSES),
    **dict.fromkeys(["subprocess.Popen", "os.system", "os.fork", "os.posix_spawn"], _PROCESSES),
    **dict.fromkeys(["socket.__new__", "socket.connect", "_thread.start_new_thread"], _PROCESSES),
    **dict.fromkeys(["_thread.start_joinable_thread", "builtins.input"], _PROCESSES),
}
_CLOCKS = [
    f"{name}{unit}" for name in ("time", "monotonic", "perf_counter", "process_time") for unit in ("", "_ns")
]

# These raise no audit event.
_UNAUDITED = {
    **dict.fromkeys([os.stat, os.lstat, os.access, os.read, os.pread, os.write], _FILES),
    **dict.fromkeys([getattr(time, name) for name in _CLOCKS], _CLOCK),
    **dict.fromkeys([os._exit, os.abort], ("it can end its process", "")),
    time.sleep: ("it sleeps", ""),
    os.urandom: RANDOM,
}


class _Output(io.TextIOBase):
    def write(self, text: str) -> int:
        _refuse("it prints", "leave the print out")
        return len(text)


def forbid() -> dict[Any, Any]:
    """From now on, for the life of the process. Returns substitutes, by the original."""
    sys.addaudithook(lambda event, arguments: _refuse(*_EVENTS[event]) if event in _EVENTS else None)
    sys.stdout = sys.stderr = _Output()
    random.Random.seed = _seed  # type: ignore[method-assign,assignment]
    return {original: _forbidden(original, *reason) for original, reason in _UNAUDITED.items()}


def _forbidden(original: Any, cause: str, advice: str) -> Callable[..., Any]:
    def substitute(*arguments: Any, **keywords: Any) -> Any:
        caller = str(sys._getframe(1).f_globals.get("__name__"))
        if not (cause == _CLOCK[0] and caller.startswith("asteval.")):  # It times each of lmfit's ties.
            _refuse(cause, advice)
        return original(*arguments, **keywords)

    return substitute


def _seed(generator: random.Random, a: Any = None, version: int = 2, seed: Any = random.Random.seed) -> None:
    if a is None:  # C code then asks the system for a seed.
        _refuse(*RANDOM)
    seed(generator, a, version)


def _refuse(cause: str, advice: str) -> None:
    """Unless it is done by an import, or outside the traced call."""
    frame: FrameType | None = sys._getframe()
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        if frame.f_code.co_name == "_one_path":
            raise Untraceable(cause, advice)
        frame = frame.f_back
