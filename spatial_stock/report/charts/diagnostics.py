"""Robustness tests and diagnostics."""

import numpy as np
import pandas as pd

from spatial_stock.report.charts.fits import bubble_panel
from spatial_stock.report.charts.marks import band, level, split, whiskers
from spatial_stock.report.data.fitted import NORMAL_95, joined
from spatial_stock.report.data.predictions import positions
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import (
    OBSERVED,
    Chart,
    Dots,
    Line,
    Mark,
    Panel,
    Pen,
    pens_for,
)
from spatial_stock.report.render.scales import RESIDUAL, YEARS, Axis
from spatial_stock.report.render.style import GREY
from spatial_stock.results.robustness import Robustness

_INDEX = Axis("Index (the table's units)", (0,))


def variants(data: ReportData) -> Chart | None:
    if not isinstance(result := data.result, Robustness) or not data.hypotheses:
        return None
    biomass = {name: fit.summary["spawning_biomass"] for name, fit in result.fits.items()}
    table = joined(
        [
            pd.DataFrame({"variant": name, "year": map(int, own), "spawning_biomass": own.values()})
            for name, own in biomass.items()
        ]
    )
    lines = {name: (own["year"], own["spawning_biomass"]) for name, own in split(table, "variant")}
    base, titles = data.hypotheses[0].pen, {v["name"]: v["title"] for v in result.variants}
    axis = data.axis("biomass")
    panels = [
        Panel(
            ": ".join(filter(None, [name, titles[name]])),
            YEARS,
            axis,
            [Line(*lines[base.label], base), Line(*line, Pen("variant", dashes=(3, 1.5)))],
        )
        for name, line in lines.items()
        if name != base.label
    ]
    return Chart("Spawning biomass under each variant", "At each one's mode.", table, panels)


def retrospective(data: ReportData) -> Chart | None:
    table, panels = data.table("peels"), []
    for quantity, rows in split(table, "quantity"):
        pen, marks = data.hypotheses[0].pen, list[Mark]()
        for last, own in split(rows, "last_year"):
            x, y = own["year"].to_numpy(float), own["value"].to_numpy()
            if last == rows["last_year"].max():
                factor = np.exp(NORMAL_95 * own["log_sd"])
                marks += [band(x, y / factor, y * factor, pen), Line(x, y, pen)]
            else:
                peel = Pen("with fewer years", GREY)
                marks += [Line(x, y, peel, 1), Dots(x[-1:], y[-1:], peel)]
        kind = "numbers" if quantity == "recruits" else "biomass"
        axis = data.axis(kind)
        panels.append(Panel(quantity.replace("_", " ").capitalize(), YEARS, axis, marks))
    caption = "Fits that end in earlier years, against the whole fit and its 90% interval."
    return Chart("Retrospective pattern", caption, table, panels)


def hindcasts(data: ReportData) -> Chart | None:
    table, panels = data.table("forecasts"), []
    for series, rows in split(table, "series"):
        pen, x = data.hypotheses[0].pen._replace(label="forecast"), rows["year"]
        factor = np.exp(NORMAL_95 * rows["log_sd"])
        marks: list[Mark] = [
            whiskers(x, rows["forecast"] / factor, rows["forecast"] * factor, pen),
            Dots(x, rows["forecast"], pen, 3.2),
            Dots(x, rows["naive"], Pen("the value before", GREY), hollow=True),
            Dots(x, rows["observed"], OBSERVED),
        ]
        panels.append(Panel(series, YEARS, _INDEX, marks))
    caption = "Each is forecast from the years before it, with a 90% interval."
    return Chart("Hindcasts", caption, table, panels)


def predictive_checks(data: ReportData) -> Chart | None:
    table, panels = data.table("predictive_intervals"), []
    for series, rows in split(table[table["bin"] == ""] if len(table) else table, "series"):
        pen, x = data.hypotheses[0].pen, rows["year"]
        marks: list[Mark] = [band(x, rows["q025"], rows["q975"], pen), Line(x, rows["median"], pen)]
        panels.append(Panel(series, YEARS, _INDEX, [*marks, Dots(x, rows["observed"], OBSERVED)]))
    caption = "About 95% of the data should lie in the band of data simulated from the fit."
    return Chart("Predictive checks", caption, table, panels)


def tested_residuals(data: ReportData) -> Chart | None:
    table, panels = data.table("residuals"), []
    for series, rows in split(table, "series"):
        pen, x, y = data.hypotheses[0].pen, rows["year"], rows["residual"]
        marks: list[Mark] = [level(x, 0), whiskers(x, 0 * y, y, pen), Dots(x, y, pen)]
        panels.append(Panel(series, YEARS, RESIDUAL, marks))
    caption = "A composition is summed up by its mean bin. Long runs on one side are a concern."
    return Chart("Residuals in time", caption, table, panels)


def step_ahead_residuals(data: ReportData) -> Chart | None:
    table, panels = data.table("composition_residuals"), []
    for (name, series), rows in split(table, "observation", "series"):
        fitted = data.hypotheses[0]
        own = next(each.components for each in fitted.model.observations if each.name == name)
        over = next(c.likelihood.settings.over for c in own if c.likelihood.composition)
        at = positions(rows["bin"], over or "")
        panels.append(bubble_panel(data, series, rows.assign(over=over, at=at), fitted.pen.colour))
    caption = "Each bin given those before it. Full bubbles are more than predicted."
    return Chart("Residuals of the compositions, one step ahead", caption, table, panels)


def profiles(data: ReportData) -> Chart | None:
    table, panels = data.table("profiles"), []
    for parameter, rows in split(table, "parameter"):
        pens = pens_for(list(table["part"][table["kind"] != "total"].unique()))
        marks: list[Mark] = [
            Line(own["value"], own["change"], Pen(part), 2.4)
            if kind == "total"
            else Line(own["value"], own["change"], pens[part])
            for (kind, part), own in split(rows.sort_values("value", kind="stable"), "kind", "part")
        ]
        axes = Axis("Value (the model's units)"), Axis("Change in log density")
        panels.append(Panel(parameter, *axes, marks))
    caption = "Sets of data that peak far apart are in conflict."
    return Chart("Likelihood profiles", caption, table, panels)
