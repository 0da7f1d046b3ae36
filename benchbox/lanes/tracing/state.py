"""Notices that a call changes something that a later call could read.

A variable or an array that is overwritten with symbolic values is only scratch space, since those are
refused in the next call. Any other change is state.
"""

import random
from collections.abc import Callable
from typing import Any

import numpy as np

from benchbox.lanes.tracing import cells, effects
from benchbox.lanes.tracing.call import STATE
from benchbox.lanes.tracing.refusals import Untraceable
from benchbox.lanes.tracing.symbolic import FLOAT, is_symbolic
from benchbox.support.fingerprint import fingerprint

_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_VALUES = (type(None), bool, int, float, complex, str, bytes, np.generic)

Reason = tuple[str, str]  # The cause, and advice.


class Watch:
    def __init__(self) -> None:
        self.has_scratch = False
        self._tests: list[tuple[Callable[[], bool], Reason]] = []
        self._arrays: list[np.ndarray] = []
        self._containers: list[tuple[str, Any]] = []

    def variable(self, name: str, read: Callable[[], Any]) -> None:
        before = read()
        self._tests.append((lambda: self._is_same(before, read()), _keeps(name)))

    def container(self, name: str, container: Any) -> None:
        self._containers.append((name, container))

    def array(self, name: str, array: np.ndarray) -> None:
        array = array.view(np.ndarray)
        if array.flags.writeable:
            before = array.copy()
            self._arrays += [array] * (array.dtype == FLOAT)
            self._tests.append((lambda: self._is_same_array(before, array), _keeps(name)))

    def opaque(self, name: str, thing: Any) -> None:
        """An object of a library, or a method of one."""
        owner = getattr(thing, "__self__", thing)
        self.hidden_state(name, lambda: thing, effects.RANDOM if isinstance(owner, _GENERATORS) else None)

    def hidden_state(self, name: str, read: Callable[[], Any], reason: Reason | None) -> None:
        before = fingerprint(read())
        self._tests.append((lambda: fingerprint(read()) == before, reason or _keeps(name)))

    def begin(self) -> None:
        """Once the containers hold their substitutes."""
        for name, container in self._containers:
            self.variable(name, lambda container=container: container.copy())  # type: ignore[misc]

    def check(self) -> None:
        for is_unchanged, reason in self._tests:
            if not is_unchanged():
                raise Untraceable(*reason, place="")

    def end_call(self) -> None:
        for array in self._arrays if STATE.data_written else ():
            cells.make_stale(array)

    def _is_same(self, before: Any, now: Any) -> bool:
        if before is now:
            return True
        if type(before) is type(now) and isinstance(now, dict):
            return list(before) == list(now) and all(map(self._is_same, before.values(), now.values()))
        if type(before) is type(now) and isinstance(now, (list, tuple)):
            return len(before) == len(now) and all(map(self._is_same, before, now))
        if is_symbolic(now):
            self.has_scratch = True
            return True
        if isinstance(before, np.ndarray) and isinstance(now, np.ndarray):
            return before.shape == now.shape and before.tobytes() == now.tobytes()
        return type(before) is type(now) and isinstance(now, _VALUES) and repr(before) == repr(now)

    def _is_same_array(self, before: np.ndarray, now: np.ndarray) -> bool:
        if before.tobytes() == now.tobytes():
            return True
        self.has_scratch = True
        return now.dtype == FLOAT and bool(
            cells.is_reference(now)[before.view(np.int64) != now.view(np.int64)].all()
        )


def _keeps(name: str) -> Reason:
    return f"it changes {name} at each call", "compute the value from the parameters and fixed data alone"
