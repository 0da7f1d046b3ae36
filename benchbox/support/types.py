"""Type aliases. numpy is not imported for them, so that `benchbox --help` is instant."""

from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Floats: TypeAlias = NDArray[np.float64]
    Counts: TypeAlias = NDArray[np.int64]
    Bools: TypeAlias = NDArray[np.bool_]
else:
    Floats = Counts = Bools = object

Point = tuple[float, ...]
Box = tuple[tuple[float, float], ...]
