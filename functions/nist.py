"""The 27 nonlinear regression problems of NIST's Statistical Reference Datasets, which `nist.json` holds."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchbox.problems.axes import to_linear
from benchbox.problems.bounds import read_bounds
from benchbox.problems.function import Function
from benchbox.support.types import Floats

from .nist_models import MODELS, nelson

_RELATIVE_TOLERANCE = 1e-3
_LEAST_TOLERANCE = 1e-18  # Lanczos1's certified sum, 10⁻²⁵, is no more than rounding.


def _residuals(model: Callable[..., Floats], response: Floats, predictors: list[Floats], b: Floats) -> Floats:
    return response - model(b, *predictors)


def _entry(problem: dict[str, Any]) -> Function:
    model, lowest = MODELS[problem["name"]], problem["certified_rss"]
    *predictors, response = map(np.array, problem["data"].values())
    if model is nelson:
        response = to_linear(response[:, None], [0])[:, 0]
    return Function(
        name=f"nist-{problem['name'].lower()}",
        formula=partial(_residuals, model, response, predictors),
        residuals=True,
        bounds=read_bounds({f"b{place}": ends for place, ends in enumerate(problem["bounds"], 1)}),
        dim=len(problem["bounds"]),
        optimum=(tuple(problem["certified"]),),
        more_minimizers=problem["symmetric"],
        minimum=lowest,
        tolerance=max(_RELATIVE_TOLERANCE * lowest, _LEAST_TOLERANCE),
        start=tuple(problem["start"]),
        summary=f"{len(response)} points, {problem['difficulty']} difficulty.",
        source="NIST's Statistical Reference Datasets",
    )


FUNCTIONS = tuple(map(_entry, json.loads(Path(__file__).with_name("nist.json").read_bytes())["problems"]))
