"""Calls a function once for each way through its branches, and merges the results."""

import dis
import math
import operator
import traceback
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

from benchbox.lanes.tracing import cells, functions, graph, indexing, products  # noqa: F401  (they register)
from benchbox.lanes.tracing.call import MOST_PATHS, RAISED_BY_PYTHON, STATE, Call, GivenUp
from benchbox.lanes.tracing.graph import Node
from benchbox.lanes.tracing.program import Trace
from benchbox.lanes.tracing.refusals import RAISED, Untraceable, is_users, place_in
from benchbox.lanes.tracing.schedule import schedule
from benchbox.lanes.tracing.scope import Scope
from benchbox.lanes.tracing.symbolic import Array, as_array

Decisions = list[tuple[Node, bool]]

# Python would raise these too. Another exception may be due to a symbolic value.
_GENUINE = (ArithmeticError, NameError, LookupError, SystemExit)


class Path(NamedTuple):
    decisions: Decisions
    value: Node


def traced(formula: Callable[[Any], object], dim: int, cursory: bool) -> Trace:
    STATE.cursory = cursory
    try:
        value, path = explore(formula, dim)
        return Trace(schedule(value, dim), schedule(path, dim) if path else None, "", STATE.whole_arrays)
    except GivenUp:
        refusal = ""
    except Untraceable as error:
        refusal = str(error)
    except RecursionError:
        refusal = str(graph.too_long(""))
    except Exception as error:
        refusal = _failure(error)
    return Trace(None, None, refusal, STATE.whole_arrays)


def explore(formula: Callable[[Any], object], dim: int) -> tuple[Node, Node | None]:
    """The value; and if there are branches, the number of the path that a point takes."""
    scope = Scope(formula)
    paths = _all_paths(scope, dim)
    if scope.watch.has_scratch and _all_paths(scope, dim) != paths:
        raise cells.stale()
    numbered = [Path(path.decisions, graph.constant(number)) for number, path in enumerate(paths)]
    return _merged(paths, 0), _merged(numbered, 0) if len(paths) > 1 else None


def _all_paths(scope: Scope, dim: int) -> list[Path]:
    paths: list[Path] = []
    waiting: list[Decisions] = [[]]
    while waiting:
        planned = waiting.pop()
        STATE.call = Call(planned, MOST_PATHS - len(paths) - len(waiting) - 1)
        value = _value(scope.formula, dim)
        if scope.watch.end_call(scope.is_shared):
            return _all_paths(scope, dim)
        decisions = list(STATE.call.decisions.items())
        paths.append(Path(decisions, value))
        waiting += [[*decisions[:k], (decisions[k][0], False)] for k in range(len(planned), len(decisions))]
    return paths


def _failure(error: BaseException) -> str:
    first_line = str(error).partition("\n")[0]
    return f"tracing it fails with {type(error).__name__}: {first_line[:100]}"


def _value(formula: Callable[[Any], object], dim: int) -> Node:
    """NaN where Python raises, or returns no number."""
    try:
        result = _one_path(formula, dim)
    except (Exception, SystemExit) as error:
        if not RAISED and not _is_genuine(error):
            place = place_in(reversed(list(traceback.walk_tb(error.__traceback__))))
            raise Untraceable(_failure(error), "write that step with numpy's arithmetic", place) from None
        result, STATE.call.as_text = None, None
    if RAISED:
        raise Untraceable(RAISED[0], place="")
    if STATE.call.as_text is not None:
        raise Untraceable("it turns a parameter into text", "leave that out", STATE.call.as_text)
    if result is None or isinstance(result, (str, list, tuple)) or as_array(result).size != 1:
        return graph.constant(math.nan)
    value, faults = as_array(result).node(), dict.fromkeys(STATE.call.faults)
    return graph.where(reduce(operator.or_, faults), math.nan, value) if faults else value


def _one_path(formula: Callable[[Any], object], dim: int) -> Any:
    """Other modules know the extent of the traced call by this function's name."""
    point = graph.node("point", (), max(dim, 2))  # A node of size 1 would be a scalar.
    return formula(Array(cells.cells_of(point, (point.size,))[:dim]))


def _is_genuine(error: BaseException) -> bool:
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    assert last
    code, module = last.tb_frame.f_code, str(last.tb_frame.f_globals.get("__name__"))
    is_raise = dis.opname[code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    is_theirs = is_users(code.co_filename) or module.startswith("benchbox.problems")
    return error.args == (RAISED_BY_PYTHON,) or (is_theirs and (is_raise or isinstance(error, _GENUINE)))


def _merged(paths: Sequence[Path], depth: int) -> Node:
    """Of paths that agree in their first `depth` decisions."""
    if len(paths) == 1:
        return paths[0].value
    then, otherwise = ([path for path in paths if path.decisions[depth][1] is way] for way in (True, False))
    return graph.where(paths[0].decisions[depth][0], _merged(then, depth + 1), _merged(otherwise, depth + 1))
