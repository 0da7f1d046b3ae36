"""Refilled lanes, restarts, targets, instances and logarithmic axes."""

import math

import numpy as np
import pytest
from helpers import problem_of
from refilling import SHRINKING

import benchbox
from benchbox.harness.options import Options
from benchbox.harness.plan import Plan
from benchbox.harness.runs import Runs, Target
from benchbox.harness.workspace import Workspace
from benchbox.optimizers.external.own import own_optimizer
from benchbox.problems.starts import starts
from benchbox.study.loading import Loader
from benchbox.study.optimizer_config import OptimizerConfig, Stage
from benchbox.study.specs import SpecReader


def stage(part):
    if isinstance(part, str):
        return SpecReader(Loader()).read(part)[0].stages[0]
    return Stage(part if part is SHRINKING else own_optimizer(part), {}, "", None)


def runs(problem, parts, numbers, budget, tier="lanes", **flags):
    plans = OptimizerConfig(tuple(map(stage, parts))).plans(problem, budget, None)
    points = starts(problem, "random", 0, numbers.stop, numbers)
    return Runs(Workspace(problem, tier), plans, "", numbers, points, True, **flags)


def bits(made):
    columns = made.x, made.f, made.evaluations, made.status, made.invalid, *made.history
    return [column.tobytes() for column in columns]


def statuses(made):
    return [made.statuses[index] for index in made.status]


SALOMON = problem_of("salomon")
FLAGS = [{}, {"restarts": True}, {"restarts": True, "target": Target((0.0,), 0.15)}]


@pytest.mark.parametrize("flags", FLAGS, ids=["plain", "restarts", "target"])
@pytest.mark.parametrize(
    "parts",
    [[SHRINKING], ["random-search:iterations=9", SHRINKING], [SHRINKING, "minuit"]],
    ids=["alone", "second", "first"],
)
def test_a_run_does_not_depend_on_its_lane_or_on_the_runs_before_it(parts, flags):
    together = runs(SALOMON, parts, range(70), 300, **flags).make()
    assert bits(runs(SALOMON, parts, range(70), 300, **flags).make(lambda done: 1)) == bits(together)
    assert bits(runs(SALOMON, parts, range(67, 70), 300, **flags).make()) == bits(together.part(67, 70))


def test_a_run_does_not_depend_on_the_number_of_lanes():
    wide, narrow = (runs(SALOMON, [SHRINKING], range(20), 300, lanes=n, **FLAGS[2]).make() for n in (32, 8))
    assert bits(wide) == bits(narrow)


def test_refilled_lanes_are_fuller_than_blocks_that_wait_for_their_last_run():
    refilled, blocks = (runs(SALOMON, [SHRINKING], range(3200), None) for _ in range(2))
    refilled.make(), blocks.make(lambda done: 32)
    assert blocks.fullness + 0.1 < refilled.fullness <= 1


def test_the_history_holds_only_what_improves_on_all_earlier_searches():
    once, again = (runs(SALOMON, [SHRINKING], range(1), 2000, restarts=flag).make() for flag in (False, True))
    assert again.history.f[: len(once.history.f)].tolist() == once.history.f.tolist()
    assert (np.diff(again.history.f) < 0).all()
    assert again.f[0] == again.history.f[-1] < once.f[0]
    assert again.f[0] == pytest.approx(SALOMON.objective()(again.x[0]), rel=1e-12)


def test_restart_points_are_uniform_in_the_box_and_each_search_has_other_random_numbers():
    seen = []

    def search(problem, start, rng):
        seen.append([*start, rng.random(), problem.budget])
        problem(start)

    runs(SALOMON, [search], range(2), 500, restarts=True).make()
    *point, drawn, left = np.array(seen).T
    shares = SALOMON.info.shares(np.transpose(point))
    assert len(set(drawn)) == len(set(point[0])) == 1000
    assert abs(shares.mean(axis=0) - 0.5).max() < 4 / math.sqrt(12 * 1000)
    assert left.tolist() == [*range(500, 0, -1)] * 2


def test_a_chain_restarts_whole_and_hands_on_the_best_point_of_that_search():
    seen = []

    def first(problem, start, rng):
        seen.append((start, problem.budget))
        problem([start] * 40)

    def second(problem, start, rng):
        assert start.tolist() == seen[-1][0].tolist()
        problem([start] * 5)

    made = runs(SALOMON, [first, second], range(1), 100, restarts=True).make()
    assert [budget for _, budget in seen] == [90, 50, 9]
    assert (statuses(made), made.evaluations[0]) == (["budget"], 100)


def test_a_target_met_in_the_first_stage_ends_the_chain():
    made = runs(SALOMON, [SHRINKING, "minuit"], range(3), 99, target=Target((0.0,), 1e9)).make()
    assert (statuses(made), made.evaluations.tolist()) == (["target"] * 3, [1] * 3)


def test_only_a_feasible_point_meets_the_target():
    problem = problem_of(
        benchbox.function(lambda x: x[0], bounds=[(0, 1)] * 2, constraints=lambda x: 0.5 - x[0])
    )
    made = runs(problem, ["random-search"], range(9), 999, "python", target=Target((0.5,), 0.1)).make()
    assert statuses(made) == ["target"] * 9
    assert ((made.f >= 0.5) & (made.f - 0.5 <= 0.1)).all()


def test_an_optimizer_that_never_evaluates_is_not_restarted_for_ever():
    made = runs(SALOMON, [lambda problem, start, rng: None], range(2), 10, restarts=True).make()
    assert (statuses(made), made.evaluations.tolist()) == (["finished"] * 2, [0, 0])


def test_a_run_that_fails_is_not_restarted():
    made = runs(SALOMON, [lambda problem, start, rng: problem(start) / 0], range(1), 10, restarts=True).make()
    assert (statuses(made), made.evaluations[0]) == (["error"], 1)


def test_restarts_without_a_budget_are_refused():
    with pytest.raises(ValueError, match="budget"):
        Runs(
            Workspace(SALOMON, "python"),
            [Plan(SHRINKING, Options(), None)],
            "",
            range(1),
            [],
            True,
            restarts=True,
        )


@pytest.mark.parametrize(
    ("part", "tier"), [(SHRINKING, "lanes"), ("minuit", "lanes"), (SHRINKING, "numba"), (SHRINKING, "python")]
)
def test_each_run_is_on_its_own_instance_and_stops_at_that_minimum(part, tier):
    problem = problem_of("bbob-01:instance=1-3", 2)
    target = Target(tuple(instance.minimum for instance in problem.info.instances), 0.01)
    made = runs(problem, [part], range(5, 45), 3000, tier, restarts=True, target=target).make()
    formulas = [problem.function.instances.in_python(2, run % 3 + 1) for run in range(5, 45)]
    assert made.f == pytest.approx([f(x) for f, x in zip(formulas, made.x, strict=True)], rel=1e-12)
    assert set(statuses(made)) == {"target"}
    assert (made.f - problem.info.minima(np.arange(5, 45)) <= 0.01).all()


@benchbox.function(bounds=[(1e-7, 3e5, "log"), (0.1, 7.0, "log"), (-1, 1)])
def decades(x):
    """Its operations round alike on every tier. The second parameter ends on its bound."""
    return (x[0] * 1e3 - 1.0) * (x[0] * 1e3 - 1.0) + x[1] + x[2] * x[2]


@pytest.mark.parametrize("parts", [[SHRINKING], [SHRINKING, "scipy-lbfgsb"]], ids=["lanes", "scalar"])
def test_on_logarithmic_axes_the_stored_point_has_the_stored_value_to_the_bit(parts):
    made, in_python = (
        runs(problem_of(decades), parts, range(35), 200, t).make() for t in ("lanes", "python")
    )
    assert made.f.tolist() == [decades(x) for x in made.x]
    assert bits(made) == bits(in_python)
    assert made.x[:, 1].min() >= 0.1


def test_on_logarithmic_axes_starts_and_bounds_are_exact():
    problem = problem_of(decades)
    only_start = runs(problem, [SHRINKING], range(35), 1).make()
    assert only_start.x.tolist() == only_start.start.tolist()
    for end in (0, 1):
        corner = runs(problem, [lambda f, start, rng, end=end: f(f.bounds[:, end])], range(1), 9).make()
        assert corner.x[0].tolist() == [ends[end] for ends in problem.info.bounds]


def test_on_logarithmic_axes_a_fault_is_told_in_the_users_values():
    problem = problem_of(benchbox.function(lambda x: math.nan, bounds=[(1e3, 1e6, "log")] * 2))
    made = runs(problem, [SHRINKING], range(2), 5, "python").make()
    assert made.messages[1].startswith(f"At {tuple(made.start[1].tolist())}")
    assert np.isnan(made.x).all()
