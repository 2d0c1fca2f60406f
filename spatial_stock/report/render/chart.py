"""What a figure shows, apart from how it is drawn. Sizes are in points."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.report.render.scales import Axis, Scale, scale_of
from spatial_stock.report.render.style import ALARM, GREY, INK, OTHER_COLOURS


class Pen(NamedTuple):
    """How one thing is drawn throughout. Dashes tell things apart in grey print."""

    label: str = ""
    colour: str = INK
    dashes: tuple[float, ...] = ()


_DASHES = ((), (4, 1.5), (1.2, 1.2), (5, 1.2, 1.2, 1.2), (7, 2), (2.5, 2.5))
REFERENCE = Pen("", GREY, (3, 3))
OBSERVED = Pen("observed")


def pens_for(names: Sequence[Any], colours: Sequence[str] = OTHER_COLOURS) -> dict[Any, Pen]:
    return {
        name: Pen(str(name), colours[at % len(colours)], _DASHES[at % len(_DASHES)])
        for at, name in enumerate(dict.fromkeys(names))
    }


@dataclass
class Line:
    """A NaN lifts the pen."""

    x: Any
    y: Any
    pen: Pen
    width: float = 1.6
    opacity: float = 1.0
    rounded: bool = False


@dataclass
class Shape:
    x: Any
    y: Any
    pen: Pen
    opacity: float = 1.0


@dataclass
class Dots:
    x: Any
    y: Any
    pen: Pen
    radius: Any = 2.4
    hollow: bool = False
    opacity: float = 1.0


@dataclass
class Words:
    x: float
    y: float
    text: str
    """Its lines are centred on `y`."""
    anchor: Literal["start", "middle", "end"] = "middle"
    turn: float = 0
    """Degrees, against the clock."""
    colour: str = INK


@dataclass
class Readings:
    """What a reader is told at each point, on hover, focus or touch. It is not drawn."""

    x: Any
    y: Any
    pen: Pen
    texts: Sequence[str]
    places: Sequence[str] = ()
    """What each is a value of; by default its `x`. Those of one place are told together."""


Mark = Line | Shape | Dots | Words | Readings


@dataclass
class Panel:
    title: str
    x: Axis
    y: Axis
    marks: list[Mark] = field(default_factory=list)
    width: float = 320
    height: float = 210
    gutters: tuple[float, float] = (0, 0)
    """Room for words before and after `x`."""
    sizes: Sequence[Dots] = ()
    """The key to its bubbles."""
    views: dict[str, list[Mark]] = field(default_factory=dict)
    """Further marks, of which the reader sees one set at a time. On paper it is the first."""

    @property
    def printed(self) -> list[Mark]:
        return [*self.marks, *next(iter(self.views.values()), ())]

    def scales(self) -> tuple[Scale, Scale]:
        xs, ys = (self.values(key) for key in "xy")
        return scale_of(self.x, xs), scale_of(self.y, ys)

    def values(self, axis: str) -> np.ndarray:
        drawn = (mark for mark in self.marks if not isinstance(mark, Readings))
        return np.concatenate([[], *(np.ravel(getattr(m, axis)) for m in drawn)]).astype(float)


@dataclass
class Chart:
    title: str
    caption: str
    table: pd.DataFrame
    panels: list[Panel]
    headline: str = ""
    """Heads a figure that stands alone, in place of the title."""
    paired: bool = False
    """Whether the panels come in twos, which should stand side by side."""
    brief: str = ""
    """Takes the place of a long caption on the first page."""

    def at_most(self, count: int) -> "Chart":
        if len(self.panels) <= count:
            return self
        note = f" These are the first {count} of {len(self.panels):,} panels; the table has all."
        return replace(self, panels=self.panels[:count], caption=self.caption + note)

    @property
    def legend(self) -> list[Line | Shape | Dots]:
        """The first mark of each named pen, or its first line."""
        found: dict[str, Line | Shape | Dots] = {}
        for mark in (mark for panel in self.panels for mark in panel.printed):
            if isinstance(mark, Words | Readings) or not mark.pen.label:
                continue
            if isinstance(found.setdefault(mark.pen.label, mark), Shape) and isinstance(mark, Line):
                found[mark.pen.label] = mark
        return sorted(found.values(), key=lambda mark: mark.pen.colour in (INK, GREY, ALARM))
