"""The cache of compiled code, and the bits of runs on other CPUs and at other widths."""

import ctypes
import json
import os
import platform
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from lanes_support import Columns

from benchbox.lanes import SCALAR, native


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """With an empty cache, the list of what gets compiled."""
    compiled, compile_entry = [], native._compile
    monkeypatch.setenv("BENCHBOX_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(native, "_compile", lambda *given: compiled.append(given) or compile_entry(*given))
    monkeypatch.setattr(native, "_LOADED", {})
    return compiled


def answer(helper="DATA[1] + 1", data=(1, 2)):
    """The result of a kernel, as a new process would get it."""
    native._LOADED.clear()
    scope = {"__name__": "model", "DATA": np.array(data)}
    exec(f"def helper(): return {helper}\ndef kernel(columns): columns.length = helper()", scope)
    columns = Columns()
    native.native(scope["kernel"], (Columns, SCALAR)).call(ctypes.addressof(columns))
    return columns.length


def entries(tmp_path):
    return sorted((tmp_path / "cache" / "compiled").iterdir())


def test_code_is_compiled_once_for_each_source_and_data(compilations):
    for _ in range(2):
        assert [answer(), answer("DATA[1] + 2"), answer(data=(1, 7))] == [3, 4, 8]
        assert len(compilations) == 3


@pytest.mark.parametrize("part", ["_toolchain", "cpu"])
def test_code_is_not_shared_between_versions_or_cpus(part, compilations, monkeypatch):
    answer()
    monkeypatch.setattr(native, part, lambda: "another")
    assert (answer(), len(compilations)) == (3, 2)


def test_a_refusal_is_kept_too(compilations):
    for _ in range(2):
        with pytest.raises(native.CompileError, match="open"):
            answer("open('file')")
    assert len(compilations) == 1


@pytest.mark.parametrize(
    "error", [RecursionError(), OSError(28, "No space"), AttributeError("numba is broken")]
)
def test_a_failure_of_the_environment_is_not_kept(error, compilations, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(native.CompileError):
        patch.setattr("benchbox.lanes.compiler.compile_entry", Mock(side_effect=error))
        answer()
    assert (answer(), len(compilations)) == (3, 2)


def test_code_is_not_shared_between_numbas_settings(compilations, monkeypatch):
    answer()
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "0")
    assert (answer(), len(compilations)) == (3, 2)


def test_with_numbas_jit_disabled_code_is_compiled_all_the_same_and_serves_later_runs(compilations):
    program = (
        "import numba, runpy, sys; print(runpy.run_path(sys.argv[1])['answer'](), numba.config.DISABLE_JIT)"
    )
    variables = {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.check_output([sys.executable, "-c", program, __file__], env=os.environ | variables)
    assert (printed.split(), answer(), compilations) == ([b"3", b"1"], 3, [])


def test_the_cache_is_private_and_nothing_is_loaded_from_one_that_others_can_write(compilations, tmp_path):
    answer()
    assert [path.stat().st_mode & 0o077 for path in (tmp_path / "cache", *entries(tmp_path))] == [0, 0]
    (tmp_path / "cache" / "compiled").chmod(0o777)
    assert (answer(), len(compilations)) == (3, 2)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:-200] + bytes([data[-200] ^ 1]) + data[-199:],
    ],
    ids=["emptied", "cut short", "a bit flipped"],
)
def test_a_damaged_entry_heals_itself(damage, compilations, tmp_path):
    answer()
    [entry] = entries(tmp_path)
    entry.write_bytes(damage(entry.read_bytes()))
    assert (answer(), answer(), len(compilations)) == (3, 3, 2)


def test_an_entry_under_anothers_name_is_not_used(compilations, tmp_path):
    answer(), answer("5")
    first, second = entries(tmp_path)
    first.write_bytes(second.read_bytes())
    assert (answer(), answer("5"), len(compilations)) == (3, 5, 3)


def test_a_cache_that_cannot_be_written_only_costs_time(compilations, tmp_path):
    (tmp_path / "cache").write_text("Permissions would not stop root, but a file in the folder's place does.")
    assert (answer(), answer(), len(compilations)) == (3, 3, 2)


def test_a_measurement_of_some_code_is_made_once(compilations):
    code = native.native(lambda columns: None, (Columns, SCALAR))
    assert [code.remembered(*asked) for asked in [("a", lambda: 1.5), ("a", None), ("b", lambda: 2.0)]] == [
        1.5,
        1.5,
        2,
    ]


RUNS = """
import hashlib, json, math, sys
import benchbox.lanes
if sys.argv[1:]:
    benchbox.lanes.WIDTH = int(sys.argv[1])
    benchbox.lanes.PER_LANE = benchbox.lanes.ctypes.c_double * benchbox.lanes.WIDTH
    benchbox.lanes._FIELD_TYPES[benchbox.lanes.Real] = benchbox.lanes.PER_LANE
from helpers import outcome

@benchbox.function(bounds=(-4, 4))
def mixed(x):
    return sum(math.cos(1e12 * v) + math.sin(v) ** 3 * math.exp(-v) - math.log(v + 3) for v in x) / x.size

found = {}
for function, dim in [("salomon", 2), ("salomon", 30), (mixed, 3)]:
    for spec in ["sa:iterations=3000", "sa:schedule=boltzmann:iterations=300", "mcmc:iterations=200"]:
        runs = outcome(function, spec, 41, dim=dim)
        arrays = runs.x, runs.f, runs.evaluations, runs.invalid, *runs.history
        found[f"{dim} {spec}"] = hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()
print(json.dumps([found, "numba" in sys.modules]))
"""


def runs_in_a_new_process(*arguments, **variables):
    """Hashes of the runs, and whether numba was imported."""
    paths = os.pathsep.join([str(Path(__file__).parent.parent), *sys.path])
    command = [sys.executable, "-c", RUNS, *arguments]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": paths} | variables))


@pytest.fixture(scope="module")
def native_runs():
    return runs_in_a_new_process()[0]


def test_a_warm_start_gives_the_same_runs_without_importing_numba(native_runs):
    assert runs_in_a_new_process() == [native_runs, False]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="Haswell's code needs an x86 CPU.")
def test_runs_are_the_same_to_the_bit_with_avx2_only(native_runs):
    assert runs_in_a_new_process(NUMBA_CPU_NAME="haswell", NUMBA_CPU_FEATURES="")[0] == native_runs


def test_runs_are_the_same_to_the_bit_at_another_width(native_runs):
    assert runs_in_a_new_process("8")[0] == native_runs
