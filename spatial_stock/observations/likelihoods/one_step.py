"""The distribution of each bin of a composition, given the bins before it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from spatial_stock.observations.likelihoods.base import TINY, Steps

_NO_FISH = 1e-9
_AS_BINOMIAL = 1e-8
"""A Dirichlet whose weights add to more than one over this adds no scatter that matters."""
_NODES = 48


def _in_later_bins(values: np.ndarray, order: Sequence[np.ndarray]) -> np.ndarray:
    """Their sum, which is NaN for the last bin of each sample."""
    found = np.full(values.size, np.nan)
    for rows in order:
        found[rows[:-1]] = values[rows[:0:-1]].cumsum()[::-1]
    return found


def binomial_steps(
    counts: np.ndarray, shares: np.ndarray, step: np.ndarray, order: Sequence[np.ndarray]
) -> Steps:
    """Binomial, or beta-binomial where the `step` of a Dirichlet is above 0.

    The chance of under `n` successes, with `m` failures, is that a beta(n, m + 1) exceeds the
    chance of success. That holds for counts that are not whole too.
    """
    later, rest = (_in_later_bins(each, order) for each in (counts, shares))
    below = _exceeds(counts.clip(_NO_FISH), later + 1, shares, rest, step)
    upto = _exceeds(counts + 1, later.clip(_NO_FISH), shares, rest, step)
    below, upto = np.where(counts > 0, below, 0.0), np.where(later > 0, upto, 1.0)
    return np.where(np.isnan(later), np.nan, below), np.where(np.isnan(later), np.nan, upto)


def _exceeds(
    a: np.ndarray, b: np.ndarray, own: np.ndarray, rest: np.ndarray, step: np.ndarray
) -> np.ndarray:
    """The chance that a beta(a, b) exceeds a beta(own / step, rest / step)."""
    from scipy import special

    found = special.betainc(b, a, 1 - own / np.maximum(own + rest, TINY))
    mixed = (step > _AS_BINOMIAL) & np.isfinite(b)
    a, b = a[mixed], b[mixed]
    c, d = ((each[mixed] / step[mixed]).clip(_NO_FISH) for each in (own, rest))
    # The mean is taken over the narrower on the logit scale, across which the other is smooth.
    swapped = special.polygamma(1, [a, b]).sum(0) < special.polygamma(1, [c, d]).sum(0)
    a, b, c, d = np.where(swapped, [d, c, b, a], [a, b, c, d])[..., None]
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    low, high = (
        special.betaincinv(*ends, special.ndtr(sign * nodes))
        for ends, sign in (((c, d), 1), ((d, c), -1))
    )
    chances = np.where(low < high, 1 - special.betainc(a, b, low), special.betainc(b, a, high))
    found[mixed] = chances @ weights / weights.sum()
    return found


def normal_steps(errors: np.ndarray, sds: np.ndarray, order: Sequence[np.ndarray]) -> Steps:
    """For independent errors with a common shift: each against the weighted mean of the later."""
    from scipy import special

    precision, total = (_in_later_bins(each / sds**2, order) for each in (1.0, errors))
    chances = special.ndtr((errors - total / precision) / np.sqrt(sds**2 + 1 / precision))
    return chances, chances
