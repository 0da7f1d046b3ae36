import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds

from benchbox.problems.bounds import Range, bounds_text, points_text, read_bounds, read_points
from benchbox.support.errors import BenchboxError
from benchbox.support.values import Repeated

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=400)
TWO = (Range(-5, 5), Range(0, 10))
NAMED = (Range(0, 10, name="a"), Range(1e-3, 1e3, True, "tau"), Range(3, 3, name="c"))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("-5:5,0:10", TWO),
        (" −5 : 5 , 0:10, ", TWO),
        ("-5..5,0..10", TWO),
        ("[(-5,5),(0,10)]", TWO),
        ("[[-5, 5], [0, 10]]", TWO),
        ("(-5,5),(0,10)", TWO),
        ("[-5:5, 0:10]", TWO),
        (Repeated(["-5:5", "(0, 10)"]), TWO),
        (["-5:5", "0:10"], TWO),
        (Bounds([-5, 0], [5, 10]), TWO),
        (Bounds(-5, 5), TWO[:1]),
        ("(-5, 5)", TWO[:1]),
        ("[(-5, 5)]", TWO[:1]),
        (("-5", "5"), TWO[:1]),
        ("-.5...5", (Range(-0.5, 0.5),)),
        (
            "-pi:pi,0:2*pi,-pi/2:3π/2",
            (Range(-math.pi, math.pi), Range(0, 2 * math.pi), Range(-math.pi / 2, 1.5 * math.pi)),
        ),
        ("a=0:10,tau=1e-3:1e3:log,c=3", NAMED),
        ("a = (0, 10), tau=1e-3..1e3:LOG, c=3:3", NAMED),
        ("{'a': (0, 10), 'tau': (1e-3, 1e3, 'log'), 'c': 3}", NAMED),
        ({"a": (0, 10), "tau": (1e-3, 1e3, "log"), "c": 3}, NAMED),
        ((1, 100, "log"), (Range(1, 100, True),)),
        ([(0, 1), 3], (Range(0, 1), Range(3, 3))),
        (Repeated(["3", "4"]), (Range(3, 3), Range(4, 4))),
        ([(0, None)], (Range(0, math.inf),)),
    ],
    ids=lambda value: None if isinstance(value, str) else "",
)
def test_bounds_mean_what_they_look_like(typed, meant):
    assert read_bounds(typed) == meant


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("0:1:log", "above 0"),
        ("a=-1:1:log", "a=-1:1:log is logarithmic"),
        ("5:1", "is empty"),
        ("0:1:2", "not a range"),
        ("a=0:1,a=0:2", "a is given twice"),
        ("[(0,1)", "brackets"),
        ("-1e308:1e308", "too wide"),
        ("0:nan", "not a finite"),
        ("", "not a number"),
        ([], "empty"),
    ],
)
def test_bad_bounds_are_refused_with_the_cause(typed, cause):
    with pytest.raises(BenchboxError, match=cause):
        read_bounds(typed)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("(1, 2)", ((1, 2),)),
        ("[1, 2]", ((1, 2),)),
        ("1,2;3,4", ((1, 2), (3, 4))),
        ("[(1, 2), (3, 4)]", ((1, 2), (3, 4))),
        (Repeated(["1,2", "(3,4)"]), ((1, 2), (3, 4))),
        (0.5, ((0.5,),)),
        ("b=2, a=pi", ({"b": 2, "a": math.pi},)),
        ({"a": 1}, ({"a": 1},)),
    ],
)
def test_points_mean_what_they_look_like(typed, meant):
    assert read_points(typed) == meant


PIECES = [*"0123456789-+.,:;=()[]{}' e", "..", "log", "pi", "a", "τ", "inf", "None", "1e308"]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12)
NUMBERS = st.floats(allow_nan=False).map(repr) | st.sampled_from(["0", "1", "pi"])
ITEMS = st.tuples(
    st.sampled_from(["", "a=", "b="]), st.lists(NUMBERS | st.just("log"), max_size=3).map(":".join)
)
PLAUSIBLE = st.lists(ITEMS.map("".join), min_size=1, max_size=3).map(",".join)


@seeded
@given(TEXTS | PLAUSIBLE)
@pytest.mark.parametrize(("read", "write"), [(read_bounds, bounds_text), (read_points, points_text)])
def test_any_text_gives_a_refusal_or_a_value_that_reads_back(read, write, text):
    value = None
    with suppress(BenchboxError):
        value = read(text)
    assert value is None or read(write(value)) == value


def test_bounds_in_the_form_of_curve_fit_are_not_misread_in_silence(recwarn):
    with pytest.raises(BenchboxError, match="as curve_fit takes them"):
        read_bounds(([0, 0, 0], [1, 2, 3]))
    with pytest.warns(UserWarning, match="as curve_fit takes them"):
        assert bounds_text(read_bounds(([0, 0.5], [1, 2]))) == "0:0.5,1:2"
    for pairs in ([[0, 0.5], [1, 2]], ((0, 0.5), (1, 2)), ([0, 5], [0, 3])):
        read_bounds(pairs)
    assert not recwarn
