"""What every named optimizer must do. A new one is tested here without an edit."""

import math

import numpy as np
import pytest
from helpers import outcome, problem_of

import benchbox
from benchbox.harness.runs import Runs
from benchbox.harness.tiers import TIERS
from benchbox.harness.workspace import Workspace
from benchbox.study.catalog import named_optimizers
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support.errors import BenchboxError

BOX = [(-1.3, 2.1), (0.1, 0.7)]  # Uneven, and with walls that rescaling would round.
BUDGET = 200
EDGE = 1.6999  # So close below the usual start that the most cautious method crosses it.


@pytest.fixture(params=sorted(named_optimizers()))
def name(request):
    return request.param


def bumpy(x):
    return sum((v - 0.3) ** 2 - 0.05 * math.cos(30 * v) for v in x)


def slope(x):
    """It leads into a corner, and on beyond it."""
    return x[0] - x[1]


def raising(x):
    raise ZeroDivisionError("no value here")


FAULTS = {"nan": lambda x: math.nan, "inf": lambda x: math.inf, "-inf": lambda x: -math.inf, "raise": raising}


class Watched:
    """One run on a Python function that keeps every point that it is asked."""

    def __init__(self, spec, formula, start=(1.7, 0.6), *, budget=BUDGET, cap=None, box=BOX, **more):
        self.points = []

        def watched(x):
            self.points.append(tuple(x.tolist()))
            return formula(x)

        problem = problem_of(benchbox.function(watched, bounds=box, **more), len(start))
        plans = SpecReader(Loader()).read(spec)[0].plans(problem, budget, None)
        plans = [plan._replace(cap=cap or plan.cap) for plan in plans]
        run = Runs(Workspace(problem, "python"), plans, "", range(1), np.array([start]), True).make()
        self.x, self.f, self.status = tuple(run.x[0].tolist()), run.f[0], run.statuses[run.status[0]]
        self.invalid, self.history = run.invalid[0], run.history
        assert self.status != "error", run.messages
        assert run.evaluations[0] == len(self.points) <= budget
        # Minuit2 maps the box through a sine, and keeps 10⁻⁶ widths away from where that is flat: the walls.
        slack = 1e-6 * np.ptp(box) if plans[0].optimizer.library == "iminuit" else 0
        assert self.points[0] == pytest.approx(start, rel=0, abs=slack)
        assert (np.array(box)[:, 0] <= self.points).all() and (np.array(box)[:, 1] >= self.points).all()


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
    values = [bumpy(point) for point in run.points]
    assert run.f == bumpy(run.x) == min(values) < values[0]
    assert run.x in run.points
    assert [values[count - 1] for count in run.history.evaluations] == run.history.f.tolist()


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
        assert run.f == min(map(bumpy, run.points))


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
    assert run.f == min((slope(point) for point in run.points if not fails(point)), default=math.inf)


@pytest.mark.parametrize("start", [(1.7, 0.6), (1.6, 0.6)], ids=["feasible", "infeasible"])
def test_the_result_is_the_best_feasible_point(name, start):
    run = Watched(name, slope, start, constraints=lambda x: EDGE - x[0])
    assert any(point[0] < EDGE for point in run.points)
    assert run.f == min((slope(point) for point in run.points if point[0] >= EDGE), default=math.inf)
    assert run.f == slope(run.x) or start[0] < EDGE


def test_where_nothing_is_feasible_there_is_no_result(name):
    run = Watched(name, slope, budget=60, constraints=lambda x: 1.0 + x[1])
    assert run.f == math.inf
    assert np.isnan(run.x).all()


@pytest.mark.parametrize("dim", [1, 30])
def test_it_works_in_few_and_many_dimensions_or_says_why_not(name, dim):
    start = (0.9,) * dim
    try:
        run = Watched(name, lambda x: float(x @ x), start, budget=100 + 30 * dim, box=[(-1, 1)])
    except BenchboxError as refusal:
        assert f"dimension {dim}" in str(refusal)
    else:
        assert run.f < np.dot(start, start)


def test_it_repeats_to_the_bit_and_leaves_no_trace(name, capfd, tmp_path):
    runs, budget = size_for(name)
    results = []
    for seed in (1, 2):
        np.random.seed(seed)
        results.append(outcome("keane", name, runs, budget=budget))
        assert np.random.random() == np.random.RandomState(seed).random()
    assert same_bits(*results)
    assert (capfd.readouterr(), list(tmp_path.iterdir())) == (("", ""), [])


def test_runs_from_one_start_differ_unless_it_is_deterministic(name):
    runs = outcome("keane", name, 3, mode="center", budget=BUDGET)
    assert (len(np.unique(runs.x, axis=0)) == 1) == named_optimizers()[name].deterministic


@pytest.mark.parametrize("first_stage", ["", "sa+"], ids=["alone", "with-uneven-budgets-left"])
def test_a_run_does_not_depend_on_its_neighbours(name, first_stage):
    count, budget = size_for(name)
    problem = problem_of("keane")
    plans = SpecReader(Loader()).read(first_stage + name)[0].plans(problem, budget, None)
    whole = outcome("keane", first_stage + name, count, budget=budget)
    for size in (1, 2):
        runs = Runs(Workspace(problem, "lanes"), plans, "0 keane 2 random", range(count), whole.start, True)
        assert same_bits(runs.make(lambda done, size=size: size), whole)
    last = outcome("keane", first_stage + name, 1, budget=budget, first=count - 1)
    assert last.x.tobytes() == whole.x[-1].tobytes()


@benchbox.function(bounds=BOX)
def product(x):
    """Its operations round alike on every tier, as a power or a cosine need not."""
    return (x[0] * x[0] - x[1]) * (x[0] - 0.4) * (x[1] - 0.3)


def test_all_tiers_make_the_same_runs_where_their_values_agree(name):
    lanes, *others = (outcome(product, name, 3, budget=BUDGET, tier=tier) for tier in TIERS)
    assert all(same_bits(lanes, other) for other in others)
