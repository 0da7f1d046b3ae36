"""What every named optimizer must do. A new one is tested here without an edit."""

import math

import numpy as np
import pytest
from helpers import outcome, problem_of

import benchbox
from benchbox.harness.runs import Runs, Target
from benchbox.harness.tiers import TIERS
from benchbox.harness.workspace import Workspace
from benchbox.study.catalog import named_optimizers
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support.errors import BenchboxError

BOX = [(-1.3, 2.1), (0.1, 0.7)]  # Uneven, and with bounds that rescaling would round.
BUDGET = 200
EDGE = 1.6999  # So close below the usual start that the most cautious method crosses it.


@pytest.fixture(params=sorted(named_optimizers()))
def name(request):
    return request.param


def bumpy(x):
    return 0.2 + sum((v - 0.3) ** 2 - 0.05 * math.cos(30 * v) for v in x)


def slope(x):
    """It leads into a corner, and on beyond it."""
    return 3.0 + x[0] - x[1]


def raising(x):
    raise ZeroDivisionError("no value here")


FAULTS = {"nan": lambda x: math.nan, "inf": lambda x: math.inf, "-inf": lambda x: -math.inf, "raise": raising}


class Watched:
    """One run on a Python function that keeps every point that it is asked, and its value."""

    def __init__(self, spec, formula, start=(1.7, 0.6), *, budget=BUDGET, cap=None, box=BOX, **more):
        self.points, self.values = [], []
        squared, constraints = needs_residuals(spec), more.pop("constraints", ())

        def watched(x):
            self.points.append(tuple(x.tolist()))
            self.values.append(math.nan)
            value = formula(x)
            self.values[-1] = value * value if squared else value
            return [value] if squared else value

        function = benchbox.function(watched, bounds=box, constraints=constraints, residuals=squared)
        problem = problem_of(function, len(start))
        plans = [plan._replace(cap=cap or plan.cap) for plan in plans_of(spec, problem, budget)]
        run = Runs(Workspace(problem, "python"), plans, "", range(1), np.array([start]), True, **more).make()
        self.x, self.f, self.status = tuple(run.x[0].tolist()), run.f[0], run.statuses[run.status[0]]
        self.invalid, self.history = run.invalid[0], run.history
        assert self.status != "error", run.messages
        assert run.evaluations[0] == len(self.points) <= (cap or budget)
        self.first = plans[0].optimizer
        assert self.is_at(0, start)
        assert (problem.info.lower <= self.points).all() and (problem.info.upper >= self.points).all()
        assert self.f == math.inf or self.f == self.values[self.points.index(self.x)]

    def is_at(self, evaluation, point):
        """Minuit2 maps the box through a sine, and it and least_squares keep a little off the bounds."""
        slack = 1e-5 if self.first.library == "iminuit" or self.first.needs_residuals else 0
        return self.points[evaluation] == pytest.approx(point, rel=0, abs=slack)

    def lowest(self, among=lambda point: True):
        return min((f for x, f in zip(self.points, self.values, strict=True) if among(x)), default=math.inf)


def needs_residuals(spec):
    return any(stage.optimizer.needs_residuals for stage in SpecReader(Loader()).read(spec)[0].stages)


def plans_of(spec, problem, budget):
    return SpecReader(Loader()).read(spec)[0].plans(problem, budget, None)


@benchbox.function(bounds=BOX, residuals=True)
def twin_valleys(x):
    return np.array([x[0] * x[0] - 1.0, (x[1] - 0.3) * x[0], 0.1 * x[0] - 0.3])


def usual(name):
    """A function that it takes, and the fastest tier for it."""
    return (twin_valleys, "python") if needs_residuals(name) else ("keane", "lanes")


def usual_runs(name, count, spec=None, **more):
    function, tier = usual(name)
    return outcome(function, spec or name, count, tier=tier, **more)


def same_bits(first, second):
    fields = [(run.x, run.f, run.evaluations, run.status, *run.history) for run in (first, second)]
    return all(a.tobytes() == b.tobytes() for a, b in zip(*fields, strict=True))


def size_for(name):
    """Runs and budget: more than a block and a long walk where that is cheap."""
    return (3, BUDGET) if named_optimizers()[name].width is None else (35, 3000)


@pytest.mark.parametrize("start", [(1.7, 0.6), (-1.3, 0.1), (2.1, 0.7)], ids=["inside", "low", "high"])
def test_it_begins_at_its_start_stays_in_the_box_and_is_counted_exactly(name, start):
    assert len(set(Watched(name, slope, start).points)) > 1


def test_the_result_is_the_lowest_point_evaluated(name):
    run = Watched(name, bumpy)
    assert run.f == run.lowest() < run.values[0]
    assert [run.values[count - 1] for count in run.history.evaluations] == run.history.f.tolist()


@pytest.mark.parametrize("cap", [1, 2, 11])
def test_the_budget_cuts_a_run_at_that_very_evaluation(name, cap):
    whole, cut = Watched(name, bumpy), Watched(name, bumpy, cap=cap)
    assert (len(cut.points), cut.status) == (cap, "budget")
    assert cut.points == whole.points[:cap]


@pytest.mark.parametrize("budget", [1, 2, 3, 37])
def test_it_plans_for_any_budget(name, budget):
    run = Watched(name, bumpy, budget=budget)
    assert run.status != "budget" or len(run.points) == budget


def test_it_can_be_either_stage_of_a_chain(name):
    for spec in (f"{name}+quantum", f"quantum+{name}"):
        run = Watched(spec, bumpy)
        assert run.f == run.lowest()


@pytest.mark.parametrize("fault", FAULTS)
def test_it_survives_a_function_that_fails_everywhere(name, fault, capfd, recwarn):
    run = Watched(name, FAULTS[fault], budget=60)
    assert (run.f, run.invalid) == (math.inf, len(run.points))
    assert np.isnan(run.x).all()
    assert (capfd.readouterr(), recwarn.list) == (("", ""), [])


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("where", ["start", "ahead"])
def test_it_survives_a_function_that_fails_in_places(name, fault, where):
    def fails(x):
        return math.dist(x, (1.7, 0.6)) < 1e-12 if where == "start" else x[0] < EDGE

    run = Watched(name, lambda x: FAULTS[fault](x) if fails(x) else slope(x), budget=100)
    assert run.invalid == sum(map(fails, run.points)) > 0
    assert run.f == run.lowest(lambda point: not fails(point))


@pytest.mark.parametrize("start", [(1.7, 0.6), (1.6, 0.6)], ids=["feasible", "infeasible"])
def test_the_result_is_the_best_feasible_point(name, start):
    run = Watched(name, slope, start, constraints=lambda x: EDGE - x[0])
    assert any(point[0] < EDGE for point in run.points)
    assert run.f == run.lowest(lambda point: point[0] >= EDGE)
    assert run.f < math.inf or start[0] < EDGE


def test_where_nothing_is_feasible_there_is_no_result(name):
    run = Watched(name, slope, budget=60, constraints=lambda x: 1.0 + x[1])
    assert run.f == math.inf
    assert np.isnan(run.x).all()


@pytest.mark.parametrize("dim", [1, 30])
def test_it_works_in_every_dimension_that_it_declares_and_refuses_the_others(name, dim):
    def run():
        return Watched(name, lambda x: float(x @ x), (0.9,) * dim, budget=100 + 30 * dim, box=[(-1, 1)])

    if dim < named_optimizers()[name].least_dim:
        with pytest.raises(BenchboxError, match=f"dimension {dim}"):
            run()
    else:
        assert (made := run()).f < made.values[0]


def test_with_restarts_it_makes_the_same_run_and_goes_on_from_the_common_restart_point(name):
    once, again = (Watched(name, bumpy, budget=40, cap=300, restarts=flag) for flag in (False, True))
    assert again.points[: len(once.points)] == once.points
    assert len(again.points) == 300
    assert again.f == again.lowest() == again.history.f[-1]
    assert (np.diff(again.history.f) < 0).all()
    if len(once.points) < 300:
        second_start = Watched("random-search:iterations=1", bumpy, budget=2, restarts=True).points[1]
        assert again.is_at(len(once.points), second_start)


def test_it_stops_at_the_very_evaluation_that_meets_the_target(name):
    whole = Watched(name, bumpy)
    middle = len(whole.history.f) // 2
    stopped = Watched(name, bumpy, target=Target((-1.0,), whole.history.f[middle] + 1.0), restarts=True)
    count = next(n for n, f in enumerate(whole.values, 1) if f + 1.0 <= whole.history.f[middle] + 1.0)
    assert (stopped.points, stopped.status) == (whole.points[:count], "target")


def test_on_a_logarithmic_axis_it_works_on_the_logarithm(name):
    low, high, start = math.exp(BOX[0][0]), math.exp(BOX[0][1]), math.exp(1.7)
    box, linear = [(low, high, "log"), BOX[1]], Watched(name, bumpy, budget=40)
    run = Watched(name, lambda x: bumpy([math.log(x[0]), x[1]]), (start, 0.6), budget=40, box=box)
    seen = [(math.log(first), second) for first, second in run.points[:3]]
    assert np.array(seen) == pytest.approx(np.array(linear.points[:3]), abs=1e-9)
    assert run.f == run.lowest()


def test_it_repeats_to_the_bit_and_leaves_no_trace(name, capfd, tmp_path):
    runs, budget = size_for(name)
    results = []
    for seed in (1, 2):
        np.random.seed(seed)
        results.append(usual_runs(name, runs, budget=budget))
        assert np.random.random() == np.random.RandomState(seed).random()
    assert same_bits(*results)
    assert (capfd.readouterr(), list(tmp_path.iterdir())) == (("", ""), [])


def test_runs_from_one_start_differ_unless_it_is_deterministic(name):
    runs = usual_runs(name, 3, mode="center", budget=BUDGET)
    assert (len(np.unique(runs.x, axis=0)) == 1) == named_optimizers()[name].deterministic


@pytest.mark.parametrize("first_stage", ["", "sa+"], ids=["alone", "with-uneven-budgets-left"])
def test_a_run_does_not_depend_on_its_neighbours(name, first_stage):
    (count, budget), (function, tier) = size_for(name), usual(name)
    problem, whole = problem_of(function), usual_runs(name, count, first_stage + name, budget=budget)
    plans, identity = plans_of(first_stage + name, problem, budget), f"0 {problem.identity} random"
    for size in (1, 2):
        runs = Runs(Workspace(problem, tier), plans, identity, range(count), whole.start, True)
        assert same_bits(runs.make(lambda done, size=size: size), whole)
    last = usual_runs(name, 1, first_stage + name, budget=budget, first=count - 1)
    assert last.x.tobytes() == whole.x[-1].tobytes()


def test_a_run_does_not_depend_on_when_its_neighbours_restart_or_stop(name):
    (count, budget), (function, tier) = size_for(name), usual(name)
    problem, plain = problem_of(function), usual_runs(name, count, budget=budget // 5)
    plans = [plan._replace(cap=budget) for plan in plans_of(name, problem, budget // 5)]
    flags = {"restarts": True, "target": Target((plain.f.min(),), 0.0)}
    together, alone = (
        Runs(Workspace(problem, tier), plans, "", range(count), plain.start, True, **flags).make(size)
        for size in (lambda done: count, lambda done: 1)
    )
    assert same_bits(together, alone)


@benchbox.function(bounds=BOX)
def product(x):
    """Its operations round alike on every tier, as a power or a cosine need not."""
    return (x[0] * x[0] - x[1]) * (x[0] - 0.4) * (x[1] - 0.3)


@pytest.mark.parametrize("name", [name for name in sorted(named_optimizers()) if not needs_residuals(name)])
def test_all_tiers_make_the_same_runs_where_their_values_agree(name):
    lanes, *others = (outcome(product, name, 3, budget=BUDGET, tier=tier) for tier in TIERS)
    assert all(same_bits(lanes, other) for other in others)
