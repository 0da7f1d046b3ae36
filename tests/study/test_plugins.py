"""Plug-in packages, built and installed by pip, offline, into folders of their own."""

import os
import subprocess
import sys

import pandas as pd
import pytest
from helpers import command

PROJECT = """
[build-system]
requires = ["setuptools"]
build-backend = "setuptools.build_meta"

[project]
name = "{name}"
version = "1.0"

[project.entry-points."benchbox.functions"]
{functions}

[project.entry-points."benchbox.optimizers"]
{optimizers}

[tool.setuptools]
packages = ["{name}"]
"""

SOUND = '''
import benchbox


@benchbox.function(bounds=(-1, 3), optimum=1.0)
def bowl(x):
    """A bowl from a plug-in."""
    return (x[0] - 1) ** 2 + (x[1] - 1) ** 2


@benchbox.function(bounds=(-1, 3), optimum=2.0)
def cone(x):
    return abs(x[0] - 2) + abs(x[1] - 2)


SHAPES = [cone, benchbox.function(bowl.formula, bounds=(0, 2), optimum=1.0, name="cup")]


@benchbox.optimizer
def visit(problem, start, rng, *, at: float = 0.5):
    """The start, then one point of the diagonal."""
    problem(start)
    problem([at] * problem.dim)
'''

FAULTY = """
import benchbox

NUMBER = 3
flat = benchbox.function(lambda x: 0.0, bounds=(7, 8))


def idle(problem, start, rng):
    pass
"""

# The entry point's group and name, what it points to, and what the warning must say.
FAULTS = [
    ("functions", "raises", "faulty.raises:f", "RuntimeError: no licence"),
    ("functions", "exits", "faulty.exits:f", "SystemExit"),
    ("functions", "absent", "faulty.absent:f", "ModuleNotFoundError"),
    ("functions", "number", "faulty:NUMBER", "must be callable"),
    ("functions", "salomon", "faulty:flat", "name is taken"),
    ("optimizers", "misspelt", "faulty:idel", "AttributeError"),
    ("optimizers", "unfit", "faulty:NUMBER", "is not an optimizer"),
    ("optimizers", "quantum", "faulty:idle", "name is taken"),
]


def installed(folder, name, modules, functions, optimizers):
    source, info = folder / "source", folder / "site-packages"
    (source / name).mkdir(parents=True)
    for module, text in modules.items():
        (source / name / f"{module}.py").write_text(text)
    points = {"functions": "\n".join(functions), "optimizers": "\n".join(optimizers)}
    (source / "pyproject.toml").write_text(PROJECT.format(name=name, **points))
    offline = [
        "--no-index",
        "--no-build-isolation",
        "--no-deps",
        "--no-cache-dir",
        "--disable-pip-version-check",
    ]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", info, source], check=True)
    return str(info)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    functions = ['dish = "sound:bowl"', 'shapes = "sound:SHAPES"']
    folder = tmp_path_factory.mktemp("sound")
    return installed(folder, "sound", {"__init__": SOUND}, functions, ['diagonal = "sound:visit"'])


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    modules = {
        "__init__": FAULTY,
        "raises": "raise RuntimeError('no licence')",
        "exits": "raise SystemExit(3)",
    }
    points = [
        [f'{name} = "{value}"' for group, name, value, _ in FAULTS if group == wanted]
        for wanted in ("functions", "optimizers")
    ]
    return installed(tmp_path_factory.mktemp("faulty"), "faulty", modules, *points)


def benchbox_with(folders, arguments):
    done = command(*arguments.split(), env={"PYTHONPATH": os.pathsep.join(folders)})
    assert done.returncode == 0, done.stderr
    return done


def test_a_plug_in_is_listed(sound):
    done = benchbox_with([sound], "list")
    listed = [
        "dish",
        "A bowl from a plug-in.",
        "Group shapes",
        "cone",
        "cup",
        "diagonal: The start",
        "at=0.5",
    ]
    assert [text for text in listed if text not in done.stdout] == []
    assert done.stderr == ""


def test_a_plug_in_runs_on_several_workers(sound):
    study = "run --func dish --func shapes --optimizer diagonal:at=1 --runmode center --runs 2"
    done = benchbox_with([sound], f"{study} --workers 2 --no-plots --out study")
    runs = pd.read_parquet("study/runs")
    assert set(zip(runs.function, runs.f, strict=True)) == {("dish", 0), ("cone", 2), ("cup", 0)}
    assert (set(runs.optimizer), set(runs.evaluations), len(runs)) == ({"diagonal:at=1"}, {2}, 6)
    assert "Warning" not in done.stderr


def test_each_broken_plug_in_gives_one_warning_and_the_listing_stays_the_same(sound, faulty):
    done = benchbox_with([faulty, sound], "list")
    assert done.stdout.split() == benchbox_with([sound], "list").stdout.split()
    warnings = done.stderr.splitlines()
    assert len(warnings) == len(FAULTS)
    for _, name, _, cause in FAULTS:
        assert any(
            line.startswith("Warning: ") and f"'{name}'" in line and cause in line for line in warnings
        )


def test_broken_plug_ins_stop_no_study_and_take_no_name(sound, faulty):
    study = "run --func salomon --optimizer quantum:iterations=9 --optimizer diagonal --runs 2"
    done = benchbox_with([faulty, sound], f"{study} --workers 2 --no-plots --out study")
    runs = pd.read_parquet("study/runs")
    assert sorted(runs.evaluations) == [2, 2, 9, 9]
    assert (runs.f > 0).all()
    assert done.stderr.count("Warning: ") == len(FAULTS)
