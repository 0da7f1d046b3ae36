"""The command line of a benchmark that is made of sections."""

import argparse
import os
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib.metadata import version

from findings import Finding, Goal, Table, goals_table
from timing import FULL, QUICK, Size, use_one_blas_thread

from benchbox.lanes.machine import cpu, has_mask_registers

Section = Callable[[Size], Iterator[Finding]]


def run(description: str | None, parts: Mapping[str, Sequence[Section]]) -> int:
    """Print the findings of the chosen sections. Returns the exit status: 1 if a target is missed."""
    known = {section.__name__: [section] for part in parts.values() for section in part} | dict(parts)
    parser = argparse.ArgumentParser(
        description=description, epilog=_listing(parts), formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="a part or a section; default: all")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to show that it works")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"there is no part or section {unknown[0]!r}. Choose from {', '.join(known)}.")

    use_one_blas_thread()
    print(_machine())
    goals = []
    for section in dict.fromkeys(section for name in arguments.names or parts for section in known[name]):
        print(f"\n## {section.__name__}", flush=True)
        for finding in section(QUICK if arguments.quick else FULL):
            if isinstance(finding, Goal):
                goals.append(finding)
            else:
                print(f"\n{finding.markdown() if isinstance(finding, Table) else finding}", flush=True)
    if arguments.quick:
        print("\nWith --quick the sizes are tiny and no cache is emptied, so no target is judged.")
        return 0
    if goals:
        print(f"\n## Targets\n\n{goals_table(goals).markdown()}")
    return 0 if all(goal.met for goal in goals) else 1


def _listing(parts: Mapping[str, Sequence[Section]]) -> str:
    return "\n\n".join(
        "\n".join([f"{name}:", *(f"  {section.__name__:10} {section.__doc__}" for section in part)])
        for name, part in parts.items()
    )


def _machine() -> str:
    vectors = "with" if has_mask_registers() else "without"
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "iminuit", "scipy"))
    hardware = f"CPU: {cpu()[1]}, {vectors} AVX-512, {os.cpu_count()} cores."
    return f"{hardware} Python {platform.python_version()}, {packages}."
