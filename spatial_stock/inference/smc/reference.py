"""The mixture from which a run of tempering begins: first the peaks, then what particles show."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spatial_stock.inference.density.metric import Metric, refit
from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.peaks.found import FEW, Peaks, covers
from spatial_stock.inference.smc.arms import arms_of
from spatial_stock.inference.tempering.mixture import Mixture, refitted, seeded

LEAST_SHARE = 1e-5
"""Of a peak that gets a component. The Laplace approximation to its mass can be far too low."""
MANY = 300
"""Beyond so many, each component costs as much as the model does."""
MOST_PEAKS = 128
MOST_SLICES = 5
MOST_AWKWARD = 5
AWKWARD = 0.35
"""A parameter's skew, plus its sd on the log or logit scale if it has bounds."""
WIDE, WIDE_SHARE = 2.5, 0.15


class Reference(NamedTuple):
    space: Unconstrained
    bases: Mixture
    """One component for each peak and each part of an arm, where there are many parameters."""
    mixture: Mixture

    @classmethod
    def of_peaks(cls, peaks: Peaks) -> Reference:
        """Lesser peaks get more than their share, so that enough particles measure them."""
        space = peaks.space
        kept = np.flatnonzero(peaks.shares > LEAST_SHARE)[:MOST_PEAKS]
        kept = kept if space.size <= FEW else _far_apart(peaks, kept)
        arms, masses = arms_of(peaks) if space.size <= MANY else ([], np.zeros(0))
        normals = [*(peaks.peaks[at].normal for at in kept), *arms]
        bases = Mixture.of(
            normals, np.sqrt(np.r_[peaks.shares[kept], masses * peaks.shares[0] / 4])
        )
        if peaks.explored is None or space.size > FEW:
            return cls(space, bases, _with_tails(space, bases, None, np.random.default_rng(0)))
        points = peaks.points(peaks.explored.values)
        points = points[:, np.isfinite(points).all(0)]
        mixture = bases.joined(refitted(seeded(points, np.random.default_rng(0)), points, 3), 0.5)
        return cls(space, bases, mixture)

    @property
    def leading(self) -> int | None:
        return None if self.space.size <= FEW else self.bases.shares.size

    def hinted(self, points: np.ndarray) -> Reference:
        """To another method's draws. The peaks that those do not visit keep their components."""
        points = points[:, np.isfinite(points).all(0)]
        new = self.refitted(
            points[:, :: -(-points.shape[1] // 2048)], None, np.random.default_rng(0)
        )
        if self.space.size <= FEW:
            return self._replace(mixture=self.mixture.joined(new.mixture, 0.5))
        missed = self.bases.memberships(points).mean(1) < self.bases.shares / 100
        if not missed.any():
            return new
        others = _only(self.bases, missed)
        share = float(np.clip(self.bases.shares[missed].sum(), 0.1, 0.5))
        mixture = others.joined(new.mixture, 1 - share)
        return Reference(self.space, others.joined(new.bases, 1 - share), mixture)

    def refitted(
        self, points: np.ndarray, slowest: int | None, random: np.random.Generator
    ) -> Reference:
        """To draws of the posterior. One that mixes slowly along a parameter often changes its
        shape along it too, and so is cut into slices that each get their own component."""
        space, old = self.space, self.bases
        if space.size <= FEW:
            points = points[:, :: -(-points.shape[1] // 4096)]
            new = refitted(seeded(points, random), points, 6).joined(
                old, 0.4 if old.shares.size > FEW else 0.1
            )
            return self._replace(mixture=_with_tails(space, new, None, random))
        slices = min(points.shape[1] // (3 * space.size), MOST_SLICES)
        if space.exact and slowest is not None and slices > 2 and space.size <= MANY:
            sliced = _sliced(old, points, space.slopes(points)[1], slowest, slices)
            return Reference(space, sliced, _with_tails(space, sliced, None, random))
        if space.exact:
            memberships, gradients = old.memberships(points), space.slopes(points)[1]
            nearest, shares = memberships.argmax(0), memberships.mean(1)
            normals = [
                _with_gradients(normal, points[:, nearest == at], gradients[:, nearest == at])
                for at, normal in enumerate(old.normals)
            ]
            new = _only(Mixture.of(normals, shares + 1e-300), shares > 1 / points.shape[1])
        else:
            new = refitted(old, points, 2)
        shares = np.maximum(new.shares, 0.1 / new.shares.size)
        new = new._replace(shares=shares / shares.sum())
        return Reference(space, new, _with_tails(space, new, points, random))


def _sliced(
    old: Mixture, points: np.ndarray, gradients: np.ndarray, place: int, slices: int
) -> Mixture:
    """The outer slices are the thinnest, and get more than their share: the tails lie there.

    Peaks that are far apart within one slice keep a component each.
    """
    edges = np.quantile(points[place], (1 - np.cos(np.pi * np.arange(1, slices) / slices)) / 2)
    within, nearest = edges.searchsorted(points[place]), old.memberships(points).argmax(0)
    apart = nearest.copy()
    for at, centre in enumerate(old.centres):
        sds = np.linalg.norm(old.factors[at], axis=1)
        gaps = np.delete(np.abs(old.centres - centre) / sds, place, axis=1).max(1)
        apart[nearest == at] = (gaps < 5).argmax()
    normals, weights = [], []
    for group in np.unique(apart * slices + within):
        own = apart * slices + within == group
        if own.sum() >= 8:
            before = old.normals[np.bincount(nearest[own]).argmax()]
            before = before._replace(centre=points[:, own].mean(1))
            normals.append(_with_gradients(before, points[:, own], gradients[:, own]))
            weights.append(own.sum() ** 0.5)
    return Mixture.of(normals, np.array(weights))


def _far_apart(peaks: Peaks, candidates: np.ndarray) -> np.ndarray:
    """A peak that lies within the bulk of a heavier one needs no component of its own."""
    kept: list[int] = []
    for at in candidates:
        if not any(covers(peaks.peaks[other].normal, peaks.peaks[at].normal) for other in kept):
            kept.append(at)
    return np.array(kept[: int(np.clip(MOST_PEAKS * FEW / peaks.space.size, 6, 32))])


def _with_tails(
    space: Unconstrained, bases: Mixture, points: np.ndarray | None, random: np.random.Generator
) -> Mixture:
    """In many dimensions, a posterior is most often far from normal in a few parameters, such as
    sds. The largest component is split along those, and gets a copy that is wider in them."""
    largest = int(bases.shares.argmax())
    main, target = bases.normals[largest], space.target
    sds = np.linalg.norm(main.factor, axis=1)
    scores = sds * (np.isfinite(target.lower) | np.isfinite(target.upper))
    if points is not None:
        points = points[:, bases.memberships(points).argmax(0) == largest]
        standard = (points - points.mean(1, keepdims=True)) / sds[:, None]
        scores += np.abs((standard**3).mean(1))
    awkward = np.argsort(-scores, kind="stable")[: min((scores > AWKWARD).sum(), MOST_AWKWARD)]
    if not awkward.size or space.size > MANY:
        return bases
    normals = [_reshaped(main, awkward, main.centre[awkward], np.diag(WIDE * sds[awkward]))]
    weights = np.array([WIDE_SHARE * bases.shares[largest]])
    shares = bases.shares.copy()
    if points is not None and points.shape[1] > 500:
        most = int(np.clip(5e4 / space.size**2, 2, 6))
        parts = refitted(seeded(points[awkward], random, most), points[awkward], 8)
        normals += [_reshaped(main, awkward, *part[:2]) for part in parts.normals]
        weights = np.r_[weights, 0.8 * shares[largest] * parts.shares]
        shares[largest] *= 0.2
    return Mixture.of([*bases.normals, *normals], np.r_[shares, weights])


def _reshaped(normal: Metric, chosen: np.ndarray, centre: np.ndarray, factor: np.ndarray) -> Metric:
    """With another distribution of the chosen parameters, and the same of the rest given those."""
    directions, upper = np.linalg.qr(normal.factor[chosen].T)
    along = normal.factor @ directions
    change = np.linalg.solve(upper.T, factor) - np.eye(chosen.size)
    moved = normal.centre + along @ np.linalg.solve(upper.T, centre - normal.centre[chosen])
    whole = normal.factor + along @ change @ directions.T
    return Metric(moved, whole, np.linalg.inv(whole))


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
