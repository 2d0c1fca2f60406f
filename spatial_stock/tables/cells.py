"""Cells that hold a number or a range: `3`, `3+`, `1990-1995`, `Q1`, `age6plus`."""

import math
import re
from typing import NamedTuple

from spatial_stock.tables.text import fold, quoted

# Words that may stand before a number, and the axis that each reveals. R puts an X before a
# header that begins with a digit.
_PREFIXES = {
    **dict.fromkeys(("age", "ages", "a", "edad", "idade", "alder"), "age"),
    **dict.fromkeys(("step", "quarter", "qtr", "q", "season", "trimestre", "kvartal"), "step"),
    **dict.fromkeys(("year", "yr", "y"), "year"),
    **dict.fromkeys(("length", "len", "l"), "length"),
    "x": None,
    "": None,
}
_NUMBER = r"[0-9]{1,15}(?:[.,][0-9]{1,20})?"
_SPAN = re.compile(
    rf"(?:(?P<prefix>[a-z]+)[ _.]?)?(?P<low>{_NUMBER})"
    rf"(?: ?(?:-|to) ?(?P=prefix)?(?P<high>{_NUMBER}))?(?P<plus>[ _.]?(?:\+|plus))?"
)


class Span(NamedTuple):
    """The numbers from `low` to `high`, both included. `high` is infinite for `3+`."""

    low: float
    high: float

    def __str__(self) -> str:
        if self.high == math.inf:
            return f"{self.low}+"
        return f"{self.low}" if self.low == self.high else f"{self.low}-{self.high}"


def parse_span(text_or_number: object) -> Span:
    """The span that a cell covers; whole numbers come as `int`. Raises ValueError if none."""
    return parse_axis_span(text_or_number)[1]


def parse_axis_span(cell: object) -> tuple[str | None, Span]:
    """The axis that the cell's wording reveals, if any, and its span."""
    match = _SPAN.fullmatch(fold(cell))
    if match is None or (match["prefix"] or "") not in _PREFIXES:
        raise ValueError(f"{quoted(cell)} is not a number, or a range such as 1-3 or 3+")
    low = _number(match["low"])
    high = _number(match["high"] or match["low"])
    if high < low:
        raise ValueError(f"the range {quoted(cell)} runs backwards; put the lower end first")
    return _PREFIXES[match["prefix"] or ""], Span(low, math.inf if match["plus"] else high)


def _number(digits: str) -> float:
    number = float(digits.replace(",", "."))
    return int(number) if number.is_integer() else number
