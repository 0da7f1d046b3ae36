"""Ticks and their labels: on logarithmic axes, and for values that are tiny, huge or close together."""

import math
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator, NullLocator, ScalarFormatter

Side = Literal["x", "y"]

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_DIGITS = 5  # Longer labels would run into each other, or into the axis's name.
_PLAIN_EXPONENTS = range(-2, 6)
_STEPS = [1, 2, 5, 10]


def power_of_ten(exponent: int) -> str:
    return {0: "1", 1: "10"}.get(exponent) or "10" + str(exponent).translate(_SUPERSCRIPTS)


def typeset(value: float, digits: int = 3) -> str:
    """With a power of ten in place of `e-08`. Mathtext is avoided throughout, since it is slow."""
    mantissa, _, exponent = f"{value:.{digits}g}".replace("-", "−", int(value < 0)).partition("e")
    if not exponent:
        return mantissa
    return power_of_ten(int(exponent)) if mantissa == "1" else f"{mantissa}×{power_of_ten(int(exponent))}"


def log_ticks(low: float, high: float, most: int) -> dict[float, str]:
    """Round values between two positive ones, with their labels."""
    decades = math.log10(high) - math.log10(low)
    exponents = range(math.floor(math.log10(low)), min(math.ceil(math.log10(high)), 308) + 1)
    if decades < 0.8:
        unit = 10.0 ** exponents[0]
        values = np.array(MaxNLocator(most - 1, steps=_STEPS).tick_values(low / unit, high / unit)) * unit
        labels = {value: typeset(value, 12) for value in values.tolist()}
    elif decades <= min(2, most / 3):
        labels = {m * 10.0**k: _multiple(m, k) for k in exponents for m in (1, 2, 5)}
    else:
        stride = math.ceil(decades / most)
        labels = {10.0**k: power_of_ten(k) for k in exponents if k % stride == 0}
    return {value: label for value, label in labels.items() if low <= value <= high}


def log_axis(axes: Axes, side: Side, low: float, high: float, ticks: int = 7) -> None:
    """A logarithmic axis over at least one decade."""
    high = max(high, 10 * low)
    getattr(axes, f"set_{side}scale")("log")
    getattr(axes, f"set_{side}lim")(low, high)
    place_ticks(getattr(axes, f"{side}axis"), log_ticks(low, high, ticks))


def parameter_axis(axes: Axes, side: Side, limits: tuple[float, float], log: bool, ticks: int = 5) -> None:
    """On a `log` axis the limits and all that is drawn are natural logarithms, under the user's values."""
    axes.set(**{f"{side}lim": limits})
    axis: Axis = getattr(axes, f"{side}axis")
    if not log:
        axis.set_major_locator(MaxNLocator(ticks - 1, steps=_STEPS))
        return
    low, high = np.exp(np.clip(limits, -744, 709)).tolist()
    labels = log_ticks(low, high, ticks)
    place_ticks(axis, {math.log(value): label for value, label in labels.items()})
    if high <= 10.0 ** (ticks + 1) * low:
        exponents = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
        axis.set_minor_locator(
            FixedLocator([math.log(m) + k * math.log(10) for k in exponents for m in range(1, 10)])
        )


def share_axis(axes: Axes, steps: int) -> None:
    """Upright, from 0 to 1."""
    axes.set_ylim(-0.03, 1.03)
    place_ticks(axes.yaxis, {step / steps: f"{step / steps:.1f}" for step in range(steps + 1)})


def place_ticks(axis: Axis, labels: dict[float, str]) -> None:
    axis.set_major_locator(FixedLocator(list(labels)))
    axis.set_major_formatter(FixedFormatter(list(labels.values())))
    axis.set_minor_locator(NullLocator())


def shorten_labels(axis: Axis) -> str | None:
    """Takes an offset and a power of ten out of long labels, and returns the name that says so.

    matplotlib would write them beside the axis, on top of the panel's title. None if nothing is taken out.
    """
    if not isinstance(axis.get_major_formatter(), ScalarFormatter):
        return None
    low, high = sorted(axis.get_view_interval())
    ticks = np.array(axis.get_majorticklocs())
    if len(ticks) < 2 or not len(shown := ticks[(low <= ticks) & (ticks <= high)]):
        return None
    digits = _exponent(np.abs(ticks).max()) - _exponent(ticks[1] - ticks[0]) + 1
    roundest = min(shown.tolist(), key=lambda tick: len(typeset(tick, digits + 1)))
    offset = roundest if digits > _MOST_DIGITS else 0.0
    exponent = _exponent(max(np.abs(shown - offset).max(), ticks[1] - ticks[0]))
    exponent = 0 if exponent in _PLAIN_EXPONENTS else exponent
    if not offset and not exponent:
        return None
    step, unit = ticks[1] - ticks[0], 10.0**exponent
    decimals = 1 - _exponent(step / unit)
    values = np.round((shown - offset) / unit, decimals) + 0.0  # Adding 0 turns −0 into 0.
    place_ticks(axis, dict(zip(shown.tolist(), (typeset(value, 7) for value in values), strict=True)))
    return _scaled_name(axis.get_label_text(), typeset(-offset, digits + 1) if offset else "", exponent)


def _scaled_name(name: str, added: str, exponent: int) -> str:
    if added:
        name = f"{name} − {added[1:]}" if added.startswith("−") else f"{name} + {added}"
    if not exponent:
        return name
    return f"({name}) / {power_of_ten(exponent)}" if added else f"{name} / {power_of_ten(exponent)}"


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)) + 1e-3)  # A step of 0.1 can be 0.0999….


def _multiple(mantissa: int, exponent: int) -> str:
    return f"{mantissa * 10.0**exponent:,g}" if -3 <= exponent <= 3 else _times(mantissa, exponent)


def _times(mantissa: int, exponent: int) -> str:
    return power_of_ten(exponent) if mantissa == 1 else f"{mantissa}×{power_of_ten(exponent)}"
