"""Every benchmark starts and prints figures. No time is judged."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "benchmarks"
SCRIPTS = sorted(
    path.name for path in FOLDER.glob("[!_]*.py") if '__name__ == "__main__"' in path.read_text()
)


def started(script, *arguments):
    command = [sys.executable, FOLDER / script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=900, check=False)


def test_the_scripts_are_found():
    assert {"bump.py", "report.py", "speed.py"} <= set(SCRIPTS)


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_benchmark_runs_at_a_tiny_size(script):
    done = started(script, "--quick")
    assert done.returncode == 0, done.stderr
    assert re.search(r"\d\.\d", done.stdout.partition("\n")[2]) or "Skipped" in done.stdout


def test_speed_runs_only_the_chosen_sections():
    done = started("speed.py", "--quick", "histories")
    assert re.findall(r"^## (.*)", done.stdout, re.MULTILINE) == ["histories"]
