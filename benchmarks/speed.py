"""Measures benchbox's speed against its targets, and prints the tables of docs/performance.md.

The parts `kernels` and `rivals` count CPU time. `commands` also reads the wall clock, so it needs a quiet
machine. The exit status is 1 if a target is missed.
"""

import sys

import bump
import commands
import kernels
import libraries
import scalar
import sections

PARTS = {
    "kernels": (scalar.c, bump.levels, kernels.steps, kernels.histories, kernels.user),
    "rivals": (libraries.libraries, scalar.avx2),
    "commands": (
        commands.start,
        commands.first,
        commands.recording,
        commands.workers,
        commands.thesis,
        commands.scaling,
    ),
}

if __name__ == "__main__":
    sys.exit(sections.run(__doc__, PARTS))
