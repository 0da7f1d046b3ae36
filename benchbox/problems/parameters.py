"""Matches bounds and points, by name or by place, with the parameters of one's own function."""

import math
from collections.abc import Sequence

from benchbox.problems.bounds import GivenPoint, Range
from benchbox.problems.info import Fixed
from benchbox.problems.signature import Signature, as_declared
from benchbox.support.errors import BenchboxError, unknown
from benchbox.support.types import Point
from benchbox.support.values import written

_DATA_ADVICE = (
    "If some of them are data, bind those with functools.partial, or give them as args= to benchbox.run or "
    "@benchbox.function."
)


def matched(
    title: str, signature: Signature, declared: Sequence[Range], given: Sequence[Range]
) -> tuple[Range, ...]:
    """A range for each parameter, in their order; a single one without a name serves any dimension.

    What is `given` wins over what the function has `declared`: by name where it has names, else as a whole.
    """
    ranges = _filled(title, signature, (), declared)
    return _filled(title, signature, ranges, given) if given else ranges


def check_complete(title: str, ranges: Sequence[Range]) -> None:
    missing = [(k, entry) for k, entry in enumerate(ranges, 1) if not math.isfinite(entry.high - entry.low)]
    if not ranges or (len(missing) == len(ranges) and not any(entry.name for entry in ranges)):
        raise BenchboxError(f"{title} needs a box with finite ends: give --bounds, as in --bounds=-5:5,0:10.")
    if missing:
        names = ", ".join(entry.name or f"axis {place}" for place, entry in missing)
        example = ",".join(map(_example, (entry for _, entry in missing if entry.name)))
        advice = f" Give them, as in --bounds={example}." if example else ""
        raise BenchboxError(f"{title} needs --bounds with two finite ends for {names}.{advice}")
    if all(entry.fixed for entry in ranges):
        raise BenchboxError(
            f"All parameters of {title} are fixed, so there is nothing to minimize. One number fixes a "
            "parameter; a range is written low:high."
        )


def fixed_among(ranges: Sequence[Range]) -> tuple[Fixed, ...]:
    return tuple(Fixed(k, r.name or f"x{k + 1}", r.low) for k, r in enumerate(ranges) if r.fixed)


def free_coordinates(title: str, what: str, point: GivenPoint, ranges: Sequence[Range]) -> Point:
    """A point may hold the fixed parameters too, at their values."""
    names = [entry.name for entry in ranges if entry.name]
    if isinstance(point, dict) and not names:  # Its names are only labels, unless they are x1, x2, ...
        numbered = [f"x{place}" for place in range(1, max(len(point), len(ranges)) + 1)]
        order = sorted(point, key=numbered.index) if {*point} <= {*numbered} else list(point)
        point = tuple(point[name] for name in order)
    if isinstance(point, dict):
        point = {as_declared(name, names): value for name, value in point.items()}
        for name in point.keys() - set(names):
            raise unknown(f"parameter in the {what} of {title}:", name, names)
        if lacking := [str(r.name) for r in ranges if not r.fixed and r.name not in point]:
            raise BenchboxError(f"The {what} of {title} lacks {', '.join(lacking)}.")
        point = tuple(point.get(str(entry.name), entry.low) for entry in ranges)
    if len(point) != len(ranges):
        return point
    for place, name, value in fixed_among(ranges):
        if point[place] != value:
            raise BenchboxError(
                f"The {what} of {title} has {name} = {written(point[place])}, which is fixed at "
                f"{written(value)}. Leave it out."
            )
    return tuple(value for value, entry in zip(point, ranges, strict=True) if not entry.fixed)


def carried_over(point: GivenPoint, old: Sequence[Range], new: Sequence[Range]) -> GivenPoint:
    """A function's own point, with a coordinate for each of the `new` ranges where it tells them all."""
    if isinstance(point, dict):
        known = {str(entry.name): entry.low for entry in old if entry.fixed} | point
    elif len(point) == 1 and len(old) < 2 and not any(entry.name for entry in old):
        return point * len(new) if fixed_among(new) else point
    else:
        free = [entry for entry in old if not entry.fixed]
        if len(point) not in (1, len(free)):
            return point
        coordinates = iter(point * len(free))
        point = tuple(entry.low if entry.fixed else next(coordinates) for entry in old)
        known = {str(entry.name): value for entry, value in zip(old, point, strict=True)}
    if all(entry.name in known or (entry.name and entry.fixed) for entry in new):
        return tuple(known.get(str(entry.name), entry.low) for entry in new)
    return point


def at_fixed_values(point: GivenPoint, ranges: Sequence[Range]) -> GivenPoint:
    if isinstance(point, dict) or len(point) != len(ranges):
        return point
    return tuple(entry.low if entry.fixed else value for entry, value in zip(ranges, point, strict=True))


def _filled(
    title: str, signature: Signature, known: Sequence[Range], given: Sequence[Range]
) -> tuple[Range, ...]:
    named = {as_declared(entry.name, signature.names): entry for entry in given if entry.name is not None}
    placed = [entry for entry in given if entry.name is None]
    before = {entry.name: entry for entry in known if entry.name is not None}
    names = list(before)
    if signature.takes(list(named)):
        own = signature.names if signature.names and not signature.any_keyword else (*signature.names, *named)
        names = [
            name for name in dict.fromkeys([*own, *before]) if name in (*signature.required, *before, *named)
        ]
        spare = [name for name in signature.optional if name not in names]
        if len(placed) > 1 and not named:  # More ranges than it needs free the parameters with a default.
            names = sorted([*names, *spare[: max(0, len(placed) - len(names))]], key=[*own, *before].index)
    if not names:  # It takes a point, or `*args`, and the names are only labels.
        labels = [entry.name or f"x{place}" for place, entry in enumerate(given, 1)]
        if named and len(set(labels)) < len(labels):
            raise BenchboxError(f"Name every range in the bounds of {title}, or none.")
        return (
            tuple(r._replace(name=n) for r, n in zip(given, labels, strict=True)) if named else tuple(given)
        )
    for name in (name for name in named if name not in names):
        raise unknown(f"parameter of {title}:", name, signature.names if signature.separate else names)
    rest = [name for name in names if name not in named]
    if len(placed) != len(rest):
        rest = [name for name in rest if not (name in before and before[name].fixed)]
    if placed and (len(placed) not in (1, len(rest)) or not rest):
        hint = f" {_DATA_ADVICE}" if len(given) < len(names) and signature.separate else ""
        raise BenchboxError(
            f"{title} has {len(names)} named parameters ({', '.join(names)}) but {len(given)} ranges in its "
            f"bounds.{hint} {'Else give' if hint else 'Give'} one for each, or one for all."
        )
    found = before | dict(zip(rest, placed * len(rest), strict=False)) | named
    return tuple(found.get(name, Range(-math.inf, math.inf))._replace(name=name) for name in names)


def _example(entry: Range) -> str:
    low = written(entry.low) if math.isfinite(entry.low) else "LOW"
    return f"{entry.name}={low}:{written(entry.high) if math.isfinite(entry.high) else 'HIGH'}"
