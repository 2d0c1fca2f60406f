"""Jitter: whether searches from scattered starts come back to the mode."""

import numpy as np
import pandas as pd
from scipy import special

from spatial_stock.diagnostics.findings import NOT_RUN, Finding, Options, judged
from spatial_stock.fitting.fitted import FittedModel, Refit
from spatial_stock.inference.density.checks import HOPELESS
from spatial_stock.inference.density.unconstrained import prior_values
from spatial_stock.inference.mode.find import Mode
from spatial_stock.inference.peaks.climbing import Surface, climb
from spatial_stock.inference.peaks.highest import SAME_HEIGHT

RIVAL_HEIGHT = 2.0
"""A peak that is less than this much lower, in log density, holds a fair share of the posterior."""
APART = 3.0
"""In standard errors, between peaks that tell different stories."""
REDRAWS = 20
"""Of a start at which the model cannot run."""
ROUGH_STEPS = 100


def _starts(fitted: FittedModel, count: int) -> np.ndarray:
    """`[start, parameter]`: a Latin hypercube over the prior, less the starts that cannot run."""
    assert fitted.peaks is not None
    space, random = fitted.peaks.space, fitted.random("jitter")
    surface, shape = Surface(space), (space.size, count)

    def drawn() -> np.ndarray:
        strata = random.permuted(np.indices(shape)[1], axis=1) + random.random(shape)
        return space.points(prior_values(space.target, special.ndtri(strata / count)))

    points = drawn()
    for _ in range(REDRAWS):
        if not (stuck := ~np.isfinite(surface.heights(points))).any():
            break
        points[:, stuck] = drawn()[:, stuck]
    heights = surface.heights(points)
    points, heights = points[:, np.isfinite(heights)], heights[np.isfinite(heights)]
    # So far down, the density is too rough for a search to check the compiler against.
    if (deep := heights < fitted.mode.log_density - HOPELESS).any():
        points[:, deep] = climb(surface, points[:, deep], ROUGH_STEPS).points
    return space.values(points).T


def jitter(fitted: FittedModel, options: Options) -> Finding:
    starts = _starts(fitted, options.jitters)
    if not (count := len(starts)):
        return Finding(NOT_RUN, "The model cannot run at any start that was drawn from the prior.")
    refits = [Refit(f"from start {n}", fitted.target, at) for n, at in enumerate(starts, 1)]
    modes, _ = fitted.refit("jittering the start", refits)
    table = pd.DataFrame(
        [_peak(fitted, mode) if mode else {} for mode in modes],
        columns=["gain", "distance", "parameter", "last_spawning_biomass"],
    )
    table.insert(0, "converged", [mode is not None for mode in modes])
    shifts = (starts - fitted.mode.values) / fitted.target.scale
    table.insert(0, "jitter", np.sqrt((shifts**2).mean(axis=1)))
    back = (table["gain"].abs() <= SAME_HEIGHT) & ~(table["distance"] > APART)
    rivals = table[(table["gain"] > -RIVAL_HEIGHT) & (table["distance"] > APART)]
    concerns = [f"another peak, nearly as high, has quite another {p}" for p in rivals["parameter"]]
    if (gain := table["gain"].max()) > SAME_HEIGHT:
        concerns = [f"another start ends {gain:.3g} higher in log density, so this is not the mode"]
    elif not back.any():
        concerns.append(f"none of {count} starts finds its way back to the mode")
    lower, lost = (table["gain"] < -SAME_HEIGHT).sum(), (~table["converged"]).sum()
    text = f"{back.sum()} of {count} scattered starts come back to the mode, and none ends higher."
    return judged(concerns, text, jitter=table).noting(
        f"{lower} ended on a lower peak." * bool(lower),
        f"{lost} did not converge." * bool(lost),
        f"{options.jitters - count} more could not be scattered, because the model cannot run "
        "over most of the prior." * (count < options.jitters),
    )


def _peak(fitted: FittedModel, mode: Mode) -> dict[str, object]:
    errors = np.nan_to_num(fitted.mode.standard_errors, nan=np.inf)
    distances = np.abs(mode.values - fitted.mode.values) / errors
    biomass = fitted.model.derived(mode.values[:, None])["spawning_biomass"].array
    return {
        "gain": mode.height - fitted.mode.height,
        "distance": distances.max(),
        "parameter": fitted.target.names[distances.argmax()],
        "last_spawning_biomass": biomass[-1, 0],
    }
