"""Each fault is injected into the real command, and the result compared with an undisturbed study."""

import os
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest
from helpers import COMMAND, assert_same_runs, assert_same_study, command, stored_runs, study, wait_for

from benchbox import load
from benchbox.store.folder import Folder

# In the corner x > 0.8, y > 0.8 it does what the file `fault` says. With the file `slow`, it crawls.
MODEL = """
import ctypes, os, signal, time

def f(x):
    if os.path.exists("slow"):
        time.sleep(0.02)
    if min(x) > 0.8 and os.path.exists("fault"):
        fault = open("fault").read()
        if fault == "exit":
            os._exit(3)
        if fault == "segfault":
            ctypes.string_at(0)
        time.sleep(1000)
    return (x[0] - 0.3) ** 2 + x[1] ** 2

def nudge(problem, start, rng):
    problem(start)
    if start[0] > 0.5 and os.path.exists("broken"):
        raise ValueError("no luck")
    for _ in range(3):
        problem(start * rng.random())
"""
FLAGS = {"bounds": "0:1", "optimum": "0.3,0", "optimizer": "model.py:nudge", "runs": 100, "seed": 1}
LINE = [
    "run",
    "--func=model.py:f",
    *(f"--{key}={value}" for key, value in FLAGS.items()),
    "--no-plots",
    "--out=o",
]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    home = tmp_path_factory.mktemp("undisturbed")
    (home / "model.py").write_text(MODEL)
    assert command(*LINE, cwd=home).returncode == 0
    return home / "o"


@pytest.fixture(autouse=True)
def _model(_in_an_empty_folder):
    Path("model.py").write_text(MODEL)


@pytest.fixture
def start():
    started = []

    def launch(*line):
        def default_interrupt():
            signal.signal(signal.SIGINT, signal.SIG_DFL)

        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen([*COMMAND, *line], **pipes, text=True, preexec_fn=default_interrupt))
        return started[-1]

    yield launch
    for process in started:
        process.kill()
        process.communicate()


def parts():
    return sorted(Path("o/runs").glob("*.parquet"))


def midway(start):
    Path("slow").touch()
    process = start(*LINE, "--workers=1")
    wait_for(parts)
    return process, psutil.Process(process.pid).children(recursive=True)


def all_gone(workers):
    def is_gone(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return workers and all(map(is_gone, workers))


def resume(**flags):
    Path("slow").unlink(missing_ok=True)
    return study("model.py:f", **FLAGS | flags, out="o")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_study_keeps_its_parts_leaves_no_process_and_resumes(start, undisturbed, number):
    process, workers = midway(start)
    process.send_signal(number)
    _, errors = process.communicate(timeout=60)
    if number != signal.SIGKILL:
        assert process.returncode == 130 and "same command" in errors and "Traceback" not in errors
    wait_for(lambda: all_gone(workers))
    kept = {part: part.stat().st_mtime_ns for part in parts()}
    assert 0 < len(load("o").runs) < 100
    resume()
    assert {part: part.stat().st_mtime_ns for part in kept} == kept
    assert_same_study("o", undisturbed)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_compiled_kernel_that_would_run_for_days_is_stopped(start, number):
    process = start("run", "--func=sphere", "--optimizer=sa:iterations=1e12", "--workers=1", "--out=o")
    wait_for(Path("o/runs").exists)
    [worker] = psutil.Process(process.pid).children()
    spent = worker.cpu_times().user
    wait_for(lambda: worker.cpu_times().user > spent + 0.3)
    process.send_signal(number)
    process.communicate(timeout=60)
    wait_for(lambda: all_gone([worker]))


def test_a_killed_worker_costs_nothing_and_a_second_process_is_refused(start, undisturbed):
    process, [worker] = midway(start)
    process.send_signal(signal.SIGSTOP)  # So that it cannot finish meanwhile.
    second = command(*LINE)
    assert second.returncode == 2 and "Another benchbox process" in second.stderr
    worker.kill()
    process.send_signal(signal.SIGCONT)
    assert process.wait(60) == 0
    assert_same_study("o", undisturbed)


def test_a_full_disk_stops_the_study_and_the_same_command_resumes(undisturbed):
    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))  # Room for study.json, and for no part.

    done = subprocess.run([*COMMAND, *LINE], capture_output=True, text=True, preexec_fn=fill, check=False)
    assert done.returncode == 1 and "same command" in done.stderr and "Traceback" not in done.stderr
    assert not list(Path("o/runs").iterdir())
    resume()
    assert_same_study("o", undisturbed)


@pytest.mark.parametrize(
    ("fault", "status", "cause"),
    [
        ("exit", "crashed", "status 3"),
        ("segfault", "crashed", "signal 11"),
        ("hang", "timeout", "--timeout 1"),
    ],
)
def test_a_run_that_kills_its_process_or_hangs_is_marked_and_tried_again(undisturbed, fault, status, cause):
    Path("fault").write_text(fault)
    done = command(*LINE, "--timeout=1")
    assert done.returncode == 0 and "a crash or a timeout" in done.stdout, done.stderr
    runs, expected = stored_runs("o"), stored_runs(undisturbed)
    lost = expected["start"].map(min) > 0.8
    assert 0 < lost.sum() < 10 and (runs["status"] == status).tolist() == lost.tolist()
    assert not runs["success_1"][lost].any() and all(cause in message for message in runs["message"][lost])
    assert_same_runs(runs[~lost].astype({"outside_requests": int}), expected[~lost])
    Path("fault").unlink()
    resume()
    assert_same_study("o", undisturbed)


def test_only_the_guilty_run_of_a_block_on_the_lanes_is_lost():
    flags = {"bounds": "0:1", "optimizer": "sa:iterations=1", "runs": 100, "seed": 1}
    expected = study("model.py:f", **flags, out="whole").runs
    Path("fault").write_text("exit")
    runs, lost = study("model.py:f", **flags, out="o").runs, expected["start"].map(min) > 0.8
    assert lost.any() and (runs["status"] == "crashed").tolist() == lost.tolist()
    assert_same_runs(runs[~lost], expected[~lost])


def test_runs_that_ended_in_an_error_are_tried_again(undisturbed):
    Path("broken").touch()
    runs = resume().runs
    failed = runs[runs["status"] == "error"]
    assert failed["run"].tolist() == runs["run"][runs["start"].str[0] > 0.5].tolist()
    assert (failed["evaluations"] == 1).all() and failed["message"].str.contains("no luck").all()
    Path("broken").unlink()
    resume()
    assert_same_study("o", undisturbed)


def test_a_damaged_compile_cache_heals_itself():
    line, cache = (
        ["run", "--func=sphere", "--optimizer=minuit", "--runs=9", "--no-plots"],
        {"BENCHBOX_CACHE": "cache"},
    )
    assert command(*line, "--out=first", env=cache).returncode == 0
    entries = {entry: entry.stat().st_size for entry in Path("cache/compiled").iterdir()}
    for entry, size in entries.items():
        os.truncate(entry, size // 2)
    done = command(*line, "--out=second", env=cache)
    assert (done.returncode, done.stderr) == (0, "")
    assert entries and all(entry.stat().st_size > 0.75 * size for entry, size in entries.items())
    assert_same_study("first", "second")


@pytest.mark.parametrize("kind", ["damaged", "missing"])
def test_a_lost_part_is_named_by_report_and_made_again_by_run(undisturbed, kind, capsys):
    shutil.copytree(undisturbed, "o")
    part = parts()[0]
    os.truncate(part, 900) if kind == "damaged" else part.unlink()
    done = command("report", "o")
    assert done.returncode == 0 and kind in done.stdout and part.name in done.stdout
    resume()
    assert f"{part.name} is {kind}" in capsys.readouterr().err
    assert_same_study("o", undisturbed)
    assert not Folder(Path("o")).damaged + Folder(Path("o")).missing
