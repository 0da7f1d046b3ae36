"""The code of each operation that works element by element."""

import math
import operator
from collections.abc import Callable
from functools import reduce

from benchbox.lanes import maths
from benchbox.lanes.tracing import special
from benchbox.lanes.vector import Vector

Emit = Callable[..., Vector]


def _test(emit: Emit) -> Emit:
    """A truth value is held as 1 or 0. LLVM removes the conversion where a `where` follows."""
    return lambda first, *others: first.like(0.0).replace(emit(first, *others), 1.0)


def _intrinsic(name: str) -> Emit:
    return lambda x, *others: x.intrinsic(name, *others)


def _overflows(result: Vector, *operands: Vector) -> Vector:
    return reduce(operator.and_, (abs(each) < math.inf for each in operands), abs(result).equals(math.inf))


def _undefined(result: Vector, *operands: Vector) -> Vector:
    return reduce(operator.and_, (each.equals(each) for each in operands), result.differs(result))


def whole_power(x: Vector, exponent: int) -> Vector:
    result = x if exponent else x.like(1.0)
    for bit in f"{abs(exponent):b}"[1:]:
        result = result * result * x if bit == "1" else result * result
    return result if exponent >= 0 else x.like(1.0) / result


SHORT: dict[str, Emit] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "absolute": abs,
    "maximum": lambda a, b: a.at_least(b).replace(b.differs(b), b),
    "minimum": lambda a, b: a.at_most(b).replace(b.differs(b), b),
    "where": lambda condition, then, otherwise: otherwise.replace(condition.differs(0.0), then),
    "less": _test(operator.lt),
    "less_equal": _test(operator.le),
    "equal": _test(Vector.equals),
    "not_equal": _test(Vector.differs),
    "and": _test(lambda a, b: a.differs(0.0) & b.differs(0.0)),
    "or": _test(lambda a, b: a.differs(0.0) | b.differs(0.0)),
    "overflows": _test(_overflows),
    "undefined": _test(_undefined),
    **{name: _intrinsic(name) for name in ("sqrt", "floor", "ceil", "trunc", "rint", "copysign")},
}

# Each of these becomes a function of its own, which is inlined unless the program has many.
LONG: dict[str, Emit] = {
    "floor_divide": lambda a, b: maths.divided(a, b)[0],
    "remainder": lambda a, b: maths.divided(a, b)[1],
    "fmod": lambda a, b: maths.libm("fmod", a, b),  # It is exact, so all libraries agree.
    **{name: getattr(maths, name) for name in ("exp", "sin", "cos")},
    **{
        name: getattr(special, name)
        for name in (
            *(
                "log",
                "expm1",
                "log1p",
                "log2",
                "log10",
                "power",
                "cbrt",
                "hypot",
                "sinh",
                "cosh",
                "tanh",
                "arctan",
            ),
            *("arctan2", "arcsinh", "arccosh", "arctanh", "erf", "erfc", "erfcx", "gammaln"),
        )
    },
}
