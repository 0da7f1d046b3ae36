"""Refusals: errors that name the cause and the fix, and need no traceback."""

import difflib
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from shlex import quote

_MOST_FAULTS_SHOWN = 20


class BenchboxError(ValueError):
    """Input that benchbox refuses. The message names the cause and the fix."""


class StudyStopped(RuntimeError):
    """A study that could not go on, through no fault of its input. What it has stored is kept."""


def unknown(
    kind: str, name: str, valid: Iterable[str], hint: str = "", shown: Iterable[str] = ()
) -> BenchboxError:
    """The refusal of a misspelt name, with the nearest valid one and all the others."""
    names = list(valid)
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    suggestion = f" Did you mean '{nearest[0]}'?" if nearest else ""
    choices = f"Valid names: {', '.join(shown or names)}." if names else "There are none."
    return BenchboxError(f"Unknown {kind} {name!r}.{suggestion} {choices} {hint}".rstrip())


def require_extra(module: str, extra: str, user: str) -> None:
    """Refuse with the install command if `module`, which `user` needs, is missing."""
    if find_spec(module) is None:
        raise BenchboxError(
            f"{user} needs the package '{module}'. Install it with: "
            f"{quote(sys.executable)} -m pip install 'benchbox-opt[{extra}]'"
        )


class Faults:
    """Collects refusals, so that the user hears of them all at once."""

    def __init__(self) -> None:
        self._messages: dict[str, None] = {}

    def __len__(self) -> int:
        return len(self._messages)

    def add(self, message: str) -> None:
        self._messages[message] = None

    @contextmanager
    def collect(self, prefix: str = "") -> Iterator[None]:
        try:
            yield
        except BenchboxError as error:
            self.add(f"{prefix}{error}")

    def raise_any(self) -> None:
        messages = list(self._messages)
        if len(messages) == 1:
            raise BenchboxError(messages[0])
        if messages:
            lines = [f"  - {message}" for message in messages[:_MOST_FAULTS_SHOWN]]
            if len(messages) > _MOST_FAULTS_SHOWN:
                lines.append(f"  - and {len(messages) - _MOST_FAULTS_SHOWN:,} more")
            raise BenchboxError("\n".join([f"{len(messages):,} faults:", *lines]))
