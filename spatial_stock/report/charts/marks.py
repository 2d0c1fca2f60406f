"""The usual ways to turn the rows of a table into marks and panels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.report.data.prose import estimate_text
from spatial_stock.report.render.chart import (
    REFERENCE,
    Dots,
    Line,
    Mark,
    Panel,
    Pen,
    Readings,
    Shape,
    Words,
)
from spatial_stock.report.render.scales import YEARS, Axis, extent, wrapped
from spatial_stock.report.render.style import GREY, LINE_HEIGHT

AVERAGE = Pen("weighted average", dashes=(2, 2))
_LARGEST_RESIDUAL = 5.0
_LETTERS_BESIDE, _LETTERS_ABOVE = 16, 42
_BAR_HEIGHT = 14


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


def readings(
    x: Any, y: Any, pen: Pen, low: Any = np.nan, high: Any = np.nan, places: Sequence[str] = ()
) -> Readings:
    columns = np.broadcast_arrays(*(np.asarray(each, float) for each in (y, low, high)))
    texts = [estimate_text(*own) for own in zip(*(c.tolist() for c in columns), strict=True)]
    return Readings(x, y, pen, texts, places)


def curve(x: Any, y: Any, pen: Pen, width: float = 1.6) -> list[Mark]:
    """A line that can be read. One point alone is a dot."""
    return [Line(x, y, pen, width) if len(x) > 1 else Dots(x, y, pen, 3), readings(x, y, pen)]


def points(x: Any, y: Any, pen: Pen, radius: float = 2.4, hollow: bool = False) -> list[Mark]:
    """Dots that can be read."""
    return [Dots(x, y, pen, radius, hollow), readings(x, y, pen)]


def between(x: Any, y: Any, low: Any, high: Any, pen: Pen) -> list[Mark]:
    """A line in its band, or one dot on its whisker; and then their readings."""
    told = readings(x, y, pen, low, high)
    if len(x) == 1:
        return [whiskers(x, low, high, pen, 1.6), Dots(x, y, pen, 3), told]
    return [band(x, low, high, pen), Line(x, y, pen), told]


def estimate(rows: pd.DataFrame, x: str, pen: Pen) -> list[Mark]:
    """`value` along `x`, between `low` and `high`."""
    at, value, low, high = (rows[key].to_numpy(float) for key in (x, "value", "low", "high"))
    return between(at, value, low, high, pen)


def by_hypothesis(rows: pd.DataFrame, x: str, pens: Mapping[str, Pen]) -> list[Mark]:
    groups = list(split(rows, "hypothesis"))
    marks = [mark for name, own in groups for mark in estimate(own, x, pens[name])]
    for shape in (mark for mark in marks if isinstance(mark, Shape)):
        shape.opacity *= 2 / max(len(groups), 2)  # Many bands would hide the lines.
    return marks


def estimates(table: pd.DataFrame, by: str, pens: Mapping[str, Pen], y: Axis) -> list[Panel]:
    """A panel for each label of a column, with an estimate for each hypothesis."""
    return [
        Panel(str(title), YEARS, y, by_hypothesis(rows, "year", pens))
        for title, rows in split(table, by)
    ]


def on_shared_axes(panels: Sequence[Panel], axes: str = "xy") -> list[Panel]:
    """Panels that are to be compared, each with the range of them all."""
    for axis in axes:
        values = np.concatenate([[], *(panel.values(axis) for panel in panels)])
        known = values[np.isfinite(values)]
        ends = (known.min(), known.max()) if known.size else ()
        for panel in panels:
            own = getattr(panel, axis)
            setattr(panel, axis, own._replace(include=(*own.include, *ends)))
    return list(panels)


def bubbles(panel: Panel, x: Any, y: Any, residuals: Any, bins: Any, colour: str) -> Panel:
    """The panel with a bubble for each residual, and the key to their sizes."""
    x, y, residuals = (np.asarray(each, float) for each in (x, y, residuals))
    room = 0.33 * (panel.height - 55) / len(np.unique(y))
    unit = float(np.clip(min(room, 100 / (np.ptp(x) + 1)), 1.4, 4))
    radii = unit * np.sqrt(np.minimum(abs(residuals), _LARGEST_RESIDUAL))
    marks: list[Mark] = [
        Dots(x[own], y[own], Pen("", colour), radii[own], hollow, 0.7)
        for own, hollow in ((residuals > 0, False), (residuals < 0, True))
    ]
    labels = np.asarray(bins, object)
    for label in dict.fromkeys(labels):
        own = labels == label
        texts = [f"residual {each:+z.2f}" for each in residuals[own].tolist()]
        marks.append(Readings(x[own], y[own], Pen(label, colour), texts))
    sizes = [
        Dots([], [], Pen(f"{size:+d}", colour), unit * abs(size) ** 0.5, size < 0, 0.7)
        for size in (-3, -1, 1, 3)
    ]
    return replace(panel, marks=marks, sizes=sizes)


class Bar(NamedTuple):
    label: str
    value: float
    text: str
    pen: Pen
    low: float = np.nan
    high: float = np.nan
    note: str = ""
    """Told with its value."""


def bars(title: str, axis: Axis, rows: Sequence[Bar], limit: float | None = None) -> Panel:
    return _bars(title, axis, rows, rows, limit)


def bars_alike(
    groups: Mapping[str, Sequence[Bar]], axis: Axis, limit: float | None = None
) -> list[Panel]:
    """A panel for each title, all on one scale."""
    every = [bar for rows in groups.values() for bar in rows]
    return [_bars(title, axis, rows, every, limit) for title, rows in groups.items() if rows]


def _bars(
    title: str, axis: Axis, rows: Sequence[Bar], every: Sequence[Bar], limit: float | None
) -> Panel:
    """Neighbours may share a label. It stands beside its bars, or above them if any is long."""
    ends = (end for bar in every for end in (bar.value, bar.low, bar.high) if np.isfinite(end))
    known = [*axis.include, 0.0, limit or 0.0, *ends]
    low, high = min(known), max(known) + (min(known) == max(known))
    longest = max((len(bar.label) for bar in every), default=0)
    marks, beside = list[Mark](), longest <= _LETTERS_BESIDE
    margin, depth = (high - low) * 0.02, 2.0
    for label, group in groupby(rows, lambda bar: bar.label):
        words = wrapped(label, _LETTERS_ABOVE)
        above = 0 if beside else LINE_HEIGHT * extent(words)[1] + 3
        first = depth = depth + above
        for bar in group:
            marks += _bar(bar, -depth - _BAR_HEIGHT / 2, high + 2 * margin)
            depth += _BAR_HEIGHT
        if beside:
            marks.append(Words(low - 2 * margin, -(first + depth) / 2, words, "end"))
        else:
            marks.append(Words(low, above / 2 - first, words, "start"))
        for value, pen in ((0.0, Pen("", GREY)), (limit, Pen())):
            marks += [] if value is None else [Line([value] * 2, [-first, -depth], pen, 1)]
        depth += 5
    x = axis._replace(include=(low - margin, high + margin), exact=True)
    y = Axis(include=(-depth, 0), exact=True)
    after = 8 + 7.2 * max((len(bar.text) for bar in every), default=0)
    gutters = (10 + 6.8 * longest) * beside, after
    return Panel(
        title, x._replace(most_ticks=4 if beside else 6), y, marks, 320, depth + 38, gutters
    )


def _bar(bar: Bar, y: float, right: float) -> list[Mark]:
    pen = bar.pen._replace(label="") if bar.pen.label == bar.label else bar.pen
    marks: list[Mark] = [
        Shape([0, bar.value, bar.value, 0], y + np.array([5, 5, -5, -5]), pen),
        Words(right, y, bar.text, "start"),
    ]
    told = bar.text
    if bar.high > bar.low:
        marks.append(Line([bar.low, bar.high], [y, y], Pen(), 1.2))
        told = estimate_text(bar.value, bar.low, bar.high)
    told = ", ".join(filter(None, [told, bar.note]))
    return [*marks, Readings([np.nan_to_num(bar.value)], [y], pen, [told], [bar.label])]
