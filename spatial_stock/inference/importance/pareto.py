"""Pareto-smoothed importance sampling (Vehtari et al. 2024)."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel, logsumexp

from spatial_stock.inference.importance.weights import pareto_fit, pareto_limit, tail_size


class Smoothed(NamedTuple):
    logs: np.ndarray
    """The log weights, on their own scale."""
    pareto_k: float

    @property
    def sound(self) -> bool:
        return self.pareto_k < pareto_limit(self.logs.size)

    @property
    def log_mean(self) -> float:
        return float(logsumexp(self.logs) - np.log(self.logs.size))

    @property
    def shares(self) -> np.ndarray:
        return np.exp(self.logs - logsumexp(self.logs))

    @property
    def effective(self) -> float:
        return float(1 / (self.shares**2).sum()) if np.isfinite(self.logs.max()) else 0.0


def smoothed(logs: np.ndarray) -> Smoothed:
    """The largest weights are replaced by the quantiles of a generalised Pareto fitted to them."""
    top, order = logs.max(), np.argsort(logs, kind="stable")[-tail_size(logs.size) - 1 :]
    if not np.isfinite(top) or order.size <= 5:
        return Smoothed(logs, np.inf)
    weights = np.exp(logs[order] - top)
    if weights[0] > 1 - 1e-6:
        return Smoothed(logs, 0.0)  # The weights are level at the top, so they have no tail.
    above = weights > weights[0] + 1e-300
    if above.sum() < 5:
        return Smoothed(logs, np.inf)
    shape, scale = pareto_fit(weights[above] - weights[0])
    if not np.isfinite(shape + scale):
        return Smoothed(logs, np.inf)
    exponential = -np.log1p(-(np.arange(above.sum()) + 0.5) / above.sum())
    quantiles = weights[0] + scale * exponential * exprel(shape * exponential)
    logs = logs.copy()
    logs[order[above]] = top + np.log(np.minimum(quantiles, 1))
    return Smoothed(logs, shape)
