"""Random streams, one a lane, each seeded from its run's identity alone."""

import ctypes

import numpy as np
from numpy.typing import NDArray

from benchbox.lanes import (
    Mask,
    Real,
    Rows,
    cauchy_of,
    direction_of,
    exponential_of,
    fma,
    normals_of,
    struct,
    uniform_of,
    where,
    xoroshiro,
)
from benchbox.support.files import digest


def random_bits(identity: str, runs: range, count: int) -> NDArray[np.uint64]:
    """`count` words for each run, by SplitMix64 (Steele, Lea and Flood, 2014) used as a counter hash."""
    step = np.uint64(0x9E3779B97F4A7C15)
    key = np.uint64(int(digest(identity)[:16], 16))
    of_run = _mix(key + step * np.arange(runs.start, runs.stop, dtype=np.uint64))
    return _mix(of_run[:, None] + step * np.arange(1, count + 1, dtype=np.uint64))


def random_uniforms(identity: str, runs: range, count: int) -> NDArray[np.float64]:
    return (random_bits(identity, runs, count) >> np.uint64(11)) * 2.0**-53


def _mix(z: NDArray[np.uint64]) -> NDArray[np.uint64]:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@struct
class Stream(ctypes.Structure):
    """The `rng` of a compiled optimizer.

    A draw that not every run makes, such as one inside `while any_of(pending)`, must pass that mask as
    `wanted`. The other streams then stand still, and no run depends on its neighbours.

    Uniform numbers have 52 random bits. The other distributions are computed in single precision.
    """

    s0: Real
    s1: Real
    lane: int

    def uniform(self, wanted: Mask = True) -> Real:
        """Uniform in the open interval (0, 1)."""
        return uniform_of(self._word(wanted))

    def symmetric(self, wanted: Mask = True) -> Real:
        """Uniform in (−1, 1), never 0."""
        return fma(self.uniform(wanted), 2.0, -1.0)

    def exponential(self, wanted: Mask = True) -> Real:
        """With mean 1, never 0."""
        return exponential_of(self._word(wanted))

    def direction(self, wanted: Mask = True) -> tuple[Real, Real]:
        """A uniform point of the unit circle."""
        return direction_of(self._word(wanted))

    def normal_pair(self, wanted: Mask = True) -> tuple[Real, Real]:
        """Two independent standard normals. The second is never 0, and is the one to divide by."""
        return normals_of(self._word(wanted))

    def cauchy_pair(self, wanted: Mask = True) -> tuple[Real, Real]:
        """An isotropic Cauchy step in the plane: two standard normals over the size of a third."""
        return cauchy_of(self._word(wanted))

    def normals(self, out: Rows, wanted: Mask = True) -> None:
        """Fill `out` with standard normals. Lanes that are not `wanted` get arbitrary numbers."""
        for i in range(0, len(out), 2):
            out[i], second = self.normal_pair(wanted)
            if i + 1 < len(out):
                out[i + 1] = second

    def _word(self, wanted: Mask) -> Real:
        s0, s1, word = xoroshiro(self.s0, self.s1)
        self.s0 = where(wanted, s0, self.s0)
        self.s1 = where(wanted, s1, self.s1)
        return word
