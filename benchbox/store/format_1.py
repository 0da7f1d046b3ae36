"""What a record of format 1 leaves unsaid."""

import re
from typing import Any

from benchbox.problems.criteria import LOOSE_FROM_DIM
from benchbox.problems.modes import VALUE, VOLUME

# The built-in functions of release 1.0.0 on which the volume criteria are sound.
_BY_VOLUME = re.compile(r"sphere|rosenbrock|step|rastrigin|schwefel|salomon|whitley|keane|sigma-(?!37)\d\d")
_BBOB = re.compile(r"bbob-\d\d(?::instance=(\d+))?")
_BBOB_TOLERANCE = 1e-8


def upgraded(data: dict[str, Any]) -> dict[str, Any]:
    for function in data["functions"]:
        info, spec = function["target"], function["spec"] or ""
        sound = _BY_VOLUME.fullmatch(spec) and info["minimizers"] and len(info["bounds"]) < LOOSE_FROM_DIM
        info["criterion"] = VOLUME if sound else VALUE
        if bbob := _BBOB.fullmatch(spec):
            info["tolerance"] = _BBOB_TOLERANCE
            info["instances"] = [[int(bbob[1] or 1), info["minimum"], info["minimizers"]]]
    return data | {"defaults_in_seed": True}
