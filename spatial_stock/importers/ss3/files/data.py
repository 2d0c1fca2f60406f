"""The data file. Fleets, seasons, areas and definitions are numbered from 1, as they are in it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

from spatial_stock.faults import Place
from spatial_stock.importers.ss3.files.words import END_OF_LIST, Row, Words, through

FISHERY, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4
EQUILIBRIUM = -999
"""The year of the catch before the first."""
_MOST_YEARS, _MOST_AGES, _MOST_BINS = 2000, 300, 1000
_INDEX_UNITS = (0, 1, 2, *through(30, 36))


class Fleet(NamedTuple):
    place: Place
    name: str
    kind: int
    seasonal: bool
    """Whether its samples stand for a whole season."""
    area: int
    in_numbers: bool
    multiplied: bool


class Sample(NamedTuple):
    """A row that counts in the likelihood. `row` has what follows the fleet."""

    year: int
    month: float
    fleet: int
    row: Row


class Series(NamedTuple):
    """How a fleet's index or discards are measured."""

    place: Place
    units: int
    error: int


class Treatment(NamedTuple):
    """What is done to compositions before they are compared."""

    place: Place
    tail: float
    constant: float
    sexless_bins: int
    pooled_bins: int
    error: int
    parameter: int
    least_size: float


class SizeMethod(NamedTuple):
    """One kind of generalised size composition."""

    bins: tuple[float, ...]
    units: int
    scale: int
    treatment: Treatment
    samples: list[Sample]


@dataclass
class Data:
    place: Place
    years: range
    last_used: int
    months: tuple[float, ...]
    subseasons: int
    spawning_month: float
    sexes: int
    females_only: bool
    """With one sex: whether spawning biomass is multiplied by the female fraction."""
    oldest: int
    areas: int
    fleets: dict[int, Fleet] = field(default_factory=dict)
    catch: dict[tuple[int, int, int], tuple[float, float]] = field(default_factory=dict)
    """The amount and its standard error, by fleet, year and season."""
    index_series: dict[int, Series] = field(default_factory=dict)
    indices: list[Sample] = field(default_factory=list)
    discard_series: dict[int, Series] = field(default_factory=dict)
    discards: list[Sample] = field(default_factory=list)
    mean_size_freedom: float = 0
    mean_sizes: list[Sample] = field(default_factory=list)
    classes: tuple[float, ...] = ()
    length_bins: tuple[float, ...] = ()
    length_treatments: dict[tuple[int, int], Treatment] = field(default_factory=dict)
    """By fleet and part of the catch."""
    lengths: list[Sample] = field(default_factory=list)
    age_bins: tuple[int, ...] = ()
    ageing_errors: list[tuple[Row, Row]] = field(default_factory=list)
    """The mean and the standard deviation of the reading, by true age."""
    age_treatments: dict[int, Treatment] = field(default_factory=dict)
    length_range_method: int = 1
    ages: list[Sample] = field(default_factory=list)
    sizes_at_age: list[Sample] = field(default_factory=list)
    environment: dict[int, list[Row]] = field(default_factory=dict)
    size_methods: list[SizeMethod] = field(default_factory=list)
    tag_groups: int = 0
    others: dict[str, Place] = field(default_factory=dict)
    """Kinds of data that are read only to get past them."""
    unused: Counter[str] = field(default_factory=Counter)
    """The number of rows that Stock Synthesis itself leaves out, by the reason."""

    @property
    def seasons(self) -> range:
        return through(1, len(self.months))

    @property
    def year_length(self) -> float:
        """In real years. It is below 1 where seasons are coded as years."""
        return 1.0 if sum(self.months) >= 11.9 else sum(self.months) / 12

    @property
    def shares(self) -> list[float]:
        """Each season's share of the year."""
        return [months / sum(self.months) for months in self.months]

    @property
    def starts(self) -> list[float]:
        return [0.0, *accumulate(self.shares[:-1])]

    @property
    def fisheries(self) -> list[int]:
        return [number for number, fleet in self.fleets.items() if fleet.kind <= BYCATCH]

    @property
    def treatments(self) -> list[Treatment]:
        sizes = (method.treatment for method in self.size_methods)
        return [*self.length_treatments.values(), *self.age_treatments.values(), *sizes]

    def caught(self, fleet: int, year: int, season: int) -> float:
        return self.catch.get((fleet, year, season), (0.0, 0.0))[0]

    def fleet_in(self, row: Row, column: int) -> int:
        return row.whole(column, "the fleet", through(1, len(self.fleets)))


def read_data(words: Words, years_dropped: int) -> Data:
    data = _dimensions(words, years_dropped)
    for section in (_fleets, _catch, _indices, _lengths, _ages, _environment, _sizes, _tags):
        section(words, data)
    if words.flag("the switch for morph compositions"):
        data.others["compositions by growth pattern"] = words.place
        count, morphs = words.count("their number"), words.count("the number of patterns")
        words.number("their added constant")
        words.rows(count, 5 + morphs, "a morph composition")
    words.code("the switch for selectivity priors", (0,))
    words.expect(999, "the closing mark")
    return data


def _dimensions(words: Words, years_dropped: int) -> Data:
    first, place = words.count("the first year", most=100_000), words.place
    last = words.count("the last year", first + years_dropped, first + _MOST_YEARS)
    months = words.row(words.count("the number of seasons", 1, 52), "the months of the seasons")
    months.require(min(months.values) > 0, "every season needs a length above 0.")
    months.require(
        len(months.values) == 1 or sum(months.values) >= 11.9, "the seasons must add to 12 months."
    )
    subseasons = words.code("the number of subseasons", tuple(range(2, 25, 2)))
    spawning = words.row(1, "the month of spawning")
    spawning.require(
        1 <= spawning.values[0] < 1 + (12 if sum(months.values) >= 11.9 else sum(months.values)),
        "the month of spawning must lie within the year.",
    )
    sexes = words.code("the number of sexes", (-1, 1, 2))
    return Data(
        place,
        through(first, last),
        last - years_dropped,
        months.values,
        subseasons,
        spawning.values[0],
        abs(sexes),
        sexes < 0,
        words.count("the oldest age", 1, _MOST_AGES),
        words.count("the number of areas", 1, 100),
    )


def _fleets(words: Words, data: Data) -> None:
    for number in through(1, words.count("the number of fleets", 1, 500)):
        row = words.row(5, "a fleet's definition")
        kind = row.whole(0, "the type of fleet", through(FISHERY, PREDATOR))
        data.fleets[number] = Fleet(
            row.place,
            words.word("a fleet's name"),
            kind,
            kind == PREDATOR or (kind != SURVEY and row.values[1] < 0),
            row.whole(2, "the area", through(1, data.areas)),
            row.whole(3, "the unit of catch", (1, 2) if kind <= BYCATCH else None) == 2,
            bool(
                row.whole(4, "the switch for a catch multiplier", (0, 1)[: 1 + (kind == FISHERY)])
            ),
        )
    bycatch = sum(fleet.kind == BYCATCH for fleet in data.fleets.values())
    words.rows(bycatch, 6, "a bycatch fleet's settings for the forecast")


def _catch(words: Words, data: Data) -> None:
    for row in words.listed(5, "a row of catch"):
        year, season = row.whole(0, "the year"), row.whole(1, "the season", through(0, 52))
        fleet, (amount, error) = data.fleet_in(row, 2), row.values[3:]
        row.require(amount >= 0, "a catch cannot be negative.")
        if year != EQUILIBRIUM and year not in data.years:
            data.unused["outside the model's years"] += 1
        elif data.fleets[fleet].kind > BYCATCH:
            data.unused["catches of a survey"] += amount > 0
        else:
            seasons = [min(season, data.seasons[-1])] if season else data.seasons
            for each in seasons:
                total = data.caught(fleet, year, each) + amount / len(seasons)
                data.catch[fleet, year, each] = total, error if season else 0.01


def _samples(rows: list[Row], data: Data, kind: str) -> list[Sample]:
    found, fleets = [], through(-len(data.fleets), len(data.fleets))
    for row in rows:
        year, month = row.whole(0, "the year"), abs(row.values[1])
        fleet = row.whole(2, "the fleet", fleets)
        if year < 0 or fleet < 0:
            data.unused["with a negative year or fleet"] += 1
        elif not data.years[0] <= year <= data.last_used:
            data.unused["outside the model's years"] += 1
        else:
            row.require(month < 13 or 1000 <= month < 1013, "the month must be below 13.")
            found.append(Sample(year, month, data.fleet_in(row, 2), Row(row.place, row.values[3:])))
        if row.values[1] < 0 and year >= data.years[0]:
            data.others.setdefault(f"super-periods of {kind}", row.place)
    return found


def _listed_samples(words: Words, data: Data, width: int, kind: str) -> list[Sample]:
    return _samples(list(words.listed(width, f"a row of {kind}")), data, kind)


def _indices(words: Words, data: Data) -> None:
    """With the discards and the mean sizes, which follow them."""
    for number in data.fleets:
        row = words.row(4, "the units of a fleet's index")
        row.whole(0, "the fleet", (number,))
        data.index_series[number] = Series(
            row.place,
            row.whole(1, "the unit of the index", _INDEX_UNITS),
            row.whole(2, "the type of error", through(-1, 10_000)),
        )
    data.indices = _listed_samples(words, data, 5, "indices")
    if count := words.count("the number of fleets with discards", most=len(data.fleets)):
        for row in words.rows(count, 3, "the units of a fleet's discards"):
            data.discard_series[data.fleet_in(row, 0)] = Series(
                row.place,
                row.whole(1, "the unit of the discards", (1, 2, 3)),
                row.whole(2, "the type of error", through(-3, 10_000)),
            )
        data.discards = _listed_samples(words, data, 5, "discards")
    if words.flag("the switch for mean sizes"):
        data.mean_size_freedom = words.count("the degrees of freedom of mean sizes", 1)
        data.mean_sizes = _listed_samples(words, data, 7, "mean sizes")


def _treatment(row: Row) -> Treatment:
    row.require(row.values[1] >= 0, "the constant added to compositions cannot be negative.")
    error = row.whole(4, "the type of error", through(0, 3))
    return Treatment(
        row.place,
        row.values[0],
        row.values[1],
        max(row.whole(2, "the last bin without sexes"), 0),
        max(row.whole(3, "the number of bins to pool"), 0),
        error,
        row.whole(5, "the number of the error's parameter", through(error > 0, 1000)),
        max(row.values[6], 0.001),
    )


def _lengths(words: Words, data: Data) -> None:
    method = words.code("the method for the population's length bins", (1, 2, 3))
    if method == 2:
        row = Row(words.place, tuple(words.number("a bound of the length bins") for _ in range(3)))
        width, first, last = row.values
        row.require(
            width > 0 and 1 <= (last - first) / width <= _MOST_BINS,
            f"the width, the first and the last length must give 2 to {_MOST_BINS} bins.",
        )
        count = int((last - first) / width + 1e-9) + 1
        data.classes = tuple(round(first + width * i, 9) for i in range(count))
    elif method == 3:
        count = words.count("the number of the population's length bins", 2, _MOST_BINS)
        data.classes = words.rising(count, "the population's length bins")
    form = words.code("the switch for length compositions", (1, 2) if method == 1 else (0, 1, 2))
    if form == 1:
        for fleet in data.fleets:
            treatment = _treatment(words.row(7, "the treatment of a fleet's lengths"))
            data.length_treatments |= {(fleet, part): treatment for part in range(3)}
    for row in words.listed(9, "the treatment of a fleet's lengths") if form == 2 else ():
        fleet = row.whole(0, "the fleet", through(-len(data.fleets), len(data.fleets)))
        part, treatment = row.whole(1, "the partition"), _treatment(Row(row.place, row.values[2:]))
        for each in [fleet] if fleet > 0 else through(-fleet, len(data.fleets)):
            data.length_treatments[each, part] = treatment
    if form:
        count = words.count("the number of length bins", 2 if method == 1 else 1, _MOST_BINS)
        data.length_bins = words.rising(count, "the length bins")
        data.classes = data.classes or data.length_bins
        data.lengths = _listed_samples(words, data, 6 + data.sexes * count, "length compositions")


def _ages(words: Words, data: Data) -> None:
    if count := words.count("the number of age bins", most=_MOST_BINS):
        bins = words.rising(count, "the age bins")
        row = Row(words.place, bins)
        data.age_bins = tuple(row.whole(i, "an age bin", range(1000)) for i in range(count))
        for _ in range(words.count("the number of ageing error definitions")):
            means = words.row(data.oldest + 1, "the mean readings by age")
            data.ageing_errors.append((means, words.row(data.oldest + 1, "the sds of readings")))
        for fleet in data.fleets:
            data.age_treatments[fleet] = _treatment(words.row(7, "the treatment of a fleet's ages"))
        data.length_range_method = words.code("the method for ranges of length", (1, 2, 3))
        data.ages = _listed_samples(words, data, 9 + data.sexes * count, "age compositions")
    if words.flag("the switch for mean sizes at age"):
        data.sizes_at_age = _listed_samples(words, data, 7 + 2 * data.sexes * count, "sizes at age")


def _environment(words: Words, data: Data) -> None:
    if count := words.count("the number of environmental variables", most=99):
        data.environment = {variable: [] for variable in through(1, count)}
        for row in words.listed(3, "a row of environmental data"):
            row.whole(0, "the year")
            data.environment[row.whole(1, "the variable", through(1, count))].append(row)


def _sizes(words: Words, data: Data) -> None:
    what = "the number of methods of size composition"
    expanded = (count := words.count(what, -1, 100)) < 0
    count = words.count(what, 0, 100) if expanded else count
    names = ["bins", "units", "scales", "constants", "samples", *["errors"] * 2 * expanded]
    rows = [words.row(count, f"the {name} of the size compositions") for name in names]
    sizes = [rows[0].whole(i, "the number of bins", through(1, _MOST_BINS)) for i in range(count)]
    bins = [words.rising(size, "the bins of a size composition") for size in sizes]
    for i in range(count):
        errors = [row.values[i] for row in rows[5:]] or [0, 0]
        treatment = _treatment(
            Row(rows[3].place, (END_OF_LIST, rows[3].values[i], 0, 0, *errors, 0))
        )
        samples = rows[4].whole(i, "the number of samples", range(1_000_000))
        own = words.rows(samples, 7 + data.sexes * sizes[i], "a row of size compositions")
        for row in own:
            row.whole(0, "the method", (i + 1,))
        data.size_methods.append(
            SizeMethod(
                bins[i],
                rows[1].whole(i, "the unit", (1, 2)),
                rows[2].whole(i, "the scale", through(1, 4)),
                treatment,
                _samples([Row(r.place, r.values[1:]) for r in own], data, "size compositions"),
            )
        )


def _tags(words: Words, data: Data) -> None:
    if form := words.code("the switch for tags", (0, 1, 2)):
        data.others["tag releases and recaptures"] = words.place
        data.tag_groups = words.count("the number of tag groups")
        recaptures = words.count("the number of recaptures", most=1_000_000)
        words.skip(form + 1, "a setting for the tags")
        words.rows(data.tag_groups, 8, "a release of tags")
        words.rows(recaptures, 5, "a row of recaptures")
