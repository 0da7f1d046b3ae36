"""Teaches numba the operators, `math` and numpy's scalar functions on lanes."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing.templates import AbstractTemplate, Signature, infer_global
from numba.extending import lower_builtin

from benchbox import lanes
from benchbox.lanes import masks, maths, variates
from benchbox.lanes.number import PLAIN, Lanes, is_mask, of_width
from benchbox.lanes.vector import BIT, INTEGER, Vector, splat


def declare(function: object, typer: Callable[..., Signature | None]) -> None:
    """Add a typing rule to `function`. numba casts the arguments to the signature that it returns."""

    def generic(
        self: AbstractTemplate, arguments: tuple[types.Type, ...], keywords: dict[str, types.Type]
    ) -> Signature | None:
        return None if keywords else typer(*arguments)

    infer_global(function)(type("LanesTemplate", (AbstractTemplate,), {"generic": generic}))


def _width(arguments: tuple[types.Type, ...]) -> int | None:
    """The width that these arguments share, or None if they are not all numbers."""
    if not all(isinstance(kind, (Lanes, *PLAIN)) for kind in arguments):
        return None
    return max((kind.width for kind in arguments if isinstance(kind, Lanes)), default=lanes.SCALAR)


def _define(functions: object, shape: str, emit: Callable[..., Any]) -> None:
    """Define functions by a shape such as "mr>r": (r)eal, (m)ask, and plain (b)ool or (i)nteger."""
    taken, given = shape.split(">")
    if given == "m":
        emit = masks.test(emit)
    for function in functions if isinstance(functions, tuple) else (functions,):
        ours = getattr(function, "__module__", None) == lanes.__name__
        declare(function, functools.partial(_signature, taken, given, ours))
        pattern = [types.Any if ours else Lanes] * len(taken)
        lower_builtin(function, *pattern)(functools.partial(_lower, emit))


def _signature(taken: str, given: str, scalars_too: bool, *arguments: types.Type) -> Signature | None:
    width = _width(arguments)
    if width is None or len(arguments) != len(taken) or not (width or scalars_too):
        return None
    if any(letter == "m" and not is_mask(kind) for letter, kind in zip(taken, arguments, strict=True)):
        return None
    kinds = {
        "r": of_width(types.float64, width),
        "m": of_width(types.boolean, width),
        "b": types.boolean,
        "i": types.int64,
    }
    result = kinds[given] if len(given) == 1 else types.UniTuple(kinds[given[0]], len(given))
    return result(*(kinds[letter] for letter in taken))


def _lower(
    emit: Callable[..., object],
    context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    values: Sequence[ir.Value],
) -> ir.Value:
    result = emit(*(Vector(builder, value) for value in values))
    if isinstance(result, tuple):
        return context.make_tuple(builder, signature.return_type, [part.value for part in result])
    return result.value if isinstance(result, Vector) else result


def _power_signature(*arguments: types.Type) -> Signature | None:
    signature = _signature("rr", "r", False, *arguments)
    if signature is None or isinstance(arguments[1], Lanes):
        return signature
    exponent = types.float64 if isinstance(arguments[1], types.Float) else types.int64
    return signature.return_type(signature.args[0], exponent)


def _lower_power(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    base, exponent = (Vector(builder, value) for value in values)
    if exponent.width:
        return maths.libm("pow", base, exponent).value
    if exponent.element == INTEGER:
        return maths.whole_power(base, exponent.value).value
    # Users write x**2.0 and x**0.5. For a constant exponent, LLVM keeps one of these branches.
    result = cgutils.alloca_once(builder, base.value.type)
    whole = exponent.intrinsic("floor").equals(exponent) & (abs(exponent) <= 16.0)
    with builder.if_else(whole.value) as (then, otherwise):
        with then:
            builder.store(maths.whole_power(base, builder.fptosi(exponent.value, INTEGER)).value, result)
        with otherwise, builder.if_else(exponent.equals(0.5).value) as (root, general):
            with root:
                builder.store(base.intrinsic("sqrt").value, result)
            with general:
                spread = base.wrap(splat(builder, exponent.value, base.width))
                builder.store(maths.libm("pow", base, spread).value, result)
    return builder.load(result)


def _sign(x: Vector) -> Vector:
    return x.replace(x > 0.0, 1.0).replace(x < 0.0, -1.0)


def _intrinsic(name: str) -> Callable[..., Vector]:
    return lambda x, *others: x.intrinsic(name, *others)


def _libm(name: str) -> Callable[..., Vector]:
    return functools.partial(maths.libm, name)


def _minimum(a: Vector, b: Vector) -> Vector:
    """numpy's, which keeps a NaN on either side."""
    return a.at_most(b).replace(b.differs(b), b)


def _maximum(a: Vector, b: Vector) -> Vector:
    return a.at_least(b).replace(b.differs(b), b)


_define((operator.add, operator.iadd, np.add), "rr>r", operator.add)
_define((operator.sub, operator.isub, np.subtract), "rr>r", operator.sub)
_define((operator.mul, operator.imul, np.multiply), "rr>r", operator.mul)
_define((operator.truediv, operator.itruediv, np.divide), "rr>r", operator.truediv)
_define((operator.and_, operator.iand, np.logical_and), "mm>m", operator.and_)
_define((operator.or_, operator.ior, np.logical_or), "mm>m", operator.or_)
_define((operator.xor, operator.ixor), "mm>m", operator.xor)
_define((operator.invert, np.logical_not), "m>m", operator.invert)
_define((operator.neg, np.negative), "r>r", operator.neg)
_define((operator.pos, float), "r>r", lambda x: x)
for _compare in (operator.lt, operator.le, operator.gt, operator.ge):
    _define(_compare, "rr>m", _compare)
_define(operator.eq, "rr>m", Vector.equals)
_define(operator.ne, "rr>m", Vector.differs)
for _count in range(2, 9):
    _define(min, "r" * _count + ">r", lambda *values: functools.reduce(Vector.at_most, values))
    _define(max, "r" * _count + ">r", lambda *values: functools.reduce(Vector.at_least, values))
for _power in (operator.pow, operator.ipow, pow, math.pow, np.power, np.float_power):
    declare(_power, _power_signature)
    for _exponent in (Lanes, types.Float, types.Integer):
        lower_builtin(_power, Lanes, _exponent)(_lower_power)

_define((abs, math.fabs, np.abs, np.fabs), "r>r", abs)
_define((math.sqrt, np.sqrt), "r>r", _intrinsic("sqrt"))
_define((math.floor, np.floor), "r>r", _intrinsic("floor"))
_define((math.ceil, np.ceil), "r>r", _intrinsic("ceil"))
_define((math.trunc, np.trunc, np.fix, int), "r>r", _intrinsic("trunc"))
_define((round, np.rint, np.round, np.around), "r>r", _intrinsic("rint"))
_define((math.copysign, np.copysign), "rr>r", _intrinsic("copysign"))
_define((math.sin, np.sin), "r>r", maths.sin)
_define((math.cos, np.cos), "r>r", maths.cos)
_define((math.exp, np.exp), "r>r", maths.exp)
_define((math.log, np.log), "r>r", maths.log)
_define(math.log, "rr>r", lambda x, base: maths.log(x) / maths.log(base))
_define((math.isnan, np.isnan), "r>m", lambda x: x.differs(x))
_define((math.isinf, np.isinf), "r>m", lambda x: abs(x).equals(math.inf))
_define((math.isfinite, np.isfinite), "r>m", lambda x: abs(x) < math.inf)
_define((math.radians, np.radians, np.deg2rad), "r>r", lambda x: x * (math.pi / 180))
_define((math.degrees, np.degrees, np.rad2deg), "r>r", lambda x: x * (180 / math.pi))
_define(np.square, "r>r", lambda x: x * x)
_define(np.sign, "r>r", _sign)
_define(np.reciprocal, "r>r", lambda x: x.like(1.0) / x)
_define(np.heaviside, "rr>r", lambda x, middle: _sign(x).at_least(0.0).replace(x.equals(0.0), middle))
_define(np.minimum, "rr>r", _minimum)
_define(np.maximum, "rr>r", _maximum)
_define(np.fmin, "rr>r", lambda a, b: a.at_most(b).replace(a.differs(a), b))
_define(np.fmax, "rr>r", lambda a, b: a.at_least(b).replace(a.differs(a), b))
_define(np.clip, "rrr>r", lambda x, low, high: _minimum(_maximum(x, low), high))
_define(np.where, "mrr>r", masks.where)

# Rarer functions take the C library's code, lane by lane, and the rest of the formula stays fast.
for _name in ("tan", "sinh", "cosh", "tanh", "expm1", "log1p", "log2", "log10", "exp2", "cbrt"):
    _define((getattr(math, _name), getattr(np, _name)), "r>r", _libm(_name))
for _name in ("sin", "cos", "tan", "sinh", "cosh", "tanh"):
    _define((getattr(math, f"a{_name}"), getattr(np, f"arc{_name}")), "r>r", _libm(f"a{_name}"))
for _name in ("erf", "erfc", "lgamma"):
    _define(getattr(math, _name), "r>r", _libm(_name))
_define(math.gamma, "r>r", _libm("tgamma"))
_define((math.atan2, np.arctan2), "rr>r", _libm("atan2"))
_define((math.fmod, np.fmod), "rr>r", _libm("fmod"))
_define(math.remainder, "rr>r", _libm("remainder"))
_define((math.hypot, np.hypot), "rr>r", _libm("hypot"))
for _count in (3, 4):
    _define(math.hypot, "r" * _count + ">r", lambda *values: functools.reduce(_libm("hypot"), values))
_define((operator.mod, operator.imod, np.mod), "rr>r", lambda a, b: maths.divided(a, b)[1])
_define((operator.floordiv, operator.ifloordiv, np.floor_divide), "rr>r", lambda a, b: maths.divided(a, b)[0])
_define(divmod, "rr>rr", maths.divided)
_define(np.logaddexp, "rr>r", maths.log_of_sum)
_define(np.sinc, "r>r", maths.sinc)

_define(lanes.where, "mrr>r", masks.where)
_define(lanes.any_of, "m>b", masks.any_set)
_define(lanes.bits_of, "m>i", masks.as_integer)
_define(lanes.lowest_bit, "i>i", lambda bits: bits.builder.cttz(bits.value, BIT(0)))
_define(lanes.count_of, "i>i", lambda bits: bits.builder.ctpop(bits.value))
_define(lanes.fma, "rrr>r", Vector.fma)
_define(lanes.log_of_normal, "r>r", maths.log_of_normal)
_define(lanes.portable_exp, "r>r", maths.exp)
_define(lanes.xoroshiro, "rr>rrr", variates.xoroshiro)
_define(lanes.uniform_of, "r>r", variates.uniform)
_define(lanes.exponential_of, "r>r", variates.exponential)
_define(lanes.direction_of, "r>rr", variates.direction)
_define(lanes.normals_of, "r>rr", variates.normals)
_define(lanes.cauchy_of, "r>rr", variates.cauchy)
