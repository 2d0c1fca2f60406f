"""The range and the ticks of an axis."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spatial_stock.results.wording import one_line

NAME_WIDTH = 14
"""The letters in a line of a category's name."""


class Axis(NamedTuple):
    label: str | None = None
    """None hides the axis."""
    include: tuple[float, ...] = ()
    """Values that are in range, whatever the marks."""
    whole: bool = False
    names: Sequence[str] = ()
    """Of the positions 0, 1, ..., on an upright axis of categories."""
    exact: bool = False
    """The range is that of `include`, with no margin."""
    groups: Mapping[float, str] = {}
    """Positions that stand for several values, such as the plus group, with their labels."""
    most_ticks: int = 6


class Scale(NamedTuple):
    low: float
    high: float
    ticks: dict[float, str]


YEARS = Axis("Year", whole=True)
RESIDUAL = Axis("Residual (in sd)", (-2, 2))


def scale_of(axis: Axis, values: np.ndarray) -> Scale:
    if axis.names:
        ticks = {float(at): wrapped(name, NAME_WIDTH) for at, name in enumerate(axis.names)}
        return Scale(-0.6, len(axis.names) - 0.4, ticks)
    known = np.r_[axis.include, [] if axis.exact else values[abs(values) < 1e300]]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    if high - low <= 1e-9 * abs(high) + 1e-200:
        room = 1.0 if axis.whole or abs(high) < 1e-100 else abs(high) / 10
        low, high = low - room * (low != 0), high + room
    if not axis.exact:
        margin = 0.05 * (high - low)
        low, high = low - margin * (low != 0 or 0 not in axis.include), high + margin
    ticks = {} if axis.label is None else _ticks(low, high, axis.whole, axis.most_ticks)
    for at, label in sorted(own for own in axis.groups.items() if low <= own[0] <= high):
        ticks = {own: text for own, text in ticks.items() if abs(own - at) > (high - low) / 10}
        ticks[at] = label
    return Scale(low, high, ticks)


def _ticks(low: float, high: float, whole: bool, most: int) -> dict[float, str]:
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    for step in (max(power * factor, whole) for factor in (1, 2, 5, 10, 20, 50)):
        values = [step * at for at in range(math.ceil(low / step), math.floor(high / step) + 1)]
        texts = [f"{value:.0f}" if whole else _tick_text(value, step) for value in values]
        if len(texts) <= most and sum(len(text) + 2 for text in texts) <= 6.7 * most:
            break
    return dict(zip(values, texts, strict=True))


def _tick_text(value: float, step: float) -> str:
    if value == 0:
        return "0"
    if 1e-4 <= step < 2e6:
        return f"{value:,.{max(0, -math.floor(math.log10(step) + 1e-9))}f}"
    mantissa, exponent = f"{value:.9e}".split("e")
    return f"{float(mantissa):.10g}e{int(exponent)}"


def wrapped(text: str, letters: float) -> str:
    """In lines of so many letters at most. Nothing is left out."""
    text = one_line(text)
    return text if len(text) <= letters else textwrap.fill(text, max(int(letters), 1))


def extent(text: str) -> tuple[int, int]:
    """The letters of its longest line, and its number of lines."""
    lines = text.split("\n")
    return max(map(len, lines)), len(lines)
