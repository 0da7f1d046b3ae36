"""What cannot be traced, with the user's line and what to write in its place."""

import os
import sys
import traceback
from collections.abc import Iterable
from types import FrameType

from benchbox.support.fingerprint import is_library_file

_HOME = os.path.dirname(os.path.dirname(os.path.dirname(__file__))) + os.sep

RAISED: list[str] = []  # A bare `except` can swallow the exception, but not this record of it.


class Untraceable(BaseException):
    """Not an `Exception`, so that the user's handlers do not take it for a failure of their own code."""

    def __init__(self, cause: str, advice: str = "", place: str | None = None) -> None:
        place = place_in(traceback.walk_stack(sys._getframe())) if place is None else place
        super().__init__(f"{cause}{place}{advice and ': '}{advice}")
        RAISED.append(str(self))


def is_users(file: str) -> bool:
    return not (
        file.startswith((_HOME, "<frozen", "<string"))
        or file.endswith((".pyx", ".pxi"))
        or is_library_file(file)
    )


def place_in(frames: Iterable[tuple[FrameType, int]]) -> str:
    """The user's first line among frames and line numbers that run from the innermost outwards."""
    for frame, line in frames:
        if frame.f_globals.get("__package__") == __package__ and frame.f_code.co_name == "explore":
            break  # Beyond lies whoever asked for the trace.
        if is_users(frame.f_code.co_filename):
            return written_place(frame.f_code.co_filename, line)
    return ""


def written_place(file: str, line: int) -> str:
    return f" ({os.path.basename(file)}, line {line})"


def unknown(name: str) -> Untraceable:
    return Untraceable(
        f"it applies {name} to a value that depends on the parameters",
        "write that step with numpy's arithmetic, sums and np.where",
    )
