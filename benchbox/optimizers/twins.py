"""What the twins share: our optimizers that have a library's options and defaults, and behave as it does."""

from collections.abc import Callable, Sequence
from typing import Any

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.options import Context, Options
from benchbox.lanes import Rows
from benchbox.problems.info import ProblemInfo
from benchbox.support import limits

Box = list[tuple[float, float]]


def planned_limit(given: int | str, default: int, context: Context) -> int:
    """A limit on evaluations or steps. Under a budget, `auto` leaves the end to the harness."""
    if not isinstance(given, str):
        return given
    return limits.ITERATIONS if context.budget else default


def point_in_box(problem: Evaluator) -> Rows:
    """Memory for a point. Lanes that never get a run are evaluated too, so theirs lies in the box."""
    x = problem.rows(problem.dim)
    for i in range(problem.dim):
        x[i] = problem.lower(i)
    return x


def changed(options: Options, *names: str) -> dict[str, Any]:
    """Those of these options that are not at their defaults."""
    defaults = type(options)()
    return {
        name: getattr(options, name) for name in names if getattr(options, name) != getattr(defaults, name)
    }


def keywords(settings: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in settings.items())


def library_code(
    info: ProblemInfo, penalty: float, imports: str, statements: Callable[[str, Box], Sequence[str]]
) -> str:
    """Code that minimizes `f`, a function of one array, from the start `x`, and leaves its result in `x`.

    So the code of a chain is that of its stages, one after another. `statements` are given the name of
    the function to minimize, and its box.
    """
    name, before, after = "f", [imports], []
    if info.residuals:
        before.append("# f(x) is the sum of the squared residuals.")
    if info.constrained:
        before.append(f"# f(x) includes {penalty:g} times the violation of the constraints.")
    if info.log_axes:
        axes = list(info.log_axes)
        before += [
            "import numpy as np",
            "def mapped(function, x):  # On the logarithmic axes.",
            f"    return np.array([function(v) if axis in {axes} else v for axis, v in enumerate(x)])",
            "x, f_of_logs = mapped(np.log, x), lambda x: f(mapped(np.exp, x))",
        ]
        name, after = "f_of_logs", ["x = mapped(np.exp, x)"]
    box = [(low, high) for low, high in info.linear_bounds.tolist()]
    return "\n".join([*before, *statements(name, box), *after])


def minimize_code(info: ProblemInfo, penalty: float, method: str, settings: dict[str, Any]) -> str:
    more = f", options={settings}" if settings else ""
    return library_code(
        info,
        penalty,
        "from scipy.optimize import minimize",
        lambda f, box: [f"x = minimize({f}, x, method={method!r}, bounds={written_box(box)}{more}).x"],
    )


def written_box(box: Box) -> str:
    return f"[{box[0]}] * {len(box)}" if len(box) > 1 and len(set(box)) == 1 else str(box)
