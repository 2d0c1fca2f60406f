"""Particles that came by another way, as witnesses of what a reference leaves out.

Each round's reference is fitted to the last round's particles. So the far end of a thin, curved
ridge can fade from both together, and neither the islands nor the run back would show it. Nor would
they show the countless peaks that combine a few which the search has found.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from spatial_stock.inference.peaks.found import FEW, Peaks
from spatial_stock.inference.smc.reference import LEAST_SHARE, Reference
from spatial_stock.inference.smc.ridges import ridges_of
from spatial_stock.inference.tempering.mixture import Mixture, log_sum, refitted, seeded
from spatial_stock.inference.tempering.moves import Particles, jumped
from spatial_stock.inference.tempering.stages import resampled

TAIL = 0.005
"""The share of a round's own particles that mark the edge of what it has reached."""
CHANCE = 0.01
"""A further share of the scouts that can lie beyond that edge by chance."""
LEAST_COVERED, THEIR_SHARE = 0.15, 0.25
MOST_OFFSETS, JUMPERS = 64, 1024
DRAWN = 4096


class Scouts(NamedTuple):
    particles: Particles
    log_evidence: float
    """What they found. Scouts that found less than a round did count for less."""
    source: Mixture | None = None
    """What they were drawn from, if not by tempering."""

    @classmethod
    def from_the_prior(cls, peaks: Peaks) -> Scouts | None:
        if peaks.explored is None or peaks.space.size > FEW:
            return None
        points = peaks.points(peaks.explored.values)
        points = points[:, np.isfinite(points).all(0)]
        particles = Particles(points, peaks.space.log_density(points))
        return cls(particles, peaks.explored.evidence.log_evidence) if points.size else None

    @classmethod
    def along_ridges(cls, peaks: Peaks, random: np.random.Generator) -> Scouts | None:
        """By importance sampling, with the weights capped so that no one draw raises an alarm."""
        if peaks.space.size <= FEW or (ridges := ridges_of(peaks)) is None:
            return None
        points = ridges.draw(random, DRAWN)
        particles = Particles(points, peaks.space.log_density(points))
        if not np.isfinite(logs := particles.log_density - ridges.log_density(points)).any():
            return None
        logs = np.minimum(logs, log_sum(logs) - math.log(DRAWN) / 2)
        chosen = resampled(np.exp(logs - logs.max())[None], DRAWN, random)[0]
        return cls(particles.take(chosen), float(log_sum(logs)) - math.log(DRAWN), ridges)

    @classmethod
    def by_jumps(
        cls, peaks: Peaks, mixture: Mixture, own: Particles, random: np.random.Generator
    ) -> Scouts:
        """Some of a round's `own` particles, after jumps by the gaps between the peaks."""
        few = own.take(slice(JUMPERS))
        with np.errstate(all="ignore"):
            return cls(jumped(peaks.space, mixture, few, 1.0, offsets_of(peaks), random), np.inf)

    def missed(self, mixture: Mixture, own: Particles, log_evidence: float) -> float:
        """The share of the mass where the mixture is thinner than at nearly any `own` particle."""
        edge = np.quantile(_excess(mixture, own), 1 - TAIL)
        beyond = float((_excess(mixture, self.particles) > edge).mean())
        share = beyond * math.exp(min(self.log_evidence - log_evidence, 0.0)) - TAIL
        return share if share > CHANCE else 0.0

    def covered_by(self, reference: Reference, random: np.random.Generator) -> Reference:
        """With more components, for the scouts at which it is thinnest."""
        if self.source is not None:
            return reference._replace(mixture=reference.mixture.joined(self.source, 0.5))
        order = np.argsort(-_excess(reference.mixture, self.particles), kind="stable")
        points = self.particles.points[:, order[: math.ceil(LEAST_COVERED * order.size)]]
        more = refitted(seeded(points, random), points, 6)
        return reference._replace(mixture=reference.mixture.joined(more, THEIR_SHARE))


def offsets_of(peaks: Peaks) -> np.ndarray:
    """From the heaviest peak to the others. The shortest are likeliest to be a single change."""
    main, *others = (peak.normal for peak in peaks.peaks)
    centres = np.reshape([each.centre for each in others], (-1, main.centre.size)).T
    centres = centres[:, peaks.shares[1:] > LEAST_SHARE]
    nearest = (main.whiten(centres) ** 2).sum(0).argsort(kind="stable")[:MOST_OFFSETS]
    return centres[:, nearest] - main.centre[:, None]


def _excess(mixture: Mixture, particles: Particles) -> np.ndarray:
    return (particles.log_density - mixture.log_density(particles.points)).clip(-1e300)
