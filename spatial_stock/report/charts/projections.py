"""The future under each procedure, and the trade-offs of a tuning."""

from itertools import combinations

import pandas as pd

from spatial_stock.management.mse.evaluation import WEIGHTED
from spatial_stock.management.options.table import ACCEPTED_RISK
from spatial_stock.report.charts.advice import advice_pens, bar_pen
from spatial_stock.report.charts.marks import (
    Bar,
    band,
    bars_alike,
    curve,
    level,
    readings,
    split,
)
from spatial_stock.report.data.advice import (
    basis_text,
    catch_unit,
    future_text,
    leading,
    risk_meaning,
    worth_showing,
)
from spatial_stock.report.data.prose import figure_text, risk_text
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import (
    Chart,
    Dots,
    Line,
    Mark,
    Panel,
    Pen,
    Readings,
    pens_for,
)
from spatial_stock.report.render.scales import YEARS, Axis
from spatial_stock.report.render.style import OTHER_COLOURS

_YEARLY = f"The lines show that chance for each single year, and the level one is {ACCEPTED_RISK}."


def projected_biomass(data: ReportData) -> Chart | None:
    return _fans(data, "spawning_biomass", "Projected spawning biomass", data.axis("biomass"))


def projected_catch(data: ReportData) -> Chart | None:
    return _fans(data, "catch", "Projected catch", Axis(f"Catch ({catch_unit(data)})", (0,)))


def _fans(data: ReportData, quantity: str, title: str, axis: Axis) -> Chart | None:
    table = data.table("trajectories")
    if table.empty:
        return None
    table, pens, panels = table[table["quantity"] == quantity], advice_pens(data, table), []
    for part, of_part in split(worth_showing(table), "part"):
        scale = axis._replace(include=(0, of_part["q95"].max()))
        for procedure, rows in split(of_part, "procedure"):
            panels.append(panel := Panel(f"{part}: {procedure}", YEARS, scale))
            if not rows["projected"].all():
                start = rows["year"][rows["projected"]].min() - 0.5
                across = level(scale.include, start)
                panel.marks.append(Line(across.y, across.x, across.pen, across.width))
            for name, own in split(rows[rows["hypothesis"].isin(list(pens))], "hypothesis"):
                x, y, pen = own["year"], own["median"], pens[name]
                fan = [band(x, own["q05"], own["q95"], pen), band(x, own["q25"], own["q75"], pen)]
                panel.marks += [*fan * (name != WEIGHTED), curve(x, y, pen)[0]]
                panel.marks.append(readings(x, y, pen, own["q05"], own["q95"]))
    caption = "Medians, with 50% and 90% intervals. Any upright line marks the start of the future."
    return Chart(title, caption, table, panels, paired=table["procedure"].nunique() == 2)


def risk_and_catch(data: ReportData) -> Chart | None:
    table = data.table("statistics")
    if table.empty:
        return None
    table, pens = table[table["statistic"].isin(["risk", "mean_catch"])], advice_pens(data, table)
    shown = leading(worth_showing(table[table["hypothesis"].isin(list(pens))]))

    def panels(statistic: str, title: str, axis: Axis) -> list[Panel]:
        groups = {
            f"{procedure}: {title}": [
                Bar(part, r.value, text(statistic, r.value), bar_pen(pens[r.hypothesis]))
                for part, own in split(rows, "part")
                for r in own.itertuples()
            ]
            for procedure, rows in split(shown[shown["statistic"] == statistic], "procedure")
        }
        return bars_alike(groups, axis)

    def text(statistic: str, value: float) -> str:
        return risk_text(value, data.summary["runs"]) if statistic == "risk" else figure_text(value)

    found = panels("risk", "risk", Axis("Share of runs", (0, 0.1)))
    found += panels("mean_catch", "mean catch", Axis(f"Catch a year ({catch_unit(data)})"))
    title = f"Risk and catch under each procedure, {future_text(data)}"
    return Chart(title, risk_meaning(data), table, found)


def risk_by_part(data: ReportData) -> Chart | None:
    table = data.table("risk")
    if table.empty:
        return None
    shown = leading(worth_showing(table[table["hypothesis"].isin(list(advice_pens(data, table)))]))
    local = shown[shown["part"] != "total"].groupby("part", sort=False)["risk"].max()
    worst = local.nlargest(len(OTHER_COLOURS))
    pens = pens_for(list(worst.index)) | {"total": Pen("total")}
    panels, several = [], shown["hypothesis"].nunique() > 1
    for (name, procedure), rows in split(shown, "hypothesis", "procedure"):
        title = f"{procedure}, under {basis_text(name)}" if several else procedure
        panels.append(
            panel := Panel(title, YEARS, _risk_axis(table), [level(rows["year"], ACCEPTED_RISK)])
        )
        for part, own in split(rows[rows["part"].isin(list(pens))], "part"):
            panel.marks += _risks(data, own, pens[part], 2.4 if part == "total" else 1.6)
    caption = f"{risk_meaning(data)} {_YEARLY}"
    caption += f" The {len(worst)} parts most at risk are drawn." * (len(local) > len(worst))
    return Chart("Where and when the risk lies", caption, table, panels)


def worst_risk(data: ReportData) -> Chart | None:
    table = data.table("risk")
    if table.empty or table["procedure"].nunique() < 2:
        return None
    shown = leading(worth_showing(table[table["hypothesis"].isin(list(advice_pens(data, table)))]))
    highest = shown.groupby(["hypothesis", "procedure", "year"], sort=False)["risk"].idxmax()
    worst, pens, panels = shown.loc[highest], pens_for(list(table["procedure"])), []
    for name, rows in split(worst, "hypothesis"):
        panels.append(
            panel := Panel(
                f"Under {basis_text(name)}",
                YEARS,
                _risk_axis(table),
                [level(rows["year"], ACCEPTED_RISK)],
            )
        )
        for procedure, own in split(rows, "procedure"):
            panel.marks += _risks(data, own, pens[procedure], 2.2, where=True)
    caption = (
        f"{risk_meaning(data)} {_YEARLY} Each is for the stock or area that is then worst off."
    )
    return Chart("The worst local risk in each year", caption, worst, panels)


def yearly_risk(data: ReportData) -> Chart | None:
    table = data.table("risk")
    if table.empty:
        return None
    pens, panels = advice_pens(data, table), []
    for (part, procedure), rows in split(worth_showing(table), "part", "procedure"):
        own = split(rows[rows["hypothesis"].isin(list(pens))], "hypothesis")
        lines = [mark for name, each in own for mark in _risks(data, each, pens[name])]
        panels.append(
            Panel(
                f"{part}: {procedure}",
                YEARS,
                _risk_axis(table),
                [level(rows["year"], ACCEPTED_RISK), *lines],
            )
        )
    caption = f"{risk_meaning(data)} {_YEARLY}"
    return Chart("Risk by year", caption, table, panels)


def _risk_axis(table: pd.DataFrame) -> Axis:
    return Axis("Share of runs below the threshold", (0, max(table["risk"].max(), 0.05)))


def _risks(
    data: ReportData, rows: pd.DataFrame, pen: Pen, width: float = 1.6, where: bool = False
) -> list[Mark]:
    x, y = rows["year"], rows["risk"]
    texts = [
        risk_text(risk, data.summary["runs"]) + f" in {part}" * (where and risk > 0)
        for risk, part in zip(y, rows["part"], strict=True)
    ]
    return [curve(x, y, pen, width)[0], Readings(x, y, pen, texts)]


def trade_off(data: ReportData) -> Chart | None:
    table = data.table("trade_off")
    if table.empty:
        return None
    rows = worth_showing(table[table["scope"] != "area"])
    wide = rows.pivot_table("value", "point", ["statistic", "part"], sort=False)
    settings = rows.groupby("point").first().loc[wide.index]
    met, controls = settings["limits_met"], settings.filter(list(data.summary["controls"]))
    places = [
        ", ".join(f"{name} = {figure_text(value)}" for name, value in own.items())
        for own in controls.to_dict("records")
    ]
    stocks = list(rows["part"][rows["scope"] == "stock"].unique()) or list(wide["mean_catch"])

    def panel(title: str, x: Axis, y: Axis, across: pd.Series, up: pd.Series) -> Panel:
        marks: list[Mark] = [
            Line(across, up, Pen(), 1),
            Dots(across[met], up[met], Pen("risk limits met"), 3.2),
            Dots(across[~met], up[~met], Pen("limits not met"), 3.2, hollow=True),
        ]
        for axis, values in (x, across), (y, up):
            texts = list(map(figure_text, values))
            marks.append(Readings(across, up, Pen(axis.label or ""), texts, places))
        return Panel(title, x, y, marks)

    def of(part: str) -> Axis:
        return Axis(f"{part}: mean catch ({catch_unit(data)})")

    panels = [
        panel(f"{b} against {a}", of(a), of(b), wide["mean_catch", a], wide["mean_catch", b])
        for a, b in combinations(stocks, 2)
    ]
    risk = Axis("Risk (share of runs)", (0,))
    panels += [panel(p, of(p), risk, wide["mean_catch", p], wide["risk", p]) for p in stocks]
    caption = "Each point is one setting of the controls. " + risk_meaning(data)
    return Chart("The trade-off", caption, table, panels)
