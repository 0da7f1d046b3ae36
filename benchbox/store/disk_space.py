"""How much disk a study takes, and whether there is that much."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from benchbox.support.errors import BenchboxError

# Bytes, measured on the thesis's functions and rounded up. A history's length depends on the optimizer.
_ROW, _COORDINATE, _HISTORY, _CELL = 45, 8, 200, 600

_UNITS = {"TB": 1e12, "GB": 1e9, "MB": 1e6, "kB": 1e3}


def cell_size(runs: int, dim: int, history: bool) -> int:
    return _CELL + runs * (_ROW + 2 * dim * _COORDINATE + history * _HISTORY)


def check_disk_space(place: Path, size: int, stored: Iterable[Path]) -> None:
    """The files that are `stored` there already are part of the `size`."""
    with suppress(OSError):  # A place that cannot be read is refused when it is opened.
        existing = next(folder for folder in [place.absolute(), *place.absolute().parents] if folder.exists())
        total, _, free = shutil.disk_usage(existing)  # Some network file systems report no size.
        if total and size > free and (needed := size - sum(part.stat().st_size for part in stored)) > free:
            raise BenchboxError(
                f"The study needs about {size_text(needed)} in {place}, and {size_text(free)} are free. "
                "Lower --runs, add --no-history, or choose another --out."
            )


def size_text(size: int) -> str:
    unit = next((name for name, unit in _UNITS.items() if size >= unit), "kB")
    amount = size / _UNITS[unit]
    return f"{amount:,.{int(amount < 10)}f} {unit}"
