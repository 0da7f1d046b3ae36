"""Builds the rivals that are written in C."""

import ctypes
import os
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

_COMPILER = os.environ.get("CC", "cc")

NO_COMPILER = f"Skipped: there is no C compiler named {_COMPILER}. Set CC."


def has_compiler() -> bool:
    return shutil.which(_COMPILER) is not None


@cache
def built(name: str, *definitions: str) -> ctypes.CDLL:
    """A source file of this folder, compiled for the same CPU as the lanes."""
    cpu = os.environ.get("NUMBA_CPU_NAME", "native")
    flags = ["-O3", f"-march={cpu}", "-fno-math-errno", "-shared", "-fPIC", *(f"-D{d}" for d in definitions)]
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name(name), Path(folder, "rival.so")
        subprocess.run([_COMPILER, *flags, source, "-o", library, "-lm"], check=True)
        return ctypes.CDLL(str(library))
