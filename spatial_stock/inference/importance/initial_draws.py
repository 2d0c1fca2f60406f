"""Draws from a first picture of the posterior, which costs almost no evaluations of the model.

It is the normal that has the mode's gradient and curvature, cut at the bounds, and stepped at each
nearby threshold by the jump that is measured there.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from spatial_stock.inference.density.box import box_of, edges_of, sides_of
from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.mode.find import Mode
from spatial_stock.inference.mode.newton import positive_curvature

REACH = 5.0
"""Bounds and thresholds further than this many standard deviations from the mode are ignored."""
LARGEST_JUMP = 16.0
WARM_UP_SWEEPS, KEPT_SWEEPS = 4, 4


def laplace_draws(
    density: Density, mode: Mode, count: int, random: np.random.Generator
) -> np.ndarray:
    """Natural `values[parameter, draw]`, strictly within the bounds."""
    target, edges = density.target, edges_of(density.target)
    pressed = np.isin(target.names, mode.on_bounds + mode.on_thresholds)
    gradient = np.where(pressed, mode.gradient, 0.0)
    # Against a bound the slope confines a parameter, even where nothing curves.
    firming = np.isin(target.names, mode.on_bounds) * gradient**2 / 8 + (3 * target.scale) ** -2.0
    precision = positive_curvature(mode.hessian - np.diag(firming), target.scale, least=1e-6)
    covariance = np.linalg.inv(precision)
    centre = mode.values + covariance @ gradient
    reach = REACH * np.sqrt(np.diag(covariance))
    cut = (
        np.array([abs(own - at).min() for own, at in zip(edges, mode.values, strict=True)]) < reach
    )
    values = np.empty((centre.size, count))
    if cut.any():

        def pictured(point: np.ndarray) -> float:
            shift = point - mode.values
            return float(mode.log_density + gradient @ shift - shift @ precision @ shift / 2)

        levels = _levels(density, mode, edges, covariance, pictured)
        values[cut] = _gibbs(
            mode.values[cut],
            centre[cut],
            np.linalg.inv(covariance[np.ix_(cut, cut)]),
            [(edges[index], levels[index]) for index in np.flatnonzero(cut)],
            count,
            random,
        )
    rest = precision[np.ix_(~cut, ~cut)]
    pull = precision[np.ix_(~cut, cut)] @ (values[cut] - centre[cut, None])
    push = np.linalg.cholesky(rest) @ random.standard_normal((len(rest), count))
    values[~cut] = centre[~cut, None] + np.linalg.solve(rest, push - pull)
    return values


def _levels(
    density: Density,
    mode: Mode,
    edges: list[np.ndarray],
    covariance: np.ndarray,
    pictured: Callable[[np.ndarray], float],
) -> list[np.ndarray]:
    """For each parameter, the log height of each side, from jumps measured along the ridge."""
    sides, reach = sides_of(edges, mode.values), REACH * np.sqrt(np.diag(covariance))
    box, levels = box_of(edges, sides, density.target.scale), []
    for index, own in enumerate(edges):
        jumps = np.zeros(own.size - 2)
        for which in np.flatnonzero(np.abs(own[1:-1] - mode.values[index]) < reach[index]):
            ridge = covariance[index] / covariance[index, index]
            point = box.inside(mode.values + ridge * (own[which + 1] - mode.values[index]))
            pair = np.stack([point, point], axis=1)
            pair[index] = own[which + 1] + np.array([-1e-7, 1e-7]) * reach[index]
            pair[index] = np.clip(pair[index], own[which], own[which + 2])
            below, above = np.nan_to_num(density.batch(pair), nan=-1e300, neginf=-1e300)
            way, near, far = (1, below, above) if which >= sides[index] else (-1, above, below)
            # A jump out of a pit, which the normal knows nothing of, would make a false peak.
            rise = min(far - near, max(far - pictured(point), 0.0))
            jumps[which] = way * np.clip(rise, -LARGEST_JUMP, LARGEST_JUMP)
        levels.append(np.r_[0, jumps.cumsum()])
    return levels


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
            hair = 1e-6 * min(spread, edges[-1] - edges[0])
            state[index] = np.clip(mean + spread * residuals, edges[0] + hair, edges[-1] - hair)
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
