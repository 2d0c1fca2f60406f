"""Parameters that the data do not inform, alone or apart from one another."""

import numpy as np
import pandas as pd

from spatial_stock.diagnostics.findings import Finding, Options, judged
from spatial_stock.fitting.fitted import FittedModel
from spatial_stock.model.priors import estimated, normal_scores
from spatial_stock.tables.text import listed

UNINFORMED = 0.9
"""A posterior that keeps this share of its prior's width, and stays where the prior is."""
STAYS = 0.25
LOOSE, TIED = 0.4, 0.9
"""Two values are confounded if each keeps the first share, and their correlation is the second."""


def information(fitted: FittedModel, options: Options) -> Finding:
    """Widths are measured on the scale on which each prior is standard normal."""
    draws = options.draws()
    names, scores = np.array(fitted.target.names), normal_scores(fitted.model, draws)
    widths, shifts = scores.std(axis=1), scores.mean(axis=1)
    with np.errstate(all="ignore"):
        correlations = np.corrcoef(np.where(np.isnan(scores), draws, scores)).reshape(
            len(names), -1
        )
    correlations = np.nan_to_num(correlations) * (1 - np.eye(len(names)))
    partners = np.abs(correlations).argmax(axis=1)
    closest = correlations[np.arange(len(names)), partners]
    uninformed = (np.abs(np.log(widths)) < -np.log(UNINFORMED)) & (np.abs(shifts) < STAYS)
    confounded = (np.abs(closest) > TIED) & (widths > LOOSE) & (widths[partners] > LOOSE)
    table = pd.DataFrame(
        {
            "parameter": names,
            "width_kept": widths,
            "shift": shifts,
            "partner": np.where(closest != 0, names[partners], ""),
            "correlation": closest,
            "uninformed": uninformed,
            "confounded": confounded,
            "flat": np.isin(names, fitted.mode.flat),
        }
    )
    pairs = (sorted(names[[place, partners[place]]]) for place in np.flatnonzero(confounded))
    concerns = [f"the data inform only a combination of {a} and {b}" for a, b in pairs]
    if whole := [each.name for each, places in estimated(fitted.model) if uninformed[places].all()]:
        concerns.append(f"the data leave {listed(whole)} as in the prior")
    if fitted.mode.flat:
        concerns.append(f"the posterior is flat along {listed(list(fitted.mode.flat))}")
    apart = f", apart from {listed(names[uninformed].tolist())}" if uninformed.any() else ""
    return judged(concerns, f"The data inform every parameter{apart}.", information=table)
