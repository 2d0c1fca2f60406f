"""Recruits against spawners, and the strong year classes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_stock.arrays import terms
from spatial_stock.arrays.terms import Constant, Term
from spatial_stock.faults import Place
from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.model.build.outputs import output
from spatial_stock.report.charts.marks import estimate, level, readings, split, whiskers
from spatial_stock.report.data.fitted import HypothesisData, joined, spread
from spatial_stock.report.data.prose import estimate_text, figure_text
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import Chart, Dots, Mark, Panel, Pen, Readings
from spatial_stock.report.render.scales import Axis

STRONG = 1.25
"""Times the median year class, where the hypothesis has no threshold of its own."""


def stock_recruit(data: ReportData) -> Chart | None:
    table = joined([rows for each in data.fitted for rows in _recruits_and_spawners(each)])
    x = data.axis("biomass", "Spawning biomass")
    y = data.axis("numbers", "Recruits")
    panels = []
    for stock, rows in split(table, "stock"):
        panels.append(panel := Panel(f"Stock {stock}", x, y))
        for (name, kind), own in split(rows, "hypothesis", "kind"):
            pen = data.pens[name]
            if kind == "year class":
                panel.marks += _year_classes(own, pen, bool(list(data.pens).index(name) % 2))
            else:
                *drawn, _ = estimate(own, "spawning_biomass", pen)
                told = own.iloc[::6]
                named = pen._replace(label=f"{name}, {kind}")
                panel.marks += [*drawn, estimate(told, "spawning_biomass", named)[-1]]
    caption = (
        "A dot is a year class. The curve is the recruitment before its deviation, with any other "
        "stock at its mean; if it changes over the years, the two commonest are drawn. "
        + data.intervals(saved=False)
    )
    return Chart("Stock and recruitment", caption, table, panels)


def _year_classes(rows: pd.DataFrame, pen: Pen, hollow: bool) -> list[Mark]:
    x, y, places = rows["spawning_biomass"], rows["value"], [f"Year {y}" for y in rows["year"]]
    texts = [
        f"{estimate_text(r.value, r.low, r.high)} from spawners: {figure_text(r.spawning_biomass)}"
        for r in rows.itertuples()
    ]
    return [Dots(x, y, pen, hollow=hollow), Readings(x, y, pen, texts, places)]


def _recruits_and_spawners(fitted: HypothesisData) -> Iterator[pd.DataFrame]:
    space, years = fitted.space, np.array(fitted.space.years)
    spawners = np.median(fitted.by_node["spawning_biomass"].sum(2), -1)
    recruits = fitted.by_node["recruits"].sum(2)
    for at, stock in enumerate(fitted.hypothesis.file.stocks.values()):
        lag = space.ages[0] if stock.recruitment.lag is None else stock.recruitment.lag
        keys = {"hypothesis": fitted.name, "stock": space.stocks[at]}
        grid = np.linspace(0, 1.05 * spawners[:, at].max(), 61)
        frame = _frame_along(fitted, at, grid, spawners.mean(0))
        mean = fitted.hypothesis.read(stock.recruitment.mean).bind(frame)
        (curves,) = fitted.model.evaluate_terms([mean], fitted.draws)
        curves = np.broadcast_to(curves, (len(years), len(grid), curves.shape[-1]))
        _, first, counts = np.unique(curves[..., 0], return_index=True, return_counts=True, axis=0)
        common = [first[i] for i in np.argsort(-counts)[:2] if counts[i] > 1]
        for year in common or [len(years) - 1]:
            own = {"kind": f"curve of {years[year]}", "year": years[year], "spawning_biomass": grid}
            yield pd.DataFrame(keys | own | spread(curves[year]))
        parents = spawners[: max(len(years) - lag, 0), at]
        own = {"kind": "year class", "year": years[lag:], "spawning_biomass": parents}
        yield pd.DataFrame(keys | own | spread(recruits[lag:, at]))


def _frame_along(fitted: HypothesisData, stock: int, grid: np.ndarray, means: np.ndarray) -> Frame:
    """By year and by the stock's spawning biomass, which takes the place of the model's."""

    def given(name: str, frame: Frame, place: Place | None) -> Term:
        if name != "spawning_biomass":
            return output(name, frame, place)
        stocks = frame.coordinates["stock"]
        own = Constant(grid.reshape(1, -1, *[1] * (frame.rank - 2)))
        return terms.where((stocks == stock) * 1.0, own, Constant(means[stocks]))

    years = {"year": np.array(fitted.space.years)}
    frame = fitted.model.base.laid_out(years, {}).at(stock=stock, age=fitted.space.ages[0])
    return replace(frame, outputs=given)


def year_classes(data: ReportData) -> Chart | None:
    sampled = [each for each in data.fitted if each.sampled]
    table = joined([rows for each in sampled for rows in _strong(each)])
    panels, names = [], list(data.pens)
    for definition, rows in split(table, "strong_if"):
        axes = Axis("Year of recruitment", whole=True), Axis("Probability", (0, 1))
        panel = Panel(definition, *axes, [level(rows["year"], 0.5)])
        for name, own in split(rows, "hypothesis"):
            pen = data.pens[name]
            x = own["year"] + 0.7 * ((names.index(name) + 0.5) / len(names) - 0.5)
            panel.marks += [
                whiskers(x, 0 * x, own["probability"], pen),
                Dots(
                    x,
                    own["probability"],
                    Pen(name, pen.colour),
                    2,
                    hollow=bool(names.index(name) % 2),
                ),
                readings(x, own["probability"], pen, places=[f"Year {y}" for y in own["year"]]),
            ]
        panels.append(panel)
    caption = "The share of the posterior draws in which the year class passes the mark."
    return Chart("The chance that each year class was strong", caption, table, panels)


def _strong(fitted: HypothesisData) -> Iterator[pd.DataFrame]:
    """A threshold on a yearly recruitment deviation is the hypothesis's own meaning of strong."""
    rows = []
    for at, value in fitted.model.target().thresholds:
        name, _, cell = fitted.model.parameters.names[at].partition("[")
        if fitted.are_deviations[at] and cell[:-1].isdigit():
            share = (fitted.all_draws[at] > value).mean()
            rows.append((fitted.name, f"{name} above {value:g}", int(cell[:-1]), share))
    if rows:
        yield pd.DataFrame(rows, columns=["hypothesis", "strong_if", "year", "probability"])
        return
    recruits = fitted.by_node["recruits"].sum(2)
    shares = (recruits > STRONG * np.median(recruits, 0)).mean(-1)
    for stock, own in zip(fitted.space.stocks, shares.T, strict=True):
        keys = {"hypothesis": fitted.name, "strong_if": f"{stock}: above {STRONG} times the median"}
        yield pd.DataFrame(keys | {"year": fitted.space.years, "probability": own})
