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
MOST_ARMS, MOST_PEAKS = 12, 8
BUDGET = 1e7
"""In microseconds."""


def arms_of(peaks: Peaks, number: int = 0) -> tuple[list[Metric], np.ndarray]:
    """Normals along the arms of one peak, with their masses relative to its own."""
    space, main = peaks.space, peaks.peaks[number].normal
    scales = peaks.hierarchy.scales if peaks.hierarchy else np.zeros(0, int)
    if _cost(peaks) > BUDGET:
        return [], np.zeros(0)
    found = [
        station
        for place in np.setdiff1d(scales, space.stepped).tolist()
        for way in (-1, 1)
        for station in _walk(Surface(space), main, place, way)
    ]
    found = sorted(found, key=lambda station: -station[1])[:MOST_ARMS]
    return [normal for normal, _ in found], np.array([mass for _, mass in found])


def arms_of_several(peaks: Peaks) -> list[Metric]:
    """Peaks that lie close together, as do the years of a change, can have arms far apart."""
    count = int(min(peaks.count, MOST_PEAKS, BUDGET / max(_cost(peaks), 1)))
    return [normal for number in range(count * (count > 1)) for normal in arms_of(peaks, number)[0]]


def _cost(peaks: Peaks) -> float:
    """Of the walks from one peak."""
    scales = peaks.hierarchy.scales.size if peaks.hierarchy else 0
    return 6 * peaks.space.size * peaks.space.gradient_cost * STATIONS * scales


def _walk(surface: Surface, main: Metric, place: int, way: int) -> Iterator[tuple[Metric, float]]:
    """At each station the sd is held, the rest climb, and the Laplace approximation weighs it."""
    normal, held = main, np.arange(main.centre.size) == place
    basis = np.eye(held.size)[:, np.argsort(~held, kind="stable")]
    widest = 2 * surface.space.shape.width[place]
    top, step = surface.heights(main.centre[:, None])[0], np.linalg.norm(main.factor[place])
    for _ in range(STATIONS):
        covariance = normal.factor @ normal.factor.T
        ridge = covariance[place] / covariance[place, place]
        start = normal.centre + way * step * ridge
        given = covariance - np.outer(ridge, covariance[place])
        ends = climb(surface, start[:, None], 30, given, held=held)
        if not np.isfinite(height := ends.heights[0] - top):
            return
        normal = normal_along(surface, ends.points[:, 0], basis, 0.7 * step / widest)
        mass = np.exp(min(height + np.linalg.slogdet(main.inverse @ normal.factor)[1], 0.0))
        if mass < FAINT:
            return
        if height + (main.whiten(ends.points) ** 2).sum() / 2 > COVERED:
            yield normal, float(mass)
        step *= GROWTH


def normal_along(surface: Surface, point: np.ndarray, basis: np.ndarray, sd: float) -> Metric:
    """With this sd along the first axis, and the point's own curvature for the rest given that.

    The basis is orthonormal, and it and the sd are in units of twice the prior's widths.
    """
    axes = 2 * surface.space.shape.width[:, None] * basis
    curvature, ones = axes.T @ curvature_at(surface, point) @ axes, np.ones(point.size - 1)
    factor = from_curvature(0 * ones, curvature[1:, 1:], ones).factor
    whole = np.zeros_like(curvature)
    whole[1:, 1:], whole[0, 0] = factor, sd
    whole[1:, 0] = -sd * factor @ factor.T @ curvature[1:, 0]
    return Metric(point, axes @ whole, np.linalg.inv(axes @ whole))
