import base64
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
from analysis.folders import build, function, hits, optimizer, results_of
from matplotlib.colors import to_rgb
from PIL import Image

from benchbox.analysis.pairwise import PairwiseComparison
from benchbox.analysis.summary import summarize
from benchbox.report import inline, start_maps
from benchbox.report.distributions import draw_distances, draw_gaps, draw_results
from benchbox.report.gallery import Gallery, Picture, encode
from benchbox.report.maps import draw_run_figures
from benchbox.report.options import draw_methods
from benchbox.report.style import FAILURE_COLOUR, INFEASIBLE, figure_style


class Spy(Gallery):
    """Keeps the last figure, so that a test can read what was drawn."""

    def add(self, panels, *rest):
        self.panels = panels
        return super().add(panels, *rest)


def spy_on(folder, format="png"):
    results = results_of(folder)
    return Spy(folder.path, [results.blocks[0].study], format), results


def drawn(folder):
    return {path.stem.split("d-", 1)[-1]: path for path in draw_run_figures(folder, summarize(folder))}


def pixels_of(path, colour, tolerance=0.06):
    """How many there are, leaving out the legend at the bottom."""
    image = np.asarray(Image.open(path).convert("RGB"))[:-90] / 255
    return int((np.abs(image - to_rgb(colour)).max(axis=2) < tolerance).sum())


def test_one_failure_shows_among_more_runs_than_are_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(start_maps, "MOST_POINTS", 5000)
    red = []
    for failures in ([], [12_346]):
        runs = {"a": hits(~np.isin(np.arange(20_000), failures))}
        red.append(
            pixels_of(
                drawn(build(tmp_path / str(len(failures)), ["a"], runs=runs))["success_1"], FAILURE_COLOUR
            )
        )
    assert red[0] == 0 and red[1] >= 15


def test_maps_shade_the_infeasible_region_only(tmp_path):
    free, bound = (drawn(build(tmp_path / str(c), ["a"], [function(constrained=c)])) for c in (False, True))
    assert pixels_of(free["minima"], INFEASIBLE) < 100 < 10_000 < pixels_of(bound["minima"], INFEASIBLE)


def test_iterate_draws_curves_in_place_of_maps(tmp_path):
    figures = drawn(build(tmp_path, ["a", "b"], [function(runs=30)], runmode="iterate", iterations=(5, 50)))
    assert set(figures) == {
        f"iterate-{n}" for n in ("success_1", "success_0p1", "success_0p01", "distance", "cost")
    }


def test_a_grid_gets_the_figures_of_a_parameter_study(tmp_path):
    configs = [
        optimizer("sa", **{"step": step, "a$b_{": rule}) for step in (1, 2, 3) for rule in ("$", "_", 1)
    ]
    folder = build(tmp_path, [*configs, "other"], [function(dim=3, runs=20)])
    assert {"sa-profiles", "sa-options", "sa-spread", "sa-pairs", "minima"} <= set(drawn(folder))
    gallery, results = spy_on(folder)
    with figure_style():
        draw_methods(gallery, results)
    cloud, single, _ = gallery.panels.axes[0].lines
    assert sorted([*cloud.get_xdata(), *single.get_xdata()]) == sorted(summarize(folder)["f_mean"])


def test_histograms_count_every_run_even_at_zero_and_over_hundreds_of_decades(tmp_path):
    f = np.array([0, 0, -1e-16, 1e-300, 1e-3, 1, 1, 1e5])
    gallery, results = spy_on(build(tmp_path, ["a"], runs={"a": hits(f < 1) | {"f": f}}))
    for draw in (draw_gaps, draw_distances, draw_results):
        with figure_style():
            draw(gallery, PairwiseComparison(results).listed)
        assert sum(np.floor(bars.get_data().values).sum() for bars in gallery.panels.axes[0].patches) == len(
            f
        )


def test_names_stay_text_in_vector_figures(tmp_path):
    gallery, results = spy_on(
        build(tmp_path, ["_$x^2$"], [function("<script>", parameters=("a$b_{", "$"))]), "svg"
    )
    with figure_style():
        svg = start_maps.draw_maps(gallery, results.entries)[0].picture.path.read_text()
    assert "<script" not in svg
    assert all(f"<!-- {text}" in svg for text in ("_$x^2$", "a$b_{", "&lt;script&gt;"))


def test_the_end_of_a_run_imports_neither_pyplot_nor_scipy_stats(tmp_path):
    build(tmp_path, ["a", "b"])
    script = (
        "import sys, pathlib\n"
        "from benchbox.analysis.summary import Folder, summarize\n"
        "from benchbox.cli.table import print_summary\n"
        "from benchbox.report.maps import draw_run_figures\n"
        "folder = Folder(pathlib.Path(sys.argv[1]))\n"
        "print_summary(folder, summarize(folder)), draw_run_figures(folder, summarize(folder))\n"
        "assert not {'matplotlib.pyplot', 'scipy.stats'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True, capture_output=True)


def test_busy_figures_are_reduced_only_when_the_page_would_be_too_large(monkeypatch):
    noise = Image.fromarray(np.random.default_rng(0).integers(0, 256, (400, 600, 3), np.uint8))
    busy, plain = (
        Picture(Path(), encode(image, 1), (4, 3), "") for image in (noise, noise.crop((0, 0, 60, 40)))
    )
    for room, widths in ((10**6, [600, 60]), (1000, [300, 60])):
        monkeypatch.setattr(inline, "ROOM", room)
        texts = map(inline.Inliner([busy, plain]).text, (busy, plain))
        assert [Image.open(io.BytesIO(base64.b64decode(text))).width for text in texts] == widths
