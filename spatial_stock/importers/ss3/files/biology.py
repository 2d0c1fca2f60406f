"""The first part of the control file: the structure of the stock, and its biology."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from spatial_stock.faults import Place
from spatial_stock.importers.ss3.files.data import PREDATOR, Data
from spatial_stock.importers.ss3.files.lines import Line, LineReader
from spatial_stock.importers.ss3.files.words import Row, Words, through

LORENZEN = (2, 6)
"""The types of natural mortality that depend on length."""


class Choice(NamedTuple):
    """An option, with the numbers that it makes the file give."""

    place: Place
    code: int
    settings: tuple[float, ...] = ()
    rows: tuple[Row, ...] = ()


class Settlement(NamedTuple):
    place: Place
    pattern: int
    month: float
    area: int
    age: int


class Move(NamedTuple):
    place: Place
    season: int
    pattern: int
    origin: int
    destination: int
    young: float
    old: float


@dataclass
class Structure:
    empirical_weights: bool
    patterns: int
    platoons: Choice
    distribution: Choice
    settlements: list[Settlement]
    first_moving_age: float
    moves: list[Move]
    blocks: list[list[range]]
    line_sources: tuple[int, ...]

    @property
    def timings(self) -> list[tuple[float, int]]:
        return list(dict.fromkeys((each.month, each.age) for each in self.settlements))


@dataclass
class Biology:
    mortality: Choice
    growth: Choice
    """Its settings are the two reference ages, the plus group's decay, and the ages of K."""
    added_sd: float
    spread: Choice
    maturity: Choice
    first_mature_age: int
    fecundity: int
    sex_change: Choice
    offsets: int
    kinds: dict[tuple[int, int], dict[str, list[Line]]] = field(default_factory=dict)
    """By sex and growth pattern, the lines of each process."""
    shared: dict[str, list[Line]] = field(default_factory=dict)
    seasonal: list[Line] = field(default_factory=list)

    @property
    def base_lines(self) -> list[Line]:
        groups = (*self.kinds.values(), self.shared)
        return [line for group in groups for lines in group.values() for line in lines]


def read_structure(words: Words, data: Data) -> Structure:
    empirical = words.flag("the switch for wtatage.ss")
    patterns = words.count("the number of growth patterns", 1, 50)
    platoons = Choice(*_code(words, "the number of platoons", (1, 3, 5)))
    if platoons.code > 1:
        platoons = platoons._replace(settings=(words.number("the platoons' ratio of sds"),))
        words.row(platoons.code, "the shares of the platoons")
    distribution = Choice(*_code(words, "the method for distributing recruits", (2, 3, 4)))
    words.number("the extent of the stock-recruit curve")
    count = words.count("the number of settlements", 1, 1 if distribution.code == 4 else 1000)
    words.code("the unused option for settlements", (0,))
    settlements = [_settlement(r, data, patterns) for r in words.rows(count, 4, "a settlement")]
    count = words.count("the number of movements") if data.areas > 1 else 0
    first_age = words.number("the first age that moves") if count else 0
    moves = [_move(row, data, patterns) for row in words.rows(count, 6, "a movement")]
    sizes = words.row(words.count("the number of patterns of blocks"), "the numbers of blocks")
    blocks = [
        _blocks(words, data, sizes.whole(i, "the number of blocks", through(1, 2000)))
        for i in range(len(sizes.values))
    ]
    words.code("the check on time-varying parameters", (1, 2, 3))
    row = words.row(5, "the switches for making time-varying lines")
    sources = tuple(row.whole(i, "each switch", (0, 1, 2)) for i in range(5))
    return Structure(
        empirical, patterns, platoons, distribution, settlements, first_age, moves, blocks, sources
    )


def _code(words: Words, what: str, allowed: range | tuple[int, ...]) -> tuple[Place, int]:
    code = words.code(what, allowed)
    return words.place, code


def _settlement(row: Row, data: Data, patterns: int) -> Settlement:
    row.require(1 <= row.values[1] < 13, "the month of settlement must be from 1 to below 13.")
    return Settlement(
        row.place,
        row.whole(0, "the growth pattern", through(1, patterns)),
        row.values[1],
        row.whole(2, "the area", through(1, data.areas)),
        row.whole(3, "the age at settlement", range(data.oldest)),
    )


def _move(row: Row, data: Data, patterns: int) -> Move:
    origin, destination = (row.whole(i, "the area", through(1, data.areas)) for i in (2, 3))
    season = row.whole(0, "the season", data.seasons)
    pattern = row.whole(1, "the growth pattern", through(1, patterns))
    return Move(row.place, season, pattern, origin, destination, row.values[4], row.values[5])


def _blocks(words: Words, data: Data, count: int) -> list[range]:
    row, found = words.row(2 * count, "the years of the blocks"), []
    for i in range(count):
        first, last = (row.whole(2 * i + end, "the year of a block") for end in (0, 1))
        row.require(last in (-1, -2) or first <= last, "a block ends before it begins.")
        last = data.years[-1] if last in (-1, -2) else min(last, data.years[-1])
        # The year before the first is that of the starting equilibrium.
        found.append(through(data.years[0] if first < data.years[0] - 1 else first, last))
    return found


def read_biology(lines: LineReader, structure: Structure) -> Biology:
    words, data = lines.words, lines.data
    mortality, rates = _mortality(words, data, structure.patterns)
    growth = _growth(words, data)
    added_sd = words.number("the addition to the sd of length")
    spread = Choice(*_code(words, "the pattern of the CV of length", through(0, 4)))
    place, code = _code(words, "the option for maturity", through(1, 6))
    Row(place, ()).require(
        code != 5 or structure.empirical_weights, "option 5 for maturity needs wtatage.ss."
    )
    width = len(data.classes) if code == 6 else data.oldest + 1
    given = words.rows(structure.patterns * (code in (3, 4, 6)), width, "the row of maturity")
    first_age = words.count("the first mature age", most=data.oldest)
    fecundity = words.code("the option for fecundity", through(1, 5))
    change = Choice(*_code(words, "the option for hermaphroditism", (-1, 0, 1)))
    words.skip(2 * abs(change.code), "a setting for hermaphroditism")
    offsets = words.code("the approach to offsets", (1, 2, 3))
    maturity = Choice(place, code, rows=tuple(given))
    biology = Biology(
        mortality, growth, added_sd, spread, maturity, first_age, fecundity, change, offsets
    )
    curve = 3 + (growth.code in (2, 8)) + len(growth.settings[3:])
    for sex in through(1, data.sexes):
        counts = {"natural mortality": rates, "growth": curve, "spread": 2, "weight": 2}
        counts |= {"maturity": 2, "fecundity": 2} if sex == 1 else {}
        for pattern in through(1, structure.patterns):
            biology.kinds[sex, pattern] = {k: lines.long(n, k) for k, n in counts.items()}
    biology.shared = {k: lines.long(n, k) for k, n in _shared(data, structure, change).items()}
    lines.read_extras(biology.base_lines, structure.line_sources[0])
    effects = sum(value > 0 for value in words.row(10, "the seasonal effects").values)
    biology.seasonal = [lines.short("a seasonal effect") for _ in range(effects * len(data.months))]
    return biology


def _mortality(words: Words, data: Data, patterns: int) -> tuple[Choice, int]:
    """With the number of its lines for each sex and growth pattern."""
    place, code = _code(words, "the type of natural mortality", through(0, 6))
    if code == 1:
        ages = words.row(words.count("the number of breakpoints", 1), "the breakpoints")
        ages.require(sorted(ages.values) == list(ages.values), "the breakpoints must rise.")
        return Choice(place, code, ages.values), len(ages.values)
    if code in (3, 4):
        rows = words.rows(data.sexes * patterns, data.oldest + 1, "natural mortality at age")
        return Choice(place, code, rows=tuple(rows)), 0
    if code == 5:
        return Choice(place, code), 6 if words.code("its option", (1, 2, 3)) == 3 else 4
    count = {0: 0, 2: 1, 6: 2}[code]
    settings = tuple(words.count("a reference age", most=data.oldest) for _ in range(count))
    return Choice(place, code, settings), 1


def _growth(words: Words, data: Data) -> Choice:
    place, code = _code(words, "the model of growth", (1, 2, 3, 4, 5, 8))
    young, old, decay, _ = (words.number("a setting for growth") for _ in range(4))
    Row(words.place, ()).require(young < old, "the age for L1 must be below that for L2.")
    count = words.count("the number of ages for K", most=data.oldest) if code in (3, 4, 5) else 0
    row = words.row(count, "the ages for K")
    ages = [row.whole(i, "an age for K", through(0, data.oldest)) for i in range(count)]
    row.require(ages == sorted(set(ages), reverse=code != 3), "these ages are out of order.")
    return Choice(place, code, (young, old, decay, *ages))


def _shared(data: Data, structure: Structure, sex_change: Choice) -> dict[str, int]:
    fleets, seasons = data.fleets.values(), len(data.months)
    effects = structure.patterns + data.areas + len(structure.timings)
    shares = {2: effects, 3: len(structure.settlements), 4: 0}[structure.distribution.code]
    return {
        "hermaphroditism": 3 * abs(sex_change.code),
        "recruit distribution": shares,
        "cohort growth": 1,
        "movement": 2 * len(structure.moves),
        "platoons": sum(ratio < 0 for ratio in structure.platoons.settings),
        "ageing error": 7 * any(sds.values[0] < 0 for _, sds in data.ageing_errors),
        "catch multipliers": sum(fleet.multiplied for fleet in fleets),
        "female fraction": structure.patterns,
        "predators": sum(f.kind == PREDATOR for f in fleets) * (1 + seasons * (seasons > 1)),
    }
