"""Traces in a fork of this process, so that no substitute or symbolic value outlives the trace."""

import os
import pickle
import signal
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from benchbox.lanes.tracing.program import Trace
from benchbox.support.types import Floats

_PATIENCE = 120  # Seconds. A fork can hang on a lock that a library's thread held.
_CPU_SECONDS = 15  # Tracing takes every branch, also one that never ends.
_DEEPEST = 5000  # Python calls.


def trace(formula: Callable[[Any], Any], point: Floats) -> Trace:
    """`formula` is first called at `point`, so that it can import, load and cache what it needs."""
    reading, writing = os.pipe()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # Of forks beside threads.
        child = os.fork()
    if not child:
        _answer(formula, point, writing)
    os.close(writing)
    try:
        with open(reading, "rb") as pipe:
            answer: Trace = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        return Trace(None, None, "it crashes or takes too long when it is traced", False)
    finally:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    return answer


def _answer(formula: Callable[[Any], Any], point: Floats, descriptor: int) -> NoReturn:
    try:
        for number in (signal.SIGALRM, signal.SIGPROF):
            signal.signal(number, signal.SIG_DFL)
        signal.alarm(_PATIENCE)
        sys.setrecursionlimit(_DEEPEST)
        warnings.simplefilter("ignore")
        with open(descriptor, "wb") as pipe, open(os.devnull, "w") as sys.stdout:
            sys.stderr = sys.stdout
            _warm_up(formula, point)
            signal.setitimer(signal.ITIMER_PROF, _CPU_SECONDS + 4 * time.process_time())
            pickle.dump(_traced(formula, len(point)), pipe, pickle.HIGHEST_PROTOCOL)
    finally:
        os._exit(0)


def _warm_up(formula: Callable[[Any], Any], point: Floats) -> None:
    if cost := sys.modules.get("iminuit.cost"):  # numba would take seconds to compile its helpers.
        vars(cost).update(
            {name: each.py_func for name, each in vars(cost).items() if hasattr(each, "py_func")}
        )
    with suppress(Exception, SystemExit):
        formula(point.copy())


def _traced(formula: Callable[[Any], Any], dim: int) -> Trace:
    """Only the fork imports the tracer, whose tables are global."""
    from benchbox.lanes.tracing import paths
    from benchbox.lanes.tracing.call import STATE
    from benchbox.lanes.tracing.graph import too_long
    from benchbox.lanes.tracing.refusals import Untraceable
    from benchbox.lanes.tracing.schedule import schedule

    try:
        value, path = paths.explore(formula, dim)
        return Trace(schedule(value, dim), path and schedule(path, dim), "", STATE.whole_arrays)
    except Untraceable as error:
        refusal = str(error)
    except RecursionError:
        refusal = str(too_long(""))
    except Exception as error:
        refusal = f"tracing it fails with {type(error).__name__}: {error}"
    return Trace(None, None, refusal, STATE.whole_arrays)
