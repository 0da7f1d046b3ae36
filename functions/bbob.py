"""The 24 noiseless BBOB functions (Hansen, Finck, Ros and Auger, 2009), in any choice of their instances."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NoReturn, cast

import numpy as np
from benchbox_functions import bbob_formulas as f
from benchbox_functions import bbob_instances

from benchbox.lanes import Real, Rows
from benchbox.problems.formulas import Formula
from benchbox.problems.function import Function
from benchbox.problems.info import Instance
from benchbox.support import values
from benchbox.support.errors import BenchboxError, require_extra, unknown
from benchbox.support.types import Floats

_LAST_INSTANCE = 200_000  # An instance is seeded with about 10,000 times its number, which must fit 32 bits.
_MOST_INSTANCES = 1_000  # Of one function. The record lists the optimum of each.

_LINEAR_SLOPE = 5  # Beyond the corner that holds its optimum it is flat, so a shift would make a plateau.
_MANY_MINIMIZERS = (16, 23)

_NOT_UNIQUE = "Only one of its many global minimizers is listed."
_DEFINITIONS = (
    (f.sphere, "Sphere."),
    (f.ellipsoid, "Separable ellipsoid."),
    (f.rastrigin, "Separable Rastrigin."),
    (f.bueche_rastrigin, "Büche-Rastrigin."),
    (f.linear_slope, "Linear slope."),
    (f.attractive_sector, "Attractive sector."),
    (f.step_ellipsoid, "Step ellipsoid."),
    (f.rosenbrock, "Rosenbrock."),
    (f.rotated_rosenbrock, "Rotated Rosenbrock."),
    (f.rotated_ellipsoid, "Rotated ellipsoid."),
    (f.rotated_ellipsoid, "Discus."),
    (f.bent_cigar, "Bent cigar."),
    (f.sharp_ridge, "Sharp ridge."),
    (f.different_powers, "Different powers."),
    (f.rotated_rastrigin, "Rotated Rastrigin."),
    (f.weierstrass, f"Weierstrass. {_NOT_UNIQUE}"),
    (f.schaffer, "Schaffer's F7, condition 10."),
    (f.schaffer, "Schaffer's F7, condition 1000."),
    (f.griewank_rosenbrock, "Griewank-Rosenbrock."),
    (f.schwefel, "Schwefel."),
    (f.gallagher, "Gallagher's 101 peaks."),
    (f.gallagher, "Gallagher's 21 peaks."),
    (f.katsuura, f"Katsuura. {_NOT_UNIQUE}"),
    (f.lunacek, "Lunacek's bi-Rastrigin."),
)
_FORMULAS = tuple(f.with_data(function) for function, _ in _DEFINITIONS)

_numbers = lru_cache(maxsize=32)(bbob_instances.numbers)  # Making them takes time cubic in the dimension.


@lru_cache(maxsize=128)
def _ioh_problem(function: int, instance: int, dim: int) -> Any:
    import ioh

    return ioh.get_problem(function, instance, dim, ioh.ProblemClass.BBOB)


@dataclass(frozen=True)
class _Instances:
    function: int
    numbers: tuple[int, ...] = (1,)

    def __call__(self, x: Floats) -> float:
        """The first instance, in plain Python."""
        point = np.array(x, dtype=float)
        if not np.isfinite(point).all():
            return math.nan
        numbers = self.data(len(point), self.numbers[0]).copy()
        try:  # The slices of a memoryview are views, as those of `Rows` are.
            return self.formula(point.tolist(), cast(Rows, numbers.data))
        except (OverflowError, ValueError):  # Far outside the box; the second from the cosine of infinity.
            return math.inf

    @property
    def formula(self) -> Callable[[Rows, Rows], Real]:
        return _FORMULAS[self.function - 1]

    def data(self, dim: int, number: int) -> Floats:
        return _numbers(self.function, number, dim)

    def in_python(self, dim: int, number: int) -> Formula:
        return replace(self, numbers=(number,))

    def optimum(self, dim: int, number: int) -> Instance:
        x = bbob_instances.x_opt(self.function, number, dim)
        return Instance(number, bbob_instances.f_opt(self.function, number), (tuple(x.tolist()),))

    @property
    def __benchbox_formula__(self) -> NoReturn:
        """The reason why a function that calls this one is not compiled."""
        raise NotImplementedError("it calls a BBOB function, which needs the data of its instance")


@dataclass(frozen=True)
class _FromIoh(_Instances):
    """Plain data, since ioh's own objects cannot be pickled and count their calls."""

    def __call__(self, x: Floats) -> float:
        return _ioh_problem(self.function, self.numbers[0], len(x))(x)

    def optimum(self, dim: int, number: int) -> Instance:
        best = _ioh_problem(self.function, number, dim).optimum
        return Instance(number, best.y, (tuple(map(float, best.x)),))


@dataclass(frozen=True, eq=False)
class _Bbob(Function):
    formula: _Instances

    def on_python_tier(self) -> Function:
        """With ioh's values and optima to the last bit, so that the studies of release 1.0.0 go on."""
        require_extra("ioh", "bbob", "BBOB on the Python tier, where all its studies of release 1.0.0 are,")
        theirs = _FromIoh(self.formula.function, self.formula.numbers)
        return replace(self, formula=theirs, instances=theirs)

    def with_options(self, options: Mapping[str, str]) -> Function:
        for name in options:
            if name.lower() != "instance":
                raise unknown("BBOB option", name, ["instance"])
        text, *others = options.values()
        if others:
            raise BenchboxError("The option instance is given twice. For several, write instance=1-5,71.")
        try:
            chosen = replace(self.formula, numbers=_read_instances(text))
        except BenchboxError as error:
            raise BenchboxError(f"{_name(self.formula.function)}, option instance: {error}") from None
        return replace(self, name=_name(chosen.function, chosen.numbers), formula=chosen, instances=chosen)


def _read_instances(text: str) -> tuple[int, ...]:
    numbers = values.counts(text, 1, _LAST_INSTANCE)
    if len(numbers) > _MOST_INSTANCES:
        raise BenchboxError(f"{len(numbers):,} instances are beyond the limit of {_MOST_INSTANCES:,}.")
    return numbers


def _name(function: int, instances: tuple[int, ...] = (1,)) -> str:
    """One name for each list of instances, however it was typed, since the name seeds the runs."""
    consecutive = itertools.groupby(enumerate(instances), lambda entry: entry[1] - entry[0])
    spans = [[number for _, number in span] for _, span in consecutive]
    listed = ",".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)
    return f"bbob-{function:02}" + f":instance={listed}" * (instances != (1,))


FUNCTIONS = tuple(
    _Bbob(
        name=_name(number),
        formula=_Instances(number),
        instances=_Instances(number),
        tolerance=1e-8,
        bounds=((-5.0, 5.0),),
        least_dim=2,
        more_minimizers=number in _MANY_MINIMIZERS,
        defined_outside=number != _LINEAR_SLOPE,
        summary=summary,
        source="Hansen, Finck, Ros and Auger (2009)",
    )
    for number, (_, summary) in enumerate(_DEFINITIONS, 1)
)
