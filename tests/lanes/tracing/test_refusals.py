"""What must not be frozen into compiled code, and the reasons that are given."""

import collections
import functools
import gc
import itertools
import math
import os
import random
import re
import threading
import time
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special
from tracing_support import traced

from benchbox.lanes.tracing import process

X = np.linspace(0.1, 5, 20)
GENERATOR, COUNTER, RECENT = np.random.default_rng(0), itertools.count(), collections.deque()
HISTORY, VISITS, LAST, CALLS = [], np.zeros(1), np.zeros(2), 0
KEPT, LOCAL = np.ones(20, bool), threading.local()
TABLE = pd.DataFrame({"x": X})


def counts_calls(p):
    global CALLS
    CALLS += 1
    return np.sum(p) + (CALLS > 1000)


def counts_on_one_branch(p):
    if p[0] > 100:
        VISITS[0] += 1
    return np.sum(p) + VISITS[0]


def remembers_the_last_point(p):
    step = np.sum(p - LAST)
    LAST[:] = p
    return step


def narrows_a_kept_mask(p):
    KEPT[p[0] > X] = False
    return np.sum(X[KEPT])


def reads_a_history_by_another_name(p, names={"other": HISTORY}):  # noqa: B006
    HISTORY.append(1)
    return p[0] + (len(names["other"]) > 1000)


class Settings(dict):
    calls = 0

    def shift(self):
        self.calls += 1
        return self.calls > 1000


SETTINGS = Settings()


class Best:
    value = math.inf

    def __call__(self, p):
        self.value = np.minimum(self.value, p[0])
        return self.value


def swallows(p):
    try:
        return special.j0(p[0])
    except BaseException:
        return 0.0


def falls_back(p):
    try:
        return (TABLE.x * p[0]).sum(min_count=1)
    except Exception:
        return 1e10


def loops_on_a_value(p):
    while p[0] > 1:
        p = p / 2
    return p[0]


def removes_a_file(p):
    if p[0] > 100:
        os.remove("kept.txt")
    return p[0]


@numba.njit
def draws():
    return np.random.random()


def counts_in_its_thread(p):
    LOCAL.calls = getattr(LOCAL, "calls", 0) + 1
    return p[0] + (LOCAL.calls > 1000)


@functools.cache
def cached(a):
    return a * a


REFUSED = {
    "global generator": (lambda p: p[0] + np.random.normal(), "draws random numbers"),
    "rare draw": (lambda p: p[0] + (random.random() < 1e-9), "draws random numbers"),
    "own generator": (lambda p: p[0] + (GENERATOR.random() < 1e-9), "draws random numbers"),
    "fresh generator": (lambda p: p[0] + (np.random.default_rng().random() < 1e-9), "draws random.*HERE"),
    "numba's generator": (lambda p: p[0] + (draws() < 1e-9), "draws random numbers"),
    "thread's counter": (counts_in_its_thread, "changes calls"),
    "fresh Random": (lambda p: p[0] + (random.Random().random() < 1e-9), "draws random.*HERE"),
    "handled argument": (falls_back, "applies Series.sum with these arguments.*HERE"),
    "unknown argument": (lambda p: np.mean(p, where=X[:2] > 0.2), "np.mean with these arguments.*HERE"),
    "argmin": (lambda p: X[np.abs(X - p[0]).argmin()], "places of values.*HERE: use np.where or np.min"),
    "counter": (counts_calls, "changes CALLS"),
    "counter on a branch": (counts_on_one_branch, "changes VISITS"),
    "iterator": (lambda p: p[0] + (next(COUNTER) > 1000), "iterator COUNTER"),
    "list": (lambda p: HISTORY.append(p) or p[0] + (len(HISTORY) > 1000), "changes HISTORY"),
    "alias": (reads_a_history_by_another_name, "changes HISTORY"),
    "mask": (narrows_a_kept_mask, "changes KEPT"),
    "subclass of dict": (lambda p: p[0] + SETTINGS.shift(), "changes calls"),
    "large product": (lambda p: np.sum(np.full((60, 60), p[0]) @ np.eye(60)), "large matrices.*HERE"),
    "deque": (lambda p: RECENT.append(1) or p[0] + (len(RECENT) > 1000), "changes RECENT"),
    "last point": (remembers_the_last_point, "an earlier call has left.*HERE"),
    "attribute": (Best(), "an earlier call has left.*HERE"),
    "file": (lambda p: p[0] + np.loadtxt("kept.txt"), "uses a file.*HERE: read the file once"),
    "file's presence": (lambda p: p[0] + Path("flag").exists(), "uses a file.*HERE"),
    "unreachable removal": (removes_a_file, "uses a file.*HERE"),
    "clock": (lambda p: p[0] + (time.time() < 0), "reads the clock.*HERE"),
    "print": (lambda p: print(p) or p[0], "prints.*HERE"),
    "text": (lambda p: p[0] + len(f"{p[0]}"), "into text.*HERE"),
    "cache": (lambda p: cached(p[0]), "as a key.*HERE: leave the cache out"),
    "ufunc": (lambda p: np.sum(special.j0(p[0] * X)), "applies j0.*HERE: write"),
    "swallowed": (swallows, "applies j0.*HERE"),
    "quad": (lambda p: integrate.quad(lambda x: x * p[0], 0, 1)[0], "plain number.*HERE"),
    "determinant": (lambda p: np.linalg.det(np.outer(p, p)), "HERE"),
    "fourier": (lambda p: np.abs(np.fft.rfft(X * p[0])).sum(), "HERE"),
    "complex": (lambda p: abs(1 / (p[0] + 1j)), "complex numbers.*HERE"),
    "single precision": (lambda p: np.sum(X.astype("f4") * float(p[0])), r"float32.*HERE.*astype\(float\)"),
    "masked array": (lambda p: np.sum(p[0] * np.ma.masked_less(X, 1)), "HERE"),
    "column": (lambda p: TABLE.assign(m=TABLE.x * p[0]).m.sum(), "in a DataFrame.*HERE"),
    "rows": (lambda p: TABLE[TABLE.x > p[0]].x.sum(), "DataFrame's rows.*HERE: select from each column"),
    "moving events": (lambda p: np.histogram(X * p[0])[0][0], "bins values.*HERE"),
    "other index": (lambda p: (TABLE.x * p[0] - TABLE.x[::-1]).sum(), "indexes differ.*HERE"),
    "count": (lambda p: sum(range(int(p[0]))), "takes a count.*HERE"),
    "order of a selection": (lambda p: X[p[0] < X][0], "order or the length.*HERE"),
    "many branches": (lambda p: sum(1.0 if x > p[0] else 2.0 for x in X), "256 ways.*HERE: use np.where"),
    "endless branches": (loops_on_a_value, "256 ways.*HERE"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_the_reason_names_the_cause_and_the_users_line(name):
    formula, reason = REFUSED[name]
    Path("kept.txt").write_text("1")
    found = traced(formula, [0.5, 0.7])
    assert found.value is None
    assert re.search(reason.replace("HERE", r"\(test_refusals.py, line \d+\)"), found.refusal)
    assert Path("kept.txt").exists() and (CALLS, HISTORY, VISITS[0], LAST[0]) == (0, [], 0, 0)


@pytest.mark.parametrize(
    ("formula", "whole_arrays"),
    [
        (lambda p: sum(math.sin(v * x) for v in p[1:] for x in X) + max(p) + np.mean(p), False),
        (lambda p: np.where(p[0] > 0, np.sum([p[0], p[1]]), math.dist(p, (1, 2))) + min(p[0], 1), False),
        (lambda p: np.sum(p * p), True),
        (lambda p: p[0] if p[1] > 0 else 0.0, True),
    ],
)
def test_a_trace_tells_whether_numba_could_reach_the_lanes(formula, whole_arrays):
    found = traced(formula, [0.5, 0.7])
    assert (found.refusal, found.whole_arrays) == ("", whole_arrays)


def spins(p):
    while p[0] > 100:
        pass
    return p[0]


@pytest.mark.parametrize("formula", [spins, lambda p: threading.Event().wait() if p[0] > 100 else p[0]])
def test_a_branch_that_never_ends_is_given_up(formula, monkeypatch):
    monkeypatch.setattr(process, "_SILENCE", 1)
    monkeypatch.setattr(process, "_CPU_TIME", 0.5)
    assert traced(formula, [0.5, 0.7]).refusal


def test_the_callbacks_and_finalizers_of_the_garbage_collector_are_not_blamed_on_the_function():
    class Cycle:
        def __del__(self):
            time.perf_counter()

    def timed(phase, info):
        time.perf_counter()

    def collects(p):
        if p[0] > 100:  # Only when it is traced.
            gc.collect()
        return p[0]

    gc.disable()
    gc.callbacks.append(timed)
    try:
        garbage = Cycle()
        garbage.itself = garbage
        del garbage
        assert not traced(collects, [1.0]).refusal
    finally:
        gc.callbacks.remove(timed)
        gc.enable()
