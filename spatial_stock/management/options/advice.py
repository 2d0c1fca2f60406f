"""Catch options under all the hypotheses: the fields of the summary, and the tables."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from spatial_stock.faults import refusal
from spatial_stock.inference.parallel.workers import available_cores, one_blas_thread
from spatial_stock.management.mse.evaluation import Scenario, first_year, shared_notes
from spatial_stock.management.options.forecast import RULE, AdviceSettings, Forecast
from spatial_stock.management.options.structure import cost_of_structure
from spatial_stock.management.options.table import Column, effect_of_structure, gaps_in, mixture
from spatial_stock.progress import Progress, StageProgress, report_for, side_by_side


def advised(
    scenarios: Sequence[Scenario], settings: AdviceSettings, years: int, progress: Progress | None
) -> tuple[dict[str, Any], dict[str, pd.DataFrame], list[str]]:
    """With the warnings. The cost of structure is over so many `years`; with 0 it is left out."""
    first_year([scenario.assessments[0] for scenario in scenarios], settings.start)
    names = [scenario.name for scenario in scenarios]
    reports = [report_for(name, progress) for name in names]

    def in_parallel(jobs: Sequence[Callable[[StageProgress], Any]]) -> list[Any]:
        with one_blas_thread():
            return side_by_side(list(zip(jobs, reports, strict=True)), available_cores())

    found = in_parallel([partial(_forecast, each, settings) for each in scenarios])
    forecasts, columns = zip(*found, strict=True)
    for other in forecasts if scenarios[0].probability is not None else ():
        _require_one_scale(forecasts[0], other)
    entries = [column.entries() for column in columns]
    rows = [row for column, own in zip(columns, entries, strict=True) for row in column.rows(own)]
    at_age = [
        row
        for column, forecast in zip(columns, forecasts, strict=True)
        for row in column.rows_at_age(forecast.conditioning.space.ages[0])
    ]
    warnings: list[str] = []
    tables = {"options": rows, "fishing_at_age": at_age}
    fields: dict[str, Any] = {
        "advice_year": forecasts[0].year,
        "runs": settings.runs,
        "hypothesis": names[0],
        "options": entries[0],
        "recruitment_depends_on_spawners": forecasts[0].conditioning.has_curves,
    }
    if len(scenarios) > 1 and scenarios[0].probability is not None:
        probabilities = [scenario.probability or 0.0 for scenario in scenarios]
        mixed, own = mixture(columns, entries, probabilities)
        rows += mixed.rows(own)
        warnings += gaps_in(mixed, columns)
        curves = all(forecast.conditioning.has_curves for forecast in forecasts)
        fields |= {
            "hypothesis": mixed.name,
            "options": own,
            "recruitment_depends_on_spawners": curves,
        }
        fields |= effect_of_structure(names, entries)
        if years and all(len(forecast.conditioning.space.areas) > 1 for forecast in forecasts):
            cost, words = cost_of_structure(
                names, forecasts, probabilities, own, years, in_parallel
            )
            tables["structure"] = cost
            fields |= {"cost_of_structure": cost, "cost_of_structure_method": words}
    for report in reports:
        report("done", 1.0)
    if settings.target is not None and all(each["name"] != RULE for each in fields["options"]):
        lacking = " or ".join(column.name for column in columns if RULE not in column.options)
        raise refusal(None, f"{lacking} has no {settings.target}. Give another --target.")
    fields["assumptions"] = shared_notes(
        {name: forecast.describe() for name, forecast in zip(names, forecasts, strict=True)}
    )
    fields["assessments"] = [
        _assessment(*each) for each in zip(scenarios, forecasts, entries, strict=True)
    ]
    warnings += [
        f"{name}: " * (len(names) > 1) + text
        for name, forecast in zip(names, forecasts, strict=True)
        for text in forecast.all_warnings()
    ]
    return fields, {name: pd.DataFrame(own) for name, own in tables.items()}, warnings


@np.errstate(all="ignore")
def _forecast(
    scenario: Scenario, settings: AdviceSettings, report: StageProgress
) -> tuple[Forecast, Column]:
    report("forecasting", None)
    forecast = Forecast(scenario.assessments[0], settings)
    column = Column(scenario.name, forecast.units, forecast.options())
    return forecast, column


def _require_one_scale(first: Forecast, other: Forecast) -> None:
    ours, theirs = first.conditioning.measure_text, other.conditioning.measure_text
    if ours != theirs:
        raise refusal(
            None,
            f"Fishing mortality is {ours} in {first.assessment.name}, but {theirs} in "
            f"{other.assessment.name}, so their advice cannot be mixed. Give --ages.",
        )


def _assessment(scenario: Scenario, forecast: Forecast, options: list) -> dict[str, Any]:
    limits = np.median(forecast.references.threshold, 1)
    return forecast.assessment.heading() | {
        "name": scenario.name,
        "probability": scenario.probability,
        "recruitment_depends_on_spawners": forecast.conditioning.has_curves,
        "last_catch": np.median(forecast.last_catch),
        "limits": {unit.label: limit for unit, limit in zip(forecast.units, limits, strict=True)},
        "reference_points": forecast.points,
        "options": options,
    }
