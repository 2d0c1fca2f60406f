"""Refits without the last years' observations, for the retrospective and the hindcast.

A peel keeps the model's years and its catches, and gives the later observations no weight. So no
window of years has to move, and the peel's later years are a forecast under the known catch.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from spatial_stock.fitting.delta_method import DeltaMethod
from spatial_stock.fitting.fitted import FittedModel, Refit
from spatial_stock.inference.mode.find import Mode
from spatial_stock.model.model import LOG_PENALTY
from spatial_stock.observations.observation import LikelihoodComponent

QUANTITIES = ("spawning_biomass", "recruits")
LEAST_YEARS_KEPT = 3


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
    indices: dict[LikelihoodComponent, tuple[Logs, np.ndarray]]
    """The prediction of each row, and the sd of its log about that."""
    log_penalty: float


def _until(year: int, component: LikelihoodComponent) -> np.ndarray:
    return component.rows.years <= year


def peel(fitted: FittedModel, count: int) -> tuple[list[Peel], list[str]]:
    """The whole fit and then each peel; and what went wrong with any that is left out."""
    observed = [each.rows.years[each.weights > 0] for each in fitted.model.components]
    years = np.unique(np.concatenate(observed))[LEAST_YEARS_KEPT - 1 :][::-1][: count + 1]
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
    model, delta = fitted.model, DeltaMethod(fitted.target, mode)

    @np.errstate(all="ignore")
    def logs(array: np.ndarray) -> Logs:
        return Logs(np.log(array[:, 0]), delta.covariance(np.log(array)))

    derived, count = model.derived(delta.points), delta.points.shape[1]
    totals = {
        name: logs(derived[name].array.reshape(len(derived[name].array), -1, count).sum(axis=1))
        for name in QUANTITIES
    }
    indices = [each for each in model.components if each.likelihood.index]
    wanted = [term for each in indices for term in (each.likelihood.expected, each.likelihood.sd)]
    penalty, *arrays = model.evaluate_terms([LOG_PENALTY, *wanted], delta.points)
    forecasts = {
        each: (logs(np.broadcast_to(expected, (len(each.rows), count))), sd[:, 0])
        for each, expected, sd in zip(indices, arrays[::2], arrays[1::2], strict=True)
    }
    return Peel(last_year, forecast_year, totals, forecasts, float(penalty[0, 0]))
