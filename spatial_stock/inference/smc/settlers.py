"""Particles that settle on each peak of a large model, and are never weighed or resampled.

At a kink the curvature makes a peak look far too narrow. Tempering then starves it of particles,
and a reference that is fitted to the survivors forgets it for good. The settlers show each peak's
true shape, and take part in every later fit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spatial_stock.inference.smc.reference import Reference
from spatial_stock.inference.tempering.stages import Tempering

COUNT, FITS, SWEEPS = 384, 3, 4
SHARE = 0.25
"""Of the points of a later fit."""


def settled(
    reference: Reference, run: Tempering, progress: Callable[[float], None]
) -> tuple[Reference, np.ndarray]:
    """The reference that fits the settlers, and their points."""
    even = reference.bases.shares**0.25
    state = replace(run, reference=reference.bases._replace(shares=even / even.sum())).begin(COUNT)
    runs = np.flatnonzero(np.isfinite(state.particles.log_density))
    if not runs.size:
        return reference, state.particles.points[:, :0]
    state = state._replace(particles=state.particles.take(np.resize(runs, COUNT)), power=1.0)
    for fit in range(FITS):
        run, seen = replace(run, reference=reference.mixture, leading=reference.leading), []
        for sweep in range(SWEEPS):
            progress((fit * SWEEPS + sweep) / (FITS * SWEEPS))
            state = run.moved(state)
            seen.append(state.particles.points)
        points = np.hstack(seen[1:])
        reference = reference.refitted(points, None, np.random.default_rng(run.stream))
    return reference, points


def with_settlers(points: np.ndarray, settlers: np.ndarray | None) -> np.ndarray:
    if settlers is None:
        return points
    return np.hstack([points, settlers[:, -int(SHARE * points.shape[1]) :]])
