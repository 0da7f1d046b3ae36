import os
import random
import subprocess
import sys
import textwrap
from types import ModuleType

import numpy as np
import pytest

from benchbox.support.fingerprint import fingerprint

MODEL = """
import functools, math
from dataclasses import dataclass
from random import gauss, random
import numpy as np
import pandas as pd
from numpy.random import normal

CONSTANT = 1.01
ARRAY = np.array([[1.0, 2.02]])
NESTED = {"a": [1, (2, 3.03)]}
WORDS = {"alpha", "beta", "gamma", "delta"}
FRAME = pd.DataFrame({"t": [1.0, 4.04]})
look_up = {"k": 5.05}.get
HUGE = 10**5000 + 606
size = "only an attribute has this name"

@dataclass(frozen=True)
class Weight:
    value: float
    _SCALE = 7.07

    @property
    def scaled(self):
        return self.value * self._SCALE * 8.08

class Plain:
    def __init__(self, value):
        self.value = value

WEIGHT = Weight(9.09)
OBJECTS = {Plain(1), Plain(2), Plain(3), Plain(10.10)}

@functools.cache
def cached(v):
    return v * 11.11

def helper(v, power=12.12, *, shift=13.13):
    return helper(v - 1) if v > 14.14 else v**power + shift

def enclosing(offset):
    return lambda v: v + offset

enclosed, bound = enclosing(15.15), functools.partial(helper, power=16.16)

def f(x):
    # A comment.
    data = CONSTANT, ARRAY, NESTED, WORDS, FRAME, look_up, HUGE, WEIGHT.scaled, OBJECTS, x.size, f.factor
    noise = gauss(0, 1) + random() + normal() + np.random.rand()
    return sum(math.cos(17.17 * v) for v in x) + cached(1) + enclosed(1) + bound(1)

f.factor = 18.18

def unused():
    return 19.19
"""


def loaded(source, name="model.py"):
    module = ModuleType("fingerprinted_model")
    module.__file__ = os.path.abspath(name)
    sys.modules[module.__name__] = module
    exec(compile(source, name, "exec"), vars(module))
    return module


@pytest.fixture(autouse=True)
def _forget_the_model():
    yield
    sys.modules.pop("fingerprinted_model", None)


def mark(source, name="model.py"):
    return fingerprint(loaded(source, name).f)


NUMBERS = [f"{k}.{k:02}" for k in range(1, 19) if k != 6]


@pytest.mark.parametrize(
    ("old", "new"),
    [*((number, number + "1") for number in NUMBERS), ("606", "607"), ("cos", "sin"), ('"beta"', '"b"')],
)
def test_an_edit_to_the_function_a_helper_or_their_data_changes_it(old, new):
    assert old in MODEL
    assert mark(MODEL.replace(old, new, 1)) != mark(MODEL)


@pytest.mark.parametrize(
    ("old", "new"), [("A comment.", "Another,\n\n    # and longer."), ("19.19", "0"), ("only an", "an")]
)
def test_an_edit_that_cannot_change_a_value_leaves_it(old, new):
    assert old in MODEL
    assert mark(MODEL.replace(old, new), "elsewhere.py") == mark(MODEL)


def test_calling_the_function_and_drawing_from_the_global_generators_leaves_it():
    model = loaded(MODEL)
    before = fingerprint(model.f)
    model.f(np.ones(2))
    random.random(), np.random.rand()
    assert fingerprint(model.f) == before


def test_the_seed_of_ones_own_generator_counts():
    source = "import numpy as np\nrng = np.random.default_rng({})\nf = lambda x: rng.normal()"
    assert mark(source.format(1)) == mark(source.format(1)) != mark(source.format(2))


def test_data_changed_in_place_changes_it():
    model = loaded(MODEL)
    before = fingerprint(model.f)
    model.ARRAY[0, 0] = 0.0
    assert fingerprint(model.f) != before


@pytest.mark.parametrize(
    "source", ["import beside\nf = lambda x: beside.g(x)", "def f(x):\n from beside import g\n return g(x)"]
)
def test_an_edit_to_a_module_beside_it_changes_it(source, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    marks = []
    for factor in (2, 3, 2):
        (tmp_path / "beside.py").write_text(f"K = {factor}\ndef g(x): return K * x")
        marks.append(mark(source))
        sys.modules.pop("beside", None)
    assert marks[0] == marks[2] != marks[1]


def test_it_is_the_same_in_another_process(tmp_path):
    (tmp_path / "fingerprinted_model.py").write_text(MODEL)
    script = """
        from benchbox.support.fingerprint import fingerprint
        from benchbox.harness.evaluator import Evaluator
        from benchbox.optimizers.sa import SA
        import fingerprinted_model
        print(fingerprint(fingerprinted_model.f), fingerprint(SA.search, SA.options, Evaluator))
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    first, second = (
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}, text=True)
        for seed in "12"
    )
    assert first == second
    assert first.split()[0] == mark(MODEL)
