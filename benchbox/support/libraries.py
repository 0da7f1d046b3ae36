"""What is installed: versions, and hashes of source."""

import os
import platform
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from benchbox.support.files import digest
from benchbox.support.version import __version__

_SOURCE_SUFFIXES = (".py", ".json")


@cache
def version_of(package: str) -> str | None:
    """By the name that imports it, without importing it."""
    if package in ("benchbox", "python"):
        return __version__ if package == "benchbox" else platform.python_version()
    try:
        return metadata.version(package)
    except (metadata.PackageNotFoundError, ValueError):
        is_there = package.isidentifier() and _folders(package) is not None
        names = sorted(set(_distributions().get(package, ()))) if is_there else []
        return ", ".join(map(metadata.version, names)) or None


@cache
def source_of(*packages: str) -> str:
    """A hash of their Python files and of the data beside them."""
    places = [place for package in packages for place in _folders(package) or ()]
    return digest(*(Path(file).read_bytes() for place in places for file in _sources_in(place)))[:12]


def own_source() -> str:
    return source_of("benchbox", "benchbox_functions")


def _sources_in(place: str) -> list[str]:
    files = (os.path.join(folder, name) for folder, _, names in os.walk(place) for name in names)
    return sorted(file for file in (place, *files) if file.endswith(_SOURCE_SUFFIXES))


def _folders(package: str) -> list[str] | None:
    """Or its one file."""
    try:
        spec = find_spec(package)
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    return list(spec.submodule_search_locations or filter(None, [spec.origin]))


@cache
def _distributions() -> dict[str, list[str]]:
    return dict(metadata.packages_distributions())
