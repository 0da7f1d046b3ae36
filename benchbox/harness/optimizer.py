"""What an optimizer declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from benchbox.harness.options import Context, Option, Options, declared
from benchbox.lanes import WIDTH
from benchbox.problems.info import ProblemInfo
from benchbox.support.errors import BenchboxError


class CallSite(NamedTuple):
    """The names of the function and of the start, in code that also defines `np` and `bounds`."""

    f: str
    start: str
    dim: int


class LibraryCall(NamedTuple):
    needs: str  # What to import: `module`, or `module:name`.
    lines: list[str]  # They leave the result in `x`.


@dataclass(frozen=True, eq=False)
class Optimizer:
    """`search` is the loop, in one of two forms.

    With a `width`, it is compiled: `search(problem: Evaluator, rng: Stream, options)`. At `WIDTH` or
    `NARROW` its runs advance in step on the lanes; at `SCALAR` each takes its own branches. It may set
    `problem.status`.

    With `width=None`, it is Python: `search(problem: CountedObjective, start, rng: Generator, options)`.
    It may return one of its `statuses`.
    """

    name: str
    summary: str
    source: str
    search: Callable[..., Any]
    options: type[Options] = Options
    width: int | None = WIDTH
    statuses: tuple[str, ...] = ("schedule",)  # A run's `status`. The first is the default.
    deterministic: bool = False  # It draws no random numbers, and is given no `rng` if it is Python.
    refills: bool = False  # Its loop takes up run after run in each lane, through `Evaluator.begin`.
    least_dim: int = 1
    needs_residuals: bool = False
    library: str | None = None  # The package that does the work, whose version its results depend on.
    module: str | None = None  # The part of it to import before any clock runs, if it loads that lazily.
    extra: str | None = None  # The extra of benchbox-opt that installs that package.
    # Of a twin of a library's optimizer: the code that calls that library, given the planned options.
    library_call: Callable[[Any, CallSite], LibraryCall] | None = None

    @cached_property
    def declared(self) -> dict[str, Option]:
        return declared(self.options)

    def objection(self, info: ProblemInfo) -> str:
        """Why it cannot run on this problem, whatever its options; empty if it can."""
        if info.dim < self.least_dim:
            return f"it needs at least {self.least_dim} parameters, so not dimension {info.dim}."
        if self.needs_residuals and not info.residuals:
            return f"it needs residuals, and {info.name} gives one number. Return them, and add --residuals."
        return ""

    def plan(self, given: Mapping[str, object], context: Context) -> Options:
        info = context.problem.info
        if objection := self.objection(info):
            raise BenchboxError(objection)
        options = self.options(**given).plan(context)
        if options.reach() and info.log_axes:
            raise BenchboxError("with these options it leaves the box, which a logarithmic axis forbids.")
        return options
