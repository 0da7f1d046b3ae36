"""Adds this Python's entry to store/format_1.json, whose path it takes. Run it with release 1.0.0."""

import base64
import json
import platform
import sys
import zlib
from pathlib import Path
from types import SimpleNamespace

from benchbox.fingerprint import _Walk
from benchbox.harness.books import Books
from benchbox.optimizers.own import own_optimizer

from benchbox.lanes.random import Stream


def hashed(*things):
    walk, pieces = _Walk(), []
    walk.hasher = SimpleNamespace(update=pieces.append)
    for thing in things:
        walk.visit(thing, None, ())
    return b"".join(pieces)


def mine(problem, start, rng):
    pass


optimizer, path = own_optimizer(mine), Path(sys.argv[1])
before, after = hashed(optimizer.search, optimizer.options, Books, Stream, None).split(hashed(mine))
frame = [base64.b85encode(zlib.compress(part, 9)).decode() for part in (before, after)]
frames = json.loads(path.read_text()) if path.exists() else {}
path.write_text(json.dumps(frames | {platform.python_version(): frame}, indent=1) + "\n")
