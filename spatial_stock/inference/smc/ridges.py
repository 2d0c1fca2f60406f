"""Walk along the curved ridges that leave each peak, and leave a normal at every step.

In many dimensions a reference has few components, and particles cannot follow a thin ridge round
a bend that those do not. Draws from these normals can show what is missing, and supply it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from spatial_stock.inference.density.metric import Metric
from spatial_stock.inference.density.unconstrained import Unconstrained
from spatial_stock.inference.peaks.climbing import Surface, climb
from spatial_stock.inference.peaks.curvature import CLIFF
from spatial_stock.inference.peaks.found import Peaks
from spatial_stock.inference.smc.arms import FAINT, arms_of_several, normal_along
from spatial_stock.inference.tempering.mixture import Mixture

PROBE, BENT = 2.0, 8.0
"""A ridge is curved if so many sds out along an axis, the log density has fallen by this much on
both sides. That of a normal falls by 2."""
LOSS = 6.0
"""In log density: how far a straight step should leave the crest."""
OVERLAP = 0.6
"""A normal's sd along the ridge, in steps."""
MOST_PEAKS, MOST_AXES, MOST_STEPS, MOST_STATIONS = 4, 2, 24, 64
CLIMB, LANES = 20, 32
"""The steps back to the crest, each of which costs as much as a batch of so many gradients."""
BUDGET = 5e6
"""In microseconds."""


def ridges_of(peaks: Peaks) -> Mixture | None:
    """The heaviest of the normals along the ridges and the arms, if there are any."""
    if not (normals := [*_along_curves(peaks), *arms_of_several(peaks)]):
        return None
    every = Mixture.of(normals, np.ones(len(normals)))
    masses = peaks.space.log_density(every.centres.T) + every.log_volumes
    kept = np.argsort(-masses, kind="stable")[:MOST_STATIONS]
    weights = np.exp((masses[kept] - masses.max()) / 2) + FAINT
    return Mixture.of([normals[at] for at in kept], weights)


def _along_curves(peaks: Peaks) -> list[Metric]:
    space, normals = peaks.space, list[Metric]()
    most = int(
        min(BUDGET / ((2 * space.size + CLIMB * LANES) * space.gradient_cost), MOST_STATIONS)
    )
    if most < MOST_STEPS / 2:
        return []
    for peak in peaks.peaks[: min(peaks.count, MOST_PEAKS)]:
        if not any(_reaches(normal, peak.normal.centre) for normal in normals):
            for stride in _curved_axes(space, peak.normal):
                normals += islice(_walk(space, peak.normal, stride), most - len(normals))
    return normals


def _reaches(normal: Metric, point: np.ndarray) -> bool:
    return bool((normal.whiten(point[:, None]) ** 2).sum() < LOSS)


def _curved_axes(space: Unconstrained, normal: Metric) -> list[np.ndarray]:
    """The first step each way along them. What a straight step loses grows as its fourth power."""
    width, centre = space.shape.width[:, None], normal.centre[:, None]
    directions, sds, _ = np.linalg.svd(normal.factor / width)
    axes = width * directions * sds
    heights = Surface(space).heights(centre + PROBE * np.c_[axes, -axes, 0 * centre])
    falls = np.minimum(heights[-1] - heights[:-1].reshape(2, -1).max(0), CLIFF)
    chosen = np.argsort(-falls, kind="stable")[: min((falls > BENT).sum(), MOST_AXES)]
    steps = np.minimum(PROBE * (LOSS / falls[chosen]) ** 0.25, 1.0)
    return [way * axis for axis in (axes[:, chosen] * steps).T for way in (1, -1)]


def _walk(space: Unconstrained, normal: Metric, stride: np.ndarray) -> Iterator[Metric]:
    """Each step goes straight on, and then climbs back to the crest at right angles."""
    surface, widest, heaviest = Surface(space), 2 * space.shape.width, -math.inf
    start = normal.centre + stride / 2
    for _ in range(MOST_STEPS):
        length = float(np.linalg.norm(stride / widest))
        basis = np.linalg.qr(np.c_[stride / widest, np.eye(space.size)])[0]
        across = basis[:, 0] / widest
        covariance = normal.factor @ normal.factor.T
        ridge = covariance @ across
        given = covariance - np.outer(ridge, ridge) / (across @ ridge)
        before = surface.heights(start[:, None])[0]
        ends = climb(surface, start[:, None], CLIMB, given)
        if not np.isfinite(height := ends.heights[0]):
            return
        normal = normal_along(surface, ends.points[:, 0], basis, OVERLAP * length)
        mass = height + np.linalg.slogdet(normal.factor)[1]
        if mass < (heaviest := max(heaviest, mass)) + math.log(FAINT):
            return
        yield normal
        tangent = normal.factor[:, 0] * np.sign(across @ stride) / OVERLAP
        stride = tangent * np.clip((LOSS / max(height - before, 1e-9)) ** 0.25, 0.5, 1.25)
        start = normal.centre + stride
