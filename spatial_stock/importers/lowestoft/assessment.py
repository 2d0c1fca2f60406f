"""What a folder's files allow to be modelled: the years, the ages, and the usable surveys."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spatial_stock.faults import Faults, Place, refusal
from spatial_stock.importers.lowestoft.files import LowestoftSurvey, Matrix
from spatial_stock.importers.lowestoft.fleets import FleetCatch, with_weights
from spatial_stock.importers.lowestoft.folder import LowestoftStock
from spatial_stock.importers.writing import identifier, spans
from spatial_stock.tables.text import fold, listed, quoted

_BIOLOGY = ("natural_mortality", "stock_weight", "maturity")
_OPTIONAL = ("catch_weight", "fishing_before_spawning", "mortality_before_spawning")


@dataclass(frozen=True)
class LowestoftAssessment:
    years: range
    ages: range
    matrices: dict[str, Matrix]
    """Those that the hypothesis uses."""
    surveys: dict[str, LowestoftSurvey]
    """By a name that serves for a file and in an expression."""
    area: str | None
    """None if it is the only stock."""
    undivided_years: list[int]
    """Those in which the catch is not given by fleet."""
    fleets: dict[str, FleetCatch]

    @classmethod
    def of(cls, stock: LowestoftStock, area: str | None, warnings: list[str]) -> Self:
        catch = stock.matrices["catch_numbers"]
        if len(catch.ages) < 2 or not (catch.values > 0).any():
            raise refusal(Place(catch.file), "the catch needs two ages or more, and some fish.")
        undivided = [year for year in catch.years if year in stock.undivided_years]
        assessment = cls(catch.years, catch.ages, {"catch_numbers": catch}, {}, area, undivided, {})
        assessment._take_biology(stock, warnings)
        if undivided:
            _note_zeros(catch, "the catch", warnings)
        for label, fleet in stock.fleets.items():
            assessment._take_fleet(label, fleet, warnings)
        if assessment.fleets:
            names = listed(list(assessment.fleets), 30)
            total = ", ".join(map(str, spans(undivided))) or "no year"
            warnings.append(f"The catch is by fleet: {names}. Their total is fitted in {total}.")
        for survey in stock.surveys:
            assessment._take_survey(survey, warnings)
        if not assessment.surveys:
            warnings.append("There is no survey, so the last years will be poorly determined.")
        warnings.append(
            f"Lowestoft files do not say whether the last age is a plus group: {catch.ages[-1]} is "
            "taken to be one."
        )
        return assessment

    def named(self, name: str) -> str:
        return f"{self.area}_{name}" if self.area else name

    def years_of(self, fleet: str) -> list[int]:
        """Those in which it fishes. A missing catch is still a catch."""
        numbers = self.fleets[fleet].numbers
        caught = np.array(numbers.years)[(numbers.values != 0).any(1)].tolist()
        return [year for year in caught if year not in self.undivided_years]

    def cut(self, kind: str) -> np.ndarray:
        return self.matrices[kind].cut(self.years, self.ages)

    def seen(self, survey: LowestoftSurvey) -> np.ndarray:
        """The survey's values in the model's years and ages, with NaN for a zero."""
        index = survey.index
        values = index.cut(_shared(index.years, self.years), self.ages_seen(survey))
        return np.where(values > 0, values, np.nan)

    def ages_seen(self, survey: LowestoftSurvey) -> range:
        ages = survey.index.ages
        return _shared(ages, self.ages) if survey.of == "numbers" else ages

    def _take_biology(self, stock: LowestoftStock, warnings: list[str]) -> None:
        faults = Faults()
        for kind in filter(stock.matrices.__contains__, (*_BIOLOGY, *_OPTIONAL)):
            matrix = stock.matrices[kind]
            years = self.undivided_years if kind == "catch_weight" else self.years
            if not years:
                continue
            gap = self._gap(matrix, range(years[0], years[-1] + 1))
            if gap and kind in _BIOLOGY:
                faults.add(gap[0], f"{gap[1]}, which the catch covers. Fill it in.")
            elif gap:
                warnings.append(f"{gap[0]}: {gap[1]}, so the hypothesis does not use this file.")
            else:
                self.matrices[kind] = matrix
                if matrix.ages[-1] > self.ages[-1]:
                    warnings.append(
                        f"{matrix.file}: its ages run past those of the catch; the plus group "
                        f"takes the values of age {self.ages[-1]}."
                    )
        faults.raise_any()

    def _gap(self, matrix: Matrix, years: range) -> tuple[Place, str] | None:
        for axis, needed, given in (
            ("year", years, matrix.years),
            ("age", self.ages, matrix.ages),
        ):
            if lacking := [label for label in needed if label not in given]:
                return Place(matrix.file), f"there is no value for {axis} {lacking[0]}"
        for row, column in np.argwhere(np.isnan(matrix.cut(years, self.ages)))[:1]:
            line = int(matrix.lines[matrix.years.index(years[row])])
            return (
                Place(matrix.file, line),
                f"there is no value for age {self.ages[column]} in {years[row]}",
            )
        return None

    def _take_fleet(self, label: str, fleet: FleetCatch, warnings: list[str]) -> None:
        file, years = fleet.numbers.file, _shared(fleet.numbers.years, self.years)
        name = identifier(f"fleet {label}", self.fleets)
        if fleet.numbers.ages[-1] > self.ages[-1]:
            warnings.append(f"{file}: its ages from {self.ages[-1]} on are added up.")
            _note_partial_sums(fleet.numbers, "this fleet", self.ages[-1], warnings)
        elif fleet.numbers.ages[-1] < self.ages[-1]:
            warnings.append(f"{file}: this fleet is taken to catch no fish beyond its last age.")
        if years:
            fleet = fleet.within(years, self.ages)
        if not years or not (fleet.numbers.values[~np.isin(years, self.undivided_years)] > 0).any():
            warnings.append(
                f"{file} has no catch in the years that it could serve, and is left out."
            )
            return
        self.fleets[name] = with_weights(fleet, self.matrices["stock_weight"], warnings)
        _note_zeros(fleet.numbers, "this fleet", warnings)

    def _take_survey(self, survey: LowestoftSurvey, warnings: list[str]) -> None:
        index = survey.index
        about = f"{index.file}: the survey {quoted(index.title)}"
        if index.ages[-1] > self.ages[-1] >= index.ages[0]:
            warnings.append(f"{about} has its ages from {self.ages[-1]} on added up.")
            _note_partial_sums(index, f"the survey {quoted(index.title)}", self.ages[-1], warnings)
            survey = replace(survey, index=_pooled(index, self.ages[-1]))
        if np.isnan(self.seen(survey)).all():
            warnings.append(f"{about} has no value in the catch's years and ages, and is left out.")
            return
        if survey.of != "numbers":
            measure = survey.of.replace("_", " ")
            warnings.append(
                f"{about} has no ages, and is taken for an index of {measure}, so its season is "
                "not used. If it is something else, change its `of` in stock.yaml."
            )
        elif index.ages[0] < self.ages[0]:
            warnings.append(f"{about} begins younger than the catch; those ages are not used.")
        _note_zeros(survey.index, f"the survey {quoted(index.title)}", warnings)
        name = "_".join(["survey", *re.findall("[a-z0-9]+", fold(index.title)[:40])])
        while name in self.surveys:
            name += f"_{len(self.surveys) + 1}"
        self.surveys[name] = survey


def _shared(one: range, other: range) -> range:
    start = max(one.start, other.start)
    return range(start, max(start, min(one.stop, other.stop)))


def _pooled(matrix: Matrix, oldest: int) -> Matrix:
    younger, older = np.split(matrix.values, [matrix.ages.index(oldest)], axis=1)
    values = np.column_stack([younger, older.sum(axis=1)])
    return replace(matrix, ages=range(matrix.ages.start, oldest + 1), values=values)


def _note_partial_sums(matrix: Matrix, what: str, oldest: int, warnings: list[str]) -> None:
    """A sum with a missing part is missing: the rest alone would pass for the whole."""
    missing = np.isnan(matrix.spread(matrix.years, range(oldest, matrix.ages.stop), 0).values)
    if (partial := missing.any(1) & ~missing.all(1)).any():
        ages = ", ".join(str(oldest + at) for at in np.flatnonzero(missing[partial].any(0)))
        warnings.append(
            f"{matrix.file}:{matrix.lines[partial][0]}: {what} lacks "
            f"age {ages} in {matrix.years_where(partial)}, so all of its {oldest}+ is missing, "
            "and the other ages of that group are lost. Write 0 if no such fish were found."
        )


def _note_zeros(matrix: Matrix, what: str, warnings: list[str]) -> None:
    if zeros := int((matrix.values == 0).sum()):
        warnings.append(
            f"{matrix.file}: {what} has {zeros} zero(s). A lognormal cannot hold them, so the "
            "hypothesis reads them as missing."
        )
