"""L-BFGS-B (Byrd, Lu, Nocedal and Zhu, 1995), with the finite differences and stops of SciPy's.

Each pass of the loop takes the value and the gradient at one point of a line search.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

from benchbox.harness.evaluator import Evaluator
from benchbox.harness.optimizer import CallSite, LibraryCall, Optimizer
from benchbox.harness.options import Context, Options, derived, option, penalty_option
from benchbox.lanes import Mask, Real, Rows, any_of, copy_where, where
from benchbox.lanes.random import Stream
from benchbox.optimizers.bfgs_model import (
    EPSILON,
    aim,
    dot,
    forget,
    is_empty,
    longest_step,
    model_size,
    new_model,
    remember,
)
from benchbox.optimizers.external.peers import CONVERGENCE, limit_option
from benchbox.optimizers.library_code import changed, limited, minimize_call
from benchbox.optimizers.line_search import SLOPE, STEP, TRIALS, advance, begin, new_line_search
from benchbox.optimizers.twins import planned_limit, point_in_box


@dataclass(frozen=True)
class BfgsOptions(Options):
    maxfun: int | str = limit_option("evaluations, checked between steps", "15000")
    ftol: float = option(2.220446049250313e-09, "stop at this relative fall of f in a step", least=0)
    gtol: float = option(1e-5, "stop at this size of the projected gradient", least=0)
    eps: float = option(1e-8, "length of a finite difference, in units of x", above=0)
    maxcor: int = option(10, "past steps that model the curvature", least=1, most=1000)
    maxiter: int | str = limit_option("steps", "15000")
    maxls: int = option(20, "most trials in a line search", least=1)
    x_scale: str = option(
        "none",
        "unit of each axis: 1, the box's width, or the size of the start",
        words=("none", "box", "start"),
    )
    penalty: float = penalty_option()
    budget: int = derived()
    most_evaluations: int = derived()
    most_steps: int = derived()

    def plan(self, context: Context) -> Self:
        context.require_state(model_size(context.dim, self.maxcor) + 8 * context.dim)
        return replace(
            self,
            budget=context.budget or 0,
            most_evaluations=planned_limit(self.maxfun, 15_000, context),
            most_steps=planned_limit(self.maxiter, 15_000, context),
        )


def descend(problem: Evaluator, rng: Stream, options: BfgsOptions) -> None:
    dim, model, line = problem.dim, new_model(problem, options.maxcor), new_line_search(problem)
    x, g, target, direction = problem.rows(dim), problem.rows(dim), problem.rows(dim), problem.rows(dim)
    trial, trial_g, s, y = point_in_box(problem), problem.rows(dim), problem.rows(dim), problem.rows(dim)
    f = trial_f = used = steps = 0.0
    ended = moved = True
    while True:
        fresh, alive = problem.begin(rng, ended, trial), problem.in_budget()
        if not any_of(alive):
            break
        if any_of(fresh):
            _choose_units(problem, options, trial, model.units, fresh)
        moved = alive & (moved | fresh)
        trial_f = where(moved, _differentiate(problem, options, model.units, trial, trial_g, moved), trial_f)
        used = where(fresh, 0.0, used) + where(moved, dim + 1.0, 0.0)
        slope = dot(trial_g, direction)
        stepped = advance(line, trial_f, slope) & alive & ~fresh
        accepted, steps = fresh | stepped, where(fresh, 0.0, steps + stepped)

        step, first_slope = line.trial[STEP], line.origin[SLOPE]
        for i in range(dim):
            s[i], y[i] = step * direction[i], trial_g[i] - g[i]
        curvature = (slope - first_slope) * step
        remember(model, s, y, curvature, stepped & (curvature > -EPSILON * first_slope * step))
        level = stepped & (f - trial_f <= options.ftol * max(abs(f), abs(trial_f), 1.0))
        copy_where(accepted, trial, x)
        copy_where(accepted, trial_g, g)
        f = where(accepted, trial_f, f)
        problem.note(math.nan, f, accepted)

        exhausted = stepped & ((used > options.most_evaluations) | (steps >= options.most_steps))
        converged = (
            accepted
            & ~exhausted
            & (f < math.inf)
            & (level | _is_stationary(problem, options, model.units, x, g))
        )
        failed = alive & ~accepted & (line.state[TRIALS] >= options.maxls)
        ended = converged | exhausted | (f == math.inf) | (failed & is_empty(model))
        problem.status = where(converged, 0.0, 1.0)

        # A direction that fails, or leads uphill, is followed by the steepest descent.
        turning, afresh = (accepted | failed) & ~ended, fresh | failed
        while any_of(turning):
            forget(model, afresh)
            aim(problem, model, x, g, target, turning)
            for i in range(dim):
                direction[i] = target[i] - x[i]
            slope, longest = dot(g, direction), min(1e10, longest_step(problem, x, direction))
            begin(line, f, slope, where(steps == 0.0, 1.0, longest), turning)
            uphill = turning & ~(slope < 0.0)
            ended = ended | (uphill & is_empty(model))
            turning = afresh = uphill & ~ended
        moved = _place(problem, x, direction, target, line.trial[STEP], trial)


def _choose_units(problem: Evaluator, options: BfgsOptions, start: Rows, units: Rows, wanted: Mask) -> None:
    for i in range(len(start)):
        unit = where((options.x_scale == "start") & (start[i] != 0.0), abs(start[i]), problem.width(i))
        units[i] = where(wanted, 1.0 if options.x_scale == "none" else unit, units[i])


def _differentiate(
    problem: Evaluator, options: BfgsOptions, units: Rows, x: Rows, g: Rows, wanted: Mask
) -> Real:
    """The value at x, and its gradient in g. The value is +inf if either is not finite."""
    f = problem.penalized(problem.measure_in_box(x, wanted))
    for i in range(len(x)):
        wanted = wanted & (f < math.inf)
        beside = _beside(problem, i, x[i], options.eps * units[i])
        slope = (problem.penalized(problem.measure_move(x, i, beside, wanted)) - f) / (beside - x[i])
        f = where(abs(slope) < math.inf, f, math.inf)
        g[i] = where(wanted, slope, g[i])
    return f


def _beside(problem: Evaluator, axis: int, x: Real, eps: Real) -> Real:
    """Where a finite difference ends: forward if there is room, else backward or at the farther bound."""
    relative = math.sqrt(EPSILON) * where(x < 0.0, min(x, -1.0), max(x, 1.0))
    h = where(x + eps == x, relative, eps)
    farther = where(
        problem.upper(axis) - x >= x - problem.lower(axis), problem.upper(axis), problem.lower(axis)
    )
    return where(problem.holds(axis, x + h), x + h, where(problem.holds(axis, x - h), x - h, farther))


def _is_stationary(problem: Evaluator, options: BfgsOptions, units: Rows, x: Rows, g: Rows) -> Mask:
    """Whether the projected gradient is within `gtol`."""
    largest = 0.0
    for i in range(len(x)):
        below, above = (x[i] - problem.lower(i)) / units[i], (x[i] - problem.upper(i)) / units[i]
        largest = max(largest, abs(min(below, max(above, g[i] * units[i]))))
    return largest <= options.gtol


def _place(problem: Evaluator, x: Rows, direction: Rows, target: Rows, step: Real, trial: Rows) -> Mask:
    """Move the trial to x + step × direction. Returns whether it is a new point."""
    moved = False
    for i in range(len(x)):
        placed = problem.clip(i, where(step == 1.0, target[i], step * direction[i] + x[i]))
        moved, trial[i] = moved | (placed != trial[i]), placed
    return moved


def _scipy_call(options: BfgsOptions, site: CallSite) -> LibraryCall:
    settings = changed(options, "maxfun", "ftol", "gtol", "eps", "maxcor", "maxiter", "maxls")
    if options.budget:
        settings |= limited(options, maxfun=options.budget, maxiter=options.budget)
    if options.x_scale == "none":
        return minimize_call(site, "L-BFGS-B", settings)
    f, x, widths = site.f, site.start, "np.ptp(bounds, axis=1)"
    more = f", options={settings}" if settings else ""
    lines = [
        f"unit = {widths if options.x_scale == 'box' else f'np.where({x}, np.abs({x}), {widths})'}",
        f"x = unit * minimize(lambda u: {f}(u * unit), {x} / unit, method='L-BFGS-B',",
        f"                    bounds=bounds / unit[:, None]{more}).x",
    ]
    return LibraryCall("scipy.optimize:minimize", lines)


BFGS = Optimizer(
    name="bfgs",
    summary="L-BFGS-B, a local quasi-Newton method with finite differences, as SciPy has it.",
    source="Byrd, Lu, Nocedal and Zhu (1995)",
    search=descend,
    options=BfgsOptions,
    statuses=CONVERGENCE,
    deterministic=True,
    refills=True,
    library_call=_scipy_call,
)
