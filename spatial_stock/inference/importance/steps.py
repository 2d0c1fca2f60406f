"""A normal density that is multiplied by `exp(level)` between each pair of thresholds.

`cuts[threshold, draw]` are the thresholds in standard deviations from the mean, and
`levels[side, draw]` has one row more.
"""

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
    jump_features: np.ndarray,
    values: np.ndarray,
    thresholds: np.ndarray,
    weights: np.ndarray,
    start: tuple[np.ndarray, float],
    ridge: float,
) -> tuple[np.ndarray, float, np.ndarray]:
    """The mean's coefficients, the log scale and the jumps' coefficients, by weighted likelihood.

    The scores' outer product stands in for the Hessian (Berndt, Hall, Hall and Hausman's method).
    """
    means, jumps = len(features), (thresholds.size, len(jump_features))
    above = values > thresholds[:, None]

    def assess(estimate: np.ndarray) -> tuple[float, np.ndarray]:
        mean, scale = estimate[:means] @ features, np.exp(estimate[means])
        levels = bounded_levels(estimate[means + 1 :].reshape(jumps) @ jump_features)
        log_density, by_mean, by_scale, by_jump = _scores(
            (values - mean) / scale, (thresholds[:, None] - mean) / scale, levels, above
        )
        rows = [features * (by_mean / scale), [by_scale], *(jump_features * by for by in by_jump)]
        merit = weights @ log_density - estimate[means] - penalty @ estimate**2 / 2
        return merit, np.concatenate(rows)

    estimate = np.r_[start[0], start[1], np.zeros(np.prod(jumps))]
    penalty = np.r_[np.zeros(means + 1), np.full(np.prod(jumps), ridge / 4)]
    merit, scores = assess(estimate)
    for _ in range(20):
        gradient, rooted = scores @ weights - penalty * estimate, scores * np.sqrt(weights)
        step = np.linalg.solve(rooted @ rooted.T + ridge * np.eye(estimate.size), gradient)
        if gradient @ step < 5e-4:
            break
        step /= max(1.0, np.abs(step[means:]).max() / 3)
        for length in 0.4 ** np.arange(6):
            trial = assess(estimate + length * step)
            if trial[0] > merit:
                estimate, (merit, scores) = estimate + length * step, trial
                break
        else:
            break
    return estimate[:means], estimate[means], estimate[means + 1 :].reshape(jumps)


def _scores(
    residuals: np.ndarray, cuts: np.ndarray, levels: np.ndarray, above: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The log density, and its derivatives by the standardised mean, log scale and jumps."""
    heights = np.exp(levels)
    stepped = _cumulative(cuts, heights)[1]
    total = stepped[-1]
    flux = np.diff(heights, axis=0) * np.exp(-(cuts**2) / 2) / (np.sqrt(2 * np.pi) * total)
    level = (np.diff(levels, axis=0) * above).sum(axis=0)
    return (
        level - residuals**2 / 2 - np.log(total),
        residuals - flux.sum(axis=0),
        residuals**2 - 1 - (flux * cuts).sum(axis=0),
        above - 1 + stepped[1:-1] / total,
    )
