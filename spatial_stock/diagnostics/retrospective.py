"""Retrospective analysis: how the estimates move as years of data are peeled off."""

import numpy as np
import pandas as pd
from scipy import stats

from spatial_stock.diagnostics.findings import LEVEL, Finding, judged
from spatial_stock.diagnostics.peels import QUANTITIES, Peel
from spatial_stock.fitting.fitted import FittedModel

LEAST_RHO = 0.1
"""A smaller one is not worth a concern, however sure it is."""


def retrospective(fitted: FittedModel, peels: list[Peel]) -> Finding:
    years = np.array(fitted.model.hypothesis.space.years)
    paths = pd.concat(
        pd.DataFrame(
            {"last_year": each.last_year, "quantity": name, "year": years}
            | {"value": np.exp(logs.values), "log_sd": np.sqrt(np.diag(logs.covariance).clip(0))}
        )[years <= each.last_year]
        for each in peels
        for name, logs in each.by_year.items()
    )
    table = pd.DataFrame(
        [(name, len(peels) - 1, *_rho(peels, name, years[0])) for name in QUANTITIES],
        columns=["quantity", "peels", "rho", "sd_by_chance", "p_value"],
    )
    rho, chance, p_value = table.loc[0, ["rho", "sd_by_chance", "p_value"]]
    figures = f"Mohn's rho is {rho:+.2f}, where chance gives 0 +/- {chance:.2f}"
    held = [
        str(each.last_year) for each in peels[1:] if each.log_penalty < peels[0].log_penalty - 0.01
    ]
    if held:
        figures += f"; the need to yield later catches holds up the peels to {', '.join(held)}"
    way = "down" if rho > 0 else "up"
    concerns = [f"spawning biomass is revised {way} as data come in: {figures}"]
    return judged(
        concerns * bool(p_value < LEVEL and abs(rho) > LEAST_RHO),
        f"For spawning biomass, {figures}.",
        peels=paths.reset_index(drop=True),
        mohns_rho=table,
    )


def _rho(peels: list[Peel], name: str, first_year: int) -> tuple[float, float, float]:
    """If the model is right, revisions have mean 0, and the covariance that the new data remove."""
    whole, *fits = (each.by_year[name] for each in peels)
    ends = [each.last_year - first_year for each in peels[1:]]
    revisions = np.array([fit.values[end] for fit, end in zip(fits, ends, strict=True)])
    revisions = revisions - whole.values[ends]
    variance = sum(
        fits[min(i, j)].covariance[a, b] - whole.covariance[a, b]
        for i, a in enumerate(ends)
        for j, b in enumerate(ends)
    )
    chance = max(variance, 1e-12) ** 0.5 / len(fits)
    return np.expm1(revisions).mean(), chance, 2 * stats.norm.sf(abs(revisions.mean()) / chance)
