"""The data against the model's predictions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spatial_stock.arrays.thinning import thinned
from spatial_stock.report.charts.marks import (
    Bar,
    bars,
    bars_alike,
    bubbles,
    by_hypothesis,
    estimate,
    level,
    on_shared_axes,
    points,
    readings,
    split,
    whiskers,
)
from spatial_stock.report.data.fitted import joined
from spatial_stock.report.data.misfit import RULE, misfits
from spatial_stock.report.data.predictions import NUMBERED, predictions, public, spans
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
)
from spatial_stock.report.render.scales import NAME_WIDTH, RESIDUAL, YEARS, Axis, extent, wrapped
from spatial_stock.report.render.style import GREY, LINE_HEIGHT
from spatial_stock.results.verdict import misfit_rows

_BUBBLES = (
    "A full bubble is more than predicted and a hollow one fewer. Its area is the size of the "
    "standardised residual, up to 5."
)
_SHARE = Axis("Share of the sample", (0,))


def misfit(data: ReportData) -> Chart | None:
    table = data.once(misfits)
    groups = {
        source + _failed(data, source): [
            Bar(
                area.replace(";", " + ") or "all areas",
                row.misfit,
                f"{row.misfit:.2f}" + " !" * row.marked,
                data.pens[row.hypothesis],
                note=f"from {row.rows:,} rows",
            )
            for area, own in split(rows, "area")
            for row in own.itertuples()
        ]
        for source, rows in split(table, "observation")
    }
    caption = f"{RULE} A source may fail "
    caption += "a check of its spread, bias or runs with no area marked."
    panels = bars_alike(groups, Axis("Misfit (1 is as the stated errors allow)"), limit=1)
    return Chart("Where the data are not fitted", caption, table, panels)


def _failed(data: ReportData, source: str) -> str:
    """What the verdict's own checks say of it, which may see more than its size."""
    checks = data.table("fit_checks")
    rows = misfit_rows(checks) if len(checks) else []
    found = [
        f"{name} fails {tests}" for name, own, tests in rows if own == source and name in data.pens
    ]
    return f" ({'; '.join(found)})" * bool(found)


def indices(data: ReportData) -> Chart | None:
    table, panels = predictions(data, "index"), []
    for series, rows in split(table, "series"):
        marks = by_hypothesis(rows.sort_values("year", kind="stable"), "year", data.pens)
        # The long upper arm of a vague observation would flatten all else.
        top = 2 * np.nanmax(abs(rows[["observed", "value", "high"]]))
        axis = Axis(rows["unit"].iloc[0], (0,) if rows["from_zero"].iloc[0] else ())
        panels.append(Panel(series, YEARS, axis, marks + _observed(_first(rows), top)))
    caption = "Dots are the data, with 95% intervals from their own sd or cv; the longest are cut. "
    caption += "A hollow one stands at a detection limit, below which the value lay. " * (
        "below" in table
    )
    return Chart("Indices", caption + data.intervals(saved=False), public(table), panels)


def _observed(rows: pd.DataFrame, top: float) -> list[Mark]:
    limits = rows.get("below", np.nan * rows["observed"])
    seen, unseen = rows[limits.isna()], rows[limits.notna()]
    ends = rows["observed_low"], rows["observed_high"].clip(upper=top)
    marks: list[Mark] = [
        whiskers(rows["year"], *ends, Pen("", GREY)),
        Dots(seen["year"], seen["observed"], OBSERVED),
        readings(
            seen["year"], seen["observed"], OBSERVED, seen["observed_low"], seen["observed_high"]
        ),
    ]
    if len(unseen):
        x, y = unseen["year"], unseen["below"]
        texts = [f"below {figure_text(limit)}" for limit in y]
        marks += [Dots(x, y, Pen("below the limit"), hollow=True), Readings(x, y, OBSERVED, texts)]
    return marks


def index_residuals(data: ReportData) -> Chart | None:
    table, panels = predictions(data, "index"), []
    for series, rows in split(table, "series"):
        panels.append(panel := Panel(series, YEARS, RESIDUAL, [level(rows["year"], 0)], height=190))
        for name, own in split(rows, "hypothesis"):
            hollow = bool(list(data.pens).index(name) % 2)
            panel.marks += points(own["year"], own["residual"], data.pens[name], hollow=hollow)
    caption = "Observed less predicted, on the likelihood's scale. Most should lie within 2."
    return Chart("Residuals of the indices", caption, public(table), panels)


def compositions(data: ReportData) -> Chart | None:
    table = predictions(data, "composition")
    if table.empty:
        return None
    table = joined([_in_common_bins(rows) for _, rows in split(table, "series")])
    # A bin that a year lacks counts as empty then, so that the means add to 1.
    keys = ["hypothesis", "sample", "series", "over"]
    years = table.groupby(keys[:2], sort=False)["year"].transform("nunique")
    shares = table[["observed", "value"]].div(years, axis=0).join(table[[*keys, "at", "bin"]])
    means = shares.groupby([*keys, "at", "bin"], sort=False).sum().reset_index()
    means = means[[*keys, "at", "observed", "value", "bin"]]
    samples = split(means.assign(low=np.nan, high=np.nan), "sample")
    panels = [panel for _, rows in samples for panel in _sample(data, rows)]
    caption = (
        "Observed and predicted shares, averaged over the years. A plus group stands apart. Where "
        "the bins changed over the years, they are added up into groups that all years share."
    )
    return Chart("Compositions", caption, public(means), panels)


def _in_common_bins(rows: pd.DataFrame) -> pd.DataFrame:
    """Bins that overlap, as 6+ in one year does with 6 and 7+ in another, become one."""
    if rows["over"].iloc[0] not in NUMBERED:
        return rows
    lows, highs = spans(rows["bin"]).T
    order = np.argsort(lows, kind="stable")
    reach = np.maximum.accumulate(highs[order])
    groups = np.empty(len(rows), int)
    groups[order] = np.r_[0, np.cumsum(lows[order][1:] > reach[:-1])]
    first = pd.Series(lows).groupby(groups).transform("min").to_numpy()
    last = pd.Series(highs).groupby(groups).transform("max").to_numpy()
    labels = [
        f"{a:g}" + ("+" if np.isinf(b) else f"-{b:g}" * (b > a))
        for a, b in zip(first.tolist(), last.tolist(), strict=True)
    ]
    return rows.assign(at=first, bin=labels).sort_values("at", kind="stable")


def compositions_by_year(data: ReportData) -> Chart | None:
    table, panels = predictions(data, "composition"), []
    for _, rows in split(table, "observation"):
        samples = rows[["sample", "year"]].drop_duplicates().sort_values("year", kind="stable")
        chosen = samples.iloc[thinned(np.arange(len(samples)), 3)]
        for (_, year), own in split(chosen.merge(rows), "sample", "year"):
            panels += _sample(data, own, f": {year}")
    caption = "The first, a middle and the last sample of each set; the table has them all. "
    return Chart(
        "Compositions in single years", caption + data.intervals(saved=False), public(table), panels
    )


def composition_residuals(data: ReportData) -> Chart | None:
    table, panels = predictions(data, "composition"), []
    for series, rows in split(table, "series"):
        for name, own in split(rows, "hypothesis"):
            title = f"{series}: {name}" if data.fitted[1:] else series
            panels.append(bubble_panel(data, title, own, data.pens[name].colour))
    table = table.filter(["hypothesis", "series", "year", "over", "bin", "residual"])
    title = "Residuals of the compositions"
    return Chart(title, _BUBBLES, table, panels, paired=len(data.fitted) == 2)


def prevalence(data: ReportData) -> Chart | None:
    table, panels = predictions(data, "prevalence"), []
    for series, rows in split(table, "series"):
        if rows["over"].iloc[0] == "year":
            panels.append(_shares(data, series, rows))
        else:
            panels += [_shares(data, f"{series}: {y}", own) for y, own in split(rows, "year")]
    panels = [replace(panel, y=Axis("Share of those examined", (0, 1))) for panel in panels]
    return Chart("Prevalence", data.intervals(saved=False), public(table), panels)


def bubble_panel(data: ReportData, title: str, rows: pd.DataFrame, colour: str) -> Panel:
    over, bins = rows["over"].iloc[0], rows["bin"].str.replace(";", " + ")
    if over in NUMBERED:
        at, axis, bins = rows["at"], _bin_axis(data, rows), f"{over} " + bins
        room = 0.3 * np.ptp(at) / at.nunique()
        axis = axis._replace(include=(at.min() - room, at.max() + room))
        height = float(np.clip(60 + 8 * at.nunique(), 210, 360))
    else:
        at, names = bins.factorize()
        lines = max(extent(wrapped(name, NAME_WIDTH))[1] for name in names)
        axis = Axis(over.capitalize(), names=list(names))
        height = max(70 + (LINE_HEIGHT * lines + 4) * len(names), 150)
    panel = Panel(title, YEARS, axis, height=height)
    return bubbles(panel, rows["year"], at, rows["residual"], bins, colour)


def _first(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["hypothesis"] == rows["hypothesis"].iloc[0]]


def _sample(data: ReportData, rows: pd.DataFrame, when: str = "") -> list[Panel]:
    """One that spans two axes, such as sex and length, has a panel for each part of it."""
    panels = [_shares(data, f"{series}{when}", own) for series, own in split(rows, "series")]
    return on_shared_axes(panels) if panels[1:] and rows["over"].iloc[0] in NUMBERED else panels


def _shares(data: ReportData, title: str, rows: pd.DataFrame) -> Panel:
    if rows["over"].iloc[0] not in NUMBERED:
        return _named_shares(data, title, rows)
    marks, seen = list[Mark](), _first(rows)
    reach = 0.04 * (np.ptp(rows["at"]) or 1)
    for _, own in split(rows.assign(plus=rows["bin"].str.endswith("+")), "plus"):
        for name, each in split(own.sort_values("at", kind="stable"), "hypothesis"):
            marks += (drawn := estimate(each, "at", data.pens[name]))
            if len(each) == 1:  # A dot would look like an observation.
                x = each["at"].iloc[0] + reach * np.array([-1, 1])
                marks[1 - len(drawn)] = Line(x, [each["value"].iloc[0]] * 2, data.pens[name])
    marks += points(seen["at"], seen["observed"], OBSERVED, 2)
    names = dict(
        zip(rows["at"], f"{rows['over'].iloc[0].capitalize()} " + rows["bin"], strict=True)
    )
    for mark in (mark for mark in marks if isinstance(mark, Readings)):
        mark.places = [names[at] for at in mark.x]
    return Panel(title, _bin_axis(data, rows), _SHARE, marks)


def _named_shares(data: ReportData, title: str, rows: pd.DataFrame) -> Panel:
    found = []
    for name, own in split(rows, "bin"):
        label, seen = name.replace(";", " + "), own["observed"].iloc[0]
        found.append(Bar(label, seen, f"{seen:.3f}", OBSERVED))
        found += [
            Bar(label, r.value, f"{r.value:.3f}", data.pens[r.hypothesis], r.low, r.high)
            for r in own.itertuples()
        ]
    return bars(title, _SHARE, found)


def _bin_axis(data: ReportData, rows: pd.DataFrame) -> Axis:
    """A group is labelled as one, if nothing else ever stands in its place."""
    over = rows["over"].iloc[0]
    if over == "year":
        return YEARS
    labels = rows[["at", "bin"]].drop_duplicates().drop_duplicates("at", keep=False)
    groups = {
        at: label
        for at, label in labels.to_numpy()
        if label.endswith("+") or (len(labels) <= 6 and "-" in label)
    }
    if over == "age":
        return Axis("Age (years)", whole=True, groups=groups)
    return Axis(f"Length class ({data.unit('length')})", groups=groups)
