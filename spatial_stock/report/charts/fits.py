"""The data against the model's predictions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_stock.observations.observation import Part
from spatial_stock.observations.rows import AXES
from spatial_stock.report.chart import GREY, Chart, Dots, Mark, Panel, Pen
from spatial_stock.report.fitted import Fitted, joined, spread
from spatial_stock.report.marks import OBSERVED, bubbles, estimate, level, split, whiskers
from spatial_stock.report.material import Material
from spatial_stock.report.scales import YEARS, Axis

_NORMAL_975 = 1.959963984540054
_RESIDUAL = Axis("Residual (standard deviations)", (-2, 2))
_BUBBLES = (
    "A full bubble is more than predicted and a hollow one fewer. Its area is the size of the "
    "standardised residual, up to 5."
)


def indices(material: Material) -> Chart | None:
    table, panels = _of_kind(material, "index"), []
    for series, rows in split(table, "series") if len(table) else ():
        marks = _predicted(material, rows, "year")
        seen = _first(rows)
        ends = seen["observed_low"], seen["observed_high"]
        # The long upper arm of a vague observation would flatten all else.
        top = 2 * np.nanmax(rows[["observed", "value", "high"]])
        marks += [
            whiskers(seen["year"], ends[0], ends[1].clip(upper=top), Pen("", GREY)),
            Dots(seen["year"], seen["observed"], OBSERVED),
        ]
        panels.append(Panel(series, YEARS, Axis(rows["unit"].iloc[0], (0,)), marks))
    caption = "Dots are the data, with 95% intervals from their own sd or cv; the longest are cut. "
    return _chart("Indices", caption + material.intervals(saved=False), table, panels)


def index_residuals(material: Material) -> Chart | None:
    table, panels = _of_kind(material, "index"), []
    for series, rows in split(table, "series") if len(table) else ():
        panels.append(
            panel := Panel(series, YEARS, _RESIDUAL, [level(rows["year"], 0)], height=190)
        )
        for at, (name, own) in enumerate(split(rows, "hypothesis")):
            pen = material.pens[name]
            panel.marks.append(Dots(own["year"], own["residual"], pen, hollow=bool(at % 2)))
    caption = "Observed less predicted, on the likelihood's scale. Most should lie within 2."
    return _chart("Residuals of the indices", caption, table, panels)


def compositions(material: Material) -> Chart | None:
    table = _of_kind(material, "composition")
    if table.empty:
        return None
    # A bin that a year lacks counts as empty then, so that the means add to 1.
    keys = ["hypothesis", "series", "over"]
    years = table.groupby(keys, sort=False)["year"].transform("nunique")
    shares = table[["observed", "value"]].div(years, axis=0).join(table[[*keys, "at"]])
    means = shares.groupby([*keys, "at"], sort=False).sum().reset_index()
    bins = table.groupby([*keys, "at"], sort=False)["bin"].last().to_numpy()
    means = means.assign(bin=bins, low=np.nan, high=np.nan)
    panels = [_shares(material, series, rows) for series, rows in split(means, "series")]
    caption = "Observed and predicted shares, averaged over the years."
    return _chart("Compositions", caption, means.drop(columns=["low", "high"]), panels)


def compositions_by_year(material: Material) -> Chart | None:
    table, panels = _of_kind(material, "composition"), []
    for _, rows in split(table, "observation") if len(table) else ():
        samples = rows[["series", "year"]].drop_duplicates().sort_values("year", kind="stable")
        chosen = samples.iloc[np.unique(np.linspace(0, len(samples) - 1, 3).astype(int))]
        for (series, year), own in split(chosen.merge(rows), "series", "year"):
            panels.append(_shares(material, f"{series}: {year}", own))
    caption = "The first, a middle and the last sample of each set; the table has them all. "
    return _chart(
        "Compositions in single years", caption + material.intervals(saved=False), table, panels
    )


def composition_residuals(material: Material) -> Chart | None:
    table, panels = _of_kind(material, "composition"), []
    for series, rows in split(table, "series") if len(table) else ():
        for name, own in split(rows, "hypothesis"):
            title = f"{series}: {name}" if material.fitted[1:] else series
            panels.append(bubble_panel(material, title, own, material.pens[name].colour))
    table = table.filter(["hypothesis", "series", "year", "over", "bin", "residual"])
    return _chart("Residuals of the compositions", _BUBBLES, table, panels)


def prevalence(material: Material) -> Chart | None:
    table, panels = _of_kind(material, "prevalence"), []
    for series, rows in split(table, "series") if len(table) else ():
        if rows["over"].iloc[0] == "year":
            panels.append(_shares(material, series, rows))
        else:
            panels += [_shares(material, f"{series}: {y}", own) for y, own in split(rows, "year")]
    panels = [replace(panel, y=Axis("Share of those examined", (0, 1))) for panel in panels]
    return _chart("Prevalence", material.intervals(saved=False), table, panels)


def bubble_panel(material: Material, title: str, rows: pd.DataFrame, colour: str) -> Panel:
    marks = bubbles(rows["year"], rows["at"], rows["residual"], colour, rows["at"].nunique())
    return Panel(title, YEARS, _bins_axis(material, rows), marks)


def positions(bins: pd.Series) -> np.ndarray:
    """A bin of ages or lengths stands at its lower end, and a named one in its turn."""
    codes, labels = pd.factorize(bins)
    numbers = pd.Series(labels).str.extract(r"^(\d+\.?\d*)(?:\+|-[\d.]+)?$")[0].astype(float)
    return codes.astype(float) if numbers.isna().any() else numbers.to_numpy()[codes]


def _chart(title: str, caption: str, table: pd.DataFrame, panels: list[Panel]) -> Chart | None:
    return Chart(title, caption, table, panels) if panels else None


def _first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["hypothesis"] == rows["hypothesis"].iloc[0]]


def _predicted(material: Material, rows: pd.DataFrame, along: str) -> list[Mark]:
    groups = split(rows.sort_values(along, kind="stable"), "hypothesis")
    return [mark for name, own in groups for mark in estimate(own, along, material.pens[name])]


def _shares(material: Material, title: str, rows: pd.DataFrame) -> Panel:
    seen = _first(rows)
    marks = [*_predicted(material, rows, "at"), Dots(seen["at"], seen["observed"], OBSERVED, 2)]
    return Panel(title, _bins_axis(material, rows), Axis("Share of the sample", (0,)), marks)


def _bins_axis(material: Material, rows: pd.DataFrame) -> Axis:
    over = rows["over"].iloc[0]
    if over == "length":
        return Axis(f"Length class ({material.unit('length')})")
    if over in ("age", "year"):
        return YEARS if over == "year" else Axis("Age (years)", whole=True)
    names = dict(zip(rows["at"].astype(int), rows["bin"], strict=True))
    return Axis(over.capitalize(), names=[names.get(at, "") for at in range(max(names) + 1)])


def _of_kind(material: Material, kind: str) -> pd.DataFrame:
    tables = [rows for own_kind, rows in material.once(_observations) if own_kind == kind]
    return joined(tables)


def _observations(material: Material) -> list[tuple[str, pd.DataFrame]]:
    return [each for fitted in material.fitted for each in _tables(fitted)]


def _tables(fitted: Fitted) -> Iterator[tuple[str, pd.DataFrame]]:
    parts = [(each.name, part) for each in fitted.model.observations for part in each.parts]
    wanted = [t for _, p in parts for t in (p.likelihood.expected, p.likelihood.residuals)]
    arrays = iter(fitted.evaluate(wanted) if wanted else ())
    for name, part in parts:
        shape = len(part.rows), fitted.draws.shape[1]
        expected, residuals = (np.broadcast_to(next(arrays), shape) for _ in range(2))
        keys = pd.DataFrame({a: part.rows.labels(a) for a in AXES if a in part.rows.keys})
        observed, likelihood = part.likelihood.shown(part.rows.values), part.likelihood
        if "release" in keys:
            keys, observed, expected = _over_releases(keys, observed, expected)
            residuals = (observed[:, None] - expected) / np.sqrt(expected)
        over = likelihood.settings.over if likelihood.composition else None
        if likelihood.of_a_whole:
            over = next(axis for axis in ("length", "age", "year") if axis in keys)
        columns = {
            "hypothesis": fitted.name,
            "observation": name,
            "series": _series(name, keys, over),
        }
        columns["year"] = keys["year"].astype(int)
        if over is None:
            factor = np.exp(_NORMAL_975 * getattr(likelihood, "precision", {}).get("sd", np.nan))
            columns["unit"] = _unit(fitted, name, part)
            columns |= {"observed_low": observed / factor, "observed_high": observed * factor}
        else:
            at = (
                positions(keys[over])
                if over in ("age", "length", "year")
                else keys[over].factorize()[0]
            )
            columns |= {"over": over, "bin": keys[over], "at": at}
        columns |= {"observed": observed, **spread(expected), "residual": np.median(residuals, 1)}
        kind = "index" if over is None else "prevalence" if likelihood.of_a_whole else "composition"
        yield kind, pd.DataFrame(columns)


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


def _unit(fitted: Fitted, name: str, part: Part) -> str:
    of = fitted.hypothesis.file.observations[name].of.value
    if "release" in part.rows.keys:
        return "Recaptures (tags)"
    if of in ("numbers", "catch", "spawners"):
        return f"Numbers ({fitted.unit('numbers')})"
    if of in ("biomass", "spawning_biomass", "catch_biomass"):
        return f"Biomass ({fitted.unit('biomass')})"
    return "Index (the table's units)"
