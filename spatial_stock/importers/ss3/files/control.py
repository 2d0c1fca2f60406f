"""The control file."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from spatial_stock.faults import Place
from spatial_stock.importers.ss3.files.biology import (
    Biology,
    Structure,
    read_biology,
    read_structure,
)
from spatial_stock.importers.ss3.files.data import BYCATCH, EQUILIBRIUM, Data
from spatial_stock.importers.ss3.files.lines import Line, LineReader
from spatial_stock.importers.ss3.files.selectivity import Selectivity, read_selectivity
from spatial_stock.importers.ss3.files.words import Row, Words, through

POPE = 1
_CURVE_LINES = {2: 2, 3: 2, 4: 2, 5: 3, 6: 2, 7: 3, 8: 3, 9: 3, 10: 4}
_ALWAYS_SOLVED = 99


@dataclass
class Era:
    """A run of recruitment deviations."""

    values: dict[int, float]
    phase: int


@dataclass
class Recruitment:
    place: Place
    curve: int
    start_on_curve: bool
    lines: list[Line]
    """Those of the curve, then sigmaR, the regime and the autocorrelation."""
    kind: int
    kind_place: Place
    eras: dict[str, Era]
    """`early`, `main` and `late`."""
    late_weight: float
    ramp: tuple[float, ...]
    bounds: tuple[float, ...]
    cycle: list[Line]
    given: set[int]
    """The years whose deviations the file gives."""


@dataclass
class Fishing:
    place: Place
    method: int
    most: float
    ballpark: Place | None
    start: dict[tuple[int, int], Line] = field(default_factory=dict)
    """By fleet and season."""
    rates: dict[tuple[int, int, int], float] = field(default_factory=dict)
    """By fleet, year and season, for every fleet that has a catch under methods 2 and 4."""
    estimated: list[int] = field(default_factory=list)
    """The fleets whose rates are parameters, and are not solved from the catch."""
    details: Place | None = None


class Catchability(NamedTuple):
    place: Place
    link: int
    other: int
    unbiased: bool
    floats: bool
    lines: list[Line]
    extra_sd: list[Line]


@dataclass
class Control:
    structure: Structure
    biology: Biology
    recruitment: Recruitment
    fishing: Fishing
    catchability: dict[int, Catchability]
    selectivity: Selectivity
    adjustments: dict[tuple[int, int], float]
    """Of variances, by the kind of data and the fleet."""
    weights: list[Row]
    """The lambdas that come into force, in the order of the file."""
    log_sds: bool
    """Whether the likelihoods include the logs of their standard deviations."""

    @property
    def groups(self) -> dict[str, list[Line]]:
        """Every line, under the name and in the order that the parameter file has."""

        def whole(lines: list[Line]) -> list[Line]:
            return lines + [extra for line in lines for extra in line.extras]

        indices = [line for q in self.catchability.values() for line in q.lines + q.extra_sd]
        return {
            "MGparm": whole(self.biology.base_lines) + self.biology.seasonal,
            "SRparm": whole(self.recruitment.lines),
            "recdev_cycle_parm": self.recruitment.cycle,
            "init_F": list(self.fishing.start.values()),
            "Q_parm": whole(indices),
            "selparm": whole(self.selectivity.base_lines) + self.selectivity.surface,
        }

    @property
    def lines(self) -> list[Line]:
        return [line for lines in self.groups.values() for line in lines]


def read_control(words: Words, data: Data) -> Control:
    structure = read_structure(words, data)
    lines, sources = LineReader(words, data, structure.blocks), structure.line_sources
    biology = read_biology(lines, structure)
    recruitment, fishing = _recruitment(lines, sources[1]), _fishing(lines)
    catchability = _catchability(lines, sources[2])
    selectivity = read_selectivity(lines, sources[4])
    if words.flag("the switch for the parameters of tags") and data.tag_groups:
        words.rows(3 * data.tag_groups + 2 * len(data.fisheries), 14, "a line for the tags")
    adjustments = {
        (row.whole(0, "the kind of adjustment", through(1, 7)), data.fleet_in(row, 1)): row.values[
            2
        ]
        for row in words.listed(3, "an adjustment of variance")
    }
    phases = max(words.whole("the last phase for lambdas"), 1)
    log_sds = words.flag("the switch for the sd offset")
    weights = list(words.listed(5, "a lambda"))
    for row in weights:
        row.whole(0, "the component", through(1, 18))
        row.require(
            row.values[3] == 0 or row.values[3] > 1e-50, "a lambda must be 0 or above 1e-50."
        )
    _extra_reports(words)
    words.expect(999, "the closing mark")
    weights = [row for row in weights if row.values[2] <= phases]
    return Control(
        structure,
        biology,
        recruitment,
        fishing,
        catchability,
        selectivity,
        adjustments,
        weights,
        log_sds,
    )


def _recruitment(lines: LineReader, source: int) -> Recruitment:
    words, data = lines.words, lines.data
    curve, place = words.code("the stock-recruit curve", tuple(_CURVE_LINES)), words.place
    on_curve = words.flag("the switch for steepness in the first equilibrium")
    words.number("the unused option for sigmaR")
    own = lines.long(_CURVE_LINES[curve] + 3, "recruitment")
    lines.read_extras([*own[:-3], own[-2]], source)
    kind, kind_place = words.count("the kind of deviations", most=4), words.place
    earliest, end = data.years[0] - data.oldest, data.years[-1]
    first = max(words.whole("the first year of the main deviations"), earliest)
    last = min(words.whole("the last year of the main deviations"), data.last_used)
    phase = words.whole("the phase of the deviations")
    options = [0, -4, 0, 1, data.years[0] - 1000, earliest, last, end + 1, 1, 0, -5, 5, 0.0]
    if words.flag("the switch for advanced options"):
        options = [words.number("an advanced option for recruitment") for _ in options]
    row = Row(words.place, tuple(options))
    early = row.whole(0, "the first year of early deviations")
    row.require(not kind or early < first, "the early deviations must precede the main ones.")
    row.require(not kind or earliest <= last >= first - 1, "the main deviations end too early.")
    row.require(options[10] < options[11], "the bounds of the deviations are in the wrong order.")
    early = first if early == 0 else max(early + first * (early < 0), earliest)
    spans = {
        "early": (range(early, first), int(options[1])),
        "main": (through(first, last), phase),
        "late": (through(last + 1, end), int(options[2])),
    }
    eras = {k: Era(dict.fromkeys(ys if kind else (), 0.0), ph) for k, (ys, ph) in spans.items()}
    cycle = lines.long(row.whole(9, "the period of the cycle", range(1000)), "the cycle")
    rows = words.rows(row.whole(12, "the number of deviations", range(10_000)), 2, "a deviation")
    given = {each.whole(0, "the year"): each.values[1] for each in rows}
    for era in eras.values():
        era.values |= {year: given[year] for year in era.values.keys() & given}
    ramp, bounds = row.values[4:9], row.values[10:12]
    return Recruitment(
        place,
        curve,
        on_curve,
        own,
        kind,
        kind_place,
        eras,
        options[3],
        ramp,
        bounds,
        cycle,
        {*given},
    )


def _fishing(lines: LineReader) -> Fishing:
    words, data = lines.words, lines.data
    words.number("the ballpark F")
    ballpark = words.place if words.whole("the year of the ballpark F") in data.years else None
    method, place = words.code("the method for F", through(1, 4)), words.place
    fishing = Fishing(place, method, words.number("the highest F"), ballpark)
    first_rates = dict.fromkeys(data.fisheries, (0.05, _ALWAYS_SOLVED))
    if method == 2:
        start = words.number("the first value of F"), words.whole("the phase of F")
        first_rates = dict.fromkeys(data.fisheries, start)
        for row in words.rows(words.count("the number of details of F"), 6, "a detail of F"):
            fishing.details = row.place
    if method == 4:
        while (row := words.row(3, "a fleet's method for F")).values[0] >= 0:
            fleet = row.whole(0, "the fleet", tuple(data.fisheries))
            first_rates[fleet] = row.values[1], row.whole(2, "the phase of F")
    if method > 2:
        words.count("the number of iterations for F")
    if method == 4 and row.values[0] == -9998:
        while words.row(6, "a detail of F").values[0] >= 0:
            fishing.details = words.place
    for fleet, (rate, phase) in first_rates.items() if method in (2, 4) else ():
        if phase < _ALWAYS_SOLVED or data.fleets[fleet].kind == BYCATCH:
            fishing.estimated.append(fleet)
        if phase < 0:
            fishing.details = place
        cells = [(fleet, year, season) for year in data.years for season in data.seasons]
        fishing.rates |= {cell: rate for cell in cells if data.caught(*cell)}
    for season in data.seasons:
        for fleet in data.fisheries:
            if data.caught(fleet, EQUILIBRIUM, season):
                fishing.start[fleet, season] = lines.short(f"the initial F of fleet {fleet}")
    return fishing


def _catchability(lines: LineReader, source: int) -> dict[int, Catchability]:
    rows, found = {}, {}
    while (row := lines.words.row(6, "a fleet's settings for catchability")).values[0] > 0:
        rows[lines.data.fleet_in(row, 0)] = row
    for fleet, row in sorted(rows.items()):
        link = row.whole(1, "the link", through(1, 6))
        mirrored = tuple(other for other in rows if other < fleet) if link in (2, 4) else None
        extra, unbiased, floats = (bool(row.whole(i, "each switch", (0, 1))) for i in (3, 4, 5))
        what = f"the catchability of fleet {fleet}"
        found[fleet] = Catchability(
            row.place,
            link,
            row.whole(2, "the mirrored fleet", mirrored),
            unbiased,
            floats and lines.data.index_series[fleet].units != 34,
            lines.long({1: 1, 2: 1, 6: 3}.get(link, 2), what),
            lines.long(extra, what),
        )
    lines.read_extras([own.lines[0] for own in found.values()], source)
    return found


def _extra_reports(words: Words) -> None:
    if form := words.count("the option for more standard errors", most=2):
        asked = [words.whole("a request for standard errors") for _ in range(5 + 4 * form)]
        for switch, count in ((0, 3), (4, 5), (6, 8), (9, 10))[: 2 + form]:
            wanted = asked[switch] > 0 or (switch == 6 and asked[switch] < 0)
            words.skip(asked[count] * wanted, "a bin for standard errors")
