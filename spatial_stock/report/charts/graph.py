"""The hypotheses as pictures."""

from typing import Any

import numpy as np
import pandas as pd

from spatial_stock.arrays.thinning import thinned
from spatial_stock.hypothesis.expressions.space import Node
from spatial_stock.report.charts.maps import Circle, Home, map_panel, unplaced
from spatial_stock.report.charts.marks import estimates, split
from spatial_stock.report.charts.structures import boundary_map
from spatial_stock.report.data.fitted import HypothesisData, joined, spread
from spatial_stock.report.data.flows import age_groups, flows_of
from spatial_stock.report.data.misfit import RULE, misfits
from spatial_stock.report.data.prose import description_of
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import Chart, Pen, pens_for
from spatial_stock.report.render.scales import Axis
from spatial_stock.results.wording import probability_text

_EDGE = ["stock", "area", "to_stock", "to_area"]
_CIRCLE = ["hypothesis", "stock", "area", "recruit_share", "misfit"]
_RINGS = (
    " A dashed ring marks an area whose worst source of data is not fitted: a misfit of 2 means "
    "residuals twice their stated size."
)
_MOST_AGE_GROUPS = 3

_POOLED = "A hypothesis's probability includes that of the unsampled partitions nearest to it."


def graph(data: ReportData) -> Chart | None:
    if not data.hypotheses:
        return None
    edges, pens, panels, tables = data.once(_edges), _stock_pens(data), [], []
    ringed, steps = [], sorted(edges["step"].unique())
    seasonal = any(len(each.space.step_lengths) > 1 for each in data.hypotheses)
    for fitted in data.ranked:
        recruits, title = _recruit_shares(fitted), fitted.name
        if fitted.log_probability is not None:
            word = "weight" if "runs" in data.summary else "probability"
            title += f": {word} {probability_text(fitted.log_probability)}"
        most = 20 if len(fitted.space.areas) <= 12 else 11
        top = max(recruits.values()) or 1
        circles = {
            home: Circle(max(most * (share / top) ** 0.5, 4), f"{share:.1%} of all recruits")
            for home, share in recruits.items()
        }
        own, rings = edges[edges["hypothesis"] == fitted.name], _misfits(data, fitted)
        views = {"Whole year": _largest(own)}
        views |= {f"Step {at}": _largest(own[own["step"] == at]) for at in steps if seasonal}
        panels.append(map_panel(title, fitted.hypothesis, pens, circles, views, rings))
        ringed.append(bool(rings))
        rows = [
            (fitted.name, *home, share, max(rings.get(home[1], {}).values(), default=np.nan))
            for home, share in recruits.items()
        ]
        tables.append(pd.DataFrame(rows, columns=_CIRCLE))
    brief = (
        "A circle is a stock in an area, sized by its share of all recruits, and a band joins the "
        "areas of a stock."
        + " An arrow is as wide as the largest share that moves."
        * (not edges.empty)
    )
    caption = f"{brief}{f'{_RINGS} {RULE}' * any(ringed)} {_values_note(data)}"
    brief += _RINGS * any(ringed[:2])
    partly = [each.hypothesis for each in data.hypotheses if each.hypothesis.file.coordinates]
    if lacking := [area for each in partly for area in unplaced(each)]:
        caption += f" Areas stand on a ring, since {lacking[0]} has no coordinates."
    if boundaries := data.once(boundary_map):
        panels = [*boundaries.panels, *panels]
        brief, caption = (f"{text} {_POOLED}" for text in (brief, caption))
        brief, caption = (f"{boundaries.caption} {text}" for text in (brief, caption))
    title, headline = "Stocks, areas and movement", data.summary.get("verdict", "")
    return Chart(title, caption, joined(tables), panels, headline, brief=brief)


def _misfits(data: ReportData, fitted: HypothesisData) -> dict[str, dict[str, float]]:
    """By area and source. Areas that were surveyed together share theirs."""
    table, found = data.once(misfits), dict[str, dict[str, float]]()
    marked = table[table["marked"] & (table["hypothesis"] == fitted.name)]
    for row in marked.sort_values("misfit", ascending=False).itertuples():
        for area in (area for area in row.area.split(";") if area in fitted.space.areas):
            found.setdefault(area, {}).setdefault(row.observation, row.misfit)
    return found


def movement(data: ReportData) -> Chart | None:
    edges, pens, panels = data.once(_edges), _stock_pens(data), []
    if edges.empty:
        return None
    by_name = {each.name: each for each in data.hypotheses}
    for step, in_step in split(edges.sort_values("step", kind="stable"), "step"):
        own = []
        for name, rows in split(in_step, "hypothesis"):
            groups, fitted = list(split(rows, "ages")), by_name[name]
            circles = {(node.stock, node.area): Circle(7) for node in fitted.space.nodes}
            chosen = thinned(np.arange(len(groups)), _MOST_AGE_GROUPS)
            for rank, (ages, moving) in enumerate(groups[at] for at in chosen):
                title = f"{name}: step {step}, {_ages(ages)}"
                views = {"": _largest(moving)}
                own.append((rank, map_panel(title, fitted.hypothesis, pens, circles, views, {})))
        panels += [panel for _, panel in sorted(own, key=lambda pair: pair[0])]
    caption = (
        "The share of the fish that takes each edge, averaged over the years in which any do, for "
        f"up to {_MOST_AGE_GROUPS} groups of ages in a step. Recruitment deviations are at 0. "
        + _values_note(data)
    )
    paired = edges["hypothesis"].nunique() == 2
    return Chart("Movement by step and age", caption, edges, panels, paired=paired)


def overview(data: ReportData) -> Chart:
    """Of one hypothesis: its graph and then its movement, under its description."""
    with np.errstate(all="ignore"):
        first, moving = graph(data), movement(data)
    assert first is not None
    (fitted,) = data.hypotheses
    title = fitted.hypothesis.title or fitted.name
    headline = f"{title}. {description_of(fitted)} {first.caption}"
    return Chart(title, "", first.table, first.panels + (moving.panels if moving else []), headline)


def estimated_movement(data: ReportData) -> Chart | None:
    table = joined([rows for each in data.fitted for rows in _estimated(each)])
    panels = estimates(table, "edge", data.pens, Axis("Share of the fish", (0,)))
    caption = "The edges whose shares are estimated. " + data.intervals(saved=False)
    return Chart("Estimated movement and changes of state", caption, table, panels)


def _estimated(fitted: HypothesisData) -> list[pd.DataFrame]:
    found, years = [], np.array(fitted.space.years)
    nudges = np.random.default_rng(0).uniform(1e-3, 2e-3, fitted.centre.shape)
    probes = np.c_[fitted.centre, fitted.centre * (1 - nudges) + nudges / 2]
    for rules in fitted.hypothesis.rules:
        probed = list(flows_of(fitted, rules, probes))
        changing = [(np.diff(each.shares) != 0).any((0, 3)) for each in probed]
        if not any(each.any() for each in changing):
            continue
        drawn = flows_of(fitted, rules, fitted.draws)
        for probe, flows, changes in zip(probed, drawn, changing, strict=True):
            for edge, shares in enumerate(probe.typical() * changes):
                for ages, at in age_groups(fitted.space, shares[None]):
                    title = f"{_edge_name(*flows.ends[edge])}, step {flows.step}, {_ages(ages)}"
                    keys = {"hypothesis": fitted.name, "edge": title, "year": years}
                    rows = pd.DataFrame(keys | spread(flows.shares[:, edge, at]))
                    found.append(rows[flows.present[:, at]])
    # States that move alike make one panel.
    return list({(r["edge"].iloc[0], r["value"].sum()): r for r in found}.values())


def _ages(label: str) -> str:
    return f"age {label}" if label.isdigit() else f"ages {label}"


def _edge_name(origin: Node, to: Node) -> str:
    if origin.state != to.state:
        return f"{origin.stock} in {origin.area}: {origin.state} to {to.state}"
    return f"{origin.stock}: {origin.area} to {to.area}"


def _edges(data: ReportData) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for fitted in data.hypotheses:
        for flows in flows_of(fitted, fitted.hypothesis.rules[1], fitted.centre):
            shares = flows.typical()
            rows += [
                (fitted.name, flows.step, ages, origin.state or "", *origin[:2], *to[:2], share)
                for ages, at in age_groups(fitted.space, shares)
                for (origin, to), share in zip(flows.ends, shares[:, at], strict=True)
                if share > 0
            ]
    return pd.DataFrame(rows, columns=["hypothesis", "step", "ages", "state", *_EDGE, "share"])


def _largest(edges: pd.DataFrame) -> dict[tuple[Home, Home], float]:
    shares = edges.groupby(_EDGE, sort=False)["share"].max()
    return {(ends[:2], ends[2:]): share for ends, share in shares.items()}


def _recruit_shares(fitted: HypothesisData) -> dict[Home, float]:
    space, recruits = fitted.space, np.nan_to_num(fitted.by_node["recruits"]).mean((0, 3))
    shares = recruits / (recruits.sum() or 1)
    return {
        (stock, area): shares[space.stocks.index(stock), space.areas.index(area)]
        for stock, area, _ in space.nodes
    }


def _stock_pens(data: ReportData) -> dict[str, Pen]:
    return pens_for([stock for each in data.ranked for stock in each.space.stocks])


def _values_note(data: ReportData) -> str:
    if all(each.has_values for each in data.hypotheses):
        return "The values are those of the result."
    return "Estimated values are at their priors' medians, or at their initial values."
