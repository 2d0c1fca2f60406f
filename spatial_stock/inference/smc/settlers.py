"""Particles that settle on each peak of a large model, and are never weighed or resampled.

At a kink the curvature makes a peak look far too narrow. Tempering then starves it of particles,
and a reference that is fitted to the survivors forgets it for good. The settlers show each peak's
true shape, move on after every round, and take part in every later fit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spatial_stock.inference.smc.reference import Reference
from spatial_stock.inference.tempering.mixture import Mixture
from spatial_stock.inference.tempering.stages import Population, Tempering

COUNT, FITS, SWEEPS = 384, 6, 4
SHARE = 0.25
"""Of the points of a later fit."""


class Settlers(NamedTuple):
    state: Population
    path: np.ndarray
    """`[sweep, parameter, settler]`, of their latest moves."""

    @property
    def points(self) -> np.ndarray:
        return np.hstack(list(self.path[1:]))

    @property
    def persistence(self) -> np.ndarray:
        """For each parameter: the correlation between the two ends of the path."""
        first, last = (end - end.mean(1, keepdims=True) for end in self.path[[0, -1]])
        return (first * last).sum(1) / np.sqrt((first**2).sum(1) * (last**2).sum(1) + 1e-300)

    def moved(self, run: Tempering) -> Settlers:
        """Only by local moves: new draws would empty a peak before its shape had been learnt."""
        run, state, path = replace(run, fresh=0.0, offsets=None), self.state, []
        for _ in range(SWEEPS):
            state = run.moved(state)
            path.append(state.particles.points)
        return Settlers(state, np.array(path))

    def among(self, points: np.ndarray) -> np.ndarray:
        return np.hstack([points, self.points[:, -int(SHARE * points.shape[1]) :]])


def settled(
    reference: Reference, run: Tempering, progress: Callable[[float], None]
) -> tuple[Reference, Settlers | None]:
    """The reference that fits the settlers, and the settlers if any can run."""
    even = Mixture.of(reference.bases.normals, np.ones_like(reference.bases.shares))
    state = replace(run, reference=even).begin(COUNT)
    runs = np.flatnonzero(np.isfinite(state.particles.log_density))
    if not runs.size:
        return reference, None
    state = state._replace(particles=state.particles.take(np.resize(runs, COUNT)), power=1.0)
    settlers = Settlers(state, state.particles.points[None])
    for fit in range(FITS):
        progress(fit / FITS)
        run = replace(run, reference=reference.mixture, leading=reference.leading)
        settlers = settlers.moved(run)
        reference = reference.refitted(settlers.points, None, np.random.default_rng(run.stream))
    return reference, settlers
