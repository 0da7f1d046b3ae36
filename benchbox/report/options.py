"""The figures of a parameter study that need only the summary."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from benchbox.analysis.grids import Grid, Option
from benchbox.analysis.outcomes import lowest_mean
from benchbox.analysis.problem_results import Block, ProblemResults
from benchbox.analysis.summary import families
from benchbox.analysis.wording import counted, function_title, minimum_name, result_name
from benchbox.report.gallery import Gallery, Picture, View, stem
from benchbox.report.panels import CHARACTER, Key, Panel, PanelFigure, label_axes, share_y
from benchbox.report.style import INK, OPTIMUM_LINE, Style, drawable
from benchbox.support.files import slug

MOST_DOTS = 4_000
_MOST_PAIRS = 21  # All the pairs of seven options.
_MOST_TICKS = 12

_PANEL = Panel(width=2.5, height=1.9, left=0.8, right=0.15, bottom=0.8)
_INTERVAL: Style = {"color": INK, "linewidth": 0.6}


class GridFigures:
    def __init__(self, gallery: Gallery, block: Block, grid: Grid) -> None:
        self._gallery, self._block, self._grid = gallery, block, grid
        self._colour = (
            gallery.palette.colour(block.study.series(grid.configs[0].label)) if grid.large else INK
        )
        tag = block.study.tag
        self._title = f"{function_title(block.info)}, {grid.name}{tag}"
        self._stem = f"{stem(block.info)}-{slug(grid.name + tag)}"
        self._means, self._result = grid.ranked["f_mean"].to_numpy(), result_name(block.info)

    def draw(self) -> list[View]:
        if not self._grid.options or not np.isfinite(self._means).any():
            return []
        views = [View("Profiles", self._profiles())]
        if len(self._grid.options) > 1:  # With one option, the profile already shows every configuration.
            views.append(View("Each option", self._against_options()))
        views.append(View("Mean against spread", self._spread()))
        pairs = list(self._grid.pairs())
        return [*views, View("Pairs", self._heat_maps(pairs))] if pairs else views

    def _profiles(self) -> Picture:
        keys: list[Key] = [
            ("mean", {"color": self._colour, "marker": "o", "markersize": 4, "linestyle": ""}),
            ("95% interval of the mean", _INTERVAL),
            ("±2 std of the runs", {"color": self._colour, "linewidth": 0.8}),
        ]
        figure = self._option_figure("the best configuration at each value", keys, "")
        for axes, option in zip(figure.axes, self._grid.options, strict=True):
            best, places = self._grid.profile(option), np.arange(len(option.values))
            means, spread, margin = best["f_mean"], 2 * best["f_std"], best["f_margin"]
            axes.vlines(places, means - spread, means + spread, self._colour, lw=0.8)
            # With thousands of runs the interval is shorter than the dot, so its ends reach out sideways.
            for end in (means - margin, means + margin):
                axes.hlines(end, places - 0.25, places + 0.25, **_INTERVAL)
            axes.plot(places, means, "o", color=self._colour, markersize=4, mec="white", mew=0.5)
        share_y(figure.axes)
        caption = (
            "For each value of an option, the best configuration that has it: what you lose by fixing that "
            "option while the others are tuned. Lower is better, "
            "and a flat profile marks an unimportant option."
        )
        return self._gallery.add(figure, f"{self._stem}-profiles", caption)

    def _against_options(self) -> Picture:
        shown, remark = sample(len(self._means))
        keys: list[Key] = [
            ("one configuration", {"color": self._colour, "marker": "o", "markersize": 3, "linestyle": ""}),
            ("median of all configurations", {"color": INK}),
        ]
        figure = self._option_figure("the result against each option", keys, remark)
        jitter = np.random.default_rng(0).uniform(-0.3, 0.3, len(shown))
        for axes, option in zip(figure.axes, self._grid.options, strict=True):
            dots: Style = dot_style(len(shown)) | {"color": self._colour, "alpha": 0.6}
            axes.plot(option.index[shown] + jitter, self._means[shown], **dots)
            medians = self._grid.ranked["f_mean"].groupby(option.index).median()
            axes.hlines(medians, medians.index - 0.4, medians.index + 0.4, INK, zorder=3)
        caption = (
            "Each dot is the mean result of one configuration, placed by one of its options. A value whose "
            "dots all lie low is safe whatever the other options are."
        )
        return self._gallery.add(figure, f"{self._stem}-options", caption)

    def _spread(self) -> Picture:
        (shown, remark), options = sample(len(self._means)), self._grid.options
        panel = Panel(width=2.3, height=1.9, left=0.72, right=1.05)
        titles = [f"coloured by {option.name}" for option in options]
        figure = PanelFigure(
            f"{self._title}: mean against spread", panel, titles, footnote=self._footnote(remark)
        )
        means, spreads = self._means[shown], self._grid.ranked["f_std"].to_numpy()[shown]
        for axes, option in zip(figure.axes, options, strict=True):
            colours = colormaps["viridis"](np.linspace(0, 0.92, len(option.values)))
            size = dot_style(len(shown))["markersize"] ** 2
            axes.scatter(means, spreads, size, colours[option.index[shown]], linewidths=0, rasterized=True)
            label_axes(axes, f"mean {self._result}", f"std of the {self._result}s")
            axes.locator_params(nbins=4)
            for row, place in enumerate(_ticks(option)):
                style: Style = {"transform": axes.transAxes, "va": "center", "size": 7}
                axes.text(1.03, 0.97 - 0.085 * row, "●", color=colours[place], **style)
                axes.text(1.09, 0.97 - 0.085 * row, drawable(option.values[place]), **style)
        caption = (
            "Each dot is one configuration: further left is better on average, further down is steadier. An "
            "option matters where its colours separate."
        )
        return self._gallery.add(figure, f"{self._stem}-spread", caption)

    def _heat_maps(self, pairs: Sequence[tuple[Option, Option]]) -> Picture:
        remark = f"The first {_MOST_PAIRS} of {len(pairs)} pairs." if len(pairs) > _MOST_PAIRS else ""
        pairs = pairs[:_MOST_PAIRS]
        tables = [self._grid.pair_profile(*pair) for pair in pairs]
        panel = Panel(width=2.1, height=1.8, left=1.0, right=0.12, bottom=0.8, columns=4)
        title, titles = (
            f"{self._title}: the best configuration at each pair of values",
            [""] * (len(pairs) + 1),
        )
        figure = PanelFigure(
            title, panel, titles, footnote=self._footnote(f"Blank cells have no result. {remark}")
        )
        values = np.concatenate([table[np.isfinite(table)] for table in tables])
        # One bad corner would leave all the good cells in one colour.
        scale = Normalize(values.min(), np.quantile(values, 0.95, method="higher"))
        for axes, (first, second), table in zip(figure.axes, pairs, tables, strict=False):
            image = axes.imshow(
                table, "viridis_r", scale, aspect="auto", origin="lower", interpolation="nearest"
            )
            row, column = np.unravel_index(np.nanargmin(table), table.shape)
            axes.plot(column, row, "*", color="white", markeredgecolor=INK, markeredgewidth=0.6, markersize=8)
            _name_values(axes, first, panel.width)
            names = [drawable(second.values[place]) for place in _ticks(second)]
            axes.set_yticks(_ticks(second), names)
            axes.yaxis.set_label_coords(-min(0.2 + CHARACTER * max(map(len, names)), 0.8) / panel.width, 0.5)
            label_axes(axes, first.name, second.name)
        figure.axes[-1].set_axis_off()
        bar = figure.axes[-1].inset_axes((-0.15, 0, 0.08, 1))
        extend = "max" if values.max() > (scale.vmax or 0) else "neither"
        figure.figure.colorbar(image, cax=bar, label=f"mean {self._result}", extend=extend)
        caption = (
            "Each cell is the mean result of the best configuration with that pair of values: yellow is "
            "better, and the star is the best. Stripes mean that one option decides; a diagonal, "
            "that they interact."
        )
        return self._gallery.add(figure, f"{self._stem}-pairs", caption)

    def _option_figure(self, subject: str, keys: list[Key], remark: str) -> PanelFigure:
        options = self._grid.options
        keys = [*keys, (minimum_name(self._block.function), OPTIMUM_LINE)]
        figure = PanelFigure(
            f"{self._title}: {subject}", _PANEL, [""] * len(options), keys, self._footnote(remark)
        )
        for axes, option in zip(figure.axes, options, strict=True):
            _name_values(axes, option, _PANEL.width)
            label_axes(axes, option.name, "result f" if self._result == "result" else "gap f − f*")
            axes.set_xlim(-0.6, len(option.values) - 0.4)
            axes.locator_params("y", nbins=7)
            axes.grid(axis="y")
            axes.axhline(lowest_mean(self._block.info), **OPTIMUM_LINE)
        return figure

    def _footnote(self, remark: str) -> str:
        empty = len(self._grid.configs) - int(np.isfinite(self._means).sum())
        return f"{remark} {counted(empty, 'configuration')} without a result left out." if empty else remark


def draw_methods(gallery: Gallery, results: ProblemResults) -> list[View]:
    """All configurations in one plane, if there is a grid and something to compare it with."""
    clouds = [
        (name + block.study.tag, block.study.series(configs[0].label), rows)
        for block in results.blocks
        for name, configs in families(block.study.folder.record.optimizers).items()
        if len(rows := block.rows_with(configs).dropna(subset="f_std"))
    ]
    if len(clouds) < 2 or not any(block.grids for block in results.blocks):
        return []
    styles: list[Style] = [
        dot_style(min(len(rows), MOST_DOTS)) | {"color": gallery.palette.colour(series), "marker": marker}
        for (_, series, rows), marker in zip(clouds, cycle("os^Dv"))
    ]
    keys: list[Key] = [(c[0], style | {"markersize": 5}) for c, style in zip(clouds, styles, strict=True)]
    keys.append((minimum_name(results.blocks[0].function), OPTIMUM_LINE))
    crowded = any(len(rows) > MOST_DOTS for *_, rows in clouds)
    footnote = f"At most {MOST_DOTS:,} random configurations of each are drawn." if crowded else ""
    figure = PanelFigure(
        f"{results.title}: every configuration of every optimizer", Panel(), keys=keys, footnote=footnote
    )
    for (*_, rows), style in zip(clouds, styles, strict=True):
        shown = rows.iloc[sample(len(rows))[0]]
        figure.axes[0].plot(shown["f_mean"], shown["f_std"], zorder=2 + 1 / len(rows), **style)
    figure.axes[0].axvline(lowest_mean(results.info), **OPTIMUM_LINE)
    result = result_name(results.info)
    label_axes(figure.axes[0], f"mean {result}", f"std of the {result}s")
    caption = (
        "Each mark is one configuration, and the lower left corner is best. A wide cloud is a method that "
        "needs tuning; a compact one forgives a poor choice."
    )
    return [View("Methods", gallery.add(figure, f"{stem(results.info)}-methods", caption))]


def sample(count: int) -> tuple[np.ndarray, str]:
    """The configurations that get a dot, in random order, and what the figure must say about it."""
    shown = np.random.default_rng(0).permutation(count)[:MOST_DOTS]
    return (
        shown,
        f"A random {MOST_DOTS:,} of {count:,} configurations are drawn." if count > MOST_DOTS else "",
    )


def dot_style(count: int) -> Style:
    size = float(np.clip(70 / np.sqrt(count), 1.5, 4.5))
    return {"marker": "o", "markersize": size, "markeredgewidth": 0, "linestyle": "", "rasterized": True}


def _ticks(option: Option) -> range:
    return range(0, len(option.values), -(-len(option.values) // _MOST_TICKS))


def _name_values(axes: Axes, option: Option, inches: float) -> None:
    names = [drawable(option.values[place]) for place in _ticks(option)]
    crowded = max(map(len, names)) * CHARACTER * len(names) > inches
    slant: Style = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axes.set_xticks(_ticks(option), names, **slant)
    if not crowded:
        axes.xaxis.set_label_coords(0.5, -0.15)
