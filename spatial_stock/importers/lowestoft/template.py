"""The hypothesis for imported stocks: a separable model of catch at age, one area for each."""

from typing import Any

import numpy as np

from spatial_stock.importers.lowestoft.assessment import LowestoftAssessment
from spatial_stock.importers.lowestoft.files import LowestoftSurvey, Matrix
from spatial_stock.importers.writing import Noted, ours, ranges, span

_DESCRIPTION = (
    "A separable model of catch at age, made from Lowestoft files as a place to start. Its priors "
    "are wide, and are centred on the scale of the data: state your own before you compare "
    "hypotheses."
)
_BIOLOGY = {
    "natural_mortality": "natural_mortality",
    "weight": "stock_weight",
    "maturity": "maturity",
}
_SPAWNING = {
    "spawning_time": "mortality_before_spawning",
    "fishing_before_spawning": "fishing_before_spawning",
}
_SECTIONS = ("parameters", "quantities", "stocks", "fleets", "observations")


def document_of(assessments: list[LowestoftAssessment], title: str) -> dict[str, Any]:
    first = assessments[0]
    document = {
        "format": 1,
        "title": title,
        "description": _DESCRIPTION,
        "years": span(first.years),
        "steps": 1,
        "ages": f"{span(first.ages)}+",
        "areas": [each.area for each in assessments if each.area],
    }
    timed = any(_table(each, kind) for each in assessments for kind in _SPAWNING.values())
    for key, kind in (_BIOLOGY | _SPAWNING if timed else _BIOLOGY).items():
        by_area = {each.area: _table(each, kind) for each in assessments}
        document[key] = {"area": by_area} if first.area else by_area[None]
    sections: dict[str, dict[str, Any]] = {name: {} for name in _SECTIONS}
    for each in assessments:
        _Writer(each, sections).write()
    return document | sections


def _table(assessment: LowestoftAssessment, kind: str) -> str | int:
    if kind in _SPAWNING.values() and not (
        kind in assessment.matrices and assessment.cut(kind).any()
    ):
        return 0
    return f"{assessment.named(kind)}.csv"


class _Writer:
    def __init__(self, assessment: LowestoftAssessment, sections: dict[str, Any]) -> None:
        self.assessment, self.sections, self.named = assessment, sections, assessment.named
        self.ages, self.numbers = assessment.ages, _rough_numbers(assessment)

    def write(self) -> None:
        self._stock()
        if self.assessment.undivided_years:
            self._whole_fishery()
        for name in self.assessment.fleets:
            self._fleet(name)
        for name, survey in self.assessment.surveys.items():
            self._survey(name, survey)

    def _add(self, section: str, name: str, entry: Any) -> str:
        self.sections[section][self.named(name)] = entry
        return self.named(name)

    def _parameter(self, name: str, prior: str, **keys: Any) -> str:
        return self._add("parameters", name, ours(prior, **keys))

    def _stock(self) -> None:
        older, log_start = f"{self.ages[1]}+", np.log(self.numbers[1:]).mean()
        mean = self._parameter("mean_recruitment", f"lognormal({self.numbers[0]:.2g}, 2)")
        deviation = self._parameter("recruitment_deviation", "normal(0, 1)", by=["year"])
        start = self._parameter(
            "log_start_numbers", f"normal({log_start:.1f}, 3)", by=["age"], ages=older
        )
        youngest = Noted({"value": 0}, "The youngest age is the first year's recruits.")
        self.sections["stocks"][self.assessment.area or "stock"] = {
            "areas": self.assessment.area,
            "start": {"numbers": [youngest, {"ages": older, "value": f"exp({start})"}]},
            "recruitment": {"mean": mean, "deviation": deviation},
        }

    def _whole_fishery(self) -> None:
        assessment = self.assessment
        # The two oldest ages share full selection, which pins the plus group to the age below.
        selected, years = (
            span(self.ages[:-2] or self.ages[:1]),
            self._some(assessment.undivided_years),
        )
        log_f = self._parameter("log_fishing_mortality", "normal(-1, 1)", by=["year"], years=years)
        logs = self._parameter("log_selectivity", "normal(0, 2)", by=["age"], ages=selected)
        cases = [{"value": 1}, {"ages": selected, "value": f"exp({logs})"}]
        weight = "catch_weight" if "catch_weight" in assessment.matrices else None
        fleet = self._fishing("fishery", log_f, cases, weight, years)
        self._catch("catch", fleet, "catch_numbers", assessment.matrices["catch_numbers"], years)

    def _fleet(self, name: str) -> None:
        catch = self.assessment.fleets[name]
        years = self._some(self.assessment.years_of(name))
        caught = [self.ages[at] for at in np.flatnonzero((catch.numbers.values > 0).any(0))]
        tied = caught[-2:] == list(self.ages[-2:])
        blocks = {"age": [*caught[:-2], f"{caught[-2]}+"]} if tied else None
        log_f = self._parameter(f"{name}_log_f", "normal(-2, 2)", by=["year"], years=years)
        logs = self._parameter(
            f"{name}_log_selectivity",
            "normal(0, 2)",
            by=["age"],
            ages=None if tied else ranges(caught),
            blocks=blocks,
        )
        cases = [{"value": 0}, {"ages": ranges(caught), "value": f"exp({logs})"}]
        weight = f"{name}_catch_weight" if catch.weight else None
        fleet = self._fishing(name, log_f, cases, weight, years)
        self._catch(f"{name}_catch", fleet, f"{name}_catch_numbers", catch.numbers, years)

    def _some(self, years: list[int]) -> Any:
        return None if len(years) == len(self.assessment.years) else ranges(years)

    def _fishing(self, name: str, log_f: str, cases: Any, weight: str | None, years: Any) -> str:
        keys = {
            "areas": self.assessment.area,
            "years": years,
            "timing": "continuous",
            "fishing_mortality": f"exp({log_f})",
            "selectivity": self._add("quantities", f"{name}_selectivity", cases),
            "weight": weight and f"{self.named(weight)}.csv",
        }
        return self._add("fleets", name, keys)

    def _catch(self, name: str, fleet: str, table: str, numbers: Matrix, years: Any) -> None:
        alone = not (self.assessment.area or self.assessment.fleets)
        keys = {
            "table": self._observed(table, numbers, self.ages, years),
            "of": "catch",
            "fleets": None if alone else fleet,
            "likelihood": "lognormal",
            "sd": self._parameter(f"{name}_sd", "lognormal(0.3, 0.5)"),
        }
        self._add("observations", f"{name}_at_age", keys)

    def _survey(self, name: str, survey: LowestoftSurvey) -> None:
        assessment, by = self.assessment, dict[str, Any]()
        ages, measure = assessment.ages_seen(survey), dict[str, Any](of=survey.of)
        if survey.of == "numbers":
            present = self.numbers[np.subtract(ages, self.ages.start)]
            by, measure["elapsed"] = {"by": ["age"], "ages": span(ages)}, float(f"{survey.time:g}")
        elif survey.of == "spawning_biomass":
            spawning = (assessment.cut("stock_weight") * assessment.cut("maturity")).mean(axis=0)
            present = np.maximum(self.numbers @ spawning, 1e-9)
        else:
            present = np.exp(-1)
        middle = np.nanmean(np.log(assessment.seen(survey) / present))
        log_q = self._parameter(f"{name}_log_catchability", f"normal({middle:.1f}, 3)", **by)
        keys = {
            "table": self._observed(name, survey.index, ages, None),
            **measure,
            "areas": assessment.area,
            "catchability": f"exp({log_q})",
            "likelihood": "lognormal",
            "sd": self._parameter(f"{name}_sd", "lognormal(0.4, 0.5)"),
        }
        self._add("observations", name, keys)

    def _observed(self, name: str, matrix: Matrix, ages: range, years: Any) -> Any:
        rows = {"age": f"{ages.start}+"} if matrix.ages.start < ages.start else {}
        options: dict[str, Any] = {"missing": 0} if (matrix.values == 0).any() else {}
        if rows := rows | ({"year": years} if years else {}):
            options = options | {"rows": rows}
        file = f"{self.named(name)}.csv"
        return {"table": file, **options} if options else file


def _rough_numbers(assessment: LowestoftAssessment) -> np.ndarray:
    """The numbers at age that would yield the mean catch, by Pope's cohort analysis."""
    catch = np.nan_to_num(assessment.cut("catch_numbers")).mean(axis=0)
    mortality = np.minimum(assessment.cut("natural_mortality").mean(axis=0), 5)
    numbers, older = np.zeros(len(catch)), 1e-6 * catch.max()
    for age in reversed(range(len(catch))):
        numbers[age] = older = older * np.exp(mortality[age]) + catch[age] * np.exp(
            mortality[age] / 2
        )
    return numbers
