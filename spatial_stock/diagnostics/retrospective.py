"""Retrospective analysis: how the estimates move as years of data are peeled off."""

import numpy as np
import pandas as pd
from scipy import stats

from spatial_stock.diagnostics.findings import LEVEL, NOT_RUN, Finding, judged
from spatial_stock.diagnostics.foreknowledge import UNINFORMED, assumed, held_up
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
        [(name, *_rho(peels, name, years[0])) for name in QUANTITIES],
        columns=["quantity", "peels", "rho", "sd_by_chance", "p_value"],
    )
    rho, chance, p_value = table.loc[0, ["rho", "sd_by_chance", "p_value"]]
    figures = f"Mohn's rho is {rho:+.2f}, where chance gives 0 +/- {chance:.2f}"
    way = "down" if rho > 0 else "up"
    concerns = [f"spawning biomass is revised {way} as data come in: {figures}"]
    finding = judged(
        concerns * bool(p_value < LEVEL and abs(rho) > LEAST_RHO),
        f"For spawning biomass, {figures}.",
        peels=paths.reset_index(drop=True),
        mohns_rho=table,
    )
    if not table["peels"][0]:
        finding = finding._replace(status=NOT_RUN, text="Mohn's rho cannot be worked out.")
    fewer = table["quantity"][table["peels"] < len(peels) - 1].str.replace("_", " ")
    lost = f"Some peels have no last value of {' or '.join(fewer)}, {UNINFORMED}"
    return finding.noting(lost * bool(len(fewer)), held_up(peels), *assumed(fitted.model, peels))


def _rho(peels: list[Peel], name: str, first_year: int) -> tuple[int, float, float, float]:
    """If the model is right, revisions have mean 0, and the covariance that the new data remove."""
    whole, fits, ends = peels[0].by_year[name], [], []
    for each in peels[1:]:
        fit, end = each.by_year[name], each.last_year - first_year
        if np.isfinite(fit.values[end]) and np.isfinite(whole.values[end]):
            fits.append(fit)
            ends.append(end)
    if not fits:
        return 0, np.nan, np.nan, np.nan
    revisions = np.array([fit.values[end] for fit, end in zip(fits, ends, strict=True)])
    revisions = revisions - whole.values[ends]
    variance = sum(
        fits[min(i, j)].covariance[a, b] - whole.covariance[a, b]
        for i, a in enumerate(ends)
        for j, b in enumerate(ends)
    )
    chance = max(variance, 1e-12) ** 0.5 / len(fits)
    p_value = 2 * stats.norm.sf(abs(revisions.mean()) / chance)
    return len(fits), np.expm1(revisions).mean(), chance, p_value
