"""How well each hypothesis predicts a year that it has not seen, and the best mixture of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatial_stock.comparison.judgement import stacked
from spatial_stock.comparison.leads import left_out
from spatial_stock.comparison.pointwise import Pointwise, years_given_others, years_of
from spatial_stock.fitting.fitted import adjustable, with_rows
from spatial_stock.fitting.refitting import FAILURES
from spatial_stock.inference.importance.moment_matching import matched
from spatial_stock.inference.importance.weights import pareto_limit
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.posterior import draws_from
from spatial_stock.inference.settings import Sampling
from spatial_stock.model.model import Model
from spatial_stock.progress import StageProgress, report_for
from spatial_stock.target import Target

SAFE_K = 0.5
"""An estimate of k errs by about 0.15, so moment matching is tried well before it is unsound."""
LEAST_EFFECTIVE = 100
_EFFORT = 0.15
"""Of the search and the cross-check of a refit, beyond the least that they take."""
_STAGE = "leaving out each year"


class _Score(NamedTuple):
    year: int
    log_density: float
    method: str
    pareto_k: float
    """Of plain importance sampling, whichever method was used."""
    failure: str = ""


class YearlyScores(NamedTuple):
    table: pd.DataFrame
    failed_checks: list[str]


def yearly_scores(
    model: Model,
    found: Pointwise,
    log_evidence: float,
    sampling: Sampling,
    workers: Workers,
    report: StageProgress,
) -> YearlyScores:
    """The log density of each year's data, given those of all the others."""
    scores = {}
    for year, logs in zip(found.years.tolist(), years_given_others(model, found), strict=True):
        density, weights = left_out(logs)
        scores[year] = _Score(year, density, "importance sampling", weights.pareto_k)
    safe = min(SAFE_K, pareto_limit(found.values.shape[1]))
    if doubtful := [each for each in scores.values() if each.pareto_k >= safe]:
        report(_STAGE, 0.0)
        whole = adjustable(model)

        def without(year: int) -> Any:
            return with_rows(model, whole, lambda each: years_of(each.rows) != year).data

        items = ((score, without(score.year)) for score in doubtful)
        shared = whole, found.values, log_evidence, sampling
        for done, score in enumerate(workers.map(_improved, shared, items), 1):
            scores[score.year] = score
            report(_STAGE, done / len(doubtful))
        report("done", 1.0)
    failed = [
        f"The predictive score of {each.year} is unsound, as its refit failed. {each.failure}"
        for each in scores.values()
        if each.failure
    ]
    return YearlyScores(pd.DataFrame(scores.values()).drop(columns="failure"), failed)


def _improved(
    shared: tuple[Target, np.ndarray, float, Sampling], item: tuple[_Score, Any]
) -> _Score:
    """The density of a year is the evidence with it over the evidence without it."""
    (whole, values, log_evidence, sampling), (score, data) = shared, item
    target = replace(whole, data=data, recentring=None)
    try:
        weights = matched(whole, target, values)
        if weights.sound and weights.effective >= LEAST_EFFECTIVE:
            return score._replace(log_density=-weights.log_mean, method="moment matching")
        if score.pareto_k < pareto_limit(values.shape[1]):
            return score
        draws = draws_from(target, sampling, Workers(1), report_for("", None), effort=_EFFORT)
    except FAILURES as error:
        return score._replace(failure=str(error) or type(error).__name__)
    density = log_evidence - draws.evidence.log_evidence
    return score._replace(
        log_density=density, method="refit", failure=" ".join(draws.failed_checks)
    )


def with_predictive(
    entries: list[dict[str, Any]], found: Sequence[YearlyScores]
) -> tuple[list[dict[str, Any]], pd.DataFrame, list[str]]:
    """The entries of a comparison with their scores; every year's score; and the failed checks."""
    named = {entry["name"]: own for entry, own in zip(entries, found, strict=True)}
    fields = _fields(np.array([own.table["log_density"] for own in found]))
    return (
        [entry | own for entry, own in zip(entries, fields, strict=True)],
        stacked({name: own.table for name, own in named.items()}),
        [f"{name}: {text}" for name, own in named.items() for text in own.failed_checks],
    )


def _fields(scores: np.ndarray) -> list[dict[str, float | None]]:
    """For each hypothesis, from `scores[hypothesis, year]`. Differences are from the best."""
    differences = scores - scores[scores.sum(axis=1).argmax()]
    count = scores.shape[1]
    return [
        {
            "predictive_score": own.sum(),
            "predictive_difference": difference.sum(),
            "predictive_difference_se": count**0.5 * difference.std() if count > 1 else None,
            "stacking_weight": weight,
        }
        for own, difference, weight in zip(scores, differences, stacking(scores), strict=True)
    ]


def stacking(scores: np.ndarray) -> np.ndarray:
    """The weights of the mixture of hypotheses that predicts the unseen years best."""
    from scipy.optimize import minimize

    densities = np.exp(scores - scores.max(axis=0)).T

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        # The sum of the weights is charged for, which makes it 1 at the minimum.
        mixed = densities @ weights + 1e-12
        return weights.sum() - np.log(mixed).mean(), 1 - (densities / mixed[:, None]).mean(axis=0)

    count, limits = len(scores), {"ftol": 1e-15, "gtol": 1e-10}
    even, bounds = np.full(count, 1 / count), [(0, None)] * count
    found = minimize(loss, even, jac=True, method="L-BFGS-B", bounds=bounds, options=limits).x
    return found / found.sum()
