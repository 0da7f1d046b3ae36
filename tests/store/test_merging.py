import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import assert_same_runs, stored_runs
from stores import HOP, plain_study

from benchbox import load
from benchbox.store import merging
from benchbox.store.folder import Folder
from benchbox.store.parts import SCHEMA, Span, write_part
from benchbox.store.writer import Writer, write_journal

FLAGS = {"optimizer": "model.py:hop:step=0.1,0.2", "runs": 20}
MODEL = f"def f(x):\n    return x[0]\n{HOP}"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("whole"))
        Path("model.py").write_text(MODEL)
        return plain_study(**FLAGS).folder


@pytest.fixture
def scattered(whole, _in_an_empty_folder):
    """With a part for each run, named so that the cells alternate."""
    path, source = (
        Path(shutil.copytree(whole, "o", ignore=shutil.ignore_patterns("*-*.parquet"))),
        Folder(whole),
    )
    names = [
        write_part(
            path / "runs",
            f"{run:03}-{k}",
            source.read(cell, SCHEMA.names, range(run, run + 1)),
            [Span(cell, run, 1, 0.5)],
        )
        for k, cell in enumerate(source.record.cells())
        for run in range(20)
    ]
    write_journal(path, names)
    return path


def test_a_study_ends_by_merging_its_small_parts_and_earlier_readers_go_on(scattered, whole):
    Path("model.py").write_text(MODEL)
    opened = load(scattered)
    summary = plain_study(**FLAGS, out=scattered).summary
    assert len(list(scattered.glob("runs/*"))) == 1 and summary["cpu_seconds"].tolist() == [10, 10]
    assert_same_runs(pd.read_parquet(scattered / "runs"), load(whole).runs)
    assert_same_runs(load(whole).runs, opened.runs)
    assert not Folder(scattered).missing


@pytest.mark.parametrize("removed", [0, 7, 40])
def test_a_kill_while_merging_loses_nothing_and_repeats_nothing(scattered, whole, monkeypatch, removed):
    unlink, left = Path.unlink, iter(range(removed))

    def until_killed(path, **keywords):
        if path.suffix == ".parquet":
            next(left)
        unlink(path, **keywords)

    with monkeypatch.context() as patch, pytest.raises((StopIteration, ZeroDivisionError)):
        patch.setattr(Path, "unlink", until_killed)
        patch.setattr(merging, "write_journal", lambda *_: 1 / 0)
        merging.merge_parts(Folder(scattered))
    folder, said = Folder(scattered), []
    assert (folder.damaged, folder.missing, len(folder.replaced)) == ([], [], 40 - removed)
    assert_same_runs(load(whole).runs, load(scattered).runs)
    Writer(scattered, folder.record, said.append)
    assert_same_runs(stored_runs(whole), stored_runs(scattered))
    assert said == []


def test_a_part_that_repeats_runs_of_another_counts_as_damaged(scattered):
    source = Folder(scattered)
    cell = next(source.record.cells())
    name = write_part(
        scattered / "runs", "999", source.read(cell, SCHEMA.names, range(3, 6)), [Span(cell, 3, 3, 0)]
    )
    assert Folder(scattered).damaged == [name]
