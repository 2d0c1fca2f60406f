"""Selectivity and growth."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from spatial_stock.hypothesis.expressions.frames import Frame
from spatial_stock.hypothesis.expressions.quantity import Quantity
from spatial_stock.hypothesis.files.sections import Written
from spatial_stock.observations.rows import Rows
from spatial_stock.report.charts.marks import curve, estimate, on_shared_axes, split
from spatial_stock.report.data.fitted import HypothesisData, joined, spread
from spatial_stock.report.data.prose import span_text
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import Chart, Line, Panel, Readings, pens_for
from spatial_stock.report.render.scales import Axis

_CASES = "survey", "fleet", "stock", "area", "state", "step"
_MOST_BANDS = 3
_MOST_READ = 4

Cases = Mapping[str, np.ndarray]
"""Coordinates by axis, which run in step."""


def selectivity(data: ReportData) -> Chart | None:
    table = joined([rows for each in data.fitted for rows in _selectivities(each)])
    return _chart(data, "Selectivity", table, Axis("Selectivity (relative)", (0, 1)))


def growth(data: ReportData) -> Chart | None:
    tables = []
    for fitted in data.fitted:
        if (lengths := fitted.hypothesis.file.length_at_age) is not None:
            mean = fitted.hypothesis.read(lengths.mean)
            tables += _curves(fitted, "Mean length", mean, _everywhere(fitted, 1), "age")
    return _chart(data, "Growth", joined(tables), data.axis("length"))


def length_at_age(data: ReportData) -> Chart | None:
    tables = []
    for fitted in (each for each in data.fitted if each.space.lengths):
        space, frame = fitted.space, fitted.frame("stock", "age", "length")
        homes = space.node_groups(("stock",))[0]
        first = np.unique(homes, return_index=True)[1]
        where = {axis: at[first, None, None] for axis, at in space.node_coordinates.items()}
        frame = frame.at(**where, year=space.years[-1], step=1)
        term = fitted.hypothesis.biology.length_shares.bind(frame)
        shares = np.broadcast_to(
            fitted.model.evaluate_terms([term], fitted.centre)[0][..., 0], frame.shape
        )
        axes = {"stock": space.stocks, "age": space.ages, "length": space.lengths}
        cells = pd.MultiIndex.from_product(
            [[fitted.name], *axes.values()], names=["hypothesis", *axes]
        )
        tables.append(pd.Series(shares.ravel(), cells, name="share").reset_index())
    if not tables:
        return None
    table, x = joined(tables), Axis(f"Length class ({data.unit('length')})")
    pens = pens_for([f"age {age}" for age in table["age"].unique()])
    panels = [
        Panel(
            f"{name}: {stock}",
            x,
            Axis("Share of the age", (0,)),
            [
                mark
                for age, own in split(rows, "age")
                for mark in curve(own["length"], own["share"], pens[f"age {age}"])
            ],
        )
        for (name, stock), rows in split(table, "hypothesis", "stock")
    ]
    return Chart(
        "Lengths at each age", "At the start of the last year.", table, on_shared_axes(panels)
    )


def _selectivities(fitted: HypothesisData) -> Iterator[pd.DataFrame]:
    hypothesis, space = fitted.hypothesis, fitted.space
    for at, fleet in enumerate(hypothesis.file.fleets.values()):
        cases = _everywhere(fitted, len(space.step_lengths))
        cases["fleet"] = np.full(len(cases["year"]), at)
        fishing = hypothesis.fishing[at].mask(fitted.model.base.laid_out(cases))
        cases = {axis: own[np.broadcast_to(fishing, own.shape)] for axis, own in cases.items()}
        yield from _selectivity(fitted, f"Fleet {space.fleets[at]}", fleet.selectivity, cases)
        if fleet.retention is not None:
            name = f"Fleet {space.fleets[at]}, share retained"
            yield from _selectivity(fitted, name, fleet.retention, cases)
    for observation in fitted.model.observations:
        name = observation.name
        written = hypothesis.file.observations[name].selectivity
        for component in observation.components if name not in hypothesis.releases else ():
            known = {axis: component.rows.single(axis) for axis in ("year", *_CASES)}
            cases = {axis: own for axis, own in known.items() if own is not None}
            cases |= {"step": component.timing["step"]} if "step" in component.timing else {}
            yield from _selectivity(fitted, name, written, cases, component.rows)


def _selectivity(
    fitted: HypothesisData, name: str, written: Written, cases: Cases, rows: Rows | None = None
) -> list[pd.DataFrame]:
    quantity = fitted.hypothesis.read(written)
    if not (quantity.varies_by("age") or "length" in quantity.axes) or not len(cases["year"]):
        return []
    if lacking := [axis for axis in _CASES if quantity.varies_by(axis) and axis not in cases]:
        # A row that pools several nodes or steps has a curve for each.
        others = pd.DataFrame(_everywhere(fitted, len(fitted.space.step_lengths)))
        others = others[[axis for axis in lacking if axis in others]].drop_duplicates()
        both = pd.DataFrame(cases).drop_duplicates().merge(others, how="cross")
        cases = {axis: both[axis].to_numpy() for axis in both} if len(both) else cases
    along = "length" if "length" in quantity.axes else "age"
    covered = rows.covers[along].cells if rows is not None and along in rows.covers else None
    return _curves(fitted, name, quantity, cases, along, covered and np.concatenate(covered))


def _everywhere(fitted: HypothesisData, steps: int) -> dict[str, np.ndarray]:
    space = fitted.space
    year, step, node = np.indices((len(space.years), steps, len(space.nodes))).reshape(3, -1)
    nodes = {axis: at[node] for axis, at in space.node_coordinates.items()}
    return {"year": year + space.years[0], "step": step + 1, **nodes}


def _curves(
    fitted: HypothesisData,
    name: str,
    quantity: Quantity,
    cases: Cases,
    along: str,
    covered: Any = None,
) -> list[pd.DataFrame]:
    """A curve for each case, less those that repeat the year before."""
    space = fitted.space
    axes = [axis for axis in _CASES if axis in cases and quantity.varies_by(axis)]
    distinct = pd.DataFrame(cases).drop_duplicates([*axes, "year"]).sort_values([*axes, "year"])

    def frame_of(rows: pd.DataFrame) -> Frame:
        own = {axis: rows[axis].to_numpy() for axis in rows}
        frame = fitted.model.base.laid_out(own, {along: space.coordinates(along)})
        if covered is not None:
            frame = frame.only(np.isin(frame.coordinates[along], covered))
        if along == "length":
            return frame.at(age=space.ages[len(space.ages) // 2])
        oldest = fitted.hypothesis.history.oldest[own["year"] - space.years[0]]
        return frame.only(frame.coordinates["age"] <= oldest[:, None])

    def values(rows: pd.DataFrame, draws: np.ndarray) -> np.ndarray:
        frame = frame_of(rows)
        (found,) = fitted.model.evaluate_terms([quantity.bind(frame)], draws)
        found = np.where(frame.need[..., None], found, np.nan)
        return np.broadcast_to(found, (*frame.shape, draws.shape[1]))

    changed = (abs(np.diff(values(distinct, fitted.centre)[..., 0], axis=0)) > 1e-9).any(1)
    other_case = (np.diff(distinct[axes].to_numpy(), axis=0) != 0).any(1)
    runs = np.r_[0, np.cumsum(changed | other_case)]
    lasts, firsts = distinct.groupby(runs).tail(1), distinct.groupby(runs)["year"].first()
    tables = []
    for case, first, drawn in zip(
        lasts.to_dict("records"), firsts, values(lasts, fitted.draws), strict=True
    ):
        shown = [axis for axis in axes if distinct[axis].nunique() > 1]
        labels = [f"{'step ' * (axis == 'step')}{space.label(axis, case[axis])}" for axis in shown]
        keys = {"hypothesis": fitted.name, "curve": ", ".join([name, *labels])}
        keys |= {"first_year": first, "last_year": case["year"], "along": along}
        tables.append(pd.DataFrame(keys | {"at": space.labels(along)} | spread(drawn)))
    return tables


def _chart(data: ReportData, title: str, table: pd.DataFrame, y: Axis) -> Chart | None:
    panels = []
    for (subject, along), rows in split(table, "curve", "along"):
        length = Axis(f"Length class ({data.unit('length')})")
        oldest = {each.space.ages[-1] if each.space.plus_group else None for each in data.fitted}
        plus = {float(age): f"{age}+" for age in oldest if age is not None and len(oldest) == 1}
        x = Axis("Age (years)", whole=True, groups=plus) if along == "age" else length
        periods = rows[["first_year", "last_year"]].drop_duplicates().to_numpy()
        spans = [span_text(*period) for period in periods]
        when = ", ".join(spans) if len(spans) <= 4 else f"{len(spans)} periods"
        panels.append(panel := Panel(f"{subject} ({when})" if spans[1:] else subject, x, y))
        for name, own in split(rows, "hypothesis"):
            curves = [each for _, each in split(own, "first_year")]
            for age, each in enumerate(reversed(curves)):
                band, line, told = estimate(each, "at", data.pens[name])
                if curves[1:] and isinstance(told, Readings):
                    period = span_text(*each[["first_year", "last_year"]].iloc[0])
                    told.pen = told.pen._replace(label=f"{name}, {period}")
                panel.marks += [told] * (age < _MOST_READ)
                if age and isinstance(line, Line):
                    line.width, line.opacity = 1.0, 0.75 - 0.45 * age / len(curves)
                panel.marks += [band, line] if len(curves) <= _MOST_BANDS or not age else [line]
    caption = "The latest period is boldest, and earlier ones fade. "
    return Chart(title, caption + data.intervals(saved=False), table, panels)
