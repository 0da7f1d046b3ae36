import html
import re
import shutil

import numpy as np
import pytest
from analysis.folders import build, ending_at, function, hits, optimizer, search
from click.testing import CliRunner
from report.suites import experiment

from benchbox.analysis.summary import summarize
from benchbox.cli.report import report
from benchbox.report import charts
from benchbox.report import page as page_module
from benchbox.report.page import write_report
from benchbox.support.errors import BenchboxError

HOSTILE = "</script><script>alert(1)</script>"
HEIGHT_AT_THE_TOLERANCE = """chart => {
  const [line, x] = [chart.querySelector(".lines path"), chart.querySelector(".tolerance").getBBox().x];
  let along = 0;
  while (line.getPointAtLength(along).x <= x) along += 1;
  return line.getPointAtLength(along).y;
}"""
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


def text_of(*folders):
    return html.unescape(write_report([folder.path for folder in folders]).read_text())


@pytest.fixture(scope="module")
def page_path(tmp_path_factory):
    optimizers = [optimizer("short", n=9), optimizer("=1+1", n=200), optimizer("<img src=x>", n=30)]
    functions = [function(HOSTILE, parameters=("a$b_{", "$\\frac{$")), function("../x", constrained=True)]
    home = tmp_path_factory.mktemp("page") / "study"
    return write_report([build(home, optimizers, functions, command=f"benchbox run --func '{HOSTILE}'").path])


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("Chromium is not on PATH; install it to test the page in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture
def visit(browser, page_path, tmp_path):
    """Opens a copy of the page, far from its figures. Any message, dialog or request fails the test."""
    events, url = [], (tmp_path / "mailed.html").as_uri()
    page = browser.new_page()
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: events.append(what))
    page.on("request", lambda request: request.url.startswith((url, "data:")) or events.append(request))

    def at_width(width, path=page_path):
        shutil.copy(path, tmp_path / "mailed.html")
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(url)
        return page

    yield at_width
    page.close()
    assert events == []


def test_a_click_sorts_a_column_by_number_and_another_reverses_it(visit):
    page = visit(1300)
    header, column = (
        page.locator("#summary th", has_text="evaluations"),
        page.locator("#summary td:nth-child(7)"),
    )
    header.click()
    assert column.all_inner_texts() == ["9", "9", "30", "30", "200", "200"]
    header.click()
    assert column.all_inner_texts() == ["200", "200", "30", "30", "9", "9"]


def test_the_maps_switch_criterion_and_optimizer(visit):
    maps = visit(1300).locator("#function-1 .viewer", has_text="Maps")
    shown = maps.locator("figure:visible")
    assert "-minima.png" in shown.inner_text()
    maps.get_by_role("button", name="Success at 0.1%").click()
    assert "-success_0p1.png" in shown.inner_text()
    maps.get_by_label("Optimizer").select_option(label="=1+1:n=200")
    frame, image = (shown.locator(part).bounding_box() for part in (".frame", "img"))
    assert (image["width"], frame["x"] - image["x"]) == pytest.approx(
        (3 * frame["width"], frame["width"]), abs=1
    )
    assert shown.locator("img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 1000


def test_a_phone_needs_no_sideways_scrolling_and_has_a_menu(visit):
    page = visit(375)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.get_by_label("Go to").select_option(label="../x, 2-D")
    assert 0 < page.locator("#function-2 h2").bounding_box()["y"] < 200


def test_the_verdict_comes_first_and_names_stay_text(visit):
    page = visit(1300)
    titles = ["Verdict", "Across functions", "Summary", f"{HOSTILE}, 2-D", "../x, 2-D", "Reproduce"]
    assert page.locator("h2").all_inner_texts() == titles
    suite, first, _ = page.locator("#verdict dd").all_inner_texts()
    assert suite.startswith("Solves most: =1+1:n=200") and first.startswith("Most reliable: =1+1:n=200")
    assert page.locator("script").count() == 1 and page.locator("img:not([src^='data:'])").count() == 0
    assert HOSTILE in page.locator("#reproduce pre").inner_text()
    assert "Some CPU" in page.locator("#reproduce").inner_text()


def test_a_large_study_leads_with_the_suite_and_has_charts_but_for_the_functions_named(
    visit, tmp_path, monkeypatch
):
    monkeypatch.setattr(page_module, "_MOST_WORK", 10)
    folder = experiment(tmp_path / "study", dims=[2], optimizers=["quick", HOSTILE])
    result = CliRunner().invoke(report, [str(folder.path), "--func", "BBOB-15"], catch_exceptions=False)
    assert result.output.startswith("2 functions in 2-D\nSolves most: ") and "--func NAME" in result.output
    assert {path.name[:7] for path in (folder.path / "figures").glob("bbob*")} == {"bbob-15"}
    page = visit(1300, folder.path / "report.html")
    assert page.locator("#verdict dt").all_inner_texts() == ["2 functions in 2-D"]
    assert page.locator("#function-2 .charts").count() == page.locator("#function-1 figure").count() == 0
    page.locator("nav a", has_text="bbob-01, 2-D").click()
    assert (
        HOSTILE in page.locator("#function-1 .legend").text_content() and page.locator("script").count() == 1
    )
    # The height at which the line of the final gaps meets the tolerance is the success rate.
    height = page.locator("#function-1 .charts > svg").first.evaluate(HEIGHT_AT_THE_TOLERANCE)
    assert 1 - height / charts.HEIGHT == pytest.approx(summarize(folder)["success"][0], abs=0.01)
    with pytest.raises(BenchboxError, match="Did you mean 'bbob-15'"):
        write_report([folder], func=["bbob-01,bbob15"])


def test_the_page_of_a_fit_has_its_parameters_best_values_minima_and_three_tolerances(tmp_path):
    x = np.repeat([[1.5, 2.0], [-1.5, 2.0], [0.0, -3.0]], [30, 20, 50], axis=0)
    runs = {"a": {"x": x, "f": np.repeat([7.0, 7.0 + 1e-5, 9.0], [30, 20, 50]), "evaluations": [9] * 100}}
    build(
        tmp_path, ["a"], [function(runs=100, known=False, parameters=("mass", "tau"))], runs, landscapes=False
    )
    CliRunner().invoke(report, [str(tmp_path), "--tolerance", "0.0005"], catch_exceptions=False)
    text = " ".join(
        re.sub(r"<small>.*?</small>|<[^>]*>", " ", (tmp_path / "report.html").read_text()).split()
    )
    for words in (
        "mass, tau in [-4, 4]",
        "at most 0.0005, where f* = 7 is the best value found",
        "Best found 7 at mass = 1.5, tau = 2 (run 0 of a)",
        "tolerance success at 100× tolerance at tolerance / 100",
        "0.0005 0.500 0.500 0.300",
        "2 7.00001 equal to 1 0.200 mass = -1.5, tau = 2 3 9 2 0.500",
    ):
        assert words in text


def test_every_figure_has_a_caption_and_a_harmless_file_name(page_path):
    names = [path.name for path in (page_path.parent / "figures").iterdir()]
    assert all(f"<code>figures/{name}</code></figcaption>" in page_path.read_text() for name in names)
    assert page_path.read_text().count("<figure") == len(names)
    assert all(name.replace("-", "_").removesuffix(".png").isidentifier() for name in names)
    assert [path.name for path in page_path.parent.parent.iterdir()] == ["study"]
    kinds = "minima success_1 success_0p1 success_0p01 gap distance surface ecdf ert convergence"
    assert all(sum(name.endswith(f"-2d-{kind}.png") for name in names) == 2 for kind in kinds.split())


def test_an_unfinished_study_without_histories_or_successes_is_reported_as_that(tmp_path):
    def runs(record, cell):
        return hits(np.zeros(5)) if (cell.function, cell.optimizer) == ("begun", "a") else None

    functions = [function("begun", runs=10), function("waiting", runs=10)]
    text = text_of(build(tmp_path, ["a", "b"], functions, runs, history=False, landscapes=False))
    for words in ("5 of 40 runs", "No runs are stored yet", "No run met the", "No histories were kept"):
        assert words in text


def test_a_study_in_which_no_run_has_a_result_is_reported_as_that(tmp_path):
    nothing = {"x": np.full((3, 2), np.nan), "f": np.full(3, np.inf), "evaluations": [0, 5, 5]}
    nothing["status"] = ["crashed", "schedule", "schedule"]
    configs = [optimizer("a", n=n) for n in (1, 2)]
    folder = build(tmp_path, configs, [function(runs=3, known=False, constrained=True)], lambda *_: nothing)
    assert "with no feasible point" in text_of(folder)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_penalty_near_the_largest_float_is_reported_as_off_scale(tmp_path):
    f = np.array([1e308, 1e300, 1, 0])
    runs = hits(f == 0) | {"f": f, "history_evaluations": [[1]] * 4, "history_f": f[:, None].tolist()}
    folder = build(tmp_path, ["a"], [function(runs=4, constrained=True)], {"a": runs}, history=True)
    write_report([folder.path], "svg")
    assert "4 runs, 1 at ≤ 0, 2 off scale" in (tmp_path / "figures" / "ripple-2d-gap.svg").read_text()


def test_folders_are_compared_without_touching_their_own_reports(tmp_path):
    first = build(tmp_path / "old", ["a"], [function(runs=20)], history=False)
    second = build(
        tmp_path / "new",
        ["a"],
        [function(runs=20), function("other")],
        lambda r, c: search(r, c) if c.function == "ripple" else None,
        seed=1,
        budget=60,
    )
    text = text_of(first, second)
    for words in ("a [old]", "a [new]", "different starts", "different functions", "different budgets"):
        assert words in text
    assert "Fisher, unpaired" in text and "McNemar" not in text
    assert not (first.path / "figures").exists() and not (first.path / "report.html").exists()


def test_a_folder_that_stopped_early_is_named_when_the_first_folder_sets_a_tighter_tolerance(tmp_path):
    runs, judging = {"a": ending_at([0.05] * 20)}, {"criterion": "value", "landscapes": False}
    strict = build(tmp_path / "strict", ["a"], runs=runs, tolerance=1e-6, **judging)
    early = build(tmp_path / "early", ["a"], runs=runs, tolerance=0.1, stop_on_success=True, **judging)
    text = text_of(strict, early)
    assert "early: The runs on ripple were stopped at a gap of 0.1" in text and "at the same gap" in text
    assert "were stopped at a gap" not in text_of(early, strict)


def test_the_command_prints_the_verdict_and_names_a_damaged_part(tmp_path):
    damaged, _ = build(tmp_path, ["a"], [function(dim=1, runs=20)], cut=10, history=False).parts
    (tmp_path / "runs" / damaged).write_bytes(b"")
    result = CliRunner().invoke(report, [str(tmp_path), "--format", "PDF"], catch_exceptions=False)
    assert "0.01% criterion" in result.output and damaged in result.output
    assert damaged in (tmp_path / "report.html").read_text()
    assert {path.read_bytes()[:4] for path in (tmp_path / "figures").iterdir()} == {b"%PDF"}


@pytest.mark.parametrize(
    ("names", "format", "message"),
    [
        (["study"], "jpg", "Valid names: png, pdf, svg"),
        (["study", "study/../study"], "png", "named twice"),
        (["study", "nowhere"], "png", "not a results folder"),
        (["study"], "png", "Cannot write the report"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, names, format, message):
    build(tmp_path / "study", ["a"], [function(runs=4)])
    (tmp_path / "study" / "figures").touch()
    with pytest.raises(BenchboxError, match=message):
        write_report([tmp_path / name for name in names], format)
