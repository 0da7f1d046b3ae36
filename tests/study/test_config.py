import codecs
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from benchbox.study.reading import read_request
from benchbox.support import limits
from benchbox.support.errors import BenchboxError

seeded = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))

TEXT = """# Größe – “quoted”
func = ["salomon"]
optimizer = ["sa:tmin=1"]
runs = 5000
no-history = true
dim = [3]
"""


def read(data, **flags):
    Path("study.toml").write_bytes(data if isinstance(data, bytes) else data.encode("utf-8", "replace"))
    return read_request({"config": "study.toml", **flags})


def essence(request):
    study = request.study
    problems = [(problem.identity, study.run_count(problem)) for problem in study.problems]
    return problems, [config.label for config in study.configs], study.history


@pytest.mark.parametrize(
    "data",
    [
        TEXT,
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("func", "FUNC").replace("salomon", "Salomon").replace("sa:tmin", "SA:Tmin"),
        TEXT.replace("no-history", "No_History"),
        TEXT.replace("no-history = true", 'history = "False"'),
        TEXT.replace("[", "").replace("]", ""),
        TEXT.replace("5000", "5e3"),
        TEXT.replace("5000", '"5000"'),
        TEXT.replace("5000", "[5_000]"),
    ],
    ids=range(15),
)
def test_a_config_as_people_save_it_gives_the_same_study(data):
    assert essence(read(data)) == ([("salomon 3", 5000)], ["sa:tmin=1"], False)


def test_a_windows_comment_leaves_the_text_beside_it_alone():
    assert read('func = "f1"\nout = "Größe"'.encode() + " # é".encode("cp1252")).flags.out == Path("Größe")


def test_flags_win_over_the_config():
    assert essence(read(TEXT, runs="7", history=True, func=("sphere",))) == (
        [("sphere 3", 7)],
        ["sa:tmin=1"],
        True,
    )


def test_paths_are_relative_to_the_file():
    Path("模型 dir").mkdir()
    Path("模型 dir/m.py").write_text("def f(x):\n    return x[0]\n")
    Path("模型 dir/s.toml").write_text('func = "m.py:f"\nbounds = "0:1"\nout = "here"\n')
    study, flags = read_request({"config": Path("模型 dir/s.toml")})
    assert (study.problems[0].function.spec, flags.out) == ("模型 dir/m.py:f", Path("模型 dir/here"))


def test_all_faults_are_listed_at_once():
    with pytest.raises(BenchboxError) as refusal:
        read(
            'func = "salamon"\nrnus = 5\nseed = -1\noptimizer = "sa:tmin=0"\n'
            "dim = 2\nDIM = 3\n[study]\nruns = 1\n"
        )
    for phrase in (
        "6 faults",
        "mean 'runs'",
        "seed",
        "mean 'salomon'",
        "tmin",
        "dim is given twice",
        "[study]",
    ):
        assert phrase in str(refusal.value)


@pytest.mark.parametrize(
    "line", ["runs = ", "func2 = salomon", 'out = "C:\\Users\\me"', "dim = [2, 3", "func = 'a'"]
)
def test_a_syntax_error_names_its_line(line):
    with pytest.raises(BenchboxError, match=r"study\.toml, line 3"):
        read(f'# one\r\nfunc = "salomon"\r\n{line}\r\n')


def test_a_config_beyond_the_limit_is_refused():
    with pytest.raises(BenchboxError, match="limit"):
        read(TEXT + "#" * limits.CONFIG_BYTES)


def gives_a_study_or_a_refusal(data):
    try:
        study = read(data).study
    except BenchboxError as error:
        assert str(error)
    else:
        assert study.problems and study.configs
        assert all(study.run_count(problem) >= 1 for problem in study.problems)


@seeded
@given(st.binary(max_size=60) | st.text(max_size=60), st.integers(0, len(TEXT)))
def test_any_bytes_give_a_study_or_a_refusal(noise, place):
    noise = noise if isinstance(noise, bytes) else noise.encode("utf-8", "replace")
    gives_a_study_or_a_refusal(noise)
    gives_a_study_or_a_refusal(TEXT.encode()[:place] + noise + TEXT.encode()[place:])


KEYS = "func runmode optimizer runs dim seed budget bounds optimum shift"
KEYS += " start stop step history out workers timeout"
WORDS = ["salomon", "thesis", "sa", "grid", "0:1", "1,2", "", "m.py:f", "1e999", "\\u0000", "~x", "f1:a=1"]
ATOMS = st.one_of(
    st.integers(-3, 9).map(str),
    st.integers().map(str),
    st.floats().map(str),
    st.sampled_from(["true", "false", "1979-05-27", "{a = 1}", *(f'"{word}"' for word in WORDS)]),
)
VALUES = st.recursive(
    ATOMS, lambda inner: st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
)


@settings(seeded, max_examples=400)
@given(st.dictionaries(st.sampled_from(KEYS.split()), VALUES, max_size=3))
def test_any_values_give_a_study_or_a_refusal(entries):
    lines = {"func": '"salomon"'} | entries
    gives_a_study_or_a_refusal("".join(f"{key} = {value}\n" for key, value in lines.items()))
