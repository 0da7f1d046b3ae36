"""The 24 noiseless BBOB functions (Hansen, Finck, Ros and Auger, 2009), computed by the `ioh` package."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NoReturn

from benchbox.problems.function import Function
from benchbox.problems.info import Instance
from benchbox.support import values
from benchbox.support.errors import BenchboxError, require_extra, unknown
from benchbox.support.types import Floats

# An instance is seeded with about 10,000 times its number, which must fit 32 bits.
_MOST_INSTANCES = 200_000

_LINEAR_SLOPE = 5  # Beyond the corner that holds its optimum it is flat, so a shift would make a plateau.
_MANY_MINIMIZERS = (16, 23)  # ioh lists one.

_NOT_UNIQUE = "Only one of its many global minimizers is listed: judge by the gap."
_SUMMARIES = (
    "Sphere.",
    "Separable ellipsoid.",
    "Separable Rastrigin.",
    "Büche-Rastrigin.",
    "Linear slope.",
    "Attractive sector.",
    "Step ellipsoid.",
    "Rosenbrock.",
    "Rotated Rosenbrock.",
    "Rotated ellipsoid.",
    "Discus.",
    "Bent cigar.",
    "Sharp ridge.",
    "Different powers.",
    "Rotated Rastrigin.",
    f"Weierstrass. {_NOT_UNIQUE}",
    "Schaffer's F7, condition 10.",
    "Schaffer's F7, condition 1000.",
    "Griewank-Rosenbrock.",
    "Schwefel.",
    "Gallagher's 101 peaks.",
    "Gallagher's 21 peaks.",
    f"Katsuura. {_NOT_UNIQUE}",
    "Lunacek's bi-Rastrigin.",
)


@lru_cache(maxsize=128)  # Making one takes time cubic in the dimension.
def _ioh_problem(number: int, instance: int, dim: int) -> Any:
    import ioh

    return ioh.get_problem(number, instance, dim, ioh.ProblemClass.BBOB)


@dataclass(frozen=True)
class _Formula:
    """Plain data, since ioh's own objects cannot be pickled and count their calls."""

    number: int
    instance: int = 1

    def __call__(self, x: Floats) -> float:
        return _ioh_problem(self.number, self.instance, len(x))(x)

    @property
    def numbers(self) -> tuple[int, ...]:
        return (self.instance,)

    @property
    def formula(self) -> NoReturn:
        raise NotImplementedError("the package ioh computes it")

    def data(self, dim: int, number: int) -> NoReturn:
        raise NotImplementedError("the package ioh computes it")

    def in_python(self, dim: int, number: int) -> "_Formula":
        return replace(self, instance=number)

    def optimum(self, dim: int, number: int) -> Instance:
        require_extra("ioh", "bbob", "BBOB")
        best = _ioh_problem(self.number, number, dim).optimum
        return Instance(number, best.y, (tuple(map(float, best.x)),))

    @property
    def __benchbox_formula__(self) -> NoReturn:
        """Asked for what to compile, it gives the compiled tiers their reason to refuse."""
        raise NotImplementedError("the package ioh computes it")


@dataclass(frozen=True, eq=False)
class _Bbob(Function):
    formula: _Formula

    def with_options(self, options: Mapping[str, str]) -> Function:
        family = _name(self.formula.number)
        for name in options:
            if name.lower() != "instance":
                raise unknown("BBOB option", name, ["instance"])
        text, *others = options.values()
        if others or "," in text:
            raise BenchboxError(
                "A BBOB function takes one instance. For several, name it again, as in "
                "--func bbob-15:instance=2 --func bbob-15:instance=3."
            )
        try:
            instance = values.count(text, 1, _MOST_INSTANCES)
        except BenchboxError as error:
            raise BenchboxError(f"{family}, option instance: {error}") from None
        name = family if instance == 1 else f"{family}:instance={instance}"
        return replace(
            self,
            name=name,
            formula=_Formula(self.formula.number, instance),
            instances=_Formula(self.formula.number, instance),
        )


def _name(number: int) -> str:
    return f"bbob-{number:02}"


FUNCTIONS = tuple(
    _Bbob(
        name=_name(number),
        formula=_Formula(number),
        instances=_Formula(number),
        tolerance=1e-8,
        bounds=((-5.0, 5.0),),
        least_dim=2,
        more_minimizers=number in _MANY_MINIMIZERS,
        defined_outside=number != _LINEAR_SLOPE,
        summary=summary,
        source="Hansen, Finck, Ros and Auger (2009), through ioh",
    )
    for number, summary in enumerate(_SUMMARIES, 1)
)
