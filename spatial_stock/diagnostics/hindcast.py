"""Hindcasting: how well each peel forecasts the next year of each index."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from spatial_stock.diagnostics.findings import NOT_RUN, Finding, flagged, judged
from spatial_stock.diagnostics.peels import Peel
from spatial_stock.diagnostics.rows import labelled_rows
from spatial_stock.fitting.fitted import FittedModel


def hindcast(fitted: FittedModel, peels: list[Peel]) -> Finding:
    frames = [frame for frame in _forecasts(fitted, peels[1:]) if len(frame)]
    if not frames:
        return Finding(NOT_RUN, "No index has a value to forecast in the years that were peeled.")
    forecasts = pd.concat(frames).sort_values(["series", "year"], ignore_index=True)
    errors = {
        key: np.log(forecasts["observed"] / forecasts[key]).abs() for key in ("forecast", "naive")
    }
    errors["squares"] = (errors["forecast"] / forecasts["log_sd"]) ** 2
    by_series = forecasts.assign(**errors).groupby(["observation", "series"])
    sums, counts = by_series[list(errors)].sum(), by_series.size()
    table = pd.DataFrame({"forecasts": counts, "mase": sums["forecast"] / sums["naive"]})
    table = table.assign(p_value=stats.chi2.sf(sums["squares"], counts)).reset_index()
    table["flagged"] = flagged(table["p_value"]) & (table["mase"] > 1)
    return judged(
        (
            f"{row.series} is forecast worse than by its last value (MASE {row.mase:.2f}), and "
            "worse than the model itself expects"
            for row in table[table["flagged"]].sort_values("p_value").itertuples()
        ),
        f"The model forecasts {(table['mase'] < 1).sum()} of {len(table)} series better than their "
        "last value does"
        + (", and the rest within its own errors." if (table["mase"] >= 1).any() else "."),
        forecasts=forecasts,
        hindcast_skill=table,
    )


def _forecasts(fitted: FittedModel, peels: list[Peel]) -> Iterator[pd.DataFrame]:
    for component in peels[0].indices:
        rows = labelled_rows(component).assign(observed=component.rows.values)
        rows["naive"] = rows.sort_values("year").groupby("series")["observed"].shift()
        for each in peels:
            logs, sd = each.indices[component]
            variance = np.diag(logs.covariance).clip(0) + sd**2
            found = rows.assign(forecast=np.exp(logs.values), log_sd=np.sqrt(variance))
            found = found[found["year"] == each.forecast_year].dropna()
            yield found.drop(columns=["source", "bin"])
