"""Each observation beside its prediction, as tidy tables."""

from typing import Any

import numpy as np
import pandas as pd

from spatial_stock.observations.observation import LikelihoodComponent
from spatial_stock.observations.rows import AXES
from spatial_stock.report.data.fitted import HypothesisData, joined, spread
from spatial_stock.report.data.report_data import ReportData

NUMBERED = "length", "age", "year"
_NORMAL_975 = 1.959963984540054


def predictions(data: ReportData, kind: str) -> pd.DataFrame:
    """Of one kind: `index`, `composition` or `prevalence`."""
    return joined([rows for own_kind, rows in data.once(_of_all) if own_kind == kind])


def positions(bins: pd.Series, over: str) -> np.ndarray:
    """A bin of ages or lengths stands at its lower end, and a named one in its turn."""
    codes, labels = pd.factorize(bins)
    if over not in NUMBERED:
        return codes
    return pd.Series(labels).str.extract(r"(\d+\.?\d*)")[0].to_numpy(float)[codes]


def _of_all(data: ReportData) -> list[tuple[str, pd.DataFrame]]:
    found = []
    for fitted in data.fitted:
        for each in fitted.model.components:
            kind = "prevalence" if each.likelihood.of_a_whole else "index"
            table = _table(fitted, each.observation, each)
            found.append(("composition" if each.likelihood.composition else kind, table))
    return found


def _table(fitted: HypothesisData, name: str, component: LikelihoodComponent) -> pd.DataFrame:
    rows, likelihood = component.rows, component.likelihood
    shape = len(rows), fitted.draws.shape[1]
    expected, residuals = (np.broadcast_to(each, shape) for each in fitted.predicted[component])
    keys = pd.DataFrame({axis: rows.labels(axis) for axis in AXES if axis in rows.keys})
    observed = likelihood.shown(rows.values)
    if "release" in keys:
        variance = _over_releases(keys, observed, expected / likelihood.worth[:, None])[2]
        keys, observed, expected = _over_releases(keys, observed, expected)
        residuals = (observed[:, None] - expected) / np.sqrt(variance)
    over = likelihood.settings.over if likelihood.composition else None
    if likelihood.of_a_whole:
        over = next(axis for axis in NUMBERED if axis in keys)
    columns: dict[str, Any] = {"hypothesis": fitted.name, "observation": name}
    columns |= {"series": _series(name, keys, over), "year": keys["year"].astype(int)}
    if over is None:
        stated = likelihood.precision.get("sd")
        factor = np.nan if stated is None else np.exp(_NORMAL_975 * stated / likelihood.worth**0.5)
        columns["unit"] = _unit(fitted, name, component)
        columns |= {"observed_low": observed / factor, "observed_high": observed * factor}
    else:
        columns |= {"over": over, "bin": keys[over], "at": positions(keys[over], over)}
    columns |= {"observed": observed, **spread(expected), "residual": np.median(residuals, 1)}
    return pd.DataFrame(columns)


def _series(name: str, keys: pd.DataFrame, over: str | None) -> pd.Series:
    series = pd.Series(name, keys.index)
    for axis in keys.columns.drop(["year", over], errors="ignore"):
        if keys[axis].nunique() > 1:
            series += ", " + f"{axis} " * (axis in ("step", "age", "length")) + keys[axis]
    return series.str.replace(";", " + ")


def _over_releases(
    keys: pd.DataFrame, observed: np.ndarray, expected: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Recaptures by year and area: one release has too few to judge."""
    kept = keys.filter(["year", "area"])
    groups = kept.groupby(list(kept), sort=False).ngroup().to_numpy()
    totals = np.zeros((groups.max() + 1, expected.shape[1]))
    np.add.at(totals, groups, expected)
    return kept.drop_duplicates(ignore_index=True), np.bincount(groups, observed), totals


def _unit(fitted: HypothesisData, name: str, component: LikelihoodComponent) -> str:
    of = fitted.hypothesis.file.observations[name].of.value
    if "release" in component.rows.keys:
        return "Recaptures (tags)"
    if of in ("numbers", "catch", "spawners"):
        return f"Numbers ({fitted.unit('numbers')})"
    if of in ("biomass", "spawning_biomass", "catch_biomass"):
        return f"Biomass ({fitted.unit('biomass')})"
    return "Index (the table's units)"
