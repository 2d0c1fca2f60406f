"""Catch options and reference points."""

import pandas as pd

from spatial_stock.management.mse.evaluation import WEIGHTED
from spatial_stock.management.options.table import ACCEPTED_RISK
from spatial_stock.report.charts.marks import (
    AVERAGE,
    Bar,
    band,
    bars,
    curve,
    readings,
    split,
)
from spatial_stock.report.data.advice import (
    basis_text,
    catch_unit,
    has_parts,
    leading,
    part_text,
    risk_meaning,
    worth_showing,
)
from spatial_stock.report.data.prose import figure_text, risk_text
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import Chart, Dots, Line, Panel, Pen, pens_for
from spatial_stock.report.render.scales import Axis
from spatial_stock.report.render.style import GREY, HYPOTHESIS_COLOURS
from spatial_stock.results.advice import point_text

_WHOLE, _WORST = Pen("risk to the total", "#b0b0b0"), Pen("risk to the worst part", "#882255")
_FISHING = Axis("Fishing mortality (per year)", (0,))


def advice_pens(data: ReportData, table: pd.DataFrame) -> dict[str, Pen]:
    """Several species together, or the variants of a set, go by names of their own."""
    names = [name for name in table["hypothesis"].unique() if name != WEIGHTED]
    pens = data.pens
    if not set(pens) <= set(names) or (len(pens) < len(names) and not data.left_out):
        every = pens_for([*pens, *names], HYPOTHESIS_COLOURS)
        pens = {
            name: every[name]._replace(dashes=()) if not names[1:] else every[name]
            for name in names[: len(HYPOTHESIS_COLOURS)]
        }
    return pens | {WEIGHTED: AVERAGE}


def bar_pen(pen: Pen) -> Pen:
    """A black bar would hide its own interval."""
    return pen._replace(colour=GREY) if pen == AVERAGE else pen


def option_risks(data: ReportData) -> Chart | None:
    table, summary = data.table("options"), data.summary
    if table.empty:
        return None
    name, local = summary["hypothesis"], has_parts(data)
    pen = bar_pen(advice_pens(data, table).get(name, AVERAGE))._replace(label="")
    catches, risks, runs = [], [], summary["runs"]
    for own in sorted(summary["options"], key=lambda own: own["catch"]):
        label, ends = point_text(own["name"]), own["intervals"]["catch"]
        catches.append(Bar(label, own["catch"], figure_text(own["catch"]), pen, *ends))
        risks.append(Bar(label, own["risk"], risk_text(own["risk"], runs), _WHOLE))
        worst, part = (
            own["worst"]["risk"],
            part_text(data, own["worst"]["part"]) * bool(own["worst"]["risk"]),
        )
        risks += [Bar(label, worst, risk_text(worst, runs), _WORST, note=part)] * local
    year = summary["advice_year"]
    right = bars(f"Risk in {year + 1}", Axis("Share of runs", (0, 0.1)), risks, ACCEPTED_RISK)
    left = bars(f"Catch in {year}", Axis(f"Catch ({catch_unit(data)})"), catches)
    left.height = right.height
    under = f", under {basis_text(name)}" * (len(summary["assessments"]) > 1)
    caption = (
        f"Median catches, with any 90% intervals{under}. {risk_meaning(data)} The "
        f"upright line is at {ACCEPTED_RISK}."
    )
    rows = table[table["hypothesis"] == name]
    return Chart("The catch and the risk of each option", caption, rows, [left, right])


def catch_options(data: ReportData) -> Chart | None:
    table = data.table("options")
    if table.empty:
        return None
    pens, panels, year = advice_pens(data, table), [], data.summary["advice_year"]
    totals = table[(table["scope"] == "total") & table["hypothesis"].isin(list(pens))]
    for key, title, axis in (
        ("catch", f"Catch in {year}", Axis(f"Catch ({catch_unit(data)})", (0,))),
        ("spawning_biomass", f"Spawning biomass in {year + 1}", data.axis("biomass")),
    ):
        panels.append(panel := Panel(title, _FISHING, axis))
        for name, rows in split(totals.sort_values("fishing_mortality"), "hypothesis"):
            x, y, pen = rows["fishing_mortality"], rows[key], pens[name]
            low, high = rows[f"{key}_q05"], rows[f"{key}_q95"]
            panel.marks += [band(x, low, high, pen)] * (name != WEIGHTED)
            told = readings(x, y, pen, low, high, list(map(point_text, rows["option"])))
            panel.marks += [Line(x, y, pen), Dots(x, y, pen), told]
    caption = "Each dot is an option: medians and 90% intervals."
    return Chart("Catch options", caption, table, panels)


def per_recruit(data: ReportData) -> Chart | None:
    table = data.table("per_recruit")
    if table.empty:
        return None
    pens, panels = advice_pens(data, table), []
    shown = worth_showing(table[(table["scope"] != "area") & table["hypothesis"].isin(list(pens))])
    unit = f"{data.unit('biomass')} / {data.unit('numbers')}"
    for part, rows in split(shown, "part"):
        for key, label in ("yield_per_recruit", "Yield"), ("spawners_per_recruit", "Spawners"):
            axis = Axis(f"{label} ({unit})", (0,))
            panels.append(panel := Panel(f"{part}: {key.replace('_', ' ')}", _FISHING, axis))
            for name, own in split(rows, "hypothesis"):
                panel.marks += curve(own["fishing_mortality"], own[key], pens[name])
    caption = "Medians, at multiples of the recent fishing. Both are weights."
    return Chart("Yield and spawning biomass per recruit", caption, table, panels)


def status(data: ReportData) -> Chart | None:
    table = data.table("reference_points")
    if table.empty:
        return None
    titles = {
        "depletion": ("Spawning biomass against the unfished level", "1 is unfished"),
        "fishing_over_msy": ("Recent fishing against that at MSY", "above 1 is overfishing"),
        "spawning_biomass_over_msy": ("Spawning biomass against that at MSY", "below 1 is low"),
    }
    table, pens = table[table["quantity"].isin(list(titles))], advice_pens(data, table)
    shown = worth_showing(table[table["hypothesis"].isin(list(pens))]).dropna(subset="median")
    panels = []
    for quantity, (title, meaning) in titles.items():
        found = [
            Bar(part, r.median, f"{r.median:.2f}", bar_pen(pens[r.hypothesis]), r.q05, r.q95)
            for part, own in split(leading(shown[shown["quantity"] == quantity]), "part")
            for r in own.itertuples()
        ]
        panels += [bars(title, Axis(f"Ratio ({meaning})"), found, limit=1)] if found else []
    years = sorted({str(each["year"]) for each in data.summary["assessments"]})
    caption = f"Medians in {' and '.join(years)}, with 90% intervals where there are draws."
    return Chart("The state of the stock", caption, table, panels)
