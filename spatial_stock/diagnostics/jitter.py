"""Jitter: whether searches from scattered starts come back to the mode."""

import numpy as np
import pandas as pd

from spatial_stock.diagnostics.findings import Finding, Options, judged
from spatial_stock.fitting.fitted import FittedModel, Refit
from spatial_stock.inference.mode.find import Mode
from spatial_stock.inference.peaks.highest import SAME_HEIGHT

RIVAL_HEIGHT = 2.0
"""A peak that is less than this much lower, in log density, holds a fair share of the posterior."""
APART = 3.0
"""In standard errors, between peaks that tell different stories."""
WIDEST_JITTER = 1.5
"""In prior widths. The starts fan out to this."""


def jitter(fitted: FittedModel, options: Options) -> Finding:
    count = options.jitters
    sizes = WIDEST_JITTER * np.arange(1, count + 1) / count
    noise = fitted.random("jitter").standard_normal((fitted.mode.values.size, count))
    starts = fitted.shifted(fitted.target.scale, noise * sizes).T
    refits = [Refit(f"from start {n}", fitted.target, at) for n, at in enumerate(starts, 1)]
    modes, _ = fitted.refit("jittering the start", refits)
    table = pd.DataFrame(
        [_peak(fitted, mode) if mode else {} for mode in modes],
        columns=["gain", "distance", "parameter", "last_spawning_biomass"],
    )
    table.insert(0, "converged", [mode is not None for mode in modes])
    table.insert(0, "jitter", sizes)
    back = (table["gain"].abs() <= SAME_HEIGHT) & ~(table["distance"] > APART)
    rivals = table[(table["gain"] > -RIVAL_HEIGHT) & (table["distance"] > APART)]
    concerns = [f"another peak, nearly as high, has quite another {p}" for p in rivals["parameter"]]
    if (gain := table["gain"].max()) > SAME_HEIGHT:
        concerns = [f"another start ends {gain:.3g} higher in log density, so this is not the mode"]
    elif not back.any():
        concerns.append(f"none of {count} starts finds its way back to the mode")
    lost = (~table["converged"]).sum()
    text = f"{back.sum()} of {count} starts come back to the mode, and none ends higher."
    return judged(concerns, text + f" {lost} did not converge." * bool(lost), jitter=table)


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
