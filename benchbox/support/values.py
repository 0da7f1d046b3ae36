"""Numbers, switches and boxes, read alike from a flag, a TOML file or a Python argument."""

import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

from benchbox.support.errors import BenchboxError
from benchbox.support.types import Box, Point

_SWITCHES = {"true": True, "yes": True, "on": True, "1": True}
_SWITCHES |= {"false": False, "no": False, "off": False, "0": False}


def shown(value: Any) -> str:
    """A user's value in a message."""
    too_long = isinstance(value, int) and value.bit_length() > 256  # Python refuses to print huge integers.
    return "a huge number" if too_long else reprlib.repr(value)


def written(value: Any) -> str:
    """A value as one would type it."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0").replace("e+", "e") if isinstance(value, float) else str(value)


def number(value: Any) -> float:
    try:
        if isinstance(value, bool) or not isinstance(value, (str, numbers.Real)):
            raise ValueError
        result = float(value.replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else value)
    except (ValueError, OverflowError):
        raise BenchboxError(f"{shown(value)} is not a number.") from None
    if not math.isfinite(result):
        raise BenchboxError(f"{shown(value)} is not a finite number.")
    return result + 0.0  # No negative zero.


def count(value: Any, least: int, most: int) -> int:
    """A whole number, also when written as `5e3` or `"5000"`."""
    exact = _exact(value)
    if exact is None or exact != exact.to_integral_value():
        raise BenchboxError(f"{shown(value)} is not a whole number.")
    if exact < least:
        raise BenchboxError(f"it must be at least {least:,}, not {shown(value)}.")
    if exact > most:
        raise BenchboxError(f"{shown(value)} is beyond the limit of {most:,}.")
    return int(exact)


def switch(value: Any) -> bool:
    text = str(value).strip().lower() if not isinstance(value, int) or value in (0, 1) else ""
    if text not in _SWITCHES:
        raise BenchboxError(f"{shown(value)} is neither true nor false.")
    return _SWITCHES[text]


def is_sequence(value: Any) -> bool:
    is_scalar = isinstance(value, (str, bytes, Mapping)) or getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not is_scalar


def listed(value: Any) -> list[Any]:
    return list(value) if is_sequence(value) else [value]


def box(value: Any) -> Box:
    """`"-5:5,0:10"`, `(-5, 5)` or `[(-5, 5), (0, 10)]`."""
    items = value.split(",") if isinstance(value, str) else listed(value)
    if not isinstance(value, str) and not any(is_sequence(item) or ":" in shown(item) for item in items):
        items = [items]
    return tuple(_range(item) for item in items)


def points(value: Any) -> tuple[Point, ...]:
    """`"1,2"`, `0.0` or `(1, 2)`; and for several points `"1,2;3,4"` or `[(1, 2), (3, 4)]`."""
    items = [part.split(",") for part in value.split(";")] if isinstance(value, str) else listed(value)
    rows = items if any(map(is_sequence, items)) else [items]
    found = tuple(tuple(map(number, listed(row))) for row in rows)
    if not all(found) or len(set(map(len, found))) > 1:
        raise BenchboxError("every point needs a coordinate for each axis, or one for all.")
    return found


def _exact(value: Any) -> Decimal | None:
    if isinstance(value, bool) or not isinstance(value, (str, numbers.Real)):
        return None
    try:
        if isinstance(value, str):
            exact = Decimal(value)
        else:
            exact = Decimal(int(value) if isinstance(value, numbers.Integral) else float(value))
    except (InvalidOperation, OverflowError):
        return None
    return exact if exact.is_finite() else None


def _range(item: Any) -> tuple[float, float]:
    ends = item.split(":") if isinstance(item, str) else listed(item)
    if len(ends) != 2:
        raise BenchboxError(f"{shown(item)} is not a range. Write low:high, as in -5:5,0:10.")
    low, high = map(number, ends)
    if not low < high:
        raise BenchboxError(f"the range {written(low)}:{written(high)} is empty: low must be below high.")
    if math.isinf(high - low):
        raise BenchboxError(f"the range {written(low)}:{written(high)} is too wide for a float.")
    return low, high
