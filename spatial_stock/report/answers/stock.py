"""The answers about one hypothesis: what it assumes, and how large its stock is."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatial_stock.report.answers.answer import Answer, Doubt, Excerpt, Fact, subject_of
from spatial_stock.report.catalogue import chart_of
from spatial_stock.report.charts.stock import WHOLE, fishing_text
from spatial_stock.report.data.misfit import misfits
from spatial_stock.report.data.prose import (
    amount_text,
    description_of,
    headline_text,
    interval_text,
    listed,
    span_text,
)
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.tables.stock import history, inputs
from spatial_stock.results.result import Result
from spatial_stock.results.wording import counted

_BASES = {
    "sample": "These are posterior medians.",
    "fit": "These are the values at the posterior mode.",
    "simulate": "These are the true values from which the data were simulated.",
    "run": "These follow from the values that were given.",
}
HIDDEN_BELOW = 0.8
"""A part whose depletion is below this share of the total's is pointed out."""
_RECENT_YEARS = 5
_ONE_PEAK = 0.9
"""A peak with this share of the posterior speaks for the whole."""


def check(data: ReportData) -> Answer:
    summary, (fitted,) = data.summary, data.hypotheses
    space, sources = fitted.space, summary["observations"]
    areas, rows = counted(len(space.areas), "area"), sum(own["rows"] for own in sources)
    facts = [
        Fact("Stocks", f"{len(space.stocks)}", f"in {areas}"),
        Fact("Years", span_text(space.years[0], space.years[-1]), f"with ages {summary['ages']}"),
        Fact(
            "Values to estimate", f"{summary['estimated']:,}", "which the data and priors must fix"
        ),
        Fact("Rows of observations", f"{rows:,}", f"from {counted(len(sources), 'source')}"),
    ]
    text = "A valid hypothesis may still describe the data badly."
    doubts = [Doubt("Nothing is fitted yet", text, "Run `fit`, and then `diagnose`.")]
    return Answer(
        f"{subject_of(data)}: what does it assume?",
        f"The hypothesis is valid, with {counted(len(space.stocks), 'stock')} in {areas}",
        facts,
        doubts,
        [Excerpt("graph")],
        description_of(fitted),
        [table.at_most(12) for table in inputs(data)][:1],
    )


def size(data: ReportData) -> Answer:
    unit, last = data.unit("biomass"), _last(data, "spawning_biomass")
    assert last is not None
    headline = f"Spawning biomass in {last.year} is {amount_text(last.value, unit)}"
    facts = [_fact("Spawning biomass", last, unit)]
    if (share := _last(data, "depletion")) is not None and np.isfinite(share.value):
        headline += f", {share.value:.0%} of its unfished level"
        facts.append(_fact("Depletion", share, "spawners over their unfished level"))
    if (rate := _last(data, "fishing_mortality")) is not None:
        facts.append(_fact("Fishing mortality", rate, f"per year: {fishing_text(data)}"))
    if (recruits := _last(data, "recruitment")) is not None:
        facts.append(_fact("Recruits", recruits, data.unit("numbers")))
    return Answer(
        f"{subject_of(data)}: how large is the stock?",
        headline,
        facts,
        _doubts(data),
        [Excerpt("spawning_biomass")],
        f"{_BASES[data.summary['command']]} {description_of(data.hypotheses[0])}",
        [table.at_most(_RECENT_YEARS) for table in history(data)],
        [Excerpt("recruitment"), Excerpt("fishing_mortality"), Excerpt("indices")],
    )


def _last(data: ReportData, figure: str) -> pd.Series | None:
    """A figure that fails is named elsewhere, and need not cost the reader the answer."""
    try:
        chart = chart_of(data, figure)
    except Exception:
        return None
    return chart.table[chart.table["part"] == WHOLE].iloc[-1] if chart else None


def _fact(label: str, row: pd.Series, unit: str) -> Fact:
    meaning = "in " * unit.startswith("the ") + unit + interval_text(row.low, row.high)
    return Fact(f"{label} in {row.year}", headline_text(row.value), meaning)


def doubts_of(data: ReportData, result: Result) -> Iterator[Doubt]:
    """About one hypothesis's result, whether it is the report's own or the basis of its advice."""
    summary, table = result.summary, data.once(misfits)
    names = [each.name for each in data.hypotheses if each.result is result]
    if len(marked := table[table["marked"] & table["hypothesis"].isin(names)]):
        text = (
            f"The residuals of {listed(list(marked['observation'].unique()), 'source')} are larger "
            f"than their stated errors allow, by up to {marked['misfit'].max():.1f} times."
        )
        remedy = "Run `diagnose`, and check the stated errors."
        yield Doubt("Some data are not fitted", text, remedy, ["misfit"], grave=True)
    shares = [peak["share"] or 0 for peak in summary.get("peaks", ())]
    if shares[1:] and max(shares) < _ONE_PEAK:
        text = (
            f"The largest of {len(shares)} holds {max(shares):.0%} of it, so one value and its "
            "interval may hide distinct accounts of the stock."
        )
        remedy = "Read the table of peaks, and rely on `sample` over `fit`."
        yield Doubt("The posterior has several peaks", text, remedy, ["posteriors"])
    if summary["command"] == "run":
        text = "The values were given, so no interval or risk here allows for their uncertainty."
        yield Doubt(
            "Nothing is estimated", text, "Run `fit` or `sample`.", grave=result is not data.result
        )


def _doubts(data: ReportData) -> list[Doubt]:
    assert data.result is not None
    found = list(doubts_of(data, data.result))
    if (whole := _last(data, "depletion")) is not None and (chart := chart_of(data, "depletion")):
        last = chart.table[chart.table["year"] == whole.year]
        if len(low := last[last["value"] < HIDDEN_BELOW * whole.value].nsmallest(1, "value")):
            text = f"{low['part'].item()} is at {low['value'].item():.0%} of its unfished level."
            found.append(Doubt("The total hides a more depleted part", text, "", ["depletion"]))
    if data.summary["command"] in ("fit", "sample"):
        text = "The intervals leave out the chance that the hypothesis itself is wrong."
        remedy = "Run `diagnose`, and `compare` it with rivals."
        found.append(Doubt("This is one hypothesis", text, remedy))
    return found
