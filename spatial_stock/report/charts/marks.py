"""The usual ways to turn the rows of a table into marks and panels."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.report.render.chart import REFERENCE, Dots, Line, Mark, Panel, Pen, Shape, Words
from spatial_stock.report.render.scales import YEARS, Axis, shortened
from spatial_stock.report.render.style import GREY

AVERAGE = Pen("averaged by probability", dashes=(2, 2))
_LARGEST_RESIDUAL = 5.0


def split(table: pd.DataFrame, *keys: str) -> Iterator[tuple[Any, pd.DataFrame]]:
    """Groups in the order of the rows; one key gives plain labels, and several give tuples."""
    if len(table):
        yield from table.groupby(list(keys) if keys[1:] else keys[0], sort=False, dropna=False)


def band(x: Any, low: Any, high: Any, pen: Pen, opacity: float = 0.16) -> Shape:
    x, low, high = (np.asarray(each, float) for each in (x, low, high))
    known = np.isfinite(low + high)
    return Shape(
        np.r_[x[known], x[known][::-1]], np.r_[low[known], high[known][::-1]], pen, opacity
    )


def whiskers(x: Any, low: Any, high: Any, pen: Pen, width: float = 0.9) -> Line:
    ends = np.c_[low, high, np.full(len(x), np.nan)].astype(float)
    return Line(np.repeat(np.asarray(x, float), 3), ends.ravel(), Pen("", pen.colour), width)


def level(x: Any, y: float) -> Line:
    return Line([np.min(x), np.max(x)], [y, y], REFERENCE, 0.8)


def estimate(rows: pd.DataFrame, x: str, pen: Pen) -> list[Mark]:
    """`value` along `x`, between `low` and `high`."""
    at, value, low, high = (rows[key].to_numpy(float) for key in (x, "value", "low", "high"))
    if len(at) == 1:
        return [whiskers(at, low, high, pen, 1.6), Dots(at, value, pen, 3)]
    return [band(at, low, high, pen), Line(at, value, pen)]


def by_hypothesis(rows: pd.DataFrame, x: str, pens: Mapping[str, Pen]) -> list[Mark]:
    groups = split(rows, "hypothesis")
    return [mark for name, own in groups for mark in estimate(own, x, pens[name])]


def estimates(table: pd.DataFrame, by: str, pens: Mapping[str, Pen], y: Axis) -> list[Panel]:
    """A panel for each label of a column, with an estimate for each hypothesis."""
    return [
        Panel(str(title), YEARS, y, by_hypothesis(rows, "year", pens))
        for title, rows in split(table, by)
    ]


def bubbles(x: Any, y: Any, residuals: Any, colour: str, height: float) -> list[Mark]:
    x, y, residuals = (np.asarray(each, float) for each in (x, y, residuals))
    bins = len(np.unique(y))
    unit = float(np.clip(min(0.33 * height / bins, 100 / (np.ptp(x) + 1)), 1.4, 4))
    radii = unit * np.sqrt(np.minimum(abs(residuals), _LARGEST_RESIDUAL))
    return [
        Dots(x[own], y[own], Pen("", colour), radii[own], hollow, 0.7)
        for own, hollow in ((residuals > 0, False), (residuals < 0, True))
    ]


class Bar(NamedTuple):
    label: str
    value: float
    text: str
    pen: Pen


def bars(title: str, axis: Axis, rows: Sequence[Bar], limit: float | None = None) -> Panel:
    """Each bar lies under its label, which leaves room for long names."""
    known = [*axis.include, 0.0, limit or 0.0, *(b.value for b in rows if np.isfinite(b.value))]
    low, high = min(known), max(known) + (min(known) == max(known))
    marks: list[Mark] = []
    for at, bar in enumerate(rows):
        top, room = -at - 0.55, 44 - len(bar.text)
        heights = [top, top, top - 0.33, top - 0.33]
        marks += [
            Shape([0, bar.value, bar.value, 0], heights, bar.pen._replace(label="")),
            Words(low, -at - 0.3, shortened(bar.label, room), "start"),
            Words(high, -at - 0.3, bar.text, "end"),
        ]
        for value, pen in ((0.0, Pen("", GREY)), (limit, Pen())):
            marks += [] if value is None else [Line([value] * 2, [top + 0.05, top - 0.38], pen, 1)]
    margin = (high - low) * 0.02
    x = axis._replace(include=(low - margin, high + margin), exact=True)
    y = Axis(include=(-len(rows) - 0.1, 0), exact=True)
    return Panel(title, x, y, marks, height=50 + 32 * len(rows))
