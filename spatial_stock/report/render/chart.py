"""What a figure shows, apart from how it is drawn. Sizes are in points."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.report.render.scales import Axis, Scale, scale_of
from spatial_stock.report.render.style import GREY, INK, OTHER_COLOURS

MOST_PANELS = 48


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
    anchor: Literal["start", "middle", "end"] = "middle"
    turn: float = 0
    """Degrees, against the clock."""


Mark = Line | Shape | Dots | Words


@dataclass
class Panel:
    title: str
    x: Axis
    y: Axis
    marks: list[Mark] = field(default_factory=list)
    width: float = 320
    height: float = 210

    def scales(self) -> tuple[Scale, Scale]:
        xs, ys = (
            np.concatenate([[], *(np.ravel(getattr(mark, key)) for mark in self.marks)])
            for key in "xy"
        )
        return scale_of(self.x, xs.astype(float)), scale_of(self.y, ys.astype(float))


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

    def __post_init__(self) -> None:
        if len(self.panels) > MOST_PANELS:
            self.caption += (
                f" These are the first {MOST_PANELS} of {len(self.panels):,} panels; the table has"
                " them all."
            )
            self.panels = self.panels[:MOST_PANELS]

    @property
    def legend(self) -> list[Line | Shape | Dots]:
        """The first mark of each named pen, or its first line."""
        found: dict[str, Line | Shape | Dots] = {}
        for mark in (mark for panel in self.panels for mark in panel.marks):
            if isinstance(mark, Words) or not mark.pen.label:
                continue
            if isinstance(found.setdefault(mark.pen.label, mark), Shape) and isinstance(mark, Line):
                found[mark.pen.label] = mark
        return sorted(found.values(), key=lambda mark: mark.pen.colour in (INK, GREY))
