"""Projections, trade-offs and reference points."""

from itertools import combinations

import pandas as pd

from spatial_stock.management.mse.evaluation import WEIGHTED
from spatial_stock.report.charts.marks import AVERAGE, Bar, band, bars, level, split
from spatial_stock.report.data.prose import statistic_text
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import Chart, Dots, Line, Mark, Panel, Pen, pens_for
from spatial_stock.report.render.scales import YEARS, Axis
from spatial_stock.report.render.style import HYPOTHESIS_COLOURS
from spatial_stock.results.advice import NO_CURVE


def worth_showing(table: pd.DataFrame) -> pd.DataFrame:
    """An only stock is the total over again, and so is an only area."""
    if table.empty:
        return table
    groups = table.groupby([key for key in ("hypothesis", "scope") if key in table])
    return table[(table["scope"] == "total") | (groups["part"].transform("nunique") > 1)]


def projected_biomass(data: ReportData) -> Chart | None:
    return _fans(data, "spawning_biomass", "Projected spawning biomass", data.axis("biomass"))


def projected_catch(data: ReportData) -> Chart | None:
    return _fans(data, "catch", "Projected catch", _catch_axis(data, "Catch"))


def _catch_axis(data: ReportData, what: str) -> Axis:
    kinds = {f.unit for each in data.hypotheses for f in each.hypothesis.file.fleets.values()}
    return data.axis("numbers" if kinds == {"numbers"} else "biomass", what)


def _fans(data: ReportData, quantity: str, title: str, axis: Axis) -> Chart | None:
    table = data.table("trajectories")
    if table.empty:
        return None
    table, pens, panels = table[table["quantity"] == quantity], _pens(data, table), []
    for part, of_part in split(worth_showing(table), "part"):
        scale = axis._replace(include=(0, of_part["q95"].max()))
        for procedure, rows in split(of_part, "procedure"):
            panels.append(panel := Panel(f"{part}: {procedure}", YEARS, scale))
            if not rows["projected"].all():
                start = rows["year"][rows["projected"]].min() - 0.5
                across = level(scale.include, start)
                panel.marks.append(Line(across.y, across.x, across.pen, across.width))
            for name, own in split(rows[rows["hypothesis"].isin(list(pens))], "hypothesis"):
                x, pen = own["year"], pens[name]
                fan = [band(x, own["q05"], own["q95"], pen), band(x, own["q25"], own["q75"], pen)]
                panel.marks += [*fan * (name != WEIGHTED), Line(x, own["median"], pen)]
    caption = "Medians, with 50% and 90% intervals. Any upright line marks the start of the future."
    return Chart(title, caption, table, panels)


def _pens(data: ReportData, table: pd.DataFrame) -> dict[str, Pen]:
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


def risk_and_catch(data: ReportData) -> Chart | None:
    table = data.table("statistics")
    if table.empty or data.result is None:
        return None
    table, pens = table[table["statistic"].isin(["risk", "mean_catch"])], _pens(data, table)
    shown = worth_showing(table[(table["scope"] != "area") & table["hypothesis"].isin(list(pens))])
    panels, runs = [], data.result.summary["runs"]
    for (part, statistic), rows in split(shown, "part", "statistic"):
        axis = _catch_axis(data, "Catch")._replace(include=(0, rows["value"].max()))
        axis = Axis("Share of runs", (0, 1)) if statistic == "risk" else axis
        for name, own in split(rows, "hypothesis"):
            found = [
                Bar(procedure, value, statistic_text(statistic, value, runs), pens[name])
                for procedure, value in zip(own["procedure"], own["value"], strict=True)
            ]
            panels.append(bars(f"{part}: {statistic.replace('_', ' ')}, {name}", axis, found))
    caption = "Risk is the share of runs in which the biomass falls below the threshold."
    caption += _without_curves(data)
    return Chart("Risk and catch under each procedure", caption, table, panels)


def _without_curves(data: ReportData) -> str:
    summary = data.result.summary if data.result else {}
    entries = [summary, *summary.get("projections", ()), *summary.get("assessments", ())]
    curves = all(each.get("recruitment_depends_on_spawners", True) for each in entries)
    return "" if curves else f" For at least one stock, {NO_CURVE}."


def yearly_risk(data: ReportData) -> Chart | None:
    table = data.table("risk")
    if table.empty:
        return None
    pens, panels = _pens(data, table), []
    axis = Axis("Share of runs", (0, max(table["risk"].max(), 0.05)))
    for (part, procedure), rows in split(worth_showing(table), "part", "procedure"):
        own = split(rows[rows["hypothesis"].isin(list(pens))], "hypothesis")
        lines: list[Mark] = [Line(each["year"], each["risk"], pens[name]) for name, each in own]
        panels.append(Panel(f"{part}: {procedure}", YEARS, axis, lines))
    caption = "The chance of being below the threshold in each year." + _without_curves(data)
    return Chart("Risk by year", caption, table, panels)


def catch_options(data: ReportData) -> Chart | None:
    table = data.table("options")
    if table.empty:
        return None
    pens, panels = _pens(data, table), []
    totals = table[(table["scope"] == "total") & table["hypothesis"].isin(list(pens))]
    for key, axis in (
        ("catch", _catch_axis(data, "Catch")),
        ("spawning_biomass", data.axis("biomass", "Spawning biomass")),
    ):
        title = "Catch in the advice year" if key == "catch" else "Spawning biomass a year later"
        panels.append(panel := Panel(title, Axis("Fishing mortality (per year)", (0,)), axis))
        for name, rows in split(totals.sort_values("fishing_mortality"), "hypothesis"):
            x, pen = rows["fishing_mortality"], pens[name]
            if name != WEIGHTED:
                panel.marks.append(band(x, rows[f"{key}_q05"], rows[f"{key}_q95"], pen))
            panel.marks += [Line(x, rows[key], pen), Dots(x, rows[key], pen)]
    return Chart(
        "Catch options", "Each dot is an option: medians and 90% intervals.", table, panels
    )


def per_recruit(data: ReportData) -> Chart | None:
    table = data.table("per_recruit")
    if table.empty:
        return None
    pens, panels = _pens(data, table), []
    shown = worth_showing(table[(table["scope"] != "area") & table["hypothesis"].isin(list(pens))])
    for part, rows in split(shown, "part"):
        for key in ("yield_per_recruit", "spawners_per_recruit"):
            own, label = split(rows, "hypothesis"), key.replace("_", " ")
            lines: list[Mark] = [Line(r["fishing_mortality"], r[key], pens[n]) for n, r in own]
            axes = Axis("Fishing mortality (per year)", (0,)), Axis(label.capitalize(), (0,))
            panels.append(Panel(f"{part}: {label}", *axes, lines))
    caption = "Medians, at multiples of the recent fishing. Both are weights."
    return Chart("Yield and spawning biomass per recruit", caption, table, panels)


def trade_off(data: ReportData) -> Chart | None:
    table = data.table("trade_off")
    if table.empty:
        return None
    rows = worth_showing(table[table["scope"] != "area"])
    wide = rows.pivot_table("value", "point", ["statistic", "part"], sort=False)
    met = rows.groupby("point")["limits_met"].first().loc[wide.index]
    parts, catch = list(wide["mean_catch"]), _catch_axis(data, "mean catch")
    stocks = list(rows["part"][rows["scope"] == "stock"].unique()) or parts

    def panel(title: str, x: Axis, y: Axis, across: pd.Series, up: pd.Series) -> Panel:
        marks: list[Mark] = [
            Line(across, up, Pen(), 1),
            Dots(across[met], up[met], Pen("risk limits met"), 3.2),
            Dots(across[~met], up[~met], Pen("limits not met"), 3.2, hollow=True),
        ]
        return Panel(title, x, y, marks)

    def of(part: str) -> Axis:
        return Axis(f"{part}: {catch.label}")

    panels = [
        panel(f"{b} against {a}", of(a), of(b), wide["mean_catch", a], wide["mean_catch", b])
        for a, b in combinations(stocks, 2)
    ]
    risk = Axis("Risk (share of runs)", (0,))
    panels += [panel(p, of(p), risk, wide["mean_catch", p], wide["risk", p]) for p in stocks]
    return Chart("The trade-off", "Each point is one setting of the controls.", table, panels)


def status(data: ReportData) -> Chart | None:
    table = data.table("reference_points")
    if table.empty:
        return None
    titles = {
        "depletion": "Spawning biomass / unfished",
        "spawning_biomass_over_msy": "Spawning biomass / that at MSY",
        "fishing_over_msy": "Fishing / that at MSY",
    }
    table, pens = table[table["quantity"].isin(list(titles))], _pens(data, table)
    shown = worth_showing(table[table["hypothesis"].isin(list(pens))]).dropna(subset="median")
    panels = [
        bars(
            name,
            Axis(titles[quantity]),
            [Bar(r.part, r.median, f"{r.median:.2f}", pens[name]) for r in rows.itertuples()],
            limit=1,
        )
        for (name, quantity), rows in split(shown, "hypothesis", "quantity")
    ]
    caption = "Medians in the last year. The tables give their intervals."
    return Chart("The state of the stock", caption, table, panels)
