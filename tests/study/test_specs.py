import pytest
from helpers import problem_of
from hypothesis import given, settings
from hypothesis import strategies as st

from benchbox.study.catalog import named_optimizers
from benchbox.study.loading import Loader
from benchbox.study.specs import SpecReader
from benchbox.support.errors import BenchboxError

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=600)


def labels(spec):
    return [config.label for config in SpecReader(Loader()).read(spec)]


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("SA", ["sa"]),
        ("sa:tmin=1,0.1:iterations=5000", ["sa:tmin=1:iterations=5000", "sa:tmin=0.1:iterations=5000"]),
        ("sa:iterations=5e3:TMIN=1.0", ["sa:tmin=1:iterations=5000"]),
        ("sa:t0=1e+3+minuit", ["sa:t0=1000+minuit"]),
        ("sa:tmin=1,1.0", ["sa:tmin=1"]),
        ("mcmc + minuit:strategy=0,2", ["mcmc+minuit:strategy=0", "mcmc+minuit:strategy=2"]),
    ],
)
def test_a_label_is_the_name_and_the_options_given_in_a_fixed_order(spec, expected):
    assert labels(spec) == expected


@st.composite
def stages(draw):
    optimizer = draw(st.sampled_from(list(named_optimizers().values())))
    text = optimizer.name
    for name in draw(st.lists(st.sampled_from([*optimizer.declared, "x"]), max_size=3)):
        words = optimizer.declared[name].words if name in optimizer.declared else ()
        value = st.sampled_from([*words, "1", "2", "0.5", "0", "1e+3", ""]) | st.floats().map(str)
        text += f":{name}={','.join(draw(st.lists(value, min_size=1, max_size=2)))}"
    return text


@seeded
@given(
    st.lists(stages(), min_size=1, max_size=2).map("+".join) | st.text("samin:=,+.py1e- /\0") | st.text(),
    st.none() | st.integers(1, 10**6),
)
def test_any_spec_gives_configs_whose_labels_read_back_or_a_refusal(spec, budget):
    try:
        found = SpecReader(Loader()).read(spec)
        for config in found:
            config.plans(problem_of("sphere"), budget, None)
    except BenchboxError as error:
        assert str(error)
    else:
        assert found and all(labels(config.label) == [config.label] for config in found)
