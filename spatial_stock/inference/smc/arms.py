"""Follow a hierarchy's posterior out along each sd, as far as it has mass.

Where either of two sds can explain the data, the posterior has a long arm for each. The curvature
at the peak shows neither, and particles are slow to find their own way round the bend.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from spatial_stock.inference.density.metric import Metric, from_curvature
from spatial_stock.inference.peaks.climbing import Surface, climb
from spatial_stock.inference.peaks.curvature import curvature_at
from spatial_stock.inference.peaks.found import Peaks

STATIONS, GROWTH = 12, 1.25
FAINT = 1e-3
"""The mass of a station, relative to the peak's, at which a walk ends."""
COVERED = 1.5
"""In log density: a station gets a component if it stands so far above the peak's normal."""
MOST_ARMS = 12
BUDGET = 1e7
"""In microseconds."""


def arms_of(peaks: Peaks) -> tuple[list[Metric], np.ndarray]:
    """Normals along the arms of the heaviest peak, with their masses relative to its own."""
    space, main = peaks.space, peaks.peaks[0].normal
    scales = peaks.hierarchy.scales if peaks.hierarchy else np.zeros(0, int)
    if 6 * space.size * space.gradient_cost * STATIONS * scales.size > BUDGET:
        return [], np.zeros(0)
    found = [
        station
        for place in np.setdiff1d(scales, space.stepped).tolist()
        for way in (-1, 1)
        for station in _walk(Surface(space), main, place, way)
    ]
    found = sorted(found, key=lambda station: -station[1])[:MOST_ARMS]
    return [normal for normal, _ in found], np.array([mass for _, mass in found])


def _walk(surface: Surface, main: Metric, place: int, way: int) -> Iterator[tuple[Metric, float]]:
    """At each station the sd is held, the rest climb, and the Laplace approximation weighs it."""
    normal, held = main, np.arange(main.centre.size) == place
    top, step = surface.heights(main.centre[:, None])[0], np.linalg.norm(main.factor[place])
    for _ in range(STATIONS):
        covariance = normal.factor @ normal.factor.T
        ridge = covariance[place] / covariance[place, place]
        start = normal.centre + way * step * ridge
        given = covariance - np.outer(ridge, covariance[place])
        ends = climb(surface, start[:, None], 30, given, held=held)
        if not np.isfinite(height := ends.heights[0] - top):
            return
        normal = _normal(surface, ends.points[:, 0], held, 0.7 * step)
        mass = np.exp(min(height + np.linalg.slogdet(main.inverse @ normal.factor)[1], 0.0))
        if mass < FAINT:
            return
        if height + (main.whiten(ends.points) ** 2).sum() / 2 > COVERED:
            yield normal, float(mass)
        step *= GROWTH


def _normal(surface: Surface, point: np.ndarray, held: np.ndarray, sd: float) -> Metric:
    """With this sd for the held parameter, and the point's own curvature for the rest given it."""
    curvature, widest = curvature_at(surface, point), 2 * surface.space.shape.width
    factor = from_curvature(point[~held], curvature[np.ix_(~held, ~held)], widest[~held]).factor
    whole = np.zeros_like(curvature)
    whole[~held, 1:], whole[held, 0] = factor, sd
    whole[~held, 0] = -sd * factor @ factor.T @ curvature[~held, held.argmax()]
    return Metric(point, whole, np.linalg.inv(whole))
