"""The tables of catch options, reference points and projections."""

from collections.abc import Iterator, Sequence

import pandas as pd

from spatial_stock.management.mse.evaluation import WEIGHTED
from spatial_stock.management.mse.performance import HIGHEST_YEARLY
from spatial_stock.management.options.table import ACCEPTED_RISK
from spatial_stock.report.charts.marks import split
from spatial_stock.report.data.advice import (
    basis_text,
    catch_unit,
    future_text,
    has_parts,
    leading,
    part_text,
    risk_meaning,
    runs_text,
    worst_of,
    worst_year,
    worth_showing,
)
from spatial_stock.report.data.meanings import Meaning, meaning_of
from spatial_stock.report.data.prose import estimate_text, figure_text, risk_text
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.tables.table import ReportTable
from spatial_stock.results.advice import point_text
from spatial_stock.results.wording import number_text

_POINTS = {"f_msy": "fishing_mortality_at_msy"}
"""Options whose reference points go by other names."""


def advice(data: ReportData) -> Iterator[ReportTable]:
    for (name, part), rows in split(
        leading(worth_showing(data.table("options"))), "hypothesis", "part"
    ):
        title = f"Catch options under {basis_text(name)}: {part}"
        yield options(data, title, rows)._replace(folded=True)
    if len(data.table("structure")):
        yield _cost_of_structure(data)
    for part, rows in split(worth_showing(data.table("reference_points")), "part"):
        yield reference_points(data, part, rows)._replace(folded=rows["scope"].iloc[0] != "total")
    if len(data.table("statistics")):
        yield from _decisions(data)


def options(data: ReportData, title: str, rows: pd.DataFrame) -> ReportTable:
    """Of one hypothesis and part. The summary's own also has the part that is most at risk."""
    summary, year, runs = data.summary, data.summary["advice_year"], data.summary["runs"]
    rows = rows.sort_values("catch", kind="stable")

    def estimates(key: str) -> list[str]:
        return [estimate_text(*own) for own in rows[[key, f"{key}_q05", f"{key}_q95"]].to_numpy()]

    columns = {
        "Option": list(map(point_text, rows["option"])),
        "F (per year)": [number_text(rate, ".3f") for rate in rows["fishing_mortality"]],
        f"Catch in {year} ({catch_unit(data)})": estimates("catch"),
        f"Change from {year - 1}": [number_text(each, "+z.0%") for each in rows["catch_change"]],
        f"Spawners in {year + 1} ({data.unit('biomass')})": estimates("spawning_biomass"),
        "Risk": [risk_text(risk, runs) for risk in rows["risk"]],
    }
    columns = {header: cells for header, cells in columns.items() if set(cells) != {"-"}}
    numeric = [False] + [True] * (len(columns) - 1)
    first = rows.iloc[0]
    if (
        has_parts(data)
        and first["scope"] == "total"
        and first["hypothesis"] == summary["hypothesis"]
    ):
        worst = {own["name"]: own["worst"] for own in summary["options"]}
        found = [worst[name] for name in rows["option"]]
        columns["Worst local risk"] = [risk_text(own["risk"], runs) for own in found]
        columns["Where"] = [part_text(data, own["part"]) if own["risk"] else "-" for own in found]
        numeric += [True, False]
    cells = [list(row) for row in zip(*columns.values(), strict=True)]
    caption = f"Medians, with 90% intervals. {risk_meaning(data)} {runs_text(data)}"
    limits = [
        each["limits"][first["part"]]
        for each in summary["assessments"]
        if first["hypothesis"] in (each["name"], WEIGHTED) and first["part"] in each["limits"]
    ]
    if limits:
        ends = " to ".join(dict.fromkeys(map(figure_text, (min(limits), max(limits)))))
        caption += f" The median limit for {part_text(data, first['part'])} is {ends}."
    points = [meaning_of(_POINTS.get(name, name)) for name in rows["option"] if name[:2] == "f_"]
    return ReportTable(title, list(columns), cells, numeric, caption, points, "options")


def _cost_of_structure(data: ReportData) -> ReportTable:
    unit = f"{catch_unit(data)} a year"
    rows = [
        [
            row.management,
            row.truth,
            number_text(row.fishing_mortality, ".3f"),
            figure_text(row.catch),
            number_text(row.worst_local_risk, ".3f"),
            part_text(data, row.part) if row.worst_local_risk else "-",
            number_text(row.value_of_knowing, ",.3g", scale=row.catch),
        ]
        for row in data.table("structure").itertuples()
    ]
    headers = ["Managed as", "Truth", "F (per year)", f"Catch ({unit})", "Worst local risk"]
    headers += ["Where", f"Value of knowing ({unit})"]
    numeric = [False, False, True, True, True, False, True]
    title, table = "The cost of being wrong about structure", data.table("structure")
    caption = data.summary["cost_of_structure_method"]
    unsafe = table[(table["truth"] == WEIGHTED) & (table["worst_local_risk"] > ACCEPTED_RISK)]
    if len(unsafe):
        ways = " or ".join(unsafe["management"])
        caption += f" For {ways}, no F is that safe, so the safest is shown."
    return ReportTable(title, headers, rows, numeric, caption, source="structure")


def reference_points(data: ReportData, part: str, rows: pd.DataFrame) -> ReportTable:
    texts = [estimate_text(*own) for own in rows[["median", "q05", "q95"]].to_numpy()]
    wide = _wide(rows.assign(text=texts), ["quantity"], "hypothesis")
    years = " or ".join(sorted({str(each["year"]) for each in data.summary["assessments"]}))
    meanings = _meanings(data, list(wide.index), years)
    cells = [[m.heading, *own, m.text] for m, own in zip(meanings, wide.to_numpy(), strict=True)]
    headers, numeric = ["Quantity", *wide, "Meaning"], [False, *[True] * wide.shape[1], False]
    caption = "Medians, with 90% intervals where there are draws."
    title = f"Reference points: {part}"
    return ReportTable(title, headers, cells, numeric, caption, source="reference_points")


def outcomes(data: ReportData) -> ReportTable:
    """What each procedure catches and risks, and where and when."""
    entries = sorted(data.summary["projections"], key=lambda e: e["hypothesis"] != WEIGHTED)
    table, runs = data.table("statistics"), data.summary["runs"]
    wholes = list(table["part"][table["scope"] == "total"].unique())
    columns: dict[str, list[str]] = {"Procedure": [e["procedure"] for e in entries]}
    if table["hypothesis"].nunique() > 1:
        columns["Hypothesis"] = [e["hypothesis"] for e in entries]
    labels = len(columns)
    for part in wholes:
        of, own = f"{part}: " * (part != "total"), [e["statistics"][part] for e in entries]
        header = f"{of}Mean catch ({catch_unit(data)} a year)"
        columns[header] = [figure_text(each["mean_catch"]) for each in own]
        columns[f"{of}Risk" if of else "Risk to the total"] = [
            risk_text(e["risk"], runs) for e in own
        ]
    if len(wholes) < worth_showing(table)["part"].nunique():
        worst = list(map(worst_of, entries))
        columns["Worst local risk"] = [risk_text(own["risk"], runs) for own in worst]
        columns["Where"] = [part_text(data, own["part"]) if own["risk"] else "-" for own in worst]
    if len(data.table("risk")):
        columns["Worst year"] = [str((worst_year(data, entry) or "-")[0]) for entry in entries]
    cells = [list(row) for row in zip(*columns.values(), strict=True)]
    numeric = [at >= labels and header != "Where" for at, header in enumerate(columns)]
    caption = f"{risk_meaning(data)} {runs_text(data)}"
    if entries[0]["hypothesis"] == WEIGHTED and "worst" in entries[0]:
        caption += " The weighted local risk averages each hypothesis's own worst."
    title = f"Catch and risk in {future_text(data)}"
    return ReportTable(title, list(columns), cells, numeric, caption, source="statistics")


def _decisions(data: ReportData) -> Iterator[ReportTable]:
    table, yearly = data.table("statistics"), data.table("risk")
    if len(yearly):
        highest = yearly.groupby(["procedure", "hypothesis", "part"], sort=False)["risk"].idxmax()
        worst = (
            yearly.loc[highest].rename(columns={"risk": "value"}).assign(statistic=HIGHEST_YEARLY)
        )
        risks = table["statistic"] == "risk"
        table = pd.concat([table[risks], worst, table[~risks]], ignore_index=True)
    if not table["value"][table["statistic"] == "mean_bycatch"].any():
        table = table[table["statistic"] != "mean_bycatch"]
    table, runs = leading(worth_showing(table)), data.summary["runs"]
    texts = [
        (risk_text(r.value, runs) if r.statistic.endswith("risk") else figure_text(r.value))
        + _error(r.value, r.standard_error)
        for r in table.itertuples()
    ]
    several = table["hypothesis"].nunique() > 1
    keys, across = (
        (["statistic", "procedure"], "hypothesis") if several else (["statistic"], "procedure")
    )
    caption = f"Means over {runs:,} runs, \u00b1 their Monte Carlo error. {risk_meaning(data)}"
    for part, rows in split(table.assign(text=texts), "part"):
        wide, names = _wide(rows, keys, across), list(rows["statistic"].unique())
        meanings = dict(zip(names, _meanings(data, names, future_text(data)), strict=True))
        cells = [
            [meanings[s].heading, *own] for s, *own in wide.loc[names].reset_index().to_numpy()
        ]
        headers = [*map(str.capitalize, keys), *wide]
        numeric = [at >= len(keys) for at in range(len(headers))]
        title, folded = f"Decision table: {part}", rows["scope"].iloc[0] != "total"
        notes = list(meanings.values())
        yield ReportTable(
            title, headers, cells, numeric, caption, notes, "statistics", folded=folded
        )


def _wide(rows: pd.DataFrame, keys: list[str], across: str) -> pd.DataFrame:
    return rows.pivot_table("text", keys, across, "first", sort=False).fillna("-")


def _meanings(data: ReportData, keys: Sequence[str], years: str) -> list[Meaning]:
    units = {kind: data.unit(kind) for kind in ("biomass", "numbers")}
    return [meaning_of(key).filled(**units, catch=catch_unit(data), years=years) for key in keys]


def _error(value: float, error: float) -> str:
    text = number_text(error, ",.2g" if error < 99 else ",.0f")
    return f" \u00b1 {text}" if error > 1e-9 * abs(value) and error > 1e-6 else ""
