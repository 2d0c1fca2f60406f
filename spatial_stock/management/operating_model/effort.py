"""Effort: multiples of the recent fishing at age, and the search for one that meets a target."""

from collections.abc import Callable

import numpy as np

HIGHEST_FISHING = 10.0
"""Searches end where the rates of the most fished age and node add to this over the year."""
_MOST_ROUNDS = 60
_LONGEST_STEP = 2.0


def reaching(
    function: Callable[[np.ndarray], np.ndarray],
    target: np.ndarray | float,
    highest: np.ndarray,
    *,
    first: np.ndarray | float = 1.0,
    tolerance: float = 1e-11,
    coupled: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """The least effort at which a rising function meets its target, and whether it does.

    Each element is a search of its own, by the secant method on logs, within a bracket once it has
    one. Where the elements are `coupled`, a bracket would go stale, so none is kept. A search that
    fails ends at `highest`, or near 0 if even that is too much.
    """
    target, highest = np.broadcast_arrays(target, highest)
    top, wanted = np.log(highest), target > 0
    logs, slope = np.minimum(np.log(first), top), np.ones(top.shape)
    low, high = np.full(top.shape, -np.inf), np.full(top.shape, np.inf)

    def gap_at(logs: np.ndarray) -> np.ndarray:
        found = np.maximum(np.nan_to_num(function(np.exp(logs) * wanted)), 1e-300)
        return np.where(wanted, np.log(found / np.where(wanted, target, 1.0)), 0.0)

    gap = gap_at(logs)
    for rounds in range(_MOST_ROUNDS):
        beyond = np.where(gap < 0, logs >= top, logs < top - 30)
        moving = (abs(gap) > tolerance) & ~beyond & (high - low > tolerance / 100)
        if not moving.any():
            break
        if not coupled:
            low, high = np.where(gap < 0, logs, low), np.where(gap > 0, logs, high)
        longest = np.where(gap > 0, 4 * _LONGEST_STEP, _LONGEST_STEP)
        tried = np.minimum(logs + np.clip(-gap / slope, -longest, longest), top)
        astray = (tried <= low) | (tried >= high) | ((rounds > 12) & (rounds % 2 == 0))
        tried = np.where(astray & np.isfinite(high - low), (low + high) / 2, tried)
        tried = np.where(moving, tried, logs)
        found = gap_at(tried)
        secant = (found - gap) / np.where(tried != logs, tried - logs, 1.0)
        slope = np.where(moving, secant.clip(*((0.2, 3) if coupled else (1e-3, 1e3))), slope)
        logs, gap = tried, found
    return np.exp(logs) * wanted, abs(gap) < max(1e-6, 10 * tolerance)
