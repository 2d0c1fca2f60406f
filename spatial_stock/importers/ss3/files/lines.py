"""The parameter lines of the control file, with those that make a parameter vary by year."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from spatial_stock.faults import Place
from spatial_stock.importers.ss3.files.data import Data
from spatial_stock.importers.ss3.files.words import Row, Words, through

_TO_BE_MADE = -12345
_DEVIATION_LINKS = tuple(tens + link for tens in (0, 10, 20) for link in through(1, 6))


class Variation(NamedTuple):
    """The last seven columns of a long line."""

    environment: int = 0
    link: int = 0
    first: int = 0
    last: int = 0
    phase: int = 0
    pattern: int = 0
    """Of blocks or, if negative, the kind of trend."""
    block_form: int = 0


@dataclass(eq=False)
class Line:
    place: Place
    low: float
    high: float
    value: float
    """The initial value, until an estimate takes its place."""
    prior_mean: float
    prior_sd: float
    prior: int
    phase: int
    variation: Variation = field(default_factory=Variation)
    blocks: list[tuple[range, Line]] = field(default_factory=list)
    trend: list[Line] = field(default_factory=list)
    effects: list[Line] = field(default_factory=list)
    """Of an environmental variable."""
    spread: list[Line] = field(default_factory=list)
    """The standard deviation and the autocorrelation of its deviations."""
    deviations: dict[int, float] = field(default_factory=dict)

    @classmethod
    def of(cls, row: Row) -> Line:
        low, high, value, mean, sd, prior, phase = row.values[:7]
        row.require(prior < 7, f"there is no prior of type {prior:g}.")
        row.require(phase <= 0 or low <= high, "the lower bound is above the upper one.")
        return cls(row.place, low, high, value, mean, sd, max(int(prior), 0), int(phase))

    @property
    def varies(self) -> bool:
        return bool(self.blocks or self.trend or self.effects or self.spread)

    @property
    def extras(self) -> list[Line]:
        """Its short lines, in the order of the files."""
        return [*(line for _, line in self.blocks), *self.trend, *self.effects, *self.spread]


class LineReader:
    def __init__(self, words: Words, data: Data, patterns: list[list[range]]) -> None:
        self.words, self.data, self.patterns = words, data, patterns

    def short(self, what: str) -> Line:
        return Line.of(self.words.row(7, f"the line of {what}"))

    def long(self, count: int, what: str) -> list[Line]:
        return [self._long(row) for row in self.words.rows(count, 14, f"a line of {what}")]

    def _long(self, row: Row) -> Line:
        line = Line.of(row)
        link = row.whole(8, "the link of the deviations", (0, *_DEVIATION_LINKS))
        pattern = row.whole(12, "the pattern of blocks", through(-3, len(self.patterns)))
        line.variation = Variation(
            row.whole(7, "the environmental link"),
            link,
            row.whole(9, "the first year of deviations") if link else 0,
            row.whole(10, "the last year of deviations") if link else 0,
            int(row.values[11]),
            pattern,
            row.whole(13, "the form of the blocks", through(0, 3)) if pattern > 0 else 0,
        )
        if code := line.variation.environment:
            form, variable = divmod(abs(code), 100)
            row.require(
                form in through(1, 4) and (code < 0 or variable in self.data.environment),
                f"the environmental link {code} names no link or no variable of the data file.",
            )
        return line

    def read_extras(self, lines: list[Line], source: int) -> None:
        """`source` is 0 if Stock Synthesis makes these lines up, 1 if it reads them, 2 for both."""

        def extra(base: Line, *made: float) -> Line:
            row = self.words.row(7, "a line of a time-varying parameter") if source else None
            if row is None or (source == 2 and row.values[0] == _TO_BE_MADE):
                row = Row(base.place, made)
                row.require(len(made) == 7, "multiplied blocks need a parameter above 0.")
            return Line.of(row)

        for line in lines:
            how = line.variation
            if how.pattern > 0:
                made = _block_line(line)
                line.blocks = [(own, extra(line, *made)) for own in self.patterns[how.pattern - 1]]
            elif how.pattern:
                line.trend = [extra(line, *made) for made in _trend_lines(line, self.data.years)]
            form = abs(how.environment) // 100
            if form == 4:
                line.effects = [extra(line, -0.9, 0.9, 0, 0, 0.5, 6, 4) for _ in range(2)]
            elif form:
                bound = 1.8 if form == 3 else 10
                line.effects = [extra(line, -bound, bound, 1, 1, 0.5, 6, 4)]
            if how.link:
                sd = extra(line, 0.0001, 2, 0.5, 0.5, 0.5, 6, -5)
                line.spread = [sd, extra(line, -0.99, 0.99, 0, 0, 0.5, 6, -6)]
                years = self.data.years
                own = through(max(how.first, years[0]), min(how.last, years[-1]))
                line.deviations = dict.fromkeys(own, 0.0)


def _copy(line: Line) -> tuple[float, ...]:
    return line.low, line.high, line.value, line.prior_mean, line.prior_sd, line.prior, line.phase


def _block_line(base: Line) -> tuple[float, ...]:
    if base.variation.block_form == 2:
        return _copy(base)
    low, high = base.low - base.value, base.high - base.value
    if base.variation.block_form == 0:
        if min(base.low, base.high, base.value) <= 0:
            return ()
        low, high = (math.log(bound) - math.log(base.value) for bound in (base.low, base.high))
    return low, high, 0, 0, (high - low) / 4, 6, 4


def _trend_lines(base: Line, years: range) -> list[tuple[float, ...]]:
    width = (1, 20, 3, 3, 3, 6, 4)
    if base.variation.pattern == -1:
        return [*[(-4, 4, 0, 0, 0.5, 6, 4)] * 2, width]
    if base.variation.pattern == -2:
        middle = (years[0] + years[-1]) / 2
        return [_copy(base), (years[0], years[-1], middle, middle, 0.5, 6, 4), width]
    share = (base.value - base.low) / (base.high - base.low or 1)
    return [*((0.0001, 0.999, each, each, 0.5, 6, 4) for each in (share, 0.5)), width]
