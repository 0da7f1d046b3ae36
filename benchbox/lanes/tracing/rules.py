"""The ufuncs of numpy and `scipy.special` by name, as formulas in the operations that `emit` knows."""

import math
from collections.abc import Callable
from functools import partial

from benchbox.lanes.tracing.graph import Node, apply, where

_PRIMITIVE = (
    *("add", "subtract", "multiply", "divide", "negative", "absolute", "sqrt", "power", "copysign"),
    *("less", "less_equal", "equal", "not_equal", "maximum", "minimum", "floor", "ceil", "trunc", "rint"),
    *("floor_divide", "remainder", "fmod", "exp", "expm1", "log", "log1p", "log2", "log10", "cbrt", "hypot"),
    *("sin", "cos", "sinh", "cosh", "tanh", "arctan", "arctan2", "arcsinh", "arccosh", "arctanh"),
    *("erf", "erfc", "erfcx", "gammaln"),
)
RULES: dict[str, Callable[..., Node]] = {name: partial(apply, name) for name in _PRIMITIVE}

exp, expm1, log, log1p, sqrt = (RULES[name] for name in ("exp", "expm1", "log", "log1p", "sqrt"))
sin, cos, arctan2, erfc, gammaln = (RULES[name] for name in ("sin", "cos", "arctan2", "erfc", "gammaln"))


def _isnan(x: Node) -> Node:
    return x.differs(x)


def _sign(x: Node) -> Node:
    return where(x > 0.0, 1.0, where(x < 0.0, -1.0, x + 0.0))


def _logaddexp(a: Node, b: Node) -> Node:
    """Equal infinities have no difference."""
    return apply("maximum", a, b) + log1p(exp(-abs(where(a.equals(b), 0.0, a - b))))


def _cosine_of_arcsine(x: Node) -> Node:
    return sqrt((1.0 - x) * (1.0 + x))


def _times_unless_zero(x: Node, y: Node, logarithm: Node) -> Node:
    return where(x.equals(0.0) & y.equals(y), 0.0, x * logarithm)


def _log_ndtr(x: Node) -> Node:
    t = x * math.sqrt(0.5)
    return where(x < -1.0, log(apply("erfcx", -t) * 0.5) - t * t, log1p(erfc(t) * -0.5))


def _logit(p: Node) -> Node:
    centred = 2.0 * (p - 0.5)
    return where(abs(centred) < 0.4, log1p(centred) - log1p(-centred), log(p / (1.0 - p)))


def _gamma(x: Node) -> Node:
    """Exact at the small whole numbers, where it is a factorial."""
    floor, size = apply("floor", x), exp(gammaln(x))
    is_whole, is_odd = floor.equals(x), apply("floor", floor * 0.5).differs(floor * 0.5)
    negative = where(is_whole, math.nan, where(is_odd, -size, size))
    positive = where(is_whole, apply("rint", size), size)
    return where(x.equals(0.0), 1.0 / x, where(x < 0.0, negative, positive))


def _rel_entr(x: Node, y: Node) -> Node:
    outside = where(_isnan(x) | _isnan(y), math.nan, where(x.equals(0.0) & (y >= 0.0), 0.0, math.inf))
    logarithm = where(abs(log(x / y)) < 700.0, log(x / y), log(x) - log(y))  # The quotient may overflow.
    return where((x > 0.0) & (y > 0.0), x * logarithm, outside)


def _huber(delta: Node, r: Node) -> Node:
    return where(delta < 0.0, math.inf, where(abs(r) <= delta, 0.5 * r * r, delta * (abs(r) - 0.5 * delta)))


RULES |= {
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "fabs": abs,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1.0 / x,
    "float_power": RULES["power"],
    "exp2": lambda x: apply("power", 2.0, x),
    "exp10": lambda x: apply("power", 10.0, x),
    "greater": lambda a, b: a > b,
    "greater_equal": lambda a, b: a >= b,
    "logical_and": lambda a, b: a & b,
    "logical_or": lambda a, b: a | b,
    "logical_xor": lambda a, b: (~a).differs(~b),
    "logical_not": lambda x: ~x,
    "isnan": _isnan,
    "isinf": lambda x: abs(x).equals(math.inf),
    "isfinite": lambda x: abs(x) < math.inf,
    "signbit": lambda x: apply("copysign", 1.0, x) < 0.0,
    "sign": _sign,
    "heaviside": lambda x, middle: where(x.equals(0.0), middle, where(x < 0.0, 0.0, _sign(x))),
    "fmax": lambda a, b: where((a >= b) | _isnan(b), a, b),
    "fmin": lambda a, b: where((a <= b) | _isnan(b), a, b),
    "clip": lambda x, low, high: apply("minimum", apply("maximum", x, low), high),
    "deg2rad": lambda x: x * (math.pi / 180),
    "rad2deg": lambda x: x * (180 / math.pi),
    "tan": lambda x: sin(x) / cos(x),
    "arcsin": lambda x: arctan2(x, _cosine_of_arcsine(x)),
    "arccos": lambda x: arctan2(_cosine_of_arcsine(x), x),
    "logaddexp": _logaddexp,
    "ndtr": lambda x: 0.5 * erfc(x * -math.sqrt(0.5)),
    "log_ndtr": _log_ndtr,
    "expit": lambda x: 1.0 / (1.0 + exp(-x)),
    "log_expit": lambda x: apply("minimum", x, 0.0) - log1p(exp(-abs(x))),
    "logit": _logit,
    "xlogy": lambda x, y: _times_unless_zero(x, y, log(y)),
    "xlog1py": lambda x, y: _times_unless_zero(x, y, log1p(y)),
    "entr": lambda x: where(x < 0.0, -math.inf, where(x.equals(0.0), 0.0, -x * log(x))),
    "rel_entr": _rel_entr,
    "huber": _huber,
    "gamma": _gamma,
    "loggamma": lambda x: where(x < 0.0, math.nan, gammaln(x)),
    "poch": lambda a, m: where(
        (a > 0.0) & (a + m > 0.0), exp(gammaln(a + m) - gammaln(a)), _gamma(a + m) / _gamma(a)
    ),
    "betaln": lambda a, b: gammaln(a) + gammaln(b) - gammaln(a + b),
}
RULES |= {f"bitwise_{name}": RULES[f"logical_{name}"] for name in ("and", "or", "xor")}
RULES |= {"invert": RULES["logical_not"], "radians": RULES["deg2rad"], "degrees": RULES["rad2deg"]}
