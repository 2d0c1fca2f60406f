"""The triangular proposal: each unconstrained parameter in turn, given the earlier ones.

Standard normal noise is bent to the parameter's skew, with exponential tails; passed through the
steps at its thresholds; then scaled and shifted by regressions on what came before. Each map is
increasing, so the density is exact. `triangular_fit` finds the coefficients.
"""

from typing import NamedTuple

import numpy as np

from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.importance import steps

KNOT_SPACING = 0.25
KNOTS = np.arange(-9, 9.1, KNOT_SPACING)
"""Normal scores between which a shape is linear."""
SCORE_LIMIT = 3.5
"""Nonlinear terms see scores clipped to this, as nothing is known of them further out."""
NATURAL_LIMIT = 10.0
LOG_SCALE_LIMIT = 2.0


class Conditional(NamedTuple):
    """One parameter's distribution. It is worked on as `(unconstrained - centre) / spread`."""

    parameter: int
    bounds: np.ndarray
    centre: float
    spread: float
    natural_moments: np.ndarray
    """The mean and spread of the natural value, if that is a feature too; else empty."""
    thresholds: np.ndarray
    jumps: np.ndarray
    """`[threshold, feature]`: the log of the density's step."""
    mean: np.ndarray
    """Coefficients of the features of earlier parameters."""
    pairs: np.ndarray
    """`[2, term]`: positions of earlier scores whose products also move the mean."""
    curve: np.ndarray
    log_scale: np.ndarray
    """A constant, then coefficients of the earlier scores."""
    shape: np.ndarray
    """The residual at each of the knots."""

    def location(self, features: np.ndarray, scores: np.ndarray) -> np.ndarray:
        mean = self.mean @ features[: self.mean.size]
        if self.curve.size:
            mean += self.curve @ (scores[self.pairs[0]] * scores[self.pairs[1]])
        return mean

    def log_spread(self, scores: np.ndarray) -> np.ndarray:
        varying = self.log_scale[1:] @ scores[: self.log_scale.size - 1]
        return self.log_scale[0] + np.clip(varying, -LOG_SCALE_LIMIT, LOG_SCALE_LIMIT)

    def levels(self, features: np.ndarray) -> np.ndarray:
        return steps.bounded_levels(self.jumps @ features[: self.jumps.shape[1]])

    def natural(self, standard: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """The value on the natural scale, and the log slope of the map to it."""
        unconstrained = self.centre + self.spread * standard
        if np.isinf(self.bounds).all():
            return unconstrained, np.log(self.spread)
        transform, row = Transform(self.bounds[:1], self.bounds[1:]), unconstrained[None]
        with np.errstate(over="ignore"):
            return transform.to_natural(row)[0], transform.log_slopes(row)[0] + np.log(self.spread)

    def features(self, standard: np.ndarray, natural: np.ndarray) -> list[np.ndarray]:
        """What later parameters' means are linear in."""
        rows = [standard]
        for threshold in self.thresholds:
            rows += [standard > threshold]
        if self.natural_moments.size:
            mean, spread = self.natural_moments
            rows.append(np.clip((natural - mean) / spread, -NATURAL_LIMIT, NATURAL_LIMIT))
        return rows


class Triangular(NamedTuple):
    conditionals: tuple[Conditional, ...]

    def noise(self, random: np.random.Generator, count: int) -> np.ndarray:
        return random.standard_normal((len(self.conditionals), count))

    def draw(self, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Natural `values[parameter, draw]`, and their log density on that scale."""
        values = np.empty_like(noise)
        scores = np.clip(noise, -SCORE_LIMIT, SCORE_LIMIT)
        features = np.empty((self.conditionals[-1].mean.size, noise.shape[1]))
        features[0] = 1.0
        log_density = -(np.einsum("pd,pd->d", noise, noise) + len(noise) * np.log(2 * np.pi)) / 2
        for each, row in zip(self.conditionals, noise, strict=True):
            mean, log_spread = each.location(features, scores), each.log_spread(scores)
            spread = np.exp(log_spread)
            residuals, log_slope = bend(row, each.shape)
            if each.thresholds.size:
                cuts = (each.thresholds[:, None] - mean) / spread
                residuals, log_step = steps.from_scores(residuals, cuts, each.levels(features))
                log_slope += log_step
            standard = mean + spread * residuals
            values[each.parameter], log_jacobian = each.natural(standard)
            log_density -= log_slope + log_spread + log_jacobian
            if each is not self.conditionals[-1]:
                rows = each.features(standard, values[each.parameter])
                features[each.mean.size : each.mean.size + len(rows)] = rows
        return values, log_density

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """Each map is undone in turn, to find the noise that gives these values."""
        noise = np.empty_like(values)
        features = np.ones((self.conditionals[-1].mean.size, values.shape[1]))
        scores = np.zeros_like(values)
        for position, each in enumerate(self.conditionals):
            natural = values[each.parameter]
            transform = Transform(each.bounds[:1], each.bounds[1:])
            unconstrained = transform.to_unconstrained(natural[None])[0].clip(-1e100, 1e100)
            standard = (unconstrained - each.centre) / each.spread
            mean, spread = each.location(features, scores), np.exp(each.log_spread(scores))
            residuals = (standard - mean) / spread
            if each.thresholds.size:
                cuts = (each.thresholds[:, None] - mean) / spread
                residuals = steps.to_scores(residuals, cuts, each.levels(features))
            piece = each.shape[1:-1].searchsorted(residuals)
            along = (residuals - each.shape[piece]) / np.diff(each.shape)[piece]
            noise[position] = KNOTS[piece] + KNOT_SPACING * along
            scores[position] = np.clip(noise[position], -SCORE_LIMIT, SCORE_LIMIT)
            if each is not self.conditionals[-1]:
                rows = each.features(standard, natural)
                features[each.mean.size : each.mean.size + len(rows)] = rows
        with np.errstate(all="ignore"):
            return np.nan_to_num(self.draw(noise.clip(-30, 30))[1], nan=-1e300, posinf=-1e300)


def bend(scores: np.ndarray, shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The piecewise linear map through `(KNOTS, shape)`, and its log slope."""
    slopes = np.diff(shape) / KNOT_SPACING
    piece = ((scores - KNOTS[0]) / KNOT_SPACING).astype(np.intp)
    intercepts = shape[:-1] - slopes * KNOTS[:-1]
    bent = intercepts.take(piece, mode="clip") + slopes.take(piece, mode="clip") * scores
    return bent, np.log(slopes).take(piece, mode="clip")
