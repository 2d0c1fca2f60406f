"""Residuals at the mode, and whether each series of them looks like noise."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

from spatial_stock.diagnostics.compositions import mean_bin_residuals
from spatial_stock.diagnostics.findings import (
    NOT_RUN,
    Finding,
    Options,
    flagged,
    judged,
    weightless,
)
from spatial_stock.diagnostics.rows import labelled_rows, randomised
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
    """The residual of a value under its detection limit is left to be drawn, as a count's is."""
    likelihood, evaluate = component.likelihood, partial(fitted.evaluation.by_row, component)
    table = labelled_rows(component).assign(
        observed=likelihood.shown(component.rows.values),
        predicted=evaluate(likelihood.expected),
        residual=evaluate(likelihood.residuals),
    )
    if (unseen := likelihood.below_limit).any():
        table.loc[unseen, ["residual", "below"]] = np.nan, 0.0
        table["upto"] = special.ndtr(evaluate(likelihood.limit_scores))
    return table[component.counted]


def _counts(fitted: FittedModel, component: LikelihoodComponent) -> pd.DataFrame:
    """Recaptures are first added up over the releases, which makes series of years."""
    likelihood, counted = component.likelihood, np.flatnonzero(component.counted)
    rows = component.rows.take(counted).whole("release")
    mean, variance = (
        fitted.evaluation.by_row(component, term)[counted]
        for term in (likelihood.expected, likelihood.variance)
    )
    groups, worth = rows.groups(), likelihood.worth[counted]
    below, upto = count_chances(
        *(np.bincount(groups, each * worth) for each in (rows.values, mean, variance))
    )
    firsts = replace(component, rows=rows.take(np.unique(groups, return_index=True)[1]))
    return labelled_rows(firsts).assign(
        observed=np.bincount(groups, rows.values),
        predicted=np.bincount(groups, mean),
        residual=np.nan,
        below=below,
        upto=upto,
    )


def count_chances(
    counts: np.ndarray, mean: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of less, and of no more, under the negative binomial with these moments.

    They are NaN where nothing is expected.
    """
    with np.errstate(all="ignore"):
        excess = np.maximum(variance / mean - 1, 1e-9)
        below, upto = (
            special.betaincc((counts + more).clip(_TAIL), mean / excess, excess / (1 + excess))
            for more in (0, 1)
        )
    return np.where(mean > 0, below, np.nan), np.where(mean > 0, upto, np.nan)


_BY_KIND = {
    "standardised": _standardised,
    "quantile": _counts,
    "mean bin": mean_bin_residuals,
}


def residuals(fitted: FittedModel, options: Options) -> Finding:
    """A composition has one residual a year: that of its mean age, length or place."""
    frames = []
    for component in (each for each in fitted.model.components if each.counted.any()):
        found = _BY_KIND[component.likelihood.residual_kind](fitted, component)
        frames.append(found.assign(composition=component.likelihood.composition))
    table = pd.concat(frames, ignore_index=True).drop(columns=["source", "bin"])
    if "below" in table:
        of_counts = randomised(table.dropna(subset="below"), fitted.random("counts"))
        table = table.drop(columns=["below", "upto"]).fillna({"residual": of_counts})
    table = table.dropna(subset="residual")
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
    ).noting(weightless(fitted.model.components))


def _tests(values: np.ndarray, composition: bool) -> list[tuple[str, float, float]]:
    """Fitting makes residuals smaller and more ragged, so only the other direction counts."""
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
            score = runs_score(values >= 0)
            found.append(("runs", score, normal.cdf(score)))
    return found


def runs_score(above: np.ndarray) -> float:
    """Wald and Wolfowitz's. Under 50 values the count moves a half towards its mean, and never
    past it, which statsmodels documents but gets wrong within a half of the mean."""
    count, pairs = above.size, 2.0 * above.sum() * (~above).sum()
    excess = np.count_nonzero(np.diff(above)) - pairs / count
    excess = np.sign(excess) * max(abs(excess) - 0.5 * (count < 50), 0.0)
    return float(excess / np.sqrt(pairs * (pairs - count) / count**2 / (count - 1)))
