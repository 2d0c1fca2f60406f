"""Refits without the last years' observations, for the retrospective and the hindcast.

A peel keeps the model's years and its catches, and gives the later observations no weight. So no
window of years has to move, and the peel's later years are a forecast under the known catch.
It is searched for afresh: a start at the whole fit would leave that fit's values wherever the
earlier data say nothing, and would choose among the peaks.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from spatial_stock.fitting.delta_method import DeltaMethod
from spatial_stock.fitting.fitted import FittedModel, Refit
from spatial_stock.inference.density.unconstrained import prior_values
from spatial_stock.inference.mode.find import FLAT, Mode
from spatial_stock.inference.mode.newton import widths_from
from spatial_stock.model.model import LOG_PENALTY
from spatial_stock.model.priors import estimated
from spatial_stock.observations.observation import LikelihoodComponent

QUANTITIES = ("spawning_biomass", "recruits")
LEAST_YEARS_KEPT = 3
_MOVES = 1e-3
"""The least change in a log, over a prior's width, that is no rounding error."""


class Logs(NamedTuple):
    """Estimates on the log scale, with their covariance by the delta method."""

    values: np.ndarray
    """NaN for what neither the data nor the peak of a prior gives a value."""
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
    refits = [Refit(f"to {year}", fitted.knowing_only(partial(_until, year))) for year in years[1:]]
    modes, failures = fitted.refit("peeling", refits)
    spans = zip(years.tolist(), [0, *years.tolist()], [fitted.mode, *modes], strict=False)
    return [
        _described(fitted, mode, last, coming) for last, coming, mode in spans if mode
    ], failures


def _spreads(fitted: FittedModel, mode: Mode) -> tuple[np.ndarray, np.ndarray]:
    """The covariance of the parameters, and the directions along which nothing holds them.

    Where the posterior is flat, a proper prior, such as a uniform one, still gives it a width.
    """
    scale, free = fitted.target.scale, ~np.isin(fitted.target.names, mode.on_bounds)
    if not mode.flat:
        return np.nan_to_num(mode.covariance), np.zeros((scale.size, 0))
    proper = np.zeros(scale.size, bool)
    for each, places in estimated(fitted.model):
        proper[places] = not (each.distribution and each.distribution.family.improper)
    widths = widths_from(mode.hessian, scale)
    values, own = np.linalg.eigh((-mode.hessian * np.outer(widths, widths))[np.ix_(free, free)])
    vectors, curved = np.eye(scale.size)[:, free] @ own * widths[:, None], values > FLAT
    level = np.linalg.qr(vectors[:, ~curved] / scale[:, None])[0]
    held, turned = np.linalg.eigh(level[proper].T @ level[proper])
    level, confined = level @ turned * scale[:, None], held > _MOVES**2
    roots = np.c_[
        vectors[:, curved] / np.sqrt(values[curved]), level[:, confined] / np.sqrt(held[confined])
    ]
    return roots @ roots.T, level[:, ~confined]


def _unstranded(fitted: FittedModel, mode: Mode, last_year: int) -> np.ndarray:
    """For each value that only the slope of its prior has put on a bound: the mode, with that
    value at its prior's median."""
    model, on_bounds = fitted.model, np.isin(fitted.target.names, mode.on_bounds)
    if not on_bounds.any():
        return np.zeros((on_bounds.size, 0))
    medians = prior_values(fitted.target, np.zeros((on_bounds.size, 1)))
    points = np.where(np.diag(on_bounds)[:, on_bounds], medians, mode.values[:, None])
    wanted = [each.log_likelihoods for each in model.components]
    found = model.evaluate_terms(wanted, np.c_[mode.values, points])
    pairs = zip(model.components, found, strict=True)
    kept = np.vstack([own[_until(last_year, each)] for each, own in pairs])
    return points[:, np.isclose(kept[:, 1:], kept[:, :1], rtol=1e-12, atol=0).all(0)]


def _described(fitted: FittedModel, mode: Mode, last_year: int, forecast_year: int) -> Peel:
    model, delta = fitted.model, DeltaMethod(fitted.target, mode)
    covariance, loose = _spreads(fitted, mode)
    points = np.c_[delta.points, _unstranded(fitted, mode, last_year)]

    @np.errstate(all="ignore")
    def logs(array: np.ndarray) -> Logs:
        near, moved = np.hsplit(np.log(array), [delta.points.shape[1]])
        slopes = delta.slopes(near)
        unknown = (np.abs(np.c_[slopes @ loose, moved - near[:, :1]]) > _MOVES).any(axis=1)
        return Logs(np.where(unknown, np.nan, near[:, 0]), slopes @ covariance @ slopes.T)

    derived, count = model.derived(points), points.shape[1]
    totals = {
        name: logs(derived[name].array.reshape(len(derived[name].array), -1, count).sum(axis=1))
        for name in QUANTITIES
    }
    indices = [each for each in model.components if each.likelihood.index]
    wanted = [t for each in indices for t in each.likelihood.forecast(_until(last_year, each))]
    penalty, *arrays = model.evaluate_terms([LOG_PENALTY, *wanted], points)
    forecasts = {
        each: (logs(np.broadcast_to(expected, (len(each.rows), count))), sd[:, 0])
        for each, expected, sd in zip(indices, arrays[::2], arrays[1::2], strict=True)
    }
    return Peel(last_year, forecast_year, totals, forecasts, float(penalty[0, 0]))
