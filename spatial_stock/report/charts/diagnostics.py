"""The figures of `diagnose`."""

import numpy as np
import pandas as pd

from spatial_stock.report.charts.fits import bubble_panel
from spatial_stock.report.charts.marks import (
    Bar,
    bars,
    between,
    curve,
    level,
    on_shared_axes,
    points,
    readings,
    split,
    whiskers,
)
from spatial_stock.report.data.fitted import NORMAL_95
from spatial_stock.report.data.predictions import NUMBERED, positions
from spatial_stock.report.data.prose import figure_text
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import (
    OBSERVED,
    Chart,
    Dots,
    Line,
    Mark,
    Panel,
    Pen,
    Readings,
    pens_for,
)
from spatial_stock.report.render.scales import RESIDUAL, YEARS, Axis
from spatial_stock.report.render.style import GREY

_INDEX = Axis("Index (the table's units)", (0,))
_MOST_BARS = 15


def _flagged_first(panels: dict[str, Panel], tests: pd.DataFrame) -> list[Panel]:
    """By series. The title of each that failed a test says so, or says that its source did."""
    key = "series" if "series" in tests else "source"
    failed = tests[tests["flagged"].astype(bool)] if len(tests) else tests
    names = dict(split(failed, key))
    marked = []
    for series, panel in panels.items():
        own = [
            rows
            for name, rows in names.items()
            if series == name or (key == "source" and series.startswith(f"{name}, "))
        ]
        if own:
            which = ", ".join(own[0]["test"].unique()) if "test" in own[0] else "its test"
            panel.title += f" ({'its source ' * (series not in names)}fails {which})"
            marked.append(series)
    return [panels[series] for series in dict.fromkeys([*marked, *panels])]


def retrospective(data: ReportData) -> Chart | None:
    table, panels = data.table("peels"), []
    for quantity, rows in split(table, "quantity"):
        pen, marks = data.hypotheses[0].pen, list[Mark]()
        for last, own in split(rows, "last_year"):
            x, y = own["year"].to_numpy(float), own["value"].to_numpy()
            if last == rows["last_year"].max():
                factor = np.exp(NORMAL_95 * own["log_sd"])
                marks += between(x, y, y / factor, y * factor, pen)
            else:
                peel = Pen("with fewer years", GREY)
                marks += [Line(x, y, peel, 1), Dots(x[-1:], y[-1:], peel)]
                marks.append(readings(x, y, peel._replace(label=f"data to {last}")))
        kind = "numbers" if quantity == "recruits" else "biomass"
        axis = data.axis(kind)
        panels.append(Panel(quantity.replace("_", " ").capitalize(), YEARS, axis, marks))
    caption = "Fits that end in earlier years, against the whole fit and its 90% interval."
    return Chart("Retrospective pattern", caption, table, panels)


def hindcasts(data: ReportData) -> Chart | None:
    table, panels = data.table("forecasts"), {}
    for series, rows in split(table, "series"):
        pen, x = data.hypotheses[0].pen._replace(label="forecast"), rows["year"]
        factor = np.exp(NORMAL_95 * rows["log_sd"])
        y, ends = rows["forecast"], (rows["forecast"] / factor, rows["forecast"] * factor)
        marks: list[Mark] = [whiskers(x, *ends, pen), Dots(x, y, pen, 3.2)]
        marks += [readings(x, y, pen, *ends), *points(x, rows["observed"], OBSERVED)]
        marks += points(x, rows["naive"], Pen("the value before", GREY), hollow=True)
        panels[series] = Panel(series, YEARS, _INDEX, marks)
    caption = "Each is forecast from the years before it, with a 90% interval."
    return Chart("Hindcasts", caption, table, _flagged_first(panels, data.table("hindcast_skill")))


def predictive_checks(data: ReportData) -> Chart | None:
    table, panels = data.table("predictive_intervals"), {}
    for series, rows in split(table[table["bin"] == ""] if len(table) else table, "series"):
        pen, x = data.hypotheses[0].pen, rows["year"]
        marks = between(x, rows["median"], rows["q025"], rows["q975"], pen)
        marks += points(x, rows["observed"], OBSERVED)
        panels[series] = Panel(series, YEARS, _INDEX, marks)
    caption = "About 95% of the data should lie in the band of data simulated from the fit."
    found = _flagged_first(panels, data.table("predictive_tests"))
    return Chart("Predictive checks", caption, table, found)


def tested_residuals(data: ReportData) -> Chart | None:
    table, panels = data.table("residuals"), {}
    for series, rows in split(table, "series"):
        pen, x, y = data.hypotheses[0].pen, rows["year"], rows["residual"]
        marks: list[Mark] = [
            *(level(x, at) for at in (-2, 0, 2)),
            whiskers(x, 0 * y, y, pen),
            *points(x, y, pen),
        ]
        panels[series] = Panel(series, YEARS, RESIDUAL, marks)
    caption = "Most should lie within 2, with no long runs on one side."
    if len(table) and table["composition"].any():
        caption += " A composition is summed up by its mean bin."
    found = on_shared_axes(_flagged_first(panels, data.table("residual_tests")), "y")
    return Chart("Residuals in time", caption, table, found)


def step_ahead_residuals(data: ReportData) -> Chart | None:
    table, panels = data.table("composition_residuals"), {}
    for (name, series), rows in split(table, "observation", "series"):
        fitted = data.hypotheses[0]
        own = next(each.components for each in fitted.model.observations if each.name == name)
        over, *across = next(c.likelihood.bin_axes for c in own if c.likelihood.composition)
        rows = rows.assign(over=over, panel=series)
        if across and over in NUMBERED:  # Its bins are such as "20, female".
            parts = rows["bin"].str.partition(", ")
            rows = rows.assign(bin=parts[0], panel=f"{series}, " + parts[2].str.replace(";", " + "))
        for title, part in split(rows.assign(at=positions(rows["bin"], over)), "panel"):
            panels[title] = bubble_panel(data, title, part, fitted.pen.colour)
    caption = "Each bin given those before it. Full bubbles are more than predicted."
    found = _flagged_first(panels, data.table("composition_tests"))
    return Chart("Residuals of the compositions, one step ahead", caption, table, found)


def sample_sizes(data: ReportData) -> Chart | None:
    table, found = data.table("sample_sizes"), []
    for row in table.itertuples():
        label = row.source + " (overstated)" * bool(row.flagged)
        pen = data.hypotheses[0].pen._replace(label="effective (Francis)")
        found += [
            Bar(label, row.stated, f"{row.stated:,.0f}", Pen("stated", GREY)),
            Bar(label, row.francis, f"{row.francis:,.0f}", pen),
        ]
    caption = "The sample size that was stated, and the one that the scatter of the data supports."
    panels = [bars("", Axis("Sample size (fish)"), found)] if found else []
    return Chart("Stated and effective sample sizes", caption, table, panels)


def jitter(data: ReportData) -> Chart | None:
    if (table := data.table("jitter")).empty:
        return None
    pen = data.hypotheses[0].pen._replace(label="")
    x, y = table["last_spawning_biomass"], table["gain"].round(6)
    texts = [
        f"{gain:+z.2f} in log density, at a spawning biomass of {figure_text(biomass)}"
        for biomass, gain in zip(x, y, strict=True)
    ]
    places = [f"Start {number + 1}" for number in range(len(x))]
    marks: list[Mark] = [level([0, np.nan_to_num(x).max()], 0), Dots(x, y, pen, 4, hollow=True)]
    marks.append(Readings(x, y, pen, texts, places))
    axes = (
        data.axis("biomass", "Last spawning biomass"),
        Axis("Log density over the mode's", (-1, 1)),
    )
    caption = "Each circle is where one search ended. All should coincide, and none lie above 0."
    return Chart("Searches from other starts", caption, table, [Panel("", *axes, marks)])


def information(data: ReportData) -> Chart | None:
    if (table := data.table("information")).empty:
        return None
    from spatial_stock.diagnostics.information import UNINFORMED  # Slow to import.

    pen = data.hypotheses[0].pen._replace(label="")
    found = [
        Bar(row.parameter, row.width_kept, f"{row.width_kept:.2f}", pen)
        for row in table.dropna(subset="width_kept").nlargest(_MOST_BARS, "width_kept").itertuples()
    ]
    caption = (
        f"The values that the data inform least, up to {_MOST_BARS}. Beyond the line, the "
        "posterior is nearly as wide as the prior."
    )
    panels = [bars("", Axis("Posterior width / prior width"), found, UNINFORMED)] if found else []
    return Chart("What the data say of each parameter", caption, table, panels)


def profiles(data: ReportData) -> Chart | None:
    table, panels = data.table("profiles"), []
    for parameter, rows in split(table, "parameter"):
        pens = pens_for(list(table["part"][table["kind"] != "total"].unique()))
        marks: list[Mark] = []
        for (kind, part), own in split(rows.sort_values("value", kind="stable"), "kind", "part"):
            pen, width = (Pen(part), 2.4) if kind == "total" else (pens[part], 1.6)
            marks += curve(own["value"], own["change"], pen, width)
        axes = Axis("Value (the model's units)"), Axis("Change in log density")
        panels.append(Panel(parameter, *axes, marks))
    caption = "Sets of data that peak far apart are in conflict."
    return Chart("Likelihood profiles", caption, table, panels)
