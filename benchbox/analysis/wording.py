"""Numbers and names as the terminal, the figures and the page show them."""

import math
from collections.abc import Callable, Iterable, Sequence

from benchbox.analysis.intervals import Estimate
from benchbox.analysis.outcomes import compares_gaps
from benchbox.problems.criteria import CRITERIA
from benchbox.problems.info import ProblemInfo
from benchbox.problems.modes import VALUE
from benchbox.store.record import FunctionRecord, Record

NOTHING = "-"

_THESIS = ("sphere", "rosenbrock", "step", "rastrigin", "schwefel", "salomon", "whitley")

_STARTS = {
    "center": "run{} from the centre",
    "standard": "run{} from the standard start",
    "grid": "start{} on a grid",
}


def printable(text: str) -> str:
    """`text` with control characters written out, so that a name cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def criterion_name(criterion: str) -> str:
    return f"{CRITERIA[criterion] * 100:g}%"


def criterion_label(info: ProblemInfo, factor: float = 1.0) -> str:
    """What follows "success at" for one of `judging_infos`: `0.01%`, or `gap ≤ 0.01`."""
    if info.tolerance is None:
        return criterion_name(list(CRITERIA)[-1])
    return f"gap ≤ {number(info.tolerance * factor)}"


def criteria_label(infos: Iterable[ProblemInfo]) -> str:
    """The same for several functions, which may each be judged in their own way."""
    judged = {criterion_label(info): info.criterion for info in infos}
    if len(judged) == 1:
        return next(iter(judged))
    return f"each function's {'tolerance' if set(judged.values()) == {VALUE} else 'criterion'}"


def shows_volume(function: FunctionRecord, info: ProblemInfo) -> bool:
    """Whether tables have the three volume columns: where they decide, and for the thesis's functions."""
    return info.tolerance is None or is_of_the_thesis(function)


def is_of_the_thesis(function: FunctionRecord) -> bool:
    return function.spec in _THESIS


def function_title(info: ProblemInfo) -> str:
    return f"{info.name}, {info.dim}-D"


def optimum_name(function: FunctionRecord) -> str:
    return "true minimum" if function.info.minimizers else "best point found"


def minimum_name(function: FunctionRecord) -> str:
    """Of the value, which may be known where its place is not."""
    return optimum_name(function) if function.info.minimum is None else "true minimum"


def result_name(info: ProblemInfo) -> str:
    """What the means that are compared are of."""
    return "gap" if compares_gaps(info) else "result"


def starts(record: Record, runs: int) -> str:
    return f"{runs:,} " + _STARTS.get(record.runmode, "random start{}").format("" if runs == 1 else "s")


def number(value: float, digits: int = 3) -> str:
    return NOTHING if math.isnan(value) else f"{value:.{digits}g}"


def digits_for(info: ProblemInfo, least: int) -> int:
    """Enough that values near the minimum differ in print where they differ by the tolerance."""
    if not info.tolerance or not info.minimum:
        return least
    return min(17, max(least, math.ceil(math.log10(abs(info.minimum)) - math.log10(info.tolerance)) + 1))


def amount(value: float) -> str:
    """A count or a mean of counts."""
    if not math.isfinite(value):
        return NOTHING if math.isnan(value) else "never"
    if value >= 1e9:
        return f"{value:.2e}"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def cost(value: float, rate: float) -> str:
    """The evaluations for 99% success, which are only a lower bound if the success `rate` is 0."""
    if value == 0:  # It evaluated nothing.
        return NOTHING
    return f">{amount(value)}" if rate == 0 and math.isfinite(value) else amount(value)


def share(value: float) -> str:
    """Three decimals, or more where those would pass off a rare event as none."""
    if math.isnan(value):
        return NOTHING
    rare = min(value, 1 - value)
    decimals = 3 if rare == 0 or rare >= 0.001 else math.ceil(-math.log10(rare))
    return f"{value:.{decimals}f}"


def margin(estimate: Estimate) -> float:
    """The longer side of an interval."""
    return max(estimate.value - estimate.low, estimate.high - estimate.value)


def share_with_margin(rate: Estimate) -> str:
    return share(rate.value) if math.isnan(rate.low) else f"{share(rate.value)}±{share(margin(rate))}"


def percent(value: float) -> str:
    text = share(value)
    return f"{float(text) * 100:.{len(text) - 4}f}%" if 0 < value < 1 else f"{value:.0%}"


def point(x: Iterable[float], most: int | None = None) -> str:
    values = [f"{value:.6g}" for value in x]
    return "(" + ", ".join(values if most is None or len(values) <= most else [*values[:most], "..."]) + ")"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(names: Sequence[str], most: int = 4) -> str:
    shown = list(names) if len(names) <= most + 1 else [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def span(estimate: Estimate, show: Callable[[float], str] = number) -> str:
    """The ends of an interval; empty if there is none, or if they would read the same."""
    if math.isnan(estimate.low) or math.isnan(estimate.high):
        return ""
    if estimate.high == math.inf:
        return f"{show(estimate.low)} or more"
    low, high = show(estimate.low), show(estimate.high)
    return "" if low == high else f"{low} to {high}"


def points(difference: float) -> str:
    """A difference of rates, in percentage points."""
    return f"{difference * 100:.1f}" if abs(difference) >= 0.001 else f"{difference * 100:.1g}"


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else number(p, 2)
