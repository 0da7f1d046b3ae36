"""The books of a block of runs: the `problem` that a compiled optimizer sees.

Every evaluation of every optimizer, on every tier, passes through `Books._enter`.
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

# An optimizer with no rule of its own for constraints minimizes f + PENALTY × violation.
PENALTY = 1e6

LOG_ENTRY = 3  # Doubles: the run's row, its evaluations so far, and its new best value.


@struct
class Evaluator(ctypes.Structure):
    """Optimizers use `dim`, `best`, `verdict` and the methods without an underscore, and nothing else."""

    asked: Real  # Evaluations asked for in the box. Those beyond the budget were refused.
    best: Real
    invalid: Real
    status: Real  # An index into the optimizer's `verdicts`.
    answer: Real  # Where the function, or the constraints, leave their value.
    refused: Real  # 0 where the evaluation under way counts, else +inf.
    lane: int
    dim: int
    budget: float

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
    allocator: int
    log_grower: int
    evaluation_observer: int
    step_observer: int

    # Addresses of data. `starts`, `results` and `faults` hold one point after another.
    box: int
    shift: int
    point: int
    unshifted: int
    starts: int
    results: int
    faults: int
    observed: int

    log: int
    logged: int
    log_room: int
    first_row: int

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
            _copy(self._point_of(self.starts, k), lane_of(x, k))
        return x

    def recall(self, x: Rows, wanted: Mask) -> None:
        """Copy the best feasible point so far into `x`. A run that has none, and `best` = +inf, keeps `x`."""
        bits = bits_of(wanted & (self.best < math.inf))
        while bits:
            _copy(self._point_of(self.results, lowest_bit(bits)), lane_of(x, lowest_bit(bits)))
            bits &= bits - 1

    def running(self, alive: Mask = True) -> bool:
        """False once the budget has refused every run that is `alive`. The loop should then end."""
        if bits_of(alive) & 1 and floats_at(address_of(self, "asked"), WIDTH)[self.lane] <= self.budget:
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
        return measured[0] + PENALTY * measured[1] if self.constraints else measured[0]

    def violation(self, x: Rows, wanted: Mask = True) -> Real:
        """The violation alone, at any point. It is no evaluation."""
        if not self.constraints:
            return 0.0
        in_use = wanted & (self.asked < math.inf)
        self._ask(x, in_use)
        call(self.constraints, self)
        return self._sound_answer(in_use)[0]

    def note(self, temperature: Real, current: Real, accepted: Mask) -> None:
        """Tell `trace` how the last evaluation was judged, and the walker's value after it."""
        if self.step_observer:
            observed = rows_at(self, self.observed, 3, WIDTH)
            observed[0], observed[1], observed[2] = temperature, current, accepted
            call(self.step_observer, self)

    def _enter(self, x: Rows, wanted: Mask) -> tuple[Real, Real]:
        self.asked = asked = where(wanted, self.asked + 1.0, self.asked)
        granted = wanted & (asked <= self.budget)
        if not any_of(granted):
            return math.inf, math.inf
        self._ask(x, granted)
        self.refused = where(granted, 0.0, math.inf)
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
            unshifted = rows_at(self, self.unshifted, self.dim, width_of(self))
            for axis in range(self.dim):
                unshifted[axis] = x[axis] - floats_at(self.shift, self.dim)[axis]
            self.argument = self.unshifted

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
            call(self.evaluation_observer, x.address)

    def _record_best(self, x: Rows, k: int) -> None:
        lane, f = self.lane + k, floats_at(self.observed, WIDTH)[k]
        floats_at(address_of(self, "best"), WIDTH)[lane] = f
        _copy(lane_of(x, k), self._point_of(self.results, k))
        if self.log:
            if self.logged == self.log_room:
                call(self.log_grower, self)
            entry = floats_at(self.log + 8 * LOG_ENTRY * self.logged, LOG_ENTRY)
            entry[0] = self.first_row + lane
            entry[1] = floats_at(address_of(self, "asked"), WIDTH)[lane]
            entry[2] = f
            self.logged += 1

    def _record_fault(self, x: Rows, k: int) -> None:
        counts = floats_at(address_of(self, "invalid"), WIDTH)
        if counts[self.lane + k] == 0.0:
            _copy(lane_of(x, k), self._point_of(self.faults, k))
        counts[self.lane + k] += 1.0

    def _point_of(self, points: int, k: int) -> Rows:
        return floats_at(points + 8 * self.dim * (self.lane + k), self.dim)


def _copy(source: Rows, target: Rows) -> None:
    for i in range(len(source)):
        target[i] = source[i]
