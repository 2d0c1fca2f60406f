"""A mixture of multivariate t densities: where tempering begins, and what its moves propose."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from spatial_stock.inference.density.metric import Metric

FREEDOM = 4
"""The degrees of freedom, beyond the number of parameters."""
MOST_SEEDED = 24
POINTS_PER_COEFFICIENT = 8


class Mixture(NamedTuple):
    """Each array has a first axis of components."""

    shares: np.ndarray
    centres: np.ndarray
    factors: np.ndarray
    inverses: np.ndarray
    log_volumes: np.ndarray

    @classmethod
    def of(cls, normals: Sequence[Metric], weights: np.ndarray) -> Mixture:
        centres, factors, inverses = map(np.stack, zip(*normals, strict=True))
        return cls(
            weights / weights.sum(), centres, factors, inverses, np.linalg.slogdet(factors)[1]
        )

    @property
    def freedom(self) -> int:
        return FREEDOM + self.centres.shape[1]

    @property
    def normals(self) -> list[Metric]:
        return list(map(Metric, self.centres, self.factors, self.inverses))

    def joined(self, other: Mixture, share: float) -> Mixture:
        """With another, which gets this share of the whole."""
        shares = np.r_[(1 - share) * self.shares, share * other.shares]
        return Mixture(shares, *map(np.concatenate, zip(self[1:], other[1:], strict=True)))

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        white = random.standard_normal((self.centres.shape[1], count))
        white *= np.sqrt(self.freedom / random.chisquare(self.freedom, count))
        return self.colour(white, random.choice(self.shares.size, count, p=self.shares))

    def colour(self, white: np.ndarray, components: np.ndarray) -> np.ndarray:
        return self.centres[components].T + by_component(self.factors, white, components)

    def whiten(self, points: np.ndarray, components: np.ndarray) -> np.ndarray:
        return by_component(self.inverses, points - self.centres[components].T, components)

    def log_parts(self, points: np.ndarray) -> np.ndarray:
        """`[component, draw]`: each one's share times its density."""
        return self._log_parts(np.array([_squares(white) for white in self._whitened(points)]))

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return log_sum(self.log_parts(points))

    def steering(self) -> Callable[[np.ndarray], np.ndarray]:
        """The gradient of the log density, to single precision, which is enough to steer by.

        It is worked out where the first component is standard, so that the others are near that.
        """
        first, (count, size) = self.normals[0], self.centres.shape
        roots = self.inverses[1:] @ first.factor
        precisions = (roots.transpose(0, 2, 1) @ roots).astype(np.float32)
        centres = first.whiten(self.centres[1:].T).T.astype(np.float32)[..., None]

        def gradient(points: np.ndarray) -> np.ndarray:
            white = first.whiten(points)
            shifts = white.astype(np.float32) - centres
            slopes = precisions @ shifts
            distances = np.vstack([_squares(white), np.einsum("kpd,kpd->kd", shifts, slopes)]).clip(
                0
            )
            parts = self._log_parts(distances)
            pulls = (
                np.exp(parts - log_sum(parts)) * (self.freedom + size) / (self.freedom + distances)
            )
            white *= pulls[0]
            if count > 1:
                white += np.einsum("kpd,kd->pd", slopes, pulls[1:].astype(np.float32))
            return -first.inverse.T @ white

        return gradient

    def _whitened(self, points: np.ndarray) -> Iterator[np.ndarray]:
        return (normal.whiten(points) for normal in self.normals)

    def _log_parts(self, distances: np.ndarray) -> np.ndarray:
        size, freedom = self.centres.shape[1], self.freedom
        constant = gammaln((freedom + size) / 2) - gammaln(freedom / 2)
        constant += np.log(self.shares) - self.log_volumes - size / 2 * np.log(freedom * np.pi)
        return constant[:, None] - (freedom + size) / 2 * np.log1p(distances / freedom)

    def memberships(self, points: np.ndarray) -> np.ndarray:
        parts = self.log_parts(points)
        return np.exp(parts - log_sum(parts))


def _squares(columns: np.ndarray) -> np.ndarray:
    return np.einsum("pd,pd->d", columns, columns)


def log_sum(logs: np.ndarray) -> np.ndarray:
    """Over the first axis."""
    largest = np.nan_to_num(logs.max(0), neginf=0.0)
    with np.errstate(divide="ignore"):
        return largest + np.log(np.exp(logs - largest).sum(0))


def by_component(matrices: np.ndarray, columns: np.ndarray, components: np.ndarray) -> np.ndarray:
    """Each column times the matrix of its own component."""
    if len(matrices) == 1:
        return matrices[0] @ columns
    if len(columns) <= 4:
        return np.einsum("dpq,qd->pd", matrices[components], columns)
    result = np.empty_like(columns)
    for component in np.unique(components):
        own = components == component
        result[:, own] = matrices[component] @ columns[:, own]
    return result


def seeded(points: np.ndarray, random: np.random.Generator, most: int = MOST_SEEDED) -> Mixture:
    """As many components as the points can inform, about seeds that are picked far apart."""
    size, count = points.shape
    wanted = count // (POINTS_PER_COEFFICIENT * (size + 1) * (size + 2) // 2)
    wanted = int(np.clip(wanted, 1, most))
    widths = np.maximum(points.std(1), 1e-12 * np.abs(points).max(1) + 1e-150)
    scaled, distances = points / widths[:, None], np.full((wanted, count), np.inf)
    chances = np.ones(count)
    for row in distances:
        seed = scaled[:, [random.choice(count, p=chances / chances.sum())]]
        row[:] = ((scaled - seed) ** 2).sum(0)
        chances = distances.min(0) + 1e-300
    memberships = distances.argmin(0) == np.arange(wanted)[:, None]
    narrow = widths / wanted / 10
    first = Metric(points.mean(1), np.diag(narrow), np.diag(1 / narrow))
    return _matched([first] * wanted, points, memberships * 1.0)


def refitted(mixture: Mixture, points: np.ndarray, rounds: int) -> Mixture:
    """By expectation and maximisation. A component that holds no point is dropped."""
    for _ in range(rounds if mixture.shares.size > 1 else 1):
        mixture = _matched(mixture.normals, points, mixture.memberships(points))
    return mixture


def _matched(old: list[Metric], points: np.ndarray, memberships: np.ndarray) -> Mixture:
    """The old spread counts as a few points, so that a small component keeps its shape."""
    size, counts, normals = len(points), memberships.sum(1), []
    for normal, weights, count in zip(old, memberships, counts, strict=True):
        if count >= 0.5:
            own = weights > 1e-4
            white, weights = normal.whiten(points[:, own]), weights[own]
            mean = white @ weights / count
            rooted = (white - mean[:, None]) * np.sqrt(weights)
            scatter = rooted @ rooted.T
            scatter += (size + 2 + 1e-10 * np.trace(scatter)) * np.eye(size)
            root = np.linalg.cholesky(scatter / (count + size + 2))
            factor = normal.factor @ root
            normals.append(
                Metric(normal.colour(mean[:, None])[:, 0], factor, np.linalg.inv(factor))
            )
    return Mixture.of(normals, counts[counts >= 0.5])
