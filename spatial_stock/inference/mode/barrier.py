"""A barrier that holds the search off a cliff, so that it can slide along it.

A plain search stops where it first meets a cliff, as every step uphill goes over the edge. With a
weight times the log of the clearance added, the density has an ordinary peak, which is at most
about that weight lower than the highest point of the edge.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from spatial_stock.arrays.backend import Array, log
from spatial_stock.target import Target

WEIGHTS = (2.0, 0.5, 0.15, 0.04, 0.01)
"""A clearance goes as the root of the distance, so the first weight adds the distance's log. The
peak and its curvature then have the mean and variance of a posterior that falls exponentially."""
CLOSE = 0.05
"""The clearance at which a plain search gives way."""

Function = Callable[[Array, Any], Array]


def margin_at(target: Target, values: np.ndarray) -> float:
    if target.boundary is None:
        return np.inf
    with np.errstate(all="ignore"):
        return float(target.boundary.margin(values[:, None], target.data).min())


def with_barrier(target: Target, weight: float) -> Target:
    assert target.boundary is not None
    density = _held_off(target.log_density, target.boundary.margin)
    return replace(target, log_density=density, data=(target.data, np.array(weight)), boundary=None)


@lru_cache(maxsize=4)
def _held_off(log_density: Function, margin: Function) -> Function:
    """The same function each time, so that all weights and all refits share one compilation."""

    def total(values: Array, both: Any) -> Array:
        data, weight = both
        return log_density(values, data) + weight * log(margin(values, data)).sum(0)

    return total
