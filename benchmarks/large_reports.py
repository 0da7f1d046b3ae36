"""Times `benchbox report` on two large studies. Their budgets are short, so that they are quick to make."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import sections
from commands import BENCHBOX, cost_of
from findings import Finding, Row, Table, at_most
from timing import Size

_BBOB = Path(__file__).resolve().parent.parent / "configs" / "bbob.toml"
_FIVE = "cma-es,de,pso,nelder-mead,bfgs"
_TEN = f"{_FIVE},sa,mcmc,threshold,corana,random-search"


def sigma(size: Size) -> Iterator[Finding]:
    """37 functions × 10 optimizers × 200 runs."""
    functions, optimizers = ("sphere,salomon", "sa") if size.quick else ("sigma", _TEN)
    flags = "--func", functions, "--optimizer", optimizers, "--runs", size.of(200, 4), "--budget", 1000
    return _report("37 functions × 10 optimizers", *flags)


def bbob(size: Size) -> Iterator[Finding]:
    """COCO's experiment with five optimizers, at 100 × D evaluations."""
    if size.quick:
        return iter(["Skipped: compiling BBOB's functions is not quick."])
    return _report("BBOB × 5 optimizers", "--config", _BBOB, "--optimizer", _FIVE, "--budget", "100d")


def _report(name: str, *flags: object) -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "study")
        study = cost_of((BENCHBOX, "run", *flags, "--out", folder))
        report = cost_of((BENCHBOX, "report", folder))
        megabytes = (folder / "report.html").stat().st_size / 1e6
    rows: list[Row] = [
        ("run", study.seconds, study.cpu_seconds, ""),
        ("report", report.seconds, report.cpu_seconds, megabytes),
    ]
    yield Table(f"{name}.", ["Command", "Seconds", "CPU seconds", "MB of HTML"], rows)
    yield at_most(f"{name}: time of the report", 30, report.seconds, " s")
    yield at_most(f"{name}: size of the report", 10, megabytes, " MB")


if __name__ == "__main__":
    sys.exit(sections.run(__doc__, {"all": [sigma, bbob]}))
