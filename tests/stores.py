"""What the tests of stored studies share."""

import json
from pathlib import Path

from helpers import study

# `hop` is cheap to start: nothing of it is compiled.
HOP = """
def hop(problem, start, rng, *, step=0.1):
    problem(start)
    for _ in range(5):
        problem(start + step * rng.normal(size=len(start)))
"""


def plain_study(func="model.py:f", **flags):
    return study(func, **{"bounds": "0:1", "optimizer": "model.py:hop", "runs": 8, "tier": "python"} | flags)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def record_of(folder):
    return json.loads(Path(folder, "study.json").read_text())


def made_with(folder, **versions):
    """Let the record say that other versions made the study."""
    record = record_of(folder)
    record["versions"] |= {name.replace("_", " "): version for name, version in versions.items()}
    Path(folder, "study.json").write_text(json.dumps(record))


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))
