"""Code to paste, in which libraries do what our twins did."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from benchbox.harness.optimizer import CallSite, LibraryCall
from benchbox.harness.options import Options
from benchbox.harness.plan import Plan
from benchbox.problems.info import ProblemInfo
from benchbox.support.values import written


def script(
    info: ProblemInfo, start: Sequence[float], chains: Mapping[str, Sequence[Plan]], guarded: bool = False
) -> str:
    """Each chain minimizes `f`, a function of one array, from `start`, and leaves its result in `x`.

    The keys of `chains` become comments. `guarded`: f has points without a value, which a library may
    take for the best.
    """
    name = "g" if info.log_axes or guarded else "f"
    modules, lines = set[str](), list(_prelude(info, start, guarded))
    for title, plans in chains.items():
        lines.append(f"# {title}")
        if info.constrained:
            penalty = plans[-1].options.violation_weight()
            lines.append(f"# Let f include {penalty:g} times the violation of the constraints.")
        if len(plans) > 1 and plans[-1].cap:
            lines.append(f"# In the study, the stages shared {plans[-1].cap:,} evaluations.")
        for place, plan in enumerate(plans):
            assert plan.optimizer.library_call
            # A stage also gets what those before it left, which may be nearly all.
            options = replace(plan.options, budget=plan.cap or 0)  # type: ignore[call-arg]
            call = plan.optimizer.library_call(options, CallSite(name, "x" if place else "x0", info.dim))
            modules.add(call.needs)
            lines += call.lines
        lines += ["x = values(x)"] * bool(info.log_axes)
    return "\n".join([*_imports(modules), *lines])


def changed(options: Options, *names: str) -> dict[str, object]:
    """Those of these options that are not at their defaults."""
    defaults = type(options)()
    return {
        name: getattr(options, name) for name in names if getattr(options, name) != getattr(defaults, name)
    }


def limited(options: Options, **allowed: int) -> dict[str, object]:
    """These limits, or the options of their names where those are lower."""
    given = {name: getattr(options, name) for name in allowed}
    return {name: most if given[name] == "auto" else min(most, given[name]) for name, most in allowed.items()}


def keywords(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in settings.items())


def minimize_call(site: CallSite, method: str, settings: Mapping[str, object]) -> LibraryCall:
    more = f", options={settings}" if settings else ""
    line = f"x = minimize({site.f}, {site.start}, method={method!r}, bounds=bounds{more}).x"
    return LibraryCall("scipy.optimize:minimize", [line])


def _imports(needs: Iterable[str]) -> Iterator[str]:
    names: dict[str, list[str]] = {}
    for module, _, name in sorted(need.partition(":") for need in needs):
        names.setdefault(module, []).append(name)
    yield "import numpy as np"
    for module, own in names.items():
        yield f"from {module} import {', '.join(own)}" if all(own) else f"import {module}"


def _prelude(info: ProblemInfo, start: Sequence[float], guarded: bool) -> Iterator[str]:
    def seen(axis: int, text: str) -> str:
        return f"np.log({text})" if axis in info.log_axes else text

    pairs = [
        f"({seen(axis, written(low))}, {seen(axis, written(high))})"
        for axis, (low, high) in enumerate(info.bounds)
    ]
    if info.residuals:
        yield "# f is the sum of the squared residuals."
    if info.log_axes:
        values = (f"np.exp(x[{axis}])" if axis in info.log_axes else f"x[{axis}]" for axis in range(info.dim))
        yield f"def values(x): return np.array([{', '.join(values)}])"
    call = "f(values(x))" if info.log_axes else "f(x)"
    if guarded:
        yield "def g(x):  # As in the study, a point without a value is worse than any other."
        yield f"    try: value = {call}"
        yield "    except Exception: return np.inf"
        yield "    return value if np.isfinite(value) else np.inf"
    elif info.log_axes:
        yield f"def g(x): return {call}"
    is_cube = len(pairs) > 1 and len(set(pairs)) == 1
    yield f"bounds = [{pairs[0]}] * {len(pairs)}" if is_cube else f"bounds = [{', '.join(pairs)}]"
    yield f"x0 = np.array([{', '.join(seen(axis, repr(float(value))) for axis, value in enumerate(start))}])"
