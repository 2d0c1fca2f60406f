"""Residuals of counts, which are normal however small the counts are."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from spatial_stock.diagnostics.findings import labelled_rows
from spatial_stock.fitting.fitted import FittedModel
from spatial_stock.observations.observation import LikelihoodComponent

_TAIL = 1e-12


def count_residuals(fitted: FittedModel, part: LikelihoodComponent) -> pd.DataFrame:
    """Recaptures are first added up over the releases, which makes series of years."""
    rows = part.rows.whole("release")
    groups = rows.groups()
    observed, mean, variance = (
        np.bincount(groups, each)
        for each in (
            rows.values,
            fitted.evaluation.by_row(part, part.likelihood.expected),
            fitted.evaluation.by_row(part, part.likelihood.variance),
        )
    )
    firsts = replace(part, rows=rows.take(np.unique(groups, return_index=True)[1]))
    residual = quantile_residuals(
        observed, mean, variance, fitted.random(f"counts of {part.observation}")
    )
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
