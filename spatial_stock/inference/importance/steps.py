"""A normal density that is multiplied by `exp(level)` between each pair of thresholds.

`cuts[threshold, draw]` are the thresholds in standard deviations from the mean, and
`levels[side, draw]` has one row more.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

LARGEST_LEVEL = 16.0
"""Beyond this a side's mass could be lost in the rounding of the normal distribution function."""

_TINY, _ALMOST_ONE = 1e-300, 1 - 1e-16


def _cumulative(cuts: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The normal's mass, and the stepped mass, below the start of each side and in all."""
    plain = np.zeros((len(cuts) + 2, cuts.shape[1]))
    plain[1:-1], plain[-1] = ndtr(cuts), 1.0
    stepped = np.zeros_like(plain)
    for side, height in enumerate(heights):
        stepped[side + 1] = stepped[side] + height * (plain[side + 1] - plain[side])
    return plain, stepped


def _mirrored(
    upper: np.ndarray, cuts: np.ndarray, levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Upper tails are worked as the lower tails of the mirror image, where floats are finer."""
    return np.where(upper, -cuts[::-1], cuts), np.exp(np.where(upper, levels[::-1], levels))


def from_scores(
    scores: np.ndarray, cuts: np.ndarray, levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The stepped normal's quantiles at standard normal scores, and the log slope of that map."""
    upper, draws = scores > 0, np.arange(scores.size)
    cuts, heights = _mirrored(upper, cuts, levels)
    plain, stepped = _cumulative(cuts, heights)
    mass = ndtr(-np.abs(scores)) * stepped[-1]
    at = (mass > stepped[1:-1]).sum(axis=0) * scores.size + draws
    height = heights.take(at)
    share = plain.take(at) + (mass - stepped.take(at)) / height
    residuals = ndtri(np.clip(share, _TINY, _ALMOST_ONE))
    log_slope = (residuals**2 - scores**2) / 2 + np.log(stepped[-1] / height)
    return np.where(upper, -residuals, residuals), log_slope


def to_scores(residuals: np.ndarray, cuts: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The inverse of `from_scores`."""
    upper, draws = residuals > 0, np.arange(residuals.size)
    cuts, heights = _mirrored(upper, cuts, levels)
    plain, stepped = _cumulative(cuts, heights)
    lower = -np.abs(residuals)
    at = (lower > cuts).sum(axis=0) * residuals.size + draws
    mass = stepped.take(at) + heights.take(at) * (ndtr(lower) - plain.take(at))
    scores = ndtri(np.clip(mass / stepped[-1], _TINY, _ALMOST_ONE))
    return np.where(upper, -scores, scores)


def bounded_levels(jumps: np.ndarray) -> np.ndarray:
    """Levels from the jump at each threshold, `[threshold, draw]`."""
    levels = np.zeros((len(jumps) + 1, jumps.shape[1]))
    for threshold, jump in enumerate(jumps):
        levels[threshold + 1] = levels[threshold] + jump
    return np.clip(levels, -LARGEST_LEVEL, LARGEST_LEVEL)


def fit_steps(
    features: np.ndarray,
    values: np.ndarray,
    thresholds: np.ndarray,
    weights: np.ndarray,
    start: tuple[np.ndarray, float],
    ridge: float,
) -> tuple[np.ndarray, float, np.ndarray]:
    """The mean's coefficients, the log scale and the jumps, by weighted likelihood.

    The scores' outer product stands in for the Hessian (Berndt, Hall, Hall and Hausman's method).
    """
    means, roots = len(features), np.sqrt(weights)
    above = values > thresholds[:, None]
    shares_above = above @ weights

    def assess(estimate: np.ndarray) -> tuple[float, _Standardised]:
        mean, scale = estimate[:means] @ features, np.exp(estimate[means])
        levels = bounded_levels(estimate[means + 1 :, None])
        residuals, cuts = (values - mean) / scale, (thresholds[:, None] - mean) / scale
        heights = np.exp(levels)
        stepped = _cumulative(cuts, heights)[1]
        merit = np.diff(levels[:, 0]) @ shares_above - estimate[means] - penalty @ estimate**2 / 2
        merit -= weights @ (residuals**2 / 2 + np.log(stepped[-1]))
        return merit, _Standardised(residuals, cuts, heights, stepped)

    estimate = np.r_[start[0], start[1], np.zeros(thresholds.size)]
    penalty = np.r_[np.zeros(means + 1), np.full(thresholds.size, ridge / 4)]
    merit, draws = assess(estimate)
    rooted = np.empty((estimate.size, values.size))
    for _ in range(20):
        by_mean, by_scale, by_jump = draws.scores(above)
        np.multiply(features, by_mean * roots / np.exp(estimate[means]), out=rooted[:means])
        rooted[means], rooted[means + 1 :] = by_scale * roots, by_jump * roots
        gradient = rooted @ roots - penalty * estimate
        step = np.linalg.solve(rooted @ rooted.T + ridge * np.eye(estimate.size), gradient)
        if gradient @ step < 5e-4:
            break
        step /= max(1.0, np.abs(step[means:]).max() / 3)
        for length in 0.4 ** np.arange(6):
            trial = assess(estimate + length * step)
            if trial[0] > merit:
                estimate, (merit, draws) = estimate + length * step, trial
                break
        else:
            break
    return estimate[:means], estimate[means], estimate[means + 1 :, None]


class _Standardised(NamedTuple):
    """The draws, at one estimate."""

    residuals: np.ndarray
    cuts: np.ndarray
    heights: np.ndarray
    stepped: np.ndarray

    def scores(self, above: np.ndarray) -> tuple[np.ndarray, ...]:
        """The log density's derivatives by the standardised mean, the log scale and the jumps."""
        residuals, cuts, heights, stepped = self
        flux = np.diff(heights, axis=0) / np.sqrt(2 * np.pi) * np.exp(-(cuts**2) / 2) / stepped[-1]
        return (
            residuals - flux.sum(axis=0),
            residuals**2 - 1 - (flux * cuts).sum(axis=0),
            stepped[1:-1] / stepped[-1] - ~above,
        )
