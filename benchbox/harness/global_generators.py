"""`np.random` and `random`, which users' optimizers and noisy functions draw from."""

import pickle
import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray


def seed(words: NDArray[np.uint64]) -> None:
    np.random.seed(words.view(np.uint32))
    random.seed(words.tobytes())  # It hashes bytes, so the two do not make the same numbers.


def state() -> object:
    """Equal as long as nothing was drawn."""
    return random.getstate(), pickle.dumps(np.random.get_state(legacy=False))


@contextmanager
def preserved() -> Iterator[None]:
    of_numpy, of_python = np.random.get_state(legacy=False), random.getstate()
    try:
        yield
    finally:
        np.random.set_state(of_numpy)
        random.setstate(of_python)
