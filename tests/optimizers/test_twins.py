"""Each twin beside its original, which mostly runs through the very call that the verdict prints."""

import math
import random
import sys

import numpy as np
import plain_lshade
import plain_pygmo
import pytest
from helpers import means_agree, outcome, problem_of, ratios_agree

import benchbox
from benchbox.harness.runs import Runs, Target
from benchbox.harness.workspace import Workspace
from benchbox.optimizers.library_code import script
from benchbox.problems.starts import starts
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support.errors import BenchboxError

BOX = (-5.0, 5.0)
TWINS = ("nelder-mead", "bfgs", "de", "pso", "lshade")


def ellipsoid(x):
    """Ill-conditioned along skew axes, with its minimum near a bound."""
    offsets = [v - (-1.7 if i % 2 else 4.9) for i, v in enumerate(x)]
    return sum(
        10**i * (v + 0.5 * u) ** 2 for i, (v, u) in enumerate(zip(offsets, [0, *offsets], strict=False))
    )


def valley(x):
    return sum(100 * (x[i] ** 2 - x[i + 1]) ** 2 + (1 - x[i]) ** 2 for i in range(len(x) - 1))


def ripples(x):
    return sum((v - 2.3) ** 2 + 3 - 3 * math.cos(5 * (v - 2.3)) for v in x)


def beyond(x):
    """Its minimum lies on several bounds."""
    return sum((i + 1) * (v - 7 * math.cos(2 * i)) ** 2 for i, v in enumerate(x)) + (sum(x) - 1) ** 4 / 50


class Pair:
    """A spec on a function in Python. Each side returns the points that it evaluated."""

    def __init__(self, spec, formula, dim, budget=None, bounds=BOX):
        self.formula, self._points = formula, []
        self.problem = problem_of(benchbox.function(lambda x: self._watched(x), bounds=bounds), dim)
        self.plans = SpecReader(Loader()).read(spec)[0].plans(self.problem, budget, None)
        self._workspace = Workspace(self.problem, "python")

    def code(self, start):
        return script(self.problem.info, start, {"twin": self.plans})

    def starts(self, count):
        return starts(self.problem, "random", 0, count, range(count))

    def ours(self, start, run=0):
        self._points = []
        made = Runs(
            self._workspace, self.plans, "", range(run, run + 1), np.array([start], float), False
        ).make()
        self.x, self.status = made.x[0], made.statuses[made.status[0]]
        return np.array(self._points)

    def theirs(self, start, run=0):
        self._points, scope = [], {"f": self._watched}
        np.random.seed(run)
        random.seed(run)
        exec(self.code(start), scope)
        self.x = scope["x"]
        return np.array(self._points)

    def progress(self, side, runs):
        """For each run, the mean logarithm of its values: it tells methods apart in few runs."""
        made = [side(start, run).tolist() for run, start in enumerate(self.starts(runs))]
        return [np.mean([math.log(self.formula(x) + 1e-12) for x in points]) for points in made]

    def _watched(self, x):
        self._points.append(list(map(float, x)))
        return self.formula(self._points[-1])


@pytest.fixture(autouse=True)
def stand_in(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygmo", plain_pygmo)


@pytest.mark.parametrize("options", ["", ":adaptive=true", ":maxfev=57", ":xatol=1e-2:fatol=1e-9"])
@pytest.mark.parametrize(("formula", "dim"), [(ellipsoid, 2), (valley, 5), (ripples, 1), (ripples, 10)])
def test_nelder_mead_evaluates_the_very_points_of_scipy(formula, dim, options):
    pair = Pair("nelder-mead" + options, formula, dim)
    for start in [*pair.starts(2), [0.0, 4.9, -4.0, 0.3, 1.0, 2.0, -1.5, 3.1, -0.7, 4.1][:dim]]:
        assert pair.ours(start).tolist() == pair.theirs(start).tolist()


@pytest.mark.parametrize("options", ["", ":maxcor=2", ":eps=1e-6", ":x_scale=box", ":x_scale=start"])
@pytest.mark.parametrize("formula", [ellipsoid, valley, ripples, beyond])
@pytest.mark.parametrize("dim", [2, 5])
def test_bfgs_follows_the_path_of_scipy_until_rounding_parts_them(formula, dim, options):
    pair = Pair("bfgs" + options, formula, dim)
    for start in pair.starts(6):
        ours, theirs = pair.ours(start), pair.theirs(start)
        first = min(6 * (dim + 1), len(theirs))
        assert ours[:first] == pytest.approx(theirs[:first], abs=1e-3)


@pytest.mark.parametrize(("formula", "dim"), [(valley, 5), (ripples, 2), (beyond, 10)])
def test_bfgs_ends_where_scipy_does_at_the_same_cost(formula, dim):
    pair, costs, same = Pair("bfgs", formula, dim), [], []
    for start in pair.starts(30):
        ours, x = len(pair.ours(start)), pair.x
        costs.append((ours, len(pair.theirs(start))))
        same.append(abs(formula(x) - formula(pair.x)) < 1e-4)
    assert np.mean(same) >= 0.9
    assert np.divide(*np.sum(costs, axis=0)) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ("maxfun=20", "not-converged"),
        ("maxiter=3", "not-converged"),
        ("maxls=1", "not-converged"),
        ("ftol=0.3", "converged"),
        ("gtol=3", "converged"),
    ],
)
def test_bfgs_stops_as_scipy_does(options, status):
    pair, start = Pair(f"bfgs:{options}", valley, 3), [-1.2, 1.0, 2.0]
    assert len(pair.ours(start)) == len(pair.theirs(start)) < len(Pair("bfgs", valley, 3).ours(start))
    assert pair.status == status


def test_bfgs_steps_back_from_a_point_without_a_value():
    pair = Pair("bfgs", lambda x: math.nan if x[0] < -2 else 9 * (x[0] + 1) ** 2 + (x[1] - 1) ** 2, 2)
    assert pair.ours([3.0, 3.0])[:, 0].min() < -2
    assert (pair.status, pair.x) == ("converged", pytest.approx([-1, 1], abs=1e-5))


@pytest.mark.parametrize(("x_scale", "solved"), [("none", False), ("box", True), ("start", True)])
def test_bfgs_solves_a_badly_scaled_problem_in_units_of_its_own(x_scale, solved):
    def scaled(x):
        return valley([x[0] * 1e7, x[1] * 1e-6])

    pair = Pair(f"bfgs:x_scale={x_scale}", scaled, 2, bounds=[(-2e-7, 2e-7), (-2e6, 2e6)])
    for side in (pair.ours, pair.theirs):
        side([-1.2e-7, 1e6])
        assert (scaled(pair.x) < 1e-6) == solved


def test_bfgs_takes_differences_in_a_box_narrower_than_eps():
    pair = Pair("bfgs:gtol=0", lambda x: x[0], 1, bounds=(0, 1e-9))
    assert pair.ours([4e-10]).tolist() == pair.theirs([4e-10]).tolist()


MUTATIONS = ("best1", "rand1", "randtobest1", "currenttobest1", "best2", "rand2")


@pytest.mark.parametrize(
    "options",
    [
        *(f"strategy={mutation}bin" for mutation in MUTATIONS),
        "strategy=best1exp",
        "mutation=0.4:recombination=0.2",
        "dither_low=1:dither_high=1.5:init=random",
        "updating=deferred",
    ],
)
def test_de_progresses_as_scipy_does(options):
    pair = Pair(f"de:popsize=3:maxiter=20:{options}", ellipsoid, 4)
    assert means_agree(pair.progress(pair.ours, 100), pair.progress(pair.theirs, 30))


def test_the_measure_of_progress_tells_strategies_apart():
    best, rand = (Pair(f"de:popsize=3:maxiter=20:strategy={s}1bin", ellipsoid, 4) for s in ("best", "rand"))
    assert not means_agree(best.progress(best.ours, 100), rand.progress(rand.theirs, 30))


def test_de_succeeds_and_stops_as_scipy_does():
    function = benchbox.function(ripples, bounds=BOX, minimum=0)
    ours = outcome(function, "de:popsize=4:atol=1e-3", 200, dim=2, tier="python")
    theirs = outcome(
        function, "scipy-differential-evolution:popsize=4:atol=1e-3:polish=false", 100, dim=2, tier="python"
    )
    assert 0.2 < (ours.f < 0.01).mean() < 0.9
    assert ratios_agree((ours.f < 0.01).mean(), 200, (theirs.f < 0.01).mean(), 100)
    assert means_agree(ours.evaluations, theirs.evaluations)


def test_the_first_population_of_de_is_a_latin_hypercube_but_for_the_start():
    strata = np.floor((Pair("de:maxiter=0", valley, 3).ours([1, 2, 3])[1:] + 5) / 10 * 45)
    assert [len(set(axis)) for axis in strata.T] == [44] * 3
    assert abs(np.corrcoef(strata.T)[0, 1]) < 4 / math.sqrt(44)


def test_a_constant_added_to_f_ends_de_early_unless_its_tolerance_is_absolute():
    for options, solved in (("", False), (":tol=0:atol=1e-6", True)):
        pair = Pair("de" + options, lambda x: 1e6 + valley(x), 2)
        pair.ours([3, 3])
        assert (pair.status, valley(pair.x) < 1e-4) == ("converged", solved)


@pytest.mark.parametrize(
    "options",
    [
        "variant=5",
        *(f"variant={variant}:omega=0.5:eta1=1:eta2=1.5" for variant in (1, 2, 3, 4)),
        *(f"neighb_type={kind}" for kind in (1, 3, 4)),
        "neighb_param=2:max_vel=0.05",
        "variant=6",
        "variant=6:neighb_type=4",
    ],
)
def test_pso_progresses_as_a_plain_swarm_does(options):
    pair = Pair(f"pso:size=12:gen=30:{options}", valley, 3)
    assert means_agree(pair.progress(pair.ours, 60), pair.progress(pair.theirs, 60))


@pytest.mark.parametrize("options", ["popsize=18", "popsize=6:archive=0:pbest=0.4:memory=2"])
@pytest.mark.parametrize(("formula", "dim"), [(ellipsoid, 3), (ripples, 2)])
def test_lshade_progresses_as_the_plain_one_does(formula, dim, options):
    specs = f"lshade:{options}", f"{plain_lshade.__file__}:lshade:{options}"
    pairs = [Pair(spec, formula, dim, budget=1000) for spec in specs]
    assert means_agree(*(pair.progress(pair.ours, 30) for pair in pairs))


def test_the_population_of_lshade_shrinks_over_its_evaluations():
    made = outcome("sphere", "lshade", 2, dim=3)
    assert (made.evaluations.tolist(), made.f.max() < 1e-20) == ([30_000] * 2, True)
    assert outcome("sphere", "lshade:evaluations=700", 1, budget=5000).evaluations[0] == 700


@pytest.mark.parametrize("spec", ["nelder-mead", "bfgs", "de+bfgs:x_scale=start", "pso+nelder-mead"])
def test_the_library_call_solves_a_problem_with_a_logarithmic_axis_within_the_budget(spec):
    def fit(x):
        return (x[0] - 3) ** 2 + math.log(x[1] / 2e-4) ** 2

    pair = Pair(spec, fit, 2, budget=2000, bounds=[(0, 10), (1e-6, 1e2, "log")])
    assert len(pair.theirs([5, 3.0])) <= 2000
    assert pair.x == pytest.approx([3, 2e-4], rel=1e-3)


def test_the_library_call_names_only_what_differs_from_the_defaults():
    assert Pair("de:atol=1e-3", valley, 3).code([1, 2, 3]).splitlines() == [
        "import numpy as np",
        "from scipy.optimize import differential_evolution",
        "bounds = [(-5, 5)] * 3",
        "x0 = np.array([1.0, 2.0, 3.0])",
        "# twin",
        "x = differential_evolution(f, bounds, x0=x0, atol=0.001, polish=False).x",
    ]


def runs_of(spec, count, budget, **more):
    problem = problem_of("rastrigin", 3)
    plans = SpecReader(Loader()).read(spec)[0].plans(problem, budget, None)
    points = starts(problem, "random", 0, count, range(count))
    return Runs(Workspace(problem, "lanes"), plans, "", range(count), points, False, **more)


@pytest.mark.parametrize(
    "spec",
    [
        "nelder-mead:adaptive=true",
        "bfgs:maxcor=3:x_scale=start",
        "de:strategy=rand2exp:updating=deferred:init=random:tol=0.3",
        "de:strategy=randtobest1bin:popsize=2",
        "pso:neighb_type=4:gen=9",
        "pso:neighb_type=4:variant=6:size=7:gen=9",
        "lshade:evaluations=400",
    ],
)
def test_a_run_does_not_depend_on_those_that_had_its_lane_before(spec):
    runs = runs_of(spec, 100, 1500, restarts=True, target=Target((0.0,), 2.0))
    together = runs.make()
    together = together.x.tolist(), together.evaluations.tolist()
    alone = runs.make(lambda done: 1)
    assert len(set(alone.evaluations)) > 10
    assert together == (alone.x.tolist(), alone.evaluations.tolist())


@pytest.mark.parametrize("name", TWINS)
def test_lanes_stay_full_though_runs_differ_in_length(name):
    runs = runs_of(name, 1000, 4000, target=Target((0.0,), 1.5))
    evaluations = runs.make().evaluations
    in_step = evaluations.mean() / evaluations[:992].reshape(-1, 32).max(axis=1).mean()
    assert in_step < 0.75 < 0.85 < runs.fullness


@pytest.mark.parametrize(
    ("spec", "dim", "cause"),
    [
        ("de", 400, "in dimension 400 a run would keep"),
        ("lshade", 200, "in dimension 200 a run would keep"),
        ("pso:size=1000000", 2, "in dimension 2 a run would keep"),
        ("pso:neighb_type=4:neighb_param=1000000", 2, "in dimension 2 a run would keep"),
        ("bfgs:maxcor=1000", 1000, "in dimension 1000 a run would keep"),
        ("de:popsize=2:strategy=rand2bin", 2, "needs 6 members"),
        ("de:mutation=0.5:dither_low=0.1", 2, "a fixed mutation has no dither"),
        ("de:dither_low=1.2", 2, "is above dither_high"),
        ("pso:neighb_param=1", 2, "neighb_param must be from 2"),
        ("lshade:popsize=1", 2, "fewer than min_size"),
    ],
)
def test_options_that_cannot_work_are_refused(spec, dim, cause):
    with pytest.raises(BenchboxError, match=cause):
        outcome("sphere", spec, 1, dim=dim)


@pytest.mark.parametrize(
    ("spec", "limit"),
    [
        ("de:maxiter=5000", "maxiter=19,"),
        ("de:maxiter=5", "maxiter=5,"),
        ("pso:gen=5000", "gen=29)"),
        ("pso:gen=5", "gen=5)"),
        ("bfgs:maxfun=5000:maxiter=5", "{'maxfun': 600, 'maxiter': 5}"),
        ("nelder-mead:maxfev=5000", "{'maxfev': 600}"),
    ],
)
def test_the_library_call_has_the_lower_of_the_budget_and_a_given_limit(spec, limit):
    assert limit in Pair(spec, np.sum, 2, budget=600).code([0, 0])


def test_a_later_stage_of_the_library_call_may_use_what_the_first_left():
    pair = Pair("de:maxiter=0+nelder-mead", lambda x: (x[0] - 1) ** 2 + (x[1] - 1) ** 2, 2, budget=300)
    for side in (pair.ours, pair.theirs):
        assert 30 + 30 < len(side([0, 0])) < 300
        assert pair.x == pytest.approx([1, 1], abs=1e-3)
