"""A chart as a matplotlib figure. No window is opened, and no global setting changes."""

import io
import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spatial_stock.report.render.chart import Chart, Dots, Line, Panel, Readings, Shape, Words
from spatial_stock.report.render.scales import wrapped
from spatial_stock.report.render.style import FAINT, GREY, LETTER_WIDTH, TEXT_SIZE
from spatial_stock.results.summary import SIMULATED
from spatial_stock.results.wording import one_line, printable

_PER_INCH = 96
_POINT = 72 / _PER_INCH
_WIDEST = 1000
_MOST_PANELS = 48
_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False, "fontsize": TEXT_SIZE * _POINT}
"""A name with dollar signs in it is no formula."""


class ChartFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a figure by itself only once pyplot is in use."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=150)
        return picture.getvalue()


def figure_of(chart: Chart, simulated: bool) -> Figure:
    chart = chart.at_most(_MOST_PANELS)
    panels, keys = chart.panels, chart.legend
    width = max(panel.width for panel in panels) + 12
    columns = max(min(len(panels), int(_WIDEST // width)), 1)
    columns = math.ceil(len(panels) / math.ceil(len(panels) / columns))
    columns = 2 if chart.paired else columns
    rows = [panels[first : first + columns] for first in range(0, len(panels), columns)]
    total = max(columns * width, 440)
    heading = (chart.headline or chart.title) + f" ({SIMULATED})" * simulated
    heading = _wrapped(heading, total * 0.9) + "\n" * bool(chart.headline)
    longest = max((len(mark.pen.label) for mark in keys), default=0)
    abreast = max(int(total // (longest * LETTER_WIDTH + 60)), 1)
    heights = [max(_height(panel) for panel in row) for row in rows]
    height = sum(heights) + 18 * (heading.count("\n") + 2 + math.ceil(len(keys) / abreast))
    figure = ChartFigure((total / _PER_INCH, height / _PER_INCH), layout="constrained")
    figure.suptitle(heading, x=6 / total, ha="left", **_PLAIN | {"fontsize": 10})
    grid = figure.add_gridspec(len(rows), columns, height_ratios=heights, wspace=0.07)
    for at, panel in enumerate(panels):
        _draw_panel(figure.add_subplot(grid[divmod(at, columns)]), panel)
    if keys:
        samples = [_sample(figure.axes[0], mark) for mark in keys]
        labels = [one_line(mark.pen.label) for mark in keys]
        settings = {"ncols": abreast, "frameon": False, "fontsize": _PLAIN["fontsize"]}
        legend = figure.legend(samples, labels, loc="outside lower center", **settings)
        for text in legend.get_texts():
            text.update(_PLAIN)
    return figure


def _wrapped(text: str, width: float) -> str:
    return wrapped(text, width / LETTER_WIDTH)


def _height(panel: Panel) -> float:
    lines = _wrapped(panel.title, panel.width - 50).count("\n") + 1
    return panel.height + 8 + 15 * lines + 30 * bool(panel.sizes)


def _draw_panel(axes: Axes, panel: Panel) -> None:
    marks = [mark for mark in panel.printed if not isinstance(mark, Readings)]
    for order, mark in enumerate(marks):
        _draw(axes, mark).set_zorder(2 + order / len(marks))
    x, y = panel.scales()
    axes.set(xlim=x[:2], ylim=y[:2], axisbelow=True)
    axes.set_title(_wrapped(panel.title, panel.width - 50), loc="left", weight="bold", **_PLAIN)
    axes.set_xticks(list(x.ticks), list(x.ticks.values()), **_PLAIN)
    axes.set_yticks(list(y.ticks), list(y.ticks.values()), **_PLAIN)
    axes.set_xlabel(_wrapped(panel.x.label or "", panel.width), **_PLAIN)
    axes.set_ylabel(_wrapped(panel.y.label or "", panel.height), **_PLAIN)
    axes.tick_params(color=GREY, left=False)
    axes.grid(axis="y", color=FAINT)
    axes.spines[["left", "top", "right"]].set_visible(False)
    axes.spines["bottom"].set_color(GREY)
    if panel.sizes:
        samples = [_sample(axes, mark, mark.radius) for mark in panel.sizes]
        labels, place = [mark.pen.label for mark in panel.sizes], (0.5, -42 / panel.height)
        key: dict[str, Any] = {"ncols": len(labels), "frameon": False, "columnspacing": 0.6}
        key |= {"handletextpad": 0.1, "fontsize": _PLAIN["fontsize"]}
        axes.legend(samples, labels, loc="upper center", bbox_to_anchor=place, **key)
    if panel.x.label is None:
        axes.set_axis_off()
        axes.set_aspect("equal")


def _sample(axes: Axes, mark: Any, radius: float = 4) -> Any:
    sized = {"radius": radius} if isinstance(mark, Dots) else {}
    if isinstance(mark, Line):
        sized = {"width": min(mark.width, 8)}
    artist = _draw(axes, replace(mark, x=[np.nan], y=[np.nan], **sized))
    artist.remove()
    return artist


def _draw(axes: Axes, mark: Line | Shape | Dots | Words) -> Any:
    if isinstance(mark, Words):
        side = {"start": "left", "middle": "center", "end": "right"}[mark.anchor]
        settings: dict[str, Any] = _PLAIN | {"rotation": mark.turn, "rotation_mode": "anchor"}
        settings |= {"ha": side, "va": "center", "color": mark.colour}
        return axes.text(mark.x, mark.y, printable(mark.text), **settings)
    x, y, colour = np.asarray(mark.x, float), np.asarray(mark.y, float), mark.pen.colour
    if isinstance(mark, Dots):
        areas = (2 * _POINT * np.asarray(mark.radius, float)) ** 2
        paint: dict[str, Any] = {"facecolors": "none" if mark.hollow else colour, "linewidths": 0.7}
        return axes.scatter(x, y, areas, edgecolors=colour, alpha=mark.opacity, **paint)
    if isinstance(mark, Line):
        style = (0, mark.pen.dashes) if mark.pen.dashes else "solid"
        cap = "round" if mark.rounded else "butt"
        paint = {"color": colour, "linewidth": mark.width * _POINT, "solid_capstyle": cap}
        return axes.plot(x, y, linestyle=style, alpha=mark.opacity, **paint)[0]
    corners = (each if each.size else [np.nan] for each in (x, y))
    return axes.fill(*corners, color=colour, alpha=mark.opacity, linewidth=0)[0]
