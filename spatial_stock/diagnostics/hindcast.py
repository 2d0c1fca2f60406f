"""Hindcasting: how well each peel forecasts the next year of each index."""

import numpy as np
import pandas as pd
from scipy import stats

from spatial_stock.diagnostics.findings import NOT_RUN, Finding, flagged, judged, left_out
from spatial_stock.diagnostics.foreknowledge import UNINFORMED, assumed, given_away, held_up
from spatial_stock.diagnostics.peels import Peel
from spatial_stock.diagnostics.rows import labelled_rows
from spatial_stock.fitting.fitted import FittedModel
from spatial_stock.observations.observation import LikelihoodComponent


def hindcast(fitted: FittedModel, peels: list[Peel]) -> Finding:
    model, years = fitted.model, [each.forecast_year for each in peels[1:]]
    notes = [left_out((c for c in model.components if c not in peels[0].indices), "as no index")]
    frames = []
    for component in peels[0].indices:
        if reason := given_away(model, component, years):
            notes.append(f"{component.observation} cannot be forecast, because {reason}")
        elif len(frame := _forecasts(component, peels[1:])):
            if (unknown := frame["forecast"].isna()).any():
                lost = ", ".join(map(str, np.unique(frame["year"][unknown])))
                notes.append(f"{component.observation} has no forecast for {lost}, {UNINFORMED}")
            frames += [frame[~unknown]] * (not unknown.all())
    if not frames:
        text = "No index has a value to forecast in the years that were peeled."
        return Finding(NOT_RUN, text).noting(*dict.fromkeys(notes))
    finding = _judged(pd.concat(frames).sort_values(["series", "year"], ignore_index=True))
    return finding.noting(*dict.fromkeys(notes), held_up(peels), *assumed(model, peels))


def _judged(forecasts: pd.DataFrame) -> Finding:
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


def _forecasts(component: LikelihoodComponent, peels: list[Peel]) -> pd.DataFrame:
    """Whatever is under a detection limit, seen or forecast, counts as that limit."""
    limits = component.likelihood.limits
    rows = labelled_rows(component).assign(observed=np.maximum(component.rows.values, limits))
    earlier = rows[component.counted].sort_values("year").groupby("series")["observed"].shift()
    rows, frames = rows.assign(naive=earlier).drop(columns=["source", "bin"]), []
    for each in peels:
        logs, sd = each.indices[component]
        variance = np.diag(logs.covariance).clip(0) + sd**2
        found = rows.assign(
            forecast=np.maximum(np.exp(logs.values), limits), log_sd=np.sqrt(variance)
        )
        # A peel counts the model's years, which `year_offset` parts from the table's.
        frames.append(found[component.rows.years == each.forecast_year].dropna(subset="naive"))
    return pd.concat(frames)
