"""Residuals of counts, which are normal however small the counts are."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from spatial_stock.diagnostics.findings import labelled_rows
from spatial_stock.fitting.fitted import FittedModel
from spatial_stock.observations.observation import LikelihoodComponent

_TAIL = 1e-12


def count_residuals(fitted: FittedModel, component: LikelihoodComponent) -> pd.DataFrame:
    """Recaptures are first added up over the releases, which makes series of years."""
    rows = component.rows.whole("release")
    groups = rows.groups()
    observed = np.bincount(groups, rows.values)
    mean, variance = (
        np.bincount(groups, fitted.evaluation.by_row(component, term))
        for term in (component.likelihood.expected, component.likelihood.variance)
    )
    firsts = replace(component, rows=rows.take(np.unique(groups, return_index=True)[1]))
    random = fitted.random(f"counts of {component.observation}")
    residual = quantile_residuals(observed, mean, variance, random)
    return labelled_rows(firsts).assign(observed=observed, predicted=mean, residual=residual)


def quantile_residuals(
    counts: np.ndarray, mean: np.ndarray, variance: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Randomised, under the negative binomial with these moments. NaN where nothing is expected."""
    with np.errstate(all="ignore"):
        excess = np.maximum(variance / mean - 1, 1e-9)
        below, upto = (
            special.betaincc((counts + more).clip(_TAIL), mean / excess, excess / (1 + excess))
            for more in (0, 1)
        )
    shares = below + (upto - below) * random.random(counts.size)
    return np.where(mean > 0, special.ndtri(shares.clip(_TAIL, 1 - _TAIL)), np.nan)
