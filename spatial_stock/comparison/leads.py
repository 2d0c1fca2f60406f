"""Where the lead of the best hypothesis comes from: by year, by area and by observation."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from spatial_stock.comparison.criteria import REST
from spatial_stock.comparison.pointwise import EVERY_AREA, Pointwise
from spatial_stock.comparison.yearly import YearlyEvidence
from spatial_stock.inference.importance.pareto import Smoothed, smoothed

MOST_INFLUENTIAL = 5
_CANDIDATES = 20


def lead_parts(
    points: Sequence[Pointwise], years: Sequence[YearlyEvidence], lead: float
) -> pd.DataFrame:
    """Of the first of two hypotheses. The parts by year add up to `lead`, as do those by area."""
    by_year = pd.Series(years[0].parts - years[1].parts, points[0].years.astype(str))
    by_area = lead_by_point(points).groupby("area", sort=False)["lead"].sum()
    rows = [
        (by, part, value)
        for by, parts in (("year", by_year), ("area", by_area))
        for part, value in (*parts.items(), (REST, lead - parts.sum()))
    ]
    return pd.DataFrame(rows, columns=["by", "part", "lead_of_best"])


def influential(points: Sequence[Pointwise], lead: float) -> pd.DataFrame:
    """The observations whose loss would move the first hypothesis's lead most, and to where."""
    points = [each.in_order_of(points[0]) for each in points]
    table = _leads(*points)
    # Plain importance sampling picks the few that are worth smoothing.
    ours, theirs = (logsumexp(-e.log_likelihoods, 1) - np.log(e.values.shape[1]) for e in points)
    table = table.loc[pd.Series(ours - theirs, table.index).abs().nlargest(_CANDIDATES).index]
    found = [[left_out(each.log_likelihoods[at]) for each in points] for at in table.index]
    shapes = np.array([max(weights.pareto_k for _, weights in pair) for pair in found], float)
    table = table.assign(
        lead_without=np.array([lead - (ours - theirs) for (ours, _), (theirs, _) in found], float),
        pareto_k=shapes,
        reliable=np.array([all(weights.sound for _, weights in pair) for pair in found], bool),
    )
    changes = (table["lead_without"] - lead).abs()
    return table.loc[changes.nlargest(MOST_INFLUENTIAL).index].reset_index(drop=True)


def left_out(log_likelihoods: np.ndarray) -> tuple[float, Smoothed]:
    """The log density of some data given all the rest, from their log likelihood at each draw.

    That is also what the log evidence loses by including them.
    """
    weights = smoothed(-log_likelihoods)
    return Smoothed(weights.logs + log_likelihoods, 0).log_mean - weights.log_mean, weights


def lead_by_point(points: Sequence[Pointwise]) -> pd.DataFrame:
    return _leads(*(each.in_order_of(points[0]) for each in points))


def _leads(ours: Pointwise, theirs: Pointwise) -> pd.DataFrame:
    """Both in one order. If the first sees the areas as fleets, the second's areas are used."""
    table = ours.points
    if any(key.has("fleet") and not key.has("area") for key in ours.places or ()):
        table = table.assign(
            area=table["area"].mask(lambda a: a == EVERY_AREA, theirs.points["area"])
        )
    return table.assign(
        lead=ours.log_likelihoods.mean(axis=1) - theirs.log_likelihoods.mean(axis=1)
    )
