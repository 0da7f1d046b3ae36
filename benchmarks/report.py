"""Times `benchbox report` on the thesis study, and on one with ten times the runs.

    python benchmarks/report.py [--runs 5000] [--keep FOLDER]

The targets: under 30 s and 15 MB, and at most twice that time for ten times the runs.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

CONFIG = Path(__file__).resolve().parent.parent / "configs" / "thesis.toml"
BENCHBOX = (sys.executable, "-c", "from benchbox.cli import main; main()")


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def benchbox(*arguments: object) -> None:
    subprocess.run([*BENCHBOX, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)


def cpu_seconds() -> float:
    return os.times().children_user + os.times().children_system


def measure(folder: Path) -> Cost:
    start, cpu = time.perf_counter(), cpu_seconds()
    benchbox("report", folder)
    size = (folder / "report.html").stat().st_size
    return Cost(time.perf_counter() - start, cpu_seconds() - cpu, size / 1e6)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=5000, help="of the smaller study")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the studies for the next time")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folders = {n: Path(arguments.keep or scratch, str(n)) for n in (arguments.runs, 10 * arguments.runs)}
        for runs, folder in folders.items():
            benchbox("run", "--config", CONFIG, "--runs", runs, "--out", folder, "--no-plots")
        small, large = map(measure, folders.values())
    print(f"{'runs':>8} {'seconds':>8} {'CPU s':>8} {'MB':>6}")
    for runs, cost in zip(folders, (small, large), strict=True):
        print(f"{runs:>8,} {cost.seconds:8.1f} {cost.cpu_seconds:8.1f} {cost.megabytes:6.1f}")
    ratio = large.seconds / small.seconds
    met = small.seconds < 30 and small.megabytes < 15 and ratio <= 2
    print(f"Ten times the runs take {ratio:.2f} times as long. The targets are {'met' if met else 'missed'}.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
