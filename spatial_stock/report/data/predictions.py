"""Each observation beside its prediction, as tidy tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from spatial_stock.observations.observation import LikelihoodComponent
from spatial_stock.observations.rows import AXES
from spatial_stock.report.data.fitted import HypothesisData, joined, spread
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.tables.cells import parse_span

NUMBERED = "length", "age", "year"
_OWN_UNITS = "the table's units"
_INNER = "area", "counted", "sample", "from_zero"
"""Columns that help to draw a figure, and are no part of its table."""


def predictions(data: ReportData, kind: str) -> pd.DataFrame:
    """Of one kind: `index`, `composition` or `prevalence`."""
    every = data.once(_of_all) if data.fitted else []
    return joined([rows for own_kind, rows in every if own_kind == kind])


def public(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns=list(_INNER), errors="ignore")


def residuals_by_area(data: ReportData) -> pd.DataFrame:
    """Of the rows that count. `area` may join several with a semicolon, and is blank for all."""
    keys = ["hypothesis", "observation", "area", "residual"]
    found = [rows.loc[rows["counted"], keys].dropna() for _, rows in data.once(_of_all)]
    return joined(found)


def spans(bins: pd.Series) -> np.ndarray:
    """`[bin, 2]`: the first and the last age or length of each. A plus group has no last."""
    codes, labels = pd.factorize(bins)
    return np.array([parse_span(label) for label in labels], float)[codes]


def positions(bins: pd.Series, over: str) -> np.ndarray:
    """A bin of ages or lengths stands at its lower end, and a named one in its turn."""
    codes, labels = pd.factorize(bins)
    if over not in NUMBERED:
        return codes
    return pd.Series(labels).str.extract(r"(\d+\.?\d*)")[0].to_numpy(float)[codes]


def _of_all(data: ReportData) -> list[tuple[str, pd.DataFrame]]:
    found = []
    for fitted in (each for each in data.hypotheses if each.has_values):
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
    observed, counted = likelihood.shown(rows.values), component.counted
    areas: Any = ""
    if "area" in rows.covers:
        areas = [
            ";".join(fitted.space.areas[at] for at in own) for own in rows.covers["area"].values()
        ]
    interval: Any = np.nan, np.nan
    if "release" not in keys:
        interval = likelihood.interval()
    else:
        variance = _over_releases(keys, observed, expected / likelihood.worth[:, None])[2]
        keys, observed, expected = _over_releases(keys, observed, expected)
        residuals = (observed[:, None] - expected) / np.sqrt(variance)
        areas, counted = keys.get("area", ""), np.full(len(keys), True)
    over = likelihood.settings.over if likelihood.composition else None
    if likelihood.of_a_whole:
        over = next(axis for axis in NUMBERED if axis in keys)
    columns: dict[str, Any] = {"hypothesis": fitted.name, "observation": name}
    columns |= {"series": _series(name, keys, [over]), "year": keys["year"].astype(int)}
    if over is None:
        columns["unit"], columns["from_zero"] = (
            _unit(fitted, name, component),
            component.per is None,
        )
        columns["observed_low"], columns["observed_high"] = interval
        if likelihood.below_limit.any():
            columns["below"] = np.where(likelihood.below_limit, likelihood.limits, np.nan)
    else:
        columns |= {"over": over, "bin": keys[over], "at": positions(keys[over], over)}
        columns["sample"] = _series(name, keys, likelihood.bin_axes or [over])
    columns |= {"observed": observed, **spread(expected), "residual": np.median(residuals, 1)}
    return pd.DataFrame(columns | {"area": areas, "counted": counted})


def _series(name: str, keys: pd.DataFrame, bins: Sequence[str | None]) -> pd.Series:
    series = pd.Series(name, keys.index)
    for axis in keys.columns.drop(["year", *bins], errors="ignore"):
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
    section = fitted.hypothesis.file.observations[name]
    of, numbers, biomass = str(section.of.value), fitted.unit("numbers"), fitted.unit("biomass")
    if "release" in component.rows.keys:
        return "Recaptures (tags)"
    if section.average is not None:
        units = {
            "length": fitted.unit("length"),
            "weight": f"{biomass} / {numbers}",
            "age": "years",
        }
        what = str(section.average.value)
        return f"Mean {what} ({units.get(what, _OWN_UNITS)})"
    if of in ("numbers", "mean_numbers", "catch", "spawners", "discards"):
        return f"{'Discards' if of == 'discards' else 'Numbers'} ({numbers})"
    if of in ("biomass", "mean_biomass", "spawning_biomass", "catch_biomass", "discard_biomass"):
        return f"{'Discards' if of == 'discard_biomass' else 'Biomass'} ({biomass})"
    return f"Index ({_OWN_UNITS})"
