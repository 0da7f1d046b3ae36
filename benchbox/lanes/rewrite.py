"""Turns comprehensions into plain loops, in numba's intermediate form. No source text is needed.

numba knows no generator expressions, so each first becomes the list of its items. A list that is only
summed or multiplied then becomes a running total, which needs no memory.
"""

import math
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba.core import inline_closurecall, ir

from benchbox.lanes.statements import Changes, assignments, change, computes, constant, live_in, mentioning

_REDUCTIONS = (
    (sum, operator.add, 0),
    (np.sum, operator.add, 0),
    (math.fsum, operator.add, 0.0),
    (math.prod, operator.mul, 1),
    (np.prod, operator.mul, 1),
)


@contextmanager
def generators_as_lists() -> Iterator[None]:
    """numba shows its validator every closure, at any depth, just before it inlines that closure."""
    validate = inline_closurecall.callee_ir_validator
    inline_closurecall.callee_ir_validator = lambda closure: validate(_as_list(closure))
    try:
        yield
    finally:
        inline_closurecall.callee_ir_validator = validate


def reduce_lists(function: ir.FunctionIR) -> None:
    for label, statement in list(assignments(function)):
        if computes(statement, "build_list"):
            change(function, _reduced(function, label, statement))


def _as_list(closure: ir.FunctionIR) -> ir.FunctionIR:
    """A generator expression, made to return the list of what it would yield."""
    values = [statement.value for _, statement in assignments(closure)]
    # Python names a comprehension's argument ".0", which no other function can have.
    is_comprehension = any(isinstance(v, ir.Arg) and v.name in (".0", "implicit0") for v in values)
    if not (is_comprehension and any(isinstance(value, ir.Yield) for value in values)):
        return closure
    first = closure.blocks[min(closure.blocks)]
    items = first.scope.redefine("$items", first.loc)
    first.body.insert(0, ir.Assign(ir.Expr.build_list([], first.loc), items, first.loc))
    for block in closure.blocks.values():
        for place, statement in reversed(list(enumerate(block.body))):
            loc = statement.loc
            if isinstance(statement, ir.Return):
                statement.value = items
            elif isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Yield):
                append = block.scope.redefine("$append", loc)
                statement.value = ir.Expr.call(append, [statement.value.value], (), loc)
                block.body.insert(place, ir.Assign(ir.Expr.getattr(items, "append", loc), append, loc))
    return closure


def _reduced(function: ir.FunctionIR, label: int, origin: ir.Assign) -> Changes:
    """The changes that replace a list by a total, if it is only appended to and then reduced."""
    names = _aliases(function, origin.target.name)
    uses = [statement for statement in mentioning(function, names) if statement is not origin]
    lookups = [s for s in uses if computes(s, "getattr") and s.value.attr == "append"]
    changes: Changes = {id(s): [] for s in [*lookups, *(s for s in uses if _copied(s) in names)]}
    ends = [statement for statement in uses if id(statement) not in changes]
    methods = {lookup.target.name for lookup in lookups}
    appends = [statement for statement in mentioning(function, methods) if id(statement) not in changes]
    reduction = _reduction_of(function, ends[0], names) if len(ends) == 1 else None
    if reduction is None or not all(computes(s, "call") and s.value.func.name in methods for s in appends):
        return {}
    if names & live_in(function, label):  # The list of an earlier pass is still in use.
        return {}

    (combine, neutral), end, loc = reduction, ends[0], origin.loc
    total = origin.target.scope.redefine("$total", loc)

    def including(item: ir.Var) -> ir.Assign:
        return ir.Assign(ir.Expr.binop(combine, total, item, item.loc), total, item.loc)

    changes[id(origin)] = [ir.Assign(ir.Const(neutral, loc), total, loc), *map(including, origin.value.items)]
    for call in appends:
        changes[id(call)] = [including(*call.value.args), ir.Assign(ir.Const(None, loc), call.target, loc)]
    return changes | {id(end): [ir.Assign(total, end.target, loc)]}


def _reduction_of(function: ir.FunctionIR, statement: ir.Stmt, names: set[str]) -> Any:
    """The operation and its neutral element, if the statement reduces the list and takes nothing else."""
    if not computes(statement, "call") or statement.value.kws or statement.value.vararg:
        return None
    if [argument.name in names for argument in statement.value.args] != [True]:
        return None
    called = constant(function, statement.value.func)
    return next((reduction for known, *reduction in _REDUCTIONS if known is called), None)


def _aliases(function: ir.FunctionIR, name: str) -> set[str]:
    """The variable, and all that it is copied to."""
    names = {name}
    while more := {s.target.name for _, s in assignments(function) if _copied(s) in names} - names:
        names |= more
    return names


def _copied(statement: ir.Stmt) -> str | None:
    """The variable that a statement copies, if that is all it does. What a closure returns is cast."""
    value = statement.value.value if computes(statement, "cast") else getattr(statement, "value", None)
    return value.name if isinstance(statement, ir.Assign) and isinstance(value, ir.Var) else None
