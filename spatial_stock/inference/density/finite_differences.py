"""A gradient from one batch of log densities, for when compiling the exact one would not pay."""

from __future__ import annotations

import numpy as np

from spatial_stock.inference.density.box import Box
from spatial_stock.inference.density.compiled import Density


def value_and_slopes(
    density: Density, point: np.ndarray, steps: np.ndarray, box: Box
) -> tuple[float, np.ndarray]:
    """The slope of a parabola along each parameter, through points that all lie within the box."""
    steps = np.minimum(np.maximum(steps, 1e-10 * np.abs(point)), box.width / 4)
    first = np.where(point + steps < box.upper, steps, -steps)
    central = (point - steps > box.lower) & (first > 0)
    second = np.where(central, -first, 2 * first)
    found = density.batch(
        point[:, None] + np.hstack([np.zeros((point.size, 1)), np.diag(first), np.diag(second)])
    )
    with np.errstate(invalid="ignore"):
        one, other = (found[1:] - found[0]).reshape(2, -1) / [first, second]
        slopes = (one * second - other * first) / (second - first)
    # Beside values that the model cannot run, a chord has to do.
    chords = np.where(np.isfinite(one), one, other)
    return float(found[0]), np.where(np.isfinite(slopes), slopes, chords)
