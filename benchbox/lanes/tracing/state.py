"""Notices that a call changes something that a later call could read.

Two kinds of change are harmless. What is overwritten with symbolic values is only scratch space, since
those are refused in the next call. And a counter or a history is replaced by a `_Tally`, which can be
added to but not read. Any other change is state.
"""

import random
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from benchbox.lanes.tracing import cells, effects
from benchbox.lanes.tracing.call import STATE
from benchbox.lanes.tracing.refusals import Untraceable
from benchbox.lanes.tracing.symbolic import FLOAT, is_symbolic
from benchbox.support.fingerprint import fingerprint

GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_VALUES = (type(None), bool, int, float, complex, str, bytes, np.generic)

Reason = tuple[str, str]  # The cause, and advice.


class _Tally:
    __array_ufunc__ = None

    def __init__(self, name: str) -> None:
        self._name = name

    def _add(self, other: object) -> "_Tally":
        return self

    def append(self, other: object) -> None:
        pass

    def _read(self, *arguments: object, **keywords: object) -> NoReturn:
        raise Untraceable(*_keeps(self._name))

    __add__ = __radd__ = _add
    __getattr__ = __bool__ = __len__ = __iter__ = __getitem__ = __float__ = __index__ = __array__ = _read
    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = __hash__ = __repr__ = __format__ = _read
    __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __mod__ = __floordiv__ = _read


@dataclass
class _Variable:
    name: str
    read: Callable[[], Any]
    write: Callable[[Any], None]
    before: Any


class Watch:
    def __init__(self) -> None:
        self.has_scratch = False
        self._variables: list[_Variable] = []
        self._containers: dict[int, tuple[str, Any, Any]] = {}
        self._arrays: list[np.ndarray] = []
        self._tests: list[tuple[Callable[[], bool], Reason]] = []
        generators = _global_generators()
        self._tests.append((lambda: _global_generators() == generators, effects.RANDOM))

    def variable(self, name: str, read: Callable[[], object], write: Callable[[Any], None]) -> None:
        self._variables.append(_Variable(name, read, write, read()))

    def container(self, name: str, container: list[Any] | dict[Any, Any], entries: bool) -> None:
        """Its length or keys; and with `entries`, its entries too."""
        view = (
            container.copy
            if entries
            else container.__len__
            if isinstance(container, list)
            else container.keys
        )
        self._containers[id(container)] = name, lambda: _frozen(view()), _frozen(view())

    def array(self, name: str, array: np.ndarray) -> None:
        array = array.view(np.ndarray)
        if array.flags.writeable:
            before = array.copy()
            self._arrays += [array] * (array.dtype == FLOAT)
            self._tests.append((lambda: self._is_same_array(before, array), _keeps(name)))

    def opaque(self, name: str, thing: object) -> None:
        """An object of a library, or a method of one."""
        before, draws = fingerprint(thing), isinstance(getattr(thing, "__self__", thing), GENERATORS)
        self._tests.append((lambda: fingerprint(thing) == before, effects.RANDOM if draws else _keeps(name)))

    def end_call(self, is_shared: Callable[[Any], bool]) -> bool:
        """Refuses state. Returns whether a tally was put in, so that tracing must begin again."""
        for array in self._arrays if STATE.data_written else ():
            cells.make_stale(array)
        for is_unchanged, reason in self._tests:
            if not is_unchanged():
                raise Untraceable(*reason, place="")
        changed = [
            key for key, (_, read, before) in self._containers.items() if not self._is_same(before, read())
        ]
        for key in changed:
            holders = [each for each in self._variables if id(each.before) == key]
            if not (holders and type(holders[0].before) is list) or is_shared(holders[0].before):
                raise Untraceable(*_keeps(self._containers[key][0]), place="")
            del self._containers[key]
        tallies = [
            v for v in self._variables if id(v.before) in changed or not self._is_same(v.before, _now(v))
        ]
        for variable in tallies:
            if type(variable.before) not in (int, float, list, np.float64, np.int64):
                raise Untraceable(*_keeps(variable.name), place="")
            variable.before = _Tally(variable.name)
            variable.write(variable.before)
        return bool(tallies)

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
        if any(np.may_share_memory(written.view(np.ndarray), now) for written, _ in STATE.call.shadows):
            return False
        if before.tobytes() == now.tobytes():
            return True
        self.has_scratch = True
        if now.dtype != FLOAT:
            return False
        return bool(cells.is_reference(now)[before.view(np.int64) != now.view(np.int64)].all())


def _now(variable: _Variable) -> Any:
    try:
        return variable.read()
    except (LookupError, AttributeError, ValueError):
        raise Untraceable(*_keeps(variable.name), place="") from None


def _frozen(view: Any) -> Any:
    return view if isinstance(view, (int, list, dict)) else list(view)


def _global_generators() -> object:
    _, words, *rest = np.random.get_state()
    return random.getstate(), np.asarray(words).tobytes(), rest, _numbas_generators()


def _numbas_generators() -> object:
    """Those of the user's `@njit` helpers."""
    if not (numba := sys.modules.get("numba._helperlib")):
        return None
    return [numba.rnd_get_state(at) for at in (numba.rnd_get_np_state_ptr(), numba.rnd_get_py_state_ptr())]


def _keeps(name: str) -> Reason:
    return f"it changes {name} at each call", "compute the value from the parameters and fixed data alone"
