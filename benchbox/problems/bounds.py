"""Bounds and points, as people type them or hold them in Python."""

import math
import operator
import re
import warnings
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from benchbox.support.errors import BenchboxError
from benchbox.support.types import Point
from benchbox.support.values import Repeated, is_sequence, listed, number, shown, written

GivenPoint = Point | dict[str, float]  # By place, or by name.

_DEEPEST = 4
_UNLIMITED = ("none", "null", "")


class Range(NamedTuple):
    """The bounds of one parameter. Equal ends fix it, and an infinite end is one that is still missing."""

    low: float
    high: float
    log: bool = False
    name: str | None = None

    @property
    def fixed(self) -> bool:
        return self.low == self.high

    def __str__(self) -> str:
        ends = f"{written(self.low)}:{written(self.high)}{':log' * self.log}"
        return ends if self.name is None else f"{self.name}={ends}"


def read_bounds(value: object) -> tuple[Range, ...]:
    """`"a=0:10,1e-3:1e3:log,c=3"`, `(-5, 5)`, pairs, a dict, SciPy's `Bounds` or lmfit's `Parameters`."""
    if _reads_as_curve_fits(value):
        advice = "For the lower and the upper ends, as curve_fit takes them, use scipy.optimize.Bounds."
        if len(listed(listed(value)[0])) != 2:
            raise BenchboxError(f"give a pair for each parameter. {advice}")
        warnings.warn(f"The bounds are read as a pair for each of two parameters. {advice}", stacklevel=1)
    found = _ranges(value)
    if not found:
        raise BenchboxError("the list is empty.")
    _refuse_repeats([entry.name for entry in found if entry.name is not None])
    return found


def read_points(value: object) -> tuple[GivenPoint, ...]:
    """`"1,2"`, `"a=1,b=2"`, `0.0` or `(1, 2)`; and for several points `"1,2;3,4"` or `[(1, 2), (3, 4)]`."""
    if isinstance(value, Repeated):
        found = tuple(point for text in value for point in read_points(text))
    elif isinstance(value, str) and ";" in value:
        return read_points(Repeated(value.split(";")))
    else:
        items = listed(_unbracketed(value) if isinstance(value, str) else _by_name(value))
        several = any(is_sequence(item) or isinstance(item, Mapping) for item in items)
        found = tuple(map(_point, items if several else [items]))
    if not found or not all(found) or len(set(map(len, found))) > 1:
        raise BenchboxError("every point needs a coordinate for each axis, or one for all.")
    return found


def read_point(value: object) -> GivenPoint:
    [point, *others] = read_points(value)
    if others:
        raise BenchboxError(f"it takes one point, not {1 + len(others)}.")
    return point


def bounds_text(ranges: Sequence[Range]) -> str:
    return ",".join(map(str, ranges))


def points_text(points: Sequence[GivenPoint]) -> str:
    return ";".join(
        ",".join(f"{k}={written(v)}" for k, v in p.items())
        if isinstance(p, dict)
        else ",".join(map(written, p))
        for p in points
    )


def is_lmfit(value: object) -> bool:
    return isinstance(value, Mapping) and hasattr(value, "valuesdict")


def tied_among(parameters: Mapping[str, Any]) -> list[str]:
    """Those of lmfit's `Parameters` that an expression computes. They are neither free nor fixed."""
    return [name for name, parameter in parameters.items() if parameter.expr]


def _reads_as_curve_fits(value: object) -> bool:
    """Whether it could be `([lower, ...], [upper, ...])`."""
    if type(value) is not tuple or len(value) != 2:
        return False
    if any(isinstance(side, tuple) or not is_sequence(side) for side in value):
        return False
    lower, upper = map(listed, value)
    is_numeric = all(isinstance(end, Real) for end in (*lower, *upper))
    return is_numeric and len(lower) == len(upper) and all(map(operator.lt, lower, upper))


def _ranges(value: Any) -> tuple[Range, ...]:
    if isinstance(value, Repeated):
        return tuple(entry for text in value for entry in _ranges(text))
    if is_lmfit(value):
        return _ranges({k: (p.min, p.max) if p.vary else p.value for k, p in value.items() if not p.expr})
    if isinstance(value, Mapping):
        return tuple(_range(ends, str(name)) for name, ends in value.items())
    if hasattr(value, "lb") and hasattr(value, "ub"):
        return tuple(map(_range, zip(listed(value.lb), listed(value.ub), strict=True)))
    if isinstance(value, str) and value.strip()[:1] not in ("(", "[", "{"):
        return tuple(map(_range, _split(value)))
    items = listed(_unbracketed(value) if isinstance(value, str) else value)
    is_one_range = items and not any(is_sequence(i) or re.search(r"[:=]|\d\.\.", shown(i)) for i in items)
    return (_range(items),) if is_one_range and len(items) > 1 else tuple(map(_range, items))


def _range(item: object, name: str | None = None) -> Range:
    if isinstance(item, Range):
        return item
    if isinstance(item, str) and name is None and (named := _named(item)):
        name, item = named
    ends = listed(item)
    if isinstance(item, str):
        ends = listed(_unbracketed(item)) if item.strip()[:1] in ("(", "[") else re.split(r":|\.\.", item)
    scale = ends[2].strip(" '\"").lower() if len(ends) == 3 and isinstance(ends[2], str) else None
    if len(ends) not in (1, 2) and scale != "log":
        raise BenchboxError(f"{shown(item)} is not a range. Write low:high or low:high:log, as in -5:5,0:10.")
    low, high = (number(ends[0]),) * 2 if len(ends) == 1 else (_end(ends[0], -1), _end(ends[1], 1))
    found = Range(low, high, scale == "log", name)
    if high < low or (low == high and math.isinf(low)):
        raise BenchboxError(f"the range {found} is empty: low must be below high.")
    if math.isinf(high - low) and math.isfinite(low) and math.isfinite(high):
        raise BenchboxError(f"the range {found} is too wide for a float.")
    if found.log and low <= 0:
        raise BenchboxError(f"the range {found} is logarithmic, so both ends must be above 0.")
    return found


def _end(value: object, sign: int) -> float:
    unlimited = value is None or (isinstance(value, str) and value.strip().lower() in _UNLIMITED)
    return sign * math.inf if unlimited else number(value, infinite=True)


def _by_name(point: object) -> object:
    """A pandas `Series` or a `Minuit`'s `values` as a dict, if its coordinates have names."""
    named = point.to_dict() if hasattr(point, "to_dict") else {}
    return named if named and all(isinstance(name, str) for name in named) else point


def _point(item: object) -> GivenPoint:
    if isinstance(item := _by_name(item), Mapping):
        return {str(name): number(value) for name, value in item.items()}
    coordinates = listed(item)
    pairs = [pair for text in coordinates if isinstance(text, str) and (pair := _named(text))]
    if not pairs:
        return tuple(map(number, coordinates))
    if len(pairs) < len(coordinates):
        raise BenchboxError("name every coordinate of a point, or none.")
    _refuse_repeats([name for name, _ in pairs])
    return {name: number(value) for name, value in pairs}


def _named(text: str) -> tuple[str, str] | None:
    """`a=...`, or `"a": ...` as in a dict."""
    found = re.fullmatch(
        r"""\s*(?:(['"])(.+?)\1\s*[:=]|([^=()\[\]]*?[^=()\[\]\s])\s*=)(.*)""", text, re.DOTALL
    )
    return (found[2] or found[3], found[4].strip()) if found else None


def _refuse_repeats(names: list[str]) -> None:
    if len(set(names)) < len(names):
        raise BenchboxError(f"{next(name for name in names if names.count(name) > 1)} is given twice.")


def _unbracketed(text: str, depth: int = 0) -> list[object]:
    """`"[(1, 2), 3]"` → `[["1", "2"], "3"]`. The outermost brackets may be left out."""
    if depth > _DEEPEST:
        raise BenchboxError(f"{shown(text)} has too many brackets.")
    parts = _split(text)
    items: list[object] = [
        _unbracketed(part[1:-1], depth + 1) if part[:1] + part[-1:] in ("()", "[]", "{}") else part
        for part in parts
    ]
    return items[0] if len(items) == 1 and isinstance(items[0], list) and not depth else items


def _split(text: str) -> list[str]:
    """At the commas that no bracket encloses. One may trail."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if depth < 0:
            break
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    if depth:
        raise BenchboxError(f"the brackets in {shown(text)} do not match.")
    return [part.strip() for part in (parts if parts[-1].strip() or len(parts) == 1 else parts[:-1])]
