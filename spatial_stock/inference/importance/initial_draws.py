"""Draws from a first picture of the posterior, which costs almost no evaluations of the model.

It is the normal that has a peak's gradient and curvature, stepped at each nearby threshold by the
jump that is measured there.
"""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.peaks.found import Peak

REACH = 5.0
"""Thresholds further than this many standard deviations from the peak are ignored."""
LARGEST_JUMP = 16.0
WARM_UP_SWEEPS, KEPT_SWEEPS = 4, 4


def laplace_draws(
    space: Unconstrained, peak: Peak, count: int, random: np.random.Generator
) -> np.ndarray:
    """Natural `values[parameter, draw]`."""
    (top, factor, inverse), sides = peak.normal, {}
    precision, covariance = inverse.T @ inverse, factor @ factor.T
    for index, cuts in zip(space.stepped.tolist(), space.cuts, strict=True):
        near = cuts[np.abs(cuts - top[index]) < REACH * covariance[index, index] ** 0.5]
        if near.size:
            levels = _levels(space, peak, index, near, covariance[index] / covariance[index, index])
            sides[index] = np.r_[-np.inf, near, np.inf], levels
    cut, points = np.isin(np.arange(top.size), list(sides)), np.empty((top.size, count))
    centre = top + covariance @ (peak.slope * cut)
    if sides:
        within = np.linalg.inv(covariance[np.ix_(cut, cut)])
        points[cut] = _gibbs(top[cut], centre[cut], within, list(sides.values()), count, random)
    rest = precision[np.ix_(~cut, ~cut)]
    pull = precision[np.ix_(~cut, cut)] @ (points[cut] - centre[cut, None])
    push = np.linalg.cholesky(rest) @ random.standard_normal((len(rest), count))
    points[~cut] = centre[~cut, None] + np.linalg.solve(rest, push - pull)
    return space.values(points)


def _levels(
    space: Unconstrained, peak: Peak, index: int, cuts: np.ndarray, ridge: np.ndarray
) -> np.ndarray:
    """The log height of each side of one parameter, from jumps measured along the ridge."""
    top = peak.normal.centre[:, None]
    points = np.clip(top + np.outer(ridge, cuts - top[index]), *space.walls(top))
    points[index] = cuts
    nudge = 1e-7 * space.shape.width[index] * (np.arange(top.size) == index)[:, None]
    found = space.log_density(np.hstack([top, points - nudge, points + nudge])).clip(-1e300)
    below, above = found[1:].reshape(2, -1)
    pictured = found[0] + peak.slope @ (points - top) - (peak.normal.whiten(points) ** 2).sum(0) / 2
    upwards = cuts > top[index]
    near, far = np.where(upwards, [below, above], [above, below])
    # A jump out of a pit, which the normal knows nothing of, would make a false peak.
    rises = np.minimum(far - near, np.maximum(far - pictured, 0.0)).clip(
        -LARGEST_JUMP, LARGEST_JUMP
    )
    return np.r_[0, np.where(upwards, rises, -rises).cumsum()]


def _gibbs(
    start: np.ndarray,
    centre: np.ndarray,
    precision: np.ndarray,
    sides: list[tuple[np.ndarray, np.ndarray]],
    count: int,
    random: np.random.Generator,
) -> np.ndarray:
    """Many short chains at once, on a normal whose coordinates each have edges and levels."""
    chains = -(-count // KEPT_SWEEPS)
    state, sweeps = np.tile(start[:, None], chains), []
    for _ in range(WARM_UP_SWEEPS + KEPT_SWEEPS):
        for index, (edges, levels) in enumerate(sides):
            row, spread = precision[index], precision[index, index] ** -0.5
            mean = state[index] - (row @ state - row @ centre) * spread**2
            residuals = _piecewise_normal((edges[:, None] - mean) / spread, levels, random)
            state[index] = mean + spread * residuals
        sweeps.append(state.copy())
    return np.hstack(sweeps[WARM_UP_SWEEPS:])[:, :count]


def _piecewise_normal(
    edges: np.ndarray, levels: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """One draw for each column of `edges[edge, draw]`; in logs, as a side may lie far out."""
    mirrored = edges[:-1] > 0
    low = log_ndtr(np.where(mirrored, -edges[1:], edges[:-1]))
    high = log_ndtr(np.where(mirrored, -edges[:-1], edges[1:]))
    share = np.maximum(-np.expm1(low - high), 1e-300)
    log_mass = levels[:, None] + high + np.log(share)
    chosen = (log_mass + random.gumbel(size=log_mass.shape)).argmax(axis=0), np.arange(low.shape[1])
    residuals = ndtri_exp(high[chosen] + np.log1p(-share[chosen] * random.random(low.shape[1])))
    return np.where(mirrored[chosen], -residuals, residuals)
