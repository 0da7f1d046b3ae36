"""Where Python would raise, compiled code goes on with an infinity or a NaN, which a later step may hide.

So a user's code marks such lanes in a global variable, and `unless_faulty` makes their value NaN.
LLVM keeps the variable in registers, and drops it where nothing marks it.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.ir import Expr, Var
from numba.core.lowering import Lower
from numba.core.typing import Signature
from numba.extending import lower_builtin

from benchbox import lanes
from benchbox.lanes import masks
from benchbox.lanes.number import PLAIN, Lanes, of_width
from benchbox.lanes.operations import declare
from benchbox.lanes.rows import RowsType
from benchbox.lanes.vector import DOUBLE, Vector, splat

_DIVISIONS = {
    *(operator.truediv, operator.floordiv, operator.mod, divmod),
    *(operator.itruediv, operator.ifloordiv, operator.imod),
}
_POWERS = {operator.pow, operator.ipow, pow}
_PRODUCTS = {operator.mul, operator.imul}
_ROUNDINGS = {int, round, math.floor, math.ceil, math.trunc}
_OF_MATH = {member for member in vars(math).values() if callable(member)} - {math.hypot, math.degrees}
_WATCHED = _DIVISIONS | _POWERS | _PRODUCTS | _ROUNDINGS | _OF_MATH
_LARGEST_INTEGER = 2.0**63
_PASSING_ON = ("unary", "getitem", "static_getitem", "getiter", "iternext", "pair_first", "exhaust_iter")
_DEEPEST = 12  # Steps back from an operand. A formula that reuses its terms has very many paths.


def _divides_by_zero(dividend: Vector, divisor: Vector) -> Vector:
    return divisor.equals(0.0)


def _overflows(result: Vector, *operands: Vector) -> Vector:
    """Python's rule for `math`: an infinity from finite numbers, or a NaN from numbers, is an error."""
    finite = reduce(operator.and_, (abs(operand) < math.inf for operand in operands))
    numbers = reduce(operator.and_, (operand.equals(operand) for operand in operands))
    return (abs(result).equals(math.inf) & finite) | (result.differs(result) & numbers)


def _not_finite(x: Vector) -> Vector:
    return ~(abs(x) < math.inf)


def _beyond_integers(x: Vector) -> Vector:
    """Python's integers have no limit, and numba's would wrap around."""
    return ~(abs(x) < _LARGEST_INTEGER)


def _no_integer_power(base: Vector, exponent: Vector) -> Vector:
    return _beyond_integers(base.intrinsic("pow", exponent)) | (exponent < 0.0)


class CheckedLowering(Lower):
    """Follows each operation that can raise with a test of whether it would have."""

    def lower_expr(self, kind: types.Type, expression: Expr) -> ir.Value:
        result = super().lower_expr(kind, expression)
        function, operands = self._operation(expression)
        kinds = [self.typeof(operand.name) for operand in operands]
        if kinds and all(isinstance(each, (Lanes, *PLAIN)) for each in kinds):  # Arrays never raise.
            common = of_width(types.float64, max(getattr(each, "width", lanes.SCALAR) for each in kinds))
            given = [self._as(common, self.loadvar(v.name), k) for v, k in zip(operands, kinds, strict=True)]
            is_integer = isinstance(kind, types.Integer)
            if function is math.log and len(given) == 2:  # A base of 0 would give a finite −0.
                _mark(_divides_by_zero, *given)
            if function in _DIVISIONS:
                _mark(_divides_by_zero, *given)
            elif function in _ROUNDINGS and len(given) == 1:
                _mark(_beyond_integers if is_integer else _not_finite, *given)
            elif function in _PRODUCTS and is_integer:
                _mark(_beyond_integers, given[0] * given[1])
            elif function in _POWERS and is_integer:
                _mark(_no_integer_power, *given)
            elif function in _POWERS | _OF_MATH and (kind == common or isinstance(kind, types.Float)):
                _mark_overflow(self._as(common, result, kind), given)
        return result

    def _operation(self, expression: Expr) -> tuple[Any, list[Any]]:
        """The function and the operands of an expression that can raise; else no operands."""
        if expression.op in ("binop", "inplace_binop"):
            function, operands = expression.fn, [expression.lhs, expression.rhs]
            if any(self._is_numpys(operand) for operand in operands):
                return None, []
        elif expression.op == "call" and isinstance(
            called := self.typeof(expression.func.name), types.Function
        ):
            function, operands = called.typing_key, expression.args
        else:
            return None, []
        return function, operands if function in _WATCHED else []

    def _is_numpys(self, variable: Var, depth: int = 0) -> bool:
        """Whether Python would surely hold one of numpy's floats here, whose operators only warn."""
        kind, values = self.typeof(variable.name), self.func_ir._definitions.get(variable.name, ())
        if isinstance(kind, (RowsType, types.Array)):
            return isinstance(kind, RowsType) or kind.mutable  # A constant array may stand for a list.
        if isinstance(kind, types.Function):
            return isinstance(kind.typing_key, np.ufunc)
        if depth > _DEEPEST or len(values) != 1 or isinstance(kind, types.Integer):
            return False
        return any(self._is_numpys(source, depth + 1) for source in _sources(values[0]))

    def _as(self, target: types.Type, value: ir.Value, kind: types.Type) -> Vector:
        return Vector(self.builder, self.context.cast(self.builder, value, kind, target))


def _sources(value: object) -> list[Var]:
    """The variables of which one, if it is numpy's, makes this value numpy's too."""
    if isinstance(value, Var):
        return [value]
    if not isinstance(value, Expr):
        return []
    if value.op in ("binop", "inplace_binop"):
        return [value.lhs, value.rhs]
    if value.op == "call":
        return [value.func]
    return [value.value] if value.op in _PASSING_ON else []


def _mark_overflow(result: Vector, operands: list[Vector]) -> None:
    with result.builder.if_then(masks.any_set(masks.test(_not_finite)(result)), likely=False):
        _mark(_overflows, result, *operands)


def _mark(rule: Callable[..., Vector], first: Vector, *others: Vector) -> None:
    builder, marks = first.builder, _marks(first.builder, first.value.type)
    faulty = masks.test(rule)(first, *others)
    builder.store(masks.where(faulty, first.like(math.nan), first.wrap(builder.load(marks))).value, marks)


def _marks(builder: ir.IRBuilder, kind: ir.Type) -> ir.GlobalVariable:
    """NaN in each lane that has a fault, else −0, which changes no number that it is added to."""
    name = f"benchbox_faults_{getattr(kind, 'count', lanes.SCALAR)}"
    if name not in builder.module.globals:
        variable = ir.GlobalVariable(builder.module, kind, name)
        variable.linkage, variable.initializer = "linkonce_odr", kind(None)
    return builder.module.globals[name]


declare(lanes.forget_faults, lambda holder: types.none(holder))
declare(
    lanes.unless_faulty,
    lambda holder, value: (
        (real := of_width(types.float64, holder.width))(holder, real)
        if isinstance(value, (Lanes, *PLAIN))
        else None
    ),
)


@lower_builtin(lanes.forget_faults, types.Any)
def _forget_faults(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    width = signature.args[0].width
    for clean in [DOUBLE(-0.0), *([splat(builder, DOUBLE(-0.0), width)] if width else [])]:
        builder.store(clean, _marks(builder, clean.type))
    return context.get_dummy_value()


@lower_builtin(lanes.unless_faulty, types.Any, types.Any)
def _unless_faulty(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    value, of_all = values[1], builder.load(_marks(builder, DOUBLE))
    if width := signature.args[0].width:
        value, of_all = (
            builder.fadd(value, builder.load(_marks(builder, value.type))),
            splat(builder, of_all, width),
        )
    return builder.fadd(value, of_all)
