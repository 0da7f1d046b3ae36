"""Traces in a fork of this process, so that no substitute or symbolic value outlives the trace."""

import gc
import os
import pickle
import select
import signal
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO, NoReturn

from benchbox.lanes.tracing.program import Trace
from benchbox.support.types import Floats

Formula = Callable[[Any], Any]

# Seconds.
_BEAT = 0.02  # Of CPU time, between the fork's signs of life.
_SILENCE = 10  # Without one, it waits for a thread that the fork has lost, as JAX does.
_CPU_TIME = 20.0  # Tracing takes every branch, also one that never ends.

_DEEPEST = 5000  # Python calls.

LOST = Trace(None, None, "it crashes, waits or takes too long when it is traced", False)


def trace(formula: Formula, point: Floats, cursory: bool = False) -> Trace:
    """`formula` is first called at `point`, so that it can import, load and cache what it needs.

    A `cursory` trace gives up on a long loop over scalars, with an empty refusal.
    """
    (answers, answering), (beats, beating) = os.pipe(), os.pipe()
    with warnings.catch_warnings(action="ignore"):  # Of forks beside threads.
        child = os.fork()
    if not child:
        _answer(formula, point, cursory, answering, beating)
    os.close(answering)
    os.close(beating)
    try:
        with open(answers, "rb") as pipe, open(beats, "rb", buffering=0) as pulse:
            return _received(pipe, pulse)
    finally:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _received(pipe: BinaryIO, pulse: BinaryIO) -> Trace:
    poll = select.poll()
    for source in (pipe, pulse):
        poll.register(source, select.POLLIN)
    silent = 0
    while silent < _SILENCE:  # Second by second, so that a process that was suspended is not given up.
        silent = 0 if (ready := dict(poll.poll(1000))) else silent + 1
        if ready and (pipe.fileno() in ready or not pulse.read(4096)):
            with suppress(EOFError, pickle.UnpicklingError):
                answer: Trace = pickle.load(pipe)
                return answer
            break
    return LOST


def _answer(formula: Formula, point: Floats, cursory: bool, answering: int, beating: int) -> NoReturn:
    try:
        _settle_in(beating)
        _warm_up(formula, point)
        signal.setitimer(signal.ITIMER_PROF, _CPU_TIME + 4 * time.process_time())
        from benchbox.lanes.tracing.paths import traced  # Its tables are global, so only the fork imports it.

        with open(answering, "wb") as pipe:
            pickle.dump(traced(formula, len(point), cursory), pipe, pickle.HIGHEST_PROTOCOL)
    finally:
        os._exit(0)


def _settle_in(beating: int) -> None:
    # Inherited callbacks and finalizers would run inside the traced call, and pass for its side effects.
    gc.callbacks.clear()
    gc.freeze()
    os.set_blocking(beating, False)
    signal.set_wakeup_fd(beating, warn_on_full_buffer=False)  # Python writes a byte there at each signal.
    signal.signal(signal.SIGVTALRM, lambda number, frame: None)
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_VIRTUAL, _BEAT, _BEAT)
    sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    for descriptor in (1, 2):
        os.dup2(sys.stdout.fileno(), descriptor)
    sys.setrecursionlimit(_DEEPEST)
    warnings.simplefilter("ignore")


def _warm_up(formula: Formula, point: Floats) -> None:
    if cost := sys.modules.get("iminuit.cost"):  # numba would take seconds to compile its helpers.
        vars(cost).update({name: f.py_func for name, f in vars(cost).items() if hasattr(f, "py_func")})
    with suppress(Exception, SystemExit):
        formula(point.copy())
