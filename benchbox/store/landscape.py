"""The grid of a function's values that its maps are drawn on."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchbox.store.swap import located
from benchbox.support.files import atomic, slug
from benchbox.support.types import Floats


class Landscape(NamedTuple):
    """Values over the first two axes. In one dimension `y` is empty and `f` has one row."""

    x: Floats
    y: Floats
    f: Floats  # f[j, i] is the value at (x[i], y[j]); NaN where the function has no finite one.
    feasible: NDArray[np.bool_]
    through: Floats  # Above two dimensions, the slice passes through this point.


def landscape_path(folder: Path, function: str, dim: int) -> Path:
    return located(folder, "landscapes") / f"{slug(function)}-{dim}d.npz"


def write_landscape(path: Path, landscape: Landscape) -> None:
    path.parent.mkdir(exist_ok=True)
    with atomic(path, durable=False) as file:  # One that is lost is computed again.
        np.savez(file, **landscape._asdict())


def read_landscape(path: Path) -> Landscape | None:
    """None if there is no readable grid."""
    from zipfile import BadZipFile

    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return Landscape(**arrays)
    except (OSError, ValueError, TypeError, EOFError, BadZipFile):
        return None
