"""The `problem` that a compiled optimizer sees. It counts, enforces the budget and keeps the best point.

Every evaluation of every optimizer, on every tier, passes through `Evaluator._enter`.
"""

import ctypes
import math

from benchbox.lanes import (
    WIDTH,
    Mask,
    Real,
    Rows,
    address_of,
    any_of,
    bits_of,
    call,
    floats_at,
    fma,
    lane_of,
    lowest_bit,
    rows_at,
    struct,
    where,
    width_of,
)
from benchbox.lanes.random import Stream

LOG_ENTRY = 3  # Doubles: the run's row, its evaluations so far, and its new best value.
OBSERVED = 4  # The rows of `observed`: the arguments of `note`, or f and the violation.


@struct
class Evaluator(ctypes.Structure):
    """Optimizers use `dim`, `best`, `status` and the methods without an underscore, and nothing else."""

    # `harness.queue` loads and stores these, and has their order.
    asked: Real  # Evaluations asked for in the box; those beyond the budget were refused. +inf if idle.
    best: Real  # Since the latest restart.
    invalid: Real
    status: Real  # An index into the optimizer's `statuses`.
    earlier_best: Real  # Before the latest restart.
    minimum: Real
    budget: Real  # Finite, so that an idle lane is always over budget.
    row: Real  # The run's place in `starts`, `results` and `faults`.
    fresh: Real  # 1 in the lanes to refill, and afterwards in those that were.

    answer: Real  # Where the function, or the constraints, leave their value.
    refused: Real  # 0 where the evaluation under way counts, else +inf.
    lane: int
    dim: int
    penalty: float
    tolerance: float  # A run ends once f − minimum is at most this.
    calls: int  # Of the objective, for any number of lanes.

    # What the function is asked: the lanes as bits, the point's address, and the distance of its rows.
    lane_by_lane: int  # Only then does it read `wanted`. Else it computes all lanes.
    wanted: int
    argument: int
    stride: int

    # For `packing`: the objective's code at two widths, and memory for a narrow group of points.
    wide: int
    narrow: int
    group: int
    most_packed: int

    # Addresses of code; 0 if there is none.
    objective: int
    constraints: int
    exponentiate: int
    refill: int
    allocator: int
    log_grower: int
    evaluation_observer: int
    step_observer: int

    # Addresses of data. `starts`, `results` and `faults` hold one point after another.
    queue: int
    box: int
    shift: int
    log_axes: int
    instance_data: int
    point: int
    mapped: int  # The point as the function takes it, if it is shifted or has logarithmic axes.
    starts: int
    results: int
    faults: int
    observed: int

    log: int
    logged: int
    log_room: int

    def lower(self, axis: int) -> float:
        return floats_at(self.box + 16 * axis, 2)[0]

    def upper(self, axis: int) -> float:
        return floats_at(self.box + 16 * axis, 2)[1]

    def width(self, axis: int) -> float:
        return self.upper(axis) - self.lower(axis)

    def holds(self, axis: int, value: Real) -> Mask:
        """Whether this coordinate lies in the box."""
        return (value >= self.lower(axis)) & (value <= self.upper(axis))

    def clip(self, axis: int, value: Real) -> Real:
        """The nearest coordinate in the box."""
        return min(self.upper(axis), max(self.lower(axis), value))

    def rows(self, length: int) -> Rows:
        """Zeroed memory that lasts to the end of the run. Ask for it before the loop: it calls Python."""
        return rows_at(self, call(self.allocator, length * width_of(self)), length, width_of(self))

    def start(self) -> Rows:
        """A copy of the run's start."""
        x = self.rows(self.dim)
        for k in range(width_of(self)):
            copy(self._point_of(self.starts, k), lane_of(x, k))
        return x

    def begin(self, rng: Stream, ended: Mask, x: Rows) -> Mask:
        """For an optimizer that `refills`: the lanes that begin a search now, from the start put into `x`.

        A lane whose search has `ended`, or is over budget, restarts its run or takes up the next one, with
        a newly seeded `rng`; or it falls idle. The first call passes True.
        """
        due = (ended | (self.asked > self.budget)) & (self.asked < math.inf)
        if not any_of(due):
            return due
        self.fresh = due
        call(self.refill, self.queue)  # It seeds `rng`, whose address it has.
        bits = bits_of(self.fresh > 0.0)
        while bits:
            copy(self._point_of(self.starts, lowest_bit(bits)), lane_of(x, lowest_bit(bits)))
            bits &= bits - 1
        return self.fresh > 0.0

    def in_budget(self) -> Mask:
        """The lanes that hold a run which has not been refused an evaluation, nor met its target."""
        return self.asked <= self.budget

    def recall(self, x: Rows, wanted: Mask) -> None:
        """Copy the best feasible point so far into `x`. A run that has none, and `best` = +inf, keeps `x`."""
        bits = bits_of(wanted & (self.best < math.inf))
        while bits:
            copy(self._point_of(self.results, lowest_bit(bits)), lane_of(x, lowest_bit(bits)))
            bits &= bits - 1

    def running(self, alive: Mask = True) -> bool:
        """False once the budget has refused every run that is `alive`. The loop should then end."""
        asked, budget = floats_at(address_of(self, "asked"), 1), floats_at(address_of(self, "budget"), 1)
        if bits_of(alive) & 1 and asked[0] <= budget[0]:
            return True  # The first run mostly settles it, at no cost to the vector units.
        return any_of(alive & (self.asked <= self.budget))

    def measure(self, x: Rows, wanted: Mask = True) -> tuple[Real, Real]:
        """Evaluate: f and the violation of the constraints.

        Both are +inf where the point is not wanted, outside the box or beyond the budget, none of which
        counts as an evaluation. Either is +inf where it has no finite value.
        """
        point = rows_at(self, self.point, self.dim, width_of(self))
        inside = wanted
        for axis in range(self.dim):
            point[axis] = clipped = self.clip(axis, x[axis])  # Idle lanes compute too, so keep them tame.
            inside = inside & (clipped == x[axis])
        return self._enter(point, inside)

    def measure_in_box(self, x: Rows, wanted: Mask = True) -> tuple[Real, Real]:
        """`measure` of a point that lies in the box in every lane, wanted or not. That is not checked."""
        return self._enter(x, wanted)

    def measure_move(self, x: Rows, axis: int, value: Real, wanted: Mask = True) -> tuple[Real, Real]:
        """`measure` of the point `x`, which lies in the box, with one coordinate replaced."""
        kept, inside = x[axis], self.holds(axis, value)
        x[axis] = where(inside, value, kept)
        measured = self._enter(x, wanted & inside)
        x[axis] = kept
        return measured

    def evaluate(self, x: Rows, wanted: Mask = True) -> Real:
        """`measure`, with the violation added as a penalty."""
        return self.penalized(self.measure(x, wanted))

    def penalized(self, measured: tuple[Real, Real]) -> Real:
        return measured[0] + self.penalty * measured[1] if self.constraints else measured[0]

    def violation(self, x: Rows, wanted: Mask = True) -> Real:
        """The violation alone, at any point. It is no evaluation."""
        if not self.constraints:
            return 0.0
        in_use = wanted & (self.asked < math.inf)
        self._ask(x, in_use)
        call(self.constraints, self)
        return self._sound_answer(in_use)[0]

    def note(self, temperature: Real, current: Real, accepted: Mask, walker: Real = 0.0) -> None:
        """Tell `trace` whether the last point was accepted, and the value of its walker after that."""
        if self.step_observer:
            observed = rows_at(self, self.observed, OBSERVED, WIDTH)
            observed[0], observed[1], observed[2], observed[3] = temperature, current, accepted, walker
            call(self.step_observer, self)

    def _enter(self, x: Rows, wanted: Mask) -> tuple[Real, Real]:
        self.asked = asked = where(wanted, self.asked + 1.0, self.asked)
        granted = wanted & (asked <= self.budget)
        if not any_of(granted):
            return math.inf, math.inf
        self._ask(x, granted)
        self.refused = where(granted, 0.0, math.inf)
        self.calls += 1
        call(self.objective, self)
        if not self.constraints:
            f = fma(self.answer, 0.0, self.answer + self.refused)  # NaN if the answer is not finite.
            if not (any_of(~(f >= self.best)) or self.evaluation_observer):
                return f, self.refused
        return self._judge(x)

    def _judge(self, x: Rows) -> tuple[Real, Real]:
        """The rest of an evaluation that has constraints to check or something to record."""
        violation, granted = self.refused, self.refused == 0.0
        f, sound = self._sound_answer(granted)
        better = f < self.best
        if self.constraints:
            call(self.constraints, self)
            violation, checked = self._sound_answer(granted)
            better, sound = better & (violation <= 0.0), sound & checked
        if any_of(better | (granted ^ sound)) or self.evaluation_observer:
            observed = rows_at(self, self.observed, 2, WIDTH)
            observed[0], observed[1] = f, violation
            self._record(x, bits_of(better), bits_of(granted ^ sound))
        return f, violation

    def _ask(self, x: Rows, wanted: Mask) -> None:
        if self.lane_by_lane:
            self.wanted = bits_of(wanted)
        self.argument, self.stride = x.address, width_of(self)
        if self.shift:
            unshifted = rows_at(self, self.mapped, self.dim, width_of(self))
            for axis in range(self.dim):
                unshifted[axis] = x[axis] - floats_at(self.shift, self.dim)[axis]
            self.argument = self.mapped
        elif self.exponentiate:
            call(self.exponentiate, self)

    def _sound_answer(self, wanted: Mask) -> tuple[Real, Mask]:
        sound = wanted & (abs(self.answer) < math.inf)
        return where(sound, self.answer + 0.0, math.inf), sound  # −0 becomes 0, as it does in `_enter`.

    def _record(self, x: Rows, better: int, broken: int) -> None:
        while better:
            self._record_best(x, lowest_bit(better))
            better &= better - 1
        while broken:
            self._record_fault(x, lowest_bit(broken))
            broken &= broken - 1
        if self.evaluation_observer:
            call(self.evaluation_observer, self.mapped if self.exponentiate else x.address)

    def _record_best(self, x: Rows, k: int) -> None:
        f, asked = floats_at(self.observed, WIDTH)[k], _lanes(address_of(self, "asked"))
        _lanes(address_of(self, "best"))[k] = f
        copy(lane_of(x, k), self._point_of(self.results, k))
        if self.log and f < _lanes(address_of(self, "earlier_best"))[k]:
            if self.logged == self.log_room:
                call(self.log_grower, self)
            entry = floats_at(self.log + 8 * LOG_ENTRY * self.logged, LOG_ENTRY)
            entry[0], entry[1], entry[2] = _lanes(address_of(self, "row"))[k], asked[k], f
            self.logged += 1
        if f - _lanes(address_of(self, "minimum"))[k] <= self.tolerance:  # Its budget ends here.
            _lanes(address_of(self, "budget"))[k] = asked[k]
            asked[k] += 1.0

    def _record_fault(self, x: Rows, k: int) -> None:
        counts = _lanes(address_of(self, "invalid"))
        if counts[k] == 0.0:
            copy(lane_of(x, k), self._point_of(self.faults, k))
        counts[k] += 1.0

    def _point_of(self, points: int, k: int) -> Rows:
        return floats_at(points + 8 * self.dim * int(_lanes(address_of(self, "row"))[k]), self.dim)


def _lanes(address: int) -> Rows:
    return floats_at(address, WIDTH)


def copy(source: Rows, target: Rows) -> None:
    for i in range(len(source)):
        target[i] = source[i]
