"""Measures benchbox's speed against its targets, and prints the tables of docs/performance.md.

    python benchmarks/speed.py [--quick] [SECTION ...]

Run it on a quiet machine. It exits with 1 if a target is missed.
"""

import argparse
import os
import platform
import sys
from importlib.metadata import version

import commands
import kernels
import libraries
import scalar
from findings import Goal, Table, goals_table
from timing import FULL, QUICK

from benchbox.lanes.machine import cpu, has_mask_registers

SECTIONS = {
    section.__name__: section
    for section in (
        *(scalar.c, scalar.avx2, scalar.levels, libraries.libraries),
        *(kernels.steps, kernels.histories, kernels.user),
        *(commands.recording, commands.start, commands.workers),
        *(commands.thesis, commands.scaling, commands.report),
    )
}


def machine() -> str:
    vectors = "with" if has_mask_registers() else "without"
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "iminuit", "scipy"))
    hardware = f"CPU: {cpu()[1]}, {vectors} AVX-512, {os.cpu_count()} cores."
    return f"{hardware} Python {platform.python_version()}, {packages}."


def main() -> int:
    listing = "\n".join(f"  {name:10} {section.__doc__}" for name, section in SECTIONS.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"sections:\n{listing}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="default: all")
    parser.add_argument("--quick", action="store_true", help="a tenth of the runs, once: too few to judge by")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}. Choose from {', '.join(SECTIONS)}.")

    print(machine())
    goals = []
    for name in arguments.sections or SECTIONS:
        print(f"\n## {name}", flush=True)
        for finding in SECTIONS[name](QUICK if arguments.quick else FULL):
            if isinstance(finding, Goal):
                goals.append(finding)
            else:
                print(f"\n{finding.markdown() if isinstance(finding, Table) else finding}", flush=True)
    if goals:
        print(f"\n## Targets\n\n{goals_table(goals).markdown()}")
    return 0 if all(goal.met for goal in goals) else 1


if __name__ == "__main__":
    sys.exit(main())
