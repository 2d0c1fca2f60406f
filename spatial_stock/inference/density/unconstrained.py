"""A target in a space without bounds, where many points are worked on at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from spatial_stock.inference.density.box import edges_of
from spatial_stock.inference.density.compiled import Density
from spatial_stock.inference.density.transform import Transform
from spatial_stock.target import Target

MOST_FOR_DIFFERENCES = 60
"""Up to so many parameters, differences within a batch cost less than compiling the gradient."""
GRADIENT_COST = 8
"""Of the compiled gradient, in densities."""
DIFFERENCE_STEP = 3e-8
"""As a share of the prior's width."""
HEAVY_TAIL = 12.0
"""Of the prior's widths. A normal's quantile at 3.5 standard deviations lies at 3.5."""


class PriorShape(NamedTuple):
    """On the log or logit scale where there are bounds. It does not depend on `initial`."""

    middle: np.ndarray
    width: np.ndarray
    heavy: np.ndarray
    """The places of the parameters whose tails fall off like a power."""

    @classmethod
    def of(cls, target: Target) -> PriorShape:
        size, transform = len(target.names), Transform(target.lower, target.upper)

        def at(scores: np.ndarray) -> np.ndarray:
            return transform.to_unconstrained(prior_values(target, scores))

        middle = at(np.zeros((size, 1)))[:, 0]
        draws = at(np.random.default_rng(0).standard_normal((size, 256)))
        with np.errstate(invalid="ignore"):
            low, high = np.percentile(np.nan_to_num(draws), [16, 84], axis=1)
            # One at a time, since an estimated sd gives heavy tails to normal deviations too.
            ends = at(np.hstack([score * np.eye(size) for score in (-3.5, -1, 1, 3.5)]))
            lowest, lower, upper, highest = (np.diag(part) for part in np.hsplit(ends, 4))
            heavy = highest - lowest > HEAVY_TAIL * (upper - lower)
        width = np.where(high - low > 0, (high - low) / 2, 1.0)
        return cls(middle, width, np.flatnonzero(heavy & np.isfinite(highest - lowest)))


def prior_values(target: Target, scores: np.ndarray) -> np.ndarray:
    """The prior's values at standard normal scores, strictly within the bounds.

    A target that has no prior to draw from is scattered about its start.
    """
    lower, upper = target.lower[:, None], target.upper[:, None]
    if target.prior_quantiles is not None:
        values = target.prior_quantiles(ndtr(scores), target.data, False)
    else:
        transform = Transform(target.lower, target.upper)
        centre = transform.to_unconstrained(target.start[:, None])
        spread = target.scale[:, None] * np.exp(-transform.log_slopes(centre))
        spread = np.where(np.isinf(lower) & np.isinf(upper), spread, np.minimum(spread, 2.0))
        values = transform.to_natural(centre + spread * scores)
    hairs = (
        np.maximum(1e-15 * np.abs(np.nan_to_num(end, posinf=0, neginf=0)), 1e-300)
        for end in (lower, upper)
    )
    return np.clip(values, lower + next(hairs), upper - next(hairs))


class Unconstrained:
    """Points are `[parameter, draw]`: logs or logits where there are bounds, and then the inverse
    hyperbolic sine where the prior has heavy tails. A density that is undefined is `-inf`."""

    def __init__(self, target: Target, shape: PriorShape, exact: bool, threads: int = 1) -> None:
        self.target, self.shape, self.exact = target, shape, exact
        self.size = len(target.names)
        self.gradient_cost = target.cost * (GRADIENT_COST if exact else self.size + 1)
        self._density = Density(target, threads)
        self._bounded = np.flatnonzero(np.isfinite(target.lower) | np.isfinite(target.upper))
        self._transform = Transform(target.lower[self._bounded], target.upper[self._bounded])
        self._middle, self._width = (each[shape.heavy, None] for each in shape[:2])
        self.stepped = np.unique([at for at, _ in target.thresholds]).astype(int)
        """The places of the parameters that have thresholds."""
        edges = edges_of(target)
        cuts = np.tile(target.start[:, None], max(map(len, edges), default=2) - 2)
        present = np.zeros(cuts.shape, bool)
        for at in self.stepped:
            cuts[at, : edges[at].size - 2], present[at, : edges[at].size - 2] = (
                edges[at][1:-1],
                True,
            )
        self.cuts = np.where(present, self.points(cuts), np.inf)[self.stepped]
        """`[stepped parameter, threshold]`, filled up with infinity."""

    def __reduce__(self) -> tuple[object, ...]:
        return Unconstrained, (self.target, self.shape, self.exact)

    def points(self, values: np.ndarray) -> np.ndarray:
        points, heavy = np.array(values, float), self.shape.heavy
        with np.errstate(all="ignore"):
            points[self._bounded] = self._transform.to_unconstrained(points[self._bounded])
            points[heavy] = self._middle + self._width * np.arcsinh(
                (points[heavy] - self._middle) / self._width
            )
        return points

    def values(self, points: np.ndarray) -> np.ndarray:
        return self._mapped(points)[0]

    def log_slopes(self, points: np.ndarray) -> np.ndarray:
        """The log derivative of each value."""
        return self._mapped(points)[1]

    def sides(self, points: np.ndarray) -> np.ndarray:
        """`[stepped parameter, draw]`: how many of its thresholds lie below each point."""
        return (self.cuts[:, :, None] < points[self.stepped, None]).sum(1)

    def walls(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest thresholds below and above each point, less a hair."""
        low, high = np.full(points.shape, -np.inf), np.full(points.shape, np.inf)
        if self.stepped.size:
            cuts, hair = self.cuts[:, :, None], 1e-9 * self.shape.width[self.stepped, None]
            below = cuts < points[self.stepped, None]
            low[self.stepped] = np.where(below, cuts, -np.inf).max(1) + hair
            high[self.stepped] = np.where(below, np.inf, cuts).min(1) - hair
        return low, high

    def log_density(self, points: np.ndarray) -> np.ndarray:
        values, log_slopes = self._mapped(points)
        with np.errstate(invalid="ignore"):
            return _defined(self._density.batch(values) + log_slopes.sum(0))

    def slopes(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log density and its gradient. A slope that is undefined is 0."""
        if not points.shape[1]:
            return np.zeros(0), np.zeros_like(points)
        values, log_slopes = self._mapped(points)
        with np.errstate(all="ignore"):
            if self.exact:
                found, gradients = self._density.batch_gradients(values)
                gradients = gradients * np.exp(log_slopes)
            else:
                found, gradients = self._differences(points, values)
            gradients += self.jacobian_gradient(points)
            found = _defined(found + log_slopes.sum(0))
        return found, np.where(np.isfinite(gradients) & (found > -np.inf), gradients, 0.0)

    def jacobian_gradient(self, points: np.ndarray) -> np.ndarray:
        step = 1e-5 * self.shape.width[:, None]
        if not (self._bounded.size or self.shape.heavy.size):
            return np.zeros_like(points)
        return (self.log_slopes(points + step) - self.log_slopes(points - step)) / (2 * step)

    def _differences(self, points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Forward differences, or backward ones just below a threshold."""
        steps = np.maximum(DIFFERENCE_STEP * self.shape.width[:, None], 1e-9 * np.abs(points))
        steps = np.where(points + steps < self.walls(points)[1], steps, -steps)
        # A point's probes lie together: one that is slow to run holds up its whole batch.
        probes, each = np.repeat(values[..., None], self.size + 1, axis=2), np.arange(self.size)
        probes[each, :, each + 1] = self.values(points + steps)
        found = self._density.batch(probes.reshape(self.size, -1)).reshape(-1, self.size + 1).T
        return found[0], (found[1:] - found[0]) / steps

    def _mapped(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, log_slopes = points.copy(), np.zeros_like(points)
        heavy, bounded = self.shape.heavy, self._bounded
        with np.errstate(all="ignore"):
            if heavy.size:
                scores = (points[heavy] - self._middle) / self._width
                values[heavy] = self._middle + self._width * np.sinh(scores)
                log_slopes[heavy] = np.logaddexp(scores, -scores) - np.log(2)
            if bounded.size:
                log_slopes[bounded] += self._transform.log_slopes(values[bounded])
                values[bounded] = self._transform.to_natural(values[bounded])
        return values, log_slopes


def _defined(log_density: np.ndarray) -> np.ndarray:
    return np.where(log_density < np.inf, log_density, -np.inf)
