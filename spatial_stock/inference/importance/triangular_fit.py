"""Fit the triangular proposal to weighted draws, one conditional at a time."""

import numpy as np
from scipy.special import ndtr, ndtri

from spatial_stock.inference.density.box import edges_of
from spatial_stock.inference.density.transform import Transform
from spatial_stock.inference.importance import steps
from spatial_stock.inference.importance.triangular import (
    KNOT_SPACING,
    KNOTS,
    SCORE_LIMIT,
    Conditional,
    Triangular,
    bend,
)
from spatial_stock.target import Target

SIGNIFICANT = 3.5
"""A nonlinear term is kept if it is this many standard errors from zero."""
MOST_PAIRS = 30
PAIRED_SCORES = 48
"""Products are sought among this many parameters, the first in order."""
BODY = 2.5
"""The shape is fitted out to this normal score; beyond it, tails are exponential."""
WIDE = 1.5
WIDE_SHARE, AWKWARD_WIDE_SHARE = 0.01, 0.15
"""The share of a parameter's scores that is `WIDE` times as spread; more if stepped or skewed."""
STRETCH = 0.2
"""All scores are stretched by this over the root of their number, which costs about 7% of the
draws. The largest weights then lie in the body, and not wherever the fit happens to err."""


def fit_triangular(target: Target, values: np.ndarray, weights: np.ndarray) -> Triangular:
    """For natural `values[parameter, draw]`, with weights that add to 1."""
    transform = Transform(target.lower, target.upper)
    unconstrained = np.clip(transform.to_unconstrained(values), -1e300, 1e300)
    bare = [
        _standardised(index, edges, unconstrained[index], values[index], weights)
        for index, edges in enumerate(edges_of(target))
    ]
    standard = np.array([(unconstrained[c.parameter] - c.centre) / c.spread for c in bare])
    bare.sort(key=lambda each: -_awkwardness(each, standard[each.parameter], weights))
    rows = [each.features(standard[each.parameter], values[each.parameter]) for each in bare]
    fit = _Fit([np.ones_like(weights), *(row for own in rows for row in own)], weights, len(bare))
    conditionals, known = [], 1
    for position, (each, own) in enumerate(zip(bare, rows, strict=True)):
        conditionals.append(fit.conditional(each, known, position))
        known += len(own)
    return Triangular(tuple(conditionals))


def _moments(values: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    mean = float(weights @ values)
    return mean, max(float(np.sqrt(weights @ (values - mean) ** 2)), 1e-14 * abs(mean), 1e-150)


def _standardised(
    index: int,
    edges: np.ndarray,
    unconstrained: np.ndarray,
    natural: np.ndarray,
    weights: np.ndarray,
) -> Conditional:
    """A conditional with its scale and thresholds set, and nothing fitted yet."""
    centre, spread = _moments(unconstrained, weights)
    bounds, empty = edges[[0, -1]], np.zeros(0)
    cuts = Transform(bounds[:1], bounds[1:]).to_unconstrained(edges[None, 1:-1])[0]
    # A step is worth fitting where draws fall on both sides of it, or would if it were no wall.
    shares = np.array([weights @ (unconstrained > cut) for cut in cuts])
    beyond = np.maximum(np.minimum(shares, 1 - shares), ndtr(-np.abs(cuts - centre) / spread))
    crossed = beyond > 3 * weights @ weights
    moments = _moments(natural, weights)
    correlation = (
        weights @ ((natural - moments[0]) * (unconstrained - centre)) / moments[1] / spread
    )
    return Conditional(
        parameter=index,
        bounds=bounds,
        centre=centre,
        spread=spread,
        natural_moments=np.array(moments) if correlation < 0.9995 else empty,
        thresholds=(cuts[crossed] - centre) / spread,
        jumps=np.zeros((0, 1)),
        mean=empty,
        pairs=np.zeros((2, 0), int),
        curve=empty,
        log_scale=empty,
        shape=KNOTS,
    )


def _awkwardness(each: Conditional, standard: np.ndarray, weights: np.ndarray) -> float:
    """Parameters that others bend around go first: stepped ones, then bounded ones."""
    if each.thresholds.size:
        shares = (standard > each.thresholds[:, None]) @ weights
        return 2 + float(np.minimum(shares, 1 - shares).max())
    if not each.natural_moments.size:
        return 0.0
    return 1 + each.spread / (1 + each.spread)


class _Fit:
    """The draws' features, and the normal scores of the parameters that are fitted so far."""

    def __init__(self, features: list[np.ndarray], weights: np.ndarray, count: int) -> None:
        self.features, self.weights = np.array(features), weights
        self.scores = np.empty((count, weights.size))
        self.rough_scores = np.empty(self.scores.shape, np.float32)
        """The same, for choosing among products, which needs few digits."""
        self.noise = float(weights @ weights)
        """The sampling variance of the weighted mean of a standardised quantity."""
        self.weighted = self.features * weights
        self.gram = self.weighted @ self.features.T
        # One draw's worth of ridge, so that a side with next to no draws moves no later mean.
        self.gram += self.noise * np.diag([row.dtype == bool for row in features])

    def conditional(self, bare: Conditional, known: int, position: int) -> Conditional:
        """Fit to the first `known` features; the next feature is the parameter itself."""
        values, scores = self.features[known], self.scores[:position]
        mean = _ridge(self.gram[:known, :known], self.gram[:known, known], self.noise)
        fitted = bare._replace(mean=mean)
        if bare.thresholds.size:
            fitted, residuals = self._stepped(fitted, values)
        else:
            fitted = self._curved(fitted, values, scores)
            residuals = values - fitted.location(self.features, scores)
            fitted = fitted._replace(log_scale=self._log_scale(residuals, scores))
            residuals = residuals * np.exp(-fitted.log_spread(scores))
        shape = _shape(residuals, self.weights)
        self.rough_scores[position] = self.scores[position] = np.clip(
            np.interp(residuals, shape, KNOTS), -SCORE_LIMIT, SCORE_LIMIT
        )
        awkward = bare.thresholds.size or bare.natural_moments.size
        widened = _widened_scores(AWKWARD_WIDE_SHARE if awkward else WIDE_SHARE)
        stretch = 1 + STRETCH / np.sqrt(len(self.scores))
        return fitted._replace(shape=bend(stretch * widened, shape)[0])

    def _stepped(self, linear: Conditional, values: np.ndarray) -> tuple[Conditional, np.ndarray]:
        features = self.features[: linear.mean.size]
        spread = _moments(values - linear.mean @ features, self.weights)[1]
        mean, log_scale, jumps = steps.fit_steps(
            features,
            values,
            linear.thresholds,
            self.weights,
            start=(linear.mean, np.log(spread)),
            ridge=self.noise,
        )
        fitted = linear._replace(mean=mean, log_scale=np.array([log_scale]), jumps=jumps)
        location, spread = mean @ features, np.exp(log_scale)
        cuts = (fitted.thresholds[:, None] - location) / spread
        return fitted, steps.to_scores((values - location) / spread, cuts, fitted.levels(features))

    def _curved(self, linear: Conditional, values: np.ndarray, scores: np.ndarray) -> Conditional:
        """Add products of earlier scores. They are nearly orthogonal, so each is judged alone."""
        known, scores = linear.mean.size, scores[:PAIRED_SCORES]
        residuals = values - linear.mean @ self.features[:known]
        pull = self.weights * residuals
        rough = self.rough_scores[: len(scores)]
        moments = (rough * pull.astype(np.float32)) @ rough.T
        strength = np.abs(np.triu(moments)) / np.sqrt(1 + np.eye(len(scores)))
        strongest = np.argsort(-strength, axis=None, kind="stable")[:MOST_PAIRS]
        strongest = strongest[strength.take(strongest) > SIGNIFICANT * np.sqrt(pull @ pull)]
        if not strongest.size:
            return linear
        pairs = np.array(np.unravel_index(strongest, strength.shape))
        products = scores[pairs[0]] * scores[pairs[1]]
        cross = self.weighted[: known + 1] @ products.T
        gram = np.block(
            [
                [self.gram[:known, :known], cross[:known]],
                [cross[:known].T, (products * self.weights) @ products.T],
            ]
        )
        both = _ridge(gram, np.r_[self.gram[:known, known], cross[known]], self.noise)
        return linear._replace(mean=both[:known], pairs=pairs, curve=both[known:])

    def _log_scale(self, residuals: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """Regress the size of the residuals on earlier scores, with a log link."""
        size = np.abs(residuals) + 1e-12
        excess = self.weights * (size / (self.weights @ size) - 1)
        chosen = np.abs(scores @ excess) > SIGNIFICANT * np.sqrt(excess @ excess)
        slopes = np.zeros(len(scores))
        for _ in range(3 if chosen.any() else 0):
            relative = size * np.exp(-slopes[chosen] @ scores[chosen])
            excess = self.weights * (relative / (self.weights @ relative) - 1)
            slopes[chosen] += np.clip(scores[chosen] @ excess, -0.5, 0.5)
        slopes = np.trim_zeros(slopes, "b")
        steady = size * np.exp(-slopes @ scores[: slopes.size])
        return np.r_[np.log(self.weights @ steady**2) / 2, slopes]


def _ridge(gram: np.ndarray, moments: np.ndarray, noise: float) -> np.ndarray:
    return np.linalg.solve(gram + 1e-6 * noise * np.eye(len(gram)), moments)


def _shape(residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Residuals' quantiles at the knots: smoothed in the body, and exponential in the tails."""
    body = np.abs(KNOTS) <= BODY
    edges = np.linspace(-8, 8, 1601)
    bins = np.clip((residuals - edges[0]) / (edges[1] - edges[0]), 0, edges.size - 2)
    masses = np.bincount(bins.astype(np.intp), weights, minlength=edges.size - 1)
    quantiles = np.interp(ndtr(KNOTS[body]), np.r_[0, masses.cumsum()], edges)
    precision = np.exp(-(KNOTS[body] ** 2) / 6)
    smooth = np.polynomial.Polynomial.fit(KNOTS[body], quantiles, 4, w=precision)
    middles = KNOTS[:-1] + KNOT_SPACING / 2
    slopes = np.maximum(smooth.deriv()(np.clip(middles, -BODY + 0.25, BODY - 0.25)), 0.1)
    # A slope that grows in step with the score gives a tail that falls exponentially.
    slopes *= np.maximum(np.abs(middles) / BODY, 1.0)
    shape = np.r_[0, np.cumsum(slopes * KNOT_SPACING)]
    return shape - shape[KNOTS.size // 2] + smooth(0.0)


def _widened_scores(share: float) -> np.ndarray:
    """The quantiles, at the knots, of a standard normal mixed with a share of a wider one."""
    quantiles = np.linspace(-20, 0, 801)
    scores = ndtri((1 - share) * ndtr(quantiles) + share * ndtr(quantiles / WIDE))
    return -np.sign(KNOTS) * np.interp(-np.abs(KNOTS), scores, quantiles)
