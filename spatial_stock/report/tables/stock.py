"""The tables of what a hypothesis holds, and of what is estimated from it."""

from collections.abc import Iterator

import pandas as pd

from spatial_stock.report.charts import stock
from spatial_stock.report.charts.marks import AVERAGE
from spatial_stock.report.data.fitted import DRAWS
from spatial_stock.report.data.prose import estimate_text
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.tables.table import ReportTable, as_text
from spatial_stock.results.points import Check, Fit, modes_as_shown

_HISTORY = "spawning_biomass", "recruitment", "fishing_mortality"


def history(data: ReportData) -> Iterator[ReportTable]:
    """Of the total, by year: a table for each hypothesis."""
    makers = {
        f"Spawning biomass ({data.unit('biomass')})": stock.spawning_biomass,
        f"Recruits ({data.unit('numbers')})": stock.recruitment,
        "Fishing mortality (per year)": stock.fishing_mortality,
    }
    charts = {header: data.once(make) for header, make in makers.items()}
    totals = {
        h: c.table[c.table["part"] == stock.WHOLE] for h, c in charts.items() if c and c.panels
    }
    names = list(dict.fromkeys(name for rows in totals.values() for name in rows["hypothesis"]))
    for name in names:
        columns = {
            header: {
                row.year: estimate_text(row.value, row.low, row.high)
                for row in rows[rows["hypothesis"] == name].itertuples()
            }
            for header, rows in totals.items()
        }
        years = sorted(next(iter(columns.values())), reverse=True)
        cells = [[str(year), *(own.get(year, "-") for own in columns.values())] for year in years]
        subject = name if name in data.pens else f"the {AVERAGE.label}"
        caption = f"{data.intervals(saved=True)} Fishing mortality is {stock.fishing_text(data)}"
        caption += f", from {DRAWS} draws." if any(each.sampled for each in data.fitted) else "."
        title = "The stock by year" + f", under {subject}" * bool(names[1:])
        numeric = [False] + [True] * len(columns)
        yield ReportTable(
            title,
            ["Year", *columns],
            cells,
            numeric,
            caption,
            folded=bool(names[1:]),
            drawn_in=_HISTORY,
        )


def inputs(data: ReportData) -> Iterator[ReportTable]:
    if not isinstance(data.result, Check):
        return
    rows = [
        [
            own["name"],
            f"{own['rows_read']:,}",
            f"{own['rows_used']:,}",
            "; ".join([*(f"{n:,} {why}" for why, n in own["left_out"].items()), *own["notes"]]),
        ]
        for own in data.summary["tables"]
    ]
    if rows:
        headers = "Table", "Rows read", "Rows used", "Left out, and notes"
        yield ReportTable("The data", headers, rows, [False, True, True, False])
    for key, title in ("observations", "The observations"), ("parameters", "The parameters"):
        if len(table := pd.DataFrame(data.summary[key])):
            table = table.assign(by=table["by"].map(", ".join)) if "by" in table else table
            yield as_text(title, table)


def estimates(data: ReportData) -> Iterator[ReportTable]:
    keys = "method", "draws", "effective_draws", "pareto_k", "max_r_hat", "divergences"
    summaries = {each.name: each.result.summary for each in data.fitted if each.result}
    folders = {each["name"]: each["folder"] for each in data.summary.get("hypotheses", ())}
    health = [
        {"hypothesis": name} | {key: summary[key] for key in keys if key in summary}
        for name, summary in summaries.items()
        if "draws" in summary
    ]
    checks = [
        {"hypothesis": name, **check}
        for name, summary in summaries.items()
        for check in summary.get("cross_checks", ())
    ]
    peaks = [
        {"hypothesis": name, "peak": number} | {k: peak[k] for k in ("share", "log_posterior")}
        for name, summary in summaries.items()
        if len(summary.get("peaks", ())) > 1
        for number, peak in enumerate(summary["peaks"], 1)
    ]
    titles = "Sampling", "Cross-checks of the evidence", "Peaks of the posterior"
    for title, rows in zip(titles, (health, checks, peaks), strict=True):
        if rows:
            yield as_text(title, pd.DataFrame(rows))
    for fitted in data.fitted:
        if parts := summaries[fitted.name].get("log_likelihood"):
            table = pd.DataFrame({"observations": parts.keys(), "log_likelihood": parts.values()})
            yield as_text(f"Log likelihood of {fitted.name}", table, folded=True)
        for name, heading in ("parameters", "Parameters"), ("derived", "Derived quantities"):
            table = fitted.result.tables.get(name) if fitted.result else None
            if name == "parameters" and isinstance(fitted.result, Fit):
                table = modes_as_shown(fitted.result)
            if table is not None and len(
                table := table[table["year"].isna()] if "year" in table else table
            ):
                table = table.drop(columns=["mean", "q025", "q975"], errors="ignore")
                used = [key for key in table if (table[key].notna() & (table[key] != "")).any()]
                title = f"{heading} of {fitted.name}, apart from yearly ones"
                source = f"{folders[fitted.name]}/{name}" if fitted.name in folders else name
                yield as_text(title, table[used], source=source, folded=True)
