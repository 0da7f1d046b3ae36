"""What a record of format 1 leaves unsaid."""

import base64
import json
import platform
import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from benchbox.problems.criteria import LOOSE_FROM_DIM
from benchbox.problems.modes import VALUE, VOLUME
from benchbox.support.fingerprint import framed_fingerprint

HASH_LENGTH = 24

# The built-in functions of release 1.0.0 on which the volume criteria are sound.
_BY_VOLUME = re.compile(r"sphere|rosenbrock|step|rastrigin|schwefel|salomon|whitley|keane|sigma-(?!37)\d\d")
_BBOB = re.compile(r"bbob-\d\d(?::instance=(\d+))?")
_BBOB_TOLERANCE = 1e-8


def upgraded(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    for function in data["functions"]:
        info, spec = function["target"], function["spec"] or ""
        sound = _BY_VOLUME.fullmatch(spec) and info["minimizers"] and len(info["bounds"]) < LOOSE_FROM_DIM
        info["criterion"] = VOLUME if sound else VALUE
        if bbob := _BBOB.fullmatch(spec):
            info["tolerance"] = _BBOB_TOLERANCE
            info["instances"] = [[int(bbob[1] or 1), info["minimum"], info["minimizers"]]]
    with suppress(OSError):  # The hash of a DataFrame depends on this version, which only the summary gives.
        if found := re.search(rb'"pandas_version": "([\w.+]+)"', (folder / "summary.parquet").read_bytes()):
            data["versions"]["pandas"] = found[1].decode()
    return data | {"defaults_in_seed": True}


def optimizer_hashes(search: object, versions: Mapping[str, str]) -> tuple[list[str], bool]:
    """What release 1.0.0 may have stored for one's own optimizer, and whether it can have stored no other.

    It hashed the user's function amid its own bytecode. format_1.json has those bytes, by version of Python,
    from tests/store/release-1.0.0/frame.py. Most hold for other patch releases too.
    """
    frames: dict[str, list[str]] = json.loads(Path(__file__).with_suffix(".json").read_bytes())
    unpacked = ([zlib.decompress(base64.b85decode(part)) for part in frame] for frame in frames.values())
    hashes = [framed_fingerprint(frame, search, versions)[:HASH_LENGTH] for frame in unpacked]
    return hashes, platform.python_version() in frames
