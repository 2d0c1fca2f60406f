"""The history of the stock: as a whole, by stock and by area."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from spatial_stock.hypothesis.expressions.space import Space
from spatial_stock.management.mse.evaluation import WEIGHTED
from spatial_stock.report.charts.marks import AVERAGE, by_hypothesis, level, readings, split
from spatial_stock.report.data.fitted import (
    DRAWS,
    NORMAL_95,
    QUANTILES,
    HypothesisData,
    joined,
    spread,
)
from spatial_stock.report.data.prose import span_text
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import Chart, Line, Panel
from spatial_stock.report.render.scales import YEARS, Axis
from spatial_stock.results.posterior import Posterior, draws_of

WHOLE = "Total"

Measure = Callable[[HypothesisData, np.ndarray], np.ndarray]
"""`[year, draw]` for the nodes of a mask `[stock, area]`."""


def spawning_biomass(data: ReportData) -> Chart | None:
    table = _table(data, _spawning_draws)
    for fitted in data.fitted:
        _add_standard_errors(table, fitted, "spawning_biomass", "spawning_biomass_by_area")
    return _chart(data, "Spawning biomass", data.intervals(saved=True), table, data.axis("biomass"))


def biomass(data: ReportData) -> Chart | None:
    table = _table(data, lambda fitted, mask: _total(fitted, "biomass", mask), areas=False)
    caption = "All ages, at the start of the year. " + data.intervals(saved=False)
    return _chart(data, "Total biomass", caption, table, data.axis("biomass"))


def recruitment(data: ReportData) -> Chart | None:
    table = _table(data, _recruit_draws)
    for fitted in data.fitted:
        _add_standard_errors(table, fitted, "recruits")
    caption = data.intervals(saved=True)
    if any(each.sampled and each.space.areas[1:] for each in data.fitted):
        caption += f" Those of an area that is only part of a stock are from {DRAWS} draws."
    return _chart(data, "Recruitment", caption, table, data.axis("numbers", "Recruits"))


def harvest_rate(data: ReportData) -> Chart | None:
    def rate(fitted: HypothesisData, mask: np.ndarray) -> np.ndarray:
        return _total(fitted, "catch_biomass", mask) / _total(fitted, "biomass", mask)

    if not any(each.space.fleets for each in data.fitted):
        return None
    caption = (
        "The year's landed catch over the biomass at its start. Where fish arrive during the year "
        f"this may pass 1. {data.intervals(saved=False)}"
    )
    axis = Axis("Catch / biomass (per year)", (0,))
    return _chart(data, "Harvest rate", caption, _table(data, rate), axis)


def fishing_mortality(data: ReportData) -> Chart | None:
    def rate(fitted: HypothesisData, mask: np.ndarray) -> np.ndarray:
        if not fitted.space.fleets:
            return 0 * _total(fitted, "biomass", mask)
        parts = zip(_parts(fitted.space), fitted.fishing, strict=True)
        return next(rates for (_, own), rates in parts if (own == mask).all())

    if not any(each.space.fleets for each in data.fitted):
        return None
    caption = f"Fishing mortality is {fishing_text(data)}. {data.intervals(saved=False)}"
    axis = Axis("Fishing mortality (per year)", (0,))
    return _chart(data, "Fishing mortality", caption, _table(data, rate), axis)


def fishing_text(data: ReportData) -> str:
    stated = {
        tuple(ages) if (ages := f.hypothesis.fishing_ages) is not None else () for f in data.fitted
    }
    if len(stated) > 1:
        return "the mean over each hypothesis's own fishing ages"
    if not (chosen := stated.pop()):
        return "that of the most fished age"
    if chosen[-1] - chosen[0] == len(chosen) - 1:
        return f"the mean over ages {span_text(chosen[0], chosen[-1])}"
    return f"the mean over ages {', '.join(map(str, chosen))}"


def depletion(data: ReportData) -> Chart | None:
    lacking = [0.0]

    def ratio(fitted: HypothesisData, mask: np.ndarray) -> np.ndarray:
        levels = fitted.unfished[mask].sum(0)
        ratios, defined = _total(fitted, "spawning_biomass", mask) / levels, levels > 0
        lacking.append(1 - defined.mean())
        return ratios[:, defined] if defined.any() else ratios * np.nan

    table = _table(data, ratio)
    caption = (
        "Spawning biomass over its unfished equilibrium, with the mean biology of the last three "
        f"years and recruits on their curve. {data.intervals(saved=False)}"
    )
    if max(lacking):
        caption += (
            f" A panel leaves out the draws with no such equilibrium: up to {max(lacking):.1%}."
        )
    axis = Axis("Share of unfished level", (0, 1))
    return _chart(data, "Depletion", caption, table, axis, reference=1)


def _total(fitted: HypothesisData, name: str, mask: np.ndarray) -> np.ndarray:
    return fitted.by_node[name][:, mask].sum(1)


def _spawning_draws(fitted: HypothesisData, mask: np.ndarray) -> np.ndarray:
    """A posterior holds these at all its draws."""
    if not isinstance(fitted.result, Posterior):
        return _total(fitted, "spawning_biomass", mask)
    draws = draws_of(fitted.result, "derived", "spawning_biomass_by_area")
    return draws[..., mask].sum(-1).reshape(-1, len(fitted.space.years)).T


def _recruit_draws(fitted: HypothesisData, mask: np.ndarray) -> np.ndarray:
    """A posterior holds those of each whole stock at all its draws."""
    stocks, (_, exists) = mask.any(1), next(_parts(fitted.space))
    if not isinstance(fitted.result, Posterior) or (mask != exists)[stocks].any():
        return _total(fitted, "recruits", mask)
    draws = draws_of(fitted.result, "derived", "recruits")
    return draws[..., stocks].sum(-1).reshape(-1, len(fitted.space.years)).T


def _parts(space: Space) -> Iterator[tuple[str, np.ndarray]]:
    exists = space.node_groups(("stock", "area"))[1] >= 0
    yield WHOLE, exists
    for axis, place in zip(("stock", "area"), np.indices(exists.shape), strict=True):
        for at, label in enumerate(space.labels(axis) if space.labels(axis)[1:] else ()):
            yield f"{axis.capitalize()} {label}", exists & (place == at)


def _table(data: ReportData, measure: Measure, areas: bool = True) -> pd.DataFrame:
    parts: dict[str, dict[HypothesisData, np.ndarray]] = {}
    for fitted in data.fitted:
        for part, mask in _parts(fitted.space):
            if mask.any() and (areas or not part.startswith("Area")):
                parts.setdefault(part, {})[fitted] = measure(fitted, mask)
    tables = []
    for part in sorted(parts, key=lambda part: "TSA".index(part[0])):
        found = {each.name: (each, spread(draws)) for each, draws in parts[part].items()}
        first, *others = parts[part]
        alike = all(each.space.years == first.space.years for each in others)
        if first.log_probability is not None and alike and len(found) == len(data.fitted):
            found[WEIGHTED] = first, _averaged(parts[part])
        tables += [
            pd.DataFrame({"hypothesis": name, "part": part, "year": each.space.years} | columns)
            for name, (each, columns) in found.items()
        ]
    return joined(tables)


def _averaged(draws: dict[HypothesisData, np.ndarray]) -> dict[str, np.ndarray]:
    """The quantiles of the mixture of the posteriors."""
    counts = [array.shape[1] for array in draws.values()]
    weights = np.repeat(np.exp([each.log_probability or 0 for each in draws]) / counts, counts)
    shares, pooled = list(QUANTILES.values()), np.hstack(list(draws.values()))
    found = np.quantile(pooled, shares, axis=1, weights=weights, method="inverted_cdf")
    return dict(zip(QUANTILES, found, strict=True))


def _add_standard_errors(table: pd.DataFrame, fitted: HypothesisData, *quantities: str) -> None:
    """Lognormal intervals, for each part that a fit holds as one of its own series."""
    saved, space = fitted.saved("derived"), fitted.space
    if "standard_error" not in saved:
        return
    parts, saved = dict(_parts(space)), saved[saved["quantity"].isin(quantities)]
    for (_, stock, area), rows in split(saved, "quantity", "stock", "area"):
        own = parts[WHOLE] & np.outer(_is(space.stocks, stock), _is(space.areas, area))
        factor = np.exp(NORMAL_95 * rows["standard_error"] / rows["value"])
        ends = np.c_[rows["value"] / factor, rows["value"] * factor]
        for part in (part for part, mask in parts.items() if (mask == own).all()):
            chosen = (table["hypothesis"] == fitted.name) & (table["part"] == part)
            table.loc[chosen, ["low", "high"]] = ends


def _is(labels: tuple[str, ...], label: str) -> list[bool]:
    return [not label or each == label for each in labels]


def _chart(
    data: ReportData,
    title: str,
    caption: str,
    table: pd.DataFrame,
    axis: Axis,
    reference: float | None = None,
) -> Chart | None:
    panels: dict[bytes, Panel] = {}
    for part, rows in split(table, "part"):
        key = rows["value"].to_numpy().tobytes()
        if key in panels and part.startswith("Area") and panels[key].title.startswith("Stock"):
            panels[key].title += f"; {part}"  # A stock that has an area to itself.
            continue
        panel = Panel(part, YEARS, axis, [level(rows["year"], reference)] if reference else [])
        average = rows[~(named := rows["hypothesis"].isin(list(data.pens)))]
        panel.marks += by_hypothesis(rows[named], "year", data.pens)
        if len(average):
            x, y, low, high = (average[key] for key in ("year", "value", "low", "high"))
            panel.marks += [
                Line(x, y, AVERAGE, 1.2),
                *(Line(x, end, AVERAGE, 0.5) for end in (low, high)),
            ]
            panel.marks.append(readings(x, y, AVERAGE, low, high))
        panels[part.encode() if key in panels else key] = panel
    return Chart(title, caption, table, list(panels.values()))
