import ast
import linecache
import os
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from benchbox.support.marks import Comparison, Mark, compare
from benchbox.support.own_code import OwnCode
from benchbox.support.syntax import code_digest, source_digest

MODEL = '''
import enum, functools, math, typing
from dataclasses import dataclass, field
from pathlib import Path
import numpy as np

CONSTANT = 1.01
ARRAY = np.ma.array([1.0, 2.02], mask=[True, False])
NESTED = {"a": [1, (2, 3.03)], "words": {"alpha", "beta"}, "path": Path("data.txt")}
first, second = (lambda v: v + 4.04), (lambda v: v + 5.05)

class Kind(enum.Enum):
    A = 6.06

class Pair(typing.NamedTuple):
    low: float
    high: float = 7.07

@dataclass(frozen=True)
class Weight:
    value: float
    scale: float = 8.08

    @property
    def scaled(self):
        """A docstring."""
        return self.value * self.scale * 9.09

WEIGHT = Weight(10.10)

@functools.cache
def cached(v):
    return v * 11.11

def doubled(function):
    @functools.wraps(function)
    def wrapper(v):
        return 12.12 * function(v)
    return wrapper

@doubled
def helper(v, power=13.13):
    return sum([k**power for k in (v, 14.14)]) + len(f"{v:>{power}}")

bound, vectorized = functools.partial(helper, 15.15), np.vectorize(lambda v: v * 16.16)

def f(x):
    # A comment.
    data = CONSTANT, ARRAY, NESTED, WEIGHT.scaled, Kind.A, Pair(0), first, second, vectorized
    return math.cos(17.17 * x[0]) + cached(1) + bound()

def unused():
    return 18.18
'''


def marks_of(source, name="model.py", root="f"):
    Path(name).write_text(source)
    linecache.clearcache()
    module = ModuleType("marked_model")
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, module.__name__, module)
        exec(compile(source, os.path.abspath(name), "exec", dont_inherit=True), vars(module))
    return OwnCode({"f": getattr(module, root)}).marks


def under_another_python(marks):
    return {name: mark._replace(bytecode=mark.bytecode[::-1]) for name, mark in marks.items()}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((f"{k}.{k:02}", f"{k}.{k:02}1") for k in range(1, 18)),
        ("cos", "sin"),
        ('"beta"', '"b"'),
        ("[True, False]", "[False, True]"),
        ("first, second =", "second, first ="),
        ("data.txt", "other.txt"),
    ],
)
def test_an_edit_to_the_function_a_helper_or_their_data_is_certain(old, new):
    assert old in MODEL
    before, after = marks_of(MODEL), marks_of(MODEL.replace(old, new, 1))
    assert compare(before, after, ()).edited
    assert compare(under_another_python(before), after, {"python", "numpy"}) != Comparison()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("A comment.", "Another,\n\n    # and longer."),
        ("18.18", "0"),
        ("A docstring", "More"),
        ("(v, 14", "(v,\n14"),
    ],
)
def test_an_edit_that_cannot_change_a_value_is_none_under_any_python(old, new):
    assert old in MODEL
    after = marks_of(MODEL.replace(old, new), "elsewhere.py")
    assert compare(under_another_python(marks_of(MODEL)), after, {"python"}) == Comparison()


def test_the_syntax_hash_is_the_one_that_python_3_11_to_3_13_give():
    tree = b'def f(x, /, *a, k=1):\n    "doc"\n    return [f"{v:>{k}}" for v in x if v] or (lambda: -1e3)\n'
    assert source_digest(tree)[:16] == "76a16aca54e5c520"


def test_marks_are_the_same_in_a_process_with_another_hash_seed():
    marks = marks_of(MODEL)
    script = (
        "import model; from benchbox.support.own_code import OwnCode; print(OwnCode({'f': model.f}).marks)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": "5"}
    )
    assert printed.decode().strip() == repr(marks)


def test_a_source_that_was_edited_since_its_import_is_not_believed():
    Path("stale.py").write_text("def f(x):\n    return x + 2\n")
    scope = {}
    exec(compile("def f(x):\n    return x + 1\n", os.path.abspath("stale.py"), "exec"), scope)
    assert code_digest(scope["f"].__code__) == ""
    assert OwnCode({"f": scope["f"]}).marks["f"].tied == ("python",)


def test_a_notebook_cell_has_the_marks_of_the_same_code_in_a_file(monkeypatch):
    source, scope = "import math\ndef f(x):\n    return math.cos(x)\n", {}
    expected = marks_of(source)
    monkeypatch.setitem(linecache.cache, "<cell>", (0, None, source.splitlines(True), "<cell>"))
    for statement in ast.parse(source).body:
        exec(compile(ast.Module([statement], []), "<cell>", "exec"), scope)
    assert compare(expected, OwnCode({"f": scope["f"]}).marks, ()) == Comparison()


def test_data_in_pandas_count_by_their_values_and_a_librarys_own_objects_by_their_names():
    source = (
        "import pandas, scipy.stats as s\nfrom scipy.stats import norm\nT = pandas.DataFrame({'t': [1.5]})\n"
    )
    source += "def f(x):\n    return norm.pdf(T['t'] - x)\n"
    before = marks_of(source)
    assert compare(before, marks_of(source.replace("1.5", "1.6")), {"pandas", "scipy"}).edited == ("T",)
    np.random.rand()  # `norm` holds numpy's global generator.
    assert marks_of(source) == before


def test_a_librarys_object_that_differs_after_its_upgrade_is_undecided():
    old, new = ({"cost": Mark(digest, "", ("iminuit",))} for digest in "ab")
    assert compare(old, new, {"iminuit"}) == Comparison(undecided=True)
    assert compare(old, new, {"numpy"}) == Comparison(("cost",))


@pytest.mark.parametrize(
    "source",
    [
        "import beside\nf = lambda x: beside.g(x)",
        "def f(x):\n from beside import g\n return g(x)",
        "import beside\ncall = lambda m, x: m.g(x)\nf = lambda x: call(beside, x)",
        "import beside\nf = lambda x: getattr(beside, 'g')(x)",
    ],
)
def test_an_edit_to_a_module_beside_it_counts_and_a_comment_there_does_not(source, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    found = []
    for factor in ("2", "3", "2  # Two."):
        (tmp_path / "beside.py").write_text(f"K = {factor}\ndef g(x): return K * x")
        found.append(marks_of(source))
        sys.modules.pop("beside", None)
    assert found[0] == found[2] != found[1]


@pytest.mark.parametrize(
    "definition",
    [
        "P = types.MappingProxyType({'a': #})",
        "P = {'a': #}.values()",
        "P = memoryview(np.array([#.0]))",
        "P = np.frompyfunc(lambda t: t * #, 1, 1)",
        "np.savez('a#.npz', a=[#]); P = np.load('a#.npz')",
        "K = #\ndef P(): return globals()['K']",
        "K, TEXT = #, 'K + 1'\ndef P(): return eval(TEXT)",
        "K, CODE = #, compile('K', '', 'eval')\ndef P(): return eval(CODE)",
        "P = compile('#', '', 'eval')",
        "P = pd.Series(['x'], dtype=pd.CategoricalDtype(['xy', 'yx'][#].replace('', ' ').split()))",
        "P = pd.DataFrame({'a': [1]}); P.attrs['k'] = #",
        "P = pd.Series([pd.Timestamp(#, tz='UTC')]), pd.Timedelta(1), pd.NaT",
        "class Q(np.ndarray): pass\nP = np.ones(2).view(Q); P.unit = #",
        "P = np.ones((2, 2), order='CF'[#])",
        "class P: _is_log = #",
        "class P: _k_ = #",
        "P = io.StringIO('#')",
        "class A: pass\nB = A(); B.a = #; P = weakref.ref(B)",
        "P = (math.sqrt, cmath.sqrt)[#]",
        "P = (np.polyval, np.polynomial.polynomial.polyval)[#]",
    ],
)
def test_data_count_in_whatever_object_holds_them(definition):
    imports = "import cmath, io, math, types, weakref, numpy as np, pandas as pd"
    source = f"{imports}\n{definition}\ndef f(x): return P"
    first, again, other = (marks_of(source.replace("#", digit)) for digit in "001")
    assert first == again and compare(first, other, ()).edited
