"""The input file of ASAP3: a stream of numbers in a fixed order, with the names in comments."""

import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spatial_stock.faults import Faults, Place, refusal
from spatial_stock.importers.asap import inputs
from spatial_stock.importers.asap.inputs import AsapInput, Control, Selectivity, Series
from spatial_stock.importers.lacking import Lacking
from spatial_stock.importers.tokens import Tokens
from spatial_stock.tables.text import listed

_END_MARK = -23456
_CV_FOR_NONE = 100.0
"""ASAP puts this in the place of a CV of 0 or less."""
_MOST = 1000
_IN_WEIGHT = 1
_PHASES = (
    "first F",
    "F deviations",
    "recruitment deviations",
    "first numbers",
    "first catchability",
    "catchability deviations",
    "stock-recruit scale",
    "steepness",
)
_INDEX_OPTIONS = (
    "units",
    "units at age",
    "weight matrix",
    "month",
    "link to a fleet",
    "selectivity option",
    "first age",
    "last age",
    "switch for its ages",
    "switch for its use",
)


class _Stated(NamedTuple):
    value: float
    place: Place


class _Rows(NamedTuple):
    values: np.ndarray
    places: list[Place]


class _Penalty(NamedTuple):
    weight: float
    cv: float
    place: Place

    def on(self, initial: float, estimated: bool) -> Control:
        sd = inputs.log_sd(_filled(np.array(self.cv))) / np.sqrt(self.weight or 1)
        penalised = estimated and self.weight > 0
        return Control(initial, estimated, float(sd) if penalised else None, self.place)


def read_input(path: Path, lacking: Lacking, warnings: list[str]) -> AsapInput:
    return _Reader(path, lacking, warnings).assemble()


class _Reader:
    """Reads the file in its own order, in which each fleet and index is spread over many parts."""

    def __init__(self, path: Path, lacking: Lacking, warnings: list[str]) -> None:
        self.path, self.lacking, self.warnings = path, lacking, warnings
        self.tokens, self.faults = Tokens(path), Faults()
        self._check_version()
        self._dimensions()
        self._biology()
        self._fishery()
        self._surveys()
        self._weighting()
        self._guesses()
        self._ending()

    def _check_version(self) -> None:
        for line, comment in list(self.tokens.comments.items())[:1]:
            found = re.match(r"\s*ASAP VERSION (\d+)", comment, re.IGNORECASE)
            if found and found[1] != "3":
                message = f"this file is of ASAP version {found[1]}. Give one of version 3."
                raise refusal(Place(self.tokens.name, line), message)

    def _dimensions(self) -> None:
        whole = self.tokens.whole
        self.first_line = self.tokens.next_place.line or 1
        years = whole("the number of years", 2, _MOST)
        first = whole("the first year", 0, 9999 - years)
        self.years = range(first, first + years)
        self.ages = range(1, whole("the number of ages", 2, _MOST) + 1)
        self.fleets = whole("the number of fleets", 1, _MOST)
        self.blocks = whole("the number of selectivity blocks", 1, _MOST)
        self.indices = whole("the number of indices", 0, _MOST)

    def _biology(self) -> None:
        tokens = self.tokens
        self.natural_mortality = self._by_age("natural mortality", 0)
        self.maturity_is_fecundity = tokens.flag("the fecundity option")
        self.spawning_time = tokens.number("the fraction of the year before spawning", 0, 1)
        self.maturity = self._by_age("maturity", 0, np.inf if self.maturity_is_fecundity else 1)
        count = tokens.whole("the number of weight matrices", 1, _MOST)
        size = len(self.years), len(self.ages)
        matrices = [self._rows(*size, f"weight matrix {n + 1}") for n in range(count)]
        self.weights = [each.values for each in matrices]
        pointers = tokens.wholes(2 * self.fleets + 4, "a pointer to a weight matrix", 1, count)
        self.pointed = [self.weights[pointer - 1] for pointer in pointers]
        # The fleets' catch, spawning and 1 January need every cell. Other matrices may have gaps.
        for pointer in {*pointers[:-4:2], *pointers[-2:]}:
            values, places = matrices[pointer - 1]
            for row in np.flatnonzero((values < 0).any(1))[:1]:
                self.faults.add(places[row], "this row has a negative weight. Fill it in.")

    def _fishery(self) -> None:
        tokens, fleets, oldest = self.tokens, self.fleets, self.ages[-1]
        self.block_of = [
            np.array(tokens.wholes(len(self.years), "a selectivity block", 1, self.blocks)) - 1
            for _ in range(fleets)
        ]
        forms = tokens.wholes(self.blocks, "a selectivity option", 1, 3)
        self.selectivities = [_selectivity(form, self._guide(), self.ages) for form in forms]
        firsts = tokens.wholes(fleets, "a fleet's first age", 1, oldest)
        self.fleet_ages = [
            range(first, tokens.whole("a fleet's last age", first, oldest) + 1) for first in firsts
        ]
        first = tokens.whole("the first age of the mean F", 1, oldest)
        self.fishing_ages = range(first, tokens.whole("its last age", first, oldest) + 1)
        if tokens.whole("the option for the mean F", 1, 3) != 1:
            self._warn("ASAP reports a weighted mean F. Ours is the plain mean of the same ages.")
        self.with_constants = tokens.flag("the switch for likelihood constants")
        self.release_mortality = tokens.numbers(fleets, "a release mortality", 0, 1)
        self.catch = [self._rows(len(self.years), oldest + 1, "the catch") for _ in range(fleets)]
        self.discards = [self._rows(len(self.years), oldest + 1, "the discards") for _ in firsts]
        self.released = [self._by_age("the proportions released", 0, 1) for _ in range(fleets)]

    def _surveys(self) -> None:
        self.options = {
            option: self._stated(self.indices, f"an index's {option}") for option in _INDEX_OPTIONS
        }
        self.index_guides = [self._guide() for _ in range(self.indices)]
        self.index_rows = [
            self._rows(len(self.years), len(self.ages) + 4, f"index {n + 1}")
            for n in range(self.indices)
        ]

    def _weighting(self) -> None:
        tokens, years, fleets = self.tokens, len(self.years), self.fleets
        self.estimated = {each: tokens.whole(f"the phase of the {each}") > 0 for each in _PHASES}
        self.recruit_cvs = _filled(tokens.numbers(years, "the CVs of recruitment"))
        self.index_weights = tokens.numbers(self.indices, "the lambda of an index", 0)
        self.total_weights = [tokens.numbers(fleets, "a fleet's lambda", 0) for _ in range(2)]
        self.total_cvs = [_filled(tokens.matrix(years, fleets, "a fleet's CVs")) for _ in range(2)]
        self.sizes = [tokens.matrix(years, fleets, "a fleet's sample sizes") for _ in range(2)]
        self.on_first_f = self._penalties(fleets, "first F")
        self.on_f_steps = self._penalties(fleets, "F deviations")
        [self.on_start] = self._penalties(1, "first numbers")
        self.recruit_weight = tokens.number("the lambda of the recruitment deviations", 0)
        self.on_first_q = self._penalties(self.indices, "first catchability")
        self.on_q_steps = self._penalties(self.indices, "catchability deviations")
        [self.on_steepness] = self._penalties(1, "steepness")
        [self.on_scale] = self._penalties(1, "stock-recruit scale")

    def _guesses(self) -> None:
        tokens = self.tokens
        self.about_decline = tokens.choice("the option for the first numbers", {1: True, 2: False})
        self.first_numbers = tokens.numbers(len(self.ages), "the first year's numbers", 0)
        self.first_f = tokens.numbers(self.fleets, "a fleet's first F", 0)
        self.first_q = tokens.numbers(self.indices, "an index's first catchability")
        self.scale_is_recruits = tokens.flag("the option for the stock-recruit scale")
        self.scale = tokens.number("the unfished stock size", 0)
        self.steepness = tokens.number("the steepness", 0.2, 1)
        self.highest_f = tokens.number("the highest F", 1e-6)
        if tokens.flag("the switch to ignore the guesses"):
            feature = "the switch that ignores the initial guesses"
            self.lacking.add(tokens.place, feature, "a fixed parameter keeps the file's value")

    def _ending(self) -> None:
        tokens = self.tokens
        if tokens.flag("the switch for projections"):
            self._warn("its projection is not imported. Use `advise` or `project` on a fit.")
        tokens.numbers(self.fleets, "the switches for directed fleets")
        years = tokens.whole("the last year of the projection") - self.years[-1]
        tokens.matrix(max(years, 0), 5, "the projection")
        tokens.numbers(9, "the settings for MCMC and for output")
        tokens.expect(_END_MARK, "the test value that ends the file")
        if tokens.odd_row:
            way_out = "So some numbers are out of place. Give every row its own line."
            raise refusal(tokens.odd_row.place, f"{tokens.odd_row.message} {way_out}")
        if tokens:
            self.warnings.append(f"{tokens.next_place}: what follows the test value is not read.")

    def _warn(self, message: str) -> None:
        self.warnings.append(f"{self.tokens.place}: {message}")

    def _by_age(self, what: str, low: float = -np.inf, high: float = np.inf) -> np.ndarray:
        return self.tokens.matrix(len(self.years), len(self.ages), what, low, high)

    def _rows(self, count: int, width: int, what: str) -> _Rows:
        places = self.tokens.places_ahead(count, width)
        return _Rows(self.tokens.matrix(count, width, what), places)

    def _guide(self) -> _Rows:
        """The initial value, phase, lambda and CV of the parameters of every form."""
        return self._rows(len(self.ages) + 6, 4, "a selectivity's settings")

    def _stated(self, count: int, what: str, low: float = -np.inf) -> list[_Stated]:
        return [_Stated(self.tokens.number(what, low), self.tokens.place) for _ in range(count)]

    def _penalties(self, count: int, what: str) -> list[_Penalty]:
        weights = self._stated(count, f"the lambda of the {what}", 0)
        cvs = self.tokens.numbers(count, f"the CV of the {what}")
        return [_Penalty(w.value, cv, w.place) for w, cv in zip(weights, cvs, strict=True)]

    def assemble(self) -> AsapInput:
        names, estimated = self._names(), self.estimated
        fleets = [self._fleet(n, names[n]) for n in range(self.fleets)]
        indices, unused = [], []
        for n, name in enumerate(names[self.fleets :]):
            with self.faults.collecting():
                if self._option(n, "switch for its use", 0, 1):
                    indices.append(self._index(n, name))
                else:
                    unused.append(name)
        self.faults.raise_any()
        if unused:
            self.warnings.append(
                f"{self.path}: switched off, and so not imported: {listed(unused, _MOST)}."
            )
        sds = inputs.log_sd(self.recruit_cvs) / np.sqrt(self.recruit_weight or 1)
        return AsapInput(
            self.path,
            self._title(),
            self.years,
            self.ages,
            self.natural_mortality,
            (self.maturity > 0) * 1.0 if self.maturity_is_fecundity else self.maturity,
            self.maturity if self.maturity_is_fecundity else self.pointed[-2],
            self.pointed[-1],
            self.spawning_time,
            self.selectivities,
            fleets,
            indices,
            inputs.Recruitment(
                self.on_scale.on(self.scale, estimated["stock-recruit scale"]),
                self.scale_is_recruits,
                self.on_steepness.on(self.steepness, estimated["steepness"]),
                estimated["recruitment deviations"],
                sds,
                self.recruit_weight,
            ),
            inputs.Start(
                self.first_numbers,
                self.on_start.on(1, estimated["first numbers"]),
                self.about_decline,
            ),
            self.fishing_ages,
            self.highest_f,
            self.with_constants,
        )

    def _title(self) -> str:
        """The interface writes it on the line after the version."""
        comments = self.tokens.comments
        above = [text.strip() for line, text in comments.items() if line < self.first_line]
        is_titled = len(above) > 2 and above[0].upper().startswith("ASAP VERSION")
        return " ".join(above[1].split()) if is_titled else ""

    def _names(self) -> list[str]:
        found = [text[1:].strip() for text in self.tokens.comments.values() if text[:1] == "$"]
        plain = [f"fleet {n + 1}" for n in range(self.fleets)]
        plain += [f"index {n + 1}" for n in range(self.indices)]
        if len(found) == len(plain):
            return [name or other for name, other in zip(found, plain, strict=True)]
        if found:
            self.warnings.append(
                f"{self.path}: it has {len(found)} name(s) after #$ for {len(plain)} fleets and "
                "indices, so they are numbered instead."
            )
        return plain

    def _fleet(self, n: int, name: str) -> inputs.Fleet:
        catch, discards = (
            Series(
                rows.values[:, -1],
                self.total_cvs[kind][:, n],
                self.total_weights[kind][n],
                rows.values[:, :-1],
                self.sizes[kind][:, n],
                self.fleet_ages[n],
                self.pointed[2 * n + kind],
                rows.places,
            )
            for kind, rows in enumerate([self.catch[n], self.discards[n]])
        )
        return inputs.Fleet(
            name,
            self.block_of[n],
            catch,
            discards,
            self.released[n],
            self.release_mortality[n],
            self.on_first_f[n].on(self.first_f[n], self.estimated["first F"]),
            self.on_f_steps[n].on(1, self.estimated["F deviations"]),
        )

    def _option(self, n: int, option: str, low: float, high: float) -> int:
        """Checked only on use, since an index that is switched off may hold anything."""
        value, place = self.options[option][n]
        if value % 1 or not low <= value <= high:
            raise refusal(
                place,
                f"the {option} of index {n + 1} is {value:g}. Give a whole number from {low:g} "
                f"to {high:g}.",
            )
        return int(value)

    def _index(self, n: int, name: str) -> inputs.Index:
        option = partial(self._option, n)
        month, month_place = self.options["month"][n]
        if month != inputs.THE_YEARS_MEAN and not 0 <= month <= 13:
            message = f"the month of index {n + 1} is {month:g}. Give 1 to 13, or -1 for the mean."
            raise refusal(month_place, message)
        first = option("first age", 1, self.ages[-1])
        link = option("link to a fleet", -_MOST, self.fleets)
        rows = self.index_rows[n]
        kept = np.flatnonzero(rows.values[:, 1] > 0)
        values, places = rows.values[kept], [rows.places[row] for row in kept]
        for row, year in enumerate(values[:, 0]):
            if year not in self.years or (row and year <= values[row - 1, 0]):
                raise refusal(
                    places[row],
                    f"this row of index {n + 1} is for the year {year:g}. Give its rows the years "
                    f"{self.years[0]} to {self.years[-1]}, in order.",
                )
        series = Series(
            values[:, 1],
            _filled(values[:, 2]),
            self.index_weights[n],
            values[:, 3:-1],
            values[:, -1] * option("switch for its ages", 0, 1),
            range(first, option("last age", first, self.ages[-1]) + 1),
            self.weights[option("weight matrix", 1, len(self.weights)) - 1],
            places,
        )
        return inputs.Index(
            name,
            series,
            values[:, 0].astype(int),
            option("units", 1, 2) == _IN_WEIGHT,
            self.options["units at age"][n].value == _IN_WEIGHT,
            month,
            month_place,
            link - 1 if link > 0 else None,
            _selectivity(option("selectivity option", 1, 3), self.index_guides[n], self.ages),
            self.on_first_q[n].on(self.first_q[n], self.estimated["first catchability"]),
            self.on_q_steps[n].on(1, self.estimated["catchability deviations"]),
        )


def _selectivity(form: int, guide: _Rows, ages: range) -> Selectivity:
    ends = [0, len(ages), len(ages) + 2, len(ages) + 6]
    controls = []
    for row in range(ends[form - 1], ends[form]):
        initial, phase, weight, cv = guide.values[row]
        controls.append(_Penalty(max(weight, 0), cv, guide.places[row]).on(initial, phase >= 1))
    return Selectivity(form, controls)


def _filled(cvs: np.ndarray) -> np.ndarray:
    return np.where(cvs > 0, cvs, _CV_FOR_NONE)
