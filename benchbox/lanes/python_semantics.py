"""Mends the places where numba reads ordinary Python in another way than Python does."""

import operator
import os
from typing import Any

import numpy as np
from numba.core import ir
from numba.extending import register_jitable

from benchbox.lanes.pipeline import HELPER
from benchbox.lanes.reasons import Refusal
from benchbox.lanes.statements import (
    Changes,
    calling,
    change,
    computes,
    constant,
    definition,
    is_expression,
    live_in,
    mentioning,
    statements,
)


def mend(function: ir.FunctionIR) -> None:
    change(function, {id(statement): _mended(function, statement) for statement in statements(function)})
    for name in sorted(live_in(function, min(function.blocks))):
        change(function, _guarded_reads(function, name))


def _mended(function: ir.FunctionIR, statement: ir.Stmt) -> list[ir.Stmt]:
    if isinstance(statement, ir.Raise):  # numba would leak the arguments. Python is asked for the message.
        return [ir.StaticRaise(Exception, (), statement.loc)]
    value: Any = getattr(statement, "value", None)
    called = constant(function, value.func) if computes(statement, "call") else None
    if called is print:
        raise Refusal(f"it prints ({os.path.basename(statement.loc.filename)}, line {statement.loc.line})")
    before = []
    if called is zip and [name for name, _ in value.kws] == ["strict"]:
        strict, value.kws = value.kws[0][1], ()
        if constant(function, strict) is not False:
            before = [s for other in value.args[1:] for s in calling(_match, strict, value.args[0], other)]
    elif called is np.float64 and len(value.args) == 1:  # The lanes know `float`, and not numpy's classes.
        before = calling(float, *value.args)
        statement.value = before[-1].target
    elif computes(statement, "binop") and value.fn is operator.pow and _is_negated(function, value.rhs):
        before = calling(_as_real, value.lhs)
        value.lhs = before[-1].target
    return [*before, statement]


def _is_negated(function: ir.FunctionIR, variable: ir.Var) -> bool:
    value = definition(function, variable)
    return is_expression(value, "unary") and value.fn is operator.neg


def _guarded_reads(function: ir.FunctionIR, name: str) -> Changes:
    """numba reads 0 from a variable that has no value yet. A flag beside it tells when that would be."""
    first = function.blocks[min(function.blocks)]
    flag = first.scope.redefine("$assigned", first.loc)
    first.body.insert(0, ir.Assign(ir.Const(False, first.loc), flag, first.loc))
    changes: Changes = {}
    for statement in mentioning(function, {name}):
        writes = isinstance(statement, ir.Assign) and statement.target.name == name
        reads = [variable.name for variable in statement.list_vars()].count(name) > writes
        after = [ir.Assign(ir.Const(True, statement.loc), flag, statement.loc)] if writes else []
        changes[id(statement)] = [*(calling(_require, flag) if reads else []), statement, *after]
    return changes


@register_jitable(**HELPER)
def _require(assigned: bool) -> None:
    if not assigned:
        raise UnboundLocalError


@register_jitable(**HELPER)
def _match(strict: bool, first: Any, other: Any) -> None:
    if strict and len(first) != len(other):
        raise ValueError


@register_jitable(**HELPER)
def _as_real(base: Any) -> Any:
    """In numba's integers, 2 ** -1 is 0."""
    return base * 1.0
