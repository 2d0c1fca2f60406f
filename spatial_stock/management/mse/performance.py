"""The tables and the summary of a management strategy evaluation."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.management.mse.closed_loop import Outcome
from spatial_stock.management.mse.evaluation import WEIGHTED, Scenario, StrategyEvaluation
from spatial_stock.management.mse.risk import weighted_worst, worst_part
from spatial_stock.management.mse.statistics import (
    Performance,
    difference,
    mean_and_error,
    references_by_run,
)
from spatial_stock.management.operating_model.units import TOTAL, ManagementUnit, added, shared_rows
from spatial_stock.progress import Progress

HIGHEST_YEARLY = "highest_yearly_risk"
_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_OFTEN_SHORT, _OFTEN_BELOW = 0.01, 0.25
_KEYS = ["procedure", "hypothesis", "scope", "part"]
_FIGURES = ["value", "standard_error", "difference", "difference_se"]


class StatisticColumn(NamedTuple):
    """All the procedures under one hypothesis, or under the mixture of them."""

    name: str
    scenario: Scenario | None
    units: list[ManagementUnit]
    performances: list[Performance]
    weights: np.ndarray | None = None
    """Of the runs of the outcomes, where those of several hypotheses lie end to end."""


def columns_of(
    evaluation: StrategyEvaluation,
    controls: Sequence[Mapping[str, float]],
    progress: Progress | None = None,
) -> Iterator[StatisticColumn]:
    kept = []
    for scenario, performances in evaluation.run(controls, progress):
        column = StatisticColumn(scenario.name, scenario, evaluation.units(scenario), performances)
        kept += [column] * evaluation.weighted
        yield column
    if kept:
        yield _mixture(kept, np.array([each.probability for each in evaluation.scenarios]))


def _mixture(columns: list[StatisticColumn], probabilities: np.ndarray) -> StatisticColumn:
    """Only of units that mean the same under every hypothesis."""
    rows = shared_rows([column.units for column in columns])
    performances = []
    for own in zip(*(column.performances for column in columns), strict=True):
        pairs = list(zip(own, rows, strict=True))
        arrays = [
            [a if key == "quotas" else a[:, at] for key, a in p.outcome._asdict().items()]
            for p, at in pairs
        ]
        statistics = {
            name: np.tensordot(probabilities, [p.statistics[name][at] for p, at in pairs], 1)
            for name in own[0].statistics
        }
        outcome = Outcome(*(np.concatenate(each, -1) for each in zip(*arrays, strict=True)))
        performances.append(Performance(outcome, statistics))
    runs = columns[0].performances[0].outcome.catch.shape[-1]
    units = [columns[0].units[at] for at in rows[0]]
    return StatisticColumn(WEIGHTED, None, units, performances, np.repeat(probabilities, runs))


def tabulated(
    evaluation: StrategyEvaluation,
    names: Sequence[str],
    controls: Sequence[Mapping[str, float]],
    progress: Progress | None,
) -> tuple[dict[str, Any], dict[str, pd.DataFrame], list[str]]:
    """The fields of the summary, the tables and the warnings."""
    warnings = list(evaluation.warnings())
    for procedure, own in zip(evaluation.procedures, controls, strict=True):
        warnings += procedure.doubts(own)
    statistics, trajectories, quotas, entries = [], list[pd.DataFrame](), [], []
    risks, fishing = list[pd.DataFrame](), list[pd.DataFrame]()
    for column in columns_of(evaluation, controls, progress):
        scenario = column.scenario
        for at, name in enumerate(names):
            rows = list(statistic_rows(evaluation, name, column, at))
            statistics += rows
            trajectories += _trajectories(evaluation, name, column, at)
            outcome = column.performances[at].outcome
            for i, quota in enumerate(evaluation.procedures[at].file.quotas):
                keys = {"procedure": name, "hypothesis": column.name, "quota": str(quota)}
                quotas.append(_spread(keys, evaluation.years, outcome.quotas[:, i], column.weights))
            probability = None if scenario is None else scenario.probability
            heading = {"procedure": name, "hypothesis": column.name, "probability": probability}
            entries.append(entry := heading | _entry(evaluation, column, outcome, rows))
            risks.append(_yearly_risks(evaluation, name, column, at))
            fishing += _fishing(evaluation, name, column, at)
            rivals = [e for e in entries[:-1] if e["procedure"] == name and scenario is None]
            _add_risks(entry, column.units, risks[-1], rivals)
            entry["recruitment_depends_on_spawners"] = evaluation.has_curves(scenario)
        warnings += [] if scenario is None else _already_below(evaluation, scenario, column)
    tables = {
        "statistics": pd.DataFrame(statistics, columns=[*_KEYS, "statistic", *_FIGURES]),
        "trajectories": pd.concat(trajectories, ignore_index=True),
        "quotas": pd.concat(quotas, ignore_index=True),
        "risk": pd.concat(risks, ignore_index=True),
        "fishing_mortality": pd.concat(fishing, ignore_index=True),
    }
    leading = entries[-len(names) if evaluation.weighted else 0]
    fields = {
        "assessments": [each.heading() for each in evaluation.assessments],
        "first_year": evaluation.years[0],
        "last_year": evaluation.years[-1],
        "runs": evaluation.settings.runs,
        **{key: value for key, value in leading.items() if key != "probability"},
        "assumptions": evaluation.assumptions(),
        "projections": entries,
    }
    return fields, tables, [*warnings, *_shortfalls(entries)]


def _yearly_risks(
    evaluation: StrategyEvaluation, name: str, column: StatisticColumn, at: int
) -> pd.DataFrame:
    below, runs = column.performances[at].outcome.below, evaluation.settings.runs
    assert below is not None
    # Run by run the hypotheses of a mixture meet the same random numbers, so they are added first.
    weights = np.ones(1) if column.weights is None else column.weights[::runs]
    below = np.einsum("yuhr,h->yur", below.reshape(*below.shape[:2], -1, runs), weights)
    rows = [
        (name, column.name, unit.scope, unit.label, year, *mean_and_error(own[i], evaluation.draws))
        for i, unit in enumerate(column.units)
        for year, own in zip(evaluation.years, below, strict=True)
    ]
    return pd.DataFrame(rows, columns=[*_KEYS, "year", "risk", "standard_error"])


def _add_risks(
    entry: dict[str, Any], units: list[ManagementUnit], yearly: pd.DataFrame, rivals: Sequence[dict]
) -> None:
    """The highest yearly risk, and the worst part. A mixture has the entries of its `rivals`."""
    for row in yearly.loc[yearly.groupby("part")["risk"].idxmax()].itertuples():
        entry["statistics"][row.part][HIGHEST_YEARLY] = row.risk
        entry["standard_errors"][row.part][HIGHEST_YEARLY] = row.standard_error
    entry["worst"] = {
        key: weighted_worst([e["worst"][key] for e in rivals], [e["probability"] for e in rivals])
        if rivals
        else worst_part(units, np.array([entry["statistics"][u.label][key] for u in units]))
        for key in ("risk", HIGHEST_YEARLY)
    }


def _fishing(
    evaluation: StrategyEvaluation, name: str, column: StatisticColumn, at: int
) -> Iterator[pd.DataFrame]:
    rates = column.performances[at].outcome.fishing_mortality
    assert rates is not None
    for i, unit in enumerate(column.units):
        keys = dict(zip(_KEYS, (name, column.name, unit.scope, unit.label), strict=True))
        yield _spread(keys, evaluation.years, rates[:, i], column.weights)


def _already_below(
    evaluation: StrategyEvaluation, scenario: Scenario, column: StatisticColumn
) -> Iterator[str]:
    species, first = evaluation.species(scenario), column.performances[0].outcome.start
    threshold, _ = references_by_run(species, evaluation.settings.runs)
    stocks = [[u for u in each.units if u.scope == "stock"] or each.units[:1] for each in species]
    for unit, share in zip(column.units, (first < threshold)[0].mean(1), strict=True):
        if share > _OFTEN_BELOW and any(unit is each for own in stocks for each in own):
            yield (
                f"Under {scenario.name}, {unit.label} starts below its risk threshold in "
                f"{share:.0%} of the runs, whatever is caught. See --threshold."
            )


def _shortfalls(entries: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    worst: dict[str, float] = {}
    for entry in entries:
        shares = [own["catch_not_taken"] for own in entry["statistics"].values()]
        worst[entry["procedure"]] = max(worst.get(entry["procedure"], 0.0), *shares)
    for name, share in worst.items():
        if share > _OFTEN_SHORT:
            yield (
                f"Under {name}, some of the catch could not be taken in up to {share:.0%} of the "
                "years. Those runs are kept, with the catch that was taken."
            )


def statistic_rows(
    evaluation: StrategyEvaluation, name: str, column: StatisticColumn, at: int
) -> Iterator[tuple[Any, ...]]:
    """A difference is from the first procedure, run by run, so its error is the smaller."""
    first, own = (column.performances[i].statistics for i in (0, at))
    for i, unit in enumerate(column.units):
        for statistic, values in own.items():
            figures = mean_and_error(values[i], evaluation.draws)
            gap = mean_and_error(difference(values[i], first[statistic][i]), evaluation.draws)
            gap = gap if at else (np.nan, np.nan)
            yield name, column.name, unit.scope, unit.label, statistic, *figures, *gap


def _entry(
    evaluation: StrategyEvaluation, column: StatisticColumn, outcome: Outcome, rows: list[tuple]
) -> dict[str, Any]:
    totals = [i for i, unit in enumerate(column.units) if unit.scope == TOTAL]
    biomass = _quantiles(outcome.spawning_biomass[:, totals].sum(1), [0.5], column.weights)[0]
    values: dict[str, dict[str, float]] = {}
    errors: dict[str, dict[str, float]] = {}
    for *_, unit, statistic, value, error, _difference, _error in rows:
        values.setdefault(unit, {})[statistic] = value
        errors.setdefault(unit, {})[statistic] = error
    return {
        "spawning_biomass": dict(zip(evaluation.years, biomass, strict=True)),
        "mean_catch": sum(values[column.units[i].label]["mean_catch"] for i in totals),
        "statistics": values,
        "standard_errors": errors,
    }


def _trajectories(
    evaluation: StrategyEvaluation, name: str, column: StatisticColumn, at: int
) -> Iterator[pd.DataFrame]:
    outcome = column.performances[at].outcome
    histories = [
        (species.plan.conditioning.years, history)
        for species in ([] if column.scenario is None else evaluation.species(column.scenario))
        for history in added(species.units, np.moveaxis(species.plan.conditioning.spawning, 1, 0))
    ]
    for i, unit in enumerate(column.units):
        keys = dict(zip(_KEYS, (name, column.name, unit.scope, unit.label), strict=True))
        if histories:
            own = keys | {"quantity": "spawning_biomass", "projected": False}
            yield _spread(own, *histories[i], None)
        for quantity in ("spawning_biomass", "catch"):
            own = keys | {"quantity": quantity, "projected": True}
            yield _spread(own, evaluation.years, getattr(outcome, quantity)[:, i], column.weights)


def _quantiles(values: np.ndarray, shares: list[float], weights: np.ndarray | None) -> np.ndarray:
    if weights is None:
        return np.quantile(values, shares, axis=1)
    return np.quantile(values, shares, axis=1, weights=weights, method="inverted_cdf")


def _spread(
    keys: Mapping[str, Any], years: Any, values: np.ndarray, weights: np.ndarray | None
) -> pd.DataFrame:
    """Of `values[year, run]`."""
    quantiles = _quantiles(values, list(_QUANTILES.values()), weights)
    columns = {"year": list(years), "mean": np.average(values, 1, weights)}
    return pd.DataFrame({**keys, **columns, **dict(zip(_QUANTILES, quantiles, strict=True))})
