"""What a file sets up when it is imported holds in the workers, and not in benchbox itself."""

import decimal
import math
import os
import time
from pathlib import Path

import numpy as np
import pytest
from stores import HOP, plain_study

from benchbox import BenchboxError
from benchbox.study.loading import Loader

SETS_UP = f"""
import decimal, os
import numpy as np

decimal.getcontext().prec = 2
np.seterr(over="raise")
os.environ["BENCHBOX_TEST_OFFSET"] = "10"
os.chdir("data")

def overflows():
    try:
        np.float64(1e300) * 1e300
    except FloatingPointError:
        return 100
    return 0

def f(x):
    third = float(decimal.Decimal(1) / 3)
    return third + float(os.environ["BENCHBOX_TEST_OFFSET"]) + overflows() + float(open("table.txt").read())
{HOP}"""

POOLED = f"""
import multiprocessing

def set_up():
    global SCALE
    SCALE = 2

def scaled(v):
    return SCALE * v

def f(x):
    with multiprocessing.get_context("fork").Pool(1, set_up) as pool:
        return sum(pool.map(scaled, x))
{HOP}"""


def write(text):
    Path("model.py").write_text(text)


def test_the_function_that_the_file_defines_is_the_one_minimized_and_paths_stay(monkeypatch, tmp_path):
    monkeypatch.setenv("BENCHBOX_TEST_OFFSET", "0")
    Path("data").mkdir()
    Path("data/table.txt").write_text("1000")
    write(SETS_UP)
    before = np.geterr(), decimal.getcontext().prec, os.getcwd()
    assert plain_study(out="here").runs["f"].tolist() == pytest.approx([1110.33] * 8, abs=1e-9)
    assert (tmp_path / "here/study.json").exists()
    assert (np.geterr(), decimal.getcontext().prec, os.getcwd()) == before


def test_any_other_change_to_a_library_holds_too(monkeypatch):
    monkeypatch.setattr(math, "tau", math.tau)
    write(f"import math\nmath.tau = 7.0\ndef f(x):\n    return math.tau\n{HOP}")
    assert set(plain_study().runs["f"]) == {7.0}


def test_two_files_that_set_up_different_things_are_refused():
    loader = Loader()
    for digits in (2, 3):
        Path(f"m{digits}.py").write_text(f"import decimal\ndecimal.getcontext().prec = {digits}\nf = abs")
    loader.load("m2.py", "f")
    with pytest.raises(BenchboxError, match=r"m3\.py sets the decimal context"):
        loader.load("m3.py", "f")


def test_a_function_can_hand_its_helpers_to_a_pool_of_processes():
    write(POOLED)
    runs = plain_study(runs=1).runs
    assert runs["f"][0] == 2 * runs["x"][0].sum() and not runs["invalid_evaluations"].any()


def test_the_hash_of_a_string_is_the_same_whatever_seed_this_process_has(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "6640")  # As Dask's nanny leaves it.
    write(f"import sys\ndef f(x):\n    return float(sys.flags.hash_randomization) + hash('a') * 1e-30\n{HOP}")
    assert plain_study(runs=1).runs["f"][0] == pytest.approx(0, abs=1e-9)


def test_a_file_that_hangs_on_import_is_named_with_its_line(monkeypatch, capsys):
    monkeypatch.setattr("benchbox.study.loading._SILENCE", 0.2)
    said = []
    monkeypatch.setattr(
        time, "said", lambda: said.append(capsys.readouterr().err) or any(said), raising=False
    )
    write("import time\nwhile not time.said(): time.sleep(0.3)\nf = abs")
    Loader().load("model.py", "f")
    assert "Still loading model.py" in "".join(said)


def test_a_function_that_hangs_before_the_runs_is_named(monkeypatch):
    monkeypatch.setattr("benchbox.runner.steps.SILENCE", 0.01)
    write(f"import os\ndef f(x):\n    while not os.path.exists('said'): pass\n    return 0\n{HOP}")
    said = []
    monkeypatch.setattr("benchbox.api._say", lambda text: (said.append(text), Path("said").touch()))
    plain_study(runs=1)
    assert said[0].startswith("Still waiting for f") and "--timeout" in said[0]
