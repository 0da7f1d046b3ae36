"""The distributions of the lanes' random numbers, and the independence of their streams."""

import ctypes
import math
from functools import cache

import numpy as np
import pytest
from lanes_support import Columns, tabulate
from scipy import stats

from benchbox import lanes
from benchbox.lanes import SCALAR, WIDTH, rows_at
from benchbox.lanes.native import native
from benchbox.lanes.random import Stream, random_bits, random_uniforms

NAMES = [
    "uniform",
    "symmetric",
    "exponential",
    "cosine",
    "sine",
    "normal",
    "other normal",
    "u",
    "v",
    "masked",
]
LEVEL = 1e-4  # Of each test of a distribution.


def draw(columns, rng):
    for first in range(0, columns.length, 10):
        found = rows_at(rng, columns.found + 8 * (first * WIDTH + rng.lane), 10, WIDTH)
        found[0], found[1], found[2] = rng.uniform(), rng.symmetric(), rng.exponential()
        found[3], found[4] = rng.direction()
        rng.normals(found[5:7])
        found[7], found[8] = rng.cauchy_pair()
        found[9] = rng.uniform(found[0] < 0.5)


@cache
def drawn(runs=range(WIDTH), rounds=10_000, width=WIDTH):
    """By name, with a row a round and a column a run."""
    rng, found = Stream(), np.empty((rounds, len(NAMES), WIDTH))
    np.frombuffer(rng, np.uint64)[: 2 * WIDTH] = random_bits("test", runs, 2).T.ravel()
    columns = Columns(0, found.ctypes.data, rounds * len(NAMES))
    code = native(draw, (Columns, width), (Stream, width))
    for rng.lane in range(0, WIDTH, width or 1):
        code.call(ctypes.addressof(columns), ctypes.addressof(rng))
    return dict(zip(NAMES, found.transpose(1, 0, 2), strict=True))


def follows(sample, cdf):
    return stats.kstest(sample.ravel(), cdf).pvalue > LEVEL


@pytest.mark.parametrize(
    ("name", "distribution"),
    [
        ("uniform", stats.uniform()),
        ("symmetric", stats.uniform(-1, 2)),
        ("exponential", stats.expon()),
        ("normal", stats.norm()),
        ("other normal", stats.norm()),
        ("u", stats.cauchy()),
        ("v", stats.cauchy()),
    ],
)
def test_a_draw_follows_its_distribution_into_the_tails(name, distribution):
    sample = drawn()[name]
    assert follows(sample, distribution.cdf)
    for beyond in (sample < distribution.ppf(1e-4), sample > distribution.isf(1e-4)):
        assert stats.binomtest(beyond.sum(), sample.size, 1e-4).pvalue > LEVEL


@pytest.mark.parametrize("pair", [("cosine", "sine"), ("normal", "other normal"), ("u", "v")])
def test_a_pair_is_isotropic(pair):
    first, second = (drawn()[name].ravel() for name in pair)
    angle, radius = np.arctan2(second, first), np.hypot(first, second)
    assert follows(angle, stats.uniform(-math.pi, 2 * math.pi).cdf)
    if pair[0] == "cosine":
        assert abs(radius - 1).max() < 4e-7
    else:
        cells = np.histogram2d(angle, stats.rankdata(radius), bins=16)[0]
        assert stats.chi2_contingency(cells).pvalue > LEVEL


def test_a_cauchy_pair_shares_one_divisor():
    assert follows(np.hypot(drawn()["u"], drawn()["v"]), lambda r: 1 - 1 / np.sqrt(1 + r * r))


def test_draws_are_uncorrelated_between_runs_rounds_and_calls():
    u, later = drawn()["uniform"], drawn()["symmetric"]
    between = np.corrcoef(np.hstack([u[1:], u[:-1], later[1:]]).T)[np.triu_indices(3 * WIDTH, 1)]
    assert abs(between).max() * math.sqrt(len(u)) < stats.norm.isf(LEVEL / 2 / len(between))


def test_the_generator_is_xoroshiro128_plus():
    def rotated(word, places):
        return (word << places | word >> 64 - places) % 2**64

    s0, s1 = map(int, random_bits("test", range(1), 2)[0])
    for name in ("uniform", "symmetric"):
        uniform = (((s0 + s1) % 2**64 >> 12) + 0.5) / 2**52
        assert drawn()[name][0, 0] == (uniform if name == "uniform" else 2 * uniform - 1)
        s0, s1 = rotated(s0, 24) ^ s0 ^ s1 ^ (s0 ^ s1) << 16 & 2**64 - 1, rotated(s0 ^ s1, 37)


@pytest.mark.parametrize("width", [SCALAR, 8])
def test_a_stream_is_the_same_at_any_width(width):
    for name, sample in drawn(rounds=100, width=width).items():
        np.testing.assert_array_equal(sample, drawn()[name][:100])


def test_a_stream_does_not_depend_on_its_lane_or_its_neighbours():
    for name, sample in drawn(range(5, 5 + WIDTH), 100).items():
        np.testing.assert_array_equal(sample[:, :-5], drawn()[name][:100, 5:])


def test_a_draw_that_is_not_wanted_leaves_the_stream_where_it_was():
    uniform, masked = drawn()["uniform"], drawn()["masked"]
    np.testing.assert_array_equal(masked[:-1] == uniform[1:], uniform[:-1] >= 0.5)


def test_single_precision_distributions_are_within_their_stated_error_for_any_word():
    ends = np.array([0, 1, 2, 2**30, 2**31 - 1, 2**31, 2**31 + 1, 3 * 2**30, 2**32 - 2, 2**32 - 1], np.uint64)
    words = np.concatenate(
        [(ends[:, None] << 32 | ends).ravel(), random_bits("words", range(200_000), 1)[:, 0]]
    )
    expressions = [
        "exponential_of(a)",
        *(f"{distribution}_of(a)[{k}]" for distribution in ("normals", "cauchy") for k in (0, 1)),
    ]
    exponential, *pairs = tabulate(expressions, vars(lanes) | {"__name__": __name__})(
        words.view(float)
    ).values()
    u = ((words >> 33) + 0.5) / 2**31
    angle = ((words << 1).astype(np.int32) + 1.0) * math.pi / 2**32 + math.pi * (words >> 31 & 1)
    np.testing.assert_allclose(exponential, -np.log(u), rtol=2e-7, atol=2e-7)
    assert exponential.min() > 0 and abs(pairs[1]).min() > 0
    for (first, second), square in [(pairs[:2], -2 * np.log(u)), (pairs[2:], 1 / u**2 - 1)]:
        np.testing.assert_allclose(first**2 + second**2, square, rtol=1e-6, atol=4e-7)
        assert abs(np.angle((first + 1j * second) / np.exp(1j * angle))).max() < 4e-7


def test_seeds_depend_on_the_identity_and_the_run_alone():
    words = random_bits("a", range(1000), 2)
    np.testing.assert_array_equal(random_bits("a", range(400, 600), 2), words[400:600])
    assert len({*words.ravel(), *random_bits("b", range(1000), 2).ravel()}) == 4000
    assert follows(random_uniforms("a", range(50_000), 3), stats.uniform().cdf)
