"""Whether a comparison can be believed: does its winner fit, and would other years agree?"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from spatial_stock.comparison.bagging import RESAMPLES, resampled
from spatial_stock.comparison.criteria import DECISIVE, FEWEST_YEARS, ranking
from spatial_stock.comparison.fit_checks import Copies, fit_checks
from spatial_stock.comparison.leads import influential, lead_by_point, lead_parts
from spatial_stock.comparison.pointwise import Pointwise
from spatial_stock.comparison.yearly import YearlyEvidence, yearly_evidence
from spatial_stock.model.model import Model

RANGE = (0.05, 0.95)
_RESAMPLING = ("log_bayes_factor_range", "least_lead", "block_years")
UNJUDGED: dict[str, Any] = {"decided": False, "log_bayes_factor_range": None}
UNJUDGED_ENTRY = dict.fromkeys(("bagged_probability", "fits", "does_not_fit"))


class Examined(NamedTuple):
    """What the draws of one hypothesis say of each part of the data."""

    pointwise: Pointwise
    yearly: YearlyEvidence
    checks: pd.DataFrame


class Judgement(NamedTuple):
    fields: dict[str, Any]
    """Of the summary."""
    entries: list[dict[str, Any]]
    tables: dict[str, pd.DataFrame]


def examined(model: Model, pointwise: Pointwise, copies: Copies, seed: int) -> Examined:
    checks = fit_checks(model, copies, np.random.default_rng([seed, *b"fit checks"]))
    return Examined(pointwise, yearly_evidence(model, pointwise), checks)


def judged(entries: list[dict[str, Any]], rivals: Sequence[Examined], seed: int) -> Judgement:
    """`entries` are those of a comparison's summary, and come back with more fields."""
    best, second = ranking(entries)[:2]
    leads = [entries[best]["log_evidence"] - entry["log_evidence"] for entry in entries]
    fields, bagged = _over_other_years(entries, rivals, seed)
    misfits = [list(dict.fromkeys(r.checks["source"][~r.checks["passed"]])) for r in rivals]
    entries = [
        entry | {"bagged_probability": probability, "fits": not sources, "does_not_fit": sources}
        for entry, probability, sources in zip(entries, bagged, misfits, strict=True)
    ]
    decided = (
        entries[best]["fits"]
        and (bagged[best] or 0) >= DECISIVE
        and fields["least_lead"] > 0
        and not any(entry["failed_checks"] for entry in entries)
    )
    parts = {
        entries[at]["name"]: lead_parts(
            [rivals[best].pointwise, rival.pointwise],
            [rivals[best].yearly, rival.yearly],
            leads[at],
        )
        for at, rival in enumerate(rivals)
        if at != best
    }
    tables = {
        "fit_checks": stacked({e["name"]: r.checks for e, r in zip(entries, rivals, strict=True)}),
        "lead_parts": stacked(parts),
        "influential": influential([rivals[at].pointwise for at in (best, second)], leads[second]),
    }
    whole = {
        "decided": bool(decided),
        "log_bayes_factor": leads[second],
        **fields,
        "years_with_data": rivals[best].pointwise.years.size,
    }
    return Judgement(whole, entries, tables)


def _over_other_years(
    entries: list[dict[str, Any]], rivals: Sequence[Examined], seed: int
) -> tuple[dict[str, Any], Sequence[float | None]]:
    best, second = ranking(entries)[:2]
    evidence, errors, odds = (
        np.array([[entry[key]] for entry in entries], float)
        for key in ("log_evidence", "log_evidence_se", "prior_probability")
    )
    if rivals[best].yearly.fit.size < FEWEST_YEARS or not np.isfinite(errors).all():
        return dict.fromkeys(_RESAMPLING), [None] * len(entries)
    random = np.random.default_rng([seed, *b"bagging"])
    changes, block = resampled(
        [each.yearly for each in rivals], _correlation(rivals[best], rivals[second]), random
    )
    logs = evidence + changes + errors * random.normal(size=changes.shape)
    ends = np.quantile(logs[best] - logs[second], RANGE)
    least = np.quantile(logs[best] - np.delete(logs, best, axis=0).max(axis=0), RANGE[0])
    # One more resample, split evenly, keeps every probability off 0 and 1.
    bagged = (softmax(logs + np.log(odds), axis=0).sum(axis=1) + 1 / len(entries)) / (RESAMPLES + 1)
    return dict(
        zip(_RESAMPLING, (ends.tolist(), float(least), block), strict=True)
    ), bagged.tolist()


def _correlation(best: Examined, second: Examined) -> float:
    """Of the lead in neighbouring years, with Kendall's allowance for a short series.

    The lead of a true hypothesis drifts too, as its rival strays further or less far. That is no
    chance, so a leader that fits is held to no more correlation than its own errors have.
    """
    lead = best.yearly.parts - second.yearly.parts
    centred, count = lead - lead.mean(), lead.size
    found = centred[1:] @ centred[:-1] / (centred @ centred + 1e-100)
    of_lead = float(found + (1 + 3 * found) / count)
    points = lead_by_point([best.pointwise, second.pointwise])
    scatter = (points["lead"] ** 2).groupby(points["source"]).sum()
    errors = best.checks.groupby("source")["correlation"].mean().dropna()
    weights = [
        *scatter[errors.index],
        count * np.var(best.yearly.complexity - second.yearly.complexity),
    ]
    if not best.checks["passed"].all() or sum(weights) <= 0:
        return of_lead
    of_errors = np.average([*errors, best.yearly.correlation], weights=weights)
    return min(of_lead, float(of_errors) * (1 + 3 / count))


def stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One under another, each with its hypothesis's `name`."""
    return pd.concat(tables, names=["name"]).reset_index(level=0).reset_index(drop=True)
