"""How a procedure performed: the statistics of Cunningham and Butterworth (2004), run by run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spatial_stock.management.mse.closed_loop import Outcome, Species

_ROUNDING = 1e-10
"""A difference below this share of its figure is rounding error, and counts as 0."""


class Performance(NamedTuple):
    """Of one procedure in one scenario."""

    outcome: Outcome
    statistics: dict[str, np.ndarray]


def references_by_run(species: Sequence[Species], runs: int) -> list[np.ndarray]:
    """The risk threshold and the carrying capacity, each `[unit, run]`."""
    pairs = [(s.references, np.arange(runs) % s.plan.conditioning.count) for s in species]
    return [
        np.concatenate([getattr(references, key)[:, draws] for references, draws in pairs])
        for key in ("threshold", "capacity")
    ]


def performance(
    outcome: Outcome, threshold: np.ndarray, capacity: np.ndarray
) -> dict[str, np.ndarray]:
    """Each `[unit, run]`. The statistic is its mean over the runs."""
    biomass = outcome.biomass
    start = biomass if outcome.start is None else outcome.start
    levels = {"final": biomass[-1], "minimum": biomass.min(0)}
    against = {"capacity": capacity, "threshold": threshold, "start": start[0]}
    return {
        "risk": (levels["minimum"] < threshold) * 1.0,
        "mean_catch": outcome.catch.mean(0),
        "average_annual_variation": annual_variation(outcome.catch),
        **{
            f"{level}_over_{name}": levels[level] / np.where(each > 0, each, np.nan)
            for level in levels
            for name, each in against.items()
        },
        "catch_not_taken": outcome.short.mean(0),
        "mean_bycatch": outcome.bycatch.mean(0),
    }


def annual_variation(catch: np.ndarray) -> np.ndarray:
    """The mean yearly change over the mean catch, which a closed year leaves defined."""
    mean = catch.mean(0)
    change = np.abs(np.diff(catch, axis=0)).sum(0) / max(len(catch) - 1, 1)
    return np.where(change > _ROUNDING * mean, change, 0.0) / np.where(mean > 0, mean, 1.0)


def difference(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.where(abs(values - others) < _ROUNDING * abs(others), 0.0, values - others)


def mean_and_error(values: np.ndarray, draws: int) -> tuple[float, float]:
    """Of `[run]`. Runs that are `draws` apart share a draw, so they count as one cluster."""
    mean, clusters = values.mean(), min(draws, len(values))
    if clusters < 2:
        return mean, np.nan
    sums = np.bincount(np.arange(len(values)) % clusters, values - mean)
    error = np.sqrt((sums**2).sum() * clusters / (clusters - 1)) / len(values)
    return mean, error * (not error < _ROUNDING * abs(mean))
