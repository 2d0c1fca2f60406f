"""What each year adds to a hypothesis's log evidence."""

import math
from typing import NamedTuple

import numpy as np

from spatial_stock.comparison.pointwise import Pointwise
from spatial_stock.model.model import Model
from spatial_stock.model.priors import estimated, normal_scores
from spatial_stock.model.process_error import SurvivalProcessError


class YearlyEvidence(NamedTuple):
    """The log evidence as a function of a weight for each year, to second order about 1."""

    fit: np.ndarray
    """`[year]`: the mean log likelihood."""
    complexity: np.ndarray
    """`[year]`: minus the divergence from their priors of the year's own parameters."""
    pulls: np.ndarray
    """`[year, direction]`: how many posterior sds each year pulls the parameters that all share."""
    correlation: float
    """Between the parameters of successive years, beyond what their priors expect."""

    @property
    def parts(self) -> np.ndarray:
        return self.fit + self.complexity


def yearly_evidence(model: Model, found: Pointwise) -> YearlyEvidence:
    """A model with a deviation for each year may fit every year, and pay in its prior instead.

    So each year is charged for its own parameters. Those of a year without data are charged to the
    next year that has some.
    """
    years, logs = found.years, found.by_year()
    own, series = _years_of_parameters(model)
    yearly, complexity = ~np.isnan(own), np.zeros(years.size)
    fit, correlation = logs.mean(axis=1), 0.0
    if yearly.any() and years.size:
        scores = np.nan_to_num(_prior_scores(model, found.values)[yearly])
        sds, at = scores.std(axis=1), np.searchsorted(years, own[yearly]).clip(max=years.size - 1)
        moved = sds > 1e-12
        divergences = ((scores[moved] ** 2).mean(axis=1) - 1) / 2 - np.log(sds[moved])
        np.subtract.at(complexity, at[moved], divergences)
        np.subtract.at(logs, at, scores**2 / 2)
        order = np.lexsort((own[yearly], series[yearly]))
        alike = (scores[order[1:]] * scores[order[:-1]])[np.diff(series[yearly][order]) == 0]
        correlation = float(alike.sum() / ((scores**2).sum() + 1e-100))
    centred = logs - logs.mean(axis=1, keepdims=True)
    return YearlyEvidence(
        fit, complexity, centred @ _whitened(found.values[~yearly]).T, correlation
    )


def _years_of_parameters(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Each value's year, or NaN if it has no single one; and a number that it shares with the same
    value in other years."""
    years, series = np.full(model.parameters.free.size, np.nan), model.parameters.free.copy()
    for each, places in estimated(model):
        if "year" in each.by:
            axis, shape = each.by.index("year"), each.cells.shape
            if len(covered := each.cells.coordinates[axis]) == shape[axis]:
                at = np.unravel_index(series[places] - each.offset, shape)[axis]
                years[places] = covered[at]
                series[places] -= at * math.prod(shape[axis + 1 :])
    return years, series


def _prior_scores(model: Model, values: np.ndarray) -> np.ndarray:
    """`[parameter, draw]`, each standard normal under its prior, given the values before it."""
    scores, hypothesis = normal_scores(model, values), model.hypothesis
    deviates = hypothesis.prior.deviates | SurvivalProcessError(hypothesis).deviates
    for each, places in estimated(model):
        assert each.distribution is not None
        if each.distribution.family.series or each.distribution.family.about_survivors:
            own = deviates[each.name]
            (array,) = model.evaluate_terms([own.standardised * own.counted], values)
            array = np.broadcast_to(array, (*each.cells.shape, values.shape[1]))
            scores[places] = array.reshape(each.size, -1)[
                model.parameters.free[places] - each.offset
            ]
    return scores


def _whitened(values: np.ndarray) -> np.ndarray:
    """`[direction, draw]`, uncorrelated, and scaled so that a product with it is a covariance."""
    centred = values - values.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(centred, axis=1)
    if not (centred := centred[lengths > 0] / lengths[lengths > 0, None]).size:
        return centred
    variances, directions = np.linalg.eigh(centred @ centred.T)
    kept = variances > 1e-10
    return (directions[:, kept] / np.sqrt(variances[kept] * values.shape[1])).T @ centred
