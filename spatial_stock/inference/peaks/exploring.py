"""Tempering from a density as wide as the prior, which knows nothing of any peak.

It finds mass that no climb leads to, as behind a threshold. With too little effort its evidence
errs low and hardly ever high, so it can show that another estimate has missed something.
"""

from __future__ import annotations

import numpy as np

from spatial_stock.inference.density.metric import Metric
from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.estimate import Estimate
from spatial_stock.inference.parallel.workers import Workers
from spatial_stock.inference.peaks.found import Explored
from spatial_stock.inference.tempering.mixture import Mixture
from spatial_stock.inference.tempering.stages import ISLANDS, Tempering

STRIDES = 4
FEWEST, MOST = 256, 4096
"""Particles."""


def prior_wide(space: Unconstrained) -> Mixture:
    width = 1.2 * space.shape.width
    return Mixture.of([Metric(space.shape.middle, np.diag(width), np.diag(1 / width))], np.ones(1))


def explore(space: Unconstrained, seed: int, microseconds: float) -> Explored | None:
    """None if the budget is too small to be of use, or no particle can be run."""
    stages = 20 + 3 * space.size
    count = microseconds / (stages * STRIDES * (space.target.cost + 1))
    if count < FEWEST:
        return None
    count = int(min(count, MOST)) // (2 * ISLANDS) * 2 * ISLANDS
    run = Tempering(space, prior_wide(space), (seed, 10), Workers(1), 0.9, STRIDES, True, stages)
    state = run.begin(count)
    if not np.isfinite(state.particles.log_density).any():
        return None
    while state.power < 1:
        state = run.stage(state, 1.0)
    particles = state.pooled(np.random.default_rng([seed, 11]))
    return Explored(space.values(particles.points), Estimate(state.log_ratio, state.standard_error))
