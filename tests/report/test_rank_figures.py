import numpy as np
import pytest
from analysis.folders import build, function, hits
from report.figures import Spy

from benchbox.analysis.suite import SuiteResults
from benchbox.report.rank_figures import draw_critical_difference
from benchbox.report.style import INK, figure_style


@pytest.mark.parametrize(
    ("optimizers", "functions", "bars"),
    [("ab", 3, [(1, 2)]), ("ab", 8, []), ("abc", 2, [(1, 3)]), ("abc", 6, [(1, 2), (2, 3)]), ("abc", 12, [])],
)
def test_bars_join_the_optimizers_that_do_not_differ_significantly(tmp_path, optimizers, functions, bars):
    def runs(_, cell):
        return hits(np.arange(4) >= optimizers.index(cell.optimizer))

    problems = [function(f"f{number}", runs=4) for number in range(functions)]
    gallery = Spy(build(tmp_path, optimizers, problems, runs, history=False, landscapes=False), render=False)
    with figure_style():
        draw_critical_difference(gallery, SuiteResults(gallery.functions).rankings[0])
    lines = gallery.drawn["critical-difference-2d"].axes[0].lines
    below = [line for line in lines if line.get_color() == INK and line.get_ydata()[0] > 0]
    assert [tuple(np.round(line.get_xdata())) for line in below] == bars
