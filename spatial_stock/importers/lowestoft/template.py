"""The hypothesis for an imported stock: a separable model of catch at age, in one area."""

import json
from typing import Any

import numpy as np

from spatial_stock.importers.lowestoft.assessment import LowestoftAssessment
from spatial_stock.importers.lowestoft.files import LowestoftSurvey, Matrix

_FILE = """\
format: 1
title: {title}
description: >-
  A separable model of catch at age in one area, made from Lowestoft files as a place to start.
  Its priors are wide, and are centred on the scale of the data: state your own before you
  compare hypotheses.

years: {years}
steps: 1
ages: {ages}+

parameters:
  mean_recruitment: {{prior: "lognormal({recruits:.2g}, 2)"}}
  recruitment_deviation: {{prior: "normal(0, 1)", by: [year]}}
  log_start_numbers: {{prior: "normal({log_start:.1f}, 3)", by: [age], ages: {second}+}}
  log_fishing_mortality: {{prior: "normal(-1, 1)", by: [year]}}
  log_selectivity: {{prior: "normal(0, 2)", by: [age], ages: {selected}}}
  catch_sd: {{prior: "lognormal(0.3, 0.5)"}}
{survey_parameters}
quantities:
  fishery_selectivity:
    - {{value: 1}}
    - {{ages: {selected}, value: exp(log_selectivity)}}

natural_mortality: natural_mortality.csv
weight: stock_weight.csv
maturity: maturity.csv
{spawning}
stocks:
  stock:
    start:
      numbers:
        - {{value: 0}}  # The youngest age is the first year's recruits.
        - {{ages: {second}+, value: exp(log_start_numbers)}}
    recruitment: {{mean: mean_recruitment, deviation: recruitment_deviation}}

fleets:
  fishery:
    timing: continuous
    fishing_mortality: exp(log_fishing_mortality)
    selectivity: fishery_selectivity
{catch_weight}
observations:
  catch_at_age:
    table: {catch_numbers}
    of: catch
    likelihood: lognormal
    sd: catch_sd
{surveys}"""

_SURVEY_PARAMETERS = """\
  {name}_log_catchability: {{prior: "normal({log_catchability:.1f}, 3)"{by}}}
  {name}_sd: {{prior: "lognormal(0.4, 0.5)"}}
"""

_SURVEY = """\
  {name}:
    table: {table}
    {measure}
    catchability: exp({name}_log_catchability)
    likelihood: lognormal
    sd: {name}_sd
"""


def hypothesis_text(assessment: LowestoftAssessment, title: str) -> str:
    ages, numbers = assessment.ages, _rough_numbers(assessment)
    surveys = [_survey(assessment, name, one, numbers) for name, one in assessment.surveys.items()]
    return _FILE.format(
        title=json.dumps(title),
        years=_span(assessment.years),
        ages=_span(ages),
        second=ages[1],
        # The two oldest ages share full selection, which pins the plus group to the age below.
        selected=_span(ages[:-2] or ages[:1]),
        recruits=numbers[0],
        log_start=np.log(numbers[1:]).mean(),
        survey_parameters="".join(_SURVEY_PARAMETERS.format(**survey) for survey in surveys),
        surveys="".join(_SURVEY.format(**survey) for survey in surveys),
        spawning=_spawning(assessment),
        catch_weight="    weight: catch_weight.csv\n" * ("catch_weight" in assessment.matrices),
        catch_numbers=_observed("catch_numbers", assessment.matrices["catch_numbers"], ages),
    )


def _survey(
    assessment: LowestoftAssessment, name: str, survey: LowestoftSurvey, numbers: np.ndarray
) -> dict[str, Any]:
    ages = assessment.ages_seen(survey)
    if survey.is_biomass:
        spawning = (assessment.cut("stock_weight") * assessment.cut("maturity")).mean(axis=0)
        present, by, measure = max(numbers @ spawning, 1e-9), "", "of: spawning_biomass"
    else:
        present = numbers[np.subtract(ages, assessment.ages.start)]
        by = f", by: [age], ages: {_span(ages)}"
        measure = f"of: numbers\n    elapsed: {survey.time:g}"
    return {
        "name": name,
        "table": _observed(name, survey.index, ages),
        "log_catchability": np.nanmean(np.log(assessment.seen(survey) / present)),
        "by": by,
        "measure": measure,
    }


def _observed(name: str, matrix: Matrix, ages: range) -> str:
    options = ", missing: 0" * bool((matrix.values == 0).any())
    options += f", rows: {{age: {ages.start}+}}" * (matrix.ages.start < ages.start)
    return f"{{table: {name}.csv{options}}}" if options else f"{name}.csv"


def _spawning(assessment: LowestoftAssessment) -> str:
    """The shares of natural and of fishing mortality that come before spawning."""
    natural, fishing = (
        f"{kind}.csv" if kind in assessment.matrices and assessment.cut(kind).any() else 0
        for kind in ("mortality_before_spawning", "fishing_before_spawning")
    )
    lines = f"spawning_time: {natural}\nfishing_before_spawning: {fishing}\n"
    return lines if natural or fishing else ""


def _span(labels: range) -> str:
    return f"{labels[0]}-{labels[-1]}" if len(labels) > 1 else f"{labels[0]}"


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
