"""The variants of a robustness set."""

import pandas as pd

from spatial_stock.report.charts.marks import Bar, bars, curve, on_shared_axes, split
from spatial_stock.report.data.fitted import joined
from spatial_stock.report.data.prose import figure_text
from spatial_stock.report.data.report_data import ReportData, bases_of
from spatial_stock.report.render.chart import Chart, Panel, Pen, pens_for
from spatial_stock.report.render.scales import YEARS, Axis
from spatial_stock.report.render.style import GREY, HYPOTHESIS_COLOURS
from spatial_stock.results.robustness import Robustness


def _biomass(data: ReportData) -> pd.DataFrame:
    fits = data.result.fits if isinstance(data.result, Robustness) else {}
    biomass = {name: fit.summary["spawning_biomass"] for name, fit in fits.items()}
    return joined(
        [
            pd.DataFrame({"variant": name, "year": map(int, own), "spawning_biomass": own.values()})
            for name, own in biomass.items()
        ]
    )


def variants(data: ReportData) -> Chart | None:
    if not isinstance(result := data.result, Robustness):
        return None
    table, bases = _biomass(data), bases_of(result)
    lines = {name: (own["year"], own["spawning_biomass"]) for name, own in split(table, "variant")}
    titles, variant = (
        {v["name"]: v["title"] for v in result.variants},
        Pen("variant", dashes=(3, 1.5)),
    )
    panels = [
        Panel(
            ": ".join(filter(None, [name, titles[name]])),
            YEARS,
            data.axis("biomass"),
            [*curve(*lines[bases[name]], data.pen(bases[name])), *curve(*line, variant)],
        )
        for name, line in lines.items()
        if name != bases[name] and bases[name] in lines
    ]
    title = "Spawning biomass under each variant"
    return Chart(title, "At each one's mode.", table, on_shared_axes(panels))


def variant_changes(data: ReportData) -> Chart | None:
    if not isinstance(result := data.result, Robustness) or (table := _biomass(data)).empty:
        return None
    counts = table.dropna().groupby("year").size()
    if not len(shared := counts.index[counts == table["variant"].nunique()]):
        return None
    table, panels = table[table["year"] == shared.max()], []
    last, bases = (
        table.set_index("variant")["spawning_biomass"],
        table["variant"].map(bases_of(result)),
    )
    table = table.assign(base=bases, change=table["spawning_biomass"] / bases.map(last) - 1)
    axis = data.axis("biomass")._replace(include=(0, last.max()))
    for base, rows in split(table, "base"):
        found = [
            Bar(
                row.variant,
                row.spawning_biomass,
                figure_text(row.spawning_biomass),
                data.pens.get(row.variant, Pen("", GREY)),
                note=f"{row.change:+z.1%} on its base" * (row.variant != base and base in last),
            )
            for row in rows.itertuples()
        ]
        panels.append(bars(base * (bases.nunique() > 1), axis, found, last.get(base)))
    title = f"Spawning biomass in {shared.max()} under each variant"
    return Chart(title, "At each one's mode. The upright line is its base.", table, panels)


def winners(data: ReportData) -> Chart | None:
    if not (entries := [each for each in data.summary.get("winners", ()) if each["winner"]]):
        return None
    names = [each["hypothesis"] for each in data.summary["variants"]]
    pens = pens_for(names, HYPOTHESIS_COLOURS)
    found = [
        Bar(
            f"{own['variant']}: {own['winner']} wins",
            own["log_bayes_factor"],
            f"{own['log_bayes_factor']:.1f}",
            pens[own["winner"]],
            note=f"over {own['runner_up']}",
        )
        for own in entries
    ]
    caption = "The winner's lead over the runner-up. One below 1, at the line, is slight."
    label = "Approximate log Bayes factor" if data.approximate else "Log Bayes factor"
    panel = bars("", Axis(label), found, limit=1)
    return Chart("The winner under each variant", caption, data.table("winners"), [panel])
