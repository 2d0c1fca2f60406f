"""Compositions: one-step-ahead residuals, and the sample sizes that their scatter supports."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from spatial_stock.diagnostics.findings import (
    NOT_RUN,
    Finding,
    Options,
    flagged,
    judged,
    left_out,
    weightless,
)
from spatial_stock.diagnostics.rows import labelled_rows, randomised
from spatial_stock.fitting.fitted import FittedModel
from spatial_stock.hypothesis.expressions.space import NUMBERED
from spatial_stock.observations.observation import LikelihoodComponent

_NONE = Finding(NOT_RUN, "There is no composition to examine.")
_SAMPLE = ["series", "year"]
_TINY = 1e-12


def _shares(fitted: FittedModel, component: LikelihoodComponent) -> pd.DataFrame:
    """Named bins, such as areas, have no order but that of their predicted shares."""
    likelihood, over = component.likelihood, str(component.likelihood.settings.over)
    table = labelled_rows(component).assign(
        position=[float(min(cell)) for cell in component.rows.covers[over].values()],
        observed=likelihood.shown(component.rows.values),
        predicted=fitted.evaluation.by_row(component, likelihood.expected),
    )
    if over in NUMBERED:
        return table
    if len(likelihood.bin_axes) > 1:
        table["position"] = table["bin"].factorize()[0]
    means = table[component.counted].groupby("position")[["predicted", "observed"]].mean().round(6)
    ranked = means.sort_values(["predicted", "observed"], ascending=False).index
    return table.assign(position=ranked.get_indexer(table["position"]) * 1.0)


def _compositions(fitted: FittedModel) -> list[LikelihoodComponent]:
    return [each for each in fitted.model.components if each.likelihood.composition]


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
    found = table.iloc[firsts].drop(columns="position").assign(**means, residual=residual)
    return found[component.counted[firsts]]


def one_step_ahead(fitted: FittedModel, options: Options) -> Finding:
    components = _compositions(fitted)
    steps = {each: _steps(fitted, each) for each in components if each.counted.any()}
    frames = [table for table in steps.values() if table is not None]
    others = (each for each, table in steps.items() if table is None)
    return (_judged_steps(fitted, pd.concat(frames)) if frames else _NONE).noting(
        left_out(others, "as having no distribution over shares"), weightless(components)
    )


def _steps(fitted: FittedModel, component: LikelihoodComponent) -> pd.DataFrame | None:
    table, evaluate = _shares(fitted, component), partial(fitted.evaluation.by_row, component)
    places, samples = table["position"].to_numpy(), table.groupby(_SAMPLE).indices.values()
    order = [rows[places[rows].argsort(kind="stable")] for rows in samples]
    if (chances := component.likelihood.one_step_chances(evaluate, order)) is None:
        return None
    sizes = component.likelihood.effective_sizes(evaluate)
    table = table.assign(sample_size=np.nan if sizes is None else sizes)
    return table.assign(below=chances[0], upto=chances[1])[component.counted]


def _judged_steps(fitted: FittedModel, table: pd.DataFrame) -> Finding:
    table = table.sort_values([*_SAMPLE, "position"], ignore_index=True)
    residuals = randomised(table, fitted.random("one step ahead"))
    table = table.drop(columns=["position", "below", "upto"]).assign(residual=residuals)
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
    components, samples, others = _compositions(fitted), [], []
    for each in (each for each in components if each.counted.any()):
        sizes = each.likelihood.effective_sizes(partial(fitted.evaluation.by_row, each))
        if sizes is None:
            others.append(each)
        else:
            samples.append(_by_sample(fitted, each, sizes))
    return (_judged_sizes(pd.concat(samples)) if samples else _NONE).noting(
        left_out(others, "as having no sample size"), weightless(components)
    )


def _judged_sizes(samples: pd.DataFrame) -> Finding:
    rows = [
        (source, len(own), *_supported(own))
        for source, own in samples.dropna(subset="residual").groupby("source")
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
    fitted: FittedModel, component: LikelihoodComponent, sizes: np.ndarray
) -> pd.DataFrame:
    table = _shares(fitted, component).assign(sample_size=sizes)[component.counted]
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
