"""Runs the docs' commands and programs. A block that begins with a file's name in a comment is that file."""

import re
import runpy
import shlex
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
from click.testing import CliRunner
from helpers import problem_of

import benchbox
import benchbox.api
from benchbox.cli import commands
from benchbox.harness.runs import Runs
from benchbox.harness.workspace import Workspace
from benchbox.study.catalog import named_optimizers, suites
from benchbox.study.optimizer_config import OptimizerConfig, Stage
from benchbox.study.reading import Request, read_request

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def steps(page):
    """Writes the page's files, and gives its benchbox commands and its programs."""
    for language, body in re.findall(
        r"^```(\w*)\n(.*?)^```", PAGES[page].read_text(), re.DOTALL | re.MULTILINE
    ):
        if file := re.match(r"# (\S+\.(?:py|toml))\n", body):
            Path(Path(file[1]).name).write_text(body)
        elif language == "python":
            yield body
        elif language == "sh":
            for line in re.findall(r"(?:^|\.venv/bin/)benchbox (.*)", body.replace("\\\n", ""), re.MULTILINE):
                yield shlex.split(line, comments=True)


def invoke(words):
    result = CliRunner().invoke(commands, words, catch_exceptions=False)
    assert result.exit_code == 0, f"benchbox {shlex.join(words)}\n{result.output}"
    return result.output


def small_study(given):
    """Checked at its full size, and then cut down."""
    study, flags = read_request(given)
    runs = min(12, study.run_count(study.problems[0]))
    cuts = {"problems": study.problems[:1], "configs": study.configs[:9], "iterations": study.iterations[:2]}
    return Request(replace(study, runs=runs, **cuts), replace(flags, runs=runs, plots=False, workers=1))


@pytest.mark.parametrize("page", PAGES)
def test_a_page_works_as_written_and_its_links_lead_somewhere(page, monkeypatch):
    monkeypatch.setattr("benchbox.study.reading.read_request", small_study)
    monkeypatch.setattr(benchbox.api, "read_request", small_study)
    monkeypatch.setitem(sys.modules, "__main__", ModuleType("__main__"))
    shutil.copytree(ROOT / "configs", "configs")
    for step in steps(page):
        if isinstance(step, str):
            Path("program.py").write_text(step)
            runpy.run_path("program.py", run_name="__main__")
        else:
            invoke(step)
    for link, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page].read_text()):
        info = PAGES[page].parent / link if link else PAGES[page]
        assert info.exists(), link
        headings = re.findall(r"^#+ (.*)", info.read_text(), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert {*re.findall(r"\(docs/([\w-]+\.md)", PAGES["README.md"].read_text()), "README.md"} == set(PAGES)


def test_the_readme_counts_what_there_is():
    functions = sum(len(suite.functions) for suite in suites())
    assert (
        f"{len(named_optimizers())} optimizers and {functions} test functions"
        in PAGES["README.md"].read_text()
    )


def test_in_the_readmes_fit_minuit_has_one_basin_and_the_chain_wins():
    *_, fit = steps("README.md")
    output = invoke([*fit, "--runs=400", "--no-plots", "--out=fit"])
    results = benchbox.load("fit")
    assert "Most reliable: de+bfgs" in output and (results.summary["tier"] == "lanes").all()
    minuit = results.runs.query("optimizer == 'iminuit'")
    near = (minuit["start"].str[0] - 4.2).abs() < 0.5
    assert minuit["success"][near].mean() > 0.5 > 0.1 > minuit["success"][~near].mean()


def test_the_real_fit_is_nists_and_minuit_needs_a_wide_start():
    fit = next(steps("own-function.md"))
    invoke([*("iminuit" if word == "shortlist" else word for word in fit), "--no-plots", "--out=fit"])
    runs, certified = benchbox.load("fit").runs, benchbox.get_function("nist-eckerle4")
    assert runs["f"].min() * 0.0068**2 == pytest.approx(certified.minimum, rel=1e-6)
    width = runs["start"].str[1]
    assert runs["success"][width > 4].mean() > 0.9 > 0.3 > runs["success"][width < 0.4].mean()


def test_the_optimizer_in_twenty_lines_is_compared_with_sa():
    next(steps("own-optimizer.md"))
    assert len(Path("mine.py").read_text().splitlines()) <= 20
    results = benchbox.run("sphere", optimizer=["mine.py:search", "sa"], budget=500, runs=20, no_plots=True)
    own, annealing = results.summary["f_mean"]
    assert own < annealing


def test_the_optimizer_for_the_lanes_descends():
    list(steps("architecture.md"))
    optimizer, problem = runpy.run_path("descent.py")["DESCENT"], problem_of("sphere")
    plans = OptimizerConfig((Stage(optimizer, {}, "descent", None),)).plans(problem, None, None)
    made = Runs(Workspace(problem, "lanes"), plans, "", range(5), np.full((5, 2), 4.0), False).make()
    assert (made.f < 0.01).all()
