"""The curvature at a point, from differences of gradients that are taken in one batch."""

from __future__ import annotations

import numpy as np

from spatial_stock.inference.density.metric import Metric, from_curvature
from spatial_stock.inference.peaks.climbing import Surface

STEP = 0.03
"""Of the differences, as a share of each parameter's width with the others held."""
EDGE, FALL = 3.0, 1.0
"""In standard deviations and in log density. A normal falls by 4.5 over that distance."""
CLIFF = 1e5
"""So great a fall in log density is a penalty for what cannot be, and says nothing of the shape."""


def normal_at(surface: Surface, point: np.ndarray) -> Metric:
    """The Laplace approximation, made no wider than twice the prior."""
    widest = 2 * surface.space.shape.width
    return _clear_of_edges(
        surface, from_curvature(point, curvature_at(surface, point), widest), widest
    )


def _clear_of_edges(surface: Surface, normal: Metric, widest: np.ndarray) -> Metric:
    """At the edge of what can run, the slope may be infinite and the curvature is then noise. So
    an axis is stretched for as long as the density stays high on one side of it."""
    centre, factor, inverse = normal

    def sides(steps: np.ndarray) -> np.ndarray:
        return surface.heights(centre[:, None] + np.hstack([steps, -steps])).reshape(2, -1)

    height = surface.heights(centre[:, None])[0]
    if (sides(factor) > height - CLIFF).all():
        return normal
    stretch, growing = np.ones(centre.size), np.arange(centre.size)
    most = 1 / np.linalg.norm(factor / widest[:, None], axis=0)
    while (growing := growing[EDGE * stretch[growing] < most[growing]]).size:
        growing = growing[sides(EDGE * (factor * stretch)[:, growing]).max(0) > height - FALL]
        stretch[growing] *= EDGE
    return Metric(centre, factor * stretch, inverse / stretch[:, None])


def curvature_at(surface: Surface, point: np.ndarray) -> np.ndarray:
    """Minus the Hessian, on the point's side of every threshold and cliff."""
    centre = point[:, None]
    low, high = (wall[:, 0] for wall in surface.space.walls(centre))
    height, gradient = surface.slopes(centre)
    steps = STEP * _widths(surface, point, gradient[:, 0], low, high)
    shifts = np.minimum(steps, high - point).clip(0), np.maximum(-steps, low - point).clip(max=0)
    heights, gradients = surface.slopes(centre + np.hstack([np.diag(each) for each in shifts]))
    runs = heights > height - CLIFF
    ahead, behind = np.hsplit(np.where(runs, gradients, gradient), 2)
    spans = np.abs(np.concatenate(shifts) * runs).reshape(2, -1).sum(0)
    columns = (behind - ahead) / np.where(spans > 0, spans, np.inf)
    return (columns + columns.T) / 2


def _widths(
    surface: Surface, point: np.ndarray, gradient: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """The steps over which the density bends by about a half, on the side with more room."""
    widths, height = surface.space.shape.width.copy(), surface.heights(point[:, None])[0]
    which = np.arange(point.size)
    for _ in range(12):
        shifts = np.clip(np.outer([0.3, -0.3], widths), low - point, high - point)[:, which]
        probes = np.tile(point[:, None, None], (1, 2, which.size))
        probes[which, :, np.arange(which.size)] += shifts.T
        fall = height - surface.heights(probes.reshape(point.size, -1)).reshape(2, -1)
        with np.errstate(all="ignore"):
            bends = 2 * np.abs(fall + gradient[which] * shifts) * (widths[which] / shifts) ** 2
        bend = np.where(np.abs(shifts) > 1e-3 * widths[which], bends, np.inf).min(0)
        widths[which] /= np.sqrt(np.nan_to_num(bend, nan=1e4).clip(1, 1e4))
        if not (which := which[~(bend < 10)]).size:
            break
    return widths
