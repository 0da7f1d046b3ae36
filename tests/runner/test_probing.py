"""Which tier a function gets, and how compiled code is checked against Python."""

import math
import mmap
import re
from random import gauss

import numpy as np
import pytest
from helpers import outcome, problem_of
from iminuit import cost
from scipy import special, stats

import benchbox
from benchbox import BenchboxError
from benchbox.harness import tiers
from benchbox.runner.probing import NOISY, assess
from benchbox.runner.recheck import recheck
from benchbox.runner.worker import MARK, WorkerContext
from benchbox.study.catalog import functions_named
from benchbox.study.study import Study

T = np.linspace(0, 10, 40)
Y = 3 * np.exp(-T / 3) + np.random.default_rng(0).normal(0, 0.1, 40)


def asking(function, of_format_1=False, **keywords):
    """Does a worker's jobs in this process."""
    given = (
        function
        if isinstance(function, str)
        else benchbox.function(function, **{"bounds": (-5, 5)} | keywords)
    )
    worker = WorkerContext(
        Study((problem_of(given),), (), defaults_in_seed=of_format_1), mmap.mmap(-1, MARK.size)
    )

    def ask(job, *arguments):
        try:
            with np.errstate(all="ignore"):
                return job(worker, *arguments)
        finally:
            worker.end()

    return ask


def bowl(a, b):
    return (a - 1) ** 2 + (b - 2) ** 2


def chi2(a, tau):
    return np.sum((Y - a * np.exp(-T / tau)) ** 2)


def narrow_well(a, b):
    r = (a - 3) ** 2 + (b + 1) ** 2
    return r - 2 ** (int(4 * r) - 2) if r < 0.04 else r


def differs_on_a_small_branch(a, b):
    if bowl(a, b) < 0.1:
        return 1.0 if type(a) is type(0.5) else 2.0  # noqa: UP003
    return bowl(a, b)


def test_a_whole_array_fit_is_traced_without_a_try_in_numba(monkeypatch):
    monkeypatch.setattr(tiers, "compiled", None)
    assert assess(0, "lanes", asking(chi2, bounds=(0.1, 10)))[1:3] == ("traced", "")


@pytest.mark.parametrize("fastest", ["lanes", "traced", "numba", "python"])
def test_the_cap_is_the_tier_of_a_function_that_all_accept(fastest):
    assert assess(0, fastest, asking(bowl))[1:3] == (fastest, "")


def test_all_nist_problems_reach_the_lanes():
    names = [function.name for function in functions_named("nist")]
    assert [assess(0, "lanes", asking(name)).tier for name in names] == ["traced"] * 27


@pytest.mark.parametrize(
    "keywords",
    [
        {"constraints": [lambda p: p - 0.5, lambda p: [p[0] * p[1], 1 - np.sum(p**2)]]},
        {"bounds": [(0, 5), (3, 3), (1e-3, 1e3, "log")]},
    ],
    ids=["vector constraints", "fixed and logarithmic axes"],
)
def test_residuals_with_args_are_traced(keywords):
    ask = asking(lambda p, t, y: y - p[0] * np.exp(-t * p[-1] ** 2), args=(T, Y), residuals=True, **keywords)
    assert assess(0, "lanes", ask).tier == "traced"


def cumulative(x, mu, sigma):
    return stats.norm.cdf(x, mu, sigma)


@pytest.mark.parametrize(
    "fit",
    [
        cost.BinnedNLL(*np.histogram(Y, 20), cumulative),
        cost.UnbinnedNLL(Y, lambda x, mu, sigma: stats.norm.pdf(x, mu, sigma)),
        lambda a, b: np.sum((Y + a + 1e6) ** 2) - np.sum(Y + a + 1e6) ** 2 / len(Y) + b,
    ],
    ids=["tails that cancel", "tails that underflow", "sums that cancel"],
)
def test_rounding_that_python_has_too_does_not_cost_the_lanes(fit):
    assert assess(0, "lanes", asking(fit, bounds=[(-10, 10), (0.05, 2)]))[1:3] == ("traced", "")


def test_a_branch_that_the_first_probes_miss_is_compared_too():
    found = assess(0, "traced", asking(differs_on_a_small_branch))
    assert found.tier != "traced" and "it gives 2 where Python gives 1" in found.reason


def test_the_reason_for_a_slower_tier_names_the_line():
    found = assess(0, "lanes", asking(lambda x: np.sum(special.j0(x * x))))
    assert found.tier == "python" and found.reason.startswith("it applies j0")
    assert "(test_probing.py, line" in found.reason


def test_a_function_that_prints_runs_in_python():
    found = assess(0, "lanes", asking(lambda a, b: print(a, b) or bowl(a, b)))
    assert found.tier == "python" and re.fullmatch(r"it prints \(.*\d\): leave the print out", found.reason)


def test_a_noisy_function_has_no_probes():
    found = assess(0, "lanes", asking(lambda a, b: bowl(a, b) + np.random.normal()))
    assert (found.tier, found.reason, found.probes) == ("python", NOISY, ())


def rarely_off(a, b):
    return a * a + b * b - (np.random.random() < 1e-9)


def rarely_off_by_name(a, b):
    return a * a + b * b - (gauss(0.0, 1.0) > 6.0)


def with_common_numbers(a, b):
    np.random.seed(0)
    return a * a + b * b + np.random.random()


@pytest.mark.parametrize("function", [rarely_off, rarely_off_by_name])
@pytest.mark.parametrize("fastest", ["lanes", "numba"])
def test_noise_that_no_probe_shows_is_not_left_to_numbas_generator(function, fastest):
    found = assess(0, fastest, asking(function))
    assert found.tier == "python" and "draws random numbers" in found.reason


NOISE = 0.0


def noise_switched_off(a, b):
    value = a * a + b * b
    if NOISE > 0:
        value += np.random.normal(0.0, NOISE)
    return value


def noise_outside_the_box(a, b):
    return a * a + b * b + (np.random.random() if a > 100 else 0.0)


def test_draws_that_are_never_made_leave_a_function_the_tier_that_its_stored_runs_have():
    assert assess(0, "lanes", asking(noise_switched_off)).tier == "lanes"
    assert assess(0, "numba", asking(noise_outside_the_box, of_format_1=True)).tier == "numba"


def test_a_function_that_seeds_its_own_draws_is_compiled():
    assert assess(0, "lanes", asking(with_common_numbers)).tier == "lanes"


def test_a_well_without_compiled_values_is_found_from_its_rim():
    ask = asking(narrow_well)
    found = assess(0, "numba", ask)
    assert found.tier == "numba" and recheck(0, found, [[-3.0, 1.0]], ask) == ""
    assert "gives no value where Python gives -0.2" in recheck(0, found, [[3.2001, -1.0]], ask)


def test_traced_code_reaches_the_bottom_of_that_well():
    well = benchbox.function(narrow_well, bounds=(-5, 5))
    assert outcome(well, "scipy-nelder-mead", 4, tier="traced").f.min() == pytest.approx(-0.25)


def test_a_wrong_value_at_a_best_point_is_found():
    ask = asking(lambda a, b: bowl(a, b) + np.where(bowl(a, b) < 1e-8, type(a) is type(0.5), 0))  # noqa: UP003
    found = assess(0, "traced", ask)
    assert found.tier == "traced"
    assert "it gives 0 where Python gives 1" in recheck(0, found, [[4.0, 4.0], [1.0, 2.0]], ask)


def test_rounding_at_an_edge_or_a_minimum_of_zero_is_no_disagreement():
    ask = asking(lambda p: np.where(np.tan(p[0]) < 2, 1 - np.cos(p[1]) ** 2 - np.sin(p[1]) ** 2, 5.0))
    edge = math.atan(2) * (1 + 2.0**-52 * np.arange(-3, 4))
    assert recheck(0, assess(0, "traced", ask), np.column_stack([edge, np.arange(7) * 0.7]), ask) == ""


@pytest.mark.parametrize(
    ("function", "keywords", "advice"),
    [
        (lambda p, t, y: np.sum((y - p[0] * t) ** 2), {}, r"args=.*functools\.partial"),
        (lambda p: Y - p[0] * T, {}, "add --residuals"),
        (bowl, {"constraints": [lambda a, b: a + b <= 1]}, r"write a \+ b - 1"),
        (bowl, {"constraints": [lambda a, b: a > -4.8 and a + b - 1]}, r"write a \+ b - 1"),
    ],
)
def test_a_refusal_says_what_to_write(function, keywords, advice):
    with pytest.raises(BenchboxError, match=advice):
        assess(0, "lanes", asking(function, **keywords))


def test_a_run_has_the_same_bits_whichever_runs_share_its_block():
    fit = benchbox.function(chi2, bounds=(0.1, 10))
    together, alone = (outcome(fit, "sa:iterations=200", n, tier="traced", first=40 - n) for n in (40, 1))
    assert (together.f[-1], *together.x[-1]) == (alone.f[0], *alone.x[0])
    assert together.f == pytest.approx([chi2(*x) for x in together.x], rel=1e-13)
