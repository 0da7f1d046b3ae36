"""Times `benchbox report` on the thesis's study, and on one with ten times the runs."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import sections
from commands import BENCHBOX, cost_of, thesis_study
from findings import Finding, Table, at_most
from timing import Size


def report(size: Size) -> Iterator[Finding]:
    """The report's time and size."""
    rows = []
    for runs in (size.of(5000), 10 * size.of(5000)):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "study")
            cost_of((*thesis_study(size), "--runs", runs, "--out", folder))
            cost = cost_of((BENCHBOX, "report", folder))
            rows.append((runs, cost.seconds, cost.cpu_seconds, (folder / "report.html").stat().st_size / 1e6))
    yield Table(
        "`benchbox report` on `configs/thesis.toml`.", ["Runs", "Seconds", "CPU seconds", "MB of HTML"], rows
    )
    (_, seconds, small, megabytes), (_, _, large, _) = rows
    yield at_most("The thesis's report: time", 30, seconds, " s")
    yield at_most("The thesis's report: size", 15, megabytes, " MB")
    yield at_most("The report of ten times the runs: CPU time", 2, large / small)


if __name__ == "__main__":
    sys.exit(sections.run(__doc__, {"all": [report]}))
