"""Real `dask scheduler` and `dask worker` processes, on loopback, in folders without the user's files."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import psutil
import pytest
from helpers import COMMAND, assert_same_study, command, study, wait_for
from stores import HOP, plain_study

from benchbox import BenchboxError
from benchbox.runner.identity import StudyCode
from benchbox.study.reading import read_request

MODEL = """
import math, os, time
import numpy as np
import beside

def slow(x):
    if os.path.exists({brake!r}):
        time.sleep(0.01)
    return beside.distance(x) + hash("a") % 1000

def fast(x):
    return sum(v * v - math.cos(5 * v) for v in x) + beside.CENTRE[0] * x[0]

def hop(problem, start, rng):
    for _ in range(4):
        problem(start * rng.random())
"""
BESIDE = """
import numpy as np
with open("centre.txt") as file:
    CENTRE = np.array(file.read().split(), dtype=float)

def distance(x):
    return float(np.linalg.norm(x - CENTRE))
"""
DIES_AT_THE_HANDOVER = """
import os

def dask_setup(worker):
    worker.handlers["get_data"] = lambda **_: os._exit(1)
"""


ON_A_BRAKE = """
import os, time

def f(x):
    time.sleep(0.02 * os.path.exists({brake!r}))
    return x[0]
"""
NO_DASHBOARD = {
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


class Dask:
    def __init__(self, home):
        self._home, self._processes = home, []
        self._start("scheduler", "--port=0", "--no-dashboard", "--scheduler-file=scheduler.json")
        self.address = wait_for(self._address)

    def worker(self, *flags, **environment):
        from distributed import Client

        with Client(self.address) as client:
            known = set(client.nthreads())
            process = self._start(
                "worker", self.address, "--nthreads=1", "--no-nanny", "--no-dashboard", *flags, **environment
            )
            wait_for(lambda: set(client.nthreads()) - known)
        return process

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()

    def _address(self):
        with suppress(OSError, ValueError):
            return json.loads((self._home / "scheduler.json").read_text())["address"]

    def _start(self, *words, **environment):
        line = [sys.executable, "-m", "dask", *words, "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
        process = subprocess.Popen(
            line, cwd=self._home, env=os.environ | environment, stderr=subprocess.DEVNULL
        )
        self._processes.append(process)
        return process


@pytest.fixture
def dask(tmp_path_factory):
    cluster = Dask(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.close()


def test_a_study_on_dask_equals_the_local_one_though_a_worker_is_killed(dask, tmp_path):
    Path("model.py").write_text(MODEL.format(brake=str(tmp_path / "brake")))
    Path("beside.py").write_text(BESIDE)
    Path("centre.txt").write_text("0.25 -0.5")
    functions = ["--func=model.py:slow", "--func=model.py:fast", "--func=salomon", "--bounds=-1:1"]
    optimizers = ["--optimizer=model.py:hop", "--optimizer=sa:iterations=9+minuit"]
    line = ["run", *functions, *optimizers, "--runs=80", "--budget=20", "--no-plots"]
    assert command(*line, "--out=local").returncode == 0
    doomed, survivor = dask.worker(), dask.worker(PYTHONHASHSEED="6640")
    Path("brake").touch()
    remote = [*COMMAND, *line, "--out=remote", f"--scheduler={dask.address}"]
    with subprocess.Popen(remote, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: list(Path().glob("remote/runs/*.parquet")) or process.poll() is not None)
            assert process.poll() is None, process.stderr.read()
            assert psutil.Process(doomed.pid).children()
            doomed.kill()
            Path("brake").unlink()
            _, errors = process.communicate(timeout=200)
        finally:
            process.kill()
    assert (process.returncode, errors) == (0, "")
    assert_same_study("local", "remote")
    assert not psutil.Process(survivor.pid).children()


def test_an_answer_that_is_lost_with_its_worker_is_made_again_quietly(dask, tmp_path):
    (tmp_path / "dies.py").write_text(DIES_AT_THE_HANDOVER)
    doomed = dask.worker(f"--preload={tmp_path / 'dies.py'}")
    line = ["run", "--func=sphere", "--optimizer=sa", "--runs=32", "--no-plots", "--out=remote"]
    with ThreadPoolExecutor() as pool:
        remote = pool.submit(command, *line, f"--scheduler={dask.address}", timeout=120)
        assert doomed.wait(timeout=120) == 1
        dask.worker()
    assert (remote.result().returncode, remote.result().stderr) == (0, "")
    assert_same_study(study("sphere", optimizer="sa", runs=32).folder, "remote")


def test_a_worker_with_other_versions_is_refused(dask, tmp_path):
    record = tmp_path / "other" / "iminuit-0.1.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: iminuit\nVersion: 0.1\n")
    dask.worker(PYTHONPATH=str(record.parent))
    with pytest.raises(BenchboxError, match=r"iminuit is 0\.1 there"):
        study("sphere", scheduler=dask.address, workers=None, out="o")
    assert not Path("o").exists()


def test_the_check_covers_what_the_users_code_imports_and_the_source_of_plug_ins(monkeypatch):
    import click

    from benchbox.runner import cluster

    Path("model.py").write_text("import click\ndef f(x):\n    return len(click.unstyle('a'))")
    study = read_request({"func": ["model.py:f", "colorsys:rgb_to_hls"], "bounds": "0:1"}).study
    wanted = cluster._stack(cluster._matched(study, StudyCode(study)))
    assert wanted["click"] == metadata.version(click.__name__)
    cluster._check_stack(wanted)
    monkeypatch.setattr(cluster, "source_of", lambda package: "edited")
    with pytest.raises(BenchboxError, match="the source of colorsys is edited there"):
        cluster._check_stack(wanted)


def test_an_adaptive_cluster_grows_and_the_study_says_when_its_last_worker_leaves(monkeypatch, tmp_path):
    from distributed import LocalCluster

    brake, said = tmp_path / "brake", []
    Path("model.py").write_text(ON_A_BRAKE.format(brake=str(brake)) + HOP)
    monkeypatch.setattr("benchbox.api._say", said.append)
    brake.touch()

    def emptied(local):
        local.scale(0)  # Again and again, since the last step of `adapt` may still be under way.
        return "last worker has left" in "".join(said)

    with (
        LocalCluster(0, 1, processes=False, protocol="tcp://", host="127.0.0.1", **NO_DASHBOARD) as local,
        ThreadPoolExecutor() as pool,
    ):
        adaptive = local.adapt(minimum=0, maximum=2, interval="200ms", wait_count=50)
        remote = pool.submit(plain_study, runs=1000, scheduler=local.scheduler_address, workers=None)
        try:
            wait_for(lambda: len(local.scheduler.workers) == 2 or remote.done())
            assert not remote.done()
            adaptive.stop()
            wait_for(lambda: emptied(local) or remote.done())
        finally:
            brake.unlink()
            local.scale(1)
        assert_same_study(remote.result().folder, plain_study(runs=1000, out="local").folder)
    assert "A worker has joined" in "".join(said).partition("last worker has left")[2]


def test_an_unreachable_scheduler_is_refused():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = command(
            "run", "--func=sphere", f"--scheduler=tcp://127.0.0.1:{deaf.getsockname()[1]}", timeout=60
        )
    assert (
        done.returncode == 2
        and done.stderr.startswith("Error: Cannot reach")
        and done.stderr.count("\n") == 1
    )
    assert not list(Path().iterdir())
