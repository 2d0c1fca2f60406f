"""The mixture from which a run of tempering begins: first the peaks, then what particles show."""

from __future__ import annotations

import numpy as np

from spatial_stock.inference.coordinates.choice import Coordinates
from spatial_stock.inference.density.metric import Metric, refit
from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.peaks.search import Peaks
from spatial_stock.inference.smc.mixture import Mixture, refitted, seeded

LEAST_SHARE = 1e-5
"""Of a peak that gets a component. The Laplace approximation to its mass can be far too low."""
FEW = 16
"""Up to so many parameters, a curved posterior is followed with many components."""
LEAST_COMPONENT = 0.02
"""Of all the components' weight, over their number."""


def of_peaks(peaks: Peaks, coordinates: Coordinates, space: Unconstrained) -> Mixture:
    """Lesser peaks get more than their share, so that enough particles measure them."""
    most = 128 if space.size <= FEW else 12
    kept = np.flatnonzero(peaks.shares > LEAST_SHARE)[:most]
    normals = [coordinates.moved(peaks.peaks[at].normal, peaks.space, space) for at in kept]
    mixture = Mixture.of(normals, np.sqrt(peaks.shares[kept]))
    if peaks.explored is None or space.size > FEW:
        return mixture
    points = space.points(coordinates.forward(peaks.space.values(peaks.explored.particles.points)))
    points = points[:, np.isfinite(points).all(0)]
    return mixture.joined(refitted(seeded(points, np.random.default_rng(0)), points, 3), 0.5)


def of_particles(
    old: Mixture, space: Unconstrained, points: np.ndarray, random: np.random.Generator
) -> Mixture:
    """The old mixture keeps a share where there is room, so that nothing is lost for good."""
    if space.size <= FEW:
        points = points[:, :: -(-points.shape[1] // 4096)]
        likely = old.memberships(points).mean(1) * old.shares.size > LEAST_COMPONENT
        new = refitted(_only(old, likely), points, 1) if likely.sum() > FEW else None
        return (new or refitted(seeded(points, random), points, 6)).joined(old, 0.15)
    if not space.exact:
        new = refitted(old, points, 2)
    else:
        memberships, gradients = old.memberships(points), space.slopes(points)[1]
        nearest, shares = memberships.argmax(0), memberships.mean(1)
        normals = [
            _with_gradients(normal, points[:, nearest == at], gradients[:, nearest == at])
            for at, normal in enumerate(old.normals)
        ]
        new = _only(Mixture.of(normals, shares + 1e-300), shares > 1 / points.shape[1])
    shares = np.maximum(new.shares, 0.1 / new.shares.size)
    return new._replace(shares=shares / shares.sum())


def _only(mixture: Mixture, chosen: np.ndarray) -> Mixture:
    shares, *rest = (each[chosen] for each in mixture)
    return Mixture(shares / shares.sum(), *rest)


def _with_gradients(normal: Metric, points: np.ndarray, gradients: np.ndarray) -> Metric:
    """The fit to the gradients needs few points, but is too narrow along a tail. So directions in
    which the points spread more than chance allows are given the points' own spread."""
    size, count = points.shape
    if count < 8:
        return normal
    fitted = refit(normal, points, gradients)
    white = fitted.whiten(points)
    mean = white.mean(1)
    variances, directions = np.linalg.eigh(np.cov(white))
    chance = (1 + np.sqrt(2 * size / count)) ** 2
    wide = variances > chance
    directions, sds = directions[:, wide], np.sqrt(variances[wide])
    centre = fitted.centre + fitted.factor @ directions @ (directions.T @ mean)
    factor = fitted.factor + (fitted.factor @ directions * (sds - 1)) @ directions.T
    return Metric(centre, factor, np.linalg.inv(factor))
