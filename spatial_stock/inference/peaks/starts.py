"""Starts for climbs, where plain draws of the prior serve badly."""

from __future__ import annotations

import numpy as np

from spatial_stock.inference.density.unconstrained import Unconstrained, prior_values
from spatial_stock.inference.peaks.climbing import Surface, climb

GENERATIONS = 100
REACHES = np.geomspace(0.01, 2, 384).reshape(-1, 32)
SCANNED = np.linspace(-2.5, 2.5, 11)
FAR = np.outer([-1, 1], 4 * 1.5 ** np.arange(10)).ravel()
"""All are in the prior's widths. Data that contradict a heavy-tailed prior put a peak far out."""
DEAR = 100.0
"""In microseconds a density. Such a model is not scanned so far."""
PULLED, FURTHER = 8, np.array([2.0, 4.5])
"""So many parameters are each taken this much further, in their priors' widths."""
FURTHEST = 12.0
"""On the log or logit scale, beyond the prior's bulk. Further out, a density loses its digits."""
DEEPEST = 60.0
"""Below a peak. From a summit that is no lower, the other parameters may make up the loss."""


def runnable(surface: Surface, points: np.ndarray) -> np.ndarray:
    """Each point, or the nearest to it that was found to run."""
    points, width = points.copy(), surface.space.shape.width[:, None]
    random = np.random.default_rng(0)
    for at in np.flatnonzero(~np.isfinite(surface.heights(points))):
        for reaches in REACHES:
            noise = random.standard_normal((width.size, reaches.size))
            trials = points[:, [at]] + reaches * width * noise
            if np.isfinite(heights := surface.heights(trials)).any():
                points[:, at] = trials[:, heights.argmax()]
                break
    return points


def bred(
    surface: Surface, parents: np.ndarray, count: int, random: np.random.Generator
) -> np.ndarray:
    """Each line redraws a few of its values from the prior, and keeps them if they are better."""
    space, points = surface.space, parents[:, np.arange(count) % parents.shape[1]]
    heights = surface.heights(points)
    for _ in range(GENERATIONS):
        fresh = space.points(prior_values(space.target, random.standard_normal(points.shape)))
        redrawn = random.random(points.shape) < 0.3 * 0.03 ** random.random(count)
        trials = np.where(redrawn, fresh, points)
        better = (found := surface.heights(trials)) > heights
        points[:, better], heights[better] = trials[:, better], found[better]
    return points


def _within_reach(surface: Surface, points: np.ndarray) -> np.ndarray:
    (middle, width, _), target = surface.space.shape, surface.space.target
    bounded = np.isfinite(target.lower) | np.isfinite(target.upper)
    reach = np.where(bounded, SCANNED[-1] * width + FURTHEST, np.inf)
    return points.clip((middle - reach)[:, None], (middle + reach)[:, None])


def pulled_further(surface: Surface, peak: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Data that pull a parameter away from its prior may have another peak further that way.

    So it is held there while the others adjust.
    """
    middle, width, _ = surface.space.shape
    pulls = (peak - middle) / width
    chosen = np.argsort(-np.abs(pulls), kind="stable")[: min(PULLED, (np.abs(pulls) > 1).sum())]
    held = np.equal.outer(np.arange(peak.size), chosen.repeat(FURTHER.size))
    starts = peak[:, None] + held * np.outer(np.sign(pulls) * width, np.tile(FURTHER, chosen.size))
    starts = np.where(held, _within_reach(surface, starts), starts)
    return climb(surface, starts, 30, covariance, held=held).points if chosen.size else starts


def across_valleys(surface: Surface, peak: np.ndarray, most: int) -> np.ndarray:
    """The highest other summits that are met as one parameter at a time runs through its prior.

    If several are higher than the peak, the last start has all of those changes.
    """
    (middle, width, _), each = surface.space.shape, np.arange(peak.size)
    shifts = SCANNED if surface.space.target.cost > DEAR else np.r_[SCANNED, FAR]
    grid = np.sort(
        np.c_[peak, _within_reach(surface, middle[:, None] + np.outer(width, shifts))], axis=1
    )
    probes = np.tile(peak[:, None, None], (1, *grid.shape))
    probes[each, each] = grid
    heights = surface.heights(probes.reshape(peak.size, -1)).reshape(grid.shape)
    own = grid == peak[:, None]
    edged = np.pad(heights, ((0, 0), (1, 1)), constant_values=-np.inf)
    summits = (heights > np.maximum(edged[:, :-2], edged[:, 2:]) + 1e-6) & ~own
    gains = np.where(summits, heights - heights[own].max(), -np.inf)
    gains, values = gains.max(1), grid[each, gains.argmax(1)]
    chosen = np.argsort(-gains, kind="stable")[: min(most, (gains > -DEEPEST).sum())]
    changed = np.equal.outer(each, chosen)
    changed = np.c_[changed, gains > 0] if (gains > 0).sum() > 1 else changed
    return np.where(changed, values[:, None], peak[:, None])


def across_thresholds(space: Unconstrained, peak: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Each parameter just beyond each of its thresholds, with the others along its ridge."""
    (low, high), starts = (wall[:, 0] for wall in space.walls(peak[:, None])), []
    for at, cuts in zip(space.stepped, space.cuts, strict=True):
        ridge = covariance[at] / covariance[at, at]
        for cut in cuts[np.isfinite(cuts)]:
            start = np.clip(peak + ridge * (cut - peak[at]), low, high)
            start[at] = cut + np.sign(cut - peak[at]) * 1e-6 * space.shape.width[at]
            starts.append(start)
    return np.transpose(starts)
