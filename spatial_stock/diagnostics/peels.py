"""Refits without the last years' observations: how the estimates move, and how well they forecast.

A peel keeps the model's years and its catches, and gives the later observations no weight. So no
window of years has to move, and the peel's later years are a forecast under the known catch.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from spatial_stock.diagnostics.findings import (
    LEVEL,
    NOT_RUN,
    Finding,
    flagged,
    judged,
    labelled_rows,
)
from spatial_stock.fitting.fitted import FittedModel, Refit
from spatial_stock.inference.density.box import box_of, edges_of, sides_of
from spatial_stock.inference.mode.find import Mode
from spatial_stock.model.model import LOG_PENALTY
from spatial_stock.observations.observation import LikelihoodComponent

QUANTITIES = ("spawning_biomass", "recruits")
LEAST_RHO = 0.1
"""A smaller one is not worth a concern, however sure it is."""
LEAST_YEARS_KEPT = 3
_STEP = 1e-4
_TOO_SHORT = Finding(NOT_RUN, "No peel could be fitted.")


class Logs(NamedTuple):
    """Estimates on the log scale, with their covariance by the delta method."""

    values: np.ndarray
    covariance: np.ndarray


class Peel(NamedTuple):
    last_year: int
    """The last with data."""
    forecast_year: int
    """The next with data."""
    by_year: dict[str, Logs]
    indices: list[Logs]
    sds: list[np.ndarray]
    log_penalty: float


def _years(part: LikelihoodComponent) -> np.ndarray:
    return np.array([cell[0] for cell in part.rows.covers["year"].values()])


def _until(year: int, part: LikelihoodComponent) -> np.ndarray:
    return _years(part) <= year


def _indices(fitted: FittedModel) -> list[LikelihoodComponent]:
    return [p for p in fitted.model.components if p.likelihood.index]


def peel(fitted: FittedModel, count: int) -> tuple[list[Peel], list[str]]:
    """The whole fit and then each peel; and what went wrong with any that is left out."""
    observed = (
        _years(part)[part.weights * np.ones(len(part.rows)) > 0] for part in fitted.model.components
    )
    years = np.unique(np.concatenate(list(observed)))[LEAST_YEARS_KEPT - 1 :][::-1][: count + 1]
    refits = [
        Refit(f"to {year}", fitted.with_rows(partial(_until, year)), fitted.mode.values)
        for year in years[1:]
    ]
    modes, failures = fitted.refit("peeling", refits)
    spans = zip(years.tolist(), [0, *years.tolist()], [fitted.mode, *modes], strict=False)
    return [
        _described(fitted, mode, last, coming) for last, coming, mode in spans if mode
    ], failures


def _described(fitted: FittedModel, mode: Mode, last_year: int, forecast_year: int) -> Peel:
    covariance, edges = np.nan_to_num(mode.covariance), edges_of(fitted.target)
    box = box_of(edges, sides_of(edges, mode.values), fitted.target.scale)
    steps = _STEP * np.sqrt(np.diag(covariance))
    steps = np.where(mode.values + steps < box.upper, steps, -steps)
    points = mode.values[:, None] + np.column_stack([0 * steps, np.diag(steps)])

    def logs(array: np.ndarray) -> Logs:
        with np.errstate(all="ignore"):
            found = np.log(array)
            slopes = (found[:, 1:] - found[:, :1]) / np.where(steps, steps, np.inf)
            return Logs(found[:, 0], slopes @ covariance @ slopes.T)

    derived, likelihoods = (
        fitted.model.derived(points),
        [each.likelihood for each in _indices(fitted)],
    )
    totals = {
        name: derived[name].array.reshape(len(derived[name].array), -1, points.shape[1]).sum(axis=1)
        for name in QUANTITIES
    }
    wanted = [term for each in likelihoods for term in (each.expected, each.sd)]
    (penalty,), *arrays = fitted.model.evaluate_terms([LOG_PENALTY, *wanted], points)
    shapes = [(len(each.rows), points.shape[1]) for each in likelihoods for _ in range(2)]
    arrays = [np.broadcast_to(array, shape) for array, shape in zip(arrays, shapes, strict=True)]
    return Peel(
        last_year,
        forecast_year,
        {name: logs(total) for name, total in totals.items()},
        [logs(array) for array in arrays[::2]],
        [array[:, 0] for array in arrays[1::2]],
        float(penalty[0]),
    )


def retrospective(fitted: FittedModel, peels: list[Peel]) -> Finding:
    if len(peels) < 2:
        return _TOO_SHORT
    years = np.array(fitted.model.hypothesis.space.years)
    paths = pd.concat(
        pd.DataFrame(
            {"last_year": each.last_year, "quantity": name, "year": years}
            | {"value": np.exp(logs.values), "log_sd": np.sqrt(np.diag(logs.covariance).clip(0))}
        )[years <= each.last_year]
        for each in peels
        for name, logs in each.by_year.items()
    )
    table = pd.DataFrame(
        [(name, len(peels) - 1, *_rho(peels, name, years[0])) for name in QUANTITIES],
        columns=["quantity", "peels", "rho", "sd_by_chance", "p_value"],
    )
    rho, chance, p_value = table.loc[0, ["rho", "sd_by_chance", "p_value"]]
    figures = f"Mohn's rho is {rho:+.2f}, where chance gives 0 +/- {chance:.2f}"
    held = [
        str(each.last_year) for each in peels[1:] if each.log_penalty < peels[0].log_penalty - 0.01
    ]
    if held:
        figures += f"; the need to yield later catches holds up the peels to {', '.join(held)}"
    way = "down" if rho > 0 else "up"
    concerns = [f"spawning biomass is revised {way} as data come in: {figures}"]
    return judged(
        concerns * bool(p_value < LEVEL and abs(rho) > LEAST_RHO),
        f"For spawning biomass, {figures}.",
        peels=paths.reset_index(drop=True),
        mohns_rho=table,
    )


def _rho(peels: list[Peel], name: str, first_year: int) -> tuple[float, float, float]:
    """If the model is right, revisions have mean 0, and the covariance that the new data remove."""
    whole, *fits = (each.by_year[name] for each in peels)
    ends = [each.last_year - first_year for each in peels[1:]]
    revisions = np.array([fit.values[end] for fit, end in zip(fits, ends, strict=True)])
    revisions = revisions - whole.values[ends]
    variance = sum(
        fits[min(i, j)].covariance[a, b] - whole.covariance[a, b]
        for i, a in enumerate(ends)
        for j, b in enumerate(ends)
    )
    chance = max(variance, 1e-12) ** 0.5 / len(fits)
    return np.expm1(revisions).mean(), chance, 2 * stats.norm.sf(abs(revisions.mean()) / chance)


def hindcast(fitted: FittedModel, peels: list[Peel]) -> Finding:
    if len(peels) < 2:
        return _TOO_SHORT
    frames = [frame for frame in _forecasts(fitted, peels[1:]) if len(frame)]
    if not frames:
        return Finding(NOT_RUN, "No index has a value to forecast in the years that were peeled.")
    forecasts = pd.concat(frames).sort_values(["series", "year"], ignore_index=True)
    errors = {
        key: np.log(forecasts["observed"] / forecasts[key]).abs() for key in ("forecast", "naive")
    }
    errors["squares"] = (errors["forecast"] / forecasts["log_sd"]) ** 2
    by_series = forecasts.assign(**errors).groupby(["observation", "series"])
    sums, counts = by_series[list(errors)].sum(), by_series.size()
    table = pd.DataFrame({"forecasts": counts, "mase": sums["forecast"] / sums["naive"]})
    table = table.assign(p_value=stats.chi2.sf(sums["squares"], counts)).reset_index()
    table["flagged"] = flagged(table["p_value"]) & (table["mase"] > 1)
    return judged(
        (
            f"{row.series} is forecast worse than by its last value (MASE {row.mase:.2f}), and "
            "worse than the model itself expects"
            for row in table[table["flagged"]].sort_values("p_value").itertuples()
        ),
        f"The model forecasts {(table['mase'] < 1).sum()} of {len(table)} series better than their "
        "last value does"
        + (", and the rest within its own errors." if (table["mase"] >= 1).any() else "."),
        forecasts=forecasts,
        hindcast_skill=table,
    )


def _forecasts(fitted: FittedModel, peels: list[Peel]) -> Iterator[pd.DataFrame]:
    for position, part in enumerate(_indices(fitted)):
        rows = labelled_rows(part).assign(observed=part.rows.values)
        rows["naive"] = rows.sort_values("year").groupby("series")["observed"].shift()
        for each in peels:
            logs = each.indices[position]
            variance = np.diag(logs.covariance).clip(0) + each.sds[position] ** 2
            found = rows.assign(forecast=np.exp(logs.values), log_sd=np.sqrt(variance))
            found = found[_years(part) == each.forecast_year].dropna()
            yield found.drop(columns=["source", "bin"])
