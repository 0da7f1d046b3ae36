"""Numbers, switches and lists, read alike from a flag, a TOML file or a Python argument."""

import math
import numbers
import re
import reprlib
from collections.abc import Iterable, Mapping
from decimal import Decimal, DecimalException
from typing import Any, NamedTuple, TypeGuard

from benchbox.support import limits
from benchbox.support.errors import BenchboxError

_SWITCHES = {"true": True, "yes": True, "on": True, "1": True}
_SWITCHES |= {"false": False, "no": False, "off": False, "0": False}

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)"
_OF_PI = re.compile(rf"([+-]?)(?:({_DECIMAL}) *\*? *)?(?:(?:np|numpy|math)\.)?(?:pi|π)(?: */ *({_DECIMAL}))?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([, '’\u00a0\u202f])\d{3}(\1\d{3})*")
_SUFFIXES = {"k": 3, "K": 3, "M": 6}
_TIMES_DIM = re.compile(r"(.+?) *[*x×]? *(?:d|dim)|(?:d|dim) *[*x×] *(.+)", re.IGNORECASE)

# One, or a thousand where dots group digits.
AMBIGUOUS_COUNT = re.compile(r"[1-9]\d{0,2}(\.\d{3})+")


class Repeated(tuple[str, ...]):
    """The values of a flag that was typed once or several times."""


class Budget(NamedTuple):
    """A cap on a run's evaluations."""

    evaluations: int
    per_dim: bool = False

    def of(self, dim: int) -> int:
        return self.evaluations * (dim if self.per_dim else 1)

    def __str__(self) -> str:
        return f"{self.evaluations}{'d' * self.per_dim}"

    def __format__(self, style: str) -> str:
        return f"{self.evaluations:{style}}{' × D' * self.per_dim}" if style else str(self)


def shown(value: object) -> str:
    """A user's value in a message."""
    too_long = isinstance(value, int) and value.bit_length() > 256  # Python refuses to print huge integers.
    return "a huge number" if too_long else reprlib.repr(value)


def written(value: object) -> str:
    """A value as one would type it."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0").replace("e+", "e") if isinstance(value, float) else str(value)


def number(value: object, infinite: bool = False) -> float:
    """Also a multiple of π, as in `-pi` or `3pi/2`."""
    try:
        if isinstance(value, bool) or not isinstance(value, (str, numbers.Real)):
            raise ValueError
        result = _number_in(value) if isinstance(value, str) else float(value)
    except (ValueError, ArithmeticError):
        raise BenchboxError(f"{shown(value)} is not a number.") from None
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise BenchboxError(f"{shown(value)} is not a finite number.")
    return result + 0.0  # No negative zero.


def count(value: object, least: int, most: int) -> int:
    """A whole number, also when written as `5e3`, `5k` or `"5,000"`."""
    if isinstance(value, str) and AMBIGUOUS_COUNT.fullmatch(text := value.strip()):
        raise BenchboxError(
            f"{shown(text)} is ambiguous, since a dot may group digits. "
            f"Write a whole number without one, such as {text.replace('.', '')}."
        )
    exact = _exact(value)
    if exact is None or exact != exact.to_integral_value():
        raise BenchboxError(f"{shown(value)} is not a whole number.")
    if exact < least:
        raise BenchboxError(f"it must be at least {least:,}, not {shown(value)}.")
    if exact > most:
        raise BenchboxError(f"{shown(value)} is beyond the limit of {most:,}.")
    return int(exact)


def counts(value: object, least: int, most: int) -> tuple[int, ...]:
    """Each once, from `2`, `[2, 5]`, `"2,5,10"` or `"2-5"`."""
    found: dict[int, None] = {}
    for item in listed(value):
        for part in item.split(",") if isinstance(item, str) else [item]:
            ends = (
                re.fullmatch(r"\s*(\d+)\s*(?:-|–|\.\.)\s*(\d+)\s*", part) if isinstance(part, str) else None
            )
            first, last = (count(end, least, most) for end in (ends.groups() if ends else (part, part)))
            if last < first:
                raise BenchboxError(f"{shown(part)} is empty: write the lower end first.")
            found |= dict.fromkeys(range(first, last + 1))
    if not found:
        raise BenchboxError("the list is empty.")
    return tuple(found)


def budget(value: object) -> Budget:
    """`5000`; or `1000d` and `1000*dim`, which grow with the dimension."""
    if isinstance(value, Budget):
        return value
    product = _TIMES_DIM.fullmatch(value.strip()) if isinstance(value, str) else None
    if product:
        return Budget(count(product[1] or product[2], 1, limits.ITERATIONS // limits.DIM), per_dim=True)
    return Budget(count(value, 1, limits.ITERATIONS))


def tolerance(value: object) -> float:
    gap = number(value)
    if gap < 0:
        raise BenchboxError(f"it must be at least 0, not {written(gap)}.")
    return gap


def arguments(value: object) -> tuple[object, ...]:
    """As SciPy reads `args`: anything but a tuple is one argument."""
    return value if isinstance(value, tuple) else (value,)


def switch(value: object) -> bool:
    text = str(value).strip().lower() if not isinstance(value, int) or value in (0, 1) else ""
    if text not in _SWITCHES:
        raise BenchboxError(f"{shown(value)} is neither true nor false.")
    return _SWITCHES[text]


def is_sequence(value: object) -> TypeGuard[Iterable[Any]]:
    is_scalar = isinstance(value, (str, bytes, Mapping)) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_scalar


def listed(value: object) -> list[Any]:
    return list(value) if is_sequence(value) else [value]


def _number_in(text: str) -> float:
    text = re.sub("[\N{MINUS SIGN}\N{EN DASH}]", "-", text.strip())
    if multiple := _OF_PI.fullmatch(text.lower()):
        sign, factor, divisor = multiple.groups()
        return float(f"{sign}{factor or 1}") * math.pi / float(divisor or 1)
    return float(text)


def _exact(value: object) -> Decimal | None:
    if isinstance(value, bool) or not isinstance(value, (str, numbers.Real)):
        return None
    try:
        if isinstance(value, str):
            text = re.sub(r"\D", "", value) if _GROUPED.fullmatch(value.strip()) else value.strip()
            exact = Decimal(f"{text[:-1]}e{_SUFFIXES[text[-1]]}" if text[-1:] in _SUFFIXES else text)
        else:
            exact = Decimal(int(value) if isinstance(value, numbers.Integral) else float(value))
    except (DecimalException, OverflowError):
        return None
    return exact if exact.is_finite() else None
