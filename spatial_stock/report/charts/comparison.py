"""The verdict of a comparison, and the reasons for it."""

import numpy as np
import pandas as pd

from spatial_stock.comparison.criteria import REST
from spatial_stock.report.charts.marks import Bar, bars, bars_alike, on_shared_axes, split
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import Chart, Mark, Panel, Pen, Readings, Shape
from spatial_stock.report.render.scales import YEARS, Axis
from spatial_stock.results.wording import probability_text

_MOST_BARS = 12
_LEAD = Axis("Log Bayes factor", (0,))


def probabilities(data: ReportData) -> Chart | None:
    table = data.table("comparison")
    if table.empty:
        return None
    rows = [
        Bar(row.name, row.probability, probability_text(row.log_probability), data.pen(row.name))
        for row in table.nlargest(_MOST_BARS, "log_probability").sort_index().itertuples()
    ]
    label = "Approximate probability" if data.approximate else "Posterior probability"
    panel = bars("", Axis(label, (0, 1)), rows)
    caption = "They hold only among these hypotheses, and depend on the priors."
    return Chart("The probability of each hypothesis", caption, table, [panel])


def evidence(data: ReportData) -> Chart | None:
    table = data.table("evidence_parts")
    if table.empty:
        return None
    best, groups = _best(data), {}
    for name, own in _by_rival(data, table[table["name"] != best]):
        rows = [
            Bar(part, lead, f"{lead:+z.1f}", data.pen(best if lead > 0 else name))
            for part, lead in zip(own["part"], own["lead_of_best"], strict=True)
        ]
        if name in data.pens:
            groups[f"{best} against {name}"] = rows
    caption = (
        f"Bars to the right favour {best}. They add up to its log Bayes factor: the mean log "
        "likelihood of each set of data, and the price of each hypothesis's complexity."
    )
    return Chart("Which data favour which hypothesis", caption, table, bars_alike(groups, _LEAD))


def lead_by_year(data: ReportData) -> Chart | None:
    table, panels = _parts(data, "year"), []
    for name, own in _by_rival(data, table):
        best, dated = _best(data), own[own["part"] != REST]
        marks: list[Mark] = [
            Shape(
                year + np.array([-0.4, -0.4, 0.4, 0.4]),
                [0, lead, lead, 0],
                data.pen(best if lead > 0 else name),
            )
            for year, lead in zip(dated["part"].astype(int), dated["lead_of_best"], strict=True)
        ]
        if marks and name in data.pens:
            leads = dated["lead_of_best"]
            texts, pen = [f"{lead:+z.2f}" for lead in leads], Pen(f"lead of {best}")
            marks.append(Readings(dated["part"].astype(int), leads, pen, texts))
            panels.append(Panel(f"{best} against {name}", YEARS, _LEAD, marks))
    caption = (
        "What each year's data add to the lead, less the price of that year's own parameters. The "
        "more these scatter, the more the lead rests on these particular years. What "
        f'belongs to no year is not drawn, and is "{REST}" in the table.'
    )
    return Chart("Which years favour which hypothesis", caption, table, on_shared_axes(panels))


def lead_by_area(data: ReportData) -> Chart | None:
    table, groups = _parts(data, "area"), {}
    for name, own in _by_rival(data, table[table["part"] != REST]):
        best, largest = _best(data), own["lead_of_best"].abs().nlargest(_MOST_BARS).index
        rows = [
            Bar(
                part.replace(";", " + "),
                lead,
                f"{lead:+z.1f}",
                data.pen(best if lead > 0 else name),
            )
            for part, lead in own.loc[largest, ["part", "lead_of_best"]].to_numpy()
        ]
        if rows[1:] and name in data.pens:
            groups[f"{best} against {name}"] = rows
    caption = (
        "The fit to the observations of each area, or of several that were surveyed together. What "
        f'belongs to no observation is not drawn, and is "{REST}" in the table.'
    )
    return Chart("Which areas favour which hypothesis", caption, table, bars_alike(groups, _LEAD))


def _by_rival(data: ReportData, table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The runner-up comes first."""
    evidence = {
        each["name"]: each["log_evidence"]
        for each in data.summary.get("hypotheses", ())
        if len(table)
    }
    return sorted(split(table, "name"), key=lambda pair: -evidence[pair[0]])


def _parts(data: ReportData, by: str) -> pd.DataFrame:
    table = data.table("lead_parts")
    return table[table["by"] == by] if len(table) else pd.DataFrame(columns=["part"])


def prior_sensitivity(data: ReportData) -> Chart | None:
    table = data.table("prior_sensitivity")
    if table.empty:
        return None
    known = table[table["name"].isin(list(data.pens))].dropna(subset="log_evidence_change")
    groups = {}
    for name, own in split(known, "name"):
        largest = own.loc[own["log_evidence_change"].abs().nlargest(_MOST_BARS // 2).index]
        rows = [
            Bar(f"{row.parameter}, {row.change}", change, f"{change:+z.2f}", data.pen(name))
            for row, change in zip(
                largest.itertuples(), largest["log_evidence_change"], strict=True
            )
        ]
        groups[name] = rows
    panels = bars_alike(groups, Axis("Change in log evidence"))
    caption = (
        "The largest changes when one prior is made narrower or wider. Over all the changes that "
        f"the draws can judge, the least lead of {_best(data)} in log evidence is "
        f"{least_lead_over_priors(data):.2f}."
    )
    return Chart("Sensitivity to the priors", caption, table, panels)


def least_lead_over_priors(data: ReportData) -> float:
    table, best = data.table("prior_sensitivity"), _best(data)
    evidence = data.table("comparison").set_index("name")["log_evidence"]
    changed = table["name"].map(evidence) + table["log_evidence_change"]
    runner_up = evidence.drop(best).max()
    leads = (changed - runner_up).where(table["name"] == best, evidence[best] - changed)
    return np.fmin(leads.min(), evidence[best] - runner_up)


def power(data: ReportData) -> Chart | None:
    table, panels = data.table("power"), []
    for truth, own in split(table, "truth"):
        rows = [
            Bar(r.name, r.wins, f"{r.wins * r.datasets:.0f} of {r.datasets}", data.pen(r.name))
            for r in own.itertuples()
        ]
        axis = Axis("Share of simulated data sets won", (0, 1))
        panels.append(bars(f"If {truth} is true", axis, rows))
    caption = "How often each hypothesis has the highest evidence."
    return Chart("The power to tell the hypotheses apart", caption, table, panels)


def _best(data: ReportData) -> str:
    table = data.table("comparison")
    return table["name"][table["log_evidence"].idxmax()]
