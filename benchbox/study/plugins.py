"""What installed packages offer through entry points."""

import warnings
from collections.abc import Callable, Iterator
from importlib.metadata import entry_points
from typing import Any, NamedTuple, TypeVar

from benchbox.support.values import is_sequence

_T = TypeVar("_T")


class PluginWarning(UserWarning):
    """A plug-in is broken or takes a name in use. Everything else still works."""


class Offer(NamedTuple):
    name: str  # Of the entry point.
    is_group: bool  # It names a sequence, whose members keep their own names.
    members: list[Any]


def offers(group: str, adapt: Callable[[Any, str | None], _T]) -> Iterator[Offer]:
    """Ours come first. `adapt` takes each object, with its name unless it is in a sequence."""
    points = entry_points(group=group)
    for point in sorted(points, key=lambda point: not point.value.startswith("benchbox_functions.")):
        try:
            loaded = point.load()
            is_group = not callable(loaded) and is_sequence(loaded)
            members = [adapt(item, None) for item in loaded] if is_group else [adapt(loaded, point.name)]
        except (Exception, SystemExit) as error:
            warn(f"The plug-in '{point.name}' ({point.value}) is broken: {type(error).__name__}: {error}")
        else:
            yield Offer(point.name, is_group, members)


def claim(registry: dict[str, _T], name: str, entry: _T) -> bool:
    if name.lower() in registry:
        warn(f"A plug-in offers '{name}', but that name is taken. It is left out.")
        return False
    registry[name.lower()] = entry
    return True


def warn(message: str) -> None:
    warnings.warn(message, PluginWarning, stacklevel=2)
