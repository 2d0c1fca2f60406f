"""The standard errors of derived quantities at a mode."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from spatial_stock.results.labelled import Columns, derived_table

if TYPE_CHECKING:
    import pandas as pd

    from spatial_stock.inference.mode.find import Mode
    from spatial_stock.model.model import Model
    from spatial_stock.target import Target

STEP = 1e-4
"""Of a finite difference, in standard errors."""


def derived_at_mode(model: Model, target: Target, mode: Mode) -> pd.DataFrame:
    """Estimates, with standard errors by the delta method.

    Parameters on bounds are held there. What depends on a flat parameter has no standard error.
    """
    known = np.isfinite(mode.standard_errors)
    flat = ~known & ~np.isin(target.names, mode.on_bounds)
    steps = STEP * np.where(known, mode.standard_errors, flat * target.scale / 100)
    room_below, room_above = _room(target, mode.values)
    down, up = np.minimum(steps, room_below / 2), np.minimum(steps, room_above / 2)
    shifts = np.hstack([np.zeros((steps.size, 1)), np.diag(up), np.diag(-down)])

    def describe(cells: np.ndarray) -> Columns:
        estimate, (higher, lower) = cells[:, 0], np.split(cells[:, 1:], 2, axis=1)
        with np.errstate(all="ignore"):
            changes = higher - lower
            slopes = changes[:, known] / (up + down)[known]
            variance = ((slopes @ mode.covariance[np.ix_(known, known)]) * slopes).sum(axis=1)
            unknown = (np.abs(changes[:, flat]) > 1e-12 * np.abs(estimate[:, None])).any(axis=1)
            errors = np.sqrt(np.maximum(variance, 0))
        return {"value": estimate, "standard_error": np.where(unknown, np.nan, errors)}

    return derived_table(model.derived(mode.values[:, None] + shifts), describe)


def _room(target: Target, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each parameter can fall and rise before it meets a bound or a jump."""
    lower, upper = np.array(target.lower, float), np.array(target.upper, float)
    for index, threshold in target.thresholds:
        if values[index] > threshold:
            lower[index] = max(lower[index], threshold)
        else:
            upper[index] = min(upper[index], threshold)
    return values - lower, upper - values
