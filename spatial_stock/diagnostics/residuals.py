"""Residuals at the mode, and whether each series of them looks like noise."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special, stats

from spatial_stock.diagnostics.compositions import mean_bin_residuals
from spatial_stock.diagnostics.findings import NOT_RUN, Finding, Options, flagged, judged
from spatial_stock.diagnostics.rows import labelled_rows
from spatial_stock.fitting.fitted import FittedModel
from spatial_stock.observations.observation import LikelihoodComponent

SHORTEST_SERIES = 6
_TAIL = 1e-12
_FAULTS = {
    "runs": "stay on one side for too long",
    "autocorrelation": "follow those of the year before",
    "bias": "are off centre",
    "spread": "are larger than the stated errors allow",
}


def _standardised(fitted: FittedModel, component: LikelihoodComponent) -> pd.DataFrame:
    return labelled_rows(component).assign(
        observed=component.likelihood.shown(component.rows.values),
        predicted=fitted.evaluation.by_row(component, component.likelihood.expected),
        residual=fitted.evaluation.by_row(component, component.likelihood.residuals),
    )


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
    """Randomised, under the negative binomial with these moments. NaN where nothing is expected.

    They are normal however small the counts are.
    """
    with np.errstate(all="ignore"):
        excess = np.maximum(variance / mean - 1, 1e-9)
        below, upto = (
            special.betaincc((counts + more).clip(_TAIL), mean / excess, excess / (1 + excess))
            for more in (0, 1)
        )
    shares = below + (upto - below) * random.random(counts.size)
    return np.where(mean > 0, special.ndtri(shares.clip(_TAIL, 1 - _TAIL)), np.nan)


_BY_KIND = {
    "standardised": _standardised,
    "quantile": count_residuals,
    "mean bin": mean_bin_residuals,
}


def residuals(fitted: FittedModel, options: Options) -> Finding:
    """A composition has one residual a year: that of its mean age, length or place."""
    frames = []
    for component in fitted.model.components:
        found = _BY_KIND[component.likelihood.residual_kind](fitted, component)
        frames.append(found.assign(composition=component.likelihood.composition))
    table = pd.concat(frames).drop(columns=["source", "bin"]).dropna(subset="residual")
    table = table.sort_values(["series", "year"], ignore_index=True)
    tests = pd.DataFrame(
        [
            (observation, series, len(own), *test)
            for (observation, series), own in table.groupby(["observation", "series"])
            for test in _tests(own["residual"].to_numpy(), own["composition"].any())
        ],
        columns=["observation", "series", "count", "test", "statistic", "p_value"],
    )
    if tests.empty:
        return Finding(NOT_RUN, "No series can be tested.", {"residuals": table})
    tests["flagged"] = flagged(tests["p_value"])
    worst = tests[tests["flagged"]].sort_values("p_value").drop_duplicates("series")
    return judged(
        (f"those of {row.series} {_FAULTS[row.test]}" for row in worst.itertuples()),
        f"They pass as noise in all {tests['series'].nunique()} series.",
        residuals=table,
        residual_tests=tests,
    )


def _tests(values: np.ndarray, composition: bool) -> list[tuple[str, float, float]]:
    """Fitting makes residuals smaller and more ragged, so only the other direction counts."""
    from statsmodels.sandbox.stats.runs import runstest_1samp
    from statsmodels.tsa.stattools import acf

    count, normal = values.size, stats.norm
    found = [("bias", values.mean(), 2 * normal.sf(abs(values.mean()) * count**0.5))]
    if not composition:  # A composition's spread is a matter of its sample size.
        squares = values @ values
        found.append(("spread", (squares / count) ** 0.5, stats.chi2.sf(squares, count)))
    if count >= SHORTEST_SERIES and np.ptp(values) > 0:
        correlation = acf(values, nlags=1, fft=False)[1]
        p_value = normal.sf((correlation + 1 / count) * count**0.5)
        found.append(("autocorrelation", correlation, p_value))
        if 0 < (values >= 0).sum() < count:
            score = runstest_1samp(values, cutoff=0)[0]
            found.append(("runs", score, normal.cdf(score)))
    return found
