"""The part of the control file that gives selectivity, retention and the errors of compositions."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from spatial_stock.faults import Place
from spatial_stock.importers.ss3.files.data import Data
from spatial_stock.importers.ss3.files.lines import Line, LineReader
from spatial_stock.importers.ss3.files.words import Row, through

_LINES = {
    "length": {0: 0, 1: 2, 2: 6, 5: 2, 6: 2, 8: 8, 9: 6, 11: 2, 15: 0, 21: 0, 22: 4, 23: 6}
    | {24: 6, 25: 3, 27: 3, 42: 5, 43: 4},
    "age": {0: 0, 10: 0, 11: 2, 12: 2, 13: 8, 14: 0, 15: 0, 16: 2, 17: 0, 18: 8, 19: 6, 20: 6}
    | {26: 3, 27: 3, 41: 2, 42: 5, 44: 2, 45: 2},
}
"""The lines that each pattern always has."""
_WITH_YOUNGEST = (12, 13, 14, 16, 18, 20, 26, 27)


@dataclass
class Curve:
    """One fleet's selectivity by length, or by age."""

    place: Place
    pattern: int
    discarding: int
    sexes: int
    special: int
    youngest: int
    shape: list[Line] = field(default_factory=list)
    retention: list[Line] = field(default_factory=list)
    deaths: list[Line] = field(default_factory=list)
    offsets: list[Line] = field(default_factory=list)

    @property
    def lines(self) -> list[Line]:
        return [*self.shape, *self.retention, *self.deaths, *self.offsets]


@dataclass
class Selectivity:
    curves: dict[tuple[str, int], Curve]
    """By axis and fleet."""
    errors: dict[int, list[Line]]
    """The parameters of the compositions' errors, by their number."""
    surface: list[Line] = field(default_factory=list)
    """Those of deviations by year and by age or length."""

    @property
    def base_lines(self) -> list[Line]:
        own = [line for curve in self.curves.values() for line in curve.lines]
        return own + [line for lines in self.errors.values() for line in lines]


def read_selectivity(lines: LineReader, source: int) -> Selectivity:
    words, data = lines.words, lines.data
    curves = {
        (axis, fleet): _curve(words.row(4, f"a fleet's pattern by {axis}"), axis, fleet, data)
        for axis in _LINES
        for fleet in data.fleets
    }
    for (axis, fleet), curve in curves.items():
        what = f"the selectivity of fleet {fleet} by {axis}"
        curve.shape = lines.long(_shape_lines(curve, axis, data), what)
        curve.retention = lines.long({1: 4, 2: 4, 4: 7}.get(curve.discarding, 0), what)
        if axis == "length" and curve.retention and curve.retention[2].low >= 0:
            _to_logits(curve.retention[2])
        curve.deaths = lines.long(4 * (curve.discarding in (2, 4)), what)
        offsets = 4 if curve.sexes < 3 else 3 if curve.pattern == 1 else 5
        curve.offsets = lines.long(offsets * (curve.sexes > 0), what)
    errors = {own.parameter: own.error for own in data.treatments if own.parameter}
    found = Selectivity(
        curves, {n: lines.long(1 + (errors[n] == 3), "compositions' error") for n in sorted(errors)}
    )
    lines.read_extras([line for curve in curves.values() for line in curve.lines], source)
    if words.flag("the switch for 2D autoregressive selectivity"):
        while (row := words.row(11, "the settings of 2D autoregression")).values[0] >= 0:
            first, last, with_sd = (row.whole(i, "each bin") for i in (3, 4, 5))
            count = max(min(with_sd, last) - first, 0) + 1 + 2 * (row.values[6] == 1)
            found.surface += [lines.short("2D autoregression") for _ in range(count)]
    return found


def _curve(row: Row, axis: str, fleet: int, data: Data) -> Curve:
    youngest, pattern = divmod(row.whole(0, "the pattern", range(100 * data.oldest + 100)), 100)
    Row(row.place, (pattern,)).whole(0, f"the pattern by {axis}", tuple(_LINES[axis]))
    apart = (0, 1, 2, 3, 4) if pattern in (1, 2, 20, 24) else (0, 1, 2)
    special = through(-data.oldest, data.oldest) if pattern in (17, 41) else through(-1000, 1000)
    return Curve(
        row.place,
        pattern,
        row.whole(1, "the option for discards", through(1 - fleet, 4)),
        row.whole(2, "the option for males", apart if data.sexes == 2 else (0,)),
        row.whole(3, "the special setting", range(1, fleet) if pattern in (5, 15) else special),
        youngest if axis == "age" and pattern in _WITH_YOUNGEST else 0,
    )


def _shape_lines(curve: Curve, axis: str, data: Data) -> int:
    special = max(curve.special, 0)
    more = {
        **dict.fromkeys((6, 43), special),
        **dict.fromkeys((21, 27, 42), 2 * special),
        14: data.oldest + 1,
        **dict.fromkeys((17, 41), (abs(curve.special) or data.oldest) + 1),
        **dict.fromkeys((44, 45), data.sexes * (1 + special)),
    }
    return _LINES[axis][curve.pattern] + more.get(curve.pattern, 0)


def _to_logits(line: Line) -> None:
    """A highest retention that is written as a proportion, as version 3.24 had it."""

    def logit(share: float) -> float:
        if not line.low < share < line.high:
            return -10 if share <= line.low else 10
        return math.log(share / (1 - share)) if share < 1 else 999

    line.value, line.prior_mean = logit(line.value), logit(line.prior_mean)
    line.low, line.high = -10, 10
