"""The delta method: the errors of anything that follows from the parameters at a mode."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spatial_stock.inference.density.box import box_of, edges_of, sides_of

if TYPE_CHECKING:
    from spatial_stock.inference.mode.find import Mode
    from spatial_stock.target import Target

STEP = 1e-4
"""Of a central difference, in standard errors."""


class DeltaMethod:
    """Evaluate quantities at `points`, and hand them back as `[quantity, point]`.

    The first point is the mode. No step crosses a bound or a threshold, and parameters on bounds
    are held there.
    """

    def __init__(self, target: Target, mode: Mode) -> None:
        self._known = known = np.isfinite(mode.standard_errors)
        self._flat = ~known & ~np.isin(target.names, mode.on_bounds)
        self._covariance = mode.covariance[np.ix_(known, known)]
        steps = STEP * np.where(known, mode.standard_errors, self._flat * target.scale / 100)
        edges = edges_of(target)
        box = box_of(edges, sides_of(edges, mode.values), target.scale)
        up = np.clip((box.upper - mode.values) / 2, 0, steps)
        down = np.clip((mode.values - box.lower) / 2, 0, steps)
        self._spans = up + down
        self.points = mode.values[:, None] + np.column_stack([0 * up, np.diag(up), np.diag(-down)])

    @np.errstate(all="ignore")
    def standard_errors(self, quantities: np.ndarray) -> np.ndarray:
        """NaN for what depends on a flat parameter."""
        slopes = self.slopes(quantities)[:, self._known]
        variance = ((slopes @ self._covariance) * slopes).sum(axis=1)
        moved = np.abs(_changes(quantities)[:, self._flat]) > 1e-12 * np.abs(quantities[:, :1])
        return np.where(moved.any(axis=1), np.nan, np.sqrt(np.maximum(variance, 0)))

    @np.errstate(all="ignore")
    def slopes(self, quantities: np.ndarray) -> np.ndarray:
        """`[quantity, parameter]`, and 0 for a parameter on a bound."""
        return np.where(self._spans > 0, _changes(quantities) / self._spans, 0.0)


def _changes(quantities: np.ndarray) -> np.ndarray:
    return np.subtract(*np.split(quantities[:, 1:], 2, axis=1))
