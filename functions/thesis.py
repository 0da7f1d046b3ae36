"""The seven functions of Brachem's tester (2009)."""

from collections.abc import Callable
from math import cos, floor, pi, sin, sqrt
from typing import Any

from benchbox.lanes import Real, Rows
from benchbox.problems.function import Function
from benchbox.problems.modes import VOLUME


def sphere(x: Rows) -> Real:
    """One smooth bowl."""
    total = 0.0
    for v in x:
        total += v**2
    return total


def rosenbrock(x: Rows) -> Real:
    """A narrow, curved valley."""
    total = 0.0
    for i in range(len(x) - 1):
        total += 100 * (x[i] ** 2 - x[i + 1]) ** 2 + (1 - x[i]) ** 2
    return total


def step(x: Rows) -> Real:
    """Flat terraces, with no slope to follow."""
    total = 0.0
    for v in x:
        total += floor(v)
    return total


def rastrigin(x: Rows) -> Real:
    """A bowl with a regular grid of local minima."""
    total = 10.0 * len(x)
    for v in x:
        total += v**2 - 10 * cos(2 * pi * v)
    return total


def schwefel(x: Rows) -> Real:
    """The best minima lie far apart, near the corners."""
    total = 0.0
    for v in x:
        total += v * sin(sqrt(abs(v)))
    return -total / len(x)


def salomon(x: Rows) -> Real:
    """Rings of local minima around the centre."""
    r = sqrt(sphere(x))
    return 1 - cos(2 * pi * r) + 0.1 * r


def whitley(x: Rows) -> Real:
    """Rosenbrock's valley under fine ripples, with cos(y²) as the thesis prints it."""
    total = 0.0
    for a in x:
        for b in x:
            y = 100 * (a**2 - b) ** 2 + (1 - b) ** 2
            total += y**2 / 4000 - cos(y**2) + 1
    return total


def _entry(
    number: int, formula: Callable[[Rows], Real], reach: float, optimum: float, **more: Any
) -> Function:
    return Function(
        name=formula.__name__,
        formula=formula,
        bounds=((-reach, reach),),
        optimum=((optimum,),),
        summary=formula.__doc__ or "",
        criterion=VOLUME,
        source="Brachem (2009)",
        aliases=(f"f{number}",),
        **more,
    )


# `step` and `schwefel` go lower outside their boxes.
FUNCTIONS = (
    _entry(1, sphere, 5.0, 0.0, defined_outside=True),
    _entry(2, rosenbrock, 2.0, 1.0, defined_outside=True, least_dim=2),
    _entry(3, step, 5.1, -5.05, plateau=-5.0),
    _entry(4, rastrigin, 5.0, 0.0, defined_outside=True),
    _entry(5, schwefel, 512.0, 420.96874635998205),
    _entry(6, salomon, 4.0, 0.0, defined_outside=True),
    _entry(7, whitley, 4.0, 1.0, defined_outside=True),
)
