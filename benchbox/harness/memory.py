"""Memory that compiled code works in."""

import numpy as np

from benchbox.support.types import Floats

_LINE = 8  # Doubles in a cache line. A vector that straddles two is slow to load.


def aligned(count: int) -> Floats:
    memory = np.zeros(count + _LINE)
    skip = -(memory.ctypes.data // 8) % _LINE
    return memory[skip : skip + count]


class Scratch:
    """Behind `Evaluator.rows`. An optimizer asks for the same sizes in every call, so its memory is kept."""

    def __init__(self) -> None:
        self._pieces: list[tuple[Floats, int]] = []
        self._used = 0

    def release(self) -> None:
        self._used = 0

    def allocate(self, count: int) -> int:
        used = self._used
        self._used += 1
        if used < len(self._pieces) and len(self._pieces[used][0]) == count:
            self._pieces[used][0].fill(0.0)
        else:
            memory = aligned(count)
            self._pieces[used:] = [(memory, memory.ctypes.data)]
        return self._pieces[used][1]
