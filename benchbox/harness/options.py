"""How an optimizer declares its options, and fits them to a problem and a budget."""

import ctypes
import dataclasses
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, ClassVar, Self, cast

from benchbox.lanes import Word
from benchbox.problems.problem import Problem
from benchbox.support import limits, values
from benchbox.support.errors import BenchboxError, unknown

PENALTY = 1e6  # An optimizer with no rule of its own for constraints minimizes f + PENALTY × violation.


@dataclass(frozen=True)
class Option:
    default: object
    help: str
    words: tuple[str, ...] = ()
    above: float = -math.inf
    least: float = -math.inf
    below: float = math.inf
    most: float = math.inf
    kind: type | None = None  # Of its numbers; None if it takes only words.

    def read(self, text: str) -> object:
        if text.lower() in self.words:
            return text.lower()
        if self.kind is None or (self.words and text.isalpha()):
            raise unknown("value", text, self.words, "It can also be a number." if self.kind else "")
        if self.kind is int:
            return values.count(text, int(max(self.least, 0)), int(min(self.most, limits.ITERATIONS)))
        number = values.number(text)
        if not (self.above < number < self.below and self.least <= number <= self.most):
            raise BenchboxError(f"it must be {self._range()}, not {text}.")
        return number

    def allowed(self) -> str:
        numbers = {int: "a whole number", float: "a number"}
        kinds = [f"{numbers[self.kind]} {self._range()}".strip()] if self.kind else []
        return ", ".join([*kinds, *self.words])

    def _range(self) -> str:
        ends = {">": self.above, ">=": self.least, "<": self.below, "<=": self.most}
        return " and ".join(
            f"{sign} {values.written(end)}" for sign, end in ends.items() if math.isfinite(end)
        )


def option(default: float | str, help: str, **rule: Any) -> Any:
    """A field of `Options`, annotated `int`, `float` or `str`; with `words` also `int | str` and so on."""
    return field(default=default, metadata={"option": Option(default, help, **rule)})


def penalty_option() -> float:
    """The field `penalty: float` of an optimizer that uses `problem.evaluate` or `problem.penalized`."""
    return cast(float, option(PENALTY, "weight of the constraints' violation, which is added to f", above=0))


def derived(default: float = 0) -> Any:
    """A field of `Options` that `plan` fills in, and that no spec can set."""
    return field(default=default)


@dataclass(frozen=True)
class Context:
    problem: Problem
    budget: int | None  # The evaluations that this stage should plan for.
    given: Collection[str]  # The options that the spec sets.
    restarts: bool = False  # A search that ends with budget left begins again.

    @property
    def dim(self) -> int:
        return self.problem.info.dim

    def require_state(self, numbers: int) -> None:
        """Refuse options that would have one run keep too many numbers."""
        if numbers > limits.RUN_STATE:
            raise BenchboxError(
                f"in dimension {self.dim} a run would keep {numbers:,} numbers in memory, "
                f"beyond the limit of {limits.RUN_STATE:,}."
            )


@dataclass(frozen=True)
class Options:
    """A compiled optimizer receives these as run-time values, so a grid compiles once."""

    all_in_seed: ClassVar[bool] = False  # Release 1.0.0 keyed its seeds by all of them, whatever their names.

    def plan(self, context: Context) -> Self:
        """The options that a run uses. By default, a budget sets `iterations` unless the spec does."""
        if context.budget and hasattr(self, "iterations") and "iterations" not in context.given:
            return replace(self, iterations=context.budget)  # type: ignore[call-arg]
        return self

    def reach(self) -> float | None:
        """If set, the run may evaluate this far from the origin on each axis, in place of the box."""
        return None

    def violation_weight(self) -> float:
        penalty = getattr(self, "penalty", None)
        return penalty if isinstance(penalty, float) else PENALTY

    def resolved(self) -> Mapping[str, Any]:
        return vars(self)

    def packed(self) -> ctypes.Structure:
        own: type = type(self)
        struct = layout(own)
        kinds = {field[0]: field[1] for field in struct._fields_}
        return struct(*(Word.of(v) if kinds[name] is Word else v for name, v in vars(self).items()))


def declared(options: type[Options]) -> dict[str, Option]:
    kinds: dict[object, type | None] = {int: int, float: float, str: None, int | str: int, float | str: float}
    fields = [field for field in dataclasses.fields(options) if "option" in field.metadata]
    return {field.name: replace(field.metadata["option"], kind=kinds[field.type]) for field in fields}


@cache
def layout(options: type[Options]) -> type[ctypes.Structure]:
    kinds: dict[object, type] = {int: ctypes.c_int64, float: ctypes.c_double}
    fields = [(field.name, kinds.get(field.type, Word)) for field in dataclasses.fields(options)]
    members = {"_fields_": fields, "__module__": options.__module__}
    return type(options.__name__, (ctypes.Structure,), members)
