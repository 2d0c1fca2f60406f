"""Parameters and derived quantities, and the health of the sampler."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spatial_stock.arrays.evaluation import Evaluator
from spatial_stock.hypothesis.expressions.quantity import PARAMETERS
from spatial_stock.hypothesis.priors.parameters import Parameter
from spatial_stock.inference.importance.weights import pareto_limit
from spatial_stock.report.charts.marks import (
    Bar,
    band,
    bars,
    curve,
    estimates,
    level,
    readings,
    split,
)
from spatial_stock.report.data.fitted import HypothesisData, joined
from spatial_stock.report.data.report_data import ReportData
from spatial_stock.report.render.chart import Chart, Dots, Line, Mark, Panel, Pen, Readings
from spatial_stock.report.render.scales import Axis
from spatial_stock.report.render.style import GREY
from spatial_stock.results.posterior import Posterior, draws_of
from spatial_stock.tables.writer import cell_names

_PRIOR = Pen("prior", GREY, (3, 2))
_VALUE = Axis("Value (the model's units)")
_MEASURES = "value low high standard_error mean sd q025 q05 median q95 q975".split()  # noqa: SIM905
_POINTS = 60
_TRACE_POINTS = 250
_MOST_READ = 8


def posteriors(data: ReportData) -> Chart | None:
    table = joined([rows for each in data.fitted for rows in _densities(each)])
    panels = []
    for cell, rows in split(table, "parameter"):
        marks: list[Mark] = []
        for name, own in split(rows, "hypothesis"):
            x, density, pen = own["at"], own["posterior"], data.pens[name]
            prior = own["prior"].where(own["prior"] < 1.5 * density.max())
            marks += [
                band(x, 0 * x, density, pen),
                *curve(x, density, pen),
                Line(x, prior, _PRIOR, 1.2),
            ]
        panels.append(Panel(cell, _VALUE, Axis("Density (per unit)", (0,)), marks, height=170))
    caption = (
        "Smoothed draws of a posterior, or the normal curve of a fit's standard error. A prior "
        "that depends on other parameters is drawn at their estimates."
    )
    return Chart("Priors and posteriors", caption, table, panels)


def _densities(fitted: HypothesisData) -> Iterator[pd.DataFrame]:
    parameters, prior = fitted.model.parameters, fitted.hypothesis.prior
    errors = _standard_errors(fitted)
    for each in parameters.declared:
        if each.distribution is None or {"year", "cohort"} & set(each.by):
            continue
        for at in range(*np.searchsorted(parameters.free, [each.span.start, each.span.stop])):
            cell, draws = parameters.free[at], fitted.all_draws[at]
            if len(draws) > 1:
                low, high = np.quantile(draws, [0.002, 0.998])
                width = 1.06 * min(draws.std(), np.ptp(np.quantile(draws, [0.25, 0.75])) / 1.34)
                width *= len(draws) ** -0.2
            else:
                width = errors[at]
                low, high = draws[0] - 3 * width, draws[0] + 3 * width
            if not width > 0:
                continue
            ends, room = (prior.lower[cell], prior.upper[cell]), 0.2 * (high - low)
            grid = np.linspace(max(low - room, ends[0]), min(high + room, ends[1]), _POINTS)
            density = _smoothed(draws, grid, width, ends if len(draws) > 1 else ())
            columns = {"at": grid, "posterior": density, "prior": _prior(fitted, each, at, grid)}
            yield pd.DataFrame(
                {"hypothesis": fitted.name, "parameter": parameters.names[at]} | columns
            )


def _standard_errors(fitted: HypothesisData) -> np.ndarray:
    """The table of parameters runs in the order of the model's vector."""
    blank = np.full(len(fitted.centre), np.nan)
    return np.asarray(fitted.saved("parameters").get("standard_error", blank), float)


def _smoothed(
    draws: np.ndarray, grid: np.ndarray, width: float, bounds: tuple[float, ...]
) -> np.ndarray:
    """A normal kernel, folded back at the bounds."""
    ranks = (np.arange(1000) + 0.5) / 1000 * (len(draws) - 1)
    points = np.interp(ranks, np.arange(len(draws)), np.sort(draws))  # Faster than `quantile`.
    mirrored = np.concatenate([points, *(2 * end - points for end in bounds if np.isfinite(end))])
    heights = np.exp(-0.5 * ((grid[:, None] - mirrored) / width) ** 2).sum(1)
    return heights / (len(points) * width * np.sqrt(2 * np.pi))


def _prior(fitted: HypothesisData, parameter: Parameter, at: int, grid: np.ndarray) -> np.ndarray:
    assert parameter.distribution is not None
    family, parameters = parameter.distribution.family, fitted.model.parameters
    if family.joint or family.improper:
        return np.full(len(grid), np.nan)
    values = np.repeat(fitted.centre, len(grid), 1)
    values[at] = grid
    evaluate = Evaluator({PARAMETERS: parameters.whole(values)})
    logs = evaluate(fitted.hypothesis.prior.log_densities[parameter.name])
    cells = np.broadcast_to(logs, (*(parameter.cells.shape or (1,)), len(grid)))
    return np.exp(cells.reshape(-1, len(grid))[parameters.free[at] - parameter.offset])


def yearly_parameters(data: ReportData) -> Chart | None:
    table = joined([_series(each, each.saved("parameters"), "parameter") for each in data.fitted])
    return _series_chart(data, "Parameters by year", table)


def derived(data: ReportData) -> Chart | None:
    saved = [(each, each.saved("derived")) for each in data.fitted]
    own = [
        (each, rows[rows["quantity"].isin(list(each.hypothesis.file.derived))])
        for each, rows in saved
        if len(rows)
    ]
    table = joined([_series(each, rows, "quantity") for each, rows in own])
    return _series_chart(data, "The file's own derived quantities", table)


def _series(fitted: HypothesisData, table: pd.DataFrame, heading: str) -> pd.DataFrame:
    """The rows that run along years, with all else that tells them apart in `series`."""
    if heading not in table or not (times := [a for a in ("year", "cohort") if a in table]):
        return pd.DataFrame()
    first = (table[axis].astype(str).str.extract(r"^(\d+)")[0].astype(float) for axis in times)
    table = table.assign(year=pd.concat(first, axis=1).max(axis=1)).dropna(subset="year")
    series = table[heading].astype(str)
    for axis in table.columns.drop([heading, *times, *_MEASURES, "year"], errors="ignore"):
        labels = table[axis].astype(object).where(table[axis].notna(), "").astype(str)
        series += (", " + f"{axis} " + labels).where(labels != "", "")
    columns = table[["year", "value", "low", "high"]].astype({"year": int})
    return pd.concat([pd.DataFrame({"hypothesis": fitted.name, "series": series}), columns], axis=1)


def _series_chart(data: ReportData, title: str, table: pd.DataFrame) -> Chart | None:
    panels = estimates(table, "series", data.pens, _VALUE)
    caption = "A block of years stands at its first. " + data.intervals(saved=True)
    return Chart(title, caption, table, panels)


def sampler(data: ReportData) -> Chart | None:
    sampled = [(f, f.result) for f in data.fitted if isinstance(f.result, Posterior)]
    draws = [result.summary["draws"] for _, result in sampled if "pareto_k" in result.summary]
    sound = pareto_limit(min(draws, default=0))
    measures = {
        "effective_draws": ("Effective draws", Axis("Independent draws"), None, ",.0f"),
        "pareto_k": (
            f"Pareto k: below {sound:.2g} is sound",
            Axis("Pareto k", (0, 1)),
            sound,
            ".2f",
        ),
    }
    rows = [
        (fitted.name, key, result.summary[key])
        for key in measures
        for fitted, result in sampled
        if result.summary.get(key) is not None
    ]
    table, panels = pd.DataFrame(rows, columns=["hypothesis", "measure", "value"]), []
    for key, own in split(table, "measure"):
        title, axis, limit, form = measures[key]
        found = [Bar(n, v, f"{v:{form}}", data.pens[n]) for n, _, v in own.to_numpy()]
        panels.append(bars(title, axis, found, limit))
    caption = "Pareto k judges the weights of importance sampling."
    return Chart("The sampler's health", caption, table, panels)


def chains(data: ReportData) -> Chart | None:
    tables, panels = [], []
    for fitted in data.fitted:
        result, pen = fitted.result, Pen("", fitted.pen.colour)
        if not isinstance(result, Posterior) or "convergence" not in result.tables:
            continue
        density = draws_of(result, "sample_stats", "lp")
        draws = np.arange(0, density.shape[1], -(-density.shape[1] // _TRACE_POINTS))
        traces: list[Mark] = [Line(draws, chain[draws], pen, 0.7, 0.5) for chain in density]
        traces += [
            readings(draws[::5], chain[draws[::5]], pen._replace(label=f"chain {number}"))
            for number, chain in enumerate(density[:_MOST_READ], 1)
        ]
        axes = Axis("Draw", whole=True), Axis("Log density")
        panels.append(Panel(f"{fitted.name}: each chain", *axes, traces))
        rows = result.tables["convergence"]
        sizes = rows["effective_bulk"]
        marks: list[Mark] = [level([0, sizes.max()], 1.01), Dots(sizes, rows["r_hat"], pen, 2)]
        texts = [f"R-hat {r.r_hat:.3f}, {r.effective_bulk:,.0f} draws" for r in rows.itertuples()]
        marks.append(Readings(sizes, rows["r_hat"], pen, texts, cell_names(rows, "r_hat")))
        axes = Axis("Effective draws", (0,)), Axis("R-hat", (1,))
        panels.append(Panel(f"{fitted.name}: each parameter", *axes, marks))
        tables.append(rows.assign(hypothesis=fitted.name))
    caption = "The chains should overlap with no drift, and every R-hat lie below 1.01."
    return Chart("The chains", caption, joined(tables), panels)
