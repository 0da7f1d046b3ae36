"""What the twins share: our optimizers that have a library's options and defaults, and behave as it does."""

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.options import Context
from benchbox.lanes import Rows
from benchbox.support import limits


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
