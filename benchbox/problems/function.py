"""A test function with its box, constraints and optimum."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from benchbox.problems import parameters
from benchbox.problems.bounds import GivenPoint, Range
from benchbox.problems.instances import Instances
from benchbox.problems.modes import VALUE
from benchbox.problems.signature import Signature, signature_of
from benchbox.support import limits
from benchbox.support.errors import BenchboxError
from benchbox.support.types import Box

DEFAULT_DIM = 2


@dataclass(frozen=True, eq=False)
class Function:
    """One range or coordinate serves all axes. In a dimension that no `optimum` fits, it is unknown."""

    name: str
    formula: Callable[..., Any]
    bounds: Box | tuple[Range, ...] = ()
    optimum: tuple[GivenPoint, ...] = ()  # All global minimizers.
    more_minimizers: bool = False  # Unless this is set.
    minimum: float | None = None  # If not given, the value at the first minimizer.
    criterion: str = VALUE  # `volume` where a ball around the optimum is a sound test in few dimensions.
    tolerance: float | None = None
    dim: int | None = None  # Set if there is only one.
    least_dim: int = 1
    constraints: tuple[Callable[..., Any], ...] = ()  # A point is feasible where each is ≤ 0.
    start: GivenPoint | None = None  # For the start mode `standard`.
    plateau: float | None = None
    defined_outside: bool = False  # Beyond its box, and with no value there as low as the minimum.
    residuals: bool = False  # The formula returns residuals, whose sum of squares is minimized.
    args: tuple[object, ...] = ()  # Passed after the parameters, as in SciPy.
    lmfit: Any = None  # The `Parameters` that were its bounds. The formula may want a copy of them.
    instances: Instances | None = None  # `formula` is then the first of them.
    summary: str = ""
    source: str = ""
    aliases: tuple[str, ...] = ()
    spec: str | None = None  # What `--func` takes to load it.

    def __call__(self, *arguments: object, **keywords: object) -> Any:
        return self.formula(*arguments, **keywords)

    def __eq__(self, other: object) -> bool:
        """Data are compared by identity, since arrays have no plain equality."""
        return isinstance(other, Function) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def __benchbox_formula__(self) -> Callable[..., Any]:
        """What to compile where another function calls this one."""
        return self.formula

    @property
    def signature(self) -> Signature:
        return signature_of(self.formula, len(self.args), [entry.name for entry in self.ranges])

    @property
    def ranges(self) -> tuple[Range, ...]:
        return tuple(Range(*ends) for ends in self.bounds)

    def with_options(self, options: Mapping[str, str]) -> "Function":
        raise BenchboxError(f"{self.name} has no options, so it cannot take {', '.join(map(repr, options))}.")

    def on_python_tier(self) -> "Function":
        """What stands for it where `--tier` or a stored study asks for the Python tier."""
        return self

    def placed(
        self,
        bounds: Sequence[Range] = (),
        optimum: Sequence[GivenPoint] = (),
        start: GivenPoint | None = None,
        minimum: float | None = None,
    ) -> "Function":
        """With these in place of its own. What is given for each axis fixes its dimension."""
        signature = replace(self, bounds=(*self.ranges, *bounds)).signature
        ranges = parameters.matched(self.name, signature, self.ranges, bounds)
        own = self._refixed(parameters.matched(self.name, signature, self.ranges, ()), ranges)
        start, minimum = start or own.start, own.minimum if minimum is None else minimum
        optima = [
            parameters.free_coordinates(self.name, "optimum", p, ranges) for p in optimum or own.optimum
        ]
        guess = parameters.free_coordinates(self.name, "start", start, ranges) if start else ()
        free = [entry for entry in ranges if not entry.fixed]
        is_counted = len(ranges) > 1 or any(entry.name for entry in ranges)
        sizes = {
            f"{'free ' * (len(free) < len(ranges))}parameters in its bounds": len(free) * is_counted,
            "coordinates in its optimum": _if_several(optima[0] if optima else ()),
            "coordinates in its start": _if_several(guess),
        }
        sizes = {what: size for what, size in sizes.items() if size}
        if len(set(sizes.values())) > 1:
            found = " but ".join(f"{size} {what}" for what, size in sizes.items())
            raise BenchboxError(f"{self.name} has {found}. Give one for each axis, or one for all.")
        dim = next(iter(sizes.values()), None)
        return replace(
            self, bounds=ranges, optimum=tuple(optima), start=guess or None, minimum=minimum, dim=dim
        )

    def checked_dim(self, dim: int | None) -> int:
        dim = dim or self.dim or max(DEFAULT_DIM, self.least_dim)
        if self.dim not in (None, dim):
            raise BenchboxError(f"{self.name} has dimension {self.dim}, not {dim}. Leave out --dim.")
        if not self.least_dim <= dim <= limits.DIM:
            raise BenchboxError(
                f"{self.name} takes dimensions {self.least_dim} to {limits.DIM:,}, not {dim:,}."
            )
        return dim

    def _refixed(self, old: Sequence[Range], new: Sequence[Range]) -> "Function":
        """Other fixed values move the start, and void the minimum unless a known minimizer has them."""
        before, after = ({(f.place, f.value) for f in parameters.fixed_among(own)} for own in (old, new))
        if not before and not after:
            return self
        points = [parameters.carried_over(point, old, new) for point in self.optimum if before <= after]
        kept = tuple(point for point in points if point == parameters.at_fixed_values(point, new))
        start = self.start and parameters.at_fixed_values(parameters.carried_over(self.start, old, new), new)
        minimum = self.minimum if kept or before == after else None
        return replace(self, optimum=kept, minimum=minimum, start=start)

    def _key(self) -> dict[str, object]:
        return vars(self) | {"args": list(map(id, self.args)), "lmfit": id(self.lmfit)}


def _if_several(items: Sequence[object]) -> int:
    return len(items) if len(items) > 1 else 0
