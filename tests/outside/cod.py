"""SAM's fit of North Sea cod, in the names of the bundled hypothesis."""

import numpy as np
import pandas as pd

OBJECTIVE = 145.5167
SUM_OF_LOG_OBSERVATIONS = 4570.0816
"""SAM's density is that of the logs of the observations, and ours that of the observations."""

_LABELS = {
    "first_quarter_catchability": [1, 2, 3, 4, 5],
    "third_quarter_catchability": [1, 2, 3, 4],
    "fishing_sd": [1, "2+"],
    "recruitment_sd": [None],
    "survival_sd": [None],
    "catch_sd": [1, 2, "3+"],
    "first_quarter_sd": [1, "2+"],
    "third_quarter_sd": [1, "2+"],
    "age_correlation": [None],
    "log_catch_scale": list(range(1993, 2006)),
}


def expected(outside, name):
    return pd.read_csv(outside / "north-sea-cod" / "expected" / f"{name}.csv")


def objective(fit):
    return -fit.summary["log_marginal_posterior"] - SUM_OF_LOG_OBSERVATIONS


def natural_values(theirs):
    numbers = iter([*np.exp(theirs[:20]), np.tanh(theirs[20]), *theirs[21:]])
    values = {name: {str(k): next(numbers) for k in labels} for name, labels in _LABELS.items()}
    return {name: cells.get("None", cells) for name, cells in values.items()}


def on_their_scale(fit):
    """The 34 parameters, and their standard errors."""
    rows = fit.table[fit.table.parameter.isin(_LABELS)]
    ours = rows.value.to_numpy()
    values = np.r_[np.log(ours[:20]), np.arctanh(ours[20]), ours[21:]]
    slopes = np.r_[1 / ours[:20], 1 / (1 - ours[20] ** 2), np.ones(13)]
    return values, rows.standard_error.to_numpy() * slopes


def states(fit, *names):
    """In the order of years, and then of ages."""
    rows = fit.table[fit.table.parameter.isin(names)]
    ages = pd.to_numeric(rows.age).fillna(1)
    return rows.assign(year=rows.year.fillna(1963), age=ages).sort_values(["year", "age"])
