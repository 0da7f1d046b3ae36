from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchbox.support import values
from benchbox.support.errors import BenchboxError

READERS = {
    "number": values.number,
    "count": lambda text: values.count(text, 0, 10**12),
    "counts": lambda text: values.counts(text, 1, 1000),
    "budget": values.budget,
}


@pytest.mark.parametrize(
    "text", ["10k", "10K", "0.01M", "10,000", "10 000", "10'000", "10_000", "1e4", "10000.0"]
)
def test_ten_thousand_as_people_type_it(text):
    assert READERS["count"](text) == 10_000


@pytest.mark.parametrize("text", ["1.000", "2.500", "1.000.000"])
def test_a_dot_that_may_group_digits_is_called_ambiguous(text):
    with pytest.raises(BenchboxError, match="ambiguous"):
        READERS["count"](text)


@pytest.mark.parametrize("text", ["1,00", "10,0000", "1,5", "k", "1.0005k"])
def test_what_is_no_whole_number_is_refused(text):
    with pytest.raises(BenchboxError, match="not a whole number"):
        READERS["count"](text)


def test_lists_and_ranges_of_counts():
    assert READERS["counts"](["2-4, 10", 3, "20..21"]) == (2, 3, 4, 10, 20, 21)


@pytest.mark.parametrize(
    "text", ["1000d", "1000D", "1000*dim", "1e3 * D", "dim*1000", "1kd", "1,000d", "1000 × D"]
)
def test_a_budget_for_each_dimension(text):
    assert (values.budget(text).of(5), values.budget("1000").of(5)) == (5000, 1000)


@settings(derandomize=True, deadline=None, database=None, max_examples=400)
@given(
    st.lists(st.sampled_from([*"0159-+.,_ekMd*/ ٣²", "pi", "inf", "9" * 30])).map("".join)
    | st.text(max_size=8)
)
@pytest.mark.parametrize("kind", READERS)
def test_any_text_gives_a_refusal_or_a_value_that_reads_back(kind, text):
    value = None
    with suppress(BenchboxError):
        value = READERS[kind](text)
    written = ",".join(map(str, value)) if kind == "counts" and value else values.written(value)
    assert value is None or READERS[kind](written) == value
