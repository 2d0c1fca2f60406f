"""The data against the model's predictions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_stock.arrays.thinning import thinned
from spatial_stock.report.charts.marks import bubbles, by_hypothesis, level, split, whiskers
from spatial_stock.report.data.predictions import NUMBERED, predictions
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import OBSERVED, Chart, Dots, Mark, Panel, Pen
from spatial_stock.report.render.scales import RESIDUAL, YEARS, Axis
from spatial_stock.report.render.style import GREY

_BUBBLES = (
    "A full bubble is more than predicted and a hollow one fewer. Its area is the size of the "
    "standardised residual, up to 5."
)


def indices(data: ReportData) -> Chart | None:
    table, panels = predictions(data, "index"), []
    for series, rows in split(table, "series"):
        marks = _predicted(data, rows, "year")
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
    return Chart("Indices", caption + data.intervals(saved=False), table, panels)


def index_residuals(data: ReportData) -> Chart | None:
    table, panels = predictions(data, "index"), []
    for series, rows in split(table, "series"):
        panels.append(panel := Panel(series, YEARS, RESIDUAL, [level(rows["year"], 0)], height=190))
        for at, (name, own) in enumerate(split(rows, "hypothesis")):
            pen = data.pens[name]
            panel.marks.append(Dots(own["year"], own["residual"], pen, hollow=bool(at % 2)))
    caption = "Observed less predicted, on the likelihood's scale. Most should lie within 2."
    return Chart("Residuals of the indices", caption, table, panels)


def compositions(data: ReportData) -> Chart | None:
    table = predictions(data, "composition")
    if table.empty:
        return None
    # A bin that a year lacks counts as empty then, so that the means add to 1.
    keys = ["hypothesis", "series", "over"]
    years = table.groupby(keys, sort=False)["year"].transform("nunique")
    shares = table[["observed", "value"]].div(years, axis=0).join(table[[*keys, "at"]])
    means = shares.groupby([*keys, "at"], sort=False).sum().reset_index()
    bins = table.groupby([*keys, "at"], sort=False)["bin"].last().to_numpy()
    means = means.assign(bin=bins, low=np.nan, high=np.nan)
    panels = [_shares(data, series, rows) for series, rows in split(means, "series")]
    caption = "Observed and predicted shares, averaged over the years."
    return Chart("Compositions", caption, means.drop(columns=["low", "high"]), panels)


def compositions_by_year(data: ReportData) -> Chart | None:
    table, panels = predictions(data, "composition"), []
    for _, rows in split(table, "observation"):
        samples = rows[["series", "year"]].drop_duplicates().sort_values("year", kind="stable")
        chosen = samples.iloc[thinned(np.arange(len(samples)), 3)]
        for (series, year), own in split(chosen.merge(rows), "series", "year"):
            panels.append(_shares(data, f"{series}: {year}", own))
    caption = "The first, a middle and the last sample of each set; the table has them all. "
    return Chart(
        "Compositions in single years", caption + data.intervals(saved=False), table, panels
    )


def composition_residuals(data: ReportData) -> Chart | None:
    table, panels = predictions(data, "composition"), []
    for series, rows in split(table, "series"):
        for name, own in split(rows, "hypothesis"):
            title = f"{series}: {name}" if data.fitted[1:] else series
            panels.append(bubble_panel(data, title, own, data.pens[name].colour))
    table = table.filter(["hypothesis", "series", "year", "over", "bin", "residual"])
    title = "Residuals of the compositions"
    return Chart(title, _BUBBLES, table, panels, paired=len(data.fitted) == 2)


def prevalence(data: ReportData) -> Chart | None:
    table, panels = predictions(data, "prevalence"), []
    for series, rows in split(table, "series"):
        if rows["over"].iloc[0] == "year":
            panels.append(_shares(data, series, rows))
        else:
            panels += [_shares(data, f"{series}: {y}", own) for y, own in split(rows, "year")]
    panels = [replace(panel, y=Axis("Share of those examined", (0, 1))) for panel in panels]
    return Chart("Prevalence", data.intervals(saved=False), table, panels)


def bubble_panel(data: ReportData, title: str, rows: pd.DataFrame, colour: str) -> Panel:
    rows, axis = _along_bins(data, rows)
    height = float(np.clip(50 + 8 * rows["at"].nunique(), 210, 360))
    marks = bubbles(rows["year"], rows["at"], rows["residual"], colour, height - 45)
    return Panel(title, YEARS, axis, marks, height=height)


def _first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["hypothesis"] == rows["hypothesis"].iloc[0]]


def _predicted(data: ReportData, rows: pd.DataFrame, along: str) -> list[Mark]:
    return by_hypothesis(rows.sort_values(along, kind="stable"), along, data.pens)


def _shares(data: ReportData, title: str, rows: pd.DataFrame) -> Panel:
    rows, axis = _along_bins(data, rows)
    marks = [] if axis.names else _predicted(data, rows, "at")
    for turn, (name, own) in enumerate(split(rows, "hypothesis") if axis.names else (), 1):
        pen, x = data.pens[name], own["at"] + 0.08 * turn
        marks += [whiskers(x, own["low"], own["high"], pen, 1.6), Dots(x, own["value"], pen, 3)]
    seen = _first(rows)
    marks.append(Dots(seen["at"], seen["observed"], OBSERVED, 3 if axis.names else 2))
    return Panel(title, axis, Axis("Share of the sample", (0,)), marks)


def _along_bins(data: ReportData, rows: pd.DataFrame) -> tuple[pd.DataFrame, Axis]:
    """Named bins are counted afresh, so that a panel has only its own."""
    over = rows["over"].iloc[0]
    if over in NUMBERED:
        length = Axis(f"Length class ({data.unit('length')})")
        return rows, {"year": YEARS, "age": Axis("Age (years)", whole=True), "length": length}[over]
    codes, names = rows["bin"].factorize()
    return rows.assign(at=codes), Axis(over.capitalize(), names=list(names.str.replace(";", " + ")))
