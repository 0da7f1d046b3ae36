"""Questions about, and changes to, a function in numba's intermediate form."""

from collections.abc import Iterator
from typing import Any

from numba.core import analysis, ir, ir_utils

Changes = dict[int, list[ir.Stmt]]  # What takes the place of the statement with this `id`.


def statements(function: ir.FunctionIR) -> list[ir.Stmt]:
    return [statement for block in function.blocks.values() for statement in block.body]


def assignments(function: ir.FunctionIR) -> Iterator[tuple[int, ir.Assign]]:
    """Each with the label of its block."""
    for label, block in function.blocks.items():
        yield from ((label, statement) for statement in block.find_insts(ir.Assign))


def mentioning(function: ir.FunctionIR, names: set[str]) -> list[ir.Stmt]:
    return [s for s in statements(function) if any(variable.name in names for variable in s.list_vars())]


def is_expression(value: object, kind: str) -> bool:
    return isinstance(value, ir.Expr) and value.op == kind


def computes(statement: ir.Stmt, kind: str) -> bool:
    return isinstance(statement, ir.Assign) and is_expression(statement.value, kind)


def definition(function: ir.FunctionIR, variable: ir.Var) -> Any:
    """What a variable is assigned, through any copies; None unless there is just one such thing."""
    return ir_utils.guard(ir_utils.get_definition, function, variable)


def constant(function: ir.FunctionIR, variable: ir.Var) -> Any:
    """The constant or global that a variable holds, or that one's attribute; else None."""
    value = definition(function, variable)
    if is_expression(value, "getattr"):
        return getattr(constant(function, value.value), value.attr, None)
    return value.value if isinstance(value, (ir.Const, ir.Global, ir.FreeVar)) else None


def live_in(function: ir.FunctionIR, label: int) -> set[str]:
    """The variables whose values a block, or one after it, may read before any is assigned."""
    uses = analysis.compute_use_defs(function.blocks)
    live: dict[int, set[str]] = {}
    grown = uses.usemap
    while grown != live:
        live = grown
        grown = {
            at: live[at].union(*(live[to] - uses.defmap[at] for to in block.terminator.get_targets()))
            for at, block in function.blocks.items()
        }
    return live[label]


def calling(callee: Any, *arguments: ir.Var) -> list[ir.Assign]:
    """Statements that call a Python function. The target of the last holds the result."""
    scope, loc = arguments[0].scope, arguments[0].loc
    name, result = scope.redefine("$callee", loc), scope.redefine("$result", loc)
    return [
        ir.Assign(ir.Global(callee.__name__, callee, loc), name, loc),
        ir.Assign(ir.Expr.call(name, list(arguments), (), loc), result, loc),
    ]


def change(function: ir.FunctionIR, changes: Changes) -> None:
    for block in function.blocks.values():
        block.body = [new for statement in block.body for new in changes.get(id(statement), [statement])]
    function._definitions = ir_utils.build_definitions(function.blocks)
