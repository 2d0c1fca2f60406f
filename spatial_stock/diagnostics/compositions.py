"""Compositions: one-step-ahead residuals, and the sample sizes that their scatter supports."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

from spatial_stock.diagnostics.findings import NOT_RUN, Finding, Options, flagged, judged
from spatial_stock.diagnostics.rows import labelled_rows
from spatial_stock.fitting.fitted import FittedModel
from spatial_stock.observations.observation import LikelihoodComponent

_NONE = Finding(NOT_RUN, "No composition has a multinomial likelihood.")
_SAMPLE = ["series", "year"]
_TINY = 1e-12


def _shares(fitted: FittedModel, component: LikelihoodComponent) -> pd.DataFrame:
    likelihood = component.likelihood
    bins = component.rows.covers[str(likelihood.settings.over)].values()
    return labelled_rows(component).assign(
        position=[float(min(cell)) for cell in bins],
        observed=likelihood.shown(component.rows.values),
        predicted=fitted.evaluation.by_row(component, likelihood.expected),
    )


def _multinomials(fitted: FittedModel) -> Iterator[tuple[LikelihoodComponent, pd.DataFrame]]:
    for component in fitted.model.components:
        if (sizes := component.likelihood.multinomial_sizes) is not None:
            yield component, _shares(fitted, component).assign(sample_size=sizes)


def mean_bin_residuals(fitted: FittedModel, component: LikelihoodComponent) -> pd.DataFrame:
    """For each sample, its mean bin and that mean's standardised residual.

    For a multinomial it is exact. Other likelihoods take the same contrast of their residuals.
    """
    table = _shares(fitted, component)
    samples = table.groupby(_SAMPLE).ngroup().to_numpy()
    means = {
        k: np.bincount(samples, table[k] * table["position"]) for k in ("observed", "predicted")
    }
    residuals, scales = component.likelihood.bin_errors(
        partial(fitted.evaluation.by_row, component)
    )
    contrast = scales * (table["position"] - means["predicted"][samples])
    length = np.sqrt(np.bincount(samples, contrast**2))
    residual = np.bincount(samples, contrast * residuals) / np.where(length > 1e-6, length, np.nan)
    firsts = np.unique(samples, return_index=True)[1]
    return table.iloc[firsts].drop(columns="position").assign(**means, residual=residual)


def one_step_residuals(
    counts: np.ndarray, shares: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Given the bins before it, a bin's count is binomial. The last has no residual.

    The incomplete beta function gives the binomial's quantiles, for counts that are not whole too.
    """
    trials, rest = counts[::-1].cumsum()[::-1], shares[::-1].cumsum()[::-1]
    later = np.append(trials[1:], 0.0)
    missed = 1 - shares / np.maximum(rest, 1e-300)
    below = np.where(counts > 0, special.betainc(later + 1, counts.clip(_TINY), missed), 0.0)
    upto = np.where(later > 0, special.betainc(later.clip(_TINY), counts + 1, missed), 1.0)
    residuals = special.ndtri(
        (below + (upto - below) * random.random(counts.size)).clip(_TINY, 1 - _TINY)
    )
    return np.append(residuals[:-1], np.nan)


def one_step_ahead(fitted: FittedModel, options: Options) -> Finding:
    if not (frames := [table for _, table in _multinomials(fitted)]):
        return _NONE
    table = pd.concat(frames).sort_values([*_SAMPLE, "position"], ignore_index=True)
    random, residuals = fitted.random("one step ahead"), np.empty(len(table))
    counts, shares = (table["observed"] * table["sample_size"]).to_numpy(), table["predicted"].array
    for rows in table.groupby(_SAMPLE).indices.values():
        residuals[rows] = one_step_residuals(counts[rows], np.asarray(shares[rows]), random)
    table = table.drop(columns="position").assign(residual=residuals)
    tests = pd.DataFrame(
        _tests(table.dropna(subset="residual")),
        columns=["source", "bin", "count", "test", "statistic", "p_value"],
    )
    tests["flagged"] = flagged(tests["p_value"])
    return judged(
        (
            f"{row.source} scatters too widely (sd {row.statistic:.2f})"
            if row.test == "spread"
            else f"{row.source} has too {'many' if row.statistic > 0 else 'few'} fish in {row.bin}"
            for row in tests[tests["flagged"]].sort_values("p_value").itertuples()
        ),
        "They are centred in every bin, and scatter no more than they should.",
        composition_residuals=table,
        composition_tests=tests,
    )


def _tests(table: pd.DataFrame) -> Iterator[tuple[str, str, int, str, float, float]]:
    for source, own in table.groupby("source"):
        count, squares = len(own), (own["residual"] ** 2).sum()
        yield source, "", count, "spread", (squares / count) ** 0.5, stats.chi2.sf(squares, count)
        for label, values in own.groupby("bin", sort=False)["residual"]:
            p_value = 2 * stats.norm.sf(abs(values.mean()) * values.size**0.5)
            yield source, label, values.size, "bias", values.mean(), p_value


def sample_sizes(fitted: FittedModel, options: Options) -> Finding:
    samples = [_by_sample(fitted, *each) for each in _multinomials(fitted)]
    if not samples:
        return _NONE
    rows = [
        (source, len(own), *_supported(own))
        for source, own in pd.concat(samples).dropna(subset="residual").groupby("source")
        if len(own) > 1
    ]
    if not rows:
        return Finding(NOT_RUN, "No composition has two samples.")
    sizes = ["stated", "mcallister_ianelli", "francis", "francis_q025", "francis_q975"]
    table = pd.DataFrame(rows, columns=["source", "samples", *sizes, "p_value"])
    table["flagged"] = flagged(table["p_value"])
    return judged(
        (
            f"{row.source} is given a sample size of {row.stated:.3g}, but its scatter supports "
            f"about {row.francis:.2g}"
            for row in table[table["flagged"]].sort_values("p_value").itertuples()
        ),
        "No stated sample size is clearly more than its scatter supports.",
        sample_sizes=table,
    )


def _by_sample(
    fitted: FittedModel, component: LikelihoodComponent, table: pd.DataFrame
) -> pd.DataFrame:
    samples = table.assign(
        squares=(table["observed"] - table["predicted"]) ** 2,
        variance=table["predicted"] * (1 - table["predicted"]),
    ).groupby(_SAMPLE)
    inverse = (samples["squares"].sum() / samples["variance"].sum()).to_numpy()
    sizes = samples["sample_size"].first().to_numpy()
    return mean_bin_residuals(fitted, component).assign(sample_size=sizes, inverse_size=inverse)


def _supported(samples: pd.DataFrame) -> tuple[float, ...]:
    """Sizes are harmonic means. Francis's is the stated one over the variance of the residuals."""
    stated, freedom = stats.hmean(samples["sample_size"]), len(samples) - 1
    squares = max(samples["residual"].var() * freedom, _TINY)
    francis = stated * np.r_[freedom, stats.chi2.ppf([0.025, 0.975], freedom)] / squares
    by_bins = 1 / max(samples["inverse_size"].mean(), _TINY)
    return stated, by_bins, *francis, stats.chi2.sf(squares, freedom)
