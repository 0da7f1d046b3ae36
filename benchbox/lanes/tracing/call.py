"""The call that is being traced: which way it takes at each branch, and where Python would raise."""

import dis
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from types import CodeType, FrameType
from typing import Any

from benchbox.lanes.tracing.graph import NODES, Node
from benchbox.lanes.tracing.refusals import Untraceable, is_users
from benchbox.support.fingerprint import instructions_in

MOST_PATHS = 256
RAISED_BY_PYTHON = "Python would raise this"

_CURSORY_NODES = 3000


class GivenUp(BaseException):
    """Ends a cursory trace."""


@dataclass
class Call:
    planned: Sequence[tuple[Node, bool]] = ()  # Its first decisions. After them, every condition holds.
    room: int = MOST_PATHS  # For further decisions.
    decisions: dict[Node, bool] = field(default_factory=dict)
    faults: list[Node] = field(default_factory=list)  # Conditions under which Python raises.
    shadows: list[tuple[Any, Any]] = field(default_factory=list)  # See `symbolic.shadow_of`.
    as_text: str | None = None  # The place at which a symbolic value was turned into text.


class _State:
    call = Call()
    cursory = False
    whole_arrays = False  # Something was done that numba cannot do on the lanes: to an array, or a branch.
    data_written = False  # A symbolic value was stored in one of the user's arrays.


STATE = _State()


def give_up_if_long() -> None:
    if STATE.cursory and len(NODES) > _CURSORY_NODES and not STATE.whole_arrays:
        raise GivenUp


def decide(condition: Node) -> bool:
    call, STATE.whole_arrays = STATE.call, True
    if condition.op == "constant":
        return bool(condition.detail)
    if condition not in call.decisions:
        place = len(call.decisions)
        if place >= len(call.planned) + call.room:
            raise Untraceable(
                f"it has more than {MOST_PATHS} ways through its branches", "use np.where in place of `if`"
            )
        expected, taken = call.planned[place] if place < len(call.planned) else (condition, True)
        if expected is not condition:
            raise Untraceable(
                "it tests something else at each call", "make it depend on the parameters alone"
            )
        call.decisions[condition] = taken
    return call.decisions[condition]


def raises_if(condition: Node, error: type[Exception]) -> None:
    """Only a handler can tell the exception from a result of NaN, so only then is this a branch."""
    if not _is_handled(sys._getframe()):
        STATE.call.faults.append(condition)
    elif decide(condition):
        raise error(RAISED_BY_PYTHON)


def is_in_a_power(frame: FrameType) -> bool:
    steps = dis.get_instructions(frame.f_code)
    return any(step.offset == frame.f_lasti and step.argrepr in ("**", "**=") for step in steps)


def _is_handled(frame: FrameType | None) -> bool:
    while frame and frame.f_code.co_name != "_one_path":
        if frame.f_code.co_exceptiontable and _has_handler(frame.f_code):
            return True
        frame = frame.f_back
    return False


@cache
def _has_handler(code: CodeType) -> bool:
    names = [step.opname for step in instructions_in(code)]
    handlers = names.count("PUSH_EXC_INFO") - names.count("WITH_EXCEPT_START")
    return is_users(code.co_filename) and (handlers > 0 or "suppress" in code.co_names)
