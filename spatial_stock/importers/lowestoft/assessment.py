"""What a folder's files allow to be modelled: the years, the ages, and the usable surveys."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spatial_stock.faults import Faults, Place, refusal
from spatial_stock.importers.lowestoft.files import LowestoftSurvey, Matrix
from spatial_stock.importers.lowestoft.folder import LowestoftStock
from spatial_stock.tables.text import fold, quoted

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

    @classmethod
    def of(cls, stock: LowestoftStock, warnings: list[str]) -> Self:
        catch = stock.matrices["catch_numbers"]
        if len(catch.ages) < 2 or not (catch.values > 0).any():
            raise refusal(Place(catch.file), "the catch needs two ages or more, and some fish.")
        assessment = cls(catch.years, catch.ages, {"catch_numbers": catch}, {})
        assessment._take_biology(stock, warnings)
        _note_zeros(catch, "the catch", warnings)
        for survey in stock.surveys:
            assessment._take_survey(survey, warnings)
        if not assessment.surveys:
            warnings.append("There is no survey, so the last years will be poorly determined.")
        warnings.append(
            f"Lowestoft files do not say whether the last age is a plus group: {catch.ages[-1]} is "
            "taken to be one."
        )
        return assessment

    def cut(self, kind: str) -> np.ndarray:
        return self.matrices[kind].cut(self.years, self.ages)

    def seen(self, survey: LowestoftSurvey) -> np.ndarray:
        """The survey's values in the model's years and ages, with NaN for a zero."""
        index = survey.index
        values = index.cut(_shared(index.years, self.years), self.ages_seen(survey))
        return np.where(values > 0, values, np.nan)

    def ages_seen(self, survey: LowestoftSurvey) -> range:
        return survey.index.ages if survey.is_biomass else _shared(survey.index.ages, self.ages)

    def _take_biology(self, stock: LowestoftStock, warnings: list[str]) -> None:
        faults = Faults()
        for kind in filter(stock.matrices.__contains__, (*_BIOLOGY, *_OPTIONAL)):
            matrix = stock.matrices[kind]
            gap = self._gap(matrix)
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

    def _gap(self, matrix: Matrix) -> tuple[Place, str] | None:
        for axis, needed, given in (
            ("year", self.years, matrix.years),
            ("age", self.ages, matrix.ages),
        ):
            if lacking := [label for label in needed if label not in given]:
                return Place(matrix.file), f"there is no value for {axis} {lacking[0]}"
        for row, column in np.argwhere(np.isnan(matrix.cut(self.years, self.ages)))[:1]:
            line = int(matrix.lines[matrix.years.index(self.years[row])])
            return (
                Place(matrix.file, line),
                f"there is no value for age {self.ages[column]} in {self.years[row]}",
            )
        return None

    def _take_survey(self, survey: LowestoftSurvey, warnings: list[str]) -> None:
        index = survey.index
        about = f"{index.file}: the survey {quoted(index.title)}"
        if index.ages[-1] > self.ages[-1] >= index.ages[0]:
            warnings.append(f"{about} has its ages from {self.ages[-1]} on added up.")
            _note_partial_sums(index, self.ages[-1], warnings)
            survey = replace(survey, index=_pooled(index, self.ages[-1]))
        if np.isnan(self.seen(survey)).all():
            warnings.append(f"{about} has no value in the catch's years and ages, and is left out.")
            return
        if survey.is_biomass:
            warnings.append(f"{about} has no ages, and is taken for an index of spawning biomass.")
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


def _note_partial_sums(matrix: Matrix, oldest: int, warnings: list[str]) -> None:
    """A sum with a missing part is missing: the rest alone would pass for the whole."""
    missing = np.isnan(matrix.cut(matrix.years, range(oldest, matrix.ages.stop)))
    if (partial := missing.any(1) & ~missing.all(1)).any():
        ages = ", ".join(str(oldest + at) for at in np.flatnonzero(missing[partial].any(0)))
        warnings.append(
            f"{matrix.file}:{matrix.lines[partial][0]}: the survey {quoted(matrix.title)} lacks "
            f"age {ages} in {matrix.years_where(partial)}, so all of its {oldest}+ is missing, "
            "and the other ages of that group are lost. Write 0 if no such fish were found."
        )


def _note_zeros(matrix: Matrix, what: str, warnings: list[str]) -> None:
    if zeros := int((matrix.values == 0).sum()):
        warnings.append(
            f"{matrix.file}: {what} has {zeros} zero(s). A lognormal cannot hold them, so the "
            "hypothesis reads them as missing."
        )
