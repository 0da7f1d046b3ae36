"""Draws figures in memory, so that a test can read what is in them."""

from matplotlib.text import Text

from benchbox.analysis.problem_results import open_studies, problem_results
from benchbox.report.gallery import Gallery
from benchbox.report.style import figure_style


class Figures(dict):
    """The figures by the ends of their names, and the `texts` that each had when it was drawn."""

    def __init__(self):
        self.texts = {}


class Spy(Gallery):
    def __init__(self, folder, render=True):
        studies = open_studies([folder])
        super().__init__(None, studies)
        self.functions, self.drawn, self._render = problem_results(studies), Figures(), render
        self.results = self.functions[0]

    def add(self, panels, name, *rest):
        picture = super().add(panels, name, *rest) if self._render else None
        name = name.partition(f"-{self.results.info.dim}d-")[2] or name
        self.drawn[name] = panels
        self.drawn.texts[name] = " ".join(
            text.get_text().replace("\n", " ") for text in panels.figure.findobj(Text)
        )
        return picture


def figures_of(folder, *drawings, render=True):
    """Each drawing takes a gallery and the entries of the first function."""
    gallery = Spy(folder, render)
    with figure_style():
        for draw in drawings:
            draw(gallery, gallery.results.entries)
    return gallery.drawn
