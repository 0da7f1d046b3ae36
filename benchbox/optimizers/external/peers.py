"""What the optimizers that call another library share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from benchbox.harness.counted import CountedObjective
from benchbox.harness.options import option

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

CONVERGENCE = ("converged", "not-converged")


def status_of(result: "OptimizeResult") -> str:
    return "converged" if result.success else "not-converged"


def limit_option(counted: str, default: str, least: int = 1) -> Any:
    return option(
        "auto", f"most {counted}; auto is {default}, or fits the budget", least=least, words=("auto",)
    )


def limit(problem: CountedObjective, given: int | str, default: int) -> int:
    """A library's own limit on evaluations or steps. Under a budget, `auto` leaves the end to the harness."""
    if not isinstance(given, str):
        return given
    return default if problem.budget is None else problem.budget + 1


def switch_option(default: bool, help: str) -> Any:
    return option("true" if default else "false", help, words=("true", "false"))


@contextmanager
def quietly() -> Iterator[None]:
    """Libraries warn as they compute with infinite values, which the harness counts and reports itself."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        yield
