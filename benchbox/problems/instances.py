"""A function that comes in numbered instances, such as BBOB's: one formula, and other data for each."""

from collections.abc import Callable
from typing import Protocol

from benchbox.lanes import Real, Rows
from benchbox.problems.formulas import Formula
from benchbox.problems.info import Instance
from benchbox.support.types import Floats


class Instances(Protocol):
    """Run i is on the instance `numbers[i % len(numbers)]`."""

    @property
    def numbers(self) -> tuple[int, ...]: ...

    @property
    def formula(self) -> Callable[[Rows, Rows], Real]:
        """To compile. It takes the point and, lane by lane, the `data` of the run's instance.

        It may write to those data, to keep intermediate results.
        """

    def data(self, dim: int, number: int) -> Floats:
        """Of the same length for all instances in one dimension."""

    def in_python(self, dim: int, number: int) -> Formula:
        """For the Python tier."""

    def optimum(self, dim: int, number: int) -> Instance: ...
