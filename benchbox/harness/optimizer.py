"""What an optimizer declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from benchbox.harness.options import Context, Option, Options, declared
from benchbox.lanes import WIDTH


@dataclass(frozen=True, eq=False)
class Optimizer:
    """`search` is the loop, in one of two forms.

    With a `width`, it is compiled: `search(problem: Books, rng: Stream, options)`. At `WIDTH` its runs march
    in step on the lanes; at `SCALAR` each takes its own branches. It may set `problem.verdict`.

    With `width=None`, it is Python: `search(problem: Counted, start, rng: numpy Generator, options)`.
    It may return one of its `verdicts`.
    """

    name: str
    summary: str
    source: str
    search: Callable[..., Any]
    options: type[Options] = Options
    width: int | None = WIDTH
    statuses: tuple[str, ...] = ("schedule",)  # A run's `status`. The first is the default.
    deterministic: bool = False  # It draws no random numbers, and is given no `rng` if it is Python.
    library: str | None = None  # The package that does the work, whose version its results depend on.
    module: str | None = None  # The part of it to import before any clock runs, if it loads that lazily.
    extra: str | None = None  # The extra of benchbox-opt that installs that package.

    @cached_property
    def declared(self) -> dict[str, Option]:
        return declared(self.options)

    def plan(self, given: Mapping[str, Any], context: Context) -> Options:
        return self.options(**given).plan(context)
