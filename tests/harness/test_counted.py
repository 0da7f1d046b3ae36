"""What other libraries' optimizers do with the objective that they are given."""

import copy
import multiprocessing
import pickle
import random
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.pool import ThreadPool
from pathlib import Path

import numpy as np
import pytest
from helpers import outcome, problem_of

import benchbox
from benchbox.harness.runs import Runs, Target
from benchbox.harness.workspace import Workspace
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader


@benchbox.function(bounds=[(-5, 5), (-5, 5)])
def bowl(x):
    return float(x @ x)


@benchbox.function(bounds=[(-5, 5), (-5, 5)])
def slow_bowl(x):
    time.sleep(0.0002)
    return float(x @ x)


@benchbox.function(bounds=[(-5, 5), (-5, 5)])
def noisy(x):
    return float(x @ x) + np.random.normal() + random.random()


def runs_of(search, count=2, function=bowl, budget=60, **more):
    return outcome(function, search, count, budget=budget, tier="python", **more)


def statuses(runs):
    return {runs.statuses[index] for index in runs.status}


def scattered(problem, rng, count=100):
    return rng.uniform(*problem.bounds.T, size=(count, problem.dim))


def bare_threads(function, points):
    threads = [threading.Thread(target=lambda part=points[k::4]: [*map(function, part)]) for k in range(4)]
    for act in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            act(thread)


def in_executor(function, points):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(function, points))


def in_thread_pool(function, points):
    with ThreadPool(4) as pool:
        pool.map_async(function, points).get(60)


@pytest.mark.parametrize("spread", [bare_threads, in_executor, in_thread_pool])
def test_calls_from_threads_store_a_point_with_its_own_value_and_end_at_the_budget(spread, capfd, recwarn):
    raised = []

    def search(problem, start, rng):
        try:
            spread(problem, scattered(problem, rng))
        except multiprocessing.TimeoutError as error:
            raised.append(error)

    runs = runs_of(search, 3, slow_bowl)
    assert runs.f.tolist() == [bowl(x) for x in runs.x]
    assert (runs.evaluations.tolist(), statuses(runs), raised) == ([60] * 3, {"budget"}, [])
    assert (capfd.readouterr().err, recwarn.list) == ("", [])


def test_an_objective_kept_from_an_earlier_run_cannot_count_into_a_later_one():
    kept = []

    def search(problem, start, rng):
        kept.append(problem)
        kept[0](start)

    runs = runs_of(search)
    assert runs.evaluations.tolist() == [1, 0]
    assert "after its run had ended" in runs.messages[1]


@pytest.mark.parametrize("wrapper", [RuntimeError, SystemError, GeneratorExit, None])
def test_once_the_budget_is_spent_the_status_is_budget_whatever_the_library_raises(wrapper):
    def search(problem, start, rng):
        try:
            while True:
                problem(0 * start)
        except BaseException as error:
            if wrapper:
                raise wrapper("callback failed") from error

    runs = runs_of(search)
    assert (statuses(runs), runs.messages, runs.f.tolist()) == ({"budget"}, {}, [0.0, 0.0])


def test_a_loop_that_swallows_every_exception_sees_its_budget_end_at_the_target():
    def search(problem, start, rng):
        for _ in range(99):
            with suppress(BaseException):
                problem(0 * start)
        left.append(problem.budget - problem.evaluations)

    left = []
    runs = runs_of(search, 1, target=Target((0.0,), 0.0))
    assert (statuses(runs), runs.evaluations[0], left) == ({"target"}, 1, [0])


def test_an_exception_within_the_budget_is_an_error_that_keeps_its_counts():
    def search(problem, start, rng):
        problem(start)
        raise RuntimeError("a typo")

    runs = runs_of(search)
    assert (statuses(runs), runs.evaluations.tolist()) == ({"error"}, [1, 1])
    assert "a typo" in runs.messages[0]


def draws_globally(problem, start, rng):
    problem([np.random.uniform(-5, 5), random.uniform(-5, 5)])


@pytest.mark.parametrize(
    ("function", "spec"), [(bowl, draws_globally), (noisy, "random-search"), (noisy, "minuit")]
)
def test_the_global_generators_are_seeded_for_each_run_and_then_put_back(function, spec):
    np.random.seed(1), random.seed(1)
    whole = runs_of(spec, 5, function, mode="center")
    assert (np.random.random(), random.random()) == (
        np.random.RandomState(1).random(),
        random.Random(1).random(),
    )
    last = runs_of(spec, 1, function, mode="center", first=4)
    assert len(set(whole.f)) == 5
    assert (last.f[0], last.evaluations[0]) == (whole.f[4], whole.evaluations[4])
    assert whole.history.part(4, 5).f.tolist() == last.history.f.tolist()


@pytest.mark.parametrize("twin", [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_a_copy_counts_into_the_same_run(twin):
    runs = runs_of(lambda problem, start, rng: (problem(start), twin({"f": problem})["f"](0 * start)))
    assert (runs.evaluations.tolist(), runs.f.tolist(), statuses(runs)) == ([2, 2], [0, 0], {"finished"})


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_calls_from_another_process_are_an_error_that_says_what_to_do():
    def search(problem, start, rng):
        with multiprocessing.get_context("fork").Pool(1) as pool:
            pool.map_async(problem, [start]).get(60)

    assert "Use threads" in runs_of(search, 1).messages[0]


def test_rows_of_points_give_an_array_of_values_counted_in_order():
    points, seen = np.array([[3.0, 0], [9, 0], [2, 0], [1, 0], [0, 0]]), []

    def search(problem, start, rng):
        seen.append(problem(points[:3]))
        problem(points[3:].tolist())

    runs = runs_of(search, 1, budget=3)
    assert seen[0].tolist() == [9, np.inf, 4]
    assert (runs.history.f.tolist(), statuses(runs)) == ([9, 4, 1], {"budget"})


def test_points_in_columns_are_refused_with_advice():
    assert "Transpose" in runs_of(lambda problem, start, rng: problem(np.zeros((2, 7))), 1).messages[0]


def test_requests_outside_the_box_are_counted_apart():
    def search(problem, start, rng):
        with suppress(Exception):
            problem([[9, 0], [0, 0], [0, -9], [np.nan, 0]])

    runs = runs_of(search)
    assert (runs.outside.tolist(), runs.evaluations.tolist()) == ([3, 3], [1, 1])
    assert runs_of("random-search").outside is None


def test_the_penalty_is_an_option_unless_the_optimizer_has_a_keyword_of_that_name():
    walled = problem_of(benchbox.function(lambda x: 0.0, bounds=[(0, 1)], constraints=lambda x: 2.0), 1)
    seen = []

    def plain(problem, start, rng):
        seen.append(problem(start))

    def with_its_own(problem, start, rng, penalty=1.0):
        seen.append((problem(start), penalty))

    for search, given in [(plain, {}), (plain, {"penalty": 5.0}), (with_its_own, {"penalty": 5.0})]:
        [config] = SpecReader(Loader()).read(search)
        plans = type(config)((config.stages[0]._replace(given=given),)).plans(walled, 9, None)
        Runs(Workspace(walled, "python"), plans, "", range(1), np.zeros((1, 1)), False).make()
    assert seen == [2e6, 10.0, (2e6, 5.0)]


@pytest.mark.parametrize(("library", "name"), [("nlopt", "crs"), ("pygmo", "sade"), ("pyswarms", "swarm")])
def test_a_library_plugged_in_as_the_docs_show_spends_its_budget_and_repeats(library, name):
    pytest.importorskip(library)
    page, scope = (Path(__file__).parents[2] / "docs/own-optimizer.md").read_text(), {}
    exec(re.search(rf"# with_{library}.py\n(.*?)```", page, re.DOTALL)[1], scope)
    first, second = (runs_of(scope[name], budget=300) for _ in range(2))
    assert (statuses(first), first.evaluations.tolist()) == ({"budget"}, [300, 300])
    assert first.x.tolist() == second.x.tolist()


def test_a_keyword_added_at_its_default_reseeds_nothing_but_in_a_study_of_the_first_release():
    def identity(search, old):
        search.__name__ = "search"
        [config] = SpecReader(Loader()).read(search)
        return config.plans(problem_of(bowl), 9, None, defaults_in_seed=old)[0].identity

    before, after = (lambda problem, start, rng, a=1: None), (lambda problem, start, rng, a=1, b=2.5: None)
    assert identity(before, False) == identity(after, False)
    assert identity(after, True) == "search [('a', 1), ('b', 2.5)]"


def test_an_optimizer_whose_body_would_never_run_is_refused():
    def asks(problem, start, rng):
        yield start

    async def waits(problem, start, rng):
        problem(start)

    for search in (asks, waits):
        with pytest.raises(benchbox.BenchboxError, match="generator or a coroutine"):
            benchbox.optimizer(search)
