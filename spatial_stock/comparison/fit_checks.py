"""Whether a hypothesis fits each source of data, by posterior predictive checks."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from spatial_stock.comparison.pointwise import years_of
from spatial_stock.fitting.replicates import residual_draws
from spatial_stock.model.model import Model
from spatial_stock.observations.observation import LikelihoodComponent
from spatial_stock.observations.rows import Rows

LEVEL = 0.05
"""The most that a true hypothesis risks failing any check, however many sources it has."""
SHARES = {"spread": 0.6, "bias": 0.2, "runs": 0.2}
"""Of each source's part of that level. Misjudged spread does the most harm to a Bayes factor."""


class Copies(NamedTuple):
    """Data drawn from the posterior predictive distribution."""

    values: np.ndarray
    """`[parameter, draw]`."""
    arrays: Sequence[np.ndarray | None]
    """For each component `[row, draw]`; or None if it cannot be drawn from."""


def fit_checks(model: Model, copies: Copies, random: np.random.Generator) -> pd.DataFrame:
    """A row for each test of each source. Each survey of a source is tested apart."""
    pairs = [
        (each, None if each.likelihood.scored else own)
        for each, own in zip(model.components, copies.arrays, strict=True)
    ]
    wanted = [c.likelihood.residuals if own is None else c.likelihood.expected for c, own in pairs]
    arrays = model.evaluate_terms(wanted, copies.values) if wanted else []
    found = []
    for (component, own), array in zip(pairs, arrays, strict=True):
        rows = component.rows
        array = np.broadcast_to(array, (len(rows), copies.values.shape[1]))
        if component.likelihood.below_limit.any():
            array = residual_draws(model, component, copies.values, random)
        surveys = rows.surveys()
        for survey in dict.fromkeys(surveys[component.counted].tolist()):
            at = np.flatnonzero((surveys == survey) & component.counted)
            if own is None:
                errors = _of_residuals(array[at], random)
            else:
                errors = _of_copies(component, at, own[at], array[at])
            for test, (real, copied) in _discrepancies(rows.take(at), errors):
                correlation = (real - copied).mean() if test == "runs" else np.nan
                found.append(
                    (component.observation, survey, test, correlation, _p_value(real, copied))
                )
    table = pd.DataFrame(found, columns=["source", "survey", "test", "correlation", "p_value"])
    level = table["test"].map(SHARES) * LEVEL / max((table["test"] == "spread").sum(), 1)
    return table.assign(level=level, passed=table["p_value"] >= level)


class _Errors(NamedTuple):
    """Arrays are `[data or copy, row, draw]`."""

    standardised: np.ndarray
    """Of like size in every row."""
    signed: np.ndarray
    """With a mean of 0, even where counts are small."""
    amounts: np.ndarray | None = None
    """Of counts and shares: the expected ones, `[row, draw]`, from which `signed` departs."""


def _of_residuals(residuals: np.ndarray, random: np.random.Generator) -> _Errors:
    """The likelihood takes these to be normal. One that is always 0 is of a bin that it ignores."""
    copied = random.normal(size=residuals.shape) * residuals.any(axis=1, keepdims=True)
    errors = np.stack([residuals, copied])
    return _Errors(errors, errors)


def _of_copies(
    component: LikelihoodComponent, at: np.ndarray, copies: np.ndarray, expected: np.ndarray
) -> _Errors:
    observed = component.likelihood.shown(component.rows.values)[at, None]
    both = np.stack(np.broadcast_arrays(observed, copies))
    if component.likelihood.index:
        errors = np.log(both / expected)
        errors /= _sizes(errors)
        return _Errors(errors, errors)
    return _Errors(_root_errors(both, expected), both - expected, expected)


def _sizes(errors: np.ndarray) -> np.ndarray:
    return np.sqrt((errors[1] ** 2).mean(axis=1, keepdims=True)) + 1e-100


def _root_errors(amounts: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Freeman and Tukey's. The floor keeps a cell where no copy has a fish from deciding all."""
    errors = np.sqrt(amounts.clip(0)) - np.sqrt(expected.clip(0))
    sizes = _sizes(errors)
    return errors / np.maximum(sizes, np.sqrt(np.average(sizes**2, weights=sizes**2)) / 3)


def _discrepancies(rows: Rows, errors: _Errors) -> Iterator[tuple[str, np.ndarray]]:
    """Each is `[data or copy, draw]`, and is larger the worse the fit.

    A series is the rows that differ only in their year, such as those of one age in one area.
    """
    series = rows.groups("year") if len(rows.keys) > 1 else np.zeros(len(rows), int)
    order = np.lexsort((years_of(rows), series))
    follows = np.diff(series[order], prepend=-1) == 0
    yield "spread", np.cbrt((errors.standardised**2).sum(axis=1))
    if not follows.any():
        return
    totals = np.add.reduceat(errors.signed[:, order], np.flatnonzero(~follows), axis=1)
    if errors.amounts is None:
        totals /= _sizes(totals)
    else:
        expected = np.add.reduceat(errors.amounts[order], np.flatnonzero(~follows))
        totals = _root_errors(totals + expected, expected)
    yield "bias", np.cbrt((totals**2).sum(axis=1))
    ordered = (errors.signed / _sizes(errors.signed))[:, order]
    if errors.amounts is not None:
        ordered = ordered.clip(-3, 3)  # One fish in a rare bin is no run.
    alike = (ordered[:, 1:] * ordered[:, :-1])[:, follows[1:]].sum(axis=1)
    yield "runs", alike / ((ordered**2).sum(axis=1) + 1e-100)


def _p_value(real: np.ndarray, copied: np.ndarray) -> float:
    """The share of copies that fit as badly as the data. If none does, a normal tail says by how
    much the share is below what they can resolve."""
    excess = real - copied
    if (share := float((~(excess > 0)).mean())) > 0:
        return share
    return float(min(1 / (excess.size + 1), ndtr(-excess.mean() / (excess.std() + 1e-100))))
